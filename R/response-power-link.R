# Adapts the normal approximation to power links, whose linear predictor must stay positive.

# Under a power link, some observations, such as zero counts, keep a positive likelihood as the
# linear predictor eta falls to 0. The normal approximation adds boundary_barrier * log(eta) to
# their log likelihood. This log barrier keeps the approximation's centre away from eta = 0.
boundary_barrier <- 0.1

# Converts the score and information for log(mean) to those for the linear predictor eta, where
# log(mean) = power * log(eta), and adds the log barrier. `values` is an array indexed by draw,
# observation and quantity. The quantities are the score of each predictor, followed by the entries
# of the information matrix.
power_link_chain_rule <- function(values, data, family, eta) {
  inverse <- expression_at(data, family, eta)[, , 1]
  inverse <- ifelse(inverse > 0, 1 / inverse, 0)
  barrier <- boundary_barrier * rep(family$reaches_boundary(data), each = nrow(values))
  diagonal <- 1 + density_predictor_count(family)
  values[, , 1] <- (family$power * values[, , 1] + barrier) * inverse
  values[, , diagonal] <- (family$power^2 * values[, , diagonal] + barrier) * inverse^2
  values
}

# Returns the median of the family's `eta_unit` over the observations, at their starting values.
typical_link_unit <- function(response) {
  stats::median(response$family$eta_unit(cbind(response$data$start$eta)[, 1]))
}

has_link_boundary <- function(problem) {
  !all_are(problem$responses, function(response) !has_power_link(response$family))
}

refuse_infeasible_start <- function() {
  abort(
    "family", "No coefficients were found that keep the linear predictor positive in every row, as
               this link needs.",
    "Give the formula an intercept, and priors that allow it to be large; or use the log link."
  )
}
