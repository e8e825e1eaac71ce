# Returns a fit's model, ready to evaluate. It has the parameterisation that was used in the run, so
# the sampler's saved tuning applies to it.
reopen_fit_model <- function(fit) check_and_open_model(fit$model, fit$sampler$coordinates)

# Returns the model that a fit's sampler ran on, which may have some variables integrated out.
sampled_model <- function(fit) {
  model <- reopen_fit_model(fit)
  if (fit$sampler$integrates) integrate_out(model) else model
}

# Returns the fit, ready to take more steps. A fit saved in an earlier file format lacks the
# sampler's tuning, so warm-up is run again for such a fit.
ensure_tuned <- function(fit, threads) {
  refuse_pooled(fit, "This")
  if (!is.null(fit$position)) {
    return(fit)
  }
  settings <- check_settings(
    NULL, fit$chains, fit$kernel, if (fit$driver$kind != "matrix") fit$driver, NULL, fit$seed,
    threads, fit$tolerance, fit$sampler$preconditioned, fit$sampler$conditional
  )
  model <- check_and_open_model(fit$model)
  settings$init <- try_or_null(check_init(last_draws_as_init(fit), model, fit$chains))
  model <- choose_coordinates(model, settings)
  warm <- start_and_warm_up_chains(model, settings)
  fresh <- new_fit(prepare_sampler(warm, settings, fit$steps), warm, settings)
  fit["modes"] <- list(fit[["modes"]] %||% fresh$modes)
  with_new_tuning(fit, with_model_as_plain_data(fresh, model))
}

# Returns the chains' last draws in the form that `init` takes. A repeated warm-up starts from
# these, because from the default starting values it might find a different mode.
#
# For a fit with a formula, only the first chain's draw is needed. For a fit with ordinal thresholds
# the result is NULL, because `init` parameterises the thresholds differently.
last_draws_as_init <- function(fit) {
  draws <- matrix(
    fit$draws[length(fit$iterations), , ], fit$chains, dimnames = list(NULL, fit$model$variables)
  )
  if (is.null(fit$model[["design"]])) {
    return(draws)
  }
  table <- fit$model$table
  capped <- is.finite(table$upper) & table$upper != 1
  if (length(threshold_positions(fit$model)) == 0) {
    values <- ifelse(table$bounds > 0, to_unconstrained(draws[1, ], table$bounds), draws[1, ])
    replace(values, capped, stats::qlogis(draws[1, capped] / table$upper[capped]))
  }
}

# Says whether the run can be repeated exactly. A run consists of periods, each of which is one pass
# through the sequence of uniforms that drives the chains. Repeating the run needs the chains' state
# at the start of every period.
can_repeat_run <- function(fit) all_are(fit$periods, function(period) !is.null(period$start))

# Returns the `m` of the period that most nearly doubles the length of a run.
doubling_m <- function(fit) {
  available <- available_m(fit$driver)
  available[which.min(abs(available - log2(fit$steps + 1)))]
}
