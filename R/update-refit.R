# Refits a fit's model and priors with new frequency weights, using only what the fit has stored.
# `frequencies` has a vector for each response, or is NULL to keep the weights. The tolerance on the
# Monte Carlo standard error is loose, because callers need only the refit's stored draws and not
# precise estimates.
refit_weighted <- function(fit, frequencies, seed) {
  refuse_pooled(fit, "A refit")
  model <- fit$model
  design <- with_non_decision_time_bounds(model$design, frequencies)
  if (!identical(design, model$design)) model <- model_with_design(model, design)
  rows <- quietly_prepared_observations(model$design, frequencies)
  settings <- default_settings(seed, tolerance = 0.05)
  check_regression_feasible(model, rows, settings)
  refit <- sample_regression(build_regression(model, rows, settings), settings)
  refit$call <- fit$call
  warn_if_unreliable(refit)
}
