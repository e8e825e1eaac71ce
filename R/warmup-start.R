# Returns an initial preconditioner (`metric`) and each chain's starting `state` in the
# preconditioned coordinates. `modes` is the result of starting_points(), or NULL without
# preconditioning.
initial_metric_and_states <- function(model, settings) {
  noise <- random_normals(model$dim, settings$chains, settings$seed, streams$start)
  if (!settings$precondition) {
    return(list(state = settings$init %||% (noise / 10), metric = NULL, modes = NULL))
  }
  # Warnings are suppressed because a user's function may warn at extreme points in the search.
  modes <- suppressWarnings(starting_points(model, settings$init, noise))
  best <- modes$points[[1]]
  metric <- new_metric(best$point, best$axes, dense_block_size(model))
  # With several modes, all chains start in the best one. Chains started in separate modes would
  # stay there, in proportions unrelated to the modes' posterior probabilities.
  starts <- if (is.null(modes$table)) modes$points else list(best)
  points <- vapply(rep_len(starts, settings$chains), `[[`, best$point, "point")
  centres <- t(whiten_coordinates(metric, t(matrix(points, model$dim))))
  state <- suppressWarnings(draw_initial_states(model, metric, centres, noise))
  if (model$abilities$handwritten) {
    check_gradient_matches(model, metric, state[, 1], noise[, 1])
  }
  list(state = state, metric = metric, modes = modes)
}

# A chain's starting point is moved halfway to the mode at most this many times.
most_halvings <- 30

# Draws each chain's starting state from the normal approximation, and moves it towards the mode for
# as long as its potential (negative log density) is far above the mode's.
draw_initial_states <- function(model, metric, centres, noise) {
  if (!has_potential(model)) {
    return(centres + noise / 2)
  }
  floor <- if (isTRUE(all(centres == centres[, 1]))) centres[, 1] else centres
  highest <- potential_or_inf(
    evaluate_model(model, floor, metric)
  ) + model$dim + 3 * sqrt(model$dim)
  for (attempt in seq_len(most_halvings)) {
    high <- potential_or_inf(evaluate_model(model, centres + noise, metric)) > highest
    if (!any(high)) {
      return(centres + noise)
    }
    noise[, high] <- noise[, high] / 2
  }
  centres
}

# A gradient is judged wrong if its relative difference from a numerical derivative exceeds this.
gradient_tolerance <- 1e-3

# Raises an error if the model's gradient disagrees with a numerical derivative along `direction`. A
# wrong gradient would not bias MALA, but it would bias the control variates.
check_gradient_matches <- function(model, metric, state, direction) {
  metric$centre <- states_to_coordinates(model, state, metric)
  slope <- suppressWarnings(compare_gradient(model, 0 * state, direction / sqrt(model$dim), metric))
  if (is.finite(slope[["difference"]]) && slope[["difference"]] > gradient_tolerance) {
    abort(
      "gradient", "The model's {.arg gradient} does not match its {.arg potential}.",
      gradient_hint, "{.fn check_gradient} shows which coordinate is wrong."
    )
  }
}
