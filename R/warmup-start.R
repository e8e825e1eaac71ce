# Above this many coordinates a dense preconditioner costs more than it can be estimated for.
dense_limit <- 600

# A first preconditioner, and a state for each chain in its coordinates. `modes` is from
# start_modes(), if there is a preconditioner.
find_start <- function(model, settings) {
  noise <- random_normals(model$dim, settings$chains, settings$seed, streams$start)
  if (!settings$precondition) {
    return(list(state = settings$init %||% (noise / 10), metric = NULL, modes = NULL))
  }
  # A user's function may warn at the far points that a search tries.
  modes <- suppressWarnings(start_modes(model, settings$init, noise))
  best <- modes$points[[1]]
  metric <- new_metric(best$point, best$axes, dense_size(model))
  # Chains in separate modes would stay there, in numbers that have nothing to do with the mass.
  starts <- if (is.null(modes$table)) modes$points else list(best)
  points <- vapply(rep_len(starts, settings$chains), `[[`, best$point, "point")
  centres <- metric_state(metric, matrix(points, model$dim))
  state <- suppressWarnings(scatter_chains(model, metric, centres, noise))
  if (is.function(model[["potential"]])) {
    check_custom_gradient(model, metric, state[, 1], noise[, 1])
  }
  list(state = state, metric = metric, modes = modes)
}

# The leading coordinates that get a dense block: all, or else those that are not group effects.
dense_size <- function(model) {
  size <- if (model$dim > 64) min(global_count(model), model$dim) else model$dim
  # A formula's coefficients are standardised already, so they need it less; but not across
  # several linear predictors.
  limit <- dense_limit / if (is.null(model$global) || length(model$likelihood$widths) > 1) 1 else 3
  if (size > limit && model$kind != "marginal") 0 else size
}

# The `points` to start from, best first, each with a `point` and its `axes`. If they are modes that
# all matter there is their `table` too: see mode_table().
start_modes <- function(model, init, noise) {
  custom <- model$kind == "custom"
  if (!is.null(model$mode)) {
    points <- c(list(model$mode$point), model$mode$rivals)
    if (custom && !is.null(init) && is.null(model$mode[["table"]])) {
      points <- asplit(usable_starts(model, init, TRUE), 2)
    }
    points <- lapply(points, function(point) list(point = c(point), axes = model$mode$axes))
    return(list(points = points, table = model$mode[["table"]]))
  }
  if (custom) {
    return(custom_modes(model, init, noise))
  }
  start <- usable_starts(model, init %||% matrix(model$start %||% 0, model$dim), !is.null(init))
  list(points = list(search_from(model, start[, 1])), table = NULL)
}

usable_starts <- function(model, starts, given) {
  usable <- is.finite(finite_potential(evaluate_model(model, starts)))
  if (!any(usable) || (given && !all(usable))) {
    abort(
      "divergence",
      "Warm-up cannot start chain {which(!usable)[1]}: the gradient or the potential is not finite
       at step 0.",
      "Choose an {.arg init} where the density is positive, and declare any bounds."
    )
  }
  starts[, usable, drop = FALSE]
}

# The potential, or 0 if there is none; Inf wherever anything is not finite.
finite_potential <- function(values) {
  potential <- (values$potential %||% 0) + 0 * colSums(values$gradient)
  replace(potential, !is.finite(potential), Inf)
}

search_from <- function(model, start) {
  start <- c(start)
  if (model$dim <= dense_limit) {
    mode <- find_mode(model, start)
    # A user's density may be unbounded, as in a funnel, and then the search leads nowhere useful.
    custom <- model$kind == "custom"
    if (if (custom) mode$converged && !is_rounding(model, mode) else all(is.finite(mode$axes))) {
      return(mode)
    }
  } else if (has_potential(model)) {
    start <- stats::optim(
      start, function(theta) min(finite_potential(evaluate_model(model, theta)), 1e300),
      function(theta) drop(evaluate_model(model, theta)$gradient),
      method = "CG", control = list(maxit = 200, type = 2)
    )$par
  }
  axes <- if (model$dim <= dense_limit) diag(model$dim)
  list(point = start, potential = evaluate_model(model, start)$potential, axes = axes)
}

# A draw from the normal approximation, pulled back while it lies far up a wall of the potential.
scatter_chains <- function(model, metric, centres, noise) {
  if (!has_potential(model)) {
    return(centres + noise / 2)
  }
  floor <- if (all(centres == centres[, 1])) centres[, 1] else centres
  highest <- finite_potential(
    evaluate_model(model, floor, metric)
  ) + model$dim + 3 * sqrt(model$dim)
  for (attempt in seq_len(30)) {
    high <- finite_potential(evaluate_model(model, centres + noise, metric)) > highest
    if (!any(high)) {
      return(centres + noise)
    }
    noise[, high] <- noise[, high] / 2
  }
  centres
}

# A wrong gradient would not bias MALA, but it would bias the control variates.
check_custom_gradient <- function(model, metric, state, direction) {
  metric$centre <- state_coordinates(model, state, metric)
  slope <- suppressWarnings(compare_slope(model, 0 * state, direction / sqrt(model$dim), metric))
  if (is.finite(slope[["difference"]]) && slope[["difference"]] > 1e-3) {
    abort(
      "gradient", "The model's {.arg gradient} does not match its {.arg potential}.",
      gradient_hint, "{.fn check_gradient} shows which coordinate is wrong."
    )
  }
}
