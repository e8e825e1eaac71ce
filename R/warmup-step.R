# With step size h, a tuned MALA step proposes z - h g + sqrt(h (2 - h)) e, where z is the state, g
# is the gradient of the negative log density and e is standard normal. For a standard normal
# target, this rotates the position and momentum through the angle acos(1 - h), and so does a tuned
# leapfrog step. In this file, the length of a step or a trajectory is its angle of rotation.

# The target acceptance rate is far above MALA's usual 0.574, because each rejection loses some of
# the variance reduction from CUD (quasi-Monte Carlo) noise.
target_acceptance <- 0.85

# The step size is capped below 1. For a standard normal target, h = 1 gives independent draws. But
# that proposal ignores the current point, so the chain gets stuck if the target has heavy tails.
largest_step <- 0.8

# At this step size or above, a single MALA step moves far enough that momentum would gain nothing.
sufficient_mala_step <- 0.6

# A failed trajectory is retried with leapfrog steps 3 and then 9 times shorter (delayed rejection):
# see src/kernel/retry.h.
most_retries <- 2

most_leapfrogs <- 32

# A leapfrog trajectory aims for a length of `angle` * min(s, `spread`) radians, where s is the
# largest sd of a preconditioned coordinate. `angle` is a little under pi / 2, which is a quarter of
# an oscillation on a standard normal target.
trajectory_angle <- c(angle = 1.5, spread = 1.3)

# The number of leapfrog steps is ceiling(trajectory length / step length - leapfrog_rounding), so
# 3.2 becomes 3 and 3.4 becomes 4. After rounding down, the step size grows to compensate, by at
# most the factor `converged_step_ratio[2]`.
leapfrog_rounding <- 0.3

# Returns the kernel's tuning parameters: step size, number of leapfrog steps and momentum
# persistence. On a standard normal target, a quarter of a Hamiltonian orbit gives an independent
# draw, so the leapfrog steps together cover a little under that. Momentum persists if some
# coordinate still has a larger posterior sd than the rest.
kernel_tuning <- function(warm, settings) {
  if (warm$proposal == "mixture") {
    return(list(step = 1, leapfrogs = 1, mixture = mixture_spec(warm$mixture)))
  }
  if (warm$proposal == "independent") {
    return(independence_tuning(warm))
  }
  given <- settings$kernel$leapfrogs
  retries <- if (has_potential(warm$model)) most_retries else 0
  if (!settings$momentum || (is.null(given) && warm$step >= sufficient_mala_step)) {
    return(list(step = warm$step, leapfrogs = 1, persistence = 0, retries = retries))
  }
  turn <- trajectory_angle[["angle"]] * min(warm$spread, trajectory_angle[["spread"]])
  turn <- min(turn, warm$reach)
  angle <- acos(1 - warm$step)
  leapfrogs <- given %||% min(max(ceiling(turn / angle - leapfrog_rounding), 2), most_leapfrogs)
  list(
    step = min(
      converged_step_ratio[2] * warm$step, warm$step_limit, 1 - cos(min(turn / leapfrogs, pi / 2))
    ),
    leapfrogs = leapfrogs, retries = retries,
    persistence = 1 - 1 / warm$spread
  )
}

# Constants for estimating the cost of delayed rejection, which retries a failed trajectory with
# shorter steps. A SIMD block advances 8 `chains` together, so all of them wait while one retries. A
# retry takes about as long as 4 ordinary `trajectories`. The estimate assumes at `most` 3 retries
# in one step of a block.
retry_cost <- c(chains = 8, trajectories = 4, most = 3)

# Returns the expected number of gradient evaluations per step, including the cost of retrying
# failed trajectories with shorter steps (delayed rejection).
gradients_per_step <- function(warm, settings) {
  retries <- min(retry_cost[["chains"]] * warm$retried, retry_cost[["most"]])
  kernel_tuning(warm, settings)$leapfrogs * (1 + retry_cost[["trajectories"]] * retries)
}

max_log2_run_length <- function(warm, settings) {
  affordable_log2_steps(settings, warm$model, gradients_per_step(warm, settings))
}

# Returns the Metropolis-adjusted kernel for the current proposal and tuning parameters (`motion`).
metropolis_adjusted_kernel <- function(warm, motion) {
  switch(warm$proposal,
    independent = independence_kernel(), mixture = mixture_kernel(),
    if (motion$leapfrogs > 1) kernel_underdamped() else kernel_mala()
  )
}

# Returns roughly one minus the lag-one autocorrelation of the kernel on a standard normal target.
mixing_rate <- function(motion) {
  if (!is.null(motion$stretch %||% motion$mixture)) {
    return(largest_step)
  }
  step <- min(motion$step, 1)
  if (motion$leapfrogs == 1) {
    return(step)
  }
  min(1 - cos(min(motion$leapfrogs * acos(1 - step), pi / 2)), largest_step)
}

# If the support has a boundary, tuning aims for this proportion of proposals to cross it. The
# target is high because long moves are worth their rejections: doubling a move's length about
# doubles the probability of crossing, but makes mixing four times faster.
target_outside_support <- 0.4

# Updates the step size and the maximum trajectory length (`reach`) after a run. `reach` is tuned
# from the proportion of proposals outside the support, because shorter leapfrog steps would not
# keep a trajectory inside. The step size is tuned from the acceptance rate of the other proposals.
adapt_step_length <- function(warm, motion, run, steps) {
  outside <- min(mean(run$outside) / steps, 0.999)
  turned <- motion$leapfrogs * acos(1 - motion$step)
  warm$reach <- if (outside > 0) turned * log1p(-target_outside_support) / log1p(-outside) else Inf
  step <- next_step_size(motion, mean(run$acceptance) / (1 - outside))
  replace(warm, "step", min(step, warm$step_limit, 1 - cos(min(warm$reach, pi))))
}

# One measurement of the acceptance rate increases the step size by at most this factor.
largest_step_change <- 4

# Returns the step size h that should give the target acceptance rate. For some constant c, the rate
# is about 2 Phi(-c h^1.5) for MALA, and 2 Phi(-c h) with momentum.
next_step_size <- function(motion, acceptance) {
  acceptance <- min(max(acceptance, 1e-12), 1 - 1e-6)
  ratio <- stats::qnorm(target_acceptance / 2) / stats::qnorm(acceptance / 2)
  power <- if (motion$leapfrogs > 1) 1 else 2 / 3
  min(motion$step * min(ratio^power, largest_step_change), largest_step)
}

# The step size is reduced because of divergences at most this many times. Divergences that survive
# both delayed rejection and two reductions indicate a funnel, which no step size can fix.
most_step_cuts <- 2

can_reduce_step_size <- function(warm) warm$cuts < most_step_cuts

# Each cut after divergent transitions divides the step size by this.
step_cut_factor <- 3

# An adaptation window indicates a funnel-shaped posterior if its proportion of divergent proposals
# exceeds `times` * `max_divergent_fraction`. The element `steps` is the shortest window that
# counts.
funnel_thresholds <- c(steps = 128, times = 100)

# Returns whether the last window indicates a funnel that no step size can fix: it diverged far too
# often, even with the maximum number of leapfrog steps.
has_incurable_divergences <- function(warm, settings, steps) {
  steps >= funnel_thresholds[["steps"]] &&
    kernel_tuning(warm, settings)$leapfrogs >= most_leapfrogs &&
    count_divergences(warm$run) / (steps * settings$chains) >
      funnel_thresholds[["times"]] * max_divergent_fraction
}

# Lowers the cap on the step size after a run diverged at the step size `diverging`.
cap_step_after_divergence <- function(warm, diverging) {
  warm[c("step_limit", "cuts")] <- list(diverging / step_cut_factor, warm$cuts + 1)
  warm$step <- min(warm$step, warm$step_limit)
  warm
}

# If more than this proportion of trajectories are retried, a smaller step size is cheaper. One
# retry holds up 8 chains for about 4 trajectories each (see `retry_cost`). So at this proportion,
# retries add 8 * 4 * 1.5%, or about 50%, to the run time.
most_retried_fraction <- 0.015

# Caps the step size after a window in which too many trajectories were retried. No such cap is set
# while the chains still disagree, because a better preconditioner may yet make the retries
# unnecessary.
cap_step_after_retries <- function(warm, motion) {
  excess <- warm$retried / most_retried_fraction
  # The proportion of trajectories retried grows roughly as the square of the step size.
  limit <- if (warm$agree && sum(warm$run$retried) >= min_divergences) {
    motion$step / min(sqrt(excess), largest_step_change)
  }
  warm$step_limit <- min(limit, largest_step / step_cut_factor^warm$cuts)
  replace(warm, "step", min(warm$step, warm$step_limit))
}
