# rstanarm and brms put a given intercept prior at the means of the predictors, and lqmc at zero.
# This warns where the difference moves the slopes by more than a posterior sd, judged by the normal
# approximation to the posterior of (the intercept at the means, the slopes' part of it).
warn_if_intercept_pulls <- function(triangle, data, priors, residual_sd) {
  columns <- seq_len(ncol(data$x))
  table <- priors$table[, columns, drop = FALSE]
  if (!priors$literal_intercept || length(columns) < 2 || table["kind", 1] == 0) {
    return(invisible())
  }
  root_precision <- c(1e-6, table["kind", -1] > 0) / table["scale", ]
  stacked <- upper_root(
    rbind(
      triangle / residual_sd, root_precision * cbind(diag(length(columns)), table["location", ])
    )
  )
  combinations <- cbind(c(1, priors$means[-1]), c(0, priors$means[-1]))
  roots <- backsolve(stacked, combinations, length(columns), transpose = TRUE)
  mean <- drop(crossprod(roots, stacked[columns, length(columns) + 1]))
  covariance <- crossprod(roots)
  # How far a prior on this combination of the two moves the slopes' part.
  pull <- function(combination) {
    gap <- table["location", 1] - sum(combination * mean)
    spread <- table["scale", 1]^2 + drop(combination %*% covariance %*% combination)
    if (table["kind", 1] == 2) spread <- spread + gap^2 / (table["df", 1] + 1)
    sum(covariance[2, ] * combination) * gap / spread
  }
  if (isTRUE(abs(pull(c(1, -1))) > abs(pull(c(1, 0))) + sqrt(covariance[2, 2]))) {
    warn(
      "prior",
      "{.arg prior_intercept} is for the intercept where every predictor is 0, and here that pulls
       the slopes away from the data.",
      "rstanarm and brms would put it at the means of the predictors. For that, centre them, or
       leave {.arg prior_intercept} at its default."
    )
  }
}
