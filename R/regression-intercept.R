# Warns if a user's intercept prior moves the slopes by over a posterior sd more than it would in
# rstanarm or brms. They apply it at the covariate means, whereas lqmc applies it where the
# covariates are 0. The test uses a normal approximation to the joint posterior of the intercept at
# the means and the slopes' contribution to it. `ignored_means` has the covariate means, or zeros
# where the prior already applies at the means.
warn_if_intercept_shifts <- function(problem, rows, ignored_means) {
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
    problem$triangle, root_precision * cbind(prior_combinations(problem), table["location", ])
  ))
  shifts_slopes <- function(at) {
    at_means <- means * (intercepts == at)
    roots <- backsolve(
      stacked, cbind(replace(at_means, at, 1), at_means), length(columns), transpose = TRUE
    )
    mean <- drop(crossprod(roots, stacked[columns, length(columns) + 1]))
    covariance <- crossprod(roots)
    # The intercept at the covariate means is a + s, where a is the intercept at 0 and s is the
    # slopes' contribution. Returns the shift in the posterior mean of s when the prior is placed on
    # a linear `combination` of a + s and s.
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
