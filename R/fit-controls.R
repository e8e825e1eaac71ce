# Gradient control variates. With g the gradient of U, E g = 0 and E (c'z)(c'g) = c'c for any c.
# Their coefficients are fitted to warm-up draws, so they add no bias to the run that follows.

# From the parts of trace_variables(). Each matrix has a column for each variable.
fit_controls <- function(trace, model, metric = NULL) {
  dense <- dense_size(model)
  if (nrow(trace[[1]]$gradient) < 3 * dense + 10) {
    return(NULL)
  }
  if (dense == 0 && model$kind == "glm" && !is.null(model$basis) && !is.null(metric)) {
    # Too many to regress on; these are the slopes of a Gaussian.
    return(list(slopes = t(model$basis) * metric$scale, own = numeric(model$dim)))
  }
  origin <- colMeans(trace[[1]]$states)
  effect_pulls <- dense < model$dim && !is.null(model$transport)
  if (effect_pulls) {
    effects <- seq_len(model$dim) > model$global
    trace[[1]]$gradient[, effects] <- trace[[1]]$pulls[, effects]
  }
  mapped <- dense < model$dim && model$kind == "custom"
  if (mapped) trace[[1]]$own <- along_gradient(model, metric, origin, trace[[1]]$gradient)
  parts <- lapply(trace, regress_on_gradient, dense, origin)
  joined <- function(name, join = c) do.call(join, lapply(parts, `[[`, name))
  list(
    slopes = joined("slopes", cbind), own = joined("own"), origin = origin,
    effect_pulls = effect_pulls, mapped = mapped,
    for_squares = joined("for_squares"), square_slopes = joined("square_slopes", cbind)
  )
}

# For each row of `gradients`, the derivative of every variable along it, at the state `origin`.
# That is linear in the gradient, and is the best control if the states are standard normal.
along_gradient <- function(model, metric, origin, gradients) {
  states <- rbind(origin, centre_columns(1e-4 * gradients, -origin))
  values <- trace_model(model, states, metric, length(model$variables))$variables
  centre_columns(values[-1, , drop = FALSE], values[1, ]) / 1e-4
}

regress_on_gradient <- function(trace, dense, origin) {
  gradients <- trace$gradient
  centred <- centre_columns(gradients)
  draws <- centre_columns(trace$variables)
  shared <- centred[, seq_len(dense), drop = FALSE]
  slopes <- ridge_slopes(shared, draws)
  controls <- list(slopes = slopes, own = numeric(ncol(draws)))
  if (dense < ncol(gradients)) {
    # A coordinate outside the dense block also gets its own gradient, or its pull.
    if (!is.null(trace$own)) centred <- centre_columns(trace$own)
    on_shared <- ridge_slopes(shared, centred)
    rest <- centred - shared %*% on_shared
    own <- finite_or_zero(colSums(rest * draws) / colSums(rest^2))
    controls$own <- replace(own, seq_len(dense), 0)
    controls$slopes <- slopes - on_shared * rep(controls$own, each = dense)
  } else if (dense <= 64) {
    along <- gradients %*% slopes
    squares <- centre_columns(draws, -colMeans(along))^2 + (trace$variances %||% 0)
    products <- centre_columns((centre_columns(trace$states, origin) %*% slopes) * along)
    on_squares <- ridge_slopes(shared, squares)
    on_products <- ridge_slopes(shared, products)
    products <- products - shared %*% on_products
    controls$for_squares <- finite_or_zero(colSums(products * squares) / colSums(products^2))
    controls$square_slopes <- on_squares - on_products * rep(controls$for_squares, each = dense)
  }
  controls
}

# The identities fail where the density drops to zero at a boundary.
leaves_support <- function(run, model) model$kind == "custom" && any(run$outside > 0)

finite_or_zero <- function(x) replace(x, !is.finite(x), 0)

ridge_slopes <- function(x, y) {
  if (ncol(x) == 0) {
    return(matrix(0, 0, ncol(y)))
  }
  products <- crossprod(x)
  if (!all(is.finite(products))) {
    abort(
      "divergence", "Warm-up reached a point where the gradient is too large to compute with.",
      "The posterior may be improper, as when a group term can fit the response exactly."
    )
  }
  diag(products) <- diag(products) * (1 + 1e-12) + 1e-300
  factor <- chol(products)
  backsolve(factor, backsolve(factor, crossprod(x, y), transpose = TRUE))
}

wants_products <- function(controls) !is.null(controls$for_squares)

# What to take from each chain's mean, and from its mean square about the centre.
control_terms <- function(controls, run, model, metric) {
  none <- 0 * run$mean
  if (is.null(controls)) {
    return(list(mean_control = none, square_control = none))
  }
  slopes <- controls$slopes
  size <- nrow(slopes)
  shared <- crossprod(slopes, run$mean_gradient[seq_len(size), , drop = FALSE])
  squares <- none
  if (wants_products(controls)) {
    pairs <- slopes[rep(seq_len(size), size), , drop = FALSE] *
      slopes[rep(seq_len(size), each = size), , drop = FALSE]
    squares <- crossprod(pairs, matrix(run$state_by_gradient, size^2)) -
      drop(crossprod(slopes, controls$origin)) * shared - colSums(slopes^2)
    squares <- controls$for_squares * squares
    if (!is.null(controls$square_slopes)) {
      squares <- squares + crossprod(controls$square_slopes, run$mean_gradient)
    }
  }
  own <- run$mean_gradient
  if (isTRUE(controls$mapped)) own <- t(along_gradient(model, metric, controls$origin, t(own)))
  if (size < nrow(run$mean_gradient)) shared <- shared + controls$own * own
  list(mean_control = shared, square_control = squares)
}
