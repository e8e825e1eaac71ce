# Creates the preconditioner theta = centre + A z. The matrix A is lower triangular (`root`) on the
# first `dense` coordinates and diagonal (`scale`) on the rest. If `axes` is given,
# `axes %*% t(axes)` is the covariance matrix of the first nrow(axes) coordinates, and the top left
# of A is its Cholesky factor. A is the identity if `axes` is NULL or has more than `dense` rows.
new_metric <- function(centre, axes, dense) {
  root <- diag(1, dense)
  if (!is.null(axes) && nrow(axes) <= dense) {
    leading <- seq_len(nrow(axes))
    root[leading, leading] <- t(qr_upper_factor(t(axes)))
  }
  list(centre = centre, root = root, scale = rep(1, length(centre) - dense))
}

# Inverts the linear preconditioner: returns the state z for each row of theta.
whiten_coordinates <- function(metric, theta) {
  dense <- seq_len(nrow(metric$root))
  scales <- rep.int(c(rep(1, length(dense)), metric$scale), rep.int(nrow(theta), ncol(theta)))
  states <- centre_columns(theta, metric$centre) / scales
  if (length(dense) > 0) {
    states[, dense] <- t(forwardsolve(metric$root, t(states[, dense, drop = FALSE])))
  }
  apply_low_rank_map(metric, states, -1)
}

# Returns the composition of two linear preconditioners, theta = outer(inner(z)).
compose_metrics <- function(outer, inner) {
  dense <- seq_along(outer$centre) <= nrow(outer$root)
  list(
    centre = outer$centre +
      c(outer$root %*% inner$centre[dense], outer$scale * inner$centre[!dense]),
    root = outer$root %*% inner$root,
    scale = outer$scale * inner$scale
  )
}

# One adaptation window changes a coordinate's scale by at most this factor.
largest_rescaling <- 1e3

# Estimates a linear preconditioner from draws z and gradients g. Its covariance matrix S is the
# solution of S cov(g) S = cov(z), the geometric mean of cov(z) and the inverse of cov(g). This is
# exact for a Gaussian however few or badly mixed the draws are. Gradients carry no information on a
# boundary of the support, so if `has_boundary` is TRUE, S is made no wider than the draws. The
# result's `change` is the largest absolute log factor by which any direction is rescaled.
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
    root <- root %*% geometric_mean_cholesky(
      crossprod(states[, block, drop = FALSE]) / tcrossprod(scale[block]),
      crossprod(gradients[, block, drop = FALSE]) * tcrossprod(scale[block]),
      shrinkage = dense / nrow(states), draws = if (has_boundary) nrow(states) else 0
    )
  }
  stretches <- c(if (dense > 0) svd(root, 0, 0)$d, scale[!block])
  list(centre = centre, root = root, scale = scale[!block], change = max(abs(log(stretches))))
}

# Returns the lower Cholesky factor of the S that solves S G S = Z, where G is `of_gradients` and Z
# is `of_states`, both centred cross-product matrices. If `draws` is positive, S is made no wider
# than the sample covariance, Z / draws.
geometric_mean_cholesky <- function(of_states, of_gradients, shrinkage, draws) {
  diag(of_states) <- diag(of_states) * (1 + shrinkage)
  diag(of_gradients) <- diag(of_gradients) * (1 + shrinkage)
  factor <- chol(of_gradients)
  middle <- eigen(factor %*% tcrossprod(of_states, factor), symmetric = TRUE)
  powers <- pmax(middle$values, 1e-14 * middle$values[1])^0.25
  powers <- pmin(powers, powers^2 / sqrt(draws))
  axes <- backsolve(factor, middle$vectors * rep(powers, each = nrow(factor)))
  t(qr_upper_factor(t(axes)))
}

# Refits the preconditioner `metric` to the draws in `trace`, from one adaptation window. A model
# with hyperparameters gets a new normalising flow, and then a linear map that standardises the
# flow's transformed draws. The result has:
# * `metric`, the new preconditioner, and `change`, how far it is from the old one;
# * `states` and `chains`, the draws and the chains' current states after the new preconditioning;
# * `spread`, the largest preconditioned sd among the coordinates before the random effects, or 1
#   if that is larger.
update_metric <- function(model, metric, trace, chains, has_boundary) {
  indices <- model$hyperparameters$coordinates
  regular <- model$abilities$regular
  draws <- seq_len(nrow(trace$states))
  # The chains' current states are appended as extra draws so that they are transformed too. Each
  # takes the gradient of its chain's last stored draw.
  states <- rbind(trace$states, chains)
  last <- seq_len(nrow(chains)) * length(draws) / nrow(chains)
  gradient <- trace$model_gradient[c(draws, last), , drop = FALSE]
  flows <- length(indices) > 0 && nrow(states) >= draws_per_parent
  values <- gradient_wrt_states(model, states, metric, gradient, coordinates = flows)
  if (flows && !regular && is.null(metric$flow)) {
    flows <- !has_nearly_linear_gradient(
      values$coordinates[, indices, drop = FALSE], gradient[, indices, drop = FALSE]
    )
  }
  dense <- nrow(metric$root)
  change <- 0
  if (flows) {
    fitted <- fit_flow(values$coordinates, gradient, model$hyperparameters, !regular)
    change <- flow_change(states, fitted$states, fitted$parents)
    states <- fitted$states
    metric <- c(new_metric(numeric(model$dim), NULL, dense), fitted["flow"])
  }
  # If the flow conditions on every coordinate, it already includes a full linear map.
  if (!flows || metric$flow$parents < model$dim) {
    if (flows) values <- gradient_wrt_states(model, states, metric, gradient)
    states <- apply_low_rank_map(metric, states)
    gradient <- apply_low_rank_map(metric, values$gradient, -1)
    unwhitened <- needs_low_rank(model, dense)
    wide <- if (!unwhitened) wide_set_directions(model, states, dense)
    update <- if (unwhitened || !is.null(wide)) {
      estimate_low_rank(states, gradient, dense, metric, wide)
    } else {
      estimate_metric(states, gradient, dense, has_boundary)
    }
    states <- whiten_coordinates(update, states)
    metric[c("centre", "root", "scale")] <- compose_metrics(metric, update)
    metric$directions <- update$directions
    metric$gains <- update$gains
    change <- max(change, update$change)
  }
  leading <- states[, seq_len(leading_coordinate_count(model)), drop = FALSE]
  # If d coordinates all have sd 1, the largest of their sample sds from n draws is about
  # 1 + sqrt(log(d) / n). That excess is only sampling error, so it is subtracted.
  excess <- sqrt(log(ncol(leading)) / nrow(states))
  spread <- sqrt(max(colMeans(centre_columns(leading)^2))) - excess
  list(
    metric = metric, states = states[draws, , drop = FALSE],
    chains = states[-draws, , drop = FALSE], spread = max(spread, 1), change = change
  )
}

# A Gaussian's gradient is linear in the coordinates. So the gradient is regressed on the
# coordinates, after whitening them, and the posterior counts as Gaussian if the average residual
# variance is below this.
gaussian_misfit <- 0.015

# Returns whether the gradient is almost linear in `values`, as for a Gaussian. No flow is needed
# then: control variates leave little error, and monotone maps fitted to the draws would only
# distort the linear relations between correlated coordinates.
has_nearly_linear_gradient <- function(values, gradient) {
  gradient <- centre_columns(gradient)
  values <- centre_columns(values)
  rest <- gradient - values %*% least_squares_slopes(values, gradient)
  sum(crossprod(values) * crossprod(rest)) / nrow(values)^2 < gaussian_misfit * ncol(values)
}

# Measures how much refitting changed the normalising flow. `parents` indexes the hyperparameters on
# which the flow conditions. Their transformed draws `after` the refit are regressed linearly on
# those `before` it, and the largest residual sd is returned.
flow_change <- function(before, after, parents) {
  before <- centre_columns(before[, parents, drop = FALSE])
  after <- centre_columns(after[, parents, drop = FALSE])
  sqrt(max(colMeans((after - before %*% least_squares_slopes(before, after))^2)))
}
