# The layout of a saved fit. A change to it needs a new number and a migration in check_fit().
fit_format <- 2L

# A fit with no steps yet.
new_fit <- function(sampler, position, settings, controls, warmup, max_draws) {
  structure(
    list(
      format = fit_format, model = sampler$model, kernel = settings$kernel,
      driver = settings$driver, chains = settings$chains, seed = settings$seed,
      first_stream = settings$first_stream,
      tolerance = settings$tolerance, max_draws = max_draws, warmup = warmup,
      sampler = sampler[c("metric", "kernel", "driven")], controls = controls,
      position = position,
      half_step = if (measures_bias(settings$kernel)) list(position = position),
      steps = 0, periods = list(), moments = NULL, draws = NULL, iterations = numeric()
    ),
    class = "lqmc_fit"
  )
}

fit_sampler <- function(fit, model, threads, steps_before) {
  sampler <- c(fit$sampler, list(model = model, threads = threads))
  sampler$kernel$steps_before <- steps_before
  sampler
}

# Runs one more period. `model` is the fit's model, ready to be evaluated.
add_period <- function(fit, model, steps, threads) {
  sampler <- fit_sampler(fit, model, threads, fit$steps)
  period <- new_period(fit$driver, steps, fit$seed, fit$first_stream + length(fit$periods))
  share <- min(1, fit$max_draws / (fit$steps + steps))
  old <- thinned_steps(length(fit$iterations), floor(share * fit$steps), fit$seed)
  keep <- thinned_steps(steps, min(steps, fit$max_draws - length(old)), fit$seed)
  products <- wants_products(fit$controls)
  run <- run_chains(sampler, period, fit$position, keep, products = products, distribute = TRUE)
  check_run_is_sound(run, sampler, steps)

  fit$periods <- c(fit$periods, list(list(steps = steps, start = fit$position)))
  fit$position <- position_after(run)
  fit$moments <- pool_moments(fit$moments, run_moments(run, fit$controls, model))
  fit$draws <- if (fit$steps == 0) {
    run$draws
  } else {
    bind_arrays(list(fit$draws[old, , , drop = FALSE], run$draws), 1)
  }
  fit$iterations <- c(fit$iterations[old], fit$steps + keep)
  fit$steps <- fit$steps + steps

  if (!is.null(fit$half_step)) {
    # The same noise makes the two runs err alike, which sharpens their difference.
    sampler$kernel$step <- sampler$kernel$step / 2
    run <- run_chains(
      sampler, period, fit$half_step$position,
      products = products, stage = "Measuring bias", distribute = TRUE
    )
    moments <- pool_moments(fit$half_step$moments, run_moments(run, fit$controls, model))
    fit$half_step <- list(position = position_after(run), moments = moments)
  }
  fit$estimates <- estimate_fit(fit)
  fit
}

check_storage <- function(draws, chains, dim) {
  if (draws * chains * dim > limits$stored_values) {
    abort(
      "limit",
      "Storing {format_count(draws)} draws of {format_count(dim)} variables from {chains} chains
       is past the limit of 2^28 values.",
      "Lower {.arg max_draws} or {.arg chains}. Means and sds use every step in any case."
    )
  }
}
