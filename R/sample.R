# Runs warm-up and sampling, and returns the fit. `model` must already be open (laid out for C), and
# `settings` already checked.
sample_model <- function(model, settings) {
  if (!settings$adapts) {
    steps <- period_steps(settings$driver, settings[["m"]] %||% given_step_m)
    warn_if_period_is_short(settings$driver, uniform_dim(settings$kernel, model), steps)
  }
  settings$progress <- new_fit_progress_bar()
  on.exit(settings$progress$close())
  model <- choose_coordinates(model, settings)
  warm <- start_and_warm_up_chains(model, settings)
  fit <- if (settings$picks_length) {
    sample_to_tolerance(warm, settings)
  } else {
    sample_given_length(warm, settings)
  }
  with_model_as_plain_data(fit, model)
}

choose_coordinates <- function(model, settings) {
  if (!settings$precondition) {
    return(model)
  }
  reparameterise_by_pilot_runs(standardise_model(model, settings$init), settings)
}

# Stores the model in the fit as plain data, without the layout that the C code reads. The choice of
# coordinates for sampling is stored separately, in `fit$sampler$coordinates`.
with_model_as_plain_data <- function(fit, model) {
  point <- if (model$abilities$calls_r) {
    states_to_coordinates(model, fit$position$state[, 1], fit$sampler$metric)
  }
  fit$sampler["coordinates"] <- list(coordinates_of(model))
  replace(fit, "model", list(close_model(model, point)))
}

# No adaptation window of warm-up has more than 2^longest_log2_window steps.
longest_log2_window <- 12

# Samples for the number of steps that the user chose. If the run shows that the tuning was
# inadequate, it counts as warm-up and is repeated with new tuning.
sample_given_length <- function(warm, settings) {
  steps <- period_steps(settings$driver, settings[["m"]])
  repeat {
    round <- sample_first_period(warm, settings, steps, fraction = 1)
    if (!settings$adapts || !is.null(settings$warmup) ||
          !needs_new_tuning(round$fit, round$warm)) {
      return(round$fit)
    }
    settings$first_stream <- settings$first_stream + 1
    warm <- reuse_warmup(round$warm, round$fit, settings, min(log2(steps + 1), longest_log2_window))
  }
}

start_and_warm_up_chains <- function(model, settings) {
  if (!settings$adapts) {
    return(burn_in(model, settings))
  }
  # Variables are integrated out only if the user did not supply a matrix of uniforms, since such a
  # matrix has a column for every variable.
  if (settings$precondition && settings$driver$kind != "matrix") model <- integrate_out(model)
  start <- initial_metric_and_states(model, settings)
  table <- start$modes$table
  covered <- if (!is.null(table) && length(start$modes$points) > 1 && can_cover(model, settings)) {
    suppressWarnings(fit_mixture_to_modes(model, start$modes$points, table, settings))
  }
  longest <- min(2^longest_log2_window, warmup_fraction * 2^affordable_log2_steps(settings, model))
  covered %||% warm_up(new_warmup_state(model, start$state, start$metric, table), settings, longest)
}

# If control variates are used, the default burn-in has at least this many steps, because their
# coefficients are estimated from its second half.
shortest_controlled_burn_in <- 255

# Runs a burn-in in place of warm-up, since there is nothing to adapt when the user gives the step
# size. By default its length is a fraction of the main run's.
burn_in <- function(model, settings) {
  warm <- new_warmup_state(model, settings$init %||% matrix(0, model$dim, settings$chains))
  matrix_driver <- settings$driver$kind == "matrix"
  steps <- 2^(settings[["m"]] %||% given_step_m)
  usual <- if (matrix_driver) 0 else floor(warmup_fraction * steps) - 1
  warm$steps <- settings$warmup %||%
    max(usual, settings$control_variates * shortest_controlled_burn_in)
  if (warm$steps == 0) {
    return(warm)
  }
  kernel <- replace(settings$kernel, "step_size", initial_step_size(settings$kernel$step_size))
  sampler <- new_sampler(model, kernel, warm$steps, settings$threads, progress = settings$progress)
  driver <- if (has_builtin_table(settings$driver)) settings$driver else driver_iid()
  period <- new_period(driver, warm$steps, settings$seed, streams$burn_in)
  skipped <- warm$steps %/% 2
  keep <- if (settings$control_variates) skipped + steps_to_store(warm$steps - skipped, warm$state)
  run <- run_chains(
    sampler, period, warm["state"], keep, wants = "states_only", stage = "Burn-in", fraction = 0.1
  )
  warm[c("state", "noise")] <- position_after(run)
  if (settings$control_variates && !leaves_support(run)) {
    trace <- new_trace(model, pooled_draws(run$states), NULL)
    warm$controls <- fit_control_variates(add_effects(trace, model, NULL), model)
  }
  warm
}

# A kernel with no Metropolis test can diverge. It gets this many `attempts` to complete a run, and
# its step size is divided by `cut` after each attempt that diverges.
divergence_retry_rule <- c(attempts = 3, cut = 4)

# Samples the first `steps` steps after warm-up, and returns the `fit` and the warm-up state. An
# unadjusted kernel has no Metropolis test to prevent divergence, so a tuned one is rerun with a
# smaller step size if it diverges. These steps fill `fraction` of the unfilled progress bar.
sample_first_period <- function(warm, settings, steps, fraction) {
  if (!estimates_step_size_bias(settings$kernel)) {
    return(list(fit = try_period(warm, settings, steps, fraction), warm = warm))
  }
  for (attempt in seq_len(divergence_retry_rule[["attempts"]])) {
    fit <- tryCatch(try_period(warm, settings, steps, fraction), lqmc_error_divergence = identity)
    if (!inherits(fit, "error")) {
      return(list(fit = fit, warm = warm))
    }
    warm$caution <- warm$caution / divergence_retry_rule[["cut"]]
  }
  stop(fit)
}

# Returns a new fit after its first period of sampling. A divergence raises an error.
try_period <- function(warm, settings, steps, fraction) {
  fit <- new_fit(prepare_sampler(warm, settings, steps), warm, settings)
  sample_next_period(fit, warm$model, steps, settings$threads, settings$progress, fraction)
}

# After this much Langevin diffusion time (steps times step size), a chain on a standard normal
# target has a correlation of exp(-8) with its starting point.
settling_time <- 8

# Returns what sampling needs to start: the chosen `kernel`, a `sampler` from new_sampler() with the
# final tuning, the chains' `position`, and the number of `warmup` steps taken.
prepare_sampler <- function(warm, settings, steps) {
  kernel <- settings$kernel
  motion <- final_kernel_tuning(warm, settings)
  if (settings$chooses_kernel) kernel <- metropolis_adjusted_kernel(warm, motion)
  sampler <- new_sampler(
    warm$model, kernel, steps, settings$threads, motion, warm$metric, settings$progress
  )
  position <- list(state = warm$state, noise = warm$noise)
  if (is_tuned(kernel) && kernel$batch_size > 0) {
    sampler$kernel$anchor <- warm$metric$centre %||% rowMeans(warm$state)
  }
  settling <- 0
  if (settings$adapts && !kernel$adjusted) {
    # Warm-up used a Metropolis-adjusted kernel, so an unadjusted kernel first needs a burn-in to
    # reach its slightly different stationary distribution.
    settling <- min(steps, ceiling(settling_time / sampler$kernel$step))
    period <- new_period(driver_iid(), settling, settings$seed, streams$burn_in)
    run <- run_chains(sampler, period, position, wants = "states_only", stage = "Warm-up")
    position <- position_after(run)
  }
  list(kernel = kernel, sampler = sampler, position = position, warmup = warm$steps + settling)
}

final_kernel_tuning <- function(warm, settings) {
  kernel <- settings$kernel
  if (!is_tuned(kernel)) {
    return(list(step = min(initial_step_size(kernel$step_size), 1), leapfrogs = 1))
  }
  # Noise in a minibatch gradient, even with its control variate, inflates the chain's variance by a
  # factor of about 1 + h * dim / batch_size, where h is the step size. So h is reduced for small
  # batches.
  batch_size <- if (kernel$batch_size > 0) kernel$batch_size else Inf
  batch_fraction <- min(1, batch_size / (2 * warm$model$dim))
  motion <- kernel_tuning(warm, settings)
  motion$step <- motion$step * kernel$tuned_share * batch_fraction * warm$caution
  motion
}
