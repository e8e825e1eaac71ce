#' The models of the paper
#'
#' The four posteriors that Liu (2023) studies, defined by matrices rather than formulas.
#'
#' * `model_linear()`: \eqn{y_i \sim N(x_i^\top \beta, \sigma^2)}{y_i ~ N(x_i' beta, sigma^2)} with
#'   a known `sigma`.
#' * `model_logistic()`: \eqn{y_i \sim}{y_i ~} Bernoulli with log odds \eqn{x_i^\top \beta}{x_i'
#'   beta}.
#' * `model_crossed()`: \eqn{Y_{ij} \sim N(\mu + a_i + b_j, 1)}{Y_ij ~ N(mu + a_i + b_j, 1)}, with
#'   normal random effects \eqn{a} and \eqn{b}. The mean \eqn{\mu} and the two log variances have
#'   standard normal priors. The parameters are \eqn{\mu}, \eqn{a}, \eqn{b} and the log variances,
#'   in that order.
#' * `model_double_well()`: \eqn{U(x) = x^2 / 4 - \log(1 + x^2) / 2}{U(x) = x^2 / 4 - log(1 + x^2) /
#'   2}.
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

# Builds the linear or logistic regression of the Langevin quasi-Monte Carlo paper, with independent
# N(0, prior_sd^2) priors. `sigma` is NULL for logistic regression.
new_matrix_model <- function(name, x, y, prior_sd, sigma = NULL) {
  prior_sd <- check_positive(prior_sd, "prior_sd", single = FALSE)
  if (!length(prior_sd) %in% c(1, ncol(x))) {
    abort_argument("prior_sd", prior_sd, sprintf("one number, or %d", ncol(x)))
  }
  names <- indexed_names("beta", ncol(x))
  named <- !is.na(colnames(x)) & nzchar(colnames(x))
  names[which(named)] <- colnames(x)[named]
  new_model(
    c(name, "matrix"), sprintf("%s regression on %s rows", name, format_count(nrow(x))),
    new_variables(names), abilities = new_abilities(batch_rows = nrow(x)),
    x = x, y = y, sigma = sigma, prior_sd = rep_len(unname(prior_sd), ncol(x))
  )
}

check_response_length <- function(y, x) {
  if (length(y) != nrow(x)) {
    abort_argument("y", y, sprintf("a vector with a value for each of the %d rows of `x`", nrow(x)))
  }
}

#' @export
open_model.lqmc_model_matrix <- function(model, coordinates = NULL) {
  if (is.null(model$layout)) with_matrix_layout(model, matrix_model_observations(model)) else model
}

# Returns the observations of a linear or logistic model. A Gaussian likelihood depends on (x, y)
# only through their cross-products. For a linear model with more rows than columns, the
# observations are therefore replaced by the rows of the triangular QR factor of (x, y).
matrix_model_observations <- function(model) {
  if (is.null(model$sigma) || nrow(model$x) <= ncol(model$x)) {
    return(unweighted_observations(model$x, model$y))
  }
  matrix_to_observations(augmented_qr_factor(model$x, model$y))
}

with_matrix_layout <- function(model, rows) {
  linear <- !is.null(model$sigma)
  response <- new_response(
    rows, make_family(list(name = if (linear) "gaussian" else "binomial")),
    if (linear) new_parameter_spec("known", model$sigma) else new_parameter_spec()
  )
  problem <- new_problem(list(response), normal_prior_table(0, model$prior_sd))
  model$layout <- regression_layout(problem)
  replace(model, "cost", likelihood_cost(problem, model$layout))
}

# Minibatches need the original observations, not their compressed QR factor.
#' @export
for_batches.lqmc_model_matrix <- function(model, anchor) {
  if (model$layout$predictors$rows < nrow(model$x)) {
    model <- with_matrix_layout(model, unweighted_observations(model$x, model$y))
  }
  with_minibatch_anchor(model, anchor)
}

# Returns bounds on the eigenvalues of the Hessian. In logistic regression, each observation's
# curvature lies between 0 and 1 / 4.
hessian_eigenvalue_bounds <- function(model) {
  prior <- model$prior_sd^-2
  linear <- !is.null(model$sigma)
  data <- crossprod(model$x) * if (linear) model$sigma^-2 else 1 / 4
  values <- eigen(data + diag(prior, length(prior)), symmetric = TRUE, only.values = TRUE)$values
  c(largest = values[1], smallest = max(min(prior), if (linear) values[length(values)]))
}
