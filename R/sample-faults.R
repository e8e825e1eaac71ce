# This file detects problems in a run, and resumes warm-up to correct them.

# Returns whether warm-up has revealed a fault in the model that a longer run would not fix.
warmup_shows_flaw <- function(warm) {
  !is.null(warm$grid) && !is.null(model_flaw(warm$model, colMeans(warm$grid$knots)))
}

# Returns whether the run must be repeated with different tuning. A run that diverges needs a
# smaller step size. If an importance-weighted sampler misses a tail, either its proposal is
# refitted or a Langevin kernel replaces it.
needs_new_tuning <- function(fit, warm) {
  disagrees <- fit$estimates$unbalanced || chains_disagree(fit)
  # Disagreement between the chains suggests that an importance-weighted proposal misses a tail.
  # This sign is not used if the model integrates out random effects, since those effects are
  # averaged exactly.
  misses_tail <- !uses_langevin(warm) &&
    (has_heavy_tailed_weights(fit) || (disagrees && !warm$model$abilities$integrates))
  (misses_tail || diverges(fit)) && can_reduce_step_size(warm)
}

# Returns whether the run met a boundary of the support that warm-up missed. That invalidates the
# quantiles' control variates, so the quantiles would have to come from the stored draws. The number
# of stored draws is limited, so extending the run would not make the quantiles more precise.
reached_boundary <- function(fit) fit$moments$bounded && isTRUE(fit$grid$controlled)

# Limits on the step-size bias of a kernel with no Metropolis test. With s for a variable's
# posterior sd, and mcse for the Monte Carlo standard error of the estimate, the bias is too large
# if:
#
# * for a posterior mean, |bias| > max(`errors` * mcse, `mean` * tolerance * s);
# * for a posterior sd, |bias| > max(`errors` * mcse, `sd` * s).
bias_limits <- c(errors = 3, mean = 0.5, sd = 0.005)

is_biased <- function(fit) {
  estimates <- fit$estimates
  exceeds <- function(bias, mcse, fraction) {
    abs(bias) > pmax(fraction * estimates$sd, bias_limits[["errors"]] * mcse)
  }
  isTRUE(any(
    exceeds(estimates$bias, estimates$mcse, bias_limits[["mean"]] * fit$tolerance) |
      exceeds(estimates$sd_bias, estimates$sd_mcse, bias_limits[["sd"]])
  ))
}

# Returns whether the sampler can be tuned again without discarding the results so far. The running
# sums for the quantiles must still be valid. The run must not be measuring step-size bias, which
# depends on the tuning, or using a mixture proposal.
can_retune <- function(fit, warm) {
  fit$sampler$adapted && has_valid_grid(fit) && is.null(fit$half_step) && warm$proposal != "mixture"
}

# The length of a resumed warm-up, as a fraction of the sampling steps that will follow it. The
# draws so far are kept after a `retune`, and discarded after a `restart`. A resumed warm-up has at
# least `shortest_resumed_window` steps.
resumed_fractions <- c(retune = 1 / 8, restart = 1 / 16)
shortest_resumed_window <- 32

resumed_warmup_steps <- function(m, action) {
  max(shortest_resumed_window, 2^m * resumed_fractions[[action]])
}

# Returns the warm-up state for a new run of 2^m - 1 steps, counting the steps of `fit` as warm-up.
reuse_warmup <- function(warm, fit, settings, m) {
  warm$state <- fit$position$state
  warm$steps <- fit$warmup + fit$steps
  warm$has_boundary <- warm$has_boundary || fit$moments$bounded
  if (is_biased(fit)) warm$caution <- warm$caution / 2
  # An importance-weighted proposal that was fitted in a short warm-up is refitted once, in a longer
  # one, before it is abandoned.
  refits <- !uses_langevin(warm) && warm$model$abilities$regular && warm$cuts == 0 && !diverges(fit)
  if (needs_new_tuning(fit, warm) && (uses_mixture(fit) || refits)) {
    warm$cuts <- warm$cuts + 1
  } else if (needs_new_tuning(fit, warm)) {
    if (diverges(fit)) warm <- cap_step_after_divergence(warm, fit$sampler$kernel$step)
    warm <- tune_step_size(replace(warm, "proposal", "langevin"), settings)
  }
  if (settings$adapts) {
    return(warm_up_again(warm, settings, resumed_warmup_steps(m, "restart")))
  }
  warm$noise <- fit$position$noise
  warm
}
