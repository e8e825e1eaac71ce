#' The quality of a generator's lagged pairs
#'
#' A chain's estimate of a second moment depends on how evenly the pairs `(u[k, j], u[k + lag, j])`
#' fill the unit square, where `u` is `cud_matrix(m, d, table, stride = stride)`. This function
#' gives their t-value at each lag, which is the same for every column. If CUD noise reduces the
#' error little, the usual cause is a large t-value at a lag where the chain is still correlated.
#'
#' The t-value is the smallest \eqn{t} for which the pairs, with the origin, form a \eqn{(t, m,
#' 2)}-net in base 2: every dyadic rectangle of area \eqn{2^{t-m}} holds exactly \eqn{2^t} points.
#' It runs from 0, the best, to \eqn{m - 1}. It is computed exactly from a continued fraction, so
#' any `m` is quick. A digital shift keeps the t-value exactly, but a rotation keeps it only
#' roughly.
#'
#' @inheritParams cud_sequence
#' @param stride A whole number, `"paper"` or `"auto"`: see [cud_matrix()]. `NULL` means the
#'   paper's. For the default driver, give `table = "harase"` and `stride = "auto"`.
#' @param lags A vector of up to 2^24 positive whole numbers.
#' @param x A result of `cud_quality()`.
#' @param ... Must be empty.
#' @return A data frame of class `lqmc_quality`, with the columns `lag` and `t`. Its attribute
#'   `layout` has `m` and the `stride`. `plot()` returns a ggplot object.
#' @export
#' @examples
#' plot(cud_quality(15, 5, "harase", stride = 5))
#' plot(cud_quality(15, 5, "harase", stride = "auto"))
cud_quality <- function(m, d, table = "chen", stride = NULL, lags = 1:200) {
  check_supplied("m", "d")
  period <- cud_matrix_period(m, d, driver_cud(table, "none", stride), seed = 0)
  if (!is_numbers(lags) || length(lags) > 2^24 || any(lags < 1 | lags >= 2^32 | lags %% 1 != 0)) {
    abort_argument("lags", lags, "up to 2^24 positive whole numbers, such as 1:200")
  }
  lags <- as.vector(lags)
  structure(
    data.frame(lag = lags, t = as.integer(lagged_pairs(period, period$stride, lags)$t)),
    class = c("lqmc_quality", "data.frame"), layout = unlist(period[c("m", "stride")])
  )
}
