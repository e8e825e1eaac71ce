# The one rule for precision. It is the same for every model.

# The largest errors that a run may end with, as multiples of the tolerance. Five times the default
# is what about 3,000 independent draws give an interval's end.
precision_limits <- c(mean = 1, sd = 2, ends = 5)

# The errors that the rule judges, in sds, as variable x figure; 0 for those that it does not. Those
# are the sds and intervals of what is not printed, and all of a discrete derived quantity. With
# `reducible`, an interval's error has only the part that a longer run would shrink.
judged_errors <- function(fit, reducible = FALSE) {
  estimates <- fit$estimates
  printed <- fit$model$table$role == "printed"
  ends <- if (reducible || covers_modes(fit)) estimates$quantile_mcse else estimates$quantile_error
  errors <- cbind(
    mean = measured_error(estimates),
    sd = sqrt(estimates$sd_mcse^2 + finite_or_zero(estimates$sd_bias)^2),
    # Where quantiles come from the stored draws, they err about 2.5 times as much as a plain mean.
    ends = ends %||% (2.5 * estimates$plain_mcse)
  ) / estimates$sd
  errors[!printed, -1] <- 0
  errors[is_discrete(fit), ] <- 0
  errors
}

# The whole error, or the Monte Carlo part where the bias was not measured.
measured_error <- function(estimates) {
  ifelse(is.na(estimates$error), estimates$mcse, estimates$error)
}

rhat_limit <- 1.05

judged_rhat <- function(fit) replace(fit$estimates$rhat, is_discrete(fit), NA)

chains_disagree <- function(fit) any(judged_rhat(fit) > rhat_limit, na.rm = TRUE)

# These tighter limits are met as well, if that takes no more operations than about a second does.
free_limits <- c(mean = 0.25, sd = 0.375, ends = 0.5)
free_operations <- 4e9

# The factor by which the run's errors must still shrink; NA if there is no telling.
precision_shortfall <- function(fit, model) {
  errors <- judged_errors(fit, reducible = TRUE)
  over <- function(limits) max(errors / rep(limits, each = nrow(errors)))
  # A short run may miss the tail of a skewed posterior, and then understates its own error. So it
  # goes on if that is nearly free, which it never is with many effects; nor with a variable that
  # has no coordinate of its own, since its interval has no control variate.
  sharper <- over(max(fit$tolerance, default_tolerance) * free_limits)
  work <- sharper^2 * fit$steps * step_cost(fit, model, fit$sampler$kernel$leapfrogs)
  free <- all(
    isTRUE(work < free_operations), model$before_effects == length(model$variables),
    !anyNA(fit$model$table$coordinate), !model$abilities$calls_r, fit$kernel$adjusted,
    !is.null(fit$grid), !covers_modes(fit)
  )
  max(
    over(fit$tolerance * precision_limits), if (free) sharper,
    if (fit$estimates$unbalanced || chains_disagree(fit)) 2
  )
}
