# A fit's model, open, in the coordinates that the fit was tuned in.
tuned_model <- function(fit) open_checked(fit$model, fit$sampler$coordinates)

# A fit's model as its sampler sees it.
sampled_model <- function(fit) {
  model <- tuned_model(fit)
  if (fit$sampler$integrates) integrate_out(model) else model
}

# A fit that can take more steps. One from an earlier format has lost its tuning, and is warmed up
# again.
with_tuning <- function(fit, threads) {
  refuse_pooled(fit, "This")
  if (!is.null(fit$position)) {
    return(fit)
  }
  settings <- check_settings(
    NULL, fit$chains, fit$kernel, if (fit$driver$kind != "matrix") fit$driver, NULL, fit$seed,
    threads, fit$tolerance, fit$sampler$preconditioned, fit$sampler$conditional
  )
  model <- open_checked(fit$model)
  settings$init <- unless_failing(check_init(last_draws(fit), model, fit$chains))
  model <- choose_coordinates(model, settings)
  warm <- prepare_chains(model, settings)
  fresh <- new_fit(ready_to_sample(warm, settings, fit$steps), warm, settings)
  fit["modes"] <- list(fit[["modes"]] %||% fresh$modes)
  retuned(fit, with_closed_model(fresh, model))
}

# Where the chains last stood, as `init` takes it. A search from the usual starts might not find the
# mode that the fit is in. A formula needs only one such start; and none with thresholds, which
# `init` has in another form.
last_draws <- function(fit) {
  draws <- matrix(
    fit$draws[length(fit$iterations), , ], fit$chains, dimnames = list(NULL, fit$model$variables)
  )
  if (is.null(fit$model[["design"]])) {
    return(draws)
  }
  table <- fit$model$table
  capped <- is.finite(table$upper) & table$upper != 1
  if (length(threshold_positions(fit$model)) == 0) {
    values <- ifelse(table$bounds > 0, unbound(draws[1, ], table$bounds), draws[1, ])
    replace(values, capped, stats::qlogis(draws[1, capped] / table$upper[capped]))
  }
}

# Whether every period can be played again from its start.
can_replay <- function(fit) all_are(fit$periods, function(period) !is.null(period$start))
