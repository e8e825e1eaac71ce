# The default priors of one response. Those of a formula's coefficients are a Zellner g-prior,
#
#   beta ~ normal(centre, (prior_width * unit)^2 (X'WX / sum(W))^-1),
#
# which has less information than one observation, and is the same however the columns are coded.
# The sds of its terms and the family's parameters are scaled by the same unit. This file has the
# first guess, with equal weights W; regression-revision.R corrects it at the posterior mode.

# The prior sd of a typical observation's linear predictor, in units, for each coefficient. This is
# the multiple that rstanarm uses.
prior_width <- 2.5

# With more columns than this, X'X is singular or nearly so, and a g-prior would hardly regularise.
# The slopes then have independent priors, as in ridge regression.
most_columns_per_observation <- 0.75

# What the defaults of one formula rest on: the mean's, or one in `auxiliary` or `nonlinear`. A
# categorical response has a copy of the columns for each of its linear predictors.
new_default <- function(
    columns, predictors, # their positions among the response's
    constant, # the coefficients of one copy that make a linear predictor of 1; NULL if none do
    centre, # the prior mean of each linear predictor; 0 without a `constant`
    least_unit, # the change in the linear predictor that matters to one observation
    weight, # W, for each row
    root, # a square root of X'WX / sum(W), over all copies, and of full rank
    independent, # whether `root` ignores the correlations between the slopes' columns
    unit = least_unit, # that, or the spread of the linear predictor if it is larger
    smooths = NULL # NULL, or X'WZ / sum(W) for the smooths' columns Z, each times its sd
) {
  mget(names(formals(new_default)), environment())
}

# Returns the default of each of a response's `formulas`, the family's `scale`, and the `thresholds`
# of an ordinal response as distances from their origin. `given` is from given_priors().
first_defaults <- function(data, family, given) {
  # Weighting by trials makes every way of writing the same data give the same priors.
  weight <- data$frequency * data$trials
  parts <- predictor_table(data, family)$formula
  designs <- lapply(seq_len(max(parts)), function(k) {
    own <- data$predictor == match(k, parts)
    # A horseshoe scales each slope by itself.
    independent <- sum(own) > most_columns_per_observation * sum(weight) || any(given$shrunk[own])
    design_root(formula_columns(data, family, k), weight, data$is_intercept[own], independent)
  })
  data$intercept <- data$intercept || !is.null(designs[[1]]$constant)
  scale <- response_scale(data, family)
  thresholds <- c(data$start$parameters[["threshold"]])
  mean <- if (is.null(thresholds)) scale$centre else -scale$centre[match(0, thresholds)]
  centres <- c(list(mean), parameter_centres(data, family), as.list(0 * given$nonlinear_units))
  units <- c(
    scale$spread, vapply(family$parameters[family$varying], `[[`, 0, "spread"),
    given$nonlinear_units
  )
  formulas <- Map(function(design, centre, unit, k) {
    copies <- sum(parts == k)
    if (is.null(design$constant)) {
      if (k > 1) unit <- sqrt(unit^2 + centre^2)
      centre <- 0
    }
    new_default(
      which(data$formula == k), which(parts == k), design$constant, rep_len(centre, copies), unit,
      weight, for_categories(design$root, copies), design$independent
    )
  }, designs, centres, unname(units), seq_along(designs))
  list(formulas = formulas, scale = scale, thresholds = thresholds)
}

# One copy of the columns of a formula. Those of `disc` are centred, since the mean's coefficients
# absorb any change in its typical value.
formula_columns <- function(data, family, part) {
  x <- predictor_matrix(data, match(part, predictor_table(data, family)$formula))
  if (part %in% setdiff(formulas_without_intercept(family), 1)) {
    x <- centre_columns(x, column_spreads(x, data$frequency, centred = TRUE)$centre)
  }
  x
}

# Returns the `root` and the `constant` of new_default() for the columns x, with equal weights.
design_root <- function(x, weight, is_intercept, independent) {
  columns <- seq_len(ncol(x))
  constant <- if (any(is_intercept)) is_intercept / x[1, is_intercept]
  if (ncol(x) == 0 || independent) {
    root <- independent_root(x, weight, is_intercept)
    return(list(root = root, constant = constant, independent = TRUE))
  }
  triangle <- design_triangle(x, rep(1, nrow(x)), weight / sum(weight))
  if (is.null(constant)) {
    # A cell-means formula has no intercept, but is the same model as one that has.
    decomposition <- pivoted_qr(triangle[, columns, drop = FALSE], tol = rank_tolerance)
    ones <- triangle[, ncol(triangle)]
    if (sum(qr.resid(decomposition, ones)^2) < rank_tolerance^1.5) {
      constant <- finite_or_zero(qr.coef(decomposition, ones))
    }
  }
  root <- with_full_rank(
    triangle[columns, columns, drop = FALSE], independent_root(x, weight, is_intercept)
  )
  list(root = root, constant = constant, independent = FALSE)
}

# The root that the columns would have if their slopes were uncorrelated.
independent_root <- function(x, weight, is_intercept) {
  moments <- column_spreads(x, weight, centred = any(is_intercept))
  root <- diag(moments$spread, ncol(x))
  if (any(is_intercept)) root[is_intercept, ] <- moments$centre * x[1, is_intercept]
  root
}

for_categories <- function(root, copies) {
  if (copies == 1) root else kronecker(chol(contrast_precision(copies)), root)
}

# The precision of this many categories' log odds against a reference. Every contrast between two
# categories then has the variance 1, so the choice of reference does not matter.
contrast_precision <- function(copies) 2 * (diag(copies) - 1 / (copies + 1))

# Estimates may agree better than their standard errors say, and must not then tighten the priors.
response_scale <- function(data, family) {
  scale <- family$scale(data)
  if (!is.null(data$se)) {
    scale$spread <- max(scale$spread, stats::weighted.mean(data$se^-2, data$frequency)^-0.5)
  }
  scale
}

# The prior mean of the linear predictor of each distributional parameter, net of its offset.
parameter_centres <- function(data, family) {
  lapply(seq_along(family$varying), function(k) {
    centre <- family$parameters[[family$varying[k]]]$centre
    start <- if (is.null(centre)) data$start$eta[, 1 + k] else centre(data)
    stats::weighted.mean(start - data$auxiliary_offset[, k], data$frequency)
  })
}

default_mean <- function(default) c(outer(default$constant %||% 0, default$centre))

# A square root of the prior precision.
default_root <- function(default) default$root / (prior_width * default$unit)

# Writes a formula's g-prior as a sequence of conditional priors. With its columns in this `order`,
# each of the first `count` is normal given the later ones. Returns the `location` and the `scale`
# of each, and as `weights`, what is added to its coefficient.
conditional_priors <- function(default, order, count) {
  leading <- seq_len(count)
  root <- default_root(default)[order, order, drop = FALSE]
  if (any(root[lower.tri(root)] != 0)) root <- upper_root(root)
  root <- root[leading, , drop = FALSE]
  if (!is.null(default$smooths)) {
    # The coefficients must be free to cancel what the smooths' penalised functions share with them.
    shared <- backsolve(root, default$smooths[order[leading], , drop = FALSE], count, TRUE, TRUE) /
      (prior_width * default$unit^2)
    root <- backsolve(chol(diag(count) + tcrossprod(shared)), root, transpose = TRUE)
    root <- upper_root(root)[leading, , drop = FALSE]
  }
  combinations <- unit_triangle(root)
  weights <- matrix(0, length(order), count)
  weights[order, ] <- t(replace(combinations, cbind(leading, leading), 0))
  list(
    location = drop(combinations %*% rep_len(default_mean(default), length(order))[order]),
    scale = 1 / abs(root[cbind(leading, leading)]), weights = weights
  )
}

# Divides each row of an upper triangle by its diagonal entry. Entries that are only rounding
# errors, as between the columns of a balanced design, become 0.
unit_triangle <- function(root) {
  root[abs(root) < 1e-13 * rep(sqrt(colSums(root^2)), each = nrow(root))] <- 0
  root / root[cbind(seq_len(nrow(root)), seq_len(nrow(root)))]
}

# Returns what the default priors of a term's sds need: the `unit` and the `spread` of each column,
# and the `centring` that makes the columns orthogonal, with the `centred_spread` that they then
# have. `rows` is from term_rows(), and `default` is that of the term's formula.
term_default <- function(rows, default) {
  spread <- centred_spread <- term_spread(rows, default$weight, centred = TRUE)
  centring <- diag(ncol(rows$z))
  if (ncol(rows$z) > 1) {
    root <- with_full_rank(
      weighted_root(rows$z, default$weight / sum(default$weight)),
      independent_root(rows$z, default$weight, colnames(rows$z) == "(Intercept)")
    )
    centring <- unname(unit_triangle(root))
    centred_spread <- abs(diag(root)) * level_spread(rows, default$weight)
  }
  list(
    unit = rep(default$unit, length(spread)), spread = spread, centring = centring,
    centred_spread = centred_spread
  )
}
