# What the approximation does about a link whose linear predictor must stay positive.

# A row that stays likely as its predictor falls to 0, as a zero count does, counts as if it had
# this power of that predictor in its density. That keeps the approximation's centre off the
# boundary.
boundary_barrier <- 0.1

# From the score and information in the log of the mean, as draw x row x layer, to those in its
# predictor.
through_power_link <- function(values, data, family, eta) {
  inverse <- expression_at(data, family, eta)[, , 1]
  inverse <- ifelse(inverse > 0, 1 / inverse, 0)
  barrier <- boundary_barrier * rep(family$reaches_boundary(data), each = nrow(values))
  own <- 1 + density_predictor_count(family)
  values[, , 1] <- (family$power * values[, , 1] + barrier) * inverse
  values[, , own] <- (family$power^2 * values[, , own] + barrier) * inverse^2
  values
}

typical_link_unit <- function(response) {
  stats::median(link_unit(response$family, cbind(response$data$start$eta)[, 1]))
}

has_link_boundary <- function(problem) {
  !all_are(problem$responses, function(response) !has_power_link(response$family))
}

refuse_start_outside <- function() {
  abort(
    "family", "No coefficients were found that keep the linear predictor positive in every row, as
               this link needs.",
    "Give the formula an intercept, and priors that allow it to be large; or use the log link."
  )
}
