# The modes of a regression. Its basis and its transport suit only the mode that they were built
# around, so the search comes before warm-up, and the model that is sampled is the heaviest mode's.

# Newton's method takes the coefficients too, where it has no more coordinates than this to move.
most_searched_coordinates <- 200

# The `model` and any `refitter`. With several modes, the model's `mode` has their `table`.
with_heaviest_mode <- function(problem, init) {
  first <- build_around(problem)
  view <- search_view(first)
  values <- if (!problem$prior_only) values_at(first, first$model$mode$point)
  starts <- if (!problem$prior_only) {
    c(
      given_starts(problem, first, init), other_starts(problem, first, values),
      if (length(problem$model$terms) > 0) scale_starts(first)
    )
  }
  if (length(starts) == 0) {
    return(first)
  }
  climb <- function(start) suppressWarnings(climb_regression(problem, first, view, start))
  own <- climb(NULL)
  modes <- explore_modes(
    list(own), starts, climb, function(mode) regression_neighbours(problem, mode),
    most_regression_searches(first, view) + NCOL(init)
  )
  if (length(modes) == 0) {
    return(first)
  }
  main <- modes[[1]]
  best <- if (identical(main$point, own$point)) first else main$origin$built
  if (!is.null(view) && !identical(main$point, own$point)) {
    best <- build_around(problem, main$origin$values)
  }
  best$model$mode$heavy_tailed <- !has_latent_scales(best$model) &&
    (problem$family$heavy_tailed ||
      any(is_student_t(best$model$priors)[seq_along(best$model$centres)]))
  if (length(modes) > 1) with_rivals(best, modes) else best
}

# The model in which every search can run, or NULL if each needs a transport of its own. Without
# effects to make a funnel, the coefficients need none.
search_view <- function(built) {
  model <- built$model
  if (!is.null(model$marginal)) {
    return(marginal_view(model))
  }
  if (has_latent_scales(model) || model$dim > most_searched_coordinates) {
    return(NULL)
  }
  replace(model, "transport", list(NULL))
}

has_latent_scales <- function(model) length(model$terms) > 0 || !is.null(model[["horseshoe"]])

# A search takes about ten Newton steps. Together they may take about a second.
most_regression_searches <- function(built, view) {
  steps <- 10 * (min(built$model$global, most_searched_coordinates) + 9) / 8
  min(if (is.null(view)) 10 else 40, max(4, 4e9 %/% (steps * (view %||% built$model)$cost)))
}

given_starts <- function(problem, built, init) {
  if (is.null(init)) {
    return(list())
  }
  starts <- lapply(asplit(unique(init, MARGIN = 2), 2), to_spreads, problem$model)
  plain <- replace(built$model, "transport", list(NULL))
  usable_starts(plain, do.call(cbind, lapply(starts, in_basis, built)), given = TRUE)
  lapply(starts, c)
}

in_basis <- function(values, built) {
  columns <- seq_along(built$model$centres)
  replace(values, columns, (built$standard$inverse %||% diag(0)) %*% values[columns])
}

# A point of the model's coordinates, laid out as a start.
values_at <- function(built, point, model = built$model) {
  if (model$kind == "marginal") {
    point <- replace(numeric(built$model$dim), variance_positions(model), point)
    model <- built$model
  }
  values <- drop(evaluate_model(model, point, potential = FALSE, variables = TRUE)$variables)
  columns <- length(model$centres)
  # The last coefficient is then one of the thresholds.
  origin <- threshold_origin(model)
  if (length(origin) > 0) values[columns] <- values[columns - 1 + origin]
  replace(values, variance_positions(model), point[variance_positions(model)])
}

# A group sd can have a second mode near 0, or far out where it absorbs an outlier. One look along
# each is all that a mixed model pays, unless the density is seen to rise again.
scale_starts <- function(built) {
  model <- built$model
  view <- if (is.null(model$marginal)) model else marginal_view(model)
  free <- variance_coordinates(view)
  mode <- list(
    point = view$mode$point, axes = view$mode$axes[free, free, drop = FALSE],
    potential = evaluate_model(view, view$mode$point)$potential
  )
  scales <- free[variance_bounds(model, coordinates = TRUE) == bounds_of[["scale"]]]
  points <- rising_points(view, mode, free, scales, farthest = 50, deepest = 30)
  lapply(points, values_at, built = built, model = view)
}

# From NULL, it finishes the first model's own search.
climb_regression <- function(problem, first, view, start) {
  # A far start can leave no row with any information, and then leads nowhere.
  rebuilds <- is.null(view) && !is.null(start)
  built <- if (rebuilds) unless_failing(build_around(problem, start)) else first
  if (is.null(built)) {
    return(NULL)
  }
  model <- view %||% built$model
  free <- if (is.null(view)) searched_coordinates(model) else seq_len(model$dim)
  point <- built$model$mode$point
  if (!is.null(view)) {
    start <- start %||% values_at(first, point)
    point <- if (view$kind == "marginal") {
      start[variance_positions(view)]
    } else {
      in_basis(start, first)
    }
  }
  found <- if (length(free) > 0) {
    find_mode(model, point, free)
  } else {
    list(point = point, axes = diag(0), potential = evaluate_model(model, point)$potential)
  }
  if (!is_numbers(c(found$potential, found$axes)) || isFALSE(found$converged)) {
    return(NULL)
  }
  log_volume <- if (is.null(view)) c(determinant(model$basis %||% diag(0))$modulus) else 0
  mode <- weigh_mode(model, found, free, log_volume)
  mode$origin <- list(
    built = built, model = model, free = free, values = values_at(built, found$point, model)
  )
  mode
}

searched_coordinates <- function(model) {
  if (global_count(model) <= most_searched_coordinates) {
    return(seq_len(global_count(model)))
  }
  intersect(variance_positions(model), seq_len(headline_count(model)))
}

regression_neighbours <- function(problem, mode) {
  origin <- mode$origin
  along <- if (origin$model$kind == "marginal" || has_latent_scales(origin$model)) {
    bounds <- variance_bounds(origin$model, coordinates = TRUE)
    # The logs of a horseshoe's scales have no bounds.
    scales <- variance_coordinates(origin$model)[bounds %in% bounds_of[c("scale", "none")]]
    utils::head(intersect(scales, origin$free), 32)
  } else {
    utils::head(origin$free, 32)
  }
  points <- rising_points(origin$model, mode, origin$free, along, deepest = 100)
  c(
    heavy_prior_starts(problem, origin$built, origin$values, one_by_one = TRUE),
    lapply(utils::head(points, 4), values_at, built = origin$built, model = origin$model)
  )
}

# Where a mixture may be able to cover the modes, it needs their `rivals` in one set of coordinates.
with_rivals <- function(built, modes) {
  model <- built$model
  values <- lapply(modes, function(mode) mode$origin$values)
  free <- variance_positions(model)
  points <- if (!is.null(model$marginal)) {
    lapply(values, function(at) replace(numeric(model$dim), free, at[free]))
  } else if (model$dim <= most_mixture_coordinates) {
    if (!has_latent_scales(model)) model["transport"] <- list(NULL)
    built["refitter"] <- list(NULL)
    lapply(values, locate, replace(built, "model", list(model)))
  }
  if (length(points) > 0) model$mode[c("point", "rivals")] <- list(points[[1]], points[-1])
  model$mode$table <- mode_table(modes)
  replace(built, "model", list(model))
}

# The inverse of values_at(). Given the variance parameters, that is linear in the rest.
locate <- function(values, built) {
  model <- built$model
  linear <- setdiff(seq_len(model$dim), variance_positions(model))
  point <- replace(values, linear, 0)
  at <- function(point) in_basis(values_at(built, point), built)[linear]
  slopes <- vapply(linear, function(j) at(replace(point, j, 1)), numeric(length(linear))) -
    at(point)
  wanted <- in_basis(values, built)[linear] - at(point)
  replace(point, linear, solve(matrix(slopes, length(linear)), wanted, tol = 0))
}
