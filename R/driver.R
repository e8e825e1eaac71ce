#' Drivers: where a sampler's uniforms come from
#'
#' A driver yields one row of uniforms for each step: first one for each coordinate, which become
#' the Gaussian noise, then any that the kernel needs for its acceptance test or its minibatch.
#'
#' * `driver_cud()` streams the rows of [cud_matrix()], with an independent shift for each chain.
#'   `driver_cud("chen", "rotation")` is Algorithm 1 of Liu (2023). The default does better on
#'   second moments: see `vignette("cud", package = "lqmc")`.
#' * `driver_iid()` gives pseudo-random uniforms: ordinary Langevin Monte Carlo.
#' * `driver_sequence()` makes rows from any other sequence, as the paper does from its own, with an
#'   independent shift for each chain. A run takes one step for each value of the sequence. It
#'   must be completely uniformly distributed, which lqmc cannot check. Otherwise all chains have
#'   the same bias, which the Monte Carlo error does not show, but [mse_study()] does.
#' * `driver_matrix()` uses your own uniforms as they are, one row a step. An exact 0 or 1 is moved
#'   inwards by 2^-53, so that its normal quantile is finite.
#'
#' With `driver_matrix()` or `shift = "none"` all chains get the same noise, so there is no `mcse`.
#' With a sequence or several generators of your own, give `m` to [lqmc()]. With any sequence or
#' generator of your own, a burn-in is pseudo-random.
#'
#' @inheritSection cud_sequence The stride
#' @inheritParams cud_sequence
#' @param shift A string: how each column is randomised. `"rotation"` adds a uniform modulo 1
#'   (Cranley-Patterson), `"digital"` adds one bit by bit without carry, and `"none"` does nothing.
#' @param stride A whole number, `"paper"`, or for `driver_cud()` also `"auto"`. `NULL` means
#'   `"auto"` for `driver_cud()` with a digital shift, and otherwise `"paper"`.
#' @param f A function of `m` that returns one period of a sequence: a numeric vector of about `2^m`
#'   values (from half to twice that), all strictly between 0 and 1. `m` is at most 27.
#' @param u A numeric matrix with values in \[0, 1\]: a row for each step, and a column for each
#'   uniform that the kernel uses. A burn-in, if you ask for one, is pseudo-random.
#' @return An object of class `lqmc_driver`, for the `driver` argument of [lqmc()] or [mse_study()].
#' @seealso [cud_generator()] for a shift register of your own, and [cud_quality()] to judge one.
#' @name drivers
#' @examples
#' driver_cud()
#' u <- cud_matrix(10, 1, shift = "rotation", seed = 1)
#' lqmc(model_double_well(), kernel = kernel_ula(0.1), driver = driver_matrix(u))
#'
#' # A linear congruential generator with modulus 1021 and multiplier 65
#' lcg <- function(m) Reduce(function(x, i) (65 * x) %% 1021, 2:1020, 1, accumulate = TRUE) / 1021
#' lqmc(model_double_well(), m = 10, driver = driver_sequence(lcg), seed = 1)
NULL

new_driver <- function(kind, label, random, ...) {
  structure(list(kind = kind, label = label, random = random, ...), class = "lqmc_driver")
}

check_driver <- function(driver) {
  if (inherits(driver, "lqmc_generator")) {
    abort("argument", "{.arg driver} is a generator. Wrap it in {.fn driver_cud}.")
  }
  check_class(driver, "driver", "lqmc_driver", "a driver such as `driver_cud()`")
}

check_shift <- function(shift) check_choice(shift, "shift", c("none", "rotation", "digital"))

#' @export
print.lqmc_driver <- function(x, ...) {
  cat("<lqmc_driver> ", x$label, "\n", sep = "")
  invisible(x)
}

# Returns whether a driver, or one of its periods, makes its rows from a single sequence that is
# taken to be completely uniformly distributed (CUD).
is_cud <- function(driver) driver$kind %in% c("cud", "sequence")

is_users_sequence <- function(driver) is_cud(driver) && !has_builtin_table(driver)

# Returns each m for which the driver has a period of about 2^m steps.
available_m <- function(driver) {
  switch(driver$kind,
    cud = as.numeric(names(driver_generators(driver))),
    sequence = driver[["m"]] %||% seq_len(longest_sequence_m),
    seq_len(limits$m)
  )
}

smallest_m <- function(driver) available_m(driver)[1]

# Returns the smallest m, for a period of 2^m - 1 steps, that automatic tuning may choose.
shortest_tuned_m <- function(driver) {
  short <- !is_cud(driver) || identical(driver[["table"]], "harase")
  if (short) 8 - length(short_generators) else smallest_m(driver)
}

check_m <- function(m, driver, name = "m") {
  available <- available_m(driver)
  hint <- c(
    "{.arg m} is an exponent, not a count: a run has 2^m - 1 steps, so 14 gives 16,383.",
    if (identical(driver[["table"]], "chen")) "The \"harase\" table starts at m = 8."
  )
  if (is_users_sequence(driver) && is.null(driver[["f"]]) && is_number(m) && !m %in% available) {
    abort("argument", "{.arg {name}} is {m}, but your sequence exists only for m = {available}.")
  }
  if (inherits(m, "lqmc_generator")) hint <- "Give a generator as the argument {.arg table}."
  check_count(m, name, min(available), max(available), hint)
}

# Returns the checked `m` of a run, or NULL if its length is to be chosen. A sequence of the user's
# own may not have every length, so it needs `m`, unless it has only one.
check_run_m <- function(m, driver) {
  if (is.null(m) && is_users_sequence(driver)) {
    m <- available_m(driver)
    if (length(m) > 1) {
      abort("argument", "{.arg m} must be given for a driver with sequences of your own.")
    }
  }
  if (!is.null(m)) check_m(m, driver)
}

# Returns the number of steps in a whole period. `driver` is from driver_at_m().
period_steps <- function(driver, m) if (is.null(driver[["u"]])) 2^m - 1 else NROW(driver$u)

# Describes one pass through a driver's uniforms, as the list that the C code reads once
# with_row_layout() has completed it. A generator has the shortest period of at least `steps` steps.
new_period <- function(driver, steps, seed, stream, least_m = smallest_m(driver)) {
  period <- list(
    kind = driver$kind, rows = steps, steps = steps, seed = seed, stream = stream,
    u = driver[["u"]], shift = driver[["shift"]], stride = driver[["stride"]], permutes = FALSE
  )
  if (driver$kind != "cud") {
    return(period)
  }
  m <- max(least_m, ceiling(log2(steps + 1)))
  c(replace(period, "rows", 2^m - 1), lfsr_parameters(driver, m))
}

period_uniforms <- function(period, width, rows = period$steps, chain = 1) {
  period <- with_row_layout(period, width)
  .Call(c_uniforms, list(driver = period, width = width, rows = rows, chain = chain))
}

check_uniforms_fit_memory <- function(m, values, hint) {
  if (values > limits$matrix_values) {
    abort(
      "limit", "{.arg m} = {m} asks for {format_count(values)} values, past the limit of 2^29.",
      hint
    )
  }
}
