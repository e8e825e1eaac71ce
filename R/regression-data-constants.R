# The time scale of a Cox model depends on the linear predictors, and so is estimated at the mode.

revises_constants <- function(design) {
  !all_are(design$responses, function(own) is.null(design_family(own)$revise_constants))
}

# Returns the design with the data constants that the mode calls for, or NULL if they may stay.
# `built` is from with_heaviest_mode().
revised_constants <- function(built, rows) {
  design <- built$model$design
  if (!revises_constants(design)) {
    return(NULL)
  }
  problem <- built$problem
  values <- ordered_variables(problem, built$model, built$model$mode$point)
  # The levels of the strata are left to the scale, so that their prior has nothing to shrink.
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
      read <- density_eta(response$data, family, own_predictors(problem, response, eta))
      family$revise_constants(rows[[r]], read[problem_places(response, rows[[r]]), 1])
    }
  })
  if (!identical(revised, design)) revised
}
