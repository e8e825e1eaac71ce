# This file chooses the length of each period (one pass through the driver) in a default run.
# Lengths are given as m, for a period of 2^m - 1 steps.

# The number of effective draws, over all chains, at which the first period of sampling aims.
# Precision is first checked after that period.
first_draws <- 3200

# If the tolerance on the Monte Carlo standard error is above this, `first_draws` is reduced in
# proportion.
loose_tolerance <- 0.02

# With fewer chains than this, the Monte Carlo standard error cannot be estimated, so the number of
# draws is set to `few_chains_draw_factor / tolerance^2`.
fewest_chains_for_mcse <- 4
few_chains_draw_factor <- 3

# With a mixture proposal, the number of draws in the first period is multiplied by this. Each
# chain's importance-weighted average is a ratio estimator, whose bias is small only once the chain
# has visited every mode often.
mixture_lengthening <- 4

# If the user gave the step size, a run has 2^given_step_m - 1 steps by default. If warm-up chose
# it, a period has at least 2^usual_least_m - 1 steps, unless the model is expensive: see least_m().
given_step_m <- 13
usual_least_m <- 8

fewest_chain_draws <- 64

# A period of sampling counts as cheap if it takes fewer arithmetic operations than this, about 20
# milliseconds.
cheap_period <- 1e8

# Returns m for the first period of sampling, of 2^m - 1 steps.
first_log2_steps <- function(warm, settings) {
  if (!settings$adapts) {
    return(given_step_m)
  }
  draws <- max(first_draw_count(warm, settings) / settings$chains, fewest_chain_draws)
  steps <- draws / mixing_rate(final_kernel_tuning(warm, settings))
  # Quasi-Monte Carlo reduces the error most if it supplies the noise for all the coordinates other
  # than random effects. That takes `steps_per_cud_column` steps for each of them, so the period is
  # made that long if the cost is small.
  driving <- steps_per_cud_column * (leading_coordinate_count(warm$model) + 1) + 1
  if (driving * step_cost(settings, warm$model) < cheap_period) steps <- max(steps, driving)
  m <- max(ceiling(log2(steps)), smallest_m(settings$driver), usual_least_m)
  if (m > usual_least_m) m else max(least_m(warm, settings), min(m, predicted_log2_steps(warm)))
}

# A Langevin run with control variates needs about this many steps for each unit of `warm$misfit`,
# which measures how far the preconditioned posterior is from a standard normal.
steps_per_misfit <- 1000

# Returns a rough m for the 2^m - 1 steps that a run needs. An importance-weighted sampler needs
# few, and its Monte Carlo errors are reliable even then.
predicted_log2_steps <- function(warm) {
  if (!uses_langevin(warm)) {
    return(0)
  }
  misfit <- if (!is.null(warm$controls)) max(warm$misfit) else Inf
  ceiling(log2(steps_per_misfit * misfit))
}

first_draw_count <- function(warm, settings) {
  draws <- if (settings$chains < fewest_chains_for_mcse || !settings$driver$random) {
    few_chains_draw_factor / settings$tolerance^2
  } else {
    min(1, loose_tolerance / settings$tolerance) * first_draws
  }
  draws * if (warm$proposal == "mixture") mixture_lengthening else 1
}

# If a step costs more than one of these multiples of `expensive_step`, a period may be as short as
# 2^7 - 1, 2^6 - 1 or 2^5 - 1 steps. That needs at least `short_run_chains` chains, so that there
# are enough draws for R-hat, for the Monte Carlo errors and for predictions.
short_period_costs <- c(1 / 3, 1, 8)
short_run_chains <- 16

# Returns m for the shortest period, of 2^m - 1 steps, that is worth running.
least_m <- function(warm, settings) {
  short <- settings$adapts && settings$chains >= short_run_chains && settings$driver$random
  halvings <- sum(has_costly_step(warm$model, settings, short_period_costs))
  max(usual_least_m - short * halvings, shortest_tuned_m(settings$driver))
}

# A run of n steps is extended by between `least` * n and `most` * n steps. The length needed is
# predicted from a noisy standard error, so it is not followed beyond these limits. A longer
# extension is allowed if it costs at most `cheap_period` operations. That means fewer checks of
# precision, and a run that is checked often tends to stop when its standard error is too small
# because it has missed a tail.
period_growth <- c(least = 1 / 5, most = 2)

# An extension may exceed the computing budget by this many steps.
budget_slack <- 64

# Returns m such that the run should be extended by 2^m - 1 steps. `outlook` has the total steps
# `needed` to meet the tolerance, and those `allowed` by the computing budget.
next_period_log2_steps <- function(fit, warm, settings, outlook) {
  cheap <- cheap_period / step_cost(settings, warm$model, gradients_per_step(warm, settings))
  longest <- max(period_growth[["most"]] * (fit$steps + 1), cheap)
  wanted <- max(min(outlook$needed - fit$steps, longest), period_growth[["least"]] * fit$steps)
  affordable <- floor(log2(outlook$allowed - fit$steps + budget_slack))
  # The length is rounded down, because the largest of many noisy errors tends to be too large.
  max(min(floor(log2(wanted)), affordable), least_m(warm, settings))
}

# Dividing the Monte Carlo standard error by r takes r^p times as many steps. Independent noise has
# p = 2. These are the smaller exponents p for completely uniformly distributed noise, by kind of
# kernel. A run aims at a standard error of tolerance / precision_margin.
step_exponents <- c(langevin = 1.9, weighted = 1.6)
precision_margin <- 1.05

# Returns the estimated total number of steps needed to meet the tolerance, or 0 if it is met.
steps_needed <- function(fit, model) {
  shortfall <- precision_shortfall(fit, model)
  if (!isTRUE(shortfall > 1)) {
    return(0)
  }
  exponent <- step_exponents[[if (is_importance_weighted(fit$kernel)) "weighted" else "langevin"]]
  fit$steps * (precision_margin * shortfall)^exponent
}
