# From a model and checked settings to a fit.
sample_model <- function(model, settings) {
  warm <- prepare_chains(model, settings)
  fit <- if (settings$picks_length) {
    sample_to_tolerance(warm, settings, budget_m(settings, model))
  } else {
    steps <- if (is.null(settings[["m"]])) nrow(settings$driver$u) else 2^settings[["m"]] - 1
    sample_period(warm, settings, steps)$fit
  }
  fit$model <- freeze_model(model, fit$draws[1, 1, ])
  fit
}

prepare_chains <- function(model, settings) {
  if (!settings$adapts) {
    return(burn_in(model, settings))
  }
  warm_up(new_warm(model, settings), settings, longest = 2^min(12, budget_m(settings, model) - 3))
}

# With a given step there is nothing to adapt: the kernel runs on a shorter period.
burn_in <- function(model, settings) {
  warm <- list(model = model, state = settings$init %||% matrix(0, model$dim, settings$chains))
  matrix_driver <- settings$driver$kind == "matrix"
  usual <- if (matrix_driver) 0 else floor(2^((settings[["m"]] %||% 13) - 3)) - 1
  warm$steps <- settings$warmup %||% max(usual, if (settings$control_variates) 255 else 0)
  if (warm$steps == 0) {
    return(warm)
  }
  step <- first_step(settings$kernel$step_size)
  sampler <- new_sampler(model, settings$kernel, warm$steps, settings$threads, step)
  driver <- if (matrix_driver) driver_iid() else settings$driver
  period <- new_period(driver, warm$steps, settings$seed, streams$burn_in)
  trace <- settings$control_variates
  skipped <- warm$steps %/% 2
  keep <- if (trace) skipped + traced_steps(warm$steps - skipped, warm$state)
  run <- run_chains(sampler, period, warm["state"], keep, trace = trace, stage = "Burn-in")
  warm[c("state", "noise")] <- position_after(run)
  if (trace) warm$controls <- fit_controls(run, model)
  warm
}

# An unadjusted kernel has no test to protect it, so if it is tuned a divergence cuts its step.
sample_period <- function(warm, settings, steps) {
  if (settings$adapts && !settings$given_driver && steps < cud_steps(warm, settings)) {
    settings$driver <- driver_iid()
  }
  if (!measures_bias(settings$kernel)) {
    return(list(fit = first_period(warm, settings, steps), warm = warm))
  }
  for (attempt in 1:3) {
    fit <- tryCatch(first_period(warm, settings, steps), lqmc_error_divergence = identity)
    if (!inherits(fit, "error")) {
      return(list(fit = fit, warm = warm))
    }
    warm$caution <- (warm$caution %||% 1) / 4
  }
  stop(fit)
}

# A row of d uniforms comes round again, moved along by a column, after n / d steps. The chain must
# have forgotten it by then, or sds come out too small.
cud_steps <- function(warm, settings) 12 * driven_width(settings$kernel, warm$model)

first_period <- function(warm, settings, steps) {
  ready <- ready_to_sample(warm, settings, steps)
  fit <- new_fit(
    ready$sampler, ready$position, settings, warm$controls, ready$warmup,
    draws_cap(settings, warm$model)
  )
  add_period(fit, warm$model, steps, settings$threads)
}

ready_to_sample <- function(warm, settings, steps) {
  kernel <- settings$kernel
  step <- kernel$step_size %||% tuned_step(warm, kernel)
  sampler <- new_sampler(warm$model, kernel, steps, settings$threads, step, warm$metric)
  position <- list(state = warm$state, noise = warm$noise)
  if (is_tuned(kernel) && kernel$batch_size > 0) {
    sampler$kernel$anchor <- minibatch_anchor(
      warm$model, warm$metric$centre %||% rowMeans(warm$state)
    )
  }
  settling <- 0
  if (settings$adapts && !kernel$adjusted) {
    # Warm-up ran another kernel, so this one first settles into its own stationary law.
    settling <- min(steps, ceiling(8 / sampler$kernel$step))
    period <- new_period(driver_iid(), settling, settings$seed, streams$burn_in)
    position <- position_after(run_chains(sampler, period, position, stage = "Warm-up"))
  }
  list(sampler = sampler, position = position, warmup = warm$steps + settling)
}

tuned_step <- function(warm, kernel) {
  # The noise of an anchored minibatch gradient heats the chain by about h dim / batch.
  batch_share <- if (kernel$batch_size > 0) min(1, kernel$batch_size / (2 * warm$model$dim)) else 1
  warm$step * kernel$tuned_share * batch_share * (warm$caution %||% 1)
}
