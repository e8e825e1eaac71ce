# Fits a normal approximation to the posterior of a regression's coefficients and random effects,
# given its hyperparameters. The sampler works in the coordinates that this approximation whitens.
# src/approximation/approximation.h defines the information H, the score b and the scale phi.

# Adds to a model the posterior mode, and a normal approximation to the posterior of its
# coefficients and random effects. `standard` is the result of standardise_coefficients(). The
# search for the mode begins at the hyperparameters in `start`.
with_normal_approx <- function(model, problem, standard, start) {
  positions <- model$hyperparameters$coordinates
  start <- replace(numeric(model$dim), positions, start[positions])
  # The search for the mode skips any hyperparameter that is the scale of just one coefficient or
  # random effect, such as a horseshoe's local scale. The mode of such a scale is not useful, and
  # warm-up moves it anyway.
  free <- utils::head(positions, model$hyperparameters$shared)
  # Usually only the hyperparameters are optimised, since the normal approximation gives the mode of
  # the coefficients for each value of them. That fails in three cases, and the coefficients are
  # then optimised too: they have bounds; they depend on the proportions of a monotonic effect; or
  # the model is ordinal, so that the slopes grow as the thresholds move apart.
  linear <- is.null(model$layout$of_coefficients)
  thresholds <- lengths(lapply(problem$responses, `[[`, "thresholds")) > 1
  if (!linear || any(thresholds, vapply(problem$terms, is_derived, NA))) {
    free <- union(mode_search_coordinates(model), free)
  }
  pattern <- cholesky_pattern(problem, model)
  fit_to <- function(curvature, point, prior = standard$prior, with_squares = FALSE) {
    made <- fit_approximation(problem, model, pattern, curvature, prior, point)
    if (with_squares) made else made[names(made) != "squares"]
  }
  found <- if (problem$least_squares && pattern$exact && linear) {
    exact <- fit_to(problem_curvature(problem, starting_predictors(problem)))
    marginal <- marginal_sufficient_statistics(problem, standard, fit_to)
    find_marginal_mode(problem, with_approximation(model, exact, marginal), start, free)
  } else {
    iterate_approximation(problem, model, standard, fit_to, start, free)
  }
  axes <- diag(model$global)
  if (all(is.finite(found$axes))) axes[free, free] <- cap_mode_sds(found$axes)
  found$model$mode <- list(point = found$point, axes = axes)
  # Warm-up refits the normal approximation in two cases. The first is when the approximation omits
  # entries of the information matrix and some hyperparameters were not optimised. Such an
  # approximation is accurate only near the hyperparameters at which it was fitted. The second is
  # when the linear predictors are very uncertain.
  if ((!pattern$exact && !all(positions %in% free)) || is_eta_uncertain(problem, found$model)) {
    found$model$refit <- make_refit_function(problem, fit_to)
  }
  found$model
}

# The search for the mode includes the coefficients only if Newton's method then has at most this
# many coordinates to optimise.
most_searched_coordinates <- 200

mode_search_coordinates <- function(model) {
  if (model$global <= most_searched_coordinates) {
    return(seq_len(model$global))
  }
  utils::head(model$hyperparameters$coordinates, model$hyperparameters$shared)
}

with_approximation <- function(model, approximation, marginal = NULL) {
  model$layout[c("approximation", "marginal")] <- list(approximation, marginal)
  counts <- diff(approximation$start)
  replace(model, "cost", model$layout$cost + sum(3 * counts * (counts + 3) + 60))
}

# Returns the normal approximation in the form that C reads. It holds the information H and the
# score b of a quadratic approximation to the log-likelihood, and the precision and score of the
# coefficients' prior. The argument `prior` is a matrix cbind(A, a), for which the log prior density
# of the standardised coefficients w is -|A w - a|^2 / 2.
#
# If the sparsity pattern omits entries of H, the approximation is made most accurate at the
# hyperparameters in `point`.
fit_approximation <- function(problem, model, pattern, curvature, prior, point) {
  prior <- prior_normal_equations(prior, pattern, column_count(model))
  normal <- function(weights, targets) {
    precisions <- if (!pattern$exact) scales_and_prior_precisions(problem, model, point)
    normal_equations(model, pattern, weights, targets, prior, precisions)
  }
  # The residual correlations are ignored if the sparsity pattern omits entries of H.
  scales <- if (pattern$exact && resid_cor_index(problem) > 0) {
    correlated_scale_components
  } else {
    independent_scale_components
  }
  responses <- response_of_each_predictor(problem)[predictor_of_each_coordinate(problem, model$dim)]
  first <- pattern$place[rep(seq_along(pattern$place), diff(pattern$start))]
  second <- pattern$place[pattern$row]
  with_prior <- which(pmax(first, second) <= nrow(prior))
  c(
    pattern_for_c(pattern), scales(normal, problem, pattern, curvature, responses[pattern$place]),
    list(
      corner = pattern$corner,
      prior_matrix = replace(
        0 * first, with_prior, prior[cbind(first[with_prior], second[with_prior])]
      ),
      prior_score = c(prior[, ncol(prior)], 0)[pmin(pattern$place, nrow(prior) + 1)]
    )
  )
}

# Returns a sparsity pattern with zero-based indices, as C reads it.
pattern_for_c <- function(pattern) {
  list(start = pattern$start, row = pattern$row - 1L, place = pattern$place - 1L)
}

# Returns both sides of the normal equations J'WJ x = J't of weighted least squares. J is the
# Jacobian of the linear predictors, W holds the `weights`, and t is a weighted working response. In
# the result, `information` has the entries of J'WJ that are in the sparsity `pattern`, and `score`
# has a column J't for each t in the list `targets`.
#
# If the pattern omits non-zero entries, sparsify_information() adjusts the others to compensate. It
# needs `prior` and `precisions`, and allows only one t.
normal_equations <- function(model, pattern, weights, targets, prior, precisions) {
  normal <- list(
    predictors = model$layout$predictors, dim = model$dim, path = simd_index(), weights = weights
  )
  corner <- utils::tail(pattern$place, pattern$corner)
  # `dense` holds the columns of the information H for the coordinates `corner`, which form the
  # last, dense block of the Cholesky factor. A score column for each of `targets` follows them.
  dense <- do.call(cbind, c(
    list(multiply_by_information(normal, outer(seq_len(model$dim), corner, "==") + 0)),
    lapply(targets, multiply_by_information, normal = normal, vectors = numeric(model$dim))
  ))
  information <- if (length(pattern$row) > 0) {
    .Call(c_sparse_information, c(normal, pattern_for_c(pattern)))
  }
  if (!pattern$exact) {
    decoupled <- sparsify_information(dense, information, normal, pattern, prior, precisions)
    dense <- decoupled$dense
    information <- decoupled$information
  }
  in_corner <- which(pattern$row > length(pattern$place) - pattern$corner)
  first <- pattern$place[rep(seq_along(pattern$place), diff(pattern$start))[in_corner]]
  second <- pattern$row[in_corner] - (length(pattern$place) - pattern$corner)
  information[in_corner] <- dense[cbind(first, second)]
  list(
    information = as.numeric(information),
    score = dense[pattern$place, length(corner) + seq_along(targets), drop = FALSE]
  )
}

# Returns J'(W J v + target) for each column v of `vectors`, where J is the Jacobian of the linear
# predictors and W holds the weights.
multiply_by_information <- function(normal, vectors, target = NULL) {
  .Call(c_information_products, c(normal, list(vectors = vectors, target = target)))
}

# Returns t = W eta + score, the weighted working response of iteratively reweighted least squares.
# The normal equations have right-hand side J't, where J is the Jacobian of the linear predictors.
weighted_working_response <- function(curvature) {
  count <- ncol(curvature$score)
  Reduce(function(sum, k) {
    sum + curvature$information[, (k - 1) * count + seq_len(count)] * curvature$linear[, k]
  }, seq_len(count), curvature$score)
}

# Returns the precision matrix of the coefficients' prior, with its score as an extra column.
prior_normal_equations <- function(prior, pattern, columns) {
  # Coefficients that have only a diagonal entry in the sparsity pattern (`alone`) are left out of
  # this matrix. They have a horseshoe prior, whose precision is added separately.
  prior[, pattern$alone[pattern$alone <= columns]] <- 0
  crossprod(prior[, seq_len(columns), drop = FALSE], prior)
}

# Scales down rows of `axes`, a square root of the covariance at the mode, so that no coordinate
# (typically a log sd) has a standard deviation above 1.5, however flat the posterior is there.
cap_mode_sds <- function(axes) axes * pmin(1, 1.5 / sqrt(rowSums(axes^2)))
