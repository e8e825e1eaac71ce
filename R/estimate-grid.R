# The knots at which a tuned run sums each variable's distribution function, placed by warm-up: see
# lq_grid in src/runner/run.h. They aim at these normal scores.
grid_scores <- c(-2.8, -1.96, -1.4, -0.7, 0, 0.7, 1.4, 1.96, 2.8)

# From the parts of with_effects(). With control variates, the variables that allow it get
# Stein's estimate. A `regular` posterior has one mode, and no bounds but those that the model
# declares.
fit_grid <- function(trace, model, controlled, regular = model$abilities$regular) {
  bounds <- model$table$bounds
  bounded <- which(bounds > 0)
  leading <- trace[[1]]
  leading$variables[, bounded] <- unbound(leading$variables[, bounded], bounds[bounded])
  # The sampler's maps do not straighten out a bound that is not standard.
  standard <- model$table$lower == lowest_values[bounds + 1] &
    model$table$upper == highest_values[bounds + 1]
  knots <- do.call(cbind, lapply(c(list(leading), trace[-1]), function(part) {
    rough_quantiles(part, regular & standard[part$columns])
  }))
  knots[, bounded] <- rebound(knots[, bounded], bounds[bounded])
  stein <- if (controlled) fit_stein(leading, model)
  new_grid(knots, stein)
}

new_grid <- function(knots, stein) {
  list(
    knots = knots, stein = if (!is.null(stein)) stein_at_knots(stein, knots),
    controlled = !is.null(stein), # whether any of the proportions rests on Stein's identity
    by_atanh = TRUE # whether correlations are interpolated on that scale, as older fits' were not
  )
}

# Before another period, the inner knots move to the quantiles found so far. The proportions there
# are then the nominal ones, and take on the error of the interpolation.
regrid <- function(fit) {
  if (is.null(fit$moments$shares) || !is.null(fit$half_step)) {
    return(fit)
  }
  inner <- grid_scores[2:8]
  found <- grid_quantiles(fit, fit$moments, stats::pnorm(inner), seq_along(fit$model$variables))
  moved <- which(colSums(diff(found$value) > 0) == 6)
  errors <- sqrt(found$noise^2 + found$interpolation^2) / found$slope * stats::dnorm(inner)
  fit$moments$shares[2:8, moved] <- stats::pnorm(inner)
  fit$moments$share_errors[2:8, moved] <- errors[, moved]
  fit$grid$knots[2:8, moved] <- found$value[, moved]
  fit$grid <- new_grid(fit$grid$knots, fit$grid$stein)
  fit
}

# From the draws, if there are enough to follow a skew or a spike; the outermost are extrapolated.
# Otherwise those of a normal.
rough_quantiles <- function(part, regular) {
  count <- min(nrow(part$variables), max(256, 2^15 %/% ncol(part$variables)))
  rows <- evenly_spaced(nrow(part$variables), count)
  draws <- part$variables[rows, , drop = FALSE]
  variances <- if (is.null(part$variances)) 0 else part$variances[rows, , drop = FALSE]
  mean <- colMeans(draws)
  sd <- sqrt(colMeans(centre_columns(draws, mean)^2 + variances))
  knots <- outer(grid_scores, sd) + rep(mean, each = length(grid_scores))
  if (count < 128) {
    return(knots)
  }
  draws <- array(draws + sqrt(variances) * spread_normals(count), c(count, 1, ncol(draws)))
  inner <- draw_quantiles(draws, stats::pnorm(grid_scores[2:8]))
  beyond <- function(outer, next_in) inner[outer, ] + 0.7 * (inner[outer, ] - inner[next_in, ])
  # A knot is of no use past a bound that a variable piles up against, or beside a narrow mode.
  within <- if (!all(regular)) {
    draw_quantiles(draws[, , !regular, drop = FALSE], stats::pnorm(grid_scores))
  }
  # A little of the normal's keeps the knots apart where draws repeat.
  found <- 0.98 * rbind(beyond(1, 3), inner, beyond(7, 5)) + 0.02 * knots
  found[, !regular] <- (1 - 1e-6) * within + 1e-6 * knots[, !regular]
  found
}

# The steps at which integrated effects add to their distribution functions. That costs more than a
# step, and their conditional distributions vary far less than their draws, so it is done at a
# quarter of the steps. A run that `tolerance` lengthens for the sake of other figures does it at
# fewer.
effect_steps <- function(fit, steps) {
  if (fit$sampler$integrates) {
    count <- min(steps / 4, if (!is.null(fit$tolerance)) 64 + steps / 32)
    thinned_steps(steps, ceiling(count), fit$seed)
  }
}
