# Where the likelihood is not a sum of squares, its quadratic approximation depends on the point at
# which it is taken. `fit_to(curvature, point)` gives the approximation for one.

# Fits the approximation at the mode, and finds the mode under it, until that settles.
settle_approximation <- function(problem, model, standard, fit_to, point, free) {
  at <- starting_predictors(problem)
  if (!problem$least_squares) at$parameters <- predictors_at(problem, model, point)$parameters
  curvature <- problem_curvature(problem, at, starting_curvature)
  mode <- list(point = point, axes = diag(length(free)))
  for (iteration in seq_len(20)) {
    previous <- mode$point
    model <- with_approximation(model, fit_to(curvature, previous))
    model <- fit_restrictions(model, problem, standard, previous)
    mode <- find_mode(model, previous, free, mode$axes)
    if (is.finite(mode$potential) || iteration == 1) usable <- c(mode, list(model = model))
    if (problem$least_squares) {
      if (!isTRUE(max(abs(mode$point - previous)) >= 0.1)) break
      next
    }
    eta <- at$eta
    at <- predictors_at(problem, model, mode$point)
    changes <- unit_changes(problem, eta, at$eta, at$parameters)
    if (!all(is.finite(at$eta)) || isTRUE(max(abs(changes)) < 0.05)) break
    at$eta <- eta + do.call(cbind, lapply(problem$responses, function(response) {
      own <- response$predictors
      change <- (at$eta - eta)[, own, drop = FALSE]
      damped_change(response$data, response$family, eta[, own, drop = FALSE], change)
    }))
    curvature <- problem_curvature(problem, at)
  }
  if (has_link_boundary(problem) && !is.finite(usable$potential)) refuse_start_outside()
  usable
}

# The changes in the predictors that the densities read, in units that matter to one row.
unit_changes <- function(problem, before, after, parameters) {
  unlist(Map(function(response, own) {
    read <- function(eta) {
      density_eta(response$data, response$family, own_predictors(problem, response, eta))
    }
    start <- read(before)
    changes <- (read(after) - start) /
      predictor_unit(response$family, own, start, response$data[["precision"]])
    changes[!(response$data[["absent"]] %||% FALSE), ]
  }, problem$responses, parameters), use.names = FALSE)
}

# Whether the linear predictors have an sd above their unit at the mode, as with a few binary rows
# for each level. The curvature there is then far from its average over the posterior.
is_vague <- function(problem, model) {
  if (problem$least_squares) {
    return(FALSE)
  }
  point <- model$mode$point
  nudge <- replace(spread_normals(length(point)), model$hyperparameters$coordinates, 0)
  centre <- predictors_at(problem, model, point)
  moved <- predictors_at(problem, model, point + nudge)
  isTRUE(mean(unit_changes(problem, centre$eta, moved$eta, centre$parameters)^2) > 1)
}

# A model's `refit`, which fits the approximation to the average curvature of some draws.
refit_to_draws <- function(problem, fit_to) {
  function(model, points) {
    hyperparameters <- model$hyperparameters$coordinates
    model$mode$point[hyperparameters] <- colMeans(points)[hyperparameters]
    # Each block of the draws has about 2^21 values of the linear predictors.
    values <- length(problem$data$offsets) * as.numeric(nrow(points))
    shares <- split(seq_len(nrow(points)), seq_len(nrow(points)) %% ceiling(values / 2^21))
    sums <- Reduce(function(sums, chosen) {
      at <- predictors_at(problem, model, points[chosen, , drop = FALSE])
      Map(`+`, problem_curvature(problem, at), sums)
    }, shares, 0)
    with_approximation(model, fit_to(lapply(sums, `/`, length(shares)), model$mode$point))
  }
}
