# The distribution of a Gaussian process at some locations, given its values at the knots.

# Each draw has its own range, and factorising a matrix for each would be slow. Results are instead
# interpolated linearly between log ranges that are multiples of this.
log_range_spacing <- 0.1

# Returns a matrix with a row for each of `ranges`. f(range, chosen) gives the rows `chosen` at one
# range of the grid.
interpolate_over_ranges <- function(ranges, f) {
  position <- log(ranges) / log_range_spacing
  result <- NULL
  for (node in unique(c(floor(position), ceiling(position)))) {
    chosen <- which(abs(position - node) < 1)
    values <- (1 - abs(position[chosen] - node)) * f(exp(node * log_range_spacing), chosen)
    result <- result %||% matrix(0, length(ranges), ncol(values))
    result[chosen, ] <- result[chosen, ] + values
  }
  result
}

gp_effects_at_new_locations <- function(design, rows, keys, draws, positions, noise) {
  spec <- rows$written$spec
  new <- rows$later$locations[match(keys, rows$later$key), , drop = FALSE]
  distances <- distances_between(spec$knots, new)
  ranges <- draws[, positions$range]
  errors <- if (!is.null(noise)) {
    kriging_errors(spec, rows$later, keys, stats::median(ranges), noise)
  }
  effects <- interpolate_over_ranges(ranges, function(range, chosen) {
    root <- knot_correlation_root(spec, range)
    across <- gp_kernels[[spec$kernel]]$at(distances / range)
    values <- t(draws[chosen, positions$effects, drop = FALSE])
    means <- crossprod(backsolve(root, backsolve(root, values, transpose = TRUE)), across)
    if (is.null(noise)) {
      return(means)
    }
    sds <- sqrt(pmax(1 - colSums(backsolve(root, across, transpose = TRUE)^2), 0))
    means + errors[chosen, , drop = FALSE] * rep(sds, each = length(chosen))
  })
  new_unobserved_effects(lapply(seq_along(keys), function(j) effects[, j]))
}

# The kriging errors of up to this many new locations have their exact correlations. With more, the
# errors are conditionally independent given those at this many of them.
most_joint_locations <- 200

# Draws the kriging errors at the new locations `keys`, divided by their sds at an sd of 1. Their
# correlations are those at one typical `range`. `later` lists all the new locations of a
# prediction, so that every block of observations sees the same sample paths.
kriging_errors <- function(spec, later, keys, range, noise) {
  anchors <- space_filling_order(later$locations, most_joint_locations)
  points <- later$locations[c(anchors, match(keys, later$key)), , drop = FALSE]
  first <- seq_along(anchors)
  explained <- backsolve(
    knot_correlation_root(spec, range), gp_correlations(spec, spec$knots, points, range),
    transpose = TRUE
  )
  left <- gp_correlations(spec, points[first, , drop = FALSE], points, range) -
    crossprod(explained[, first, drop = FALSE], explained)
  root <- chol(left[, first, drop = FALSE] + diag(gp_jitter, length(anchors)))
  sds <- sqrt(1 + gp_jitter - colSums(explained[, -first, drop = FALSE]^2))
  loadings <- backsolve(root, left[, -first, drop = FALSE], transpose = TRUE) /
    rep(sds, each = length(anchors))
  joint <- do.call(cbind, lapply(later$key[anchors], noise)) %*% loadings
  own <- do.call(cbind, lapply(paste(keys, "own"), noise))
  joint + own * rep(sqrt(pmax(1 - colSums(loadings^2), 0)), each = nrow(own))
}

# Gives the precision matrix Q of an exact process for cross-validation. `unit` says which locations
# are left out together, and Q[i, j] is listed only if i and j are in the same unit. For each
# location i, the rest of its row is reduced to one number: the sum of Q[i, j] times effect j.
gp_level_precision <- function(written, design, unit) {
  count <- length(unit)
  same <- outer(unit, unit, "==")
  cells <- which(same, arr.ind = TRUE)
  inverses <- new.env()
  values <- function(draws, positions, numbers) {
    sums <- numbers[numbers <= count]
    interpolate_over_ranges(draws[, positions$range], function(range, chosen) {
      name <- format(range, digits = 8)
      inverse <- inverses[[name]] %||% chol2inv(knot_correlation_root(written$spec, range))
      assign(name, inverse, inverses)
      outside <- (inverse * !(same & !is.na(same)))[, sums, drop = FALSE]
      found <- matrix(0, length(chosen), length(numbers))
      found[, numbers <= count] <- draws[chosen, positions$effects, drop = FALSE] %*% outside
      inside <- inverse[cells[numbers[numbers > count] - count, , drop = FALSE]]
      found[, numbers > count] <- rep(inside, each = length(chosen))
      found
    })
  }
  new_level_precision(
    count, c(seq_len(count), cells[, 1]), c(rep(NA, count), cells[, 2]),
    value = seq_len(count + nrow(cells)), values = values
  )
}
