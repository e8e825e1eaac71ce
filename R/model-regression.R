# Builds the model for a formula. The model stores the design and the priors, from which
# open_model() builds everything else. `priors` is from resolve_priors(), and `rows` is the number
# of observations fitted.
regression_model <- function(design, priors, rows) {
  variables <- regression_variables(design)
  for (t in which(lengths(priors$centring$terms) > 0)) {
    centred <- indices_changed_by_centring(priors$centring$terms[[t]])
    variables$table$coordinate[variables$terms[[t]]$hyperparameters[centred]] <- NA
  }
  restricted <- narrow_ranges_to_prior_bounds(design, variables, priors)
  count <- length(variables$table$name)
  if (count == 0) abort("formula", "The formula has nothing to estimate.")
  formulas <- vapply(design$responses, function(response) deparse1(response$formula), "")
  plain <- count == column_count(priors) && !any(has_prior_bounds(priors$table))
  new_model(
    "regression", paste(formulas, collapse = "; "), restricted$variables,
    abilities = regression_abilities(design, if (plain) rows else 0),
    design = design, # from read_model()
    terms = variables$terms, # from regression_variables()
    global = ncol(priors$table), # the number of variables, excluding random and smooth effects
    priors = restricted$priors, # the table of priors for those `global` variables
    centring = priors$centring, # the quantities that the priors apply to: see new_centring()
    cholesky_budget = NULL, # if set, it replaces cholesky_operation_budget()
    eigenbases = NULL # set by regression_problem(): eigenbasis() or NULL for each formula term
  )
}

# Returns what a regression model supports: see new_abilities(). Minibatches are possible only if
# every variable is a regression coefficient without bounds. The caller tests this, and passes the
# number of fitted observations as `plain_rows` if the test succeeds, and 0 if it fails.
regression_abilities <- function(design, plain_rows) {
  families <- lapply(design$responses, working_family)
  means <- lapply(design$responses, function(response) response$predictors$mu)
  one_predictor <- sum(mapply(predictor_count, means, families)) == 1
  regular <- !any(mapply(is_nonlinear_or_power_link, means, families))
  batches <- all(
    one_predictor, regular, is.null(families[[1]]$categories), !families[[1]]$truncated,
    !is_censored(design$responses[[1]])
  )
  new_abilities(regular = regular, batch_rows = batches * plain_rows, standardised = one_predictor)
}

#' @export
open_model.lqmc_model_regression <- function(model, coordinates = NULL) {
  if (!is.null(model$layout)) {
    return(model)
  }
  problem <- regression_problem(model, precondition = !is.null(coordinates))
  model <- with_layout(
    problem$model, problem, coordinates$basis, restrictions = coordinates[["restrictions"]]
  )
  model$mode <- coordinates$mode
  model$layout["quadrature"] <- list(coordinates$quadrature)
  with_approximation(model, coordinates$approximation, coordinates$marginal)
}

#' @export
close_model.lqmc_model_regression <- function(model, point = NULL) {
  replace(model, c("layout", "mode", "refit"), list(NULL))
}

#' @export
standardise_model.lqmc_model_regression <- function(model, init) {
  if (!is.null(model$mode)) {
    return(model)
  }
  found <- build_at_dominant_mode(regression_problem(model, precondition = TRUE), init)
  with_quadrature_and_flow_inputs(found)$model
}

# Makes two changes to the model in `built`, a result of build_at_dominant_mode(), and returns
# `built`. It sets up quadrature to integrate out the random effects, if that is worthwhile. It also
# marks some coefficients as hyperparameters: see hyperparameters_for_flow().
with_quadrature_and_flow_inputs <- function(built) {
  built$model <- with_quadrature(built$model, built$problem)
  built$model$hyperparameters <- hyperparameters_for_flow(built$model, built$problem)
  built
}

# Warm-up fits a normalising flow to a model's hyperparameters, and some coefficients also benefit
# from it. Returns the model's hyperparameters with those coefficients added. None is added if there
# would be more than `most_auxiliary_parents`, or if the posterior has several modes.
#
# Coefficients are added if they belong to the predictor of a dispersion, a probability of zero or a
# nonlinear parameter. Like hyperparameters, these govern the spread of the other coefficients. They
# also have long tails if the data bound them on one side only. They are not added if there are
# random effects: the flow would then condition every random effect on them, and in measurements
# that was no faster.
#
# The coordinates that determine any bounded coefficients are also added: see basis_rotation().
hyperparameters_for_flow <- function(model, problem) {
  current <- model$hyperparameters
  of_parameter <- unlist(lapply(problem$responses, function(response) {
    predictor_table(response$data, response$family)$formula[response$data$predictor] > 1
  }))
  owner <- problem$data$predictor
  from_last <- rev(sequence(rev(rle(owner)$lengths)))
  bounded <- from_last <= tabulate(owner[restricted_columns(problem)], max(owner, 1))[owner]
  added <- which(cumsum(bounded | (of_parameter & !has_effects(model$terms))) > 0)
  if (length(added) > most_auxiliary_parents || !is.null(model$mode[["table"]])) {
    return(current)
  }
  new_hyperparameters(
    c(added, current$coordinates), c(0L * added, current$bounds), length(added) + current$shared
  )
}

# At most this many coefficients are treated as hyperparameters. Each one becomes a covariate (a
# "parent") in the regressions by which the normalising flow models later coordinates. The first
# warm-up window has enough draws for about this many covariates: see draws_per_parent.
most_auxiliary_parents <- 12

#' @export
integrate_out.lqmc_model_regression <- function(model) {
  if (model$abilities$integrates) {
    model
  } else if (!is.null(model$layout$marginal)) {
    marginalise_exactly(model)
  } else if (!is.null(model$layout$quadrature)) {
    marginalise_by_quadrature(model)
  } else {
    model
  }
}

#' @export
coordinates_of.lqmc_model_regression <- function(model) {
  layout <- model$layout
  if (!is.null(model$mode)) {
    list(
      basis = layout$coefficients$basis, approximation = layout$approximation,
      marginal = layout$marginal, quadrature = layout$quadrature, mode = model$mode,
      restrictions = layout$of_coefficients
    )
  }
}

#' @export
model_flaw.lqmc_model_regression <- function(model, means) describe_collapsed_sigma(model, means)

#' @export
for_batches.lqmc_model_regression <- function(model, anchor) with_minibatch_anchor(model, anchor)

# Returns two blocks of variables for Stein control variates (see stein_blocks()): the coefficients,
# and the hyperparameters. The first block is omitted if the coefficients are integrated out or have
# bounds. It is also omitted if some have a hierarchical prior such as a horseshoe, under which the
# gradient of the log density has infinite variance.
#' @export
stein_blocks.lqmc_model_regression <- function(model) {
  wide <- unlist(lapply(model$layout$responses, function(response) response$parameters$wide))
  linear <- seq_len(column_count(model) + length(wide))
  others <- setdiff(hyperparameter_positions(model), linear)
  direct <- others[!is.na(model$table$coordinate[others]) & others <= model$before_effects]
  # Stein's identity needs the density to vanish at the boundary of the support. The derivative with
  # respect to the gap between two ordinal thresholds is therefore used only if the gap's posterior
  # density vanishes at 0. `wide` is TRUE for such gaps: see new_parameter_spec().
  along <- linear[c(rep(TRUE, column_count(model)), wide)]
  sampled <- model$layout$kind != "marginal" && is.null(model$layout$of_coefficients)
  list(
    if (sampled && length(term_coef_positions(model$terms, model$global)) == 0) {
      new_stein_block(linear, along, coordinates_to_coefficients_map(model)[, along, drop = FALSE])
    },
    new_stein_block(direct, others)
  )
}

# Returns the matrix M such that (coefficients, thresholds) = M (u, gaps). Here u holds the
# coordinates of the coefficients, and the gaps are those between an ordinal response's thresholds.
# A model with no ordinal response has neither thresholds nor gaps.
coordinates_to_coefficients_map <- function(model) {
  columns <- column_count(model)
  basis <- model$layout$coefficients$basis %||% diag(columns)
  ordinal <- Filter(
    function(spec) length(spec$wide) > 0, lapply(model$layout$responses, `[[`, "parameters")
  )
  if (length(ordinal) == 0) {
    return(basis)
  }
  map <- diag(columns + length(unlist(lapply(ordinal, `[[`, "wide"))))
  map[seq_len(columns), seq_len(columns)] <- basis
  for (spec in ordinal) {
    gaps <- seq_along(spec$wide)
    origin <- reference_threshold(spec)
    climbs <- outer(c(0, gaps), gaps, ">=") - rep(origin > gaps, each = length(gaps) + 1)
    if ("apart" %in% free_links(spec)) climbs <- diag(length(gaps) + 1)[, -origin, drop = FALSE]
    map[spec$first + gaps, ] <- map[rep(spec$origin + 1, length(gaps)), ]
    map[spec$first + gaps, spec$first + gaps] <- climbs[-origin, ]
  }
  map[model$layout$order + 1, ] <- map[seq_along(model$layout$order), ]
  map
}
