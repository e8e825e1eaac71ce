# The normal approximation to a regression's coefficients and effects, given its hyperparameters:
# see src/approximation/approximation.h. The sampler moves the coordinates that it whitens.

# Gives a model that is laid out in the `standard` basis its approximation and its mode. `start` has
# the hyperparameters from which to search.
approximate <- function(model, problem, standard, start) {
  positions <- model$hyperparameters$coordinates
  start <- replace(numeric(model$dim), positions, start[positions])
  # Those that govern one effect each have no mode worth finding, and warm-up moves them.
  free <- utils::head(positions, model$hyperparameters$shared)
  # The proportions of a monotonic effect move the coefficients, and the approximation does not know
  # how. Nor does it know of their bounds, or that the slopes grow as the thresholds move apart.
  linear <- is.null(model$layout$of_coefficients)
  thresholds <- lengths(lapply(problem$responses, `[[`, "thresholds")) > 1
  if (!linear || any(thresholds, vapply(problem$terms, is_derived, NA))) {
    free <- union(searched_coordinates(model), free)
  }
  pattern <- factor_pattern(problem, model)
  fit_to <- function(curvature, point, prior = standard$prior, with_squares = FALSE) {
    made <- fit_approximation(problem, model, pattern, curvature, prior, point)
    if (with_squares) made else made[names(made) != "squares"]
  }
  found <- if (problem$least_squares && pattern$exact && linear) {
    exact <- fit_to(problem_curvature(problem, starting_predictors(problem)))
    marginal <- marginal_parts(problem, standard, fit_to)
    exact_mode(problem, with_approximation(model, exact, marginal), start, free)
  } else {
    settle_approximation(problem, model, standard, fit_to, start, free)
  }
  axes <- diag(model$global)
  if (all(is.finite(found$axes))) axes[free, free] <- limit_axes(found$axes)
  found$model$mode <- list(point = found$point, axes = axes)
  # An approximation that leaves entries out rests on hyperparameters that the search may not move.
  if ((!pattern$exact && !all(positions %in% free)) || is_vague(problem, found$model)) {
    found$model$refit <- refit_to_draws(problem, fit_to)
  }
  found$model
}

# Newton's method takes the coefficients too, where it has no more coordinates than this to move.
most_searched_coordinates <- 200

searched_coordinates <- function(model) {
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

# H and b of a quadratic approximation to the likelihood, with the coefficients' `prior`, which is
# rows of a least-squares problem. `point` has the hyperparameters at which the approximation is to
# be best, if its pattern leaves entries out.
fit_approximation <- function(problem, model, pattern, curvature, prior, point) {
  prior <- prior_products(prior, pattern, column_count(model))
  normal <- function(weights, targets) {
    precisions <- if (!pattern$exact) prior_precisions(problem, model, point)
    normal_equations(model, pattern, weights, targets, prior, precisions)
  }
  # A pattern that leaves entries out leaves out the residuals' correlations too.
  scales <- if (pattern$exact && residual_term(problem) > 0) {
    correlated_scales
  } else {
    independent_scales
  }
  responses <- predictor_responses(problem)[coordinate_predictors(problem, model$dim)]
  first <- pattern$place[rep(seq_along(pattern$place), diff(pattern$start))]
  second <- pattern$place[pattern$row]
  with_prior <- which(pmax(first, second) <= nrow(prior))
  c(
    pattern_layout(pattern), scales(normal, problem, pattern, curvature, responses[pattern$place]),
    list(
      corner = pattern$corner,
      prior_matrix = replace(
        0 * first, with_prior, prior[cbind(first[with_prior], second[with_prior])]
      ),
      prior_score = c(prior[, ncol(prior)], 0)[pmin(pattern$place, nrow(prior) + 1)]
    )
  )
}

pattern_layout <- function(pattern) {
  list(start = pattern$start, row = pattern$row - 1L, place = pattern$place - 1L)
}

# The `information` J'WJ on the pattern, and the `score` J't of each of the `targets`. A pattern
# that is not exact takes one target, and needs the `prior` and the `precisions`.
normal_equations <- function(model, pattern, weights, targets, prior, precisions) {
  normal <- list(
    predictors = model$layout$predictors, dim = model$dim, path = path_index(), weights = weights
  )
  corner <- utils::tail(pattern$place, pattern$corner)
  # The columns of H in the corner, and then b.
  dense <- do.call(cbind, c(
    list(information_times(normal, outer(seq_len(model$dim), corner, "==") + 0)),
    lapply(targets, information_times, normal = normal, vectors = numeric(model$dim))
  ))
  information <- if (length(pattern$row) > 0) {
    .Call(c_sparse_information, c(normal, pattern_layout(pattern)))
  }
  if (!pattern$exact) {
    decoupled <- decouple_terms(dense, information, normal, pattern, prior, precisions)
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

# J'(W J v + target) for each column v of `vectors`.
information_times <- function(normal, vectors, target = NULL) {
  .Call(c_information_products, c(normal, list(vectors = vectors, target = target)))
}

# W eta + score, which J' takes to b.
newton_target <- function(curvature) {
  count <- ncol(curvature$score)
  Reduce(function(sum, k) {
    sum + curvature$information[, (k - 1) * count + seq_len(count)] * curvature$linear[, k]
  }, seq_len(count), curvature$score)
}

# The precision of the coefficients' prior, with its score as one more column.
prior_products <- function(prior, pattern, columns) {
  # Coefficients that have only their diagonal can take no part in it.
  prior[, pattern$alone[pattern$alone <= columns]] <- 0
  crossprod(prior[, seq_len(columns), drop = FALSE], prior)
}

# No log sd is known worse than this, whatever the curvature at its mode.
limit_axes <- function(axes) axes * pmin(1, 1.5 / sqrt(rowSums(axes^2)))
