# The modes of a density of which nothing is known but its functions.

#' @export
starting_points.lqmc_model_custom <- function(model, init, noise) {
  if (is.null(model$mode)) {
    return(custom_modes(model, init, noise))
  }
  if (!is.null(init) && is.null(model$mode[["table"]])) {
    points <- asplit(usable_starts(model, init, TRUE), 2)
    model$mode[c("point", "rivals")] <- list(points[[1]], points[-1])
  }
  starting_points.default(model, init, noise)
}

custom_modes <- function(model, init, noise) {
  ends <- lapply(asplit(first_starts(model, init, noise), 2), search_from, model = model)
  if (has_potential(model)) ends <- within_reach(ends, model)
  converged <- vapply(ends, function(end) isTRUE(end$converged), NA)
  modes <- if (has_potential(model) && any(converged)) {
    weighed <- lapply(without_repeats(ends[converged], model), weigh_calibrated, model)
    found <- explore_modes(
      weighed, further_starts(model, init, noise), function(start) climb_custom(model, start),
      function(mode) custom_neighbours(model, mode), most_custom_searches(model)
    )
    weighty_modes(without_repeats(found, model))
  }
  if (length(modes) > 1) {
    return(list(points = modes, table = mode_table(modes)))
  }
  # A search that found no mode cannot be weighed, so some of the chains start where it did.
  points <- c(modes, ends[!converged | length(modes) == 0])
  if (has_potential(model)) points <- within_reach(points, model)
  if (is.matrix(points[[1]]$axes)) {
    points[[1]]$axes <- calibrate_axes(model, points[[1]]$point, points[[1]]$axes)
  }
  list(points = points, table = NULL)
}

# A compiled gradient may be expensive. This is still more starts than Stan's four chains have.
most_custom_searches <- function(model) min(1 + 160 %/% model$dim, if (is_compiled(model)) 6, 32)

first_starts <- function(model, init, noise) {
  if (!is.null(init)) {
    return(usable_starts(model, unique(init, MARGIN = 2), TRUE))
  }
  usable <- usable_starts(model, model[["inits"]] %||% cbind(0, 2 * noise), FALSE)
  usable[, seq_len(min(ncol(usable), most_custom_searches(model))), drop = FALSE]
}

# Nothing says what the units are, so these spread over several powers of ten. A compiled model's
# coordinates are mostly logs, and far starts could stall its solvers.
further_starts <- function(model, init, noise) {
  near <- !is.null(init) || !is.null(model[["inits"]])
  spreads <- c(if (near) c(0, 2, 2, 2), if (!is_compiled(model)) c(8, 8, 32, 32, 128))
  spreads <- utils::head(spreads, most_custom_searches(model) %/% 4)
  normals <- random_normals(model$dim, length(spreads) + 1, 1, streams$modes)
  do.call(c, lapply(seq_along(spreads), function(i) {
    unique(list(spreads[i] * normals[, i], -spreads[i] * normals[, i]))
  }))
}

# Best first. Even the bulk of a posterior lies about dim / 2 below its peak.
within_reach <- function(ends, model) {
  potentials <- vapply(ends, `[[`, 0, "potential")
  is_mode <- vapply(ends, function(end) isTRUE(end$converged) || !is.null(end$share), NA)
  near <- is_mode | potentials < min(potentials) + 20 + 2 * model$dim
  ends[near][order(potentials[near])]
}

# Searches stop at different places on a flat ridge, which may be further apart than the curvature
# there suggests. Two are at one mode if the density is level all the way between them.
without_repeats <- function(ends, model) {
  distinct_optima(ends, function(one, other) {
    abs(one$potential - other$potential) < level_potential && isTRUE(unless_failing({
      between <- one$point + outer(other$point - one$point, 0:7 / 7)
      diff(range(finite_potential(evaluate_model(model, between)))) < level_potential
    }))
  })
}

# A barrier this low changes the density by a tenth, and holds no chain back.
level_potential <- 0.1

weigh_calibrated <- function(mode, model) {
  mode$axes <- calibrate_axes(model, mode$point, mode$axes)
  weigh_mode(model, mode)
}

# The user never asked for these points, so a function that fails at one does not end the fit.
climb_custom <- function(model, start) {
  unless_failing({
    end <- search_from(model, usable_starts(model, cbind(start), TRUE)[, 1])
    mode <- if (isTRUE(end$converged)) weigh_calibrated(end, model)
    if (!is.null(mode) && is_peak(model, mode)) mode
  })
}

# Many models are symmetric in the signs of some parameters.
custom_neighbours <- function(model, mode) {
  along <- seq_len(min(model$dim, most_guessed_hyperparameters))
  farthest <- if (is_compiled(model)) 32 else 200
  rising <- unless_failing(rising_points(model, mode, along = along, farthest = farthest))
  c(list(-mode$point), utils::head(rising, 4))
}
