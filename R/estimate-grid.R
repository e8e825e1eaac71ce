# Quantiles are interpolated from each variable's distribution function, which the run estimates at
# a grid of points (knots): see lq_grid in src/runner/run.h. Warm-up places the knots near the
# quantiles that have these normal scores.
grid_normal_scores <- c(-2.8, -1.96, -1.4, -0.7, 0, 0.7, 1.4, 1.96, 2.8)

# Chooses the points (knots) at which the run will estimate each variable's distribution function,
# from the blocks of warm-up draws in `trace`. If `controlled`, eligible variables get gradient
# control variates (Stein's identity) for those estimates. A `regular` posterior has one mode, and
# no bounds except those that the model declares.
fit_quantile_grid <- function(trace, model, controlled, regular = model$abilities$regular) {
  bounds <- model$table$bounds
  bounded <- which(bounds > 0)
  leading <- trace[[1]]
  leading$variables[, bounded] <- to_unconstrained(leading$variables[, bounded], bounds[bounded])
  # The outer knots are extrapolated from the draws only if a variable has a `standard` range, such
  # as (0, Inf), which a transformation maps to the real line. Draws may be concentrated at any
  # other bound, and an extrapolated knot could fall beyond it.
  standard <- model$table$lower == lowest_values[bounds + 1] &
    model$table$upper == highest_values[bounds + 1]
  knots <- do.call(cbind, lapply(c(list(leading), trace[-1]), function(block) {
    rough_quantiles(block, regular & standard[block$columns])
  }))
  knots[, bounded] <- to_constrained(knots[, bounded], bounds[bounded])
  stein <- if (controlled) fit_stein_controls(leading, model)
  new_quantile_grid(knots, stein)
}

new_quantile_grid <- function(knots, stein) {
  list(
    knots = knots, stein = if (!is.null(stein)) stein_at_knots(stein, knots),
    controlled = !is.null(stein), # whether any probability is estimated by Stein's identity
    by_atanh = TRUE # whether correlations are interpolated on the atanh scale; not in older fits
  )
}

# Moves the inner knots (points at which each distribution function is estimated) to the current
# quantile estimates, before the run is extended. The cumulative probabilities at the moved knots
# are then pnorm(grid_normal_scores[2:8]), and their errors include the interpolation error.
recentre_grid_knots <- function(fit) {
  if (is.null(fit$moments$shares) || !is.null(fit$half_step)) {
    return(fit)
  }
  inner <- grid_normal_scores[2:8]
  found <- grid_quantiles(fit, fit$moments, stats::pnorm(inner), seq_along(fit$model$variables))
  moved <- which(colSums(diff(found$value) > 0) == 6)
  errors <- sqrt(found$noise^2 + found$interpolation^2) / found$slope * stats::dnorm(inner)
  fit$moments$shares[2:8, moved] <- stats::pnorm(inner)
  fit$moments$share_errors[2:8, moved] <- errors[, moved]
  fit$grid$knots[2:8, moved] <- found$value[, moved]
  fit$grid <- new_quantile_grid(fit$grid$knots, fit$grid$stein)
  fit
}

# Returns rough quantiles of each variable from warm-up draws, as the points (knots) at which to
# estimate its distribution function. With enough draws to show skewness or a spike, these are
# sample quantiles, and the outermost two are extrapolated. Otherwise they are normal quantiles.
rough_quantiles <- function(block, regular) {
  count <- min(nrow(block$variables), max(256, 2^15 %/% ncol(block$variables)))
  rows <- evenly_spaced(nrow(block$variables), count)
  draws <- block$variables[rows, , drop = FALSE]
  variances <- if (is.null(block$variances)) 0 else block$variances[rows, , drop = FALSE]
  mean <- colMeans(draws)
  sd <- sqrt(colMeans(centre_columns(draws, mean)^2 + variances))
  knots <- outer(grid_normal_scores, sd) + rep(mean, each = length(grid_normal_scores))
  if (count < 128) {
    return(knots)
  }
  draws <- array(draws + sqrt(variances) * low_discrepancy_normals(count), c(count, 1, ncol(draws)))
  inner <- draw_quantiles(draws, stats::pnorm(grid_normal_scores[2:8]))
  beyond <- function(outer, next_in) inner[outer, ] + 0.7 * (inner[outer, ] - inner[next_in, ])
  # Variables that may have several modes or a non-standard bound (not `regular`) use sample
  # quantiles without extrapolation, because a knot is useless beyond a bound at which the draws are
  # concentrated, or next to a narrow mode.
  within <- if (!all(regular)) {
    draw_quantiles(draws[, , !regular, drop = FALSE], stats::pnorm(grid_normal_scores))
  }
  # A small weight on the normal quantiles keeps the knots distinct where draws are tied.
  found <- 0.98 * rbind(beyond(1, 3), inner, beyond(7, 5)) + 0.02 * knots
  found[, !regular] <- (1 - 1e-6) * within + 1e-6 * knots[, !regular]
  found
}

# Returns the steps at which the run updates its estimates of the distribution functions of
# integrated-out random effects. Only a quarter of the steps are used: an update costs more than a
# step, and it averages conditional distributions, which vary far less than draws would. Fewer still
# are used in a long run with a `tolerance`, whose length other estimates determine.
effect_steps <- function(fit, steps) {
  if (fit$sampler$integrates) {
    count <- min(steps / 4, if (!is.null(fit$tolerance)) 64 + steps / 32)
    thinned_steps(steps, ceiling(count), fit$seed)
  }
}
