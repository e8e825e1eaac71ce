#' Drivers: where a sampler's uniforms come from
#'
#' A driver yields one row of uniforms for each step: first one for each coordinate, which become
#' the Gaussian noise, then any that the kernel needs for its acceptance test or its minibatch.
#'
#' * `driver_cud()` streams the rows of [cud_matrix()], with an independent shift for each chain.
#'   `driver_cud("chen", "rotation")` is Algorithm 1 of Liu (2023). The default has periods from
#'   `m = 8`, and does better on second moments: see `vignette("cud", package = "lqmc")`.
#' * `driver_iid()` gives pseudo-random uniforms: ordinary Langevin Monte Carlo.
#' * `driver_matrix()` uses your own uniforms as they are, one row a step. An exact 0 or 1 is moved
#'   inwards by 2^-53, so that its normal quantile is finite.
#'
#' With `driver_matrix()` or `shift = "none"` all chains get the same noise, so there is no `mcse`.
#'
#' @inheritParams cud_sequence
#' @param u A numeric matrix with values in \[0, 1\]: a row for each step, and a column for each
#'   uniform that the kernel uses. A burn-in, if you ask for one, is pseudo-random.
#' @return An object of class `lqmc_driver`, for the `driver` argument of [lqmc()].
#' @name drivers
#' @examples
#' driver_cud()
#' u <- cud_matrix(10, 1, shift = "rotation", seed = 1)
#' lqmc(model_double_well(), kernel = kernel_ula(0.1), driver = driver_matrix(u))
NULL

new_driver <- function(kind, label, random, ...) {
  structure(list(kind = kind, label = label, random = random, ...), class = "lqmc_driver")
}

check_driver <- function(driver) {
  check_class(driver, "driver", "lqmc_driver", "a driver such as `driver_cud()`")
}

#' @export
print.lqmc_driver <- function(x, ...) {
  cat("<lqmc_driver> ", x$label, "\n", sep = "")
  invisible(x)
}

smallest_m <- function(driver) {
  if (driver$kind == "cud") as.numeric(names(lfsr_tables[[driver$table]])[1]) else 1
}

# Returns the smallest m, for a period of 2^m - 1 steps, that automatic tuning may choose.
shortest_tuned_m <- function(driver) {
  if (identical(driver$table, "chen")) smallest_m(driver) else 8 - length(short_generators)
}

check_m <- function(m, driver, name = "m") {
  hint <- c(
    "{.arg m} is an exponent, not a count: a run has 2^m - 1 steps, so 14 gives 16,383.",
    if (identical(driver$table, "chen")) "The \"harase\" table starts at m = 8."
  )
  check_count(m, name, smallest_m(driver), limits$m, hint)
}

# Describes one pass through a driver's uniforms, as the list that the C code reads. A CUD driver
# uses the shortest period with at least `steps` steps.
new_period <- function(driver, steps, seed, stream, least_m = smallest_m(driver)) {
  period <- list(kind = driver$kind, rows = steps, steps = steps, seed = seed, stream = stream)
  switch(driver$kind,
    cud = c(period, lfsr_parameters(driver, max(least_m, ceiling(log2(steps + 1))))),
    matrix = c(period, list(u = driver$u)),
    period
  )
}

period_uniforms <- function(period, width, rows = period$steps, chain = 1) {
  period$driven <- width
  .Call(c_uniforms, list(driver = period, width = width, rows = rows, chain = chain))
}
