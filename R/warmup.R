# Warm-up runs the tuned MALA or underdamped kernel on pseudo-random numbers. If the model supplies
# only a gradient, the Metropolis test estimates the change in the potential by the trapezoid rule.

new_warmup_state <- function(model, state, metric = NULL, modes = NULL) {
  list(
    model = model, # the model as sampled, after integrating out any variables that allow it
    state = state, noise = NULL, # the chains' current states, and their last noise vectors
    metric = metric,
    step = largest_step, # the largest step size with a high enough acceptance rate
    step_limit = largest_step, cuts = 0, # the step size's cap; how often divergences lowered it
    reach = Inf, # the largest angle through which a trajectory may rotate: see adapt_step_length()
    caution = 1, # multiplies an unadjusted kernel's step size; reduced after divergence or bias
    retried = 0, # the proportion of the last window's trajectories retried with shorter steps
    spread = 1, # the largest preconditioned sd among the coordinates before the random effects
    stages = 0, steps = 0, # the numbers of warm-up stages and steps taken so far
    run = NULL, # the last window's diagnostics for each chain, such as `acceptance`
    trace = NULL, # the last window's draws, under the current metric: see warmup-trace.R
    agree = FALSE, change = 0, # whether the chains agreed, and how much the metric last changed
    has_boundary = FALSE, # whether a run has left the support, which rules out control variates
    controls = NULL, grid = NULL,
    modes = modes, # the table of posterior modes if there are several, or NULL
    proposal = "langevin", # or an importance-weighted sampler: "independent" or "mixture"
    mixture = NULL, # the components of the mixture proposal
    tried_mixture = FALSE, # whether try_heavy_tail_mixture() has tried a mixture proposal
    least_stretch = NULL, # the independence sampler's minimum tail stretch: see min_tail_stretch()
    misfit = NULL # after warm-up, how far each coordinate's gradient is from a standard normal's
  )
}

uses_langevin <- function(warm) warm$proposal == "langevin"

# The metric (the preconditioner and any normalising flow) has converged once an update changes it
# by less than this, on the log scale. A flow may never meet its tolerance, because it needs more
# draws than a linear map and keeps changing where it cannot fit the posterior. So a flow is
# accepted after two adaptation windows, however much it changed.
metric_change_tolerance <- c(linear = 0.4, flow = 0.25)

# The size of the first adaptation window: its total `draws` over all chains, and its minimum
# `steps` per chain. The importance-weighted samplers need no time to mix, so they use the `brief`
# window if the gradient is expensive.
first_windows <- list(usual = c(draws = 512, steps = 32), brief = c(draws = 192, steps = 8))

# Returns the steps per chain that give `size[["draws"]]` draws over all chains, but no fewer than
# `size[["steps"]]`.
stage_length <- function(size, settings) max(size[["steps"]], size[["draws"]] %/% settings$chains)

# If gradients are expensive, warm-up may be too short to measure `warm$misfit`, each coordinate's
# departure from a standard normal after preconditioning. This small value is then assumed.
assumed_misfit <- 0.02

# Runs warm-up, doubling the adaptation window until the chains agree and the metric has converged,
# or until the window would exceed `longest` steps.
warm_up <- function(warm, settings, longest) {
  if (starts_with_independence_sampler(warm, settings)) warm$proposal <- "independent"
  # The independence sampler needs no time to mix, only enough draws, so its window can be short.
  brief <- !uses_langevin(warm) && has_costly_step(warm$model, settings)
  window <- stage_length(first_windows[[if (brief) "brief" else "usual"]], settings)
  if (brief) warm$misfit <- rep(assumed_misfit, warm$model$dim)
  warm <- tune_step_size(warm, settings)
  warm <- if (is.null(settings$warmup)) {
    adapt_until_settled(warm, settings, window, longest)
  } else {
    adapt_for_given_steps(warm, settings, window)
  }
  try_independence_sampler(finish_warm_up(warm, settings), settings)
}

# This caps the number of adaptation windows. They double in length, so the computing budget ends
# warm-up long before the cap is reached.
most_windows <- 32

# Warm-up takes at most this fraction of the steps of the run that follows it.
warmup_fraction <- 1 / 8

adapt_until_settled <- function(warm, settings, window, longest) {
  for (round in seq_len(most_windows)) {
    proposal <- warm$proposal
    warm <- adapt_window(warm, settings, window)
    if (warm$proposal != proposal) {
      # A flow that was fitted to the independence sampler's few distinct draws is poor, and would
      # hold the step size down, so Langevin steps start their windows afresh.
      window <- stage_length(first_windows$usual, settings)
      return(adapt_until_settled(warm, settings, window, longest))
    }
    if (has_incurable_divergences(warm, settings, window)) {
      return(replace(warm, "cuts", most_step_cuts))
    }
    map <- if (is.null(warm$metric$flow)) "linear" else "flow"
    # A normalising flow counts as converged after this many adaptation windows. A replicate of a
    # simulation study needs only one if it uses importance weights. The weights correct for a
    # poorly fitted flow, at less cost than a second window.
    windows <- if (is_replicate(settings) && !uses_langevin(warm)) 1 else 2
    settled <- warm$agree &&
      (warm$change < metric_change_tolerance[[map]] || (map == "flow" && round >= windows))
    # The computing budget limits the length of a window. The limit is recomputed each time, because
    # tuning changes the number of gradients per step. If adaptation fails to converge, steps need
    # many gradients, and the original limit could make warm-up very slow.
    longest <- min(longest, warmup_fraction * 2^max_log2_run_length(warm, settings))
    if (settled || 2 * window > longest) break
    window <- 2 * window
  }
  warm
}

# If the user sets `warmup`, no adaptation window is longer than `warmup / parts` steps. The steps
# left after the last window give the draws for fitting the control variates, and there are at least
# `last_stage` of them.
fixed_warmup <- c(parts = 3, last_stage = 16)

adapt_for_given_steps <- function(warm, settings, window) {
  longest <- settings$warmup %/% fixed_warmup[["parts"]]
  window <- min(window, longest)
  while (window <= longest) {
    warm <- adapt_window(warm, settings, window)
    window <- 2 * window
  }
  warmup_pass(warm, settings, max(settings$warmup - warm$steps, fixed_warmup[["last_stage"]]))
}

# Resumes warm-up after a run that proved far too short, since a longer adaptation window explores
# more of the tails.
warm_up_again <- function(warm, settings, window) {
  if (warm$proposal == "mixture") {
    draws <- max(mixture_draws[["refit"]], window * settings$chains)
    return(adapt_mixture(warm, settings, min(mixture_draws[["most"]], draws)))
  }
  finish_warm_up(adapt_window(warm, settings, window), settings)
}

# Runs one "stage" of warm-up: advances the chains by `steps` steps with fixed tuning parameters,
# and then updates a Langevin kernel's step size. If `trace` is TRUE, the draws are stored.
warmup_pass <- function(warm, settings, steps, trace = TRUE) {
  warm$stages <- warm$stages + 1
  warm$steps <- warm$steps + steps
  motion <- kernel_tuning(warm, settings)
  # Stages that store no draws (`trace` is FALSE) serve to find the step size. Most trajectories may
  # fail then, so delayed rejection is turned off.
  if (!trace) motion$retries <- 0
  kernel <- metropolis_adjusted_kernel(warm, motion)
  sampler <- new_sampler(
    warm$model, kernel, steps, settings$threads, motion, warm$metric, settings$progress
  )
  sampler$kernel$gradient_only <- !has_potential(warm$model)
  period <- new_period(driver_iid(), steps, settings$seed, streams$warmup - warm$stages)
  keep <- if (trace) steps_to_store(steps, warm$state, traced_count(warm$model))
  wants <- c("states_only", if (trace) "trace")
  run <- run_chains(sampler, period, warm["state"], keep, wants = wants, stage = "Warm-up")
  warm$state <- run$state
  if (uses_langevin(warm)) warm <- adapt_step_length(warm, motion, run, steps)
  if (trace) {
    warm$run <- run[c("acceptance", "outside", "retried", "divergent")]
    warm$retried <- mean(run$retried) / steps
    warm$trace <- trace_from_run(run)
  }
  warm
}

# The size of a stage that only tunes the step size: its total `draws` over all chains, and its
# minimum `steps` per chain. `most` limits the number of such stages in succession.
tune_stage <- c(draws = 64, steps = 4, most = 40)

# The step size has converged once a tuning stage changes it by a factor within this range.
converged_step_ratio <- c(1 / 1.6, 1.25)

# If a tuning stage reduces the step size from h to less than h / `factor`, then h was too large,
# and later stages stay below it. The element `stages` is the number of initial stages in which this
# is checked.
overshoot <- c(factor = 1.3, stages = 3)

# Runs short stages until the step size converges. A large increase is tested in a further stage,
# since the acceptance rate can fall far faster than it does for a normal target. The step size
# never returns to a value that proved too large.
tune_step_size <- function(warm, settings) {
  too_long <- Inf
  for (attempt in seq_len(tune_stage[["most"]] * uses_langevin(warm))) {
    tried <- kernel_tuning(warm, settings)$step
    warm <- warmup_pass(warm, settings, stage_length(tune_stage, settings), trace = FALSE)
    if (warm$step < tried / overshoot[["factor"]] && attempt <= overshoot[["stages"]]) {
      too_long <- tried
    }
    warm$step <- min(warm$step, too_long * converged_step_ratio[1])
    change <- kernel_tuning(warm, settings)$step / tried
    if (change > converged_step_ratio[1] && change < converged_step_ratio[2]) break
  }
  warm
}

# The step size is tuned again if the metric changes by more than this, on the log scale.
retuning_change <- 0.1

adapt_window <- function(warm, settings, steps) {
  motion <- kernel_tuning(warm, settings)
  warm <- free_stuck_chains(warmup_pass(warm, settings, steps), settings)
  warm$agree <- window_chains_agree(warm, settings, steps * mixing_rate(motion))
  # A Langevin kernel replaces the independence sampler if too few proposals are accepted even with
  # the normalising flow.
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
  warm <- cap_step_after_retries(warm, motion)
  untried <- kernel_tuning(warm, settings)$step > converged_step_ratio[2] * motion$step
  if (warm$change > retuning_change || gives_up || untried) tune_step_size(warm, settings) else warm
}

# The chains of an importance-weighted sampler count as agreeing if every chain's acceptance rate is
# above this.
agreeing_acceptance <- 0.3

# Langevin chains count as agreeing if:
# * each chain's effective sample size is at least `draws`;
# * every R-hat is below `worst`;
# * the proportion of R-hats above `high` is less than `fraction`. A few are allowed because, among
#   hundreds of coordinates, some R-hats are high by accident.
agreeing_rhat <- c(draws = 16, worst = 1.3, high = 1.15, fraction = 0.01)

# Returns whether the chains agree in the last window. For an importance-weighted sampler, a high
# acceptance rate in every chain is enough. Otherwise R-hat decides, provided that `draws`, the
# effective number of draws per chain, is large enough.
window_chains_agree <- function(warm, settings, draws) {
  if (!uses_langevin(warm) && min(warm$run$acceptance) > agreeing_acceptance) {
    return(TRUE)
  }
  rhat <- split_rhat(unpooled_draws(warm$trace$states, settings$chains))
  draws >= agreeing_rhat[["draws"]] && isTRUE(
    mean(rhat > agreeing_rhat[["high"]]) < agreeing_rhat[["fraction"]] &&
      max(rhat) < agreeing_rhat[["worst"]]
  )
}

# A chain is stuck if its acceptance rate is below the average over chains divided by this.
stuck_ratio <- 10

# A stuck chain takes `stuck_chain_steps` steps at each of these fractions of the step size, which
# decrease and then increase again.
stuck_step_fractions <- 4^-c(1:6, 3:1)
stuck_chain_steps <- 8

# Runs any stuck chains with smaller step sizes. A chain can reject every move for a very long time
# if it started in a steep region or is in a narrow mode. Small steps let it leave a steep region,
# but keep it in a narrow mode. Stuck chains' draws would distort the preconditioner, so they are
# replaced in the trace by other chains' draws.
free_stuck_chains <- function(warm, settings) {
  stuck <- warm$run$acceptance < mean(warm$run$acceptance) / stuck_ratio
  if (!any(stuck) || !uses_langevin(warm)) {
    return(warm)
  }
  rows <- matrix(seq_len(nrow(warm$trace$states)), ncol = length(stuck))
  rows[, stuck] <- rows[, rep_len(which(!stuck), sum(stuck))]
  warm$trace <- lapply(warm$trace, function(values) values[c(rows), , drop = FALSE])
  apart <- replace(warm, "state", list(warm$state[, stuck, drop = FALSE]))
  for (step in warm$step * stuck_step_fractions) {
    apart <- warmup_pass(
      replace(apart, "step", step), replace(settings, "momentum", FALSE), stuck_chain_steps, FALSE
    )
  }
  warm$state[, stuck] <- apart$state
  replace(warm, "stages", apart$stages)
}

# Ends warm-up. The preconditioner is final, so the last window's draws can be used to fit the
# control variates and to place the knots at which distribution functions are estimated.
finish_warm_up <- function(warm, settings) {
  controlled <- settings$control_variates && !warm$has_boundary && !leaves_support(warm$run)
  trace <- add_effects(finalise_trace(warm$trace, warm$model, warm$metric), warm$model, warm$metric)
  warm$controls <- if (controlled) fit_control_variates(trace, warm$model, warm$metric)
  warm$grid <- fit_quantile_grid(trace, warm$model, controlled)
  warm$misfit <- colMeans((trace[[1]]$gradient - trace[[1]]$states)^2)
  if (!uses_langevin(warm)) warm["least_stretch"] <- list(min_tail_stretch(warm$model, warm$metric))
  warm[c("run", "trace")] <- list(NULL)
  warm
}
