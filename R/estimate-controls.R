# Gradient control variates. Let g be the gradient of the potential (the negative log density) at
# the state z. If the density falls smoothly to zero, then for any vector c,
#   E[g] = 0   and   E[(c'z) (c'g)] = c'c.
# The first identity gives control variates for posterior means, and the second adds one for each
# posterior variance. Their coefficients are fitted to warm-up draws, so they add no bias to the run
# that follows.

# Fits the coefficients of the gradient control variates to warm-up draws, or returns NULL if there
# are too few draws. `trace[[1]]` holds the draws of the variables, with their states and gradients.
# If random effects are integrated out, `trace[[2]]` may hold the same for those. Each matrix in the
# result has a column per variable.
fit_control_variates <- function(trace, model, metric = NULL) {
  dense <- dense_block_size(model)
  if (nrow(trace[[1]]$gradient) < 3 * dense + 10) {
    return(NULL)
  }
  origin <- colMeans(trace[[1]]$states)
  if (dense < model$dim) {
    trace <- lapply(trace, function(block) {
      derivatives <- linear_controls(model, metric, origin, block$gradient, max(block$columns))
      c(block, list(own = derivatives[, block$columns, drop = FALSE]))
    })
  }
  printed <- c(model$before_effects, 0)[seq_along(trace)]
  fitted <- Map(regress_on_gradient, trace, dense, list(origin), printed)
  joined <- function(name, join = c) do.call(join, lapply(fitted, `[[`, name))
  list(
    # The coefficients of the gradient's elements, for those coordinates that have a full covariance
    # matrix in the preconditioner.
    slopes = joined("slopes", cbind),
    # If the preconditioner's full covariance matrix omits some coordinates, each variable f gets
    # one more control variate, (df/dz)'g. These are its coefficients.
    own = joined("own"),
    origin = origin, # the state at which that derivative is taken, and squares are centred
    for_squares = joined("for_squares"), square_slopes = joined("square_slopes", cbind)
  )
}

# Returns (df/dz)'g for each variable f and each row g of `gradients`. The derivative df/dz is taken
# with respect to the state z, at z = `origin`. The result is linear in g, so it has mean zero. It
# is the best control variate for f if z is standard normal and f is linear in z.
linear_controls <- function(model, metric, origin, gradients, reported = length(model$variables)) {
  states <- rbind(origin, centre_columns(1e-4 * gradients, -origin))
  values <- variables_at_states(model, states, metric, reported)
  centre_columns(values[-1, , drop = FALSE], values[1, ]) / 1e-4
}

regress_on_gradient <- function(trace, dense, origin, printed) {
  gradients <- trace$gradient
  draws <- centre_columns(trace$variables)
  shared <- centre_columns(gradients[, seq_len(dense), drop = FALSE])
  regress <- least_squares_solver(shared)
  controls <- list(slopes = regress(draws), own = numeric(ncol(draws)))
  if (dense < ncol(gradients)) {
    centred <- centre_columns(trace$own)
    on_shared <- regress(centred)
    rest <- centred - shared %*% on_shared
    coefficients <- finite_or_zero(colSums(rest * draws) / colSums(rest^2))
    controls$own <- replace(coefficients, trace$columns <= dense, 0)
    controls$slopes <- controls$slopes - on_shared * rep(controls$own, each = dense)
  } else if (dense <= all_dense_limit) {
    # Control variates for a posterior sd cost three times as much as those for a mean. They are
    # therefore fitted only for the first `printed` variables, which exclude the random effects.
    sharpened <- seq_len(printed)
    slopes <- controls$slopes[, sharpened, drop = FALSE]
    along <- gradients %*% slopes
    squares <- centre_columns(draws[, sharpened, drop = FALSE], -colMeans(along))^2 +
      (trace$variances[, sharpened] %||% 0)
    products <- centre_columns((centre_columns(trace$states, origin) %*% slopes) * along)
    on_products <- regress(products)
    products <- products - shared %*% on_products
    weights <- finite_or_zero(colSums(products * squares) / colSums(products^2))
    controls$for_squares <- replace(controls$own, sharpened, weights)
    on_squares <- regress(squares) - on_products * rep(weights, each = dense)
    controls$square_slopes <- cbind(on_squares, matrix(0, dense, ncol(draws) - printed))
  }
  controls
}

# Tests whether any proposal fell outside the support. Gradient control variates are invalid if the
# density drops to zero at a boundary.
leaves_support <- function(run) any(run$outside > 0)

uses_sd_controls <- function(controls) !is.null(controls$for_squares)

# Returns the control variate corrections to subtract from each chain's mean and from its mean
# squared deviation.
control_corrections <- function(controls, run, model, metric) {
  none <- 0 * run$mean
  if (is.null(controls)) {
    return(list(mean_control = none, square_control = none))
  }
  slopes <- controls$slopes
  size <- nrow(slopes)
  shared <- crossprod(slopes, run$mean_gradient[seq_len(size), , drop = FALSE])
  squares <- none
  if (uses_sd_controls(controls)) {
    pairs <- slopes[rep(seq_len(size), size), , drop = FALSE] *
      slopes[rep(seq_len(size), each = size), , drop = FALSE]
    squares <- crossprod(pairs, matrix(run$state_by_gradient, size^2)) -
      drop(crossprod(slopes, controls$origin)) * shared - colSums(slopes^2)
    squares <- controls$for_squares * squares
    if (!is.null(controls$square_slopes)) {
      squares <- squares + crossprod(controls$square_slopes, run$mean_gradient)
    }
  }
  if (size < model$dim) {
    derivatives <- t(linear_controls(model, metric, controls$origin, t(run$mean_gradient)))
    shared <- shared + controls$own * derivatives
  }
  list(mean_control = shared, square_control = squares)
}
