# The design correction of a survey-weighted pseudo-posterior, after Williams and Savitsky (2021),
# doi:10.1111/insr.12376. On the unconstrained scale, let H be the information of the weighted
# log-likelihood, P the prior's precision, and J the design-based variance of the total score. The
# pseudo-posterior has about the covariance A^-1, where A = H + P. Its draws are stretched about its
# centre to have the covariance A^-1 (J + P) A^-1, so a parameter that the data do not inform keeps
# its prior.

# The step of the finite differences, in pseudo-posterior sds.
survey_difference_step <- 0.01

# Returns the `centre` of the correction on the unconstrained scale, and the `map` that multiplies
# each row of deviations from it. `draws` and `means` are those of the pseudo-posterior, and
# `total_variance(scores)` gives the design-based variance of a weighted total.
survey_correction <- function(model, draws, means, total_variance) {
  centre <- unconstrain_variables(model, rbind(means))
  spread <- qr_upper_factor(centre_columns(unconstrain_variables(model, draws))) / sqrt(nrow(draws))
  count <- ncol(centre)
  # Each row of `steps` moves the variables by multiples of the rows of `spread`.
  at <- function(steps) {
    moved <- survey_difference_step * steps %*% spread + rep(centre, each = nrow(steps))
    constrain_variables(model, moved, means)
  }
  design <- model$design$responses[[1]]
  log_densities <- fixed_effects_log_density(model)
  weights <- read_frequencies(design)
  scores <- (log_densities(at(diag(count))) - log_densities(at(-diag(count)))) /
    (2 * survey_difference_step)
  information <- negative_hessian(count, 2^20 %/% length(weights), function(steps) {
    rowSums(log_densities(at(steps)))
  })
  prior <- negative_hessian(count, 2^12, function(steps) {
    values <- at(steps)
    rowSums(log_priors(model, values)) + survey_log_jacobian(model, values)
  })
  # A heavy-tailed prior may have negative curvature, which is no information.
  prior <- symmetric_power(prior, 1)
  whiten <- symmetric_power(information + prior, -0.5)
  middle <- total_variance(finite_or_zero(t(scores) / weights)) + prior
  stretch <- solve(whiten, symmetric_power(whiten %*% middle %*% whiten, 0.5) %*% whiten)
  list(centre = c(centre), map = backsolve(spread, stretch %*% spread))
}

# Returns a symmetric matrix to a power, after raising its eigenvalues to a tiny positive value.
symmetric_power <- function(x, power) {
  spectrum <- eigen(x, symmetric = TRUE)
  spectrum$vectors %*% (pmax(spectrum$values, 1e-10)^power * t(spectrum$vectors))
}

# Returns minus the second derivatives of f at 0, by finite differences. f takes a matrix with a row
# of steps for each point, and is given about `block` points at a time.
negative_hessian <- function(count, block, f) {
  axes <- diag(count)
  pairs <- which(upper.tri(axes), arr.ind = TRUE)
  steps <- rbind(
    0, axes, -axes, axes[pairs[, 1], , drop = FALSE] + axes[pairs[, 2], , drop = FALSE]
  )
  blocks <- split(seq_len(nrow(steps)), seq_len(nrow(steps)) %/% max(block, 8))
  values <- unlist(lapply(blocks, function(rows) f(steps[rows, , drop = FALSE])), use.names = FALSE)
  changes <- values[-1] - values[1]
  up <- changes[seq_len(count)]
  hessian <- diag(up + changes[count + seq_len(count)], count)
  mixed <- changes[-seq_len(2 * count)] - up[pairs[, 1]] - up[pairs[, 2]]
  hessian[rbind(pairs, pairs[, 2:1])] <- mixed
  -hessian / survey_difference_step^2
}

# Returns a function that gives each observation's weighted log density as a draw x observation
# matrix, for a model with one response and no terms.
fixed_effects_log_density <- function(model) {
  design <- model$design$responses[[1]]
  family <- design_family(design)
  rows <- family$transform(
    as_observations(observed_response(design), fitted_design_matrices(design))
  )
  positions <- response_positions(model$design)[[1]]
  positions <- c(positions$thresholds, positions$parameters)[seq_along(parameter_names(family))]
  function(draws) {
    parameters <- as_family_parameter_list(family, draws[, positions, drop = FALSE])
    matrix(evaluate_family(family, "log_density", rows, draws, parameters), nrow(draws))
  }
}

# Returns the range of each variable, after each ordered threshold but the first has been replaced
# by its `gap` from the one before. The variables that are not fixed by their priors are `free`.
survey_ranges <- function(model) {
  gaps <- unlist(lapply(ordered_threshold_sets(model), `[`, -1))
  lower <- replace(model$table$lower, gaps, 0)
  list(
    lower = lower, upper = model$table$upper, gaps = gaps, free = which(lower < model$table$upper)
  )
}

# Returns each free variable's distances from its two bounds, or 1 where it has no bound.
distances_from_bounds <- function(ranges, values) {
  values[, ranges$gaps] <- values[, ranges$gaps] - values[, ranges$gaps - 1]
  values <- t(values[, ranges$free, drop = FALSE])
  distance <- function(x) t(pmax(replace(x, is.infinite(x), 1), 1e-300))
  list(
    values = t(values), above = distance(values - ranges$lower[ranges$free]),
    below = distance(ranges$upper[ranges$free] - values)
  )
}

# Transforms the free variables to the real line, by logs and logits.
unconstrain_variables <- function(model, values) {
  ranges <- survey_ranges(model)
  found <- distances_from_bounds(ranges, values)
  bounded <- (is.finite(ranges$lower) | is.finite(ranges$upper))[ranges$free]
  found$values[, bounded] <- log(found$above / found$below)[, bounded]
  found$values
}

survey_log_jacobian <- function(model, values) {
  found <- distances_from_bounds(survey_ranges(model), values)
  rowSums(log(found$above) + log(found$below))
}

# Inverts unconstrain_variables(). The variables that are not free take their values from `fixed`.
constrain_variables <- function(model, free, fixed) {
  ranges <- survey_ranges(model)
  values <- matrix(fixed, nrow(free), length(fixed), byrow = TRUE)
  for (k in seq_along(ranges$free)) {
    j <- ranges$free[k]
    ends <- c(ranges$lower[j], ranges$upper[j])
    values[, j] <- switch(1 + sum(is.finite(ends) * 1:2),
      free[, k], ends[1] + exp(free[, k]), ends[2] - exp(-free[, k]),
      ends[1] + diff(ends) * stats::plogis(free[, k])
    )
  }
  for (j in ranges$gaps) values[, j] <- values[, j - 1] + values[, j]
  values
}
