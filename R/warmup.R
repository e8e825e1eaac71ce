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
    retried = 0, # the share of the last window's trajectories that were tried again
    spread = 1, # the largest sd of a leading coordinate
    stages = 0, steps = 0, # taken so far
    run = NULL, # the counts of the last window, such as its `acceptance`
    trace = NULL, # its draws, under the present metric: see warmup-trace.R
    agree = FALSE, change = 0, # of the chains in the last window, and of the metric after it
    has_edge = FALSE, # whether a run has left the support, which rules out control variates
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

# Doubles the window until the chains agree and the metric has settled, or `longest` is reached.
warm_up <- function(warm, settings, longest) {
  if (suits_independent(warm, settings)) warm$proposal <- "independent"
  # Weighted proposals need no time to mix, only enough draws.
  brief <- !takes_steps(warm) && is_expensive(warm$model, settings)
  window <- if (brief) max(8, 192 %/% settings$chains) else max(32, 512 %/% settings$chains)
  if (brief) warm$misfit <- rep(0.02, warm$model$dim)
  warm <- settle_step(warm, settings)
  warm <- if (is.null(settings$warmup)) {
    adapt_until_settled(warm, settings, window, longest)
  } else {
    adapt_for_given_steps(warm, settings, window)
  }
  try_independent(finish_warm_up(warm, settings), settings)
}

adapt_until_settled <- function(warm, settings, window, longest) {
  for (round in seq_len(32)) {
    warm <- adapt_window(warm, settings, window)
    if (is_incurable(warm, settings, window)) {
      return(replace(warm, "cuts", most_cuts))
    }
    map <- if (is.null(warm$metric$flow)) "linear" else "flow"
    # Weights make up for a rough flow, at less cost to a frugal fit than a second window.
    windows <- if (is_frugal(settings) && !takes_steps(warm)) 1 else 2
    settled <- warm$agree &&
      (warm$change < settled_change[[map]] || (map == "flow" && round >= windows))
    # A gradient may be dear, and a posterior that will not settle takes the most leapfrogs.
    longest <- min(longest, 2^(longest_m(warm, settings) - 3))
    if (settled || 2 * window > longest) break
    window <- 2 * window
  }
  warm
}

adapt_for_given_steps <- function(warm, settings, window) {
  longest <- settings$warmup %/% 3
  window <- min(window, longest)
  while (window <= longest) {
    warm <- adapt_window(warm, settings, window)
    window <- 2 * window
  }
  warm_stage(warm, settings, max(settings$warmup - warm$steps, 16))
}

# This follows a run that was far too short, since a longer window sees more of the tails.
warm_up_again <- function(warm, settings, window) {
  if (warm$proposal == "mixture") {
    return(adapt_mixture(warm, settings, min(2^15, max(2^13, window * settings$chains))))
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

# Short stages until the step has settled. A much longer one than the last must be tried too, since
# acceptance can fall far faster than it does for a normal; and none returns to one that was too
# long.
settle_step <- function(warm, settings) {
  too_long <- Inf
  for (attempt in seq_len(40 * takes_steps(warm))) {
    tried <- tuned_motion(warm, settings)$step
    warm <- warm_stage(warm, settings, max(4, 64 %/% settings$chains), trace = FALSE)
    if (warm$step < tried / 1.3 && attempt <= 3) too_long <- tried
    warm$step <- min(warm$step, too_long / 1.6)
    change <- tuned_motion(warm, settings)$step / tried
    if (change > 1 / 1.6 && change < 1.25) break
  }
  warm
}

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
  untried <- tuned_motion(warm, settings)$step > 1.25 * motion$step
  if (warm$change > 0.1 || gives_up || untried) settle_step(warm, settings) else warm
}

# Weighted proposals that every chain often accepts have nothing to disagree about. Otherwise the
# window must have had room for enough independent `draws` to judge by.
window_agrees <- function(warm, settings, draws) {
  if (!takes_steps(warm) && min(warm$run$acceptance) > 0.3) {
    return(TRUE)
  }
  # Among hundreds of coordinates, a few have a high R-hat by chance.
  rhat <- split_rhat(unpooled_draws(warm$trace$states, settings$chains))
  draws >= 16 && isTRUE(mean(rhat > 1.15) < 0.01 && max(rhat) < 1.3)
}

# A chain that started up a wall can reject every move for a very long time, and so can one in a
# narrow mode. Shorter steps let the first down, and leave the second where it is. Their draws would
# mislead the preconditioner, so others' stand in for them there.
free_stuck_chains <- function(warm, settings) {
  stuck <- warm$run$acceptance < mean(warm$run$acceptance) / 10
  if (!any(stuck) || !takes_steps(warm)) {
    return(warm)
  }
  rows <- matrix(seq_len(nrow(warm$trace$states)), ncol = length(stuck))
  rows[, stuck] <- rows[, rep_len(which(!stuck), sum(stuck))]
  warm$trace <- lapply(warm$trace, function(values) values[c(rows), , drop = FALSE])
  apart <- replace(warm, "state", list(warm$state[, stuck, drop = FALSE]))
  for (step in warm$step / 4^c(1:6, 3:1)) {
    apart <- warm_stage(
      replace(apart, "step", step), replace(settings, "momentum", FALSE), 8, FALSE
    )
  }
  warm$state[, stuck] <- apart$state
  replace(warm, "stages", apart$stages)
}

# The metric is frozen now, so the last window's draws suit the control variates and the grid.
finish_warm_up <- function(warm, settings) {
  controlled <- settings$control_variates && !warm$has_edge && !leaves_support(warm$run)
  trace <- with_effects(settle_trace(warm$trace, warm$model, warm$metric), warm$model, warm$metric)
  warm$controls <- if (controlled) fit_controls(trace, warm$model, warm$metric)
  warm$grid <- fit_grid(trace, warm$model, controlled)
  warm$misfit <- colMeans((trace[[1]]$gradient - trace[[1]]$states)^2)
  if (!takes_steps(warm)) warm["least_stretch"] <- list(reaching_stretch(warm$model, warm$metric))
  warm[c("run", "trace")] <- list(NULL)
  warm
}
