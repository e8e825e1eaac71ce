#' The models of the paper
#'
#' Posteriors given as matrices, as Liu (2023) defines them, and evaluated in C.
#'
#' * `model_linear()`: \eqn{y_i \sim N(x_i^\top \beta, \sigma^2)} with a known `sigma`.
#' * `model_logistic()`: \eqn{y_i \sim} Bernoulli with log odds \eqn{x_i^\top \beta}.
#' * `model_crossed()`: \eqn{Y_{ij} \sim N(\mu + a_i + b_j, 1)}, \eqn{a_i \sim N(0, \sigma_a^2)},
#'   \eqn{b_j \sim N(0, \sigma_b^2)}, and standard normal priors on \eqn{\mu},
#'   \eqn{\log \sigma_a^2} and \eqn{\log \sigma_b^2}. The coordinates are \eqn{\mu}, \eqn{a},
#'   \eqn{b}, \eqn{\log \sigma_a^2} and \eqn{\log \sigma_b^2}, in this order.
#' * `model_double_well()`: \eqn{U(x) = x^2 / 4 - \log(1 + x^2) / 2}.
#'
#' @param x A numeric matrix with a row for each observation. No intercept is added. Its column
#'   names, if any, name the variables.
#' @param y For `model_linear()`, a numeric vector. For `model_logistic()`, a vector of 0 and 1, a
#'   logical vector, or a factor whose second level is success. For `model_crossed()`, a complete
#'   numeric matrix.
#' @param sigma A positive number: the standard deviation of the noise.
#' @param prior_sd A positive number, or one for each column: the coefficients have independent
#'   normal priors with mean 0 and this standard deviation.
#' @return An object of class `lqmc_model`, for [lqmc()] and [mse_study()].
#' @references Liu, S. (2023). Langevin quasi-Monte Carlo. \doi{10.48550/arXiv.2309.12664}
#' @seealso [model_custom()] for your own density.
#' @name models
#' @examples
#' x <- cbind(intercept = 1, scale(mtcars[c("wt", "hp")]))
#' lqmc(model_logistic(x, mtcars$am), seed = 1)
#' model_linear(x, mtcars$mpg, sigma = 3, prior_sd = 20)
#' model_crossed(scale(VADeaths))
NULL

# The fields of every model. `...` has those of its kind: see new_regression(), model_crossed() and
# new_custom().
new_model <- function(name, kind, label, variables, cost, ...) {
  if (length(variables) > limits$dim) {
    abort("limit", "The model has {format_count(length(variables))} unknowns; the limit is 2^20.")
  }
  structure(
    list(
      kind = kind, # as in src/model/table.h
      label = label, dim = length(variables), variables = unique_names(variables),
      cost = cost, # roughly the arithmetic in one gradient; it spaces interrupts and bounds a run
      # Where warm-up starts, if that is known: a `point` with its `axes`. With several modes, there
      # is also their `table`, and the `rivals` of that point if a mixture may cover them. It is
      # `heavy_tailed` if a mixture may also suit a single mode better than Langevin steps do.
      mode = NULL,
      ...
    ),
    class = c(paste0("lqmc_model_", name), "lqmc_model")
  )
}

# The reserved names are those of the posterior package.
unique_names <- function(names) {
  make.unique(c(".chain", ".iteration", ".draw", ".log_weight", names))[-(1:4)]
}

indexed_names <- function(stem, count) sprintf("%s[%d]", stem, seq_len(count))

check_model <- function(model) {
  check_class(model, "model", "lqmc_model", "a model such as `model_logistic(x, y)`")
  model <- upgrade_model(model)
  check_intact(c(variables = outline_intact(model), mode = mode_intact(model)))
  if (is_compiled(model)) check_source(model)
  trace_model(model, numeric())
  model
}

outline_intact <- function(model) {
  all_are(model[c("kind", "label")], is_string) && is_positive(model$dim) &&
    is.character(model$variables) && isTRUE((model$global %||% 0) %in% 0:model$dim) &&
    kind_intact(model)
}

kind_intact <- function(model) {
  reports <- model$kind == "custom" && !is.null(model[["report"]])
  (length(model$variables) == model$dim || (reports && length(model$variables) > model$dim)) &&
    (is.null(model$likelihood) || regression_intact(model)) &&
    (model$kind != "custom" || custom_intact(model))
}

regression_intact <- function(model) {
  columns <- length(model$centres)
  parameters_intact(model$parameters) && all(
    is.list(model$terms), all_are(model$terms, is.list), is_flag(model$batches),
    model$kind == "glm" || isTRUE(model$global > columns),
    is_filled(model$priors, c(4, NCOL(model$priors))), NCOL(model$priors) >= columns,
    is.null(model$basis) || has_shape(model$basis, c(columns, columns))
  )
}

mode_intact <- function(model) {
  axes <- model$mode$axes
  is.null(model$mode) ||
    (all_are(c(model$mode["point"], model$mode$rivals), is_filled, model$dim) &&
       (is.null(axes) || is_filled(axes, rep(NROW(axes), 2))) &&
       modes_intact(model$mode[["table"]], NULL, length(model$variables)))
}

has_potential <- function(model) {
  model$kind != "custom" || !is.null(model[["potential"]]) || is_compiled(model)
}

# The model at each row of `states`, with the first `reported` variables: see lq_points in
# src/runner/path.h. A user's gradient may count on its potential having been called first.
trace_model <- function(model, states, metric = NULL, reported = 0,
                        potential = model$kind == "custom" && has_potential(model),
                        coordinates = FALSE) {
  .Call(c_evaluate, list(
    model = model, state = states, metric = metric, potential = potential, reported = reported,
    coordinates = coordinates, path = path_index()
  ))
}

# Gradient, potential and, if asked for, variables at each column of `state`.
evaluate_model <- function(model, state, metric = NULL, potential = has_potential(model),
                           variables = FALSE) {
  reported <- variables * length(model$variables)
  values <- trace_model(model, t(matrix(state, model$dim)), metric, reported, potential)
  list(
    gradient = t(values$gradient), variables = if (variables) t(values$variables),
    potential = values$potential
  )
}

state_coordinates <- function(model, state, metric) {
  drop(trace_model(model, rbind(state), metric, coordinates = TRUE)$coordinates)
}

# The variables that are not group effects.
global_count <- function(model) model$global %||% length(model$variables)

# Those that are read one by one: not a horseshoe's local scales either.
headline_count <- function(model) global_count(model) - length(shrunk_columns(model))

#' @export
print.lqmc_model <- function(x, ...) {
  cat("<lqmc_model> ", x$label, "\n", sep = "")
  cat("Variables (", length(x$variables), "): ", toString(x$variables, width = 70), "\n", sep = "")
  invisible(x)
}
