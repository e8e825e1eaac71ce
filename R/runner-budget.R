# Beside the model's own operations, a step has so many for each `gradient` and for each
# `coordinate`.
step_overhead <- c(gradient = 2000, coordinate = 100)

# C advances so many chains at the cost of one. A chain that calls R costs this many such blocks.
chains_per_block <- 8
blocks_per_r_call <- 4

# The operations in one step of all chains. `run` is a fit or its settings.
step_cost <- function(run, model, gradients = 1) {
  blocks <- if (model$abilities$calls_r) {
    blocks_per_r_call * run$chains
  } else {
    ceiling(run$chains / chains_per_block)
  }
  per_block <- gradients * (model$cost + step_overhead[["gradient"]]) +
    step_overhead[["coordinate"]] * model$dim
  (1 + measures_bias(run$kernel)) * blocks * per_block
}

# A gradient is expensive if a step takes this many operations, about half a millisecond. The usual
# shortest run then takes longer than all else that a fit does. To one of thousands of fits, which
# is a replicate in a study, every gradient is expensive.
expensive_step <- 1.5e6

is_expensive <- function(model, settings, times = 1) {
  !model$abilities$calls_r &&
    (step_cost(settings, model) > times * expensive_step || (times == 1 && is_replicate(settings)))
}

is_replicate <- function(settings) isTRUE(settings[["replicate"]])

# This is about a minute of one core. It is counted in operations, not seconds, so that a seed gives
# the same fit on any machine.
operations_budget <- 2e11

default_tolerance <- 0.01

# The spread of this many chains gives a standard error that is itself good to 18%.
default_chains <- 16

# Whatever the budget in operations, it is within this range of steps.
budget_steps <- c(2^10, 2^22)

# One hard replicate must not take as long as a whole study, so it has this fraction of the budget.
replicate_budget <- 1 / 10

# The longest run that `tolerance` may choose, after `spent` steps of warm-up.
most_steps <- function(settings, model, gradients = 1, spent = 0) {
  if (!is.null(settings$max_m)) {
    return(2^settings$max_m - 1)
  }
  affordable <- operations_budget / step_cost(settings, model, gradients)
  if (is_replicate(settings)) affordable <- affordable * replicate_budget
  if (isTRUE(settings$picks_length)) {
    tighter <- max(1, (default_tolerance / settings$tolerance)^2)
    allowed <- tighter * gradient_allowance(model, gradients)
    affordable <- min(affordable, allowed / (gradients * settings$chains))
  }
  min(budget_steps[2], max(affordable - spent, budget_steps[1]))
}

budget_m <- function(settings, model, gradients = 1) {
  floor(log2(most_steps(settings, model, gradients) + 1))
}
