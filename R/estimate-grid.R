# Quantiles are interpolated from each variable's distribution function, which the run estimates at
# a grid of points (knots): see lq_grid in src/runner/run.h. Warm-up places the knots near the
# quantiles that have these normal scores.
grid_normal_scores <- c(-2.8, -1.96, -1.4, -0.7, 0, 0.7, 1.4, 1.96, 2.8)

# Chooses the points (knots) at which the run will estimate each variable's distribution function,
# from the warm-up draws in `trace`. If `controlled` is TRUE, those estimates use gradient control
# variates (Stein's identity) where possible. `regular` is TRUE if the posterior is known to have
# one mode, and no bounds except those that the model declares.
fit_quantile_grid <- function(trace, model, controlled, regular = model$abilities$regular) {
  bounds <- model$table$bounds
  bounded <- which(bounds > 0)
  leading <- trace[[1]]
  leading$variables[, bounded] <- to_unconstrained(leading$variables[, bounded], bounds[bounded])
  # The first and last knots are extrapolated beyond the draws only if the variable has one of the
  # `standard` ranges in `bound_codes`, such as (0, Inf). The extrapolation is done after mapping
  # that range to the real line, so the knots stay inside it. With any other range, the draws may be
  # concentrated near a bound, and an extrapolated knot could fall beyond it.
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
    knots = knots, stein = if (!is.null(stein)) add_stein_knot_scores(stein, knots),
    controlled = !is.null(stein), # whether any probability is estimated by Stein's identity
    by_atanh = TRUE # whether correlations are interpolated on the atanh scale; not in older fits
  )
}

# Before a run is extended, moves each variable's knots (the points at which its distribution
# function is estimated) to the current estimates of its quantiles. The first and last knots stay
# where they are. By construction, the estimated probabilities at the moved knots are
# pnorm(grid_normal_scores[2:8]). Their standard errors are set to include the error of
# interpolating those quantiles.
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
  rows <- evenly_spaced_indices(nrow(block$variables), count)
  draws <- block$variables[rows, , drop = FALSE]
  variances <- if (is.null(block$variances)) 0 else block$variances[rows, , drop = FALSE]
  mean <- colMeans(draws)
  sd <- sqrt(colMeans(centre_columns(draws, mean)^2 + variances))
  knots <- outer(grid_normal_scores, sd) + rep(mean, each = length(grid_normal_scores))
  if (count < 128) {
    return(knots)
  }
  draws <- array(draws + sqrt(variances) * low_discrepancy_normals(count), c(count, 1, ncol(draws)))
  inner <- quantiles_of_draws(draws, stats::pnorm(grid_normal_scores[2:8]))
  beyond <- function(outer, next_in) inner[outer, ] + 0.7 * (inner[outer, ] - inner[next_in, ])
  # A variable that is not `regular` may have several modes, or a bound that no transformation
  # removes. All of its knots are sample quantiles. An extrapolated knot would be useless if it fell
  # beyond such a bound, or just outside a narrow mode.
  within <- if (!all(regular)) {
    quantiles_of_draws(draws[, , !regular, drop = FALSE], stats::pnorm(grid_normal_scores))
  }
  # A small weight on the normal quantiles keeps the knots distinct where draws are tied.
  found <- 0.98 * rbind(beyond(1, 3), inner, beyond(7, 5)) + 0.02 * knots
  found[, !regular] <- (1 - 1e-6) * within + 1e-6 * knots[, !regular]
  found
}

# Returns the steps at which the run updates the estimated distribution functions of the random
# effects that are integrated out. An update costs more than a step, so at most a quarter of the
# steps have one. Little is lost, because each update adds a whole conditional distribution, which
# varies far less than a single draw would.
#
# A long run with a `tolerance` uses fewer updates still, because it is the other estimates that
# need the run to be so long.
steps_updating_cdf <- function(fit, steps) {
  if (fit$sampler$integrates) {
    count <- min(steps / 4, if (!is.null(fit$tolerance)) 64 + steps / 32)
    thinned_steps(steps, ceiling(count), fit$seed)
  }
}
