# Refits a regression model to the data of another `design`, with exactly the same priors.
# `response_differs` is TRUE if the two designs differ only in the values of the response. The
# design is then swapped into the existing model, which saves building the model again. That is not
# possible if the new response changes a constant that the family takes from the data, such as a Cox
# model's time scale.
refit_on <- function(model, design, settings, response_differs = FALSE) {
  constants <- function(design) lapply(design$responses, `[[`, "data_constants")
  responses <- function(design) lapply(design$responses, function(response) response$frame[[1]])
  moves <- !identical(responses(design), responses(model$design))
  if (moves) design <- with_new_data_constants(design)
  rows <- prepared_observations(design)
  model <- if (response_differs && identical(constants(design), constants(model$design))) {
    replace(model, "design", list(design))
  } else {
    model_with_design(model, design, nrow(rows[[1]]$x))
  }
  check_regression_feasible(model, rows, settings)
  revised <- if (moves && settings$precondition) revise_priors_at_mode(model, rows, NULL, NULL)
  built <- build_model(revised$model %||% model, revised$rows %||% rows, settings, revised$built)
  sample_regression(built$model, settings)
}

model_with_design <- function(model, design, rows = nrow(model_data(design)$frame)) {
  regression_model(design, list(table = model$priors, centring = model$centring), rows)
}

with_prior_only <- function(design, prior_only) {
  design <- map_responses(design, replace, "prior_only", prior_only)
  with_non_decision_time_bounds(replace(design, "prior_only", prior_only))
}

# In a response-time model, the non-decision time `ndt` cannot exceed the smallest response time
# among the fitted observations. Returns the design with that upper bound recomputed, for each
# response whose `ndt` has a prior from the user: see given_non_decision_time_prior(). In a
# prior-only fit, the data must not restrict `ndt`, so the bound is moved far into the prior's upper
# tail.
#
# `frequencies` may have a vector of new frequency weights for each response. Observations with
# weight zero are not fitted, and so do not affect the bound.
with_non_decision_time_bounds <- function(design, frequencies = NULL) {
  map_responses(design, function(response, frequency) {
    table <- given_non_decision_time_prior(response)
    if (is.null(table)) {
      return(response)
    }
    observed <- observed_response(response)
    observed$frequency <- frequency %||% observed$frequency
    least <- design_family(response)$data_constants(informative_observations(response, observed))
    replace(response, "data_constants",
            if (response$prior_only) prior_tail_bound(table, least) else least)
  }, frequencies %||% list(NULL))
}

# Samples the prior distribution of a fit's model, storing at least `draws` draws.
sample_prior_of_fit <- function(fit, seed, draws = 2^12) {
  design <- with_prior_only(fit$model$design, TRUE)
  # Each of the 16 chains stores every 16th step, since such draws are nearly independent.
  stored <- max(256, ceiling(draws / 16))
  settings <- check_settings(
    min(ceiling(log2(16 * stored)), 17), 16, NULL, NULL, NULL, seed, NULL, NULL, max_draws = stored
  )
  warn_if_unreliable(replace(refit_on(fit$model, design, settings), "call", list(fit$call)))
}
