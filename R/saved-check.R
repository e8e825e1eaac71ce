# Checks a fit and returns it upgraded to the current format. Every function that takes a fit calls
# this first, and uses the result.
check_fit <- function(fit, name = "fit") {
  check_class(fit, name, "lqmc_fit", "a fit from `lqmc()`")
  check_saved_format_version(fit$format, saved_format, "fit")
  upgrade_fit(fit)
}

check_regression <- function(fit, name = "fit") {
  check_class(fit, name, "lqmc_regression", "a fit from `lqmc()` with a formula")
  check_fit(fit, name)
}

has_formula <- function(fit) inherits(fit, "lqmc_regression")

# Checks a model, upgrades it to the current format, and builds the data layout that C reads. Every
# function that evaluates or samples a model calls this first, and uses the result.
check_and_open_model <- function(model, coordinates = NULL) {
  check_class(model, "model", "lqmc_model", "one model, such as `model_logistic(x, y)`")
  check_saved_format_version(model$format %||% 0, saved_format, "model")
  open_model(upgrade_model(model), coordinates)
}
