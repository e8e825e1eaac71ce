# lqmc places a user's intercept prior on the intercept where all covariates are 0, whereas rstanarm
# and brms place it on the intercept at the covariate means. A prior copied from them can therefore
# bias the slopes.
#
# Let s = sum(covariate means * slopes). This function uses a normal approximation to find how far
# the prior shifts the posterior mean of s under each convention. It warns if the shift under lqmc's
# is larger by more than one posterior sd. `ignored_means` has the covariate means, or zeros where
# the prior already applies at the means.
warn_if_intercept_biases_slopes <- function(problem, rows, ignored_means) {
  means <- unlist(ignored_means)
  columns <- seq_along(means)
  table <- problem$priors[, columns, drop = FALSE]
  intercepts <- unlist(Map(function(data, response) {
    response$columns[data$intercepts]
  }, rows, problem$responses))
  uncentred <- Filter(
    function(at) table_kinds(table)[at] %in% c("normal", "student_t"),
    unique(intercepts[means != 0])
  )
  if (length(uncentred) == 0) {
    return(invisible())
  }
  root_precision <- replace(table["kind", ] > 0, intercepts, 1e-6) / table["scale", ]
  stacked <- qr_upper_factor(rbind(
    problem$triangle, root_precision * cbind(prior_combination_matrix(problem), table["location", ])
  ))
  shifts_slopes <- function(at) {
    at_means <- means * (intercepts == at)
    roots <- backsolve(
      stacked, cbind(replace(at_means, at, 1), at_means), length(columns), transpose = TRUE
    )
    mean <- drop(crossprod(roots, stacked[columns, length(columns) + 1]))
    covariance <- crossprod(roots)
    # Let a be the intercept at 0. `mean` and `covariance` describe the posterior of (a + s, s)
    # under a nearly flat intercept prior. Returns the shift in the mean of s when the user's prior
    # is placed on a linear `combination` of that pair: c(1, -1) gives a, and c(1, 0) gives a + s.
    shift <- function(combination) {
      gap <- table["location", at] - sum(combination * mean)
      spread <- table["scale", at]^2 + drop(combination %*% covariance %*% combination)
      if (table["kind", at] == 2) spread <- spread + gap^2 / (table["df", at] + 1)
      sum(covariance[2, ] * combination) * gap / spread
    }
    isTRUE(abs(shift(c(1, -1))) > abs(shift(c(1, 0))) + sqrt(covariance[2, 2]))
  }
  if (any(vapply(uncentred, shifts_slopes, NA))) {
    warn(
      "prior",
      "{.arg prior_intercept} is for the intercept where every predictor is 0, and here that pulls
       the slopes away from the data.",
      "rstanarm and brms would put it at the means of the predictors. For that, give it
       {.code centred = TRUE}, or leave {.arg prior_intercept} at its default."
    )
  }
}
