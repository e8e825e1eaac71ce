# A fit with no steps yet.
new_fit <- function(ready, warm, settings) {
  sampler <- ready$sampler
  structure(
    list(
      format = saved_format, model = sampler$model, kernel = ready$kernel,
      driver = settings$driver, chains = settings$chains, seed = settings$seed,
      first_stream = settings$first_stream, # of the first period; see random.R
      tolerance = settings$tolerance, max_draws = draws_cap(settings, sampler$model),
      warmup = ready$warmup,
      sampler = c(sampler[c("metric", "kernel", "driven")], list(
        coordinates = NULL, # from coordinates_of()
        integrates = sampler$model$abilities$integrates, # whether it moves integrate_out(model)
        conditional = settings$control_variates, # and then averages moments, not draws
        preconditioned = settings$precondition, adapted = settings$adapts
      )),
      controls = warm$controls, grid = warm$grid,
      modes = warm$modes, # see estimate-modes.R
      position = ready$position, # where the chains stand; NULL if the tuning has been dropped
      half_step = if (measures_bias(settings$kernel)) list(position = ready$position),
      steps = 0, periods = list(), # each with its steps and start, to replay it: see also retuned()
      moments = NULL, estimates = NULL, # from run_moments() and estimate_fit()
      flaw = NULL, # from model_flaw()
      draws = NULL, iterations = numeric(), # those stored, and their steps
      call = NULL # of a fit with a formula
    ),
    class = "lqmc_fit"
  )
}

fit_period <- function(fit, index, steps) {
  stream <- fit$first_stream + index - 1
  new_period(fit$driver, steps, fit$seed, stream, shortest_tuned_m(fit$driver))
}

# For a period of `steps` that follows `steps_before`.
fit_sampler <- function(fit, model, threads, steps_before, steps, progress = NULL) {
  sampler <- c(fit$sampler, list(model = model, threads = threads, progress = progress))
  sampler$kernel$steps_before <- steps_before
  if (sampler$adapted) sampler$driven <- driven_columns(sampler, fit$driver, steps)
  sampler
}

# A row of d CUD uniforms comes round again, moved along by a column, after n / d steps. The chain
# must have forgotten it by then, or sds come out too small. So a tuned run drives only its leading
# columns, which are those of the printed variables, and the rest are pseudo-random.
steps_per_column <- 12

driven_columns <- function(sampler, driver, steps) {
  model <- sampler$model
  if (driver$kind != "cud") {
    return(sampler$driven)
  }
  integrated <- sum(model$table$coordinate[seq_len(model$before_effects)] %in% 0)
  # Weighted proposals have no memory.
  most <- if (weighs_proposals(sampler$kernel)) model$dim + 1 else 1
  min(sampler$driven + integrated, max(most, steps %/% steps_per_column))
}

# Runs one more period. `model` is from sampled_model().
add_period <- function(fit, model, steps, threads, progress = NULL, share = 1) {
  fit <- regrid(fit)
  sampler <- fit_sampler(fit, model, threads, fit$steps, steps, progress)
  period <- fit_period(fit, length(fit$periods) + 1, steps)
  stored <- min(1, fit$max_draws / (fit$steps + steps))
  old <- thinned_steps(length(fit$iterations), floor(stored * fit$steps), fit$seed)
  keep <- thinned_steps(steps, min(steps, fit$max_draws - length(old)), fit$seed)
  wants <- c(if (wants_products(fit$controls)) "products", if (sampler$conditional) "conditional")
  grid <- if (!is.null(fit$grid)) c(fit$grid, list(effect_steps = effect_steps(fit, steps)))
  run <- run_chains(
    sampler, period, fit$position, keep, wants = wants, grid = grid, distribute = TRUE,
    share = share / (1 + !is.null(fit$half_step))
  )
  check_run_is_sound(run, sampler, steps)

  fit$periods <- c(fit$periods, list(list(steps = steps, start = fit$position)))
  fit$position <- position_after(run)
  fit$moments <- pool_moments(fit$moments, run_moments(run, fit, model))
  fit$draws <- if (fit$steps == 0) {
    run$draws
  } else {
    .Call(c_join_draws, c(draws_call(fit$draws), list(
      kept = as.integer(old - 1), later = run$draws, more = length(keep)
    )))
  }
  fit$iterations <- c(fit$iterations[old], fit$steps + keep)
  fit$steps <- fit$steps + steps

  if (!is.null(fit$half_step)) {
    # The same noise makes the two runs err alike, which sharpens their difference.
    sampler$kernel$step <- sampler$kernel$step / 2
    run <- run_chains(
      sampler, period, fit$half_step$position, wants = wants, grid = grid,
      stage = "Measuring bias", share = share / (2 - share), distribute = TRUE
    )
    moments <- pool_moments(fit$half_step$moments, run_moments(run, fit, model))
    fit$half_step <- list(position = position_after(run), moments = moments)
  }
  fit$estimates <- estimate_fit(fit)
  fit$estimates <- c(fit$estimates, worst_quantile_errors(fit))
  fit["flaw"] <- list(model_flaw(model, fit$estimates$mean))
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

# By default a chain stores at most so many `draws`, and a fit so many `values` (128 MB).
storage_limits <- c(draws = 2^16, values = 2^24)

# The draws that a fit stores in all, if `tolerance` picks its length: for a `tuned` fit; for a
# `large` one, in which those would pass so many `values`; and with a `given` step size. Each chain
# stores at least the `fewest`.
stored_draws <- c(tuned = 2^12, large = 2^10, values = 2^22, given = 2^15, fewest = 4)

# Draws stored for each chain. A tuned fit's summary needs none, and about 4,000 nearly independent
# ones serve predictions. A given step that `tolerance` runs has its quantiles from them.
draws_cap <- function(settings, model) {
  count <- length(model$variables)
  cap <- min(storage_limits[["draws"]], storage_limits[["values"]] / (settings$chains * count))
  if (settings$picks_length) {
    affordable <- max(stored_draws[["large"]], stored_draws[["values"]] / count)
    tuned <- min(stored_draws[["tuned"]], affordable)
    usual <- if (settings$adapts) tuned else stored_draws[["given"]]
    cap <- min(cap, usual * max(1, (default_tolerance / settings$tolerance)^2) / settings$chains)
  }
  settings$max_draws %||% max(stored_draws[["fewest"]], floor(cap))
}

# The fit with the tuning of `fresh`, which has no steps. Its averages so far stay, and later ones
# will be pooled with them. Its periods keep the `sampler` that they were run with.
retuned <- function(fit, fresh) {
  fit$periods <- lapply(fit$periods, function(period) {
    own <- fit$sampler[c("metric", "kernel", "driven")]
    if (!is.null(period$start)) period$sampler <- period$sampler %||% own
    period
  })
  # Shares or control terms that a failed identity spoilt must not pass for sound ones later.
  fit["grid"] <- list(if (has_sound_grid(fit)) new_grid(fit$grid$knots, fresh$grid$stein))
  if (!isTRUE(fit$estimates$controlled)) {
    fit$moments[c("mean_control", "square_control")] <- list(0 * fit$moments$mean)
  }
  renewed <- c("model", "kernel", "sampler", "controls", "position")
  fit[renewed] <- fresh[renewed]
  # The old gradients were in other coordinates.
  fit$moments$mean_gradient <- 0 * fresh$position$state
  if (!is.null(fit$half_step)) {
    fit$half_step$position <- fresh$position
    fit$half_step$moments$mean_gradient <- fit$moments$mean_gradient
  }
  fit
}

# The fit's `sampler` as it was in one of its periods.
period_sampler <- function(fit, index) {
  own <- fit$periods[[index]][["sampler"]]
  replace(fit$sampler, names(own), own)
}
