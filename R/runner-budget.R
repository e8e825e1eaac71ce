# The sampler's own arithmetic operations, which are added to those of the model. A step costs
# `gradient` more for each gradient that it evaluates, and `coordinate` more for each dimension of
# the model.
step_overhead <- c(gradient = 2000, coordinate = 100)

# Costs are counted in blocks of chains. With SIMD instructions, `chains_per_block` chains take a
# step in the time of one. If the model calls R, each chain instead costs as much as
# `blocks_per_r_call` blocks.
chains_per_block <- 8
blocks_per_r_call <- 4

# Returns the arithmetic operations in one step of all chains. `run` is a fit or its settings.
step_cost <- function(run, model, gradients = 1) {
  blocks <- if (model$abilities$calls_r) {
    blocks_per_r_call * run$chains
  } else {
    ceiling(run$chains / chains_per_block)
  }
  per_block <- gradients * (model$cost + step_overhead[["gradient"]]) +
    step_overhead[["coordinate"]] * model$dim
  (1 + estimates_step_size_bias(run$kernel)) * blocks * per_block
}

# A model counts as expensive if a step takes more than this many operations, about half a
# millisecond. The minimum run of 2^usual_least_m - 1 steps would then take most of the fitting
# time, so least_m() allows a shorter one. In a simulation study, which has thousands of fits, a
# model counts as expensive whatever a step costs.
expensive_step <- 1.5e6

has_costly_step <- function(model, settings, times = 1) {
  !model$abilities$calls_r &
    (step_cost(settings, model) > times * expensive_step | (times <= 1 & is_replicate(settings)))
}

is_replicate <- function(settings) isTRUE(settings[["replicate"]])

# The default limit on the work in a run, about a minute on one core. It is counted in operations
# rather than seconds, so that a seed gives the same fit on any machine.
operations_budget <- 2e11

default_tolerance <- 0.01

# With this many chains, the Monte Carlo standard error is itself estimated to within about 18%.
default_chains <- 16

# The limit on the number of steps is kept within this range, whatever the budget in operations.
step_budget_range <- c(2^10, 2^22)

# Each fit in a simulation study gets this fraction of `operations_budget`, so that one hard
# replicate cannot take as long as the whole study.
replicate_budget <- 1 / 10

# Returns the most steps that a run may take to meet `tolerance`, after `spent` steps of warm-up.
max_run_steps <- function(settings, model, gradients = 1, spent = 0) {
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
  min(step_budget_range[2], max(affordable - spent, step_budget_range[1]))
}

# Returns the largest m for which a run of 2^m - 1 steps is within the computing budget.
affordable_log2_steps <- function(settings, model, gradients = 1) {
  floor(log2(max_run_steps(settings, model, gradients) + 1))
}
