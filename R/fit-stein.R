# The control variates of quantiles: see add_stein() in src/runner/quantiles.h. The variables of
# `trace` are unbounded.
fit_stein <- function(trace, model, metric, warped) {
  values <- trace$variables[, warped, drop = FALSE]
  pulls <- trace$pulls[, warped, drop = FALSE]
  bounds <- variable_bounds(model)[warped]
  directions <- if (model$kind == "custom") {
    custom_directions(values, pulls, model)
  } else {
    stein_directions(values, pulls, model, metric, warped)
  }
  count <- min(nrow(values), 512, max(128, 2^16 %/% ncol(values)))
  rows <- evenly_spaced(nrow(values), count)
  values <- values[rows, , drop = FALSE]
  scores <- pulls[rows, , drop = FALSE] %*% directions
  warps <- fit_warps(values, scores, bounds)
  normal <- apply_warps(values, scores, warps)
  trust <- stein_trust(normal$u, normal$scores - normal$u)
  trust[, colSums(directions != 0) == 0] <- 0
  list(
    first = warped[1] - 1, bounds = bounds, warps = warps, directions = t(directions), trust = trust
  )
}

# Adds what C needs at each of the grid's knots.
stein_at_knots <- function(stein, knots) {
  knots <- knots[, stein$first + seq_along(stein$bounds), drop = FALSE]
  bounded <- stein$bounds > 0
  knots[, bounded] <- unbound(knots[, bounded], stein$bounds[bounded])
  stein$scores <- apply_warps(knots, knots, stein$warps)$u
  stein$probabilities <- stats::pnorm(stein$scores)
  stein$trust[!abs(stein$scores) < 6] <- 0
  stein
}

# Those between thresholds, which go with the coefficients.
gaps_of <- function(model) length(model$centres) + seq_along(model$parameters$wide)

# The coefficients and the variance parameters each have directions of their own.
stein_directions <- function(values, pulls, model, metric, warped) {
  directions <- matrix(0, length(warped), length(warped))
  gaps <- gaps_of(model)
  free <- warped %in% setdiff(variance_positions(model), gaps)
  # Stein's identity fails along a gap whose density does not vanish at 0.
  pulled <- !warped %in% gaps[model$parameters$wide %in% FALSE]
  for (block in Filter(length, list(which(!free), which(free)))) {
    along <- block[pulled[block]]
    map <- if (!free[block[1]]) coefficient_map(model)[, pulled[block], drop = FALSE]
    directions[along, block] <- if (nrow(values) >= 4 * length(block)) {
      score_directions(values[, block, drop = FALSE], pulls[, along, drop = FALSE], map)
    } else if (!is.null(map)) {
      score_directions(map = map, directions = t(map))
    } else if (length(metric$root) == length(block)^2) {
      score_directions(directions = tcrossprod(metric$root))
    } else {
      diag(length(block))
    }
  }
  # Only a term's correlations with its first column are functions of one coordinate.
  first_column <- unlist(lapply(model$terms, function(term) sequence(seq_len(term$size - 1)) == 1))
  correlations <- which(variable_bounds(model)[warped] == bounds_of[["correlation"]])
  directions[, correlations[!as.logical(first_column)]] <- 0
  directions
}

# The flow's leaders move the other coordinates too, so each set keeps to its own.
custom_directions <- function(values, pulls, model) {
  known <- model[["pulls"]] %||% list(from = seq_len(ncol(values)) - 1, by = rep(1, ncol(values)))
  directions <- diag(as.numeric(known$by != 0), ncol(values))
  pulled <- which(known$by != 0)
  for (block in split(pulled, known$from[pulled] < length(model[["leaders"]]))) {
    if (nrow(values) >= 4 * length(block)) {
      directions[block, block] <-
        score_directions(values[, block, drop = FALSE], pulls[, block, drop = FALSE])
    }
  }
  directions
}

# The weight of Stein's estimate against the indicator's, knot x variable, by their variances. It is
# shared by each three knots, as few draws lie beyond the outer ones.
stein_trust <- function(u, excess) {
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
