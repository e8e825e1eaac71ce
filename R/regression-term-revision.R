# A term that is an approximation, such as a Gaussian process through knots, is checked at the
# posterior mode and refined.

# Returns the `design` with its terms revised, and whether any has `changed` so that the model must
# be built again. `built` is from build_at_dominant_mode().
design_with_revised_terms <- function(design, built, rows) {
  changed <- FALSE
  for (r in seq_along(rows)) {
    for (t in seq_along(design$responses[[r]]$terms)) {
      term <- design$responses[[r]]$terms[[t]]
      revise <- term_kind(term)$revise
      if (is.null(revise)) next
      positions <- built$model$terms[[piece_positions(built$model)[[term$index]]$number]]
      values <- variables_at_states(built$model, built$model$mode$point)[positions$hyperparameters]
      found <- revise(term, values, term_information(built, rows[[r]], r, t))
      design$responses[[r]]$terms[[t]] <- found$written
      changed <- changed || found$changed
    }
  }
  list(design = design, changed = changed)
}

# Returns the approximate Fisher information about a common shift in the effects of term `t`, in the
# observations `data` of response `r`.
term_information <- function(built, data, r, t) {
  response <- list(data = data, family = built$problem$responses[[r]]$family)
  term <- data$terms[[t]]
  information <- starting_information(list(response))[, term$predictor] * term$z[, 1]^2
  if (response$family$least_squares) information <- information / (data[["se"]] %||% 1)^2
  sum(information) * response_scale_factors(built$problem, built$model$mode$point)[r]
}
