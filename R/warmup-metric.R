# The preconditioner theta = centre + A z, with A lower triangular (`root`) on the first coordinates
# and diagonal (`scale`) on the rest. `axes` is any square root of the leading covariance, or NULL.
new_metric <- function(centre, axes, dense) {
  root <- diag(1, dense)
  if (!is.null(axes) && nrow(axes) <= dense) {
    leading <- seq_len(nrow(axes))
    root[leading, leading] <- t(upper_root(t(axes)))
  }
  list(centre = centre, root = root, scale = rep(1, length(centre) - dense))
}

# z for each row of theta.
metric_states <- function(metric, theta) {
  dense <- seq_len(nrow(metric$root))
  scales <- rep.int(c(rep(1, length(dense)), metric$scale), rep.int(nrow(theta), ncol(theta)))
  states <- centre_columns(theta, metric$centre) / scales
  if (length(dense) > 0) {
    states[, dense] <- t(forwardsolve(metric$root, t(states[, dense, drop = FALSE])))
  }
  stretch_rows(metric, states, -1)
}

# The metric theta = outer(inner(z)).
compose_metrics <- function(outer, inner) {
  dense <- seq_along(outer$centre) <= nrow(outer$root)
  list(
    centre = outer$centre +
      c(outer$root %*% inner$centre[dense], outer$scale * inner$centre[!dense]),
    root = outer$root %*% inner$root,
    scale = outer$scale * inner$scale
  )
}

# One window changes a scale by at most this factor.
largest_rescaling <- 1e3

# The covariance S with S cov(g) S = cov(z): the geometric mean of what the draws and what their
# gradients suggest. It is exact for a Gaussian however few the draws, and however badly mixed.
# `change` is the largest factor, on the log scale, by which it stretches or shrinks any direction.
# Gradients know nothing of an edge, so if the density `has_boundary`, S is no wider than the draws.
estimate_metric <- function(states, gradients, dense, has_boundary = FALSE) {
  centre <- colMeans(states)
  states <- centre_columns(states, centre)
  gradients <- centre_columns(gradients)
  scale <- (colSums(states^2) / colSums(gradients^2))^0.25
  usable <- is.finite(scale) & scale > 0
  if (has_boundary) scale <- pmin(scale, sqrt(colMeans(states^2)))
  scale <- ifelse(is.finite(scale) & scale > 0, scale, 1)
  scale <- pmin(pmax(scale, 1 / largest_rescaling), largest_rescaling)
  block <- seq_along(centre) <= dense
  root <- diag(scale[block], dense)
  if (dense > 1 && all(usable[block])) {
    root <- root %*% balanced_root(
      crossprod(states[, block, drop = FALSE]) / tcrossprod(scale[block]),
      crossprod(gradients[, block, drop = FALSE]) * tcrossprod(scale[block]),
      shrinkage = dense / nrow(states), draws = if (has_boundary) nrow(states) else 0
    )
  }
  stretches <- c(if (dense > 0) svd(root, 0, 0)$d, scale[!block])
  list(centre = centre, root = root, scale = scale[!block], change = max(abs(log(stretches))))
}

# The first two are sums of products. With a count of `draws`, it is no wider than those.
balanced_root <- function(of_states, of_gradients, shrinkage, draws) {
  diag(of_states) <- diag(of_states) * (1 + shrinkage)
  diag(of_gradients) <- diag(of_gradients) * (1 + shrinkage)
  factor <- chol(of_gradients)
  middle <- eigen(factor %*% tcrossprod(of_states, factor), symmetric = TRUE)
  powers <- pmax(middle$values, 1e-14 * middle$values[1])^0.25
  powers <- pmin(powers, powers^2 / sqrt(draws))
  axes <- backsolve(factor, middle$vectors * rep(powers, each = nrow(factor)))
  t(upper_root(t(axes)))
}

# A better metric from a window's trace, with its `states` and those of the `chains` under it. A
# model with hyperparameters gets a new flow, and then a linear map for what is left.
update_metric <- function(model, metric, trace, chains, has_boundary) {
  own <- model$hyperparameters$coordinates
  regular <- model$abilities$regular
  draws <- seq_len(nrow(trace$states))
  # The chains' own states go through the update as further draws, with their last ones' gradients.
  states <- rbind(trace$states, chains)
  last <- seq_len(nrow(chains)) * length(draws) / nrow(chains)
  gradient <- trace$model_gradient[c(draws, last), , drop = FALSE]
  flows <- length(own) > 0 && nrow(states) >= draws_per_parent
  values <- through_metric(model, states, metric, gradient, coordinates = flows)
  if (flows && !regular && is.null(metric$flow)) {
    flows <- !is_gaussian(values$coordinates[, own, drop = FALSE], gradient[, own, drop = FALSE])
  }
  dense <- nrow(metric$root)
  change <- 0
  if (flows) {
    fitted <- fit_flow(values$coordinates, gradient, model$hyperparameters, !regular)
    change <- flow_change(states, fitted$states, fitted$parents)
    states <- fitted$states
    metric <- c(new_metric(numeric(model$dim), NULL, dense), fitted["flow"])
  }
  # A flow in which every coordinate is a parent has all the linear part that it needs.
  if (!flows || metric$flow$parents < model$dim) {
    if (flows) values <- through_metric(model, states, metric, gradient)
    update <- if (needs_low_rank(model, dense)) {
      states <- stretch_rows(metric, states)
      estimate_low_rank(states, stretch_rows(metric, values$gradient, -1), dense, metric)
    } else {
      estimate_metric(states, values$gradient, dense, has_boundary)
    }
    states <- metric_states(update, states)
    metric[c("centre", "root", "scale")] <- compose_metrics(metric, update)
    metric$directions <- update$directions
    metric$gains <- update$gains
    change <- max(change, update$change)
  }
  leading <- states[, seq_len(leading_coordinates(model)), drop = FALSE]
  # Sampling error alone adds this much to the largest of so many sds.
  excess <- sqrt(log(ncol(leading)) / nrow(states))
  spread <- sqrt(max(colMeans(centre_columns(leading)^2))) - excess
  list(
    metric = metric, states = states[draws, , drop = FALSE],
    chains = states[-draws, , drop = FALSE], spread = max(spread, 1), change = change
  )
}

# The variance of a coordinate's gradient that a line may leave unexplained, in squared sds.
gaussian_misfit <- 0.015

# Whether the gradient is all but linear, in squared sds. Control variates then leave little error,
# and monotone maps fitted to draws would only bend the straight lines between correlated
# coordinates.
is_gaussian <- function(values, gradient) {
  gradient <- centre_columns(gradient)
  values <- centre_columns(values)
  rest <- gradient - values %*% ridge_slopes(values, gradient)
  sum(crossprod(values) * crossprod(rest)) / nrow(values)^2 < gaussian_misfit * ncol(values)
}

# How far from linear the change in the parents' states was.
flow_change <- function(before, after, parents) {
  before <- centre_columns(before[, parents, drop = FALSE])
  after <- centre_columns(after[, parents, drop = FALSE])
  sqrt(max(colMeans((after - before %*% ridge_slopes(before, after))^2)))
}
