# How long a default run is. After each period of the driver, next_action() chooses what follows:
#
# | Action | When | What happens |
# | --- | --- | --- |
# | "stop" | The run is precise enough, or going on would not help | The fit is returned |
# | "restart" | Its draws cannot be used, or a mixture may do far better | It counts as warm-up |
# | "retune" | It is far too short, perhaps from a poor warm-up | Warm-up resumes, then "extend" |
# | "extend" | Otherwise | Another period is added |
#
# sample-periods.R has the length of each period.
sample_to_tolerance <- function(warm, settings) {
  # A long run would only confirm a flaw that warm-up has shown.
  m <- if (shows_flaw(warm)) least_m(warm, settings) else first_m(warm, settings)
  run <- start_run(warm, settings, m)
  repeat {
    outlook <- run_outlook(run)
    run <- switch(next_action(run, outlook),
      stop = return(run$fit),
      restart = restart_run(run, outlook),
      retune = extend_run(run, outlook, retunes = TRUE),
      extend = extend_run(run, outlook, retunes = FALSE)
    )
  }
}

# Returns the steps that the tolerance seems to need in all, and the most that the budget allows.
run_outlook <- function(run) {
  warm <- run$warm
  gradients <- step_gradients(warm, run$settings)
  list(
    needed = steps_needed(run$fit, warm$model),
    allowed = most_steps(run$settings, warm$model, gradients, warm$steps)
  )
}

next_action <- function(run, outlook) {
  fit <- run$fit
  is_precise <- outlook$needed <= fit$steps
  is_unusable <- needs_other_steps(fit, run$warm) || (!is_precise && reached_boundary(fit))
  if (!is.null(fit$flaw) || (!is_unusable && (is_precise || is_hopeless(run, outlook)))) {
    "stop"
  } else if (is_unusable || is_biased(fit) || suits_mixture(run$warm, run$settings, outlook)) {
    "restart"
  } else if (outlook$needed >= far_too_short * fit$steps && can_retune(fit, run$warm)) {
    "retune"
  } else {
    "extend"
  }
}

is_hopeless <- function(run, outlook) {
  diverges(run$fit) || misses_modes(run$fit) || is_out_of_budget(run, outlook)
}

# A run that needs this many times its steps may rest on a poor warm-up.
far_too_short <- 8

# A run stops once it has `spent` this fraction of its budget. It stops early if it needs this
# `multiple` of the budget, since what it needs is known only to a factor of two. Even that is known
# only after a second period, and once it has `tried` this fraction of the budget.
budget_limits <- c(spent = 0.9, multiple = 2, tried = 1 / 16)

is_out_of_budget <- function(run, outlook) {
  limits <- budget_limits * outlook$allowed
  steps <- run$fit$steps
  gives_up <- is.null(run$settings$max_m) && outlook$needed > limits[["multiple"]] &&
    length(run$fit$periods) > 1 && steps >= limits[["tried"]]
  steps > limits[["spent"]] || gives_up
}

suits_mixture <- function(warm, settings, outlook) {
  outlook$needed > long_run && may_have_shoulder(warm, settings)
}

# A period takes this fraction of what is left of the progress bar.
progress_fractions <- c(first = 0.2, later = 0.6)

# Returns a run: the `fit` of its first period, with its `warm` state and `settings`.
start_run <- function(warm, settings, m) {
  m <- min(max(m, least_m(warm, settings)), longest_m(warm, settings))
  fraction <- progress_fractions[[if (settings$first_stream == 0) "first" else "later"]]
  c(sample_period(warm, settings, 2^m - 1, fraction), list(settings = settings))
}

# The step of a biased run is halved, so the next run is longer by a factor in this range.
growth_after_bias <- c(2, 8)

restart_run <- function(run, outlook) {
  fit <- run$fit
  settings <- run$settings
  settings$first_stream <- settings$first_stream + length(fit$periods)
  growth <- min(max(outlook$needed / fit$steps, growth_after_bias[1]), growth_after_bias[2])
  steps <- fit$steps * if (is_biased(fit)) growth else 1
  m <- min(round(log2(steps)), longest_m(run$warm, settings))
  warm <- continue_warm(run$warm, fit, settings, m)
  if (suits_mixture(warm, settings, outlook)) {
    warm <- cover_shoulder(warm, settings)
    if (warm$proposal == "mixture") m <- first_m(warm, settings)
  }
  start_run(warm, settings, m)
}

extend_run <- function(run, outlook, retunes) {
  settings <- run$settings
  m <- next_m(run$fit, run$warm, settings, outlook)
  if (retunes) {
    run$warm$state <- run$fit$position$state
    run$warm <- warm_up_again(run$warm, settings, resumed_window(m, "retune"))
    tuned <- new_fit(ready_to_sample(run$warm, settings, 2^m - 1), run$warm, settings)
    run$fit <- replace(retuned(run$fit, tuned), "warmup", run$warm$steps)
  }
  run$fit <- add_period(
    run$fit, run$warm$model, 2^m - 1, settings$threads, settings$progress,
    progress_fractions[["later"]]
  )
  run
}
