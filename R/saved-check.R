# Every function that takes a fit starts here, and goes on with the result, which is in today's
# format.
check_fit <- function(fit, name = "fit") {
  check_class(fit, name, "lqmc_fit", "a fit from `lqmc()`")
  check_format(fit$format, saved_format, "fit")
  upgrade_fit(fit)
}

check_regression <- function(fit, name = "fit") {
  check_class(fit, name, "lqmc_regression", "a fit from `lqmc()` with a formula")
  check_fit(fit, name)
}

has_formula <- function(fit) inherits(fit, "lqmc_regression")

# Every function that evaluates or samples a model starts here, and goes on with the result.
open_checked <- function(model, coordinates = NULL) {
  check_class(model, "model", "lqmc_model", "a model such as `model_logistic(x, y)`")
  check_format(model$format %||% 0, saved_format, "model")
  open_model(upgrade_model(model), coordinates)
}
