#' Evaluate a model, and check its gradient
#'
#' `model_potential()` returns the negative log density, up to a constant, and `model_gradient()`
#' returns its gradient. `check_gradient()` compares the gradient with central differences of the
#' potential. If they disagree, it gives an error that names the worst parameter.
#'
#' A custom model is evaluated on its original scale, with no Jacobian for its bounds. A Stan model
#' is evaluated on its unconstrained scale, with Stan's Jacobian.
#' @param model An `lqmc_model`: see [models], [model_stan()], [model_tmb()] and [model_custom()].
#' @param theta A numeric vector with a value for each coordinate, or a matrix with a row for each
#'   point. For `check_gradient()`, `NULL` tries three fixed points near the origin.
#' @param tolerance A positive number: the largest relative difference that passes.
#' @return `model_potential()`: a number for each point. `model_gradient()`: a vector, or a matrix
#'   with a row for each point. `check_gradient()`: a data frame with the columns `point`,
#'   `variable`, `gradient`, `numerical` and `difference`.
#' @export
#' @examples
#' model <- model_custom(function(x) x^3, function(x) sum(x^4) / 4, dim = 2)
#' model_gradient(model, c(1, 2))
#' check_gradient(model)
#'
#' wrong_sign <- model_custom(function(x) -x, function(x) sum(x^2) / 2, dim = 2)
#' try(check_gradient(wrong_sign))
model_potential <- function(model, theta) {
  check_supplied("model", "theta")
  model <- check_and_open_model(model)
  check_has_potential(model)
  evaluate_model(untransformed_model(model), check_theta_points(theta, model))$potential
}

#' @rdname model_potential
#' @export
model_gradient <- function(model, theta) {
  check_supplied("model", "theta")
  model <- check_and_open_model(model)
  points <- check_theta_points(theta, model)
  gradient <- t(evaluate_model(untransformed_model(model), points, potential = FALSE)$gradient)
  colnames(gradient) <- theta_element_names(model)
  if (is.matrix(theta)) gradient else gradient[1, ]
}

#' @rdname model_potential
#' @export
check_gradient <- function(model, theta = NULL, tolerance = 1e-5) {
  check_supplied("model")
  model <- check_and_open_model(model)
  check_has_potential(model)
  tolerance <- check_positive(tolerance, "tolerance")
  points <- check_theta_points(theta %||% default_gradient_test_points(model), model)
  room <- pmin(points - (model[["lower"]] %||% -Inf), (model[["upper"]] %||% Inf) - points)
  axes <- function(j) replace(numeric(model$dim), j, 1)
  table <- do.call(rbind, lapply(seq_len(ncol(points)), function(i) {
    slopes <- vapply(seq_len(model$dim), function(j) {
      compare_gradient(untransformed_model(model), points[, i], axes(j), room = room[j, i])
    }, numeric(3))
    data.frame(point = i, variable = theta_element_names(model), t(slopes), row.names = NULL)
  }))
  worst <- table[which.max(table$difference), ]
  if (worst$difference > tolerance) {
    abort(
      "gradient",
      "The gradient does not match the potential: for {.field {worst$variable}} at point
       {worst$point} it is {signif(worst$gradient, 6)}, but differences give
       {signif(worst$numerical, 6)}.",
      gradient_hint,
      data = list(table = table)
    )
  }
  table
}

# Returns the names of the elements of `theta`, the argument of the model's potential and gradient.
theta_element_names <- function(model) model[["source"]]$names %||% model$variables

default_gradient_test_points <- function(model) {
  points <- random_normals(3, model$dim, 0, streams$check) / 2
  if (is.null(model[["lower"]])) points else variables_at_states(model, points, NULL, model$dim)
}

check_has_potential <- function(model) {
  if (!has_potential(model)) {
    abort("argument", "{.arg model} has no {.arg potential}.", "Give one to {.fn model_custom}.")
  }
}

# Checks the points `theta`, and returns them as a matrix with a column for each point.
check_theta_points <- function(theta, model) {
  if (is_compiled(model)) theta <- model$source$read_init(theta)
  columns <- if (is.matrix(theta)) ncol(theta) else length(theta)
  if (!is_numbers(theta) || columns != model$dim) {
    abort_argument("theta", theta, sprintf("%d finite numbers for each point", model$dim))
  }
  check_within_bounds(t(matrix(as.numeric(theta), ncol = model$dim)), model, "theta")
}
