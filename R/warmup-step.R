# A tuned step h turns a standard normal by the angle acos(1 - h), in MALA and in each leapfrog.

# Far above the usual 0.574, because each rejection costs some of the gain from CUD noise.
target_acceptance <- 0.85

# A step of 1 is perfect for a Gaussian, but forgets the current point, and so sticks in heavy
# tails.
largest_step <- 0.8

# From this step up, one MALA step turns far enough, and momentum would gain nothing.
whole_step <- 0.6

# A trajectory that fails is tried again with leapfrogs 3 and then 9 times shorter. That is
# done in src/kernel/retry.h.
most_retries <- 2

most_leapfrogs <- 32

# A trajectory aims to turn by this `angle`, a little under a quarter turn. It turns further by the
# sd of the widest coordinate, up to `spread`.
trajectory_turn <- c(angle = 1.5, spread = 1.3)

# A trajectory gets one more leapfrog only if it lacks over this fraction of one. Otherwise its
# leapfrogs are lengthened, by no more than settled_step allows.
spare_leapfrog <- 0.3

# The step, leapfrogs and persistence. Where one step cannot turn far enough, several share a
# little under a quarter turn, and the momentum persists if some coordinate is wider than the rest.
tuned_motion <- function(warm, settings) {
  if (warm$proposal == "mixture") {
    return(list(step = 1, leapfrogs = 1, mixture = mixture_spec(warm$mixture)))
  }
  if (warm$proposal == "independent") {
    return(independent_motion(warm))
  }
  given <- settings$kernel$leapfrogs
  retries <- if (has_potential(warm$model)) most_retries else 0
  if (!settings$momentum || (is.null(given) && warm$step >= whole_step)) {
    return(list(step = warm$step, leapfrogs = 1, persistence = 0, retries = retries))
  }
  turn <- trajectory_turn[["angle"]] * min(warm$spread, trajectory_turn[["spread"]])
  turn <- min(turn, warm$reach)
  angle <- acos(1 - warm$step)
  leapfrogs <- given %||% min(max(ceiling(turn / angle - spare_leapfrog), 2), most_leapfrogs)
  list(
    step = min(
      settled_step[2] * warm$step, warm$step_limit, 1 - cos(min(turn / leapfrogs, pi / 2))
    ),
    leapfrogs = leapfrogs, retries = retries,
    persistence = 1 - 1 / warm$spread
  )
}

# A retry holds up a block of so many `chains` for about so many `trajectories`. The budget allows
# for at `most` so many retries in each step of a block.
retry_cost <- c(chains = 8, trajectories = 4, most = 3)

# The gradients in a step, with those of its retries: see most_retried_fraction.
step_gradients <- function(warm, settings) {
  retries <- min(retry_cost[["chains"]] * warm$retried, retry_cost[["most"]])
  tuned_motion(warm, settings)$leapfrogs * (1 + retry_cost[["trajectories"]] * retries)
}

longest_m <- function(warm, settings) budget_m(settings, warm$model, step_gradients(warm, settings))

# The adjusted kernel that takes those settings.
moving_kernel <- function(warm, motion) {
  switch(warm$proposal,
    independent = independent_kernel(), mixture = mixture_kernel(),
    if (motion$leapfrogs > 1) kernel_underdamped() else kernel_mala()
  )
}

# The proportion of a standard normal's memory that a step erases.
mixing_rate <- function(motion) {
  if (!is.null(motion$stretch %||% motion$mixture)) {
    return(largest_step)
  }
  if (motion$leapfrogs == 1) {
    return(min(motion$step, 1))
  }
  min(1 - cos(min(motion$leapfrogs * acos(1 - motion$step), pi / 2)), largest_step)
}

# The probability of crossing an boundary of the support grows about as a move's length, and what
# the move gains as the square of that. So it pays to lose this many moves there.
target_outside <- 0.4

# Shorter leapfrogs keep no trajectory from crossing an edge. So the proportion that went `outside`
# sets how far the next may turn, and only the rest set the step.
steer <- function(warm, motion, run, steps) {
  outside <- min(mean(run$outside) / steps, 0.999)
  turned <- motion$leapfrogs * acos(1 - motion$step)
  warm$reach <- if (outside > 0) turned * log1p(-target_outside) / log1p(-outside) else Inf
  step <- next_step(motion, mean(run$acceptance) / (1 - outside))
  replace(warm, "step", min(step, warm$step_limit, 1 - cos(min(warm$reach, pi))))
}

# One measurement of the acceptance rate changes the step size by at most this factor.
largest_step_change <- 4

# A proposal is accepted with probability about 2 Phi(-c h^1.5) in MALA, and 2 Phi(-c h) with
# momentum.
next_step <- function(motion, acceptance) {
  acceptance <- min(max(acceptance, 1e-12), 1 - 1e-6)
  ratio <- stats::qnorm(target_acceptance / 2) / stats::qnorm(acceptance / 2)
  power <- if (motion$leapfrogs > 1) 1 else 2 / 3
  min(motion$step * min(ratio^power, largest_step_change), largest_step)
}

# A steep region that the retries and two cuts of the step do not cure is a funnel, which no step
# cures.
most_cuts <- 2

can_cut_step <- function(warm) warm$cuts < most_cuts

# Each cut divides the step size by this.
step_cut <- 3

# A window of so many `steps` is enough to judge by, if it diverges so many `times` as often as a
# run may.
incurable_window <- c(steps = 128, times = 100)

# Whether a window shows such a funnel, by diverging far too often even with the most leapfrogs.
is_incurable <- function(warm, settings, steps) {
  steps >= incurable_window[["steps"]] &&
    tuned_motion(warm, settings)$leapfrogs >= most_leapfrogs &&
    divergences(warm$run) / (steps * settings$chains) >
      incurable_window[["times"]] * divergent_fraction
}

cut_step <- function(warm, diverging) {
  warm[c("step_limit", "cuts")] <- list(diverging / step_cut, warm$cuts + 1)
  warm$step <- min(warm$step, warm$step_limit)
  warm
}

# One retry costs a block of 8 chains about four trajectories, so at this proportion of the
# proposals the retries add half to its time. Shorter steps are then cheaper.
most_retried_fraction <- 0.015

# Limits the step after a window in which too many were tried again. That counts only once the
# preconditioner has all but settled, since a better one may be the cure.
limit_retries <- function(warm, motion) {
  excess <- warm$retried / most_retried_fraction
  # The proportion grows about as the square of the step.
  limit <- if (warm$agree && sum(warm$run$retried) >= fewest_divergences) {
    motion$step / min(sqrt(excess), largest_step_change)
  }
  warm$step_limit <- min(limit, largest_step / step_cut^warm$cuts)
  replace(warm, "step", min(warm$step, warm$step_limit))
}
