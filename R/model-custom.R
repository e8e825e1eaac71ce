#' Your own model, from R functions
#'
#' Any density on the whole of \eqn{R^d} whose gradient you can write. Transform a bounded
#' parameter (a log for a scale) and add the Jacobian. The functions are called on one thread, once
#' for each step of each chain.
#'
#' A fit keeps a copy of the functions and of the variables that they name, so it can be saved and
#' extended without the environment that they were written in. The copy never reads your workspace
#' again. If it lacks something, such as a variable whose name is computed, or gives other values
#' than it gave, [extend()] and [expectation()] stop with an error.
#'
#' @param gradient A function of a numeric vector `theta` that returns the gradient of the
#'   potential \eqn{U = -\log} density: `dim` numbers.
#' @param potential A function of `theta` that returns \eqn{U}, up to a constant; or `NULL`. It may
#'   return `Inf` where the density is zero. Without it, [kernel_mala()] and [check_gradient()]
#'   cannot be used.
#' @param dim A whole number: the length of `theta`.
#' @param variables A character vector of `dim` names, or `NULL`. If given, `theta` carries them.
#' @return An object of class `lqmc_model`.
#' @seealso [check_gradient()], and `vignette("custom-models", package = "lqmc")`.
#' @export
#' @examples
#' # The log of a Gamma(3, 1) variable, whose mean is digamma(3) = 0.9228
#' model <- model_custom(function(x) exp(x) - 3, function(x) exp(x) - 3 * x, dim = 1)
#' lqmc(model, seed = 1)
model_custom <- function(gradient, potential = NULL, dim, variables = NULL) {
  check_supplied("gradient", "dim")
  check_function(gradient, "gradient")
  if (!is.null(potential)) check_function(potential, "potential")
  dim <- check_count(dim, "dim", high = limits$dim)
  if (!is.null(variables) && (!is.character(variables) || length(variables) != dim ||
                                anyNA(variables) || anyDuplicated(variables))) {
    abort_argument("variables", variables, sprintf("%d different names", dim))
  }
  new_model(
    "custom", "custom", "custom model", unname(variables) %||% indexed_names("theta", dim),
    cost = 2e4 + 100 * dim, gradient = gradient, potential = potential,
    theta_names = unname(variables),
    frozen = NULL, probe = NULL # in a fit, which holds no function: see freeze_model()
  )
}

# Called from C when a user's function returns anything but plain doubles of the right length.
as_custom_value <- function(value, role, length) {
  if (isS4(value)) value <- tryCatch(as.vector(value), error = function(error) value)
  if (!(is.numeric(value) || (is.logical(value) && all(is.na(value)))) || length(value) != length) {
    abort("custom", "{.arg {role}} must return {length} number{?s}, not {describe(value)}.")
  }
  as.numeric(value)
}

# A model as plain data, and back again. The gradient at `point` is kept to check the copy by.
freeze_model <- function(model, point = NULL) {
  if (model$kind != "custom") {
    return(model)
  }
  probe <- if (!is.null(point)) replicate(2, probe_model(model, point), simplify = FALSE)
  # A gradient that uses random numbers cannot be checked.
  model$probe <- if (!is.null(probe) && identical(probe[[1]], probe[[2]])) probe[[1]]
  model$frozen <- freeze(model[c("gradient", "potential")])
  model[c("gradient", "potential")] <- list(TRUE, if (has_potential(model)) TRUE)
  model
}

probe_model <- function(model, point) c(evaluate_model(model, point), list(point = point))

thaw_model <- function(model) {
  if (!is.list(model) || !identical(model$kind, "custom")) {
    return(model)
  }
  roles <- c("gradient", "potential")
  functions <- if (is.null(model$frozen)) {
    with_context(thaw_format_1_values(model[roles]), "malformed", "The fit's model is damaged")
  } else {
    thaw(model$frozen)
  }
  model[roles] <- lapply(functions, function(f) if (is.function(f)) guard_thawed(f))
  probe <- model$probe
  model[c("frozen", "probe")] <- NULL
  if (is.list(probe) && !isTRUE(all.equal(probe_model(model, probe$point), probe))) {
    abort("custom", "The model's saved functions no longer give the values that they gave.",
          saved_function_hint)
  }
  model
}

guard_thawed <- function(f) {
  force(f)
  function(theta) withCallingHandlers(f(theta), error = abort_thawed)
}

abort_thawed <- function(error) {
  if (!inherits(error, "lqmc_error")) {
    abort("custom", "The model's saved function failed: {conditionMessage(error)}",
          saved_function_hint, data = list(parent = error))
  }
}

saved_function_hint <- "A fit keeps only the variables that its functions name, and no options,
                        files or compiled code. Fit the model again."
