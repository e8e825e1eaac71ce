# Finds a mode by Newton's method with a line search, moving only the coordinates `free`. The
# Hessian comes from finite differences of the gradient along the columns of the matrix `axes`. Each
# iteration replaces `axes` by a matrix A such that AA' is the inverse Hessian. A column is then
# about one posterior sd long, whatever the units of the coordinates.
#
# Returns the `point`, its `potential` (minus the log density, or NULL if the model has none), the
# final `axes`, and whether the search `converged`.
find_mode <- function(model, point, free = seq_along(point), axes = diag(length(free)),
                      iterations = 60) {
  width <- 1e-4
  for (iteration in seq_len(iterations)) {
    probes <- matrix(point, length(point), length(free) + 1)
    probes[free, -1] <- probes[free, -1] + width * axes
    values <- evaluate_model(model, probes)
    slopes <- crossprod(axes, values$gradient[free, , drop = FALSE])
    if (!all(is.finite(c(slopes, values$potential)))) break
    if (length(free) == 0) break
    whitening <- inverse_hessian_root((slopes[, -1, drop = FALSE] - slopes[, 1]) / width)
    axes <- axes %*% whitening
    slope <- drop(crossprod(whitening, slopes[, 1]))
    if (sum(slope^2) < 0.01) {
      # If the axes have just changed greatly in length, the finite differences used steps of the
      # wrong size. The Hessian is then computed again with the new axes.
      if (max(abs(log(colSums(whitening^2)))) > 8 && iteration < min(10, iterations)) next
      return(list(point = point, potential = values$potential[1], axes = axes, converged = TRUE))
    }
    direction <- replace(0 * point, free, -axes %*% slope)
    distance <- line_search(model, point, direction, values$potential[1], -sum(slope^2))
    if (distance == 0) break
    point <- point + distance * direction
  }
  list(point = point, potential = values$potential[1], axes = axes, converged = FALSE)
}

line_search <- function(model, point, direction, potential, slope) {
  distances <- c(2^-8, 2^-5, 0.125, 0.25, 0.5, 0.75, 1, 2)
  for (shrink in 2^(-9 * 0:6)) {
    tried <- distances * shrink
    values <- evaluate_model(model, point + outer(direction, tried))
    rise <- if (is.null(potential)) {
      slopes <- c(slope, crossprod(values$gradient, direction))
      cumsum(diff(c(0, tried)) * (slopes[-1] + slopes[-length(slopes)]) / 2)
    } else {
      values$potential - potential
    }
    rise[!is.finite(rise + colSums(values$gradient))] <- Inf
    if (min(rise) < 0) {
      return(tried[which.min(rise)])
    }
  }
  0
}

# Rescales each column a of `axes` to a length of about one posterior sd. Let f(t) be the potential
# at `point` + t a. For a Gaussian with its mode at `point`, a is one sd long when f'(1) = 1 and
# f'(-1) = -1, so a is rescaled until |f'(1)| and |f'(-1)| average roughly 1. The Hessian can give
# the wrong scale, because the curvature at a mode may be zero (as for x^4) or infinite (as for
# |x|).
rescale_axes_to_posterior_sd <- function(model, point, axes) {
  off <- seq_len(ncol(axes))
  for (iteration in seq_len(40)) {
    moves <- cbind(axes[, off, drop = FALSE], -axes[, off, drop = FALSE])
    values <- evaluate_model(model, point + moves)
    slopes <- colSums(values$gradient * moves)
    slopes[!is.finite(slopes + (values$potential %||% 0))] <- Inf
    change <- pmin(pmax(rowMeans(matrix(abs(slopes), ncol = 2)), 1e-4), 1e4)
    far <- abs(log(change)) > 1.5
    off <- off[far]
    if (length(off) == 0) break
    axes[, off] <- axes[, off] * rep(change[far]^-0.2, each = nrow(axes))
  }
  axes
}

# Tests whether an apparent mode is an artefact of rounding. In a funnel-shaped posterior, the
# search moves down the neck until its finite differences are only rounding error. It then stops,
# and can appear to have converged.
is_rounding_artefact <- function(model, mode) {
  widths_out <- qr.coef(qr(mode$axes, LAPACK = TRUE), diag(mode$point, length(mode$point)))
  if (isTRUE(max(abs(widths_out)) < 1e9)) {
    return(FALSE)
  }
  axes <- cbind(mode$axes, -mode$axes)
  slopes <- colSums(evaluate_model(model, mode$point + axes)$gradient * axes)
  !isTRUE(all(slopes > 0.5 & slopes < 2))
}
