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
  directions <- if (!is.null(trace[[1]][["controls"]])) metric$directions
  if (dense < model$dim) {
    trace <- lapply(trace, function(block) {
      block$controls <- block[["controls"]] %||% (0 * block$variables)
      lacking <- which(block$columns > dense & colSums(block$controls != 0) == 0)
      if (length(lacking) > 0) {
        columns <- block$columns[lacking]
        block$controls[, lacking] <-
          linear_controls(model, metric, origin, block$gradient, max(columns))[, columns]
      }
      block
    })
  }
  printed <- c(model$before_effects, 0)[seq_along(trace)]
  fitted <- Map(regress_on_gradient, trace, dense, list(origin), printed, list(directions))
  joined <- function(name, join = c) do.call(join, lapply(fitted, `[[`, name))
  list(
    # The coefficients of the gradient's elements, for those coordinates that have a full covariance
    # matrix in the preconditioner.
    slopes = joined("slopes", cbind),
    # The model's control variates ignore the preconditioner's low-rank directions. The gradient
    # along each is then a control variate too, with its coefficients in a further row of `slopes`.
    directions = directions,
    # The coefficient of one more control variate for each variable f. It is the model's if there is
    # one, and otherwise (df/dz)'g if the full covariance matrix omits some coordinates.
    own = joined("own"),
    origin = origin, # the state at which that derivative is taken, and squares are centred
    # Each column c of `axes` gives a printed variable the control variate (c'z) (c'g) - c'c. It has
    # a coefficient in `for_means` and one in `for_squares`.
    axes = fitted[[1]]$axes, for_means = fitted[[1]]$for_means,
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

# Returns the control variates that all variables use, given a gradient in each row of `gradients`.
shared_controls <- function(gradients, dense, directions) {
  along <- if (!is.null(directions)) gradients %*% directions
  cbind(gradients[, seq_len(dense), drop = FALSE], along)
}

# Fits the control variates of one block of a trace, whose first `printed` variables come before the
# random effects.
regress_on_gradient <- function(trace, dense, origin, printed, directions) {
  gradients <- shared_controls(trace$gradient, dense, directions)
  draws <- centre_columns(trace$variables)
  shared <- centre_columns(gradients)
  regress <- least_squares_solver(shared)
  controls <- list(slopes = regress(draws), own = numeric(ncol(draws)))
  if (dense %in% seq_len(all_dense_limit)) {
    # Control variates for a posterior sd cost three times as much as those for a mean. They are
    # therefore fitted only for the first `printed` variables, which exclude the random effects.
    sharpened <- seq_len(printed)
    slopes <- controls$slopes[seq_len(dense), sharpened, drop = FALSE]
    along <- gradients[, seq_len(dense), drop = FALSE] %*% slopes
    squares <- centre_columns(draws[, sharpened, drop = FALSE], -colMeans(along))^2 +
      (trace$variances[, sharpened] %||% 0)
    states <- centre_columns(trace$states[, seq_len(dense), drop = FALSE], origin[seq_len(dense)])
    products <- centre_columns((states %*% slopes) * along)
    on_products <- regress(products)
    products <- products - shared %*% on_products
    weights <- finite_or_zero(colSums(products * squares) / colSums(products^2))
    controls$for_squares <- replace(controls$own, sharpened, weights)
    on_squares <- regress(squares) - on_products * rep(weights, each = ncol(shared))
    controls$square_slopes <- cbind(on_squares, matrix(0, ncol(shared), ncol(draws) - printed))
    # The same products correct the mean of a skewed variable, which is quadratic in the state.
    weights <- finite_or_zero(colSums(products * draws[, sharpened]) / colSums(products^2))
    controls[c("axes", "for_means")] <- list(slopes, weights)
    controls$slopes[, sharpened] <- controls$slopes[, sharpened] -
      on_products * rep(weights, each = ncol(shared))
  }
  # A variable that depends only on the dense block needs no control variate of its own.
  others <- if (!is.null(trace[["controls"]])) which(colSums(trace$controls != 0) > 0)
  others <- others[others > min(printed, dense)]
  if (length(others) > 0) {
    centred <- centre_columns(trace$controls[, others, drop = FALSE])
    on_shared <- regress(centred)
    rest <- centred - shared %*% on_shared
    # For a normal posterior the gradient explains the control variate, leaving only rounding error.
    squares <- colSums(rest^2)
    coefficients <- finite_or_zero(colSums(rest * draws[, others]) / squares) *
      (squares > 1e-8 * colSums(centred^2))
    controls$own[others] <- coefficients
    controls$slopes[, others] <- controls$slopes[, others] -
      on_shared * rep(coefficients, each = ncol(shared))
  }
  controls
}

# Tests whether any proposal fell outside the support. Gradient control variates are invalid if the
# density drops to zero at a boundary.
leaves_support <- function(run) any(run$outside > 0)

uses_sd_controls <- function(controls) !is.null(controls$for_squares)

# Returns the averages that a run must take for its control variates: see run_chains().
averages_for_controls <- function(controls) {
  c(if (uses_sd_controls(controls)) "products", if (any(controls$own != 0)) "controls")
}

# Returns the control variate corrections to subtract from each chain's mean and from its mean
# squared deviation.
control_corrections <- function(controls, run, model, metric) {
  none <- 0 * run$mean
  if (is.null(controls)) {
    return(list(mean_control = none, square_control = none))
  }
  slopes <- controls$slopes
  size <- nrow(slopes) - length(controls[["directions"]]) / model$dim
  gradient <- t(shared_controls(t(run$mean_gradient), size, controls[["directions"]]))
  shared <- crossprod(slopes, gradient)
  squares <- none
  if (uses_sd_controls(controls)) {
    axes <- controls$axes
    used <- seq_len(ncol(axes))
    products <- crossprod(t(outer_by_row(t(axes))), matrix(run$state_by_gradient, size^2)) -
      colSums(axes^2) - drop(crossprod(axes, controls$origin[seq_len(size)])) *
      crossprod(axes, gradient[seq_len(size), , drop = FALSE])
    squares[used, ] <- controls$for_squares[used] * products
    shared[used, ] <- shared[used, ] + controls$for_means * products
    if (!is.null(controls$square_slopes)) {
      squares <- squares + crossprod(controls$square_slopes, gradient)
    }
  }
  if (all(controls$own == 0)) {
    return(list(mean_control = shared, square_control = squares))
  }
  own <- run$mean_control %||% none
  lacking <- which(controls$own != 0 & rowSums(abs(own)) == 0)
  if (length(lacking) > 0) {
    linear <- linear_controls(model, metric, controls$origin, t(run$mean_gradient), max(lacking))
    own[lacking, ] <- t(linear[, lacking, drop = FALSE])
  }
  list(mean_control = shared + controls$own * own, square_control = squares)
}
