# The time scale of a Cox model depends on the linear predictors, and so is estimated at the mode.

revises_landmarks <- function(design) {
  !all_are(response_designs(design), function(own) is.null(design_family(own)$revise_landmarks))
}

# Returns the design with the landmarks that the mode calls for, or NULL if they may stay. `built`
# is from with_heaviest_mode().
revised_landmarks <- function(built, rows) {
  design <- built$model$design
  if (!revises_landmarks(design)) {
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
  revised <- replace_landmarks(design, function(own, family) {
    r <- max(1, match(own$response_name, names(design[["responses"]])))
    response <- problem$responses[[r]]
    if (!is.null(family$revise_landmarks)) {
      read <- density_eta(response$data, family, own_predictors(problem, response, eta))
      family$revise_landmarks(rows[[r]], read[problem_places(response, rows[[r]]), 1])
    }
  })
  if (!identical(revised, design)) revised
}
