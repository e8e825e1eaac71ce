#' Completely uniformly distributed sequences
#'
#' A completely uniformly distributed (CUD) sequence is evenly spread in its single values, in its
#' successive pairs, in its triples, and so on. `cud_sequence()` returns one whole period, \eqn{v_0,
#' \dots, v_{n-1}} with \eqn{n = 2^m - 1}, of a linear-feedback shift register (LFSR), which is
#' approximately CUD.
#'
#' `cud_matrix()` arranges that sequence as Liu (2023) does, with a row for each step of a chain.
#' Row \eqn{k} starts at \eqn{v_{(k-1)d'}}, where \eqn{d'} is the stride. Each column then has at
#' most one point in each interval of width \eqn{2^{-m}}.
#'
#' The defaults here are the paper's. Those of [driver_cud()] are `table = "harase"` and
#' `shift = "digital"`. If you give a step size, the first chain of
#' `driver_cud(table, shift, stride)` uses the `cud_matrix()` that has the same arguments and
#' `seed`.
#'
#' A result can have at most 2^29 values, so use `rows` for a long period. [lqmc()] generates the
#' rows as it needs them, and has no such limit.
#'
#' @section The stride:
#' The stride is the number of values of the sequence between the starts of successive rows. It must
#' be at least the number of columns, and coprime to the period. It hardly affects the error of
#' means, but can change that of second moments a hundredfold.
#'
#' * `"paper"` is the smallest possible stride, as in Liu (2023). If the period is less than 12
#'   times the number of columns, a run warns that its cross moments may be poor.
#' * `"auto"` chooses the stride by a figure of merit, without a trial run. If you give a step size,
#'   each chain after the first also takes the columns in a random order, which protects the cross
#'   moments when the period is short. A tuned fit chooses a stride that suits the autocorrelation
#'   of its chains. A later version of lqmc may choose differently, so `fit$periods` records the
#'   strides that were used.
#' * A number must be coprime to `2^m - 1`. If you do not give `m`, the stride is rounded up until
#'   it is coprime. Only a tuned fit allows a stride below the number of parameters, and the extra
#'   parameters then get pseudo-random noise.
#'
#' @param m A whole number: the period is `2^m - 1`. It is from 10 to 32 for `"chen"`, and from 8 to
#'   32 for `"harase"`.
#' @param d A whole number of columns: the uniforms that each step uses. For a chain, that is its
#'   dimension, plus 1 for a Metropolis test.
#' @param table The generators. `"chen"` gives those of Chen et al. (2012), which the paper uses,
#'   and `"harase"` those of Harase (2021). It may also be a [cud_generator()], or a list of them
#'   with different `m`.
#' @param shift A string: how each column is randomised. `"rotation"` adds a uniform number modulo 1
#'   (the Cranley-Patterson rotation). `"digital"` adds its binary digits to the generator's 32-bit
#'   output, without carrying. `"none"` does nothing. `NULL` means `"rotation"` if you give a
#'   `seed`, and otherwise `"none"`.
#' @param seed A whole number that fixes the shift and leaves R's random number generator as it was,
#'   or `NULL` to use that generator.
#' @param rows A whole number: how many initial values or rows to return. `NULL` returns all.
#' @param stride A whole number, `"paper"` or `"auto"`. `NULL` means `"auto"` with a digital shift,
#'   and otherwise `"paper"`.
#' @return `cud_sequence()`: a numeric vector. `cud_matrix()`: a numeric matrix with `d` columns.
#'   All values lie strictly between 0 and 1.
#' @references
#' Liu, S. (2023). Langevin quasi-Monte Carlo. \doi{10.48550/arXiv.2309.12664}
#'
#' Chen, S., Matsumoto, M., Nishimura, T. and Owen, A. B. (2012). New inputs and methods for Markov
#' chain quasi-Monte Carlo. \doi{10.1007/978-3-642-27440-4_15}
#'
#' Harase, S. (2021). A table of short-period Tausworthe generators for Markov chain quasi-Monte
#' Carlo. \doi{10.1016/j.cam.2020.113136}
#' @export
#' @examples
#' head(cud_sequence(10))
#' plot(cud_matrix(10, 2, seed = 1), pch = 20, xlab = "u1", ylab = "u2")
cud_sequence <- function(m, table = "chen", rows = NULL) {
  check_supplied("m")
  uniforms <- cud_matrix(m, 1, table, rows = rows)
  dim(uniforms) <- NULL
  uniforms
}

#' @rdname cud_sequence
#' @export
cud_matrix <- function(m, d, table = "chen", shift = NULL, seed = NULL, rows = NULL,
                       stride = NULL) {
  check_supplied("m", "d")
  driver <- driver_cud(table, shift %||% if (is.null(seed)) "none" else "rotation", stride)
  period <- cud_matrix_period(m, d, driver, if (driver$random) seed else seed %||% 0)
  rows <- check_count(rows %||% period$rows, "rows", 0, period$rows)
  check_uniforms_fit_memory(
    period$m, rows * period$driven,
    "The period has 2^m - 1 rows. Ask for the first {.arg rows}, or let {.fn lqmc} stream them."
  )
  period_uniforms(period, period$driven, rows)
}

# Checks the user's `m`, `d` and `seed`, and returns the period of `driver` in rows of `d` columns.
cud_matrix_period <- function(m, d, driver, seed) {
  steps <- 2^check_m(m, driver) - 1
  d <- check_count(d, "d", high = limits$dim)
  check_stride_fits(driver$stride, d, steps)
  with_row_layout(new_period(driver, steps, check_seed(seed), 0), d)
}

#' @rdname drivers
#' @export
driver_cud <- function(table = "harase", shift = "digital", stride = NULL) {
  table <- check_table(table)
  shift <- check_shift(shift)
  usual <- if (shift == "digital") "auto" else "paper"
  stride <- check_stride(stride, usual)
  details <- c(
    if (is.character(table)) table else "given generator", shift,
    if (stride != usual) paste("stride", format_count(stride))
  )
  new_driver(
    "cud", sprintf("CUD (%s)", toString(details)), random = shift != "none",
    table = table, shift = shift, stride = stride
  )
}
