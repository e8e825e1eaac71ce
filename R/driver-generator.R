#' A shift-register generator of your own
#'
#' Defines a linear-feedback shift register, also called a Tausworthe generator, for the `table`
#' argument of [driver_cud()], [cud_matrix()] and [cud_quality()]. Its bits follow \eqn{b_{i+m} =
#' \sum_j a_j b_{i+j} \bmod 2}{b_(i+m) = sum_j a_j b_(i+j) mod 2}, starting from \eqn{m - 1} zeros
#' and a one. Value \eqn{v_i} has the binary digits \eqn{b_{si}, b_{si+1}, \dots}, where \eqn{s} is
#' the `offset`. It has `m` digits, or 32 under a digital shift. A generator that does not have the
#' full period of \eqn{2^m - 1} is refused. Most offsets are poor, and small ones are far worse than
#' pseudo-random numbers, so compare candidates with [cud_quality()].
#'
#' @param m A whole number from 2 to 32: the degree of the characteristic polynomial
#'   \eqn{x^m + a_{m-1} x^{m-1} + \dots + a_0}, which must be primitive.
#' @param exponents A vector of whole numbers: each \eqn{j} for which \eqn{a_j = 1}. It may include
#'   `m` itself.
#' @param offset A whole number that is coprime to \eqn{2^m - 1}: the bits between the starts of
#'   successive values. It is not the stride, which counts values.
#' @return An object of class `lqmc_generator`: a list of `m`, `exponents` and `offset`.
#' @export
#' @examples
#' generator <- cud_generator(10, exponents = c(0, 3), offset = 115)
#' identical(cud_sequence(10, generator), cud_sequence(10, "chen"))
#' lqmc(model_double_well(), m = 10, driver = driver_cud(generator), seed = 1)
cud_generator <- function(m, exponents, offset) {
  check_supplied("m", "exponents", "offset")
  m <- check_count(m, "m", 2, limits$m)
  if (!is_numbers(exponents) || !all(exponents %in% 0:m) || anyDuplicated(c(exponents))) {
    abort_argument("exponents", exponents, sprintf("different whole numbers from 0 to %d", m))
  }
  exponents <- sort(setdiff(as.numeric(exponents), m))
  offset <- check_count(offset, "offset", high = 2^32 - 1)
  if (!is_primitive(m, exponents)) {
    abort(
      "argument",
      "{.arg exponents} gives the polynomial {format_polynomial(m, exponents)}, which is not
       primitive, so the period would be shorter than {format_count(2^m - 1)}.",
      if (!0 %in% exponents) "A primitive polynomial has a constant term: include 0."
    )
  }
  if (gcd(2^m - 1, offset) != 1) {
    abort(
      "argument",
      "{.arg offset} must be coprime to the period of {format_count(2^m - 1)}, but both are
       multiples of {gcd(2^m - 1, offset)}."
    )
  }
  structure(list(m = m, exponents = exponents, offset = offset), class = "lqmc_generator")
}

#' @export
print.lqmc_generator <- function(x, ...) {
  cat(
    "<lqmc_generator> ", format_polynomial(x$m, x$exponents), ", offset ", format_count(x$offset),
    "\n", sep = ""
  )
  invisible(x)
}

format_polynomial <- function(m, exponents) {
  powers <- c(m, rev(exponents))
  paste(ifelse(powers > 1, paste0("x^", powers), c("1", "x")[powers + 1]), collapse = " + ")
}

# A polynomial of degree m is primitive if x has the order n = 2^m - 1 modulo it. That is, x^n = 1,
# and x^(n / p) is not 1 for any prime factor p of n.
is_primitive <- function(m, exponents) {
  period <- 2^m - 1
  divisors <- period / c(1, prime_factors(period))
  generator <- list(m = m, taps = sum(2^exponents), offset = 1)
  0 %in% exponents &&
    all((lagged_pairs(generator, 1, divisors)$multiplier == 1) == (divisors == period))
}

# Describes the pairs of a `generator`'s values that lie `stride * lags` apart. Returns their
# t-values `t`, and each `multiplier`: see src/driver/pairs.h.
lagged_pairs <- function(generator, stride, lags) {
  .Call(c_lagged_pairs, c(
    generator[c("m", "taps", "offset")], list(stride = stride, lags = as.numeric(lags))
  ))
}

# Returns the name of a built-in table, or the user's generators in the form of `lfsr_tables`.
check_table <- function(table) {
  if (is.character(table)) {
    return(check_choice(table, "table", names(lfsr_tables)))
  }
  if (inherits(table, "lqmc_generator")) table <- list(table)
  if (!is.list(table) || length(table) == 0 || !all_are(table, inherits, "lqmc_generator")) {
    abort_argument("table", table, "\"chen\", \"harase\", a `cud_generator()` or a list of them")
  }
  degrees <- vapply(table, `[[`, 0, "m")
  if (anyDuplicated(degrees)) {
    abort(
      "argument", "{.arg table} has two generators with m = {degrees[duplicated(degrees)][1]}.",
      "To compare them, make a driver from each."
    )
  }
  entries <- lapply(table, function(generator) list(generator$offset, generator$exponents))
  stats::setNames(entries, degrees)[order(degrees)]
}

has_builtin_table <- function(driver) is.character(driver[["table"]])

driver_generators <- function(driver) {
  if (has_builtin_table(driver)) lfsr_tables[[driver$table]] else driver$table
}

# Returns the generator of a CUD driver for a period of 2^m - 1, as the C code reads it.
lfsr_parameters <- function(driver, m) {
  generator <- c(driver_generators(driver), short_generators)[[as.character(m)]]
  list(m = m, offset = generator[[1]], taps = sum(2^generator[[2]]))
}
