# Creates a fit that has not yet taken any sampling steps.
new_fit <- function(ready, warm, settings) {
  sampler <- ready$sampler
  structure(
    list(
      format = saved_format, version = unname(getNamespaceVersion("lqmc")),
      model = sampler$model, kernel = ready$kernel,
      driver = settings$driver, chains = settings$chains, seed = settings$seed,
      first_stream = settings$first_stream, # the first period's random number stream: see random.R
      tolerance = settings$tolerance, max_draws = draws_limit(settings, sampler$model),
      warmup = ready$warmup,
      shared_bias = shared_bias, # kept here so that a saved fit keeps its errors and its verdict
      sampler = c(sampler[c("metric", "kernel", "driven")], list(
        coordinates = NULL, # the parameterisation that was sampled, from coordinates_of()
        integrates = sampler$model$abilities$integrates, # whether integrate_out(model) is sampled
        # whether to Rao-Blackwellise integrated-out variables
        conditional = settings$control_variates,
        preconditioned = settings$precondition, adapted = settings$adapts
      )),
      controls = warm$controls, grid = warm$grid,
      modes = warm$modes, # the table of posterior modes: see estimate-modes.R
      position = ready$position, # the chains' current states; NULL if the tuning was dropped
      half_step = if (estimates_step_size_bias(settings$kernel)) list(position = ready$position),
      # `periods` records the length, starting state and row layout of each pass through the driving
      # sequence, so that the run can be replayed.
      steps = 0, periods = list(),
      moments = NULL, estimates = NULL, # from moments_from_run() and compute_estimates()
      flaw = NULL, # any problem with the model that model_flaw() found
      draws = NULL, iterations = numeric(), # the stored draws, and their step numbers
      call = NULL # the call, if the fit was made from a formula
    ),
    class = "lqmc_fit"
  )
}

driver_period_for_fit <- function(fit, index, steps) {
  stream <- fit$first_stream + index - 1
  new_period(fit$driver, steps, fit$seed, stream, shortest_tuned_m(fit$driver))
}

# Returns the fit's sampler, set up to take `steps` more steps after `steps_before` earlier ones.
sampler_for_period <- function(fit, model, threads, steps_before, steps, progress = NULL) {
  sampler <- c(fit$sampler, list(model = model, threads = threads, progress = progress))
  sampler$kernel$steps_before <- steps_before
  if (sampler$adapted) adapt_sampler_to_driver(sampler, fit$driver, steps) else sampler
}

# Prepares a tuned sampler for a period of `steps` steps of a completely uniformly distributed (CUD)
# sequence. It sets the chain's `memory`, from which the stride is chosen, and limits the `driven`
# coordinates to one for each `steps_per_cud_column` steps, or sds would be underestimated. These
# are the first coordinates, those of the variables in the printed summary. The rest get
# pseudo-random numbers.
adapt_sampler_to_driver <- function(sampler, driver, steps) {
  if (!is_cud(driver)) {
    return(sampler)
  }
  model <- sampler$model
  integrated <- sum(model$table$coordinate[seq_len(model$before_effects)] %in% 0)
  # An importance-weighted sampler's proposals ignore the current state, so it has no memory, and
  # every coordinate can use CUD noise.
  weighted <- is_importance_weighted(sampler$kernel)
  most <- max(if (weighted) model$dim + 1 else 1, steps %/% steps_per_cud_column)
  sampler$driven <- min(
    sampler$driven + integrated, most, if (is.numeric(driver$stride)) driver$stride
  )
  # Without a preconditioner, the step size does not say how slowly the widest coordinate mixes.
  rate <- if (is.null(sampler$metric)) 0 else mixing_rate(sampler$kernel)
  sampler$memory <- if (weighted) 0 else 1 / rate
  sampler
}

# Runs the chains for one more period (pass through the driving sequence), and returns the updated
# fit. `model` is the model as sampled, with any variables integrated out: see sampled_model().
sample_next_period <- function(fit, model, steps, threads, progress = NULL, fraction = 1) {
  fit <- recentre_grid_knots(fit)
  sampler <- sampler_for_period(fit, model, threads, fit$steps, steps, progress)
  period <- driver_period_for_fit(fit, length(fit$periods) + 1, steps)
  period <- with_row_layout(period, sampler$driven, sampler$memory)
  stored <- min(1, fit$max_draws / (fit$steps + steps))
  old <- thinned_steps(length(fit$iterations), floor(stored * fit$steps), fit$seed)
  keep <- thinned_steps(steps, min(steps, fit$max_draws - length(old)), fit$seed)
  wants <- c(averages_for_controls(fit$controls), if (sampler$conditional) "conditional")
  grid <- if (!is.null(fit$grid)) c(fit$grid, list(effect_steps = steps_updating_cdf(fit, steps)))
  run <- run_chains(
    sampler, period, fit$position, keep, wants = wants, grid = grid, distribute = TRUE,
    fraction = fraction / (1 + !is.null(fit$half_step))
  )
  check_not_diverged_or_stuck(run, sampler, steps)

  record <- c(list(steps = steps, start = fit$position), period[c("stride", "permutes")])
  fit$periods <- c(fit$periods, list(record))
  fit$position <- position_after(run)
  fit$moments <- pool_moments(fit$moments, moments_from_run(run, fit, model))
  fit$draws <- if (fit$steps == 0) {
    run$draws
  } else {
    .Call(c_join_draws, c(draws_for_c(fit$draws), list(
      kept = as.integer(old - 1), later = run$draws, more = length(keep)
    )))
  }
  fit$iterations <- c(fit$iterations[old], fit$steps + keep)
  fit$steps <- fit$steps + steps

  if (!is.null(fit$half_step)) {
    # The run at half the step size reuses the same noise (common random numbers), which makes the
    # difference between the two runs a more precise estimate of the bias.
    sampler$kernel$step <- sampler$kernel$step / 2
    run <- run_chains(
      sampler, period, fit$half_step$position, wants = wants, grid = grid,
      stage = "Measuring bias", fraction = fraction / (2 - fraction), distribute = TRUE
    )
    moments <- pool_moments(fit$half_step$moments, moments_from_run(run, fit, model))
    fit$half_step <- list(position = position_after(run), moments = moments)
  }
  fit$estimates <- compute_estimates(fit)
  fit$estimates <- c(fit$estimates, worst_quantile_errors(fit))
  fit["flaw"] <- list(model_flaw(model, fit$estimates$mean))
  fit
}

check_storage <- function(draws, chains, dim) {
  if (draws * chains * dim > limits$stored_values) {
    abort(
      "limit",
      "Storing {format_count(draws)} draws of {format_count(dim)} variables from {chains} chains is
       above the limit of 2^28 values.",
      "Lower {.arg max_draws} or {.arg chains}. Means and sds use every step in any case."
    )
  }
}

# By default a chain stores at most `draws` draws, and a whole fit at most `values` numbers (128
# MB).
storage_limits <- c(draws = 2^16, values = 2^24)

# The number of draws to store, over all chains, when the run length is automatic. It is:
#
# * `given`, if the user gave the step size;
# * min(`tuned`, max(`large`, `values` / number of variables)), if warm-up chose the step size.
#
# A tolerance below the default raises this number. Each chain stores at least `fewest` draws.
# `tuned` is what the usual first period gives, so that fits tend to store equally many draws. The
# loo package's model weights need that.
stored_draws <- c(tuned = 4080, large = 2^10, values = 2^22, given = 2^15, fewest = 4)

# Returns the maximum number of draws to store per chain. If warm-up tuned the step size, the
# summary is computed from running sums, and about 4,000 nearly independent draws are enough for
# predictions. If the user gave the step size, more are stored, because the quantiles then come from
# the stored draws.
draws_limit <- function(settings, model) {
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

# Returns `fit` with the tuning of `fresh`, a fit that has taken no steps. The averages so far are
# kept, to be pooled with later ones. Each element of `fit$periods` keeps its old tuning in a field
# `sampler`, so that the period can be replayed.
with_new_tuning <- function(fit, fresh) {
  fit$periods <- lapply(fit$periods, function(period) {
    tuning <- fit$sampler[c("metric", "kernel", "driven")]
    if (!is.null(period$start)) period$sampler <- period$sampler %||% tuning
    period
  })
  # If the run showed the gradient control variates to be invalid, their running sums and any
  # quantile grid that relies on them are discarded, so as not to be mistaken for valid ones later.
  fit["grid"] <- list(if (has_valid_grid(fit)) new_quantile_grid(fit$grid$knots, fresh$grid$stein))
  if (!isTRUE(fit$estimates$controlled)) {
    fit$moments[c("mean_control", "square_control")] <- list(0 * fit$moments$mean)
  }
  renewed <- c("model", "kernel", "sampler", "controls", "position")
  fit[renewed] <- fresh[renewed]
  # The mean gradient is reset, because it was in the coordinates of the old preconditioner.
  fit$moments$mean_gradient <- 0 * fresh$position$state
  if (!is.null(fit$half_step)) {
    fit$half_step$position <- fresh$position
    fit$half_step$moments$mean_gradient <- fit$moments$mean_gradient
  }
  fit
}

# Returns the fit's `sampler` as it was tuned during pass `index` through the driving sequence.
past_period_sampler <- function(fit, index) {
  tuning <- fit$periods[[index]][["sampler"]]
  replace(fit$sampler, names(tuning), tuning)
}
