#' @rdname drivers
#' @export
driver_matrix <- function(u) {
  check_supplied("u")
  u <- check_matrix(u, "u")
  if (min(u) < 0 || max(u) > 1) {
    abort_argument("u", u[u < 0 | u > 1][1], "uniforms in [0, 1]", "For normals, use `pnorm()`.")
  }
  label <- sprintf("a %d x %d matrix of uniforms", nrow(u), ncol(u))
  new_driver("matrix", label, random = FALSE, u = unname(u))
}

check_matrix_driver_fits <- function(driver, m, width) {
  u <- driver$u
  if (ncol(u) != width) {
    abort(
      "argument",
      "{.arg u} has {ncol(u)} column{?s}, but each step uses {width} uniform{?s}.",
      "It needs one for each coordinate, one more for MALA, and one for each row of a minibatch."
    )
  }
  if (!is.null(m) && 2^m - 1 != nrow(u)) {
    abort(
      "argument",
      "{.arg m} = {m} means {format_count(2^m - 1)} steps, but {.arg u} has {nrow(u)} rows.",
      "Leave {.arg m} out: {.fn driver_matrix} takes one step for each row."
    )
  }
}
