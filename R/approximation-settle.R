# Unless the log-likelihood is a sum of squares, its quadratic approximation depends on the point
# about which it is expanded. This file chooses that point.
#
# The argument `fit_to` is a function of `curvature` and `point` that returns the normal
# approximation. `curvature` holds each observation's score and information (see
# problem_curvature()), and `point` supplies the hyperparameters.

# Alternates between fitting the normal approximation at the current mode and finding the mode under
# that approximation, until convergence. Returns the mode with the updated `model`.
iterate_approximation <- function(problem, model, standard, fit_to, point, free) {
  at <- starting_predictors(problem)
  if (!problem$least_squares) at$parameters <- evaluate_predictors(problem, model, point)$parameters
  curvature <- problem_curvature(problem, at, starting_curvature)
  mode <- list(point = point, axes = diag(length(free)))
  for (iteration in seq_len(20)) {
    previous <- mode$point
    model <- with_approximation(model, fit_to(curvature, previous))
    model <- tune_coefficient_restrictions(model, problem, standard, previous)
    mode <- find_mode(model, previous, free, mode$axes)
    if (is.finite(mode$potential) || iteration == 1) usable <- c(mode, list(model = model))
    if (problem$least_squares) {
      if (!isTRUE(max(abs(mode$point - previous)) >= 0.1)) break
      next
    }
    eta <- at$eta
    at <- evaluate_predictors(problem, model, mode$point)
    changes <- scaled_predictor_changes(problem, eta, at$eta, at$parameters)
    if (!all(is.finite(at$eta)) || isTRUE(max(abs(changes)) < 0.05)) break
    at$eta <- eta + do.call(cbind, lapply(problem$responses, function(response) {
      columns <- response$predictors
      change <- (at$eta - eta)[, columns, drop = FALSE]
      shorten_newton_step(response$data, response$family, eta[, columns, drop = FALSE], change)
    }))
    curvature <- problem_curvature(problem, at)
  }
  if (has_link_boundary(problem) && !is.finite(usable$potential)) refuse_infeasible_start()
  usable
}

# Returns the change in each observation's predictors between `before` and `after`, which are two
# values of the linear predictors. Any nonlinear formula is evaluated first. Each change is divided
# by the predictor's natural scale, such as sigma for a Gaussian mean or 1 for a logit: see
# predictor_natural_scale().
scaled_predictor_changes <- function(problem, before, after, parameters) {
  unlist(Map(function(response, values) {
    read <- function(eta) {
      density_eta(response$data, response$family, extract_response_eta(problem, response, eta))
    }
    start <- read(before)
    changes <- (read(after) - start) /
      predictor_natural_scale(response$family, values, start, response$data[["precision"]])
    changes[!(response$data[["absent"]] %||% FALSE), ]
  }, problem$responses, parameters), use.names = FALSE)
}

# Tests whether the linear predictors are very uncertain, as with a few binary observations per
# level. The Hessian at the mode is then far from its average over the posterior. The test divides
# each predictor's posterior sd by its natural scale (1 for a logit: see predictor_natural_scale()),
# and asks whether the root mean square of these ratios exceeds 1.
is_eta_uncertain <- function(problem, model) {
  if (problem$least_squares) {
    return(FALSE)
  }
  point <- model$mode$point
  nudge <- replace(low_discrepancy_normals(length(point)), model$hyperparameters$coordinates, 0)
  centre <- evaluate_predictors(problem, model, point)
  moved <- evaluate_predictors(problem, model, point + nudge)
  isTRUE(mean(scaled_predictor_changes(problem, centre$eta, moved$eta, centre$parameters)^2) > 1)
}

# Returns a model's `refit` function, which refits the normal approximation to the score and
# information averaged over the draws in `points`.
make_refit_function <- function(problem, fit_to) {
  function(model, points) {
    hyperparameters <- model$hyperparameters$coordinates
    model$mode$point[hyperparameters] <- colMeans(points)[hyperparameters]
    # The draws are processed in batches that each give about 2^21 values of the linear predictors.
    values <- length(problem$data$offsets) * as.numeric(nrow(points))
    batches <- split(seq_len(nrow(points)), seq_len(nrow(points)) %% ceiling(values / 2^21))
    sums <- Reduce(function(sums, chosen) {
      at <- evaluate_predictors(problem, model, points[chosen, , drop = FALSE])
      Map(`+`, problem_curvature(problem, at), sums)
    }, batches, 0)
    with_approximation(model, fit_to(lapply(sums, `/`, length(batches)), model$mode$point))
  }
}
