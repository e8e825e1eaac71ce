# One replicate of a simulation study: draw new random effects, simulate a response, and refit.

# Returns everything that the replicates of one design have in common. It is plain data, so it can
# be sent to a worker process.
plan_replicates <- function(data, fit, level) {
  design <- fit$model$design
  mediators <- mediators_of(design)
  planned <- if (is.null(data)) {
    design
  } else {
    design_with_data(design, with_mediator_placeholders(data, mediators), to_be_drawn = TRUE)
  }
  censoring <- Map(censoring_distribution, planned$responses, design$responses)
  planned <- with_rows_repeated_by_weight(planned)
  fit$model <- model_with_design(fit$model, planned)
  list(
    model = fit$model, class = class(fit), seed = fit$seed, level = level, censoring = censoring,
    mediators = mediators,
    rows = observations_to_simulate(structure(fit[c("model", "seed")], class = class(fit))),
    # Variable i of the planned model takes its true value from variable `sources[i]` of the
    # original fit. It is NA for a random effect, which is drawn anew.
    sources = match_fitted_variables(fit$model, model_with_design(fit$model, design))
  )
}

# Returns each response's observations in the form that is used to simulate from them.
observations_to_simulate <- function(fit) {
  lapply(response_numbers(fit), prediction_rows, fit = fit, newdata = NULL, kind = "variance")
}

match_fitted_variables <- function(model, fitted) {
  sources <- match(model$variables, fitted$variables)
  replace(sources, unlist(lapply(Filter(is_redrawn, model$terms), `[[`, "effects")), NA)
}

# Returns the reverse Kaplan-Meier estimate of the censoring distribution, or NULL if the response
# is not censored. The estimate has the possible censoring `times`, and the probability of remaining
# uncensored beyond each of them (`passing`).
censoring_distribution <- function(planned, fitted) {
  if (!is_censored(fitted)) {
    return(NULL)
  }
  source <- if (anyNA(planned$frame[[1]])) fitted else planned
  if (!identical(attr(source$frame[[1]], "type"), "right")) {
    abort("argument", "A simulation study can reproduce only right censoring.",
          "Give {.arg data} whose response is {.code Surv(time, event)}, or none that is censored.")
  }
  seen <- unclass(source$frame[[1]])
  counts <- rowsum(read_frequencies(source) * cbind(1, 1 - seen[, 2]), seen[, 1])
  # At tied times, events are taken to occur before censorings.
  at_risk <- rev(cumsum(rev(counts[, 1]))) - (counts[, 1] - counts[, 2])
  passing <- unname(cumprod(1 - finite_or_zero(counts[, 2] / at_risk)))
  # Follow-up ends at the last observed time, or never ends if no observation was censored.
  times <- sort(unique(seen[, 1]))
  list(times = c(times, if (any(counts[, 2] > 0)) max(times) else Inf), passing = c(passing, 0))
}

# Runs one replicate, and returns two data frames. `result` has the estimates, or is NULL if the fit
# failed. `problem` has the message of the error or of the first warning, if there was one.
run_replicate_catching_errors <- function(plan, truth, seed) {
  said <- character()
  result <- withCallingHandlers(
    tryCatch(with_seed(seed, fit_replicate(plan, truth, seed)), lqmc_error = identity),
    warning = function(warning) {
      said <<- c(said, conditionMessage(warning))
      invokeRestart("muffleWarning")
    }
  )
  failed <- inherits(result, "error")
  said <- utils::head(if (failed) conditionMessage(result) else said, 1)
  list(
    result = if (!failed) result,
    problem = list2DF(list(failed = rep(failed, length(said)), message = sub("\n.*", "", said)))
  )
}

# The Monte Carlo standard error allowed when a simulated data set is fitted, in posterior sds.
# Estimates vary between replicates by about one posterior sd, so this error adds little.
replicate_tolerance <- 0.05

fit_replicate <- function(plan, truth, seed) {
  values <- redraw_random_effects(plan$model, truth[plan$sources])
  settings <- default_settings(seed, tolerance = replicate_tolerance)
  settings[c("threads", "replicate")] <- list(1, TRUE)
  fit <- refit_on(
    plan$model, simulate_with_mediators(plan, values), settings, response_differs = TRUE
  )
  warn_if_unreliable(fit)
  shown <- studied_variables(plan$model)
  ends <- posterior_quantiles(fit, 0.5 + c(-0.5, 0.5) * plan$level, shown, errors = FALSE)$value
  draws <- pooled_draws(fit$draws[, , shown, drop = FALSE])
  list2DF(list(
    variable = plan$model$variables[shown], truth = values[shown], mean = fit$estimates$mean[shown],
    sd = fit$estimates$sd[shown], lower = ends[1, ], upper = ends[2, ],
    rank = colMeans(centre_columns(draws, values[shown]) < 0)
  ))
}

# Returns `values` with new random effects for the terms with the indices `terms`.
redraw_random_effects <- function(model, values, terms = seq_along(model$terms)) {
  written <- all_model_terms(model$design)
  positions <- term_positions(model)
  for (t in intersect(terms, which(vapply(model$terms, is_redrawn, NA)))) {
    effects <- model$terms[[t]]$effects
    root <- matrix(covariance_roots(rbind(values), positions[[t]]), ncol(effects))
    normals <- term_kind(written[[t]])$correlate(
      written[[t]], first_response_with_term(written[[t]], model$design),
      values[model$terms[[t]]$hyperparameters], matrix(stats::rnorm(length(effects)), nrow(effects))
    )
    values[effects] <- tcrossprod(normals, root)
  }
  values
}

design_with_simulated_responses <- function(plan, values) {
  design <- plan$model$design
  truth <- structure(plan[c("model", "seed")], class = plan$class)
  draws <- rbind(values, deparse.level = 0)
  trials <- lapply(design$responses, planned_trials)
  drawn <- simulate_responses(truth, NULL, draws, function(r, kind) {
    rows <- replace(plan$rows[[r]], "trials", trials[r])
    # The replicate fails if the true values give some observation an invalid mean.
    refuse <- function(warning) abort("simulation", "{conditionMessage(warning)}")
    withCallingHandlers(predict_rows(truth, rows, draws, kind), lqmc_warning_data = refuse)
  })
  drawn <- matrix(drawn, ncol(drawn), dimnames = list(colnames(drawn), NULL))
  widths <- vapply(design$responses, function(response) {
    if (has_category_counts(design_family(response))) length(response$labels) else 1L
  }, 0L)
  design$responses <- Map(function(response, layers, censoring) {
    rows <- match(row.names(response$frame), rownames(drawn))
    with_response(response, unname(drawn[rows, layers, drop = FALSE]), censoring)
  }, design$responses, split(seq_len(sum(widths)), rep(seq_along(widths), widths)), plan$censoring)
  design
}

planned_trials <- function(design) {
  switch(design$form %||% "",
    counts = rowSums(design$frame[[1]]), share = read_weights(design$frame),
    rep(1, nrow(design$frame))
  )
}

# Returns the design with the simulated values `drawn` as its response. `drawn` is a matrix of
# values coded as in posterior_predict(). It has one column, or one for each category of a
# multinomial response.
with_response <- function(design, drawn, censoring) {
  family <- design_family(design)
  y <- drawn[, 1]
  trials <- planned_trials(design)
  design$frame[[1]] <- if (has_category_counts(family)) {
    `colnames<-`(drawn, design$labels)
  } else if (!is.null(censoring)) {
    ends <- censoring$times[1 + findInterval(-stats::runif(length(y)), -censoring$passing)]
    structure(cbind(time = pmin(y, ends), status = y <= ends), type = "right", class = "Surv")
  } else if (!is.null(design$labels)) {
    factor(design$labels[y + is.null(family$categories)], design$labels)
  } else {
    switch(design$form %||% "", counts = cbind(y, trials - y), share = y / pmax(trials, 1), y)
  }
  design
}
