# Fits the control variates for quantiles that are based on Stein's identity: see
# add_stein_cdf_estimate() in src/runner/quantiles.h. `trace` holds draws of the variables from
# warm-up, on their unconstrained scale, and the gradient at each draw.
fit_stein_controls <- function(trace, model) {
  blocks <- Filter(Negate(is.null), stein_blocks(model))
  if (length(blocks) == 0) {
    return(NULL)
  }
  ends <- range(lapply(blocks, `[[`, "variables"))
  columns <- ends[1]:ends[2]
  directions <- matrix(0, max(unlist(lapply(blocks, `[[`, "along"))), length(columns))
  for (block in blocks) {
    directions[block$along, match(block$variables, columns)] <- stein_score_directions(
      trace$variables[, block$variables, drop = FALSE],
      trace$by_variables[, block$along, drop = FALSE], block$map
    )
  }
  rows <- evenly_spaced_indices(nrow(trace$variables), min(512, max(128, 2^16 %/% length(columns))))
  values <- trace$variables[rows, columns, drop = FALSE]
  scores <- trace$by_variables[rows, seq_len(nrow(directions)), drop = FALSE] %*% directions
  bounds <- model$table$bounds[columns]
  maps <- fit_monotone_maps(values, scores, bounds)
  normal <- invert_monotone_maps(values, scores, maps)
  trust <- stein_weights(normal$u, normal$scores - normal$u)
  # Stein's estimate needs the derivative of the log density with respect to the variable, which is
  # available only for the variables that stein_blocks() lists. Any other variable has a zero column
  # in `directions`. Its quantiles come from the empirical distribution function alone.
  trust[, colSums(directions != 0) == 0] <- 0
  list(
    first = columns[1] - 1, bounds = bounds, maps = maps, gradients = nrow(directions),
    directions = t(directions), trust = trust
  )
}

# Adds to `stein` the values that C needs at the `knots`, the points at which a distribution
# function is estimated. Each variable has a monotone transformation u that makes it nearly standard
# normal. The added fields are `scores` = u(knot) and `probabilities` = pnorm(u(knot)).
add_stein_knot_scores <- function(stein, knots) {
  knots <- knots[, stein$first + seq_along(stein$bounds), drop = FALSE]
  bounded <- stein$bounds > 0
  knots[, bounded] <- to_unconstrained(knots[, bounded], stein$bounds[bounded])
  stein$scores <- invert_monotone_maps(knots, knots, stein$maps)$u
  stein$probabilities <- stats::pnorm(stein$scores)
  stein$trust[!abs(stein$scores) < 6] <- 0
  stein
}

# Returns the weight of Stein's estimate of the distribution function, as a knot x variable matrix.
# The empirical distribution function gets the remaining weight. The two estimates are weighted in
# inverse proportion to their variances. Each group of three adjacent knots has a common weight,
# because few draws lie beyond the outer knots.
#
# `u` holds draws of the variables, transformed to be nearly standard normal. `excess` is
# -d log p / du - u, where p is the density. It is 0 for a standard normal density.
stein_weights <- function(u, excess) {
  u <- pmin(pmax(u, -8), 8)
  ratio <- excess * exp(u^2 / 2) * sqrt(2 * pi)
  lower <- stats::pnorm(u)
  below <- (ratio * lower)^2
  above <- (ratio * (1 - lower))^2
  trust <- vapply(c(-1.96, 0, 1.96), function(score) {
    level <- stats::pnorm(score)
    under <- u < score
    noise <- colMeans(below * under) * (1 - level)^2 + colMeans(above * !under) * level^2
    1 / (1 + noise / (level * (1 - level)))
  }, numeric(ncol(u)))
  finite_or_zero(t(matrix(trust, ncol(u)))[rep(1:3, each = 3), , drop = FALSE])
}
