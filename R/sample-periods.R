# The length of each period of a default run, as the m of its 2^m - 1 steps.

# The first period aims at this many independent draws. Langevin steps with a cheap gradient get
# more, since R's overhead would otherwise be most of the time.
first_draws <- c(usual = 3200, cheap = 4500)

# A gradient of fewer operations than this counts as cheap.
cheap_gradient <- 1e5

# Above this tolerance, the first period is shorter in proportion.
loose_tolerance <- 0.02

# Fewer chains than this cannot measure their error. They get `unmeasured_effort / tolerance^2`
# draws.
fewest_measuring_chains <- 4
unmeasured_effort <- 3

# With a mixture, each chain's average is a ratio whose bias is small only once the chain has
# visited every mode often. Its first period is this many times longer.
mixture_lengthening <- 4

# The m of a run with a given step size, and the least that a tuned run usually has.
given_step_m <- 13
usual_least_m <- 8

fewest_chain_draws <- 64

# This many operations take about a tenth of a second.
cheap_period <- 5e8

first_m <- function(warm, settings) {
  if (!settings$adapts) {
    return(given_step_m)
  }
  draws <- max(first_draw_count(warm, settings) / settings$chains, fewest_chain_draws)
  steps <- draws / mixing_rate(final_motion(warm, settings))
  # CUD noise gains most if it can drive all the leading coordinates, which is worth a little time.
  driving <- steps_per_column * (leading_coordinates(warm$model) + 1) + 1
  if (driving * step_cost(settings, warm$model) < cheap_period) steps <- max(steps, driving)
  m <- max(ceiling(log2(steps)), smallest_m(settings$driver), usual_least_m)
  if (is_expensive(warm$model, settings) && m == usual_least_m) least_m(warm, settings) else m
}

first_draw_count <- function(warm, settings) {
  cheap <- warm$model$cost < cheap_gradient && !warm$model$abilities$calls_r && takes_steps(warm)
  draws <- if (settings$chains < fewest_measuring_chains || !settings$driver$random) {
    unmeasured_effort / settings$tolerance^2
  } else {
    min(1, loose_tolerance / settings$tolerance) * first_draws[[if (cheap) "cheap" else "usual"]]
  }
  draws * if (warm$proposal == "mixture") mixture_lengthening else 1
}

# Where a gradient is expensive, Langevin steps need only enough draws for R-hat, and weighted
# proposals enough for their standard errors. That takes at least `short_run_chains` chains.
expensive_least_m <- c(langevin = 7, weighted = 6, very_expensive = 5)
short_run_chains <- 16
very_expensive <- 8

# Returns the m of the shortest period that is worth running.
least_m <- function(warm, settings) {
  model <- warm$model
  short <- settings$adapts && is_expensive(model, settings) && model$dim <= all_dense_limit &&
    settings$chains >= short_run_chains && settings$driver$random
  weighted <- if (is_expensive(model, settings, very_expensive)) "very_expensive" else "weighted"
  kind <- if (takes_steps(warm)) "langevin" else weighted
  max(if (short) expensive_least_m[[kind]] else usual_least_m, shortest_tuned_m(settings$driver))
}

# One estimate of a standard error is noisy, so a period is between these multiples of the run
# before it. But a run that is judged often tends to stop just when it has missed a tail, and so a
# `cheap_period` is always allowed.
period_growth <- c(least = 1 / 5, most = 4)

# A period's m is rounded up only from this far below a whole number, and it may pass the budget by
# this many steps.
rounding_up <- 0.25
budget_slack <- 64

# `outlook` is from run_outlook().
next_m <- function(fit, warm, settings, outlook) {
  cheap <- cheap_period / step_cost(settings, warm$model, step_gradients(warm, settings))
  longest <- max(period_growth[["most"]] * (fit$steps + 1), cheap)
  wanted <- max(min(outlook$needed - fit$steps, longest), period_growth[["least"]] * fit$steps)
  affordable <- floor(log2(outlook$allowed - fit$steps + budget_slack))
  max(min(round(log2(wanted) - 0.5 + rounding_up), affordable), least_m(warm, settings))
}

# The steps that a run needs grow as this power of the reduction in its error. That power is 2 for
# independent noise, and less with CUD noise. The aim is a little past the tolerance.
step_exponents <- c(langevin = 1.9, weighted = 1.6)
precision_margin <- 1.05

# Returns the steps that the tolerance seems to need in all, or 0 if it is met.
steps_needed <- function(fit, model) {
  shortfall <- precision_shortfall(fit, model)
  if (!isTRUE(shortfall > 1)) {
    return(0)
  }
  exponent <- step_exponents[[if (weighs_proposals(fit$kernel)) "weighted" else "langevin"]]
  fit$steps * (precision_margin * shortfall)^exponent
}
