# The rule that decides whether a run is precise enough. It is the same for every model.

# The largest Monte Carlo errors allowed in a mean, an sd and a credible interval's endpoints, as
# multiples of the `tolerance`, which is in posterior sds. At the default tolerance, the limit for
# endpoints is what about 3,000 independent draws would give.
precision_limits <- c(mean = 1, sd = 2, ends = 5)

# Returns the Monte Carlo errors that decide whether a run is precise enough, in posterior sds. The
# matrix has a row for each variable, and columns for its mean, sd and credible interval endpoints.
#
# An error that should not affect the decision is set to 0. This applies to all the errors of a
# discrete derived quantity, and to all but the mean's for a variable that is not printed. If
# `reducible` is TRUE, the endpoints' error omits any bias, which a longer run would not reduce.
stopping_rule_errors <- function(fit, reducible = FALSE) {
  estimates <- fit$estimates
  printed <- fit$model$table$role == "printed"
  ends <- if (reducible || uses_mixture(fit)) estimates$quantile_mcse else estimates$quantile_error
  errors <- cbind(
    mean = posterior_mean_error(estimates),
    # The error of an sd is compared with its limit without the allowance for quasi-Monte Carlo bias
    # that every estimate has. It does include the further allowance that a short run needs.
    sd = sqrt(
      (sd_mcse_with_bias(fit) / mcse_inflation(fit))^2 + finite_or_zero(estimates$sd_bias)^2
    ),
    # If the endpoints' errors were not estimated, they are taken to be those of sample quantiles:
    # about 2.5 times the error of a mean without control variates.
    ends = ends %||% (2.5 * estimates$plain_mcse)
  ) / estimates$sd
  errors[!printed, -1] <- 0
  errors[is_discrete(fit), ] <- 0
  errors
}

# Returns the total error of each posterior mean, which combines its Monte Carlo standard error with
# its bias. Where the step-size bias was not measured, returns the standard error alone.
posterior_mean_error <- function(estimates) {
  ifelse(is.na(estimates$error), estimates$mcse, estimates$error)
}

rhat_limit <- 1.05

rhat_of_continuous <- function(fit) replace(fit$estimates$rhat, is_discrete(fit), NA)

chains_disagree <- function(fit) any(rhat_of_continuous(fit) > rhat_limit, na.rm = TRUE)

# Tighter limits on the Monte Carlo errors of a mean, an sd and an interval's endpoints, as
# multiples of the tolerance. A run continues until it meets them if that takes fewer than
# `cheap_run_operations` arithmetic operations, which is about a second's work.
cheap_run_limits <- c(mean = 0.25, sd = 0.375, ends = 0.5)
cheap_run_operations <- 4e9

# Returns the factor by which the run's errors must still shrink, or NA if they are unknown.
precision_shortfall <- function(fit, model) {
  errors <- stopping_rule_errors(fit, reducible = TRUE)
  over <- function(limits) max(errors / rep(limits, each = nrow(errors)))
  # A short run may miss the tail of a skewed posterior and so understate its error. The run
  # therefore continues to the tighter `cheap_run_limits` if that takes little work. This is not
  # tried if the model has random effects, or if some variable is not a function of a single sampled
  # coordinate. Such a variable's quantiles have no control variate, so their errors shrink slowly.
  sharper <- over(max(fit$tolerance, default_tolerance) * cheap_run_limits)
  work <- sharper^2 * fit$steps * step_cost(fit, model, fit$sampler$kernel$leapfrogs)
  free <- all(
    isTRUE(work < cheap_run_operations), model$before_effects == length(model$variables),
    !anyNA(fit$model$table$coordinate), !model$abilities$calls_r, fit$kernel$adjusted,
    !is.null(fit$grid), !uses_mixture(fit)
  )
  max(
    over(fit$tolerance * precision_limits), if (free) sharper,
    if (fit$estimates$unbalanced || chains_disagree(fit)) 2
  )
}
