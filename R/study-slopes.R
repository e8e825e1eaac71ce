# Estimates the rate at which each curve of a study falls: the slope of log MSE on log n.

# Returns a row for each curve. With `settled`, each slope leaves out the curve's initial transient.
slope_table <- function(table, settled) {
  curves <- split(table, in_order(paste(table$method, panel_of(table))))
  slopes <- do.call(rbind, lapply(curves, function(curve) {
    labels <- curve[1, intersect(c("method", "kernel", "integrand", "model"), names(curve))]
    if (settled) curve <- without_transient(curve)
    ends <- if (anyDuplicated(curve$m)) round(log2(range(curve$n) + 1), 2) else range(curve$m)
    fit <- leading_log_coefficient(curve, 1)
    data.frame(labels, slope = fit[["estimate"]], se = fit[["se"]], from = ends[1], to = ends[2])
  }))
  `row.names<-`(slopes, NULL)
}

# A curve still bends if its quadratic coefficient is more than this many standard errors from 0.
bend_z <- 2

# Drops a curve's shortest runs, one at a time, until the rest no longer bends or three are left.
without_transient <- function(curve) {
  while (nrow(curve) > 3) {
    bend <- leading_log_coefficient(curve, 2)
    if (!isTRUE(abs(bend[["estimate"]]) > bend_z * bend[["se"]])) break
    curve <- curve[-1, ]
  }
  curve
}

# Fits a polynomial of this `degree` in log n to log MSE by least squares, and returns the
# `estimate` and `se` of its leading coefficient. The standard error comes from the replicates. If
# the residuals are larger than the replicates explain, it is multiplied by that ratio, to count the
# lack of fit.
leading_log_coefficient <- function(curve, degree) {
  y <- log(curve$mse)
  if (nrow(curve) <= degree || !all(is.finite(y))) {
    return(c(estimate = NA_real_, se = NA_real_))
  }
  x <- outer(log(curve$n) - mean(log(curve$n)), 0:degree, `^`)
  weights <- qr.solve(x, diag(nrow(x)))
  variances <- (curve$se / curve$mse)^2
  residual_maker <- diag(nrow(x)) - x %*% weights
  lack_of_fit <- if (nrow(x) > ncol(x)) {
    sum((residual_maker %*% y)^2) / sum(diag(residual_maker) * variances)
  }
  leading <- weights[degree + 1, ]
  c(estimate = sum(leading * y), se = sqrt(sum(leading^2 * variances) * max(1, lack_of_fit)))
}
