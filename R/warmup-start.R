# A first preconditioner, and a state for each chain in its coordinates. `modes` is from
# starting_points(), if there is a preconditioner.
find_start <- function(model, settings) {
  noise <- random_normals(model$dim, settings$chains, settings$seed, streams$start)
  if (!settings$precondition) {
    return(list(state = settings$init %||% (noise / 10), metric = NULL, modes = NULL))
  }
  # A user's function may warn at the far points that a search tries.
  modes <- suppressWarnings(starting_points(model, settings$init, noise))
  best <- modes$points[[1]]
  metric <- new_metric(best$point, best$axes, dense_size(model))
  # Chains in separate modes would stay there, in numbers that have nothing to do with the mass.
  starts <- if (is.null(modes$table)) modes$points else list(best)
  points <- vapply(rep_len(starts, settings$chains), `[[`, best$point, "point")
  centres <- t(metric_states(metric, t(matrix(points, model$dim))))
  state <- suppressWarnings(scatter_chains(model, metric, centres, noise))
  if (model$abilities$handwritten) {
    check_gradient_matches(model, metric, state[, 1], noise[, 1])
  }
  list(state = state, metric = metric, modes = modes)
}

# A start is moved halfway to the mode at most this many times.
most_halvings <- 30

# A draw from the normal approximation, brought nearer while it lies far up a steep side of the
# potential.
scatter_chains <- function(model, metric, centres, noise) {
  if (!has_potential(model)) {
    return(centres + noise / 2)
  }
  floor <- if (isTRUE(all(centres == centres[, 1]))) centres[, 1] else centres
  highest <- finite_potential(
    evaluate_model(model, floor, metric)
  ) + model$dim + 3 * sqrt(model$dim)
  for (attempt in seq_len(most_halvings)) {
    high <- finite_potential(evaluate_model(model, centres + noise, metric)) > highest
    if (!any(high)) {
      return(centres + noise)
    }
    noise[, high] <- noise[, high] / 2
  }
  centres
}

# The relative difference from a numerical derivative at which a gradient is taken to be wrong.
gradient_tolerance <- 1e-3

# A wrong gradient would not bias MALA, but it would bias the control variates.
check_gradient_matches <- function(model, metric, state, direction) {
  metric$centre <- state_coordinates(model, state, metric)
  slope <- suppressWarnings(compare_slope(model, 0 * state, direction / sqrt(model$dim), metric))
  if (is.finite(slope[["difference"]]) && slope[["difference"]] > gradient_tolerance) {
    abort(
      "gradient", "The model's {.arg gradient} does not match its {.arg potential}.",
      gradient_hint, "{.fn check_gradient} shows which coordinate is wrong."
    )
  }
}
