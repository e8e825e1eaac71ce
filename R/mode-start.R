# Finds where the chains should start. `noise` has a column of standard normal draws for each chain.
# Returns a list of two elements:
# * `points` lists the starting points, best first. Each has its coordinates (`point`) and a
#   square root of the inverse Hessian there (`axes`).
# * `table` is from mode_table(), and is NULL unless there are several non-negligible modes.
starting_points <- function(model, init, noise) UseMethod("starting_points")

#' @export
starting_points.default <- function(model, init, noise) {
  mode <- model$mode
  if (!is.null(mode)) {
    points <- lapply(c(list(mode$point), mode$rivals), function(point) {
      list(point = c(point), axes = mode$axes)
    })
    return(list(points = points, table = mode[["table"]]))
  }
  start <- usable_starts(model, init %||% matrix(0, model$dim), !is.null(init))
  list(points = list(find_start_mode(model, start[, 1])), table = NULL)
}

usable_starts <- function(model, starts, given) {
  usable <- is.finite(potential_or_inf(evaluate_model(model, starts)))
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

find_start_mode <- function(model, start) {
  start <- c(start)
  if (model$dim <= dense_limit) {
    # Each Newton step needs a gradient per coordinate, which is slow for a large model written in
    # R, so BFGS does most of the search in that case.
    slow <- model$abilities$calls_r && model$dim > max_mixture_coordinates
    mode <- if (slow && has_potential(model)) {
      find_mode(model, descend_potential(model, start, "BFGS", 2000), iterations = 6)
    } else {
      find_mode(model, start)
    }
    # Unless the model is `regular` (known to be well behaved), its density may be unbounded, as in
    # a funnel. The mode is then used only if the search converged and the convergence is not an
    # artefact of rounding.
    trusted <- model$abilities$regular || (mode$converged && !is_rounding_artefact(model, mode))
    if (trusted && all(is.finite(mode$axes))) {
      return(mode)
    }
  } else if (has_potential(model)) {
    start <- descend_potential(model, start, "CG", 200)
  }
  axes <- if (model$dim <= dense_limit) diag(model$dim)
  list(point = start, potential = evaluate_model(model, start)$potential, axes = axes)
}

# Moves towards a mode by a `method` of optim() that needs no Hessian. The tolerance is tighter than
# optim()'s default, which would stop too early. With non-centred random effects the potential has a
# curved valley, along which each iteration makes little progress.
descend_potential <- function(model, start, method, iterations) {
  stats::optim(
    start, function(theta) min(potential_or_inf(evaluate_model(model, theta)), 1e300),
    function(theta) drop(evaluate_model(model, theta)$gradient),
    method = method, control = list(maxit = iterations, reltol = 1e-10, type = 2)
  )$par
}
