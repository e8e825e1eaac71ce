# Some families compute quantities from the data before sampling, and then treat them as constants.
# A Cox model does so for its time scale, an estimate of the cumulative baseline hazard. That
# estimate depends on the linear predictors, so it is computed again at the posterior mode.

# Returns whether any response's family has constants that are computed again at the mode.
revises_constants <- function(design) {
  !all_are(design$responses, function(response) is.null(design_family(response)$revise_constants))
}

# Recomputes the families' constants at the posterior mode. Returns the updated design, or NULL if
# they need no change. `built` is from build_at_dominant_mode().
design_with_revised_constants <- function(built, rows) {
  design <- built$model$design
  if (!revises_constants(design)) {
    return(NULL)
  }
  problem <- built$problem
  values <- ordered_variables(problem, built$model, built$model$mode$point)
  # A Cox model's stratum effects are set to 0, so that the time scale estimated for each stratum
  # absorbs the differences in hazard between strata. Those differences are then not shrunk by the
  # prior on the stratum effects.
  for (term in problem$terms) if (term$kind == "strata") values[term$effects] <- 0
  positions <- hyperparameter_positions(built$model)
  values[positions] <- built$model$mode$point[positions]
  eta <- linear_predictors(problem, values)
  if (!all(is.finite(eta))) {
    return(NULL)
  }
  revised <- replace_data_constants(design, function(design, family, r) {
    response <- problem$responses[[r]]
    if (!is.null(family$revise_constants)) {
      read <- density_eta(response$data, family, extract_response_eta(problem, response, eta))
      family$revise_constants(rows[[r]], read[positions_in_sorted_data(response, rows[[r]]), 1])
    }
  })
  if (!identical(revised, design)) revised
}
