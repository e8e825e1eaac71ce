#' Credible intervals, refitting and other standard methods
#'
#' `confint()` gives central credible intervals. `vcov()` gives the posterior covariance matrix of
#' the fixed effects. `nobs()` counts the rows with a non-zero weight, and `df.residual()` subtracts
#' the number of fixed effects. `terms()` and `model.matrix()` leave out random effects and smooths.
#' `sigma()` is `NA` if it differs between observations.
#'
#' `update()` refits the model with changed arguments. It keeps the fit's priors and other settings,
#' and any constants in its formulas. An argument that you give replaces the old one entirely. In a
#' formula for `auxiliary`, a dot stands for the old formula.
#'
#' `update()` looks for the data where you call it, and warns if they have changed. If they are not
#' there, as after [readRDS()], it uses the copy in the fit, which has only the columns that the
#' model used.
#'
#' @param object,x An `lqmc_fit`. All methods except `vcov()` and `confint()` need a fit with a
#'   formula.
#' @param formula For `model.frame()`, a fit with a formula.
#' @param parm A character vector of parameter names, or a vector of their positions. `NULL` means
#'   the fixed effects.
#' @param level A number between 0 and 1: the probability of the interval.
#' @param formula. The changes to the formula, as for [update.formula()]. With several responses,
#'   `. ~ . + x` changes them all, `y1 ~ . + x` changes one, and a list may hold several changes. In
#'   a nonlinear formula, a dot stands for the old expression.
#' @param resp A string: one of several responses. `NULL` means all, but `terms()` and
#'   `model.matrix()` need one.
#' @param evaluate `FALSE` returns the new call without running it.
#' @param ... For `update()`, the arguments of [lqmc()] to change. A value of `NULL` removes an
#'   argument. Otherwise not used.
#' @return What the same method returns for a [glm()] fit, with posterior summaries in place of
#'   estimates.
#' @name accessors
#' @examples
#' fit <- lqmc(mpg ~ wt, data = mtcars, seed = 1)
#' vcov(fit)
#' confint(fit, level = 0.9)
#' c(nobs(fit), sigma(fit))
#' coef(update(fit, . ~ . + hp))
NULL

#' @rdname accessors
#' @importFrom stats vcov
#' @export
vcov.lqmc_fit <- function(object, ..., resp = NULL) {
  check_method_dots(...)
  object <- check_fit(object, "object")
  posterior_covariance(object, coefficient_positions(object, one_or_all_responses(object, resp)))
}

posterior_covariance <- function(fit, chosen) {
  names <- names(chosen) %||% fit$model$variables[chosen]
  products <- crossprod(centre_columns(some_draws(fit)[, chosen, drop = FALSE]))
  # The covariance of the stored draws is rescaled to match the sds estimated from every step of the
  # run. For a constant variable the ratio of sds is 0 / 0, which is taken as 0.
  rescale <- finite_or_zero(fit$estimates$sd[chosen] / sqrt(diag(products)))
  structure(products * tcrossprod(rescale), dimnames = list(names, names))
}

#' @rdname accessors
#' @importFrom stats confint
#' @export
confint.lqmc_fit <- function(object, parm = NULL, level = 0.95, ..., resp = NULL) {
  check_method_dots(...)
  object <- check_fit(object, "object")
  variables <- object$model$variables
  tails <- 0.5 + c(-0.5, 0.5) * check_probability(level, "level")
  chosen <- unname(coefficient_positions(object, one_or_all_responses(object, resp)))
  if (!is.null(parm)) chosen <- match_variables(parm, variables, "parm")
  ends <- t(posterior_quantiles(object, tails, chosen, errors = FALSE)$value)
  structure(ends, dimnames = list(variables[chosen], paste(signif(100 * tails, 4), "%")))
}

#' @rdname accessors
#' @importFrom stats nobs
#' @export
nobs.lqmc_regression <- function(object, ..., resp = NULL) {
  check_method_dots(...)
  rows <- lapply(chosen_responses(object, resp), function(response) {
    response$rows[is_informative(observed_response(response))]
  })
  length(unique(unlist(rows, use.names = FALSE)))
}

#' @rdname accessors
#' @importFrom stats df.residual
#' @export
df.residual.lqmc_regression <- function(object, ..., resp = NULL) {
  stats::nobs(object, ..., resp = resp) - length(coef(object, resp = resp))
}

#' @rdname accessors
#' @importFrom stats sigma
#' @export
sigma.lqmc_regression <- function(object, ..., resp = NULL) {
  check_method_dots(...)
  fit <- check_regression(object, "object")
  numbers <- one_or_all_responses(fit, resp)
  vapply(if (is.null(resp)) numbers else unname(numbers), function(r) {
    if ("sigma" %in% fit_family(fit, r)$varying) {
      return(NA_real_)
    }
    family_parameter_draws(fit, r, rbind(fit$estimates$mean))[["sigma"]] %||% 1
  }, 0)
}

#' @rdname accessors
#' @importFrom stats formula
#' @export
formula.lqmc_regression <- function(x, ..., resp = NULL) {
  check_method_dots(...)
  responses <- chosen_responses(x, resp, "x")
  # The formula's environment holds the constants saved with the fit. Its parent is the global
  # environment, so that variables which another function adds to the formula can be found.
  constants <- stored_formula_constants(responses, lapply(responses, `[[`, "formula"))
  home <- list2env(constants, parent = globalenv())
  by_response(responses, function(response) eval(response$formula, home))
}

#' @rdname accessors
#' @importFrom stats family
#' @export
family.lqmc_regression <- function(object, ..., resp = NULL) {
  check_method_dots(...)
  by_response(chosen_responses(object, resp), function(response) eval(family_call(response$family)))
}

#' @rdname accessors
#' @importFrom stats model.frame
#' @export
model.frame.lqmc_regression <- function(formula, ..., resp = NULL) {
  check_method_dots(...)
  fit <- check_regression(formula, "formula")
  if (is.null(resp)) model_data(fit$model$design)$frame else one_response_design(fit, resp)$frame
}

#' @rdname accessors
#' @importFrom stats model.matrix
#' @export
model.matrix.lqmc_regression <- function(object, ..., resp = NULL) {
  check_method_dots(...)
  design <- one_response_design(object, resp)
  design_matrix(design$predictors$mu$fixed, design$frame)
}

#' @rdname accessors
#' @importFrom stats terms
#' @export
terms.lqmc_regression <- function(x, ..., resp = NULL) {
  check_method_dots(..., harmless = "data")
  response <- one_response_design(x, resp, "x")
  fixed <- stats::formula(x, resp = resp)
  fixed[[3]] <- fixed_effects_rhs(response)
  terms_with_predvars(fixed, response)
}

# Returns a terms object whose `predvars` attribute makes poly() and similar functions reuse the
# bases computed from the fitted data.
terms_with_predvars <- function(formula, design) {
  terms <- stats::terms(formula)
  names <- vapply(term_variables(terms), column_name, "")
  computed <- Map(`%||%`, design$expressions[names], term_variables(terms))
  structure(terms, predvars = list_call(unname(computed)))
}
