# Prepares a regression model for sampling, by arranging its data in the form that the C code reads.

# Refuses an improper posterior or unusable settings before anything expensive is built.
check_regression_feasible <- function(model, rows, settings) {
  if (model$design$prior_only) {
    refuse_flat_priors(model, "There is nothing to sample")
  } else {
    check_proper(model, rows)
  }
  check_settings_for_model(settings, model)
}

# Returns the model ready to be sampled with these settings, leaving its priors unchanged.
build_regression <- function(model, rows, settings) build_model(model, rows, settings)$model

# Prepares the model for sampling, with a preconditioner if the settings ask for one. Returns a list
# that includes the `model` and the `problem` (the design in numerical form: see new_problem()). If
# the caller has already searched for the posterior mode with build_at_dominant_mode(), it passes
# the result as `found`, and the search is not repeated.
build_model <- function(model, rows, settings, found = NULL) {
  if (!settings$precondition) {
    return(build_model_near(with_nls_fits(regression_problem(model, FALSE, rows))))
  }
  found <- found %||% build_at_dominant_mode(regression_problem(model, TRUE, rows), settings$init)
  with_quadrature_and_flow_inputs(found)
}

# Finds the posterior mode, and revises the default priors and a Cox model's time scale to suit it.
# Returns the model ready to be sampled. Any preconditioner is built at the same mode, without a
# second search. `priors` is from resolve_priors().
revise_priors_and_build <- function(model, rows, settings, priors) {
  prior_only <- model$design$prior_only
  found <- NULL
  if (settings$precondition && !prior_only) {
    revised <- revise_priors_at_mode(model, rows, priors, settings$init)
    found <- revised$built
  } else {
    # Without preconditioning, or with `prior_only`, sampling does not need the posterior mode, so a
    # failed search is ignored. With `prior_only`, the response may be a placeholder for which no
    # mode exists.
    with_data <- replace(model, "design", list(with_prior_only(model$design, FALSE)))
    revised <- if (any(priors$is_default) || revises_constants(model$design)) {
      try_or_null(suppressWarnings(revise_priors_at_mode(with_data, rows, priors, NULL)))
    }
    revised <- revised %||% list(model = model, rows = rows)
    design <- with_prior_only(revised$model$design, prior_only)
    revised$model <- model_with_design(revised$model, design, nrow(rows[[1]]$x))
  }
  built <- build_model(revised$model, revised$rows, settings, found)
  if (!prior_only) warn_if_intercept_biases_slopes(built$problem, rows, priors$ignored_means)
  warn_of_too_few_knots(built$model$design)
  built$model
}

# revise_priors_at_mode() makes at most this many revisions. Few are ever needed, because a revision
# at least doubles a prior's scale or moves its location by one prior sd.
max_prior_revisions <- 8

# Alternates between finding the posterior mode and revising the model, until nothing changes. Two
# things are revised to suit the mode: the default priors (unless `priors` is NULL), and any
# constants that the family takes from the data, such as a Cox model's time scale. Returns the
# `model`, its observations (`rows`), and the last result of build_at_dominant_mode() as `built`.
revise_priors_at_mode <- function(model, rows, priors, init) {
  for (revision in 0:max_prior_revisions) {
    built <- build_at_dominant_mode(regression_problem(model, precondition = TRUE, rows), init)
    if (revision == max_prior_revisions) break
    defaults <- if (!is.null(priors)) revised_default_priors(priors, built, rows)
    design <- design_with_revised_constants(built, rows)
    changed <- !is.null(design)
    design <- design %||% built$model$design
    # A refit keeps its terms, and so does a fit whose starting values the user gave.
    if (!is.null(priors) && is.null(init)) {
      terms <- design_with_revised_terms(design, built, rows)
      design <- model$design <- built$model$design <- terms$design
      changed <- changed || terms$changed
    }
    if (is.null(defaults) && !changed) break
    if (changed) rows <- quietly_prepared_observations(design)
    if (!is.null(defaults)) priors <- resolve_priors(design, rows, defaults)
    table <- priors %||% list(table = model$priors, centring = model$centring)
    model <- regression_model(design, table, nrow(rows[[1]]$x))
  }
  list(model = model, rows = rows, built = built)
}
