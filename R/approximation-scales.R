# The information matrix and the score of the likelihood depend on hyperparameters such as sigma.
# This file writes each as a sum of fixed components, H_k for the information and b_k for the score:
#   information = sum_k phi_k H_k,   score = sum_k phi_k b_k.
# Only the scale factors phi_k, such as 1 / sigma^2, change during sampling. They are
# defined in src/approximation/scales.h.
#
# In this file, the argument `normal` is a function of `weights` and `targets` that calls
# normal_equations(). It returns the `information` J'WJ, and a `score` matrix with a column J't for
# each t in the list `targets`. Here J is the Jacobian of the linear predictors, W holds the
# weights, and t is a weighted working response.

# Returns the components of the information and the score when the responses are independent. Each
# response then has one component and one scale factor, such as 1 / sigma^2. `response_of` gives the
# response to which each row of the Cholesky factor belongs.
independent_scale_components <- function(normal, problem, pattern, curvature, response_of) {
  target <- weighted_working_response(curvature)
  whole <- normal(curvature$information, list(target))
  squares <- vapply(problem$responses, function(response) {
    sum(target[, response$predictors] * curvature$linear[, response$predictors])
  }, 0)
  if (length(problem$responses) == 1) {
    return(list(information = whole$information, score = c(whole$score), squares = squares))
  }
  blocks <- lapply(seq_along(problem$responses) - 1L, function(r) list(responses = r, weight = 0))
  pack_scale_components(
    blocks, list(nonzeros_with_scale(whole$information, response_of[pattern$row])),
    list(nonzeros_with_scale(whole$score, response_of)), squares
  )
}

# Returns the components of the information and the score when the responses have correlated
# residuals. Observations are grouped by which of their responses are not missing. Each group has a
# scale factor for each distinct entry of its inverse residual covariance matrix. One more scale
# factor, the last, is always 1. Its component comes from any linear predictors for sigma.
correlated_scale_components <- function(normal, problem, pattern, curvature, response_of) {
  whitened <- root_weighted_observations(problem, curvature)
  present <- vapply(
    problem$responses, function(x) x$data$frequency > 0, logical(nrow(problem$data$x))
  )
  present <- matrix(present, ncol = length(problem$responses))
  keys <- drop(present %*% 2^seq_len(ncol(present)))
  columns <- response_of[rep(seq_along(response_of), diff(pattern$start))]
  fields <- list(blocks = list(), information = list(), score = list(), squares = numeric())
  for (key in setdiff(keys, 0)) {
    members <- which(present[match(key, keys), ])
    loadings <- whitened$loadings * (keys == key)
    targets <- whitened$targets[, members, drop = FALSE] * (keys == key)
    weighted <- lapply(asplit(targets, 2), function(x) c(x) * loadings)
    found <- normal(outer_by_row(loadings), weighted)
    scale_of <- function(a, b) {
      length(fields$squares) + packed_triangle_index(match(a, members), match(b, members))
    }
    squares <- crossprod(targets) * (2 - diag(length(members)))
    fields <- Map(c, fields, list(
      list(list(
        responses = members - 1L,
        weight = sum(problem$responses[[members[1]]]$data$frequency[keys == key])
      )),
      list(nonzeros_with_scale(found$information, scale_of(response_of[pattern$row], columns))),
      lapply(seq_along(members), function(k) {
        nonzeros_with_scale(found$score[, k], scale_of(response_of, members[k]))
      }),
      squares[upper.tri(squares, diag = TRUE)]
    ))
  }
  rest <- normal(whitened$other_information, list(whitened$other_target))
  last <- length(fields$squares) + 1L
  pack_scale_components(
    c(fields$blocks, list(list(responses = length(problem$responses), weight = 0))),
    c(fields$information, list(nonzeros_with_scale(rest$information, last))),
    c(fields$score, list(nonzeros_with_scale(rest$score, last))), c(fields$squares, 0)
  )
}

# Multiplies each observation of each Gaussian response by the square root of its working weight,
# which turns weighted least squares into ordinary least squares. The result has these fields, each
# with a row per observation:
# - `loadings`: the root weight times the derivative of the mean, for each linear predictor.
# - `targets`: the root weight times the working response, for each response.
# - `other_information`, `other_target`: the information and the weighted working response of the
#   linear predictors that do not enter a mean, such as one for sigma.
root_weighted_observations <- function(problem, curvature) {
  count <- ncol(curvature$score)
  target <- weighted_working_response(curvature)
  means <- vapply(problem$responses, function(response) response$predictors[1], 0)
  of_mean <- unlist(lapply(problem$responses, function(response) {
    predictor_table(response$data, response$family)$target == 1
  }))
  roots <- sqrt(curvature$information[, (means - 1) * count + means, drop = FALSE])
  responses <- response_of_each_predictor(problem)
  beside_mean <- (means[responses] - 1) * count + seq_len(count)
  with_mean <- curvature$information[, beside_mean, drop = FALSE]
  spared <- function(x, dropped) x * rep(!dropped, each = nrow(x))
  list(
    loadings = spared(finite_or_zero(with_mean / roots[, responses, drop = FALSE]), !of_mean),
    targets = finite_or_zero(target[, means, drop = FALSE] / roots),
    other_information = spared(curvature$information, outer(of_mean, of_mean, "|")),
    other_target = spared(target, of_mean)
  )
}

packed_triangle_index <- function(a, b) pmax(a, b) * (pmax(a, b) - 1) / 2 + pmin(a, b)

# Lists the non-zero `values` (as `weight`), with their zero-based positions (`place`) and the index
# of the scale factor that multiplies each (`scale`). Values whose `scale` is NA are dropped.
nonzeros_with_scale <- function(values, scale) {
  kept <- which(values != 0 & !is.na(scale))
  list(scale = rep_len(scale, length(values))[kept], place = kept - 1L, weight = values[kept])
}

# Returns the entries of the information matrix and the score, grouped by the scale factor (such as
# 1 / sigma^2) that multiplies each, in the form of the C structs lq_scales and lq_scaled.
pack_scale_components <- function(blocks, information, score, squares) {
  sorted <- function(entries) {
    entries <- do.call(Map, c(list(c), entries))
    order <- order(entries$scale)
    list(entries$weight[order], list(
      starts = c(0L, cumsum(tabulate(entries$scale, length(squares)))),
      places = entries$place[order]
    ))
  }
  c(
    stats::setNames(sorted(information), c("information", "information_index")),
    stats::setNames(sorted(score), c("score", "score_index")),
    list(scales = blocks, squares = squares)
  )
}

# Returns each response's scale factor phi, such as 1 / sigma^2, at the hyperparameters in `point`.
# Residual correlations are ignored.
response_scale_factors <- function(problem, point) {
  point <- apply_hyperparameter_bounds(problem, point)
  vapply(problem$responses, function(response) {
    scaling <- response$parameters$scaling
    if (scaling == 0 || length(response$coordinates) == 0) {
      1
    } else {
      exp(scaling * point[response$coordinates[1]])
    }
  }, 0)
}
