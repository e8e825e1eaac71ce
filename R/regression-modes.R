# Searches for the posterior modes of a regression. The model is reparameterised using a normal
# approximation at one mode, which does not suit any other. The search therefore precedes warm-up,
# and the sampler uses the model built around the mode with the most posterior mass.

# Returns the result of build_model_near() at the mode with the most posterior mass. If there are
# several modes, `model$mode$table` lists them.
build_at_dominant_mode <- function(problem, init) {
  problem <- with_nls_fits(problem, init)
  first <- build_model_near(problem)
  starts <- if (!problem$model$design$prior_only) {
    values <- point_to_start(first, first$model$mode$point)
    c(
      starts_from_init(first, init), other_starts(first, values),
      if (has_effects(problem$terms[seq_along(problem$data$terms)])) random_effect_sd_starts(first)
    )
  }
  # `follows` is TRUE for a nonlinear formula without random effects. Its density is cheap to
  # evaluate, so further modes are sought along each coordinate even if `starts` is empty.
  curves <- do.call(c, lapply(problem$responses, `[[`, "curves"))
  follows <- !any(length(curves) == 0, problem$model$design$prior_only, has_effects(problem$terms))
  if (length(starts) == 0 && !follows) {
    return(first)
  }
  searched <- model_for_mode_search(first$model)
  climb <- function(start) suppressWarnings(find_regression_mode(problem, first, searched, start))
  initial <- climb(NULL)
  modes <- explore_modes(
    list(initial), starts, climb, regression_neighbour_starts,
    max_regression_searches(first$model, searched) + (ncol(init) %||% 1)
  )
  if (length(modes) == 0) {
    return(first)
  }
  main <- modes[[1]]
  best <- if (identical(main$point, initial$point)) first else main$origin$built
  if (!is.null(searched) && !identical(main$point, initial$point)) {
    best <- build_model_near(problem, main$origin$values)
  }
  best$model$mode$heavy_tailed <- !has_effects(problem$terms) && has_heavy_tails(problem)
  if (best$model$mode$heavy_tailed && !is.null(searched)) {
    modes <- drop_negligible_modes(add_new_modes(modes, shoulders(starts, modes, first, searched)))
  }
  if (follows) modes <- add_plateau(modes, best, first)
  if (length(modes) > 1) with_secondary_modes(best, modes) else best
}

has_heavy_tails <- function(problem) {
  any(vapply(problem$responses, function(response) response$family$heavy_tailed, NA),
      is_student_t(problem$priors)[coefficient_columns(problem)])
}

# A shoulder is a nearly flat region of the density that is not quite a local maximum, or is only
# barely one. An optimiser does not stop there, but it may hold appreciable mass. A starting point
# is therefore counted as a mode if it meets two conditions:
# - it is over `distance` posterior sds from every known mode, in some coefficient;
# - including it would raise a coefficient's posterior variance by over the proportion `influence`.
shoulder_thresholds <- c(distance = 8, influence = 1e-3)

# Returns the `starts` that meet the `shoulder_thresholds`, each described as a mode.
shoulders <- function(starts, modes, first, searched) {
  main <- modes[[1]]
  columns <- coefficient_columns(first$model)
  Filter(Negate(is.null), lapply(starts, function(start) {
    point <- start_to_basis(start, first)
    potential <- potential_or_inf(evaluate_model(searched, point))
    if (!(potential > main$potential && potential < main$potential + 40)) {
      return(NULL)
    }
    found <- laplace_at_mode(searched, list(point = point, axes = main$axes, potential = potential))
    distances <- vapply(modes, function(mode) {
      max(finite_or_zero(abs(found$means - mode$means) / mode$sds)[columns], 0)
    }, 0)
    influence <- exp(main$potential - potential) * distances[1]^2
    if (all(c(min(distances), influence) > shoulder_thresholds)) {
      replace(found, "origin", list(list(values = start)))
    }
  }))
}

# Returns a model that every search for a mode can share, or NULL if each search must build its own.
# With random effects the posterior has a funnel, and the reparameterisation that removes it suits
# only one mode. A model can therefore be shared only if the random effects can be integrated out,
# or if there are none and the coordinates are few.
model_for_mode_search <- function(model) {
  if (!is.null(model$layout$marginal)) {
    return(integrate_out(model))
  }
  if (!has_effects(model$terms) && model$dim <= most_searched_coordinates) {
    with_approximation(model, NULL)
  }
}

# Returns the maximum number of searches for modes, chosen so that they take about a second in all.
# Each search takes about ten Newton steps.
max_regression_searches <- function(model, searched) {
  steps <- 10 * (min(model$global, most_searched_coordinates) + 9) / 8
  min(if (is.null(searched)) 10 else 40, max(4, 4e9 %/% (steps * (searched %||% model)$cost)))
}

starts_from_init <- function(built, init) {
  if (is.null(init)) {
    return(list())
  }
  starts <- lapply(asplit(unique(init, MARGIN = 2), 2), start_coordinates, problem = built$problem)
  plain <- with_approximation(built$model, NULL)
  usable_starts(plain, do.call(cbind, lapply(starts, start_to_basis, built)), given = TRUE)
  lapply(starts, c)
}

# Converts the coefficients of the starting point `values` to their coordinates in the basis from
# standardise_coefficients(). The other elements are unchanged.
start_to_basis <- function(values, built) {
  columns <- coefficient_columns(built$model)
  w <- drop((built$standard$inverse %||% diag(0)) %*% values[columns])
  replace(values, columns, apply_restrictions(built$model$layout$of_coefficients, w, back = TRUE))
}

# Converts `point`, in the coordinates of `model`, to a starting point in the form described in
# regression-starts.R. That form does not depend on how a model is reparameterised. `model` is
# `built$model`, or a version of it that is reparameterised or has variables integrated out.
point_to_start <- function(built, point, model = built$model) {
  positions <- hyperparameter_positions(model)
  if (model$abilities$integrates) {
    point <- replace(numeric(built$model$dim), positions, point)
    model <- built$model
  }
  replace(drop(ordered_variables(built$problem, model, point)), positions, point[positions])
}

# Returns starting points for other modes of the random-effect sds. An sd can have a second mode
# near 0, or at a large value where it absorbs an outlier. The density is evaluated on a grid along
# each sd, moving away from the known mode. A starting point results only if the density falls and
# then rises, so most mixed models need no further search.
random_effect_sd_starts <- function(built) {
  searched <- integrate_out(built$model)
  free <- searched$hyperparameters$coordinates
  mode <- list(
    point = searched$mode$point, axes = searched$mode$axes[free, free, drop = FALSE],
    potential = evaluate_model(searched, searched$mode$point)$potential
  )
  scales <- free[searched$hyperparameters$bounds == bound_codes[["scale"]]]
  points <- starts_past_dips(searched, mode, free, scales, farthest = 50, deepest = 30)
  lapply(points, point_to_start, built = built, model = searched)
}

# Searches for a mode from `start`, and returns it with its posterior mass, or NULL on failure.
# `first` is the initial result of build_model_near(), whose mode is the starting point if `start`
# is NULL. `searched` is from model_for_mode_search(). If it is NULL, a new model is built at
# `start`.
find_regression_mode <- function(problem, first, searched, start) {
  # Building a model can fail at a distant starting point where no observation has any Fisher
  # information. Such a starting point is abandoned.
  rebuilds <- is.null(searched) && !is.null(start)
  built <- if (rebuilds) try_or_null(build_model_near(problem, start)) else first
  if (is.null(built)) {
    return(NULL)
  }
  model <- searched %||% built$model
  free <- if (is.null(searched)) mode_search_coordinates(model) else seq_len(model$dim)
  point <- built$model$mode$point
  if (!is.null(searched)) {
    point <- start_to_basis(start %||% point_to_start(first, point), first)
    if (searched$abilities$integrates) point <- point[hyperparameter_positions(searched)]
  }
  found <- if (length(free) > 0) {
    find_mode(model, point, free)
  } else {
    list(point = point, axes = diag(0), potential = evaluate_model(model, point)$potential)
  }
  if (!is_numbers(c(found$potential, found$axes)) || isFALSE(found$converged)) {
    return(NULL)
  }
  log_volume <- if (is.null(searched)) basis_log_volume(built) else 0
  mode <- laplace_at_mode(model, found, free, log_volume)
  mode$origin <- list(
    built = built, model = model, free = free, values = point_to_start(built, found$point, model)
  )
  mode
}

# Returns the log Jacobian determinant of the linear map that standardises the coefficients.
basis_log_volume <- function(built) c(determinant(built$standard$basis %||% diag(0))$modulus)

regression_neighbour_starts <- function(mode) {
  origin <- mode$origin
  along <- origin$free
  if (origin$model$abilities$integrates || has_effects(origin$model$terms)) {
    hyperparameters <- origin$model$hyperparameters
    # Further modes are sought only along the scale parameters. Hyperparameters with no bounds are
    # included too, because some of them are the logs of scale parameters.
    scales <- hyperparameters$bounds %in% bound_codes[c("scale", "none")]
    along <- intersect(hyperparameters$coordinates[scales], along)
  }
  points <- starts_past_dips(origin$model, mode, origin$free, utils::head(along, 32), deepest = 100)
  c(
    student_t_prior_starts(origin$built$problem, origin$values, one_by_one = TRUE),
    lapply(utils::head(points, 4), point_to_start, built = origin$built, model = origin$model)
  )
}

# Stores the table of `modes` in the model. Where the sampler could use a mixture proposal to jump
# between them, their locations are stored too, in the model's coordinates. The main mode goes in
# `model$mode$point`, and the others in `model$mode$rivals`.
with_secondary_modes <- function(built, modes) {
  model <- built$model
  values <- lapply(modes, function(mode) mode$origin$values)
  free <- hyperparameter_positions(model)
  points <- if (!is.null(model$layout$marginal)) {
    lapply(values, function(at) replace(numeric(model$dim), free, at[free]))
  } else if (model$dim <= max_mixture_coordinates) {
    if (!has_effects(model$terms)) model <- with_approximation(model, NULL)
    model["refit"] <- list(NULL)
    lapply(values, start_to_point, replace(built, "model", list(model)))
  }
  if (length(points) > 0) model$mode[c("point", "rivals")] <- list(points[[1]], points[-1])
  last <- modes[[length(modes)]]
  if (isTRUE(last$origin$is_plateau)) model$mode$plateau_axes <- last$axes
  model$mode$table <- mode_table(modes)
  replace(built, "model", list(model))
}

# Inverts point_to_start() by solving a linear system: given the hyperparameters, point_to_start()
# is linear in the other coordinates.
start_to_point <- function(values, built) {
  linear <- setdiff(seq_len(built$model$dim), hyperparameter_positions(built$model))
  point <- replace(values, linear, 0)
  wanted <- start_to_basis(values, built)[linear]
  built$model$layout["of_coefficients"] <- list(NULL)
  at <- function(point) start_to_basis(point_to_start(built, point), built)[linear]
  slopes <- vapply(linear, function(j) at(replace(point, j, 1)), numeric(length(linear))) -
    at(point)
  replace(point, linear, solve(matrix(slopes, length(linear)), wanted - at(point), tol = 0))
}
