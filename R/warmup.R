# Warm-up runs the tuned MALA or underdamped kernel on pseudo-random numbers. Without a potential,
# MALA's test uses the trapezoid rule.

new_warm <- function(model, state, metric = NULL, modes = NULL) {
  list(
    model = model, # as it is sampled, with whatever can be integrated out
    state = state, noise = NULL, # where the chains stand
    metric = metric,
    step = largest_step, # the longest that is accepted often enough
    step_limit = largest_step, cuts = 0, # see cut_step()
    reach = Inf, # the largest angle that a move may turn: see steer()
    caution = 1, # a factor on an unadjusted kernel's step, cut after a divergence or a bias
    retried = 0, # the proportion of the last window's trajectories that were tried again
    spread = 1, # the largest sd of a leading coordinate
    stages = 0, steps = 0, # taken so far
    run = NULL, # the counts of the last window, such as its `acceptance`
    trace = NULL, # its draws, under the present metric: see warmup-trace.R
    agree = FALSE, change = 0, # of the chains in the last window, and of the metric after it
    has_boundary = FALSE, # whether a run has left the support, which rules out control variates
    controls = NULL, grid = NULL,
    modes = modes, # NULL, or the table of several
    proposal = "langevin", # or the weighted kernel that is in use: "independent" or "mixture"
    mixture = NULL, # the components of the last
    tried_mixture = FALSE, # see cover_shoulder()
    least_stretch = NULL, # of the independence kernel: see reaching_stretch()
    misfit = NULL # after warm-up, how far each coordinate's gradient is from a standard normal's
  )
}

takes_steps <- function(warm) warm$proposal == "langevin"

# A metric has settled once it changes by less than this, on the log scale. A flow needs more draws
# than a linear map, and never stops changing where it cannot follow, so two windows settle it too.
settled_change <- c(linear = 0.4, flow = 0.25)

# The first window has this many draws over all chains, and at least this many steps. Weighted
# proposals need no time to mix, so with an expensive gradient their window is brief.
first_windows <- list(usual = c(draws = 512, steps = 32), brief = c(draws = 192, steps = 8))

# Returns the steps that each chain takes for a `size` such as those.
steps_for <- function(size, settings) max(size[["steps"]], size[["draws"]] %/% settings$chains)

# A brief warm-up assumes this small misfit of the flow, which it cannot measure in time.
assumed_misfit <- 0.02

# Doubles the window until the chains agree and the metric has settled, or `longest` is reached.
warm_up <- function(warm, settings, longest) {
  if (suits_independent(warm, settings)) warm$proposal <- "independent"
  # Weighted proposals need no time to mix, only enough draws.
  brief <- !takes_steps(warm) && is_expensive(warm$model, settings)
  window <- steps_for(first_windows[[if (brief) "brief" else "usual"]], settings)
  if (brief) warm$misfit <- rep(assumed_misfit, warm$model$dim)
  warm <- settle_step(warm, settings)
  warm <- if (is.null(settings$warmup)) {
    adapt_until_settled(warm, settings, window, longest)
  } else {
    adapt_for_given_steps(warm, settings, window)
  }
  try_independent(finish_warm_up(warm, settings), settings)
}

# The windows double, so the budget ends warm-up long before it has this many.
most_windows <- 32

# Warm-up takes at most this fraction of the steps of the run that follows it.
warmup_fraction <- 1 / 8

adapt_until_settled <- function(warm, settings, window, longest) {
  for (round in seq_len(most_windows)) {
    warm <- adapt_window(warm, settings, window)
    if (is_incurable(warm, settings, window)) {
      return(replace(warm, "cuts", most_cuts))
    }
    map <- if (is.null(warm$metric$flow)) "linear" else "flow"
    # Weights make up for a rough flow, at less cost to a replicate than a second window.
    windows <- if (is_replicate(settings) && !takes_steps(warm)) 1 else 2
    settled <- warm$agree &&
      (warm$change < settled_change[[map]] || (map == "flow" && round >= windows))
    # A gradient may be expensive, and a posterior that will not settle takes the most leapfrogs.
    longest <- min(longest, warmup_fraction * 2^longest_m(warm, settings))
    if (settled || 2 * window > longest) break
    window <- 2 * window
  }
  warm
}

# With a given `warmup`, no window is longer than one part in this many. The last stage, whose draws
# the control variates are fitted to, has at least the second number of steps.
given_warmup <- c(parts = 3, last_stage = 16)

adapt_for_given_steps <- function(warm, settings, window) {
  longest <- settings$warmup %/% given_warmup[["parts"]]
  window <- min(window, longest)
  while (window <= longest) {
    warm <- adapt_window(warm, settings, window)
    window <- 2 * window
  }
  warm_stage(warm, settings, max(settings$warmup - warm$steps, given_warmup[["last_stage"]]))
}

# This follows a run that was far too short, since a longer window sees more of the tails.
warm_up_again <- function(warm, settings, window) {
  if (warm$proposal == "mixture") {
    draws <- max(mixture_draws[["refit"]], window * settings$chains)
    return(adapt_mixture(warm, settings, min(mixture_draws[["most"]], draws)))
  }
  finish_warm_up(adapt_window(warm, settings, window), settings)
}

warm_stage <- function(warm, settings, steps, trace = TRUE) {
  warm$stages <- warm$stages + 1
  warm$steps <- warm$steps + steps
  motion <- tuned_motion(warm, settings)
  # While the step is being found, most trajectories may fail.
  if (!trace) motion$retries <- 0
  kernel <- moving_kernel(warm, motion)
  sampler <- new_sampler(
    warm$model, kernel, steps, settings$threads, motion, warm$metric, settings$progress
  )
  sampler$kernel$gradient_only <- !has_potential(warm$model)
  period <- new_period(driver_iid(), steps, settings$seed, streams$warmup - warm$stages)
  keep <- if (trace) traced_steps(steps, warm$state, traced_variables(warm$model))
  wants <- c("states_only", if (trace) "trace")
  run <- run_chains(sampler, period, warm["state"], keep, wants = wants, stage = "Warm-up")
  warm$state <- run$state
  if (takes_steps(warm)) warm <- steer(warm, motion, run, steps)
  if (trace) {
    warm$run <- run[c("acceptance", "outside", "retried", "divergent")]
    warm$retried <- mean(run$retried) / steps
    warm$trace <- run_trace(run)
  }
  warm
}

# A stage that only tunes the step size has this many draws and steps, and there are at most so
# many.
step_stage <- c(draws = 64, steps = 4, most = 40)

# The step size has settled once a stage changes it by a factor in this range.
settled_step <- c(1 / 1.6, 1.25)

# If one of the first `stages` cuts the step size by this `factor`, that size was too long.
clear_cut <- c(factor = 1.3, stages = 3)

# Short stages until the step has settled. A much longer one than the last must be tried too, since
# acceptance can fall far faster than it does for a normal; and none returns to one that was too
# long.
settle_step <- function(warm, settings) {
  too_long <- Inf
  for (attempt in seq_len(step_stage[["most"]] * takes_steps(warm))) {
    tried <- tuned_motion(warm, settings)$step
    warm <- warm_stage(warm, settings, steps_for(step_stage, settings), trace = FALSE)
    if (warm$step < tried / clear_cut[["factor"]] && attempt <= clear_cut[["stages"]]) {
      too_long <- tried
    }
    warm$step <- min(warm$step, too_long * settled_step[1])
    change <- tuned_motion(warm, settings)$step / tried
    if (change > settled_step[1] && change < settled_step[2]) break
  }
  warm
}

# After a larger change of the metric than this, on the log scale, the step size is tuned again.
retuning_change <- 0.1

adapt_window <- function(warm, settings, steps) {
  motion <- tuned_motion(warm, settings)
  warm <- free_stuck_chains(warm_stage(warm, settings, steps), settings)
  warm$agree <- window_agrees(warm, settings, steps * mixing_rate(motion))
  # Langevin steps take over if the flow is of too little help, or there is none.
  gives_up <- warm$proposal == "independent" && !is.null(warm$metric$flow) &&
    warm$stages > 2 && mean(warm$run$acceptance) < least_acceptance(warm$model)
  if (gives_up) warm$proposal <- "langevin"
  warm$agree <- warm$agree && !gives_up
  if (!is.null(warm$metric)) {
    update <- update_metric(
      warm$model, warm$metric, warm$trace, t(warm$state), leaves_support(warm$run)
    )
    warm$metric <- update$metric
    warm$state <- t(update$chains)
    warm$trace$states <- update$states
    warm[c("spread", "change")] <- update[c("spread", "change")]
  }
  warm <- limit_retries(warm, motion)
  untried <- tuned_motion(warm, settings)$step > settled_step[2] * motion$step
  if (warm$change > retuning_change || gives_up || untried) settle_step(warm, settings) else warm
}

# Weighted proposals agree if every chain accepts this fraction of them.
agreeing_acceptance <- 0.3

# Langevin chains agree if they have so many independent `draws` each, and no R-hat is above
# `worst`. Among hundreds of coordinates a few are `high` by accident, so that `fraction` may be.
agreeing_rhat <- c(draws = 16, worst = 1.3, high = 1.15, fraction = 0.01)

# Weighted proposals that every chain often accepts have nothing to disagree about. Otherwise the
# window must have had room for enough independent `draws` to judge by.
window_agrees <- function(warm, settings, draws) {
  if (!takes_steps(warm) && min(warm$run$acceptance) > agreeing_acceptance) {
    return(TRUE)
  }
  rhat <- split_rhat(unpooled_draws(warm$trace$states, settings$chains))
  draws >= agreeing_rhat[["draws"]] && isTRUE(
    mean(rhat > agreeing_rhat[["high"]]) < agreeing_rhat[["fraction"]] &&
      max(rhat) < agreeing_rhat[["worst"]]
  )
}

# A chain is stuck if it accepts this many times less often than the average.
stuck_ratio <- 10

# A stuck chain takes `freeing_steps` at each of these fractions of the step size, down and up
# again.
freeing_fractions <- 4^-c(1:6, 3:1)
freeing_steps <- 8

# A chain that started in a steep region can reject every move for a very long time, and so can one
# in a narrow mode. Shorter steps let the first down, and leave the second where it is. Their draws
# would mislead the preconditioner, so others' stand in for them there.
free_stuck_chains <- function(warm, settings) {
  stuck <- warm$run$acceptance < mean(warm$run$acceptance) / stuck_ratio
  if (!any(stuck) || !takes_steps(warm)) {
    return(warm)
  }
  rows <- matrix(seq_len(nrow(warm$trace$states)), ncol = length(stuck))
  rows[, stuck] <- rows[, rep_len(which(!stuck), sum(stuck))]
  warm$trace <- lapply(warm$trace, function(values) values[c(rows), , drop = FALSE])
  apart <- replace(warm, "state", list(warm$state[, stuck, drop = FALSE]))
  for (step in warm$step * freeing_fractions) {
    apart <- warm_stage(
      replace(apart, "step", step), replace(settings, "momentum", FALSE), freeing_steps, FALSE
    )
  }
  warm$state[, stuck] <- apart$state
  replace(warm, "stages", apart$stages)
}

# The metric is frozen now, so the last window's draws suit the control variates and the grid.
finish_warm_up <- function(warm, settings) {
  controlled <- settings$control_variates && !warm$has_boundary && !leaves_support(warm$run)
  trace <- with_effects(settle_trace(warm$trace, warm$model, warm$metric), warm$model, warm$metric)
  warm$controls <- if (controlled) fit_controls(trace, warm$model, warm$metric)
  warm$grid <- fit_grid(trace, warm$model, controlled)
  warm$misfit <- colMeans((trace[[1]]$gradient - trace[[1]]$states)^2)
  if (!takes_steps(warm)) warm["least_stretch"] <- list(reaching_stretch(warm$model, warm$metric))
  warm[c("run", "trace")] <- list(NULL)
  warm
}
