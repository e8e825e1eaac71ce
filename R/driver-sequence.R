#' @rdname drivers
#' @export
driver_sequence <- function(f, shift = "rotation", stride = NULL) {
  check_supplied("f")
  shift <- check_shift(shift)
  new_driver(
    "sequence", sprintf("a given sequence (%s)", shift), random = shift != "none",
    f = check_function(f, "f"), shift = shift, stride = check_stride(stride, "paper", "paper")
  )
}

# A given sequence is held in memory, so its period is limited to about 2^longest_sequence_m values.
longest_sequence_m <- 27

# Returns the driver for runs of about 2^m steps. A sequence driver's function is replaced by its
# values `u`, so that a fit stays plain data and can be replayed without the function.
driver_at_m <- function(driver, m) {
  if (is.null(driver[["f"]])) {
    return(driver)
  }
  u <- with_context(driver$f(m), "argument", sprintf("The sequence `f` failed at m = %d", m))
  if (!is.numeric(u) || NCOL(u) != 1 || length(u) < max(2, 2^(m - 1)) || length(u) > 2^(m + 1)) {
    abort(
      "argument",
      "{.arg f} must return one period of about 2^m numbers, but at m = {m} it gave {describe(u)}.",
      "The period may be from half to twice {format_count(2^m)}."
    )
  }
  outside <- which(is.na(u) | u <= 0 | u >= 1)
  if (length(outside) > 0) {
    abort(
      "argument",
      "{.arg f} must return numbers strictly between 0 and 1, but at m = {m} its value number
       {outside[1]} is {u[outside[1]]}."
    )
  }
  driver$f <- NULL
  replace(driver, c("m", "u"), list(m, as.numeric(u)))
}
