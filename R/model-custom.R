#' Your own model, from R functions
#'
#' Defines a model by the gradient of its potential, which is the negative log density. The
#' functions are called on one thread.
#'
#' With `lower` or `upper`, your functions, `init` and all the results stay on the original scale.
#' The sampler works on a log or logit scale, and adds the Jacobian itself. Your functions are
#' called only strictly inside the bounds.
#'
#' A fit keeps a copy of your functions and of the variables that they name, so you can save it and
#' extend it later. The copy never reads your workspace again. If it lacks something, such as a
#' variable that is looked up with `get()`, or if it returns different values, then [extend()] and
#' [expectation()] give an error.
#'
#' @param gradient A function of a numeric vector `theta` that returns the gradient of the
#'   potential, as `dim` numbers.
#' @param potential A function of `theta` that returns the potential, up to a constant. It may
#'   return `Inf` where the density is zero. If it is `NULL`, you cannot use [check_gradient()] or a
#'   kernel with a Metropolis test.
#' @param dim A whole number: the length of `theta`.
#' @param variables A character vector of `dim` parameter names, which `theta` then has, or `NULL`.
#' @param lower,upper Numeric vectors of bounds. Give one number for all the parameters, one for
#'   each, or a named vector for some.
#' @param vectorised `TRUE` if `theta` is a matrix with a row for each chain. `gradient` then
#'   returns a matrix of the same shape, and `potential` a number for each row. This is several
#'   times faster for a cheap density. During warm-up the number of rows varies, but is at least
#'   two.
#' @return An object of class `lqmc_model`.
#' @seealso [model_stan()] and [model_tmb()], which need no gradient; [check_gradient()]; and
#'   `vignette("custom-models", package = "lqmc")`.
#' @export
#' @examples
#' # A Gamma(3, 1) variable
#' model <- model_custom(function(x) 1 - 2 / x, function(x) x - 2 * log(x), dim = 1, lower = 0)
#' lqmc(model, seed = 1)
#'
#' # Two independent Beta(2, 5) variables, all chains at once
#' proportions <- model_custom(
#'   function(p) 4 / (1 - p) - 1 / p, function(p) -rowSums(log(p) + 4 * log(1 - p)),
#'   dim = 2, lower = 0, upper = 1, vectorised = TRUE
#' )
#' lqmc(proportions, seed = 1)
model_custom <- function(gradient, potential = NULL, dim, variables = NULL, lower = -Inf,
                         upper = Inf, vectorised = FALSE) {
  check_supplied("gradient", "dim")
  check_function(gradient, "gradient")
  if (!is.null(potential)) check_function(potential, "potential")
  dim <- check_count(dim, "dim", high = limits$dim)
  if (!is.null(variables) && (!is.character(variables) || length(variables) != dim ||
                                anyNA(variables) || anyDuplicated(variables))) {
    abort_argument("variables", variables, sprintf("%d different names", dim))
  }
  names <- unname(variables) %||% indexed_names("theta", dim)
  ends <- check_bounds(lower, upper, names)
  open_model(new_custom_model(
    "custom", "custom model", variable_table_with_bounds(names, ends), dim,
    functions = list(gradient = gradient, potential = potential),
    vectorised = check_flag(vectorised, "vectorised"), theta_names = unname(variables),
    ends = if (any(is.finite(unlist(ends)))) ends,
    hyperparameters = if (!is.null(potential) && dim <= most_guessed_hyperparameters) {
      bound_codes_by_shape(ends)
    }
  ))
}

# Warm-up fits a normalising flow to the draws of a model's hyperparameters. A custom density does
# not say which coordinates those are, so they are guessed, and this is the limit on their number. A
# flow for more coordinates would need too many warm-up draws when the gradient is expensive.
# model_tmb() allows twice as many.
most_guessed_hyperparameters <- 12

# Builds a model whose density is evaluated through R, from a user's functions or a Stan or TMB
# model: see lq_custom in src/model/kinds.h. `functions` has `gradient` and `potential`, or else
# `joint`, which computes both at once. With `joint`, it may also have `report`, which computes the
# model's variables from its coordinates.
#
# The hyperparameters must be the first coordinates. `hyperparameters` has a code from `bound_codes`
# for each of them, which gives its range, such as the positive numbers or (0, 1).
new_custom_model <- function(kinds, label, variables, dim, functions, vectorised, hyperparameters,
                       theta_names = NULL, ends = NULL, map = NULL, inits = NULL, source = NULL) {
  written <- is.null(source)
  exact <- !written || !is.null(functions$potential)
  model <- new_model(
    unique(c(kinds, "custom")), label, variables, dim = dim, cost = 2e4 + 100 * dim,
    abilities = new_abilities(
      potential = exact, regular = FALSE, handwritten = written && exact, calls_r = TRUE,
      portable = written
    ),
    hyperparameters = new_hyperparameters(seq_along(hyperparameters), hyperparameters),
    vectorised = vectorised, theta_names = theta_names,
    lower = ends$lower, upper = ends$upper, # the bounds on theta, or NULL if there are none
    map = map, # NULL, or a linear map of the coordinates from new_linear_map()
    inits = inits, # NULL, or a matrix whose columns are starting points for the mode search
    source = source, # NULL, or the origin of a compiled model: see new_model_source()
    frozen = NULL, probe = NULL # these replace the functions in a fit: see custom-saved.R
  )
  replace(model, names(functions), functions)
}

with_custom_layout <- function(model) {
  fields <- c("vectorised", "theta_names", "lower", "upper", "map", custom_function_names)
  model$layout <- c(
    list(kind = "custom", reported = length(model$variables)),
    model[intersect(fields, names(model))]
  )
  model
}

custom_function_names <- c("gradient", "potential", "joint", "report")

# Returns two blocks of variables for Stein control variates (see stein_blocks()): the
# hyperparameters, and the other parameters. They cannot form one block, because the normalising
# flow makes the other parameters' coordinates depend on the hyperparameters.
#' @export
stein_blocks.lqmc_model_custom <- function(model) {
  table <- model$table
  direct <- which(!is.na(table$coordinate + range_bound_codes(table$lower, table$upper)))
  if (length(direct) > dense_limit) {
    return(list())
  }
  blocks <- split(direct, table$coordinate[direct] %in% model$hyperparameters$coordinates)
  lapply(blocks, function(block) {
    # The block's `map` holds the derivative of each variable, on its unconstrained scale, with
    # respect to its coordinate u. That is 1, except for a correlation r = tanh(u / 2), whose
    # unconstrained scale is atanh(r) = u / 2.
    slopes <- 1 / (1 + (table$bounds[block] == bound_codes[["correlation"]]))
    new_stein_block(block, table$coordinate[block], diag(slopes, length(block)))
  })
}

# Coerces the `value` that a user's function returned to a numeric `rows` x `columns` matrix, or
# raises an error that names the function by its `role`, such as "gradient". The C code calls this
# only if the value is not already of the right type and shape.
as_custom_value <- function(value, role, rows, columns) {
  if (isS4(value) || is.data.frame(value)) {
    value <- tryCatch(as.matrix(value), error = function(error) value)
  }
  length <- rows * columns
  shaped <- min(rows, columns) == 1 || is.null(dim(value)) || nrow(value) == rows
  numeric <- is.numeric(value) || (is.logical(value) && all(is.na(value)))
  if (!all(numeric, length(value) == length, shaped)) {
    wanted <- if (min(rows, columns) > 1) "a {rows} x {columns} matrix" else "{length} number{?s}"
    found <- if (numeric && length(value) == 1) "a single number" else "{describe(value)}"
    abort(
      "custom", paste0("{.arg {role}} must return ", wanted, ", not ", found, "."),
      if (rows > 1) "With {.code vectorised = TRUE}, {.arg theta} has a row for each point."
    )
  }
  matrix(as.numeric(value), rows)
}
