# Refits a regression model to the data of another `design`, with exactly the same priors.
# `response_differs` means that only the response has changed. The model's table of variables is
# then reused, unless the new response changes a constant that the family takes from the data, such
# as a Cox model's time scale.
refit_on <- function(model, design, settings, response_differs = FALSE) {
  constants <- function(design) lapply(design$responses, `[[`, "data_constants")
  responses <- function(design) lapply(design$responses, function(response) response$frame[[1]])
  moves <- !identical(responses(design), responses(model$design))
  if (moves) design <- with_new_data_constants(design)
  rows <- fitted_rows(design)
  model <- if (response_differs && identical(constants(design), constants(model$design))) {
    replace(model, "design", list(design))
  } else {
    model_with_design(model, design, nrow(rows[[1]]$x))
  }
  check_regression_feasible(model, rows, settings)
  revised <- if (moves && settings$precondition) revise_at_mode(model, rows, NULL, NULL)
  built <- build_model(revised$model %||% model, revised$rows %||% rows, settings, revised$built)
  sample_regression(built$model, settings)
}

model_with_design <- function(model, design, rows = nrow(model_data(design)$frame)) {
  regression_model(design, list(table = model$priors, centring = model$centring), rows)
}

with_prior_only <- function(design, prior_only) {
  design <- map_responses(design, replace, "prior_only", prior_only)
  with_ndt_upper_bounds(replace(design, "prior_only", prior_only))
}

# Sets the upper bound of the non-decision time `ndt` of a response-time model, if the user gave
# `ndt` a prior. The bound is the smallest response time among the fitted observations.
# `frequencies`, if given, replaces the observations' weights in deciding which are fitted. In a
# prior-only fit, the bound is instead far into the prior's upper tail.
with_ndt_upper_bounds <- function(design, frequencies = NULL) {
  map_responses(design, function(response, frequency) {
    table <- given_ndt_prior(response)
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
