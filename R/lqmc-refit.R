# A formula's model fitted again, to the rows of another `design`, under the very same priors.
# Where only the `response_differs`, the model's variables stay as they are, unless a data constant
# moves.
refit_on <- function(model, design, settings, response_differs = FALSE) {
  constants <- function(design) lapply(design$responses, `[[`, "data_constants")
  responses <- function(design) lapply(design$responses, function(own) own$frame[[1]])
  moves <- !identical(responses(design), responses(model$design))
  if (moves) design <- with_new_data_constants(design)
  rows <- fitted_rows(design)
  model <- if (response_differs && identical(constants(design), constants(model$design))) {
    replace(model, "design", list(design))
  } else {
    model_on(model, design, nrow(rows[[1]]$x))
  }
  check_regression_fits(model, rows, settings)
  revised <- if (moves && settings$precondition) revise_at_mode(model, rows, NULL, NULL)
  built <- built_for(revised$model %||% model, revised$rows %||% rows, settings, revised$built)
  sample_regression(built$model, settings)
}

model_on <- function(model, design, rows = nrow(model_data(design)$frame)) {
  regression_model(design, list(table = model$priors, centring = model$centring), rows)
}

with_prior_only <- function(design, prior_only) {
  design <- map_responses(design, replace, "prior_only", prior_only)
  with_ndt_ceilings(replace(design, "prior_only", prior_only))
}

# Under a given prior, the ceiling of `ndt` is the least of the responses that are fitted, for which
# `frequencies` may give other weights. With none, it is far into the prior's tail.
with_ndt_ceilings <- function(design, frequencies = NULL) {
  map_responses(design, function(own, frequency) {
    table <- given_ndt_prior(own)
    if (is.null(table)) {
      return(own)
    }
    rows <- as_observations(design_response(own))
    rows$frequency <- frequency %||% rows$frequency
    least <- design_family(own)$data_constants(informative_rows(rows))
    replace(own, "data_constants", if (own$prior_only) beyond_prior(table, least) else least)
  }, frequencies %||% list(NULL))
}

# The priors of a fit alone, with at least `draws` stored.
prior_fit <- function(fit, seed, draws = 2^12) {
  design <- with_prior_only(fit$model$design, TRUE)
  # Draws that are 16 steps apart are all but independent.
  stored <- max(256, ceiling(draws / 16))
  settings <- check_settings(
    min(ceiling(log2(16 * stored)), 17), 16, NULL, NULL, NULL, seed, NULL, NULL, max_draws = stored
  )
  warn_if_unreliable(replace(refit_on(fit$model, design, settings), "call", list(fit$call)))
}
