# The search for the modes of a custom model, which provides only its gradient and perhaps its
# potential (negative log density).

#' @export
starting_points.lqmc_model_custom <- function(model, init, noise) {
  if (is.null(model$mode)) {
    return(find_custom_model_modes(model, init, noise))
  }
  if (!is.null(init) && is.null(model$mode[["table"]])) {
    points <- asplit(usable_starts(model, init, TRUE), 2)
    model$mode[c("point", "rivals")] <- list(points[[1]], points[-1])
  }
  starting_points.default(model, init, noise)
}

find_custom_model_modes <- function(model, init, noise) {
  ends <- lapply(asplit(first_starts(model, init, noise), 2), find_start_mode, model = model)
  if (has_potential(model)) ends <- drop_low_density_points(ends, model)
  converged <- vapply(ends, function(end) isTRUE(end$converged), NA)
  modes <- if (has_potential(model) && any(converged)) {
    weighed <- lapply(drop_duplicate_modes(ends[converged], model), calibrate_and_weigh_mode, model)
    found <- explore_modes(
      weighed, further_starts(model, init, noise), function(start) find_custom_mode(model, start),
      function(mode) custom_neighbour_starts(model, mode), max_custom_searches(model)
    )
    drop_negligible_modes(drop_duplicate_modes(found, model))
  }
  if (length(modes) > 1) {
    return(list(points = modes, table = mode_table(modes)))
  }
  # If a search did not converge, the posterior mass near its end point is unknown and may not be
  # negligible. That point is therefore kept as a starting point for some of the chains.
  points <- c(modes, ends[!converged | length(modes) == 0])
  if (has_potential(model)) points <- drop_low_density_points(points, model)
  if (is.matrix(points[[1]]$axes)) {
    points[[1]]$axes <- rescale_axes_to_posterior_sd(model, points[[1]]$point, points[[1]]$axes)
  }
  list(points = points, table = NULL)
}

# Returns the maximum number of searches for a mode, each from a different starting point. A Stan or
# TMB model gets at most 6, since its gradient may be expensive. That is still more than the four
# starting points of a default Stan run.
max_custom_searches <- function(model) min(1 + 160 %/% model$dim, if (is_compiled(model)) 6, 32)

first_starts <- function(model, init, noise) {
  if (!is.null(init)) {
    return(usable_starts(model, unique(init, MARGIN = 2), TRUE))
  }
  usable <- usable_starts(model, model[["inits"]] %||% cbind(0, 2 * noise), FALSE)
  usable[, seq_len(min(ncol(usable), max_custom_searches(model))), drop = FALSE]
}

# Returns extra starting points for the mode search. The parameters' scales are unknown, so the
# points span several orders of magnitude. Distant points are omitted for a Stan or TMB model: its
# coordinates are mostly logs, so the parameters would be extreme and its numerical solvers could
# stall.
further_starts <- function(model, init, noise) {
  near <- !is.null(init) || !is.null(model[["inits"]])
  spreads <- c(if (near) c(0, 2, 2, 2), if (!is_compiled(model)) c(8, 8, 32, 32, 128))
  spreads <- utils::head(spreads, max_custom_searches(model) %/% 4)
  normals <- random_normals(model$dim, length(spreads) + 1, 1, streams$modes)
  do.call(c, lapply(seq_along(spreads), function(i) {
    unique(list(spreads[i] * normals[, i], -spreads[i] * normals[, i]))
  }))
}

# Sorts the end points of searches for a mode by decreasing density. A point that is not a mode is
# dropped if its log density is more than 20 + 2 * dim below the highest. This cut-off grows with
# the dimension, because even a typical draw has a log density about dim / 2 below that of the mode.
drop_low_density_points <- function(ends, model) {
  potentials <- vapply(ends, `[[`, 0, "potential")
  is_mode <- vapply(ends, function(end) isTRUE(end$converged) || !is.null(end$share), NA)
  near <- is_mode | potentials < min(potentials) + 20 + 2 * model$dim
  ends[near][order(potentials[near])]
}

# Removes duplicate modes. On a flat ridge, searches can stop further apart than the curvature
# suggests, so two points count as one mode if the density is nearly constant between them.
drop_duplicate_modes <- function(ends, model) {
  distinct_optima(ends, function(one, other) {
    abs(one$potential - other$potential) < flat_potential_tolerance && isTRUE(try_or_null({
      between <- one$point + outer(other$point - one$point, 0:7 / 7)
      diff(range(potential_or_inf(evaluate_model(model, between)))) < flat_potential_tolerance
    }))
  })
}

# Differences in log density below this are treated as flat. A dip of this size between two modes
# lowers the density by only about 10%, and cannot trap a chain.
flat_potential_tolerance <- 0.1

calibrate_and_weigh_mode <- function(mode, model) {
  mode$axes <- rescale_axes_to_posterior_sd(model, mode$point, mode$axes)
  laplace_at_mode(model, mode)
}

# Searches for a mode from `start`, and returns NULL on failure. Errors in the user's functions are
# ignored, because lqmc, not the user, chose this starting point.
find_custom_mode <- function(model, start) {
  try_or_null({
    end <- find_start_mode(model, usable_starts(model, cbind(start), TRUE)[, 1])
    mode <- if (isTRUE(end$converged)) calibrate_and_weigh_mode(end, model)
    if (!is.null(mode) && is_local_density_maximum(model, mode)) mode
  })
}

# Returns starting points from which to look for modes other than `mode`. The first is -mode$point,
# because many models are symmetric in the signs of some parameters. The others are found by moving
# away from the mode along straight lines, to points where the density has begun to rise again.
custom_neighbour_starts <- function(model, mode) {
  along <- seq_len(min(model$dim, most_guessed_hyperparameters))
  farthest <- if (is_compiled(model)) 32 else 200
  rising <- try_or_null(starts_past_dips(model, mode, along = along, farthest = farthest))
  c(list(-mode$point), utils::head(rising, 4))
}
