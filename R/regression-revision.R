# The first guess at the default priors knows only the spread of the response and of the predictors.
# It can still overrule the data: the likelihood may have its information in a few observations, or
# a parameter may be far larger than the response suggests. So the defaults are checked at the
# posterior mode, and revised until none of them is in conflict with the likelihood there.

# A prior moves an estimate by about z sqrt(fraction) standard errors, if the estimate is z prior
# sds from its centre and it has that fraction of the information. Within these limits that is 0.14.
negligible <- c(z = 1, fraction = 0.02)

# Where the likelihood has no maximum, the prior is meant to decide. It yields only if the mode is
# this many prior sds from its centre, which leaves out about z^2 units of log likelihood.
most_z_without_maximum <- 2.5

# A scale is revised only if it is too small by this factor, since each revision costs a search.
least_widening <- 2

# Returns the `defaults` of resolve_priors() as the mode calls for them, or NULL if they may stay.
revised_defaults <- function(priors, built, rows) {
  if (!any(priors$is_default)) {
    return(NULL)
  }
  variables <- state_variables(built$model, built$model$mode$point)
  if (!all(is.finite(variables))) {
    return(NULL)
  }
  defaults <- priors$defaults
  values <- drop(prior_values(built$model, variables))
  is_scalar <- built$model$table$section[seq_along(values)] %in% c("parameter", "sd")
  # Random effects at their modes leave residuals that look far more skewed than they are.
  if (has_effects(built$model$terms)) is_scalar[table_kinds(priors$table) == "normal"] <- FALSE
  # A lighter mode may be light only because a prior is too narrow for it.
  others <- built$model$mode[["table"]]$means
  at_modes <- rbind(values, if (!is.null(others)) prior_values(built$model, t(others)))
  for (k in seq_len(nrow(at_modes))) {
    needed <- scales_to_reach(priors$table, at_modes[k, ]) * (priors$is_default & is_scalar)
    defaults$least_scales <- pmax(defaults$least_scales, needed)
  }
  modes <- response_modes(built, rows, priors, variables, values)
  defaults$responses <- Map(revised_response, defaults$responses, modes)
  changed <- !identical(defaults, priors$defaults)
  # A search that has run down a funnel to sigma = 0 has found no mode.
  if (changed && is.null(vanishing_sigma(built$model, c(variables)))) defaults
}

# For each prior of one parameter whose mode is in its tail, a scale that puts it well inside; or 0.
scales_to_reach <- function(table, values) {
  z <- abs(finite_or_zero(prior_z(table, values)))
  has_scale <- table_kinds(table) %in% c("normal", "student_t", "exponential", "gamma", "lognormal")
  least_widening * z * table["scale", ] * (has_scale & z > least_widening)
}

revised_response <- function(defaults, mode) {
  before <- defaults$formulas
  defaults$formulas <- Map(revised_formula, before, list(mode), seq_along(before))
  if (!is.null(defaults$thresholds)) {
    # The thresholds beside an empty category have no maximum.
    counts <- category_counts(mode$data, length(defaults$thresholds) + 1)
    z <- mode$threshold_z[counts[-1] > 0 & counts[-length(counts)] > 0]
    if (sum(z^2) > negligible[["z"]]^2 || !identical(defaults$formulas[[1]], before[[1]])) {
      defaults$thresholds <- c(mode$parameters$threshold)
    }
  }
  defaults
}

# `mode` is from response_modes(), and `part` is the number of the formula.
revised_formula <- function(default, mode, part) {
  own <- default$columns[mode$is_default[default$columns]]
  z <- mode$z[own]
  revised <- if (!mode$family$least_squares && !default$independent) {
    default_at_maximum(default, mode, part, far = sum(z^2) > negligible[["z"]]^2)
  }
  if (is.null(revised) && sum(z^2) > most_z_without_maximum^2) {
    revised <- default_around_mode(default, z, mode$prior_rows[own, default$columns, drop = FALSE])
  }
  if (is.null(revised) && part == 1 && mode$family$heavy_tailed && length(own) > 0) {
    revised <- default_around_robust_fit(default, mode, own)
  }
  with_term_spreads(revised %||% default, mode)
}

# Outliers in a predictor narrow the first guess, which can then hide the mode that writes them off.
# Returns the default that reaches the best robust fit, or NULL if the present one does. `own` are
# the columns that have it.
default_around_robust_fit <- function(default, mode, own) {
  columns <- default$columns
  x <- predictor_matrix(mode$data, 1)
  y <- mode$data$y - mode$eta[, 1] + drop(x %*% mode$coefficients[columns])
  se <- relative_sds(mode$data)
  rows <- mode$prior_rows[, c(columns, ncol(mode$prior_rows)), drop = FALSE]
  given <- rows[setdiff(columns, own), , drop = FALSE]
  for (fit in robust_fits(x / se, y / se, mode$data$frequency, given, most = 1)) {
    z <- drop(rows[own, , drop = FALSE] %*% c(fit$coefficients, -1))
    if (sum(z^2) > most_z_without_maximum^2) {
      return(default_around_mode(default, z, rows[own, seq_along(columns), drop = FALSE]))
    }
  }
}

# Returns the default that is measured at the maximum of the likelihood, or NULL if the present one
# does no harm or the data do not determine a maximum.
default_at_maximum <- function(default, mode, part, far) {
  x <- formula_columns(mode$data, mode$family, part)
  curvature <- formula_curvature(mode, default, mode$eta)
  least_unit <- least_unit_at(default, mode, part, curvature)
  if (!far && least_unit == default$least_unit && is_negligible(default, x, curvature)) {
    return(NULL)
  }
  default$least_unit <- least_unit
  maximum <- likelihood_maximum(mode, default, x, curvature)
  if (is.null(maximum)) {
    return(NULL)
  }
  # No observation counts for more than one of unit variance, since overdispersion and random
  # effects leave it less information than the likelihood suggests.
  information <- row_information(maximum$curvature)
  counted <- pmin(1, finite_or_zero(mode$data$frequency * mode$data$trials / information) /
                    least_unit^2)
  weight <- counted * information
  root <- information_root(x, counted * maximum$curvature$information) / sqrt(sum(weight))
  eta <- maximum$eta - predictor_offsets(mode$data, mode$family)
  eta <- eta[, default$predictors, drop = FALSE]
  centre <- colSums(weight * eta) / sum(weight) * !is.null(default$constant)
  covariance <- crossprod(sqrt(weight / sum(weight)) * centre_columns(eta, centre))
  spread <- sqrt(sum(covariance * contrast_precision(length(centre))) / length(centre))
  revised <- replace(default, c("weight", "root", "centre", "unit"), list(
    weight, with_full_rank(root, default$root), centre, max(default$unit, least_unit, spread)
  ))
  if (differs_much(default, revised)) revised
}

# A link function gives most linear predictors their unit, and the response's spread gives the rest
# theirs. Neither shows that of a nonlinear parameter, or of a mean whose response is truncated. It
# is then the standard error from one observation.
least_unit_at <- function(default, mode, part, curvature) {
  hidden <- !predictor_table(mode$data, mode$family)$is_direct[default$predictors[1]] ||
    (part == 1 && mode$is_truncated)
  unit <- sqrt(sum(mode$data$frequency * mode$data$trials) / sum(row_information(curvature)))
  if (hidden && is.finite(unit) && unit > least_widening * default$least_unit) {
    unit
  } else {
    default$least_unit
  }
}

# Whether the prior has a negligible fraction of the information in every direction.
is_negligible <- function(default, x, curvature) {
  relative <- backsolve(
    upper_root(default_root(default)), t(information_root(x, curvature$information)),
    transpose = TRUE
  )
  excess <- tcrossprod(relative) - diag(1 / negligible[["fraction"]], nrow(relative))
  !is.null(unless_failing(chol(excess)))
}

differs_much <- function(default, revised) {
  root <- default_root(default)
  widening <- backsolve(upper_root(default_root(revised)), t(root), transpose = TRUE)
  shift <- root %*% rep_len(default_mean(revised) - default_mean(default), ncol(root))
  norm(widening, "2") > least_widening || sum(shift^2) > negligible[["z"]]^2
}

# Moves the centre of a default to the mode, and widens it until the mode is one prior sd away. `z`
# is the mode's distance from the centre in the prior's own `rows`, which whiten the coefficients.
default_around_mode <- function(default, z, rows) {
  if (!is.null(default$constant)) {
    levels <- rows %*% kronecker(diag(length(default$centre)), default$constant)
    shift <- least_squares(levels, z, 1)
    default$centre <- default$centre + shift
    z <- z - levels %*% shift
  }
  replace(default, "unit", default$unit * max(1, sqrt(sum(z^2))))
}

# Random effects leave the coefficients less information than the observations suggest. Those of a
# group add to the unit, and those of a smooth widen the priors of the columns that they overlap.
with_term_spreads <- function(default, mode) {
  weight <- default$weight / sum(default$weight)
  if (!is.null(mode$group_effects)) {
    spread <- sqrt(max(colSums(weight * mode$group_effects[, default$predictors, drop = FALSE]^2)))
    if (spread > least_widening * default$unit) default$unit <- spread
  }
  smooths <- Filter(function(rows) rows$predictor %in% default$predictors, mode$smooths)
  if (length(smooths) == 0 || length(default$columns) == 0) {
    return(default)
  }
  x <- mode$data$x[, default$columns, drop = FALSE]
  products <- do.call(cbind, lapply(smooths, function(rows) {
    crossprod(weight * x, term_columns(rows)) * rows$sd *
      (mode$data$predictor[default$columns] == rows$predictor)
  }))
  overlap <- function(products) {
    norm(backsolve(upper_root(default$root), products, transpose = TRUE), "2")
  }
  allowed <- max(default$unit, if (!is.null(default$smooths)) overlap(default$smooths))
  if (overlap(products) > least_widening * allowed) default$smooths <- products
  default
}
