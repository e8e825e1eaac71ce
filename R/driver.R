#' Drivers: the source of a sampler's noise
#'
#' A driver supplies one row of uniform numbers for each step of a chain. The first numbers, one for
#' each parameter, become the Gaussian noise. The rest are for any Metropolis test or minibatch.
#'
#' * `driver_cud()` uses a completely uniformly distributed (CUD) sequence: the rows of
#'   [cud_matrix()], randomised independently for each chain. `driver_cud("chen", "rotation")` is
#'   Algorithm 1 of Liu (2023). For Langevin chains, the default estimates second moments better:
#'   see `vignette("cud")`.
#' * `driver_iid()` uses pseudo-random numbers, which gives ordinary Langevin Monte Carlo.
#' * `driver_sequence()` builds the rows from a sequence of your own, in the same way as
#'   `driver_cud()`. A run takes one step for each value of the sequence. lqmc cannot check that the
#'   sequence is CUD. If it is not, all chains have the same bias, which [mse_study()] reveals but
#'   the Monte Carlo error does not.
#' * `driver_matrix()` uses your own matrix of uniforms unchanged. An exact 0 or 1 is moved inwards
#'   by 2^-53, so that its normal quantile is finite.
#'
#' With `driver_matrix()` or `shift = "none"`, all chains get the same noise, so the Monte Carlo
#' error cannot be estimated. With a sequence or several generators of your own, you must give `m`
#' to [lqmc()]. With any noise of your own, the burn-in uses pseudo-random numbers.
#'
#' If warm-up tunes the sampler, a run of \eqn{n} steps gives CUD noise to at most \eqn{n / 12}
#' parameters, starting with the fixed effects and variance parameters. The rest get pseudo-random
#' noise.
#' @inheritSection cud_sequence The stride
#' @inheritParams cud_sequence
#' @param shift A string: how each column is randomised. `"rotation"` adds a uniform number modulo 1
#'   (the Cranley-Patterson rotation). `"digital"` adds its binary digits without carrying. `"none"`
#'   does nothing.
#' @param stride A whole number, `"paper"`, or for `driver_cud()` also `"auto"`. `NULL` means
#'   `"auto"` for `driver_cud()` with a digital shift, and otherwise `"paper"`.
#' @param f A function of `m` that returns one period of a sequence. That is a numeric vector of
#'   between half and twice `2^m` values, all strictly between 0 and 1. `m` is at most 27.
#' @param u A numeric matrix with values in \[0, 1\]. It has a row for each step, and a column for
#'   each uniform number that the kernel uses.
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
      "limit", "{.arg m} = {m} asks for {format_count(values)} values, above the limit of 2^29.",
      hint
    )
  }
}
