# The default priors of one response. The coefficients of each formula have a Zellner g-prior,
#
#   beta ~ normal(beta_0, (prior_width * unit)^2 (X'WX / sum(W))^-1).
#
# Here X is the model matrix, W is a diagonal matrix of observation weights, and `unit` is the scale
# of the linear predictor. The mean beta_0 makes the linear predictor equal to a constant, `centre`.
# This prior is weaker than one observation, and is the same however the columns are coded.
#
# `unit` also scales the priors of the random-effect sds and the family's parameters. This file
# makes the initial choice, in which all trials have equal weight; regression-revision.R revises it
# at the posterior mode.

# The prior sd of a coefficient whose column is standardised and uncorrelated with the others, as a
# multiple of the linear predictor's scale (`unit` in new_g_prior()). rstanarm also uses 2.5.
prior_width <- 2.5

# With more columns per observation than this, X'X is singular or nearly so, and a g-prior would
# hardly regularise. The slopes then have independent priors, as in ridge regression.
max_columns_per_observation <- 0.75

# Holds the quantities that define the default g-prior of one formula: the mean's, or one in
# `auxiliary` or `nonlinear`. A categorical response repeats the formula's columns for each
# non-reference category, and each repetition is called a copy.
new_g_prior <- function(
    columns, predictors, # indices of the formula's columns and linear predictors in the response
    constant, # coefficients of one copy that give a linear predictor of 1; NULL if none do
    centre, # the prior mean of each linear predictor; 0 if `constant` is NULL
    least_unit, # a change in the linear predictor large enough to matter to one observation
    weight, # the weight W of each observation
    root, # a full-rank square root of X'WX / sum(W), covering all copies of the columns
    independent, # whether `root` ignores the correlations between the slopes' columns
    unit = least_unit, # the larger of `least_unit` and the spread of the linear predictor
    smooths = NULL # NULL, or X'WZ / sum(W) for the smooths' columns Z, each times its sd
) {
  mget(names(formals(new_g_prior)), environment())
}

# Returns the initial default priors of one response. `given` is from given_priors(). The result
# has:
# - `formulas`, a new_g_prior() for each formula;
# - `scale`, the centre and spread of the response;
# - `thresholds`, for an ordinal response: each threshold minus the one that acts as the intercept.
initial_default_priors <- function(data, family, given) {
  # Weighting by the number of trials gives aggregated and unaggregated data the same priors.
  weight <- data$frequency * data$trials
  formula_of <- predictor_table(data, family)$formula
  designs <- lapply(seq_len(max(formula_of)), function(k) {
    columns <- data$predictor == match(k, formula_of)
    # A horseshoe prior scales each slope separately, so the slopes are treated as independent.
    independent <- sum(columns) > max_columns_per_observation * sum(weight) ||
      any(given$shrunk[columns])
    gram_root(formula_columns(data, family, k), weight, data$is_intercept[columns], independent)
  })
  data$intercept <- data$intercept || !is.null(designs[[1]]$constant)
  scale <- response_centre_and_spread(data, family)
  thresholds <- c(data$start$parameters[["threshold"]])
  mean <- if (is.null(thresholds)) scale$centre else -scale$centre[match(0, thresholds)]
  centres <- c(list(mean), auxiliary_prior_means(data, family), as.list(0 * given$nonlinear_units))
  units <- c(
    scale$spread, vapply(family$parameters[family$varying], `[[`, 0, "spread"),
    given$nonlinear_units
  )
  formulas <- Map(function(design, centre, unit, k) {
    copies <- sum(formula_of == k)
    if (is.null(design$constant)) {
      if (k > 1) unit <- sqrt(unit^2 + centre^2)
      centre <- 0
    }
    new_g_prior(
      which(data$formula == k), which(formula_of == k), design$constant, rep_len(centre, copies),
      unit, weight, expand_root_to_categories(design$root, copies), design$independent
    )
  }, designs, centres, unname(units), seq_along(designs))
  list(formulas = formulas, scale = scale, thresholds = thresholds)
}

# Returns the model matrix of one formula (for one category, if there are several). The columns for
# the ordinal discrimination `disc` are centred. Centring multiplies `disc` by a constant, which is
# equivalent to rescaling the mean's coefficients and the thresholds.
formula_columns <- function(data, family, number) {
  x <- predictor_matrix(data, match(number, predictor_table(data, family)$formula))
  if (number %in% setdiff(formulas_without_intercept(family), 1)) {
    x <- centre_columns(x, column_spreads(x, data$frequency, centred = TRUE)$centre)
  }
  x
}

# Returns the parts of a g-prior that depend on the model matrix X = `x` and weights W = `weight`:
# - `root`, a matrix R with R'R = X'WX / sum(W), modified if necessary to have full rank;
# - `constant`, coefficients b for which every element of X b is 1, or NULL if there are none;
# - `independent`, TRUE if R is from uncorrelated_gram_root(), and so ignores correlations.
gram_root <- function(x, weight, is_intercept, independent) {
  columns <- seq_len(ncol(x))
  constant <- if (any(is_intercept)) is_intercept / x[1, is_intercept]
  if (ncol(x) == 0 || independent) {
    root <- uncorrelated_gram_root(x, weight, is_intercept)
    return(list(root = root, constant = constant, independent = TRUE))
  }
  triangle <- augmented_qr_factor(x, rep(1, nrow(x)), weight / sum(weight))
  if (is.null(constant)) {
    # A cell-means formula has no intercept column, but its columns still span the constant.
    decomposition <- pivoted_qr(triangle[, columns, drop = FALSE], tol = rank_tolerance)
    ones <- triangle[, ncol(triangle)]
    if (sum(qr.resid(decomposition, ones)^2) < rank_tolerance^1.5) {
      constant <- finite_or_zero(qr.coef(decomposition, ones))
    }
  }
  root <- make_root_full_rank(
    triangle[columns, columns, drop = FALSE], uncorrelated_gram_root(x, weight, is_intercept)
  )
  list(root = root, constant = constant, independent = FALSE)
}

# Returns a matrix R for which R'R would equal X'WX / sum(W) if the covariates were uncorrelated.
uncorrelated_gram_root <- function(x, weight, is_intercept) {
  moments <- column_spreads(x, weight, centred = any(is_intercept))
  root <- diag(moments$spread, ncol(x))
  if (any(is_intercept)) root[is_intercept, ] <- moments$centre * x[1, is_intercept]
  root
}

expand_root_to_categories <- function(root, copies) {
  if (copies == 1) root else kronecker(chol(contrast_precision(copies)), root)
}

# Returns the prior precision matrix of the log odds of `copies` categories against a reference
# category. Every contrast between two categories then has variance 1, so the choice of reference
# does not matter.
contrast_precision <- function(copies) 2 * (diag(copies) - 1 / (copies + 1))

# Returns the centre and spread of the response. Observations with known standard errors may vary
# less than those standard errors imply, so the spread is kept at least as large as a typical
# standard error.
response_centre_and_spread <- function(data, family) {
  scale <- family$scale(data)
  if (!is.null(data$se)) {
    scale$spread <- max(scale$spread, stats::weighted.mean(data$se^-2, data$frequency)^-0.5)
  }
  scale
}

# Returns the prior mean of the linear predictor of each distributional parameter that has a
# formula. The mean of the formula's offset is subtracted, since the coefficients need not supply
# that part.
auxiliary_prior_means <- function(data, family) {
  lapply(seq_along(family$varying), function(k) {
    centre <- family$parameters[[family$varying[k]]]$centre
    start <- if (is.null(centre)) data$start$eta[, 1 + k] else centre(data)
    stats::weighted.mean(start - data$auxiliary_offset[, k], data$frequency)
  })
}

g_prior_mean <- function(default) c(outer(default$constant %||% 0, default$centre))

# Returns a square root of the g-prior's precision matrix.
g_prior_precision_root <- function(default) default$root / (prior_width * default$unit)

# Factorises a formula's g-prior into a sequence of conditional priors. The coefficients beta are
# taken in the given `order`, and each of the first `count` is conditioned on all the later ones:
#
#   beta[order[j]] + sum(weights[, j] * beta) ~ normal(location[j], scale[j]).
#
# Returns `location`, `scale` and `weights`.
conditional_priors <- function(default, order, count) {
  leading <- seq_len(count)
  root <- g_prior_precision_root(default)[order, order, drop = FALSE]
  if (any(root[lower.tri(root)] != 0)) root <- qr_upper_factor(root)
  root <- root[leading, , drop = FALSE]
  if (!is.null(default$smooths)) {
    # Part of a penalised smooth may be collinear with the columns X, and the coefficients must be
    # free to offset that part. Their prior covariance is therefore increased by prior_width^2 B B',
    # where B holds the coefficients from regressing the smooths' columns, each times its sd, on X.
    shared <- backsolve(root, default$smooths[order[leading], , drop = FALSE], count, TRUE, TRUE) /
      (prior_width * default$unit^2)
    root <- backsolve(chol(diag(count) + tcrossprod(shared)), root, transpose = TRUE)
    root <- qr_upper_factor(root)[leading, , drop = FALSE]
  }
  combinations <- unit_upper_triangular(root)
  weights <- matrix(0, length(order), count)
  weights[order, ] <- t(replace(combinations, cbind(leading, leading), 0))
  list(
    location = drop(combinations %*% rep_len(g_prior_mean(default), length(order))[order]),
    scale = 1 / abs(root[cbind(leading, leading)]), weights = weights
  )
}

# Divides each row of an upper triangular matrix by its diagonal entry. Entries that are only
# rounding errors, as between the columns of a balanced design, become 0.
unit_upper_triangular <- function(root) {
  root[abs(root) < 1e-13 * rep(sqrt(colSums(root^2)), each = nrow(root))] <- 0
  root / root[cbind(seq_len(nrow(root)), seq_len(nrow(root)))]
}

# Returns the scales that set the default priors of a term's sds. `rows` is the term's data from
# term_rows(), and `default` is the new_g_prior() of the term's formula. The result has:
# - `unit`, the scale of the linear predictor;
# - `spread`, the scale of each of the term's columns Z;
# - `centring`, the unit upper triangular matrix C for which Z C^-1 has orthogonal columns;
# - `centred_spread`, the scale of each of those orthogonal columns.
term_prior_scales <- function(rows, default) {
  spread <- centred_spread <- term_column_scales(rows, default$weight, centred = TRUE)
  centring <- diag(ncol(rows$z))
  if (ncol(rows$z) > 1) {
    root <- make_root_full_rank(
      weighted_qr_factor(rows$z, default$weight / sum(default$weight)),
      uncorrelated_gram_root(rows$z, default$weight, colnames(rows$z) == "(Intercept)")
    )
    centring <- unname(unit_upper_triangular(root))
    centred_spread <- abs(diag(root)) * typical_level_sd(rows, default$weight)
  }
  list(
    unit = rep(default$unit, length(spread)), spread = spread, centring = centring,
    centred_spread = centred_spread
  )
}
