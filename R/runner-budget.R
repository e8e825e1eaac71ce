# The operations in one step of all chains. `run` is a fit or its settings.
step_cost <- function(run, model, gradients = 1) {
  blocks <- if (model$abilities$calls_r) 4 * run$chains else ceiling(run$chains / 8)
  (1 + measures_bias(run$kernel)) * blocks * (gradients * (model$cost + 2000) + 100 * model$dim)
}

# A gradient is dear if a step takes this many operations, about half a millisecond. The usual
# shortest run then takes longer than all else that a fit does. To one of thousands of fits, which
# is `frugal`, every gradient is dear.
expensive_step <- 1.5e6

is_expensive <- function(model, settings, times = 1) {
  !model$abilities$calls_r &&
    (step_cost(settings, model) > times * expensive_step || (times == 1 && is_frugal(settings)))
}

is_frugal <- function(settings) isTRUE(settings[["frugal"]])

# This is about a minute of one core. It is counted in operations, not seconds, so that a seed gives
# the same fit on any machine.
operations_budget <- 2e11

default_tolerance <- 0.01

# The longest run that `tolerance` may choose, after `spent` steps of warm-up.
most_steps <- function(settings, model, gradients = 1, spent = 0) {
  if (!is.null(settings$max_m)) {
    return(2^settings$max_m - 1)
  }
  # One hard replicate must not take as long as a whole study.
  affordable <- operations_budget / step_cost(settings, model, gradients) / 10^is_frugal(settings)
  if (isTRUE(settings$picks_length)) {
    tighter <- max(1, (default_tolerance / settings$tolerance)^2)
    allowed <- tighter * gradient_allowance(model, gradients)
    affordable <- min(affordable, allowed / (gradients * settings$chains))
  }
  min(2^22, max(affordable - spent, 2^10))
}

budget_m <- function(settings, model, gradients = 1) {
  floor(log2(most_steps(settings, model, gradients) + 1))
}
