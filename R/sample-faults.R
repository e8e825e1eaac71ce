# Faults that a run can show, and the further warm-up that mends them.

shows_flaw <- function(warm) {
  !is.null(warm$grid) && !is.null(model_flaw(warm$model, colMeans(warm$grid$knots)))
}

# A run that diverges needs shorter steps. Where weighted proposals miss a tail, Langevin steps take
# over, or the mixture is fitted again.
needs_other_steps <- function(fit, warm) {
  disagrees <- fit$estimates$unbalanced || chains_disagree(fit)
  # Effects that are integrated out are averaged exactly, even if their stored draws disagree.
  misses_tail <- !takes_steps(warm) &&
    (has_heavy_weights(fit) || (disagrees && !warm$model$abilities$integrates))
  (misses_tail || diverges(fit)) && can_cut_step(warm)
}

# A boundary of the support that warm-up missed invalidates the control variates of the quantiles.
# Those would then come from the stored draws, which a longer run does not add to.
reached_boundary <- function(fit) fit$moments$bounded && isTRUE(fit$grid$controlled)

# An unadjusted kernel is biased if its measured bias passes this many standard errors, and also
# this fraction of the tolerance for a mean, or of the sd itself for an sd.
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

# New tuning must not change the meaning of the sums for the quantiles, or of a measured bias.
can_retune <- function(fit, warm) {
  fit$sampler$adapted && has_sound_grid(fit) && is.null(fit$half_step) && warm$proposal != "mixture"
}

# Resumed warm-up takes this fraction of the next period's steps, and at least this many.
resumed_fractions <- c(retune = 1 / 8, restart = 1 / 16)
shortest_resumed_window <- 32

resumed_window <- function(m, action) {
  max(shortest_resumed_window, 2^m * resumed_fractions[[action]])
}

# Returns the warm state for a new run of 2^m - 1 steps, with the `fit` counted as warm-up.
continue_warm <- function(warm, fit, settings, m) {
  warm$state <- fit$position$state
  warm$steps <- fit$warmup + fit$steps
  warm$has_boundary <- warm$has_boundary || fit$moments$bounded
  if (is_biased(fit)) warm$caution <- warm$caution / 2
  # Proposals that were fitted to a short warm-up get one more fitting, to a longer one.
  refits <- !takes_steps(warm) && warm$model$abilities$regular && warm$cuts == 0 && !diverges(fit)
  if (needs_other_steps(fit, warm) && (covers_modes(fit) || refits)) {
    warm$cuts <- warm$cuts + 1
  } else if (needs_other_steps(fit, warm)) {
    if (diverges(fit)) warm <- cut_step(warm, fit$sampler$kernel$step)
    warm <- settle_step(replace(warm, "proposal", "langevin"), settings)
  }
  if (settings$adapts) {
    return(warm_up_again(warm, settings, resumed_window(m, "restart")))
  }
  warm$noise <- fit$position$noise
  warm
}
