# From a formula's model to one that is open and ready to be sampled.

# Refuses an impossible request before anything costly is built.
check_regression_fits <- function(model, rows, settings) {
  if (model$design$prior_only) {
    refuse_flat_priors(model, "There is nothing to sample")
  } else {
    check_proper(model, rows)
  }
  check_settings_fit(settings, model)
}

# The model, open and ready for those settings, under the priors that it has.
build_regression <- function(model, rows, settings) built_for(model, rows, settings)$model

# As build_around() gives it. `found` is from with_heaviest_mode(), if that is at hand.
built_for <- function(model, rows, settings, found = NULL) {
  if (!settings$precondition) {
    return(build_around(with_curves(regression_problem(model, FALSE, rows))))
  }
  found <- found %||% with_heaviest_mode(regression_problem(model, TRUE, rows), settings$init)
  with_sampled_coordinates(found)
}

# As build_regression(), once the default priors and any time scale have been revised. The search
# for the mode that this takes also serves a usual fit. `priors` is from resolve_priors().
build_with_defaults <- function(model, rows, settings, priors) {
  prior_only <- model$design$prior_only
  found <- NULL
  if (settings$precondition && !prior_only) {
    revised <- revise_at_mode(model, rows, priors, settings$init)
    found <- revised$built
  } else {
    # Such a fit needs no mode, and the response of `prior_only` may be a placeholder that has none.
    with_data <- replace(model, "design", list(with_prior_only(model$design, FALSE)))
    revised <- if (any(priors$is_default) || revises_constants(model$design)) {
      unless_failing(suppressWarnings(revise_at_mode(with_data, rows, priors, NULL)))
    }
    revised <- revised %||% list(model = model, rows = rows)
    design <- with_prior_only(revised$model$design, prior_only)
    revised$model <- model_on(revised$model, design, nrow(rows[[1]]$x))
  }
  built <- built_for(revised$model, revised$rows, settings, found)
  if (!prior_only) warn_if_intercept_shifts(built$problem, rows, priors$ignored_means)
  built$model
}

# A revision at least doubles a scale or moves a centre by a prior sd, so few are ever needed.
most_revisions <- 8

# Revises what depends on the mode, until that settles: the data constants, and unless `priors` is
# NULL, the default priors. Returns the `model` and its `rows`, with what with_heaviest_mode() has
# `built`.
revise_at_mode <- function(model, rows, priors, init) {
  for (revision in 0:most_revisions) {
    built <- with_heaviest_mode(regression_problem(model, precondition = TRUE, rows), init)
    if (revision == most_revisions) break
    defaults <- if (!is.null(priors)) revised_defaults(priors, built, rows)
    design <- revised_constants(built, rows)
    if (is.null(defaults) && is.null(design)) break
    if (!is.null(design)) rows <- quietly_fitted_rows(design)
    design <- design %||% model$design
    if (!is.null(defaults)) priors <- resolve_priors(design, rows, defaults)
    table <- priors %||% list(table = model$priors, centring = model$centring)
    model <- regression_model(design, table, nrow(rows[[1]]$x))
  }
  list(model = model, rows = rows, built = built)
}
