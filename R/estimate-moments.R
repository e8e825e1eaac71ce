# A run's moments are weighted averages over every step, not only the stored draws. `mean` and
# `variance` have a row per variable and a column per chain, and `weight` is the sum of the steps'
# weights. `shares` holds the estimated distribution functions, averaged over the chains. It has a
# row for each point at which they are estimated, and a column per variable.

moments_from_run <- function(run, fit, model) {
  c(
    run[c("weight", "mean", "variance", "mean_gradient", "acceptance")],
    control_corrections(fit$controls, run, model, fit$sampler$metric),
    list(bounded = leaves_support(run), divergent = count_divergences(run) / run$weight),
    if (!is.null(run$heaviest)) list(heaviest = largest_weights(run$heaviest, fit$chains)),
    if (!is.null(run$shares)) pool_grid_probabilities(run$shares, fit)
  )
}

pool_grid_probabilities <- function(by_chain, fit) {
  cdf <- matrix(rowMeans(by_chain), length(grid_normal_scores))
  errors <- matrix(chain_mcse(by_chain, fit$driver$random), length(grid_normal_scores))
  sets <- similar_variable_sets(fit)
  for (knot in seq_len(nrow(cdf) * (length(sets) > 0))) {
    scales <- sqrt(pmax(cdf[knot, ] * (1 - cdf[knot, ]), 0))
    errors[knot, ] <- moderate_errors(errors[knot, ], scales, sets, fit$chains - 1)
  }
  list(shares = cdf, share_errors = errors)
}

pool_moments <- function(old, new) {
  if (is.null(old)) {
    return(new)
  }
  fraction <- new$weight / (old$weight + new$weight)
  pooled <- list(weight = old$weight + new$weight, bounded = old$bounded || new$bounded)
  if (!is.null(new[["heaviest"]])) {
    pooled$heaviest <- largest_weights(c(old[["heaviest"]], new$heaviest), ncol(new$mean))
  }
  for (name in setdiff(names(new), names(pooled))) {
    # A fit saved in an earlier format may lack this average, in which case the new value is used.
    before <- old[[name]] %||% new[[name]]
    pooled[[name]] <- before + fraction * (new[[name]] - before)
  }
  pooled$variance <- pooled$variance + fraction * (1 - fraction) * (new$mean - old$mean)^2
  if (!is.null(new$shares)) {
    pooled$share_errors <- sqrt(
      ((1 - fraction) * old$share_errors)^2 + (fraction * new$share_errors)^2
    )
  }
  pooled
}

# Returns the Monte Carlo standard error of each row's mean, from the spread between independently
# randomised chains (the columns).
chain_mcse <- function(by_chain, independent = TRUE) {
  chains <- ncol(by_chain)
  if (chains < 2 || !independent) {
    return(rep(NA_real_, nrow(by_chain)))
  }
  means <- rowMeans(by_chain)
  squares <- .Call(c_row_squares, list(
    x = by_chain, rows = length(means), columns = chains, means = means
  ))
  stats::setNames(sqrt(squares / (chains * (chains - 1))), names(means))
}

chain_estimates <- function(moments, controlled, independent) {
  means <- moments$mean - controlled * moments$mean_control
  mean <- rowMeans(means)
  squares <- moments$variance + (moments$mean - mean)^2
  adjusted <- squares - controlled * moments$square_control
  usable <- which(rowMeans(adjusted) > 0)
  squares[usable, ] <- adjusted[usable, ]
  sd <- sqrt(rowMeans(squares))
  list(
    mean = mean, sd = sd, mcse = chain_mcse(means, independent),
    sd_mcse = chain_mcse(squares, independent) / (2 * sd),
    plain_mcse = chain_mcse(moments$mean, independent)
  )
}

# Tests whether the mean gradient differs significantly from zero, its expectation under a smooth
# density. If so, all chains have a common fault that their spread cannot reveal: a region that none
# has reached, or a discontinuity in the density.
fails_gradient_identity <- function(fit) {
  gradient <- fit$moments$mean_gradient
  if (is.null(fit$sampler$metric) || fit$moments$bounded || fit$chains < 4 || !fit$driver$random) {
    return(FALSE)
  }
  critical <- stats::qt(1e-6 / nrow(gradient), fit$chains - 1, lower.tail = FALSE)
  any(abs(rowMeans(gradient)) > pmax(critical * chain_mcse(gradient), 0.01))
}

# The bias that is assumed for quasi-Monte Carlo estimates, as a proportion of one chain's standard
# error. bench/shared-bias.R measures it. Every chain uses a random shift of the same completely
# uniformly distributed (CUD) sequence. That sequence has a finite period, so its successive points
# only approximate independent uniforms. All chains therefore have the same small bias, which the
# variation between chains cannot reveal. It can be larger for an sd: see sd_mcse_with_bias().
shared_bias <- c(mean = 0.2, sd = 0.4)

# Returns the factor by which a Monte Carlo standard error is inflated to allow for a small bias
# common to all chains, which arises when they use shifts of one quasi-Monte Carlo (CUD) sequence.
mcse_inflation <- function(fit, allowance = fit$shared_bias[["mean"]]) {
  sqrt(1 + if (is_cud(fit$driver)) allowance^2 * fit$chains else 0)
}

# Noise that sums to 0 over a period of n steps leaves out the variance of the chain's own mean.
# That lowers an sd by a proportion of about this number divided by n; from 2 to 5 were measured.
sd_shortfall_steps <- 4

# Returns the Monte Carlo standard errors `mcse` of estimates `sd`, with the allowance for the bias
# that all chains have in common.
sd_mcse_with_bias <- function(fit, mcse = fit$estimates$sd_mcse, sd = fit$estimates$sd) {
  has_memory <- !is_importance_weighted(fit$kernel)
  bias <- has_memory * sd * sd_shortfall_steps * length(fit$periods) / fit$steps
  allowance <- finite_or_zero(bias / (mcse * sqrt(fit$chains)))
  limits <- fit$shared_bias
  mcse * mcse_inflation(fit, pmin(pmax(allowance, limits[["mean"]]), limits[["sd"]]))
}

# Returns a lower limit for Monte Carlo standard errors. Control variates are exact for a Gaussian
# posterior, which leaves only a rounding error that is common to all chains.
rounding_error <- function(mean, sd) 1e-9 * sd + 1e-14 * abs(mean)

compute_estimates <- function(fit) {
  unbalanced <- fails_gradient_identity(fit)
  controlled <- !is.null(fit$controls) && !fit$moments$bounded && !unbalanced
  estimates <- chain_estimates(fit$moments, controlled, fit$driver$random)
  sets <- similar_variable_sets(fit)
  for (name in c("mcse", "sd_mcse")) {
    estimates[[name]] <- moderate_errors(estimates[[name]], estimates$sd, sets, fit$chains - 1)
  }
  count <- fit$steps * fit$chains
  exact <- controlled || (fit$sampler$integrates && fit$sampler$conditional)
  if (!exact && !fit$sampler$kernel$weighted && count > 1) {
    estimates$sd <- estimates$sd * sqrt(count / (count - 1))
  }
  if (exact) {
    rounding <- rounding_error(estimates$mean, estimates$sd)
    estimates[c("mcse", "sd_mcse")] <- lapply(estimates[c("mcse", "sd_mcse")], pmax, rounding)
  }
  finer <- if (!is.null(fit$half_step)) {
    chain_estimates(fit$half_step$moments, controlled, fit$driver$random)
  }
  bias <- step_size_bias(fit, estimates$mean, finer$mean)
  left_out <- unvisited_mode_bias(fit, estimates)
  estimates <- c(estimates, list(
    bias = bias, sd_bias = step_size_bias(fit, estimates$sd, finer$sd),
    error = sqrt((mcse_inflation(fit) * estimates$mcse)^2 + bias^2 + (left_out$mean %||% 0)^2),
    left_out = left_out,
    rhat = compute_rhat(fit), controlled = controlled, unbalanced = unbalanced
  ))
  zero_errors_of_constants(estimates, fit$model)
}

# Sets the sd and the Monte Carlo errors of constant variables to 0, and their R-hat to NA. A
# variable counts as constant if its sd is no more than rounding error, as for a diagonal entry of a
# correlation matrix. The test applies only to variables that are not a function of a single
# coordinate (`coordinate` is NA).
zero_errors_of_constants <- function(estimates, model) {
  constant <- which(is.na(model$table$coordinate) & estimates$sd <= 1e-13 * abs(estimates$mean))
  for (name in c("sd", "mcse", "sd_mcse", "plain_mcse", "error")) estimates[[name]][constant] <- 0
  estimates$rhat[constant] <- NA
  estimates
}

is_constant <- function(fit) fit$estimates$sd == 0 & is.na(fit$model$table$coordinate)

# Expresses errors in units of each variable's posterior sd. A constant variable gets 0.
in_sds <- function(errors, fit) {
  if (length(errors) > 0) replace(errors / fit$estimates$sd, is_constant(fit), 0)
}

# Estimates the bias in `values` due to the step size h, by Richardson extrapolation. The estimate
# is 2 * (values - at_half_step), where `at_half_step` comes from a run with step size h / 2. This
# is correct if the bias is proportional to h, and too large if it is proportional to a higher
# power. Without such a run, the result is 0 for a kernel with a Metropolis correction, and
# otherwise NA.
step_size_bias <- function(fit, values, at_half_step = NULL) {
  if (!is.null(at_half_step)) {
    return(2 * (values - at_half_step))
  }
  rep(if (fit$kernel$adjusted) 0 else NA_real_, length(values))
}

split_rhat <- function(draws) {
  rhat <- .Call(c_split_rhat, draws_for_c(draws))
  replace(rhat, is.nan(rhat), NA)
}

# Returns split R-hat from the stored draws. With few stored draws that would be noisy, so R-hat is
# then computed from the means and variances of the whole chains.
compute_rhat <- function(fit) {
  stored <- length(fit$iterations)
  if (stored >= 100 || fit$chains < 2 || is.null(fit$grid)) {
    return(split_rhat(fit$draws))
  }
  between <- fit$chains * chain_mcse(fit$moments$mean)^2
  sqrt(1 + finite_or_zero(between / rowMeans(fit$moments$variance)))
}

stored_draw_weights <- function(fit) {
  if (!is_pooled(fit)) step_size_weights(fit$sampler$kernel, fit$iterations)
}

stored_draw_count <- function(fit) length(fit$iterations) * fit$chains

# Returns the total error in each estimated posterior sd. It combines the Monte Carlo standard error
# with the biases due to the step size and to modes that the chains did not visit.
sd_error <- function(fit) {
  estimates <- fit$estimates
  sqrt(sd_mcse_with_bias(fit)^2 + estimates$sd_bias^2 + (estimates[["left_out"]]$sd %||% 0)^2)
}
