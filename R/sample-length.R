# Samples until the estimates meet the tolerance. After each period (one pass through the driver),
# next_action() chooses one of these actions:
#
# | Action | When | What happens |
# | --- | --- | --- |
# | "stop" | The run is precise enough, or going on would not help | The fit is returned |
# | "restart" | Draws are unusable, or a mixture proposal may be better | They count as warm-up |
# | "retune" | Many more steps are needed, so tuning may be poor | Warm-up resumes, then "extend" |
# | "extend" | Otherwise | Another period is added |
#
# If "retune" changes to the independence sampler, the run starts again. sample-periods.R chooses
# the length of each period.
sample_to_tolerance <- function(warm, settings) {
  # If warm-up has already revealed a problem with the model, a long run would only confirm it.
  m <- if (warmup_shows_flaw(warm)) least_m(warm, settings) else first_log2_steps(warm, settings)
  run <- start_run(warm, settings, m)
  repeat {
    outlook <- steps_needed_and_allowed(run)
    run <- switch(next_action(run, outlook),
      stop = return(run$fit),
      restart = restart_run(run, outlook),
      retune = extend_run(run, outlook, retunes = TRUE),
      extend = extend_run(run, outlook, retunes = FALSE)
    )
  }
}

# Returns the total number of steps estimated to be `needed` to meet the tolerance, and the number
# `allowed` by the computing budget.
steps_needed_and_allowed <- function(run) {
  warm <- run$warm
  gradients <- gradients_per_step(warm, run$settings)
  list(
    needed = steps_needed(run$fit, warm$model),
    allowed = max_run_steps(run$settings, warm$model, gradients, warm$steps)
  )
}

next_action <- function(run, outlook) {
  fit <- run$fit
  is_precise <- outlook$needed <= fit$steps
  is_unusable <- needs_new_tuning(fit, run$warm) || (!is_precise && reached_boundary(fit))
  if (!is.null(fit$flaw) || (!is_unusable && (is_precise || is_futile_to_extend(run, outlook)))) {
    "stop"
  } else if (is_unusable || is_biased(fit) || should_try_mixture(run$warm, run$settings, outlook)) {
    "restart"
  } else if (outlook$needed >= retuning_shortfall * fit$steps && can_retune(fit, run$warm)) {
    "retune"
  } else {
    "extend"
  }
}

is_futile_to_extend <- function(run, outlook) {
  diverges(run$fit) || misses_modes(run$fit) || is_out_of_budget(run, outlook)
}

# Warm-up resumes if a run needs at least this many times the steps that it has taken, since poor
# tuning may be the cause.
retuning_shortfall <- 8

# A run that has not met its tolerance is given up in either of two cases:
#
# * It has used the fraction `spent` of its computing budget.
# * It is predicted to need over `multiple` times the budget. The margin allows for the error of the
#   prediction, about a factor of two. The prediction is trusted only after two periods, and once
#   the fraction `tried` of the budget has been used.
budget_limits <- c(spent = 0.9, multiple = 2, tried = 1 / 16)

is_out_of_budget <- function(run, outlook) {
  limits <- budget_limits * outlook$allowed
  steps <- run$fit$steps
  gives_up <- is.null(run$settings$max_m) && outlook$needed > limits[["multiple"]] &&
    length(run$fit$periods) > 1 && steps >= limits[["tried"]]
  steps > limits[["spent"]] || gives_up
}

# Returns whether to try a mixture proposal. It is tried if the chains are slow and the posterior
# may have a shoulder (a long, low plateau beside the mode).
should_try_mixture <- function(warm, settings, outlook) {
  outlook$needed > shoulder_trial_steps && may_need_heavy_tail_mixture(warm, settings)
}

# The fraction of the unfilled progress bar that is given to the `first` pass through the driving
# sequence, and to each `later` one.
progress_fractions <- c(first = 0.2, later = 0.6)

# Starts sampling with about 2^m steps. Returns the `fit` so far, the warm-up state and `settings`.
start_run <- function(warm, settings, m) {
  m <- min(max(m, least_m(warm, settings)), max_log2_run_length(warm, settings))
  fraction <- progress_fractions[[if (settings$first_stream == 0) "first" else "later"]]
  c(sample_first_period(warm, settings, 2^m - 1, fraction), list(settings = settings))
}

# A run with too much step-size bias is restarted with half the step size, and is made longer by a
# factor in this range.
growth_after_bias <- c(2, 8)

restart_run <- function(run, outlook) {
  fit <- run$fit
  settings <- run$settings
  settings$first_stream <- settings$first_stream + length(fit$periods)
  growth <- min(max(outlook$needed / fit$steps, growth_after_bias[1]), growth_after_bias[2])
  steps <- fit$steps * if (is_biased(fit)) growth else 1
  m <- min(round(log2(steps)), max_log2_run_length(run$warm, settings))
  warm <- reuse_warmup(run$warm, fit, settings, m)
  if (should_try_mixture(warm, settings, outlook)) {
    warm <- try_heavy_tail_mixture(warm, settings)
    if (warm$proposal == "mixture") m <- first_log2_steps(warm, settings)
  }
  start_run(warm, settings, m)
}

extend_run <- function(run, outlook, retunes) {
  settings <- run$settings
  m <- next_period_log2_steps(run$fit, run$warm, settings, outlook)
  if (retunes) {
    run$warm$state <- run$fit$position$state
    run$warm <- warm_up_again(run$warm, settings, resumed_warmup_steps(m, "retune"))
    trial <- try_independence_sampler(run$warm, settings, late_independence_limits$slow)
    if (trial$proposal != run$warm$proposal) {
      # The steps so far are far less precise than the new sampler's, so they count as warm-up.
      settings$first_stream <- settings$first_stream + length(run$fit$periods)
      trial$steps <- trial$steps + run$fit$steps
      return(start_run(trial, settings, first_log2_steps(trial, settings)))
    }
    tuned <- new_fit(prepare_sampler(run$warm, settings, 2^m - 1), run$warm, settings)
    run$fit <- replace(with_new_tuning(run$fit, tuned), "warmup", run$warm$steps)
  }
  run$fit <- sample_next_period(
    run$fit, run$warm$model, 2^m - 1, settings$threads, settings$progress,
    progress_fractions[["later"]]
  )
  run
}
