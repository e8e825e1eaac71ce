#' Summaries and draws of a fit
#'
#' `summary()` gives the posterior mean, standard deviation and quantiles of each parameter, with
#' their Monte Carlo errors. `as.matrix()`, `as.array()` and `as.data.frame()` give the posterior
#' draws.
#'
#' @section The columns of the summary:
#' * `mean`, `sd`: the posterior mean and standard deviation, from every step of every chain. They
#'   are `NA` if the tails are too heavy for them to exist. The quantiles are then still valid.
#' * `q2.5`, `q50`, `q97.5`: posterior quantiles. They are estimated from every step. Those below
#'   0.3% or above 99.7% are only approximate. If you gave a step size, they come from the stored
#'   draws.
#' * `mcse`: the Monte Carlo standard error of the mean, from the variation between independently
#'   randomised chains. It is `NA` for a single chain.
#' * `error`: the total Monte Carlo standard error of the mean, which the printed fit calls
#'   `MC error`. It adds three possible biases to `mcse`: from the step size, from the quasi-Monte
#'   Carlo sequence, and from any mode that the chains are known to miss. The exact mean is within
#'   two such errors about 95% of the time. It is `NA` if you gave a step size to a
#'   [kernel][kernels] that has no Metropolis test, because that bias is then not measured.
#' * `rhat`: the split R-hat. The chains are not split if each stores fewer than 100 draws.
#' * `sd_error`, `q2.5_error` and so on: the same as `error`, for the standard deviation and the
#'   quantiles. They need `errors = TRUE`.
#'
#' An effective sample size computed from autocorrelations does not measure the precision of a
#' quasi-Monte Carlo estimate. The printed fit reports `(sd / error)^2` instead.
#' `vignette("design")` explains how the errors are estimated.
#'
#' @param object,x An `lqmc_fit` from [lqmc()].
#' @param variables A character vector of parameter names, a vector of their positions, or `NULL`
#'   for all.
#' @param probs A numeric vector: the probabilities of the quantiles. `NULL` means 2.5%, 50% and
#'   97.5%.
#' @param prob A number between 0 and 1, as in brms. It gives the median and the central credible
#'   interval with that probability, in place of `probs`.
#' @param brief `TRUE` leaves out the random effects and internal parameters, as a table in a paper
#'   would.
#' @param errors `TRUE` adds the Monte Carlo errors of the standard deviation and of each quantile.
#' @param digits A whole number. Each row is rounded so that its standard deviation has this many
#'   significant digits.
#' @param details `TRUE` also prints the kernel, the driver, the warm-up and R-hat. `NULL` does so
#'   if the fit has no formula, or if you gave a step size.
#' @param groups `TRUE` gives each group's coefficients, as lme4 does: the fixed effects plus that
#'   group's random effects.
#' @param resp A string: for `coef()`, one of several responses. `NULL` means all.
#' @param ... For `print()`, passed on. Otherwise not used.
#' @return `summary()` returns a data frame with a row for each parameter. Printing it hides the
#'   random effects, and adds the convergence diagnostics. `as.data.frame()` of it shows every row.
#'
#'   `as.array()` returns the stored draws after warm-up, as iteration x chain x parameter.
#'   `as.matrix()` and `as.data.frame()` stack the chains.
#'
#'   `coef()` returns the posterior means of the fixed effects, or of all parameters if the fit has
#'   no formula.
#' @export
#' @examples
#' fit <- lqmc(model_double_well(), seed = 1)
#' summary(fit)
#' summary(fit, probs = c(0.05, 0.95), errors = TRUE)
#' dim(as.array(fit))
#' coef(fit)
summary.lqmc_fit <- function(object, variables = NULL, probs = NULL, errors = FALSE, ...,
                             prob = NULL, brief = FALSE) {
  check_method_dots(...)
  if (!is.null(prob) && !is.null(probs)) {
    abort("argument", "Give {.arg prob} or {.arg probs}, not both.")
  }
  if (length(prob) == 1) prob <- 0.5 + c(-0.5, 0, 0.5) * check_probability(prob, "prob")
  probs <- probs %||% prob
  object <- check_fit(object, "object")
  names <- object$model$variables
  probs <- check_probs(probs)
  chosen <- match_variables(variables %||% seq_along(names), names, "variables")
  if (check_flag(brief, "brief")) {
    internal <- if (has_formula(object)) which(variable_roles(object)$kind == "internal")
    chosen <- setdiff(intersect(chosen, printable_variables(object)), internal)
  }
  table <- summarise_variables(object, chosen, probs, check_flag(errors, "errors"))
  shown <- if (is.null(variables) && !brief) max(0, shown_variables(object)) else length(chosen)
  new_summary(table, shown, fit_verdict(object))
}

# Creates a summary table that prints as its first `shown` rows, followed by the convergence
# `verdict`.
new_summary <- function(table, shown, verdict) {
  structure(
    table, class = c("lqmc_summary", "data.frame"),
    brief = list(rows = nrow(table), shown = shown, verdict = verdict)
  )
}

check_probs <- function(probs) {
  if (!is.null(probs) && (!is_numbers(probs) || any(probs <= 0 | probs >= 1))) {
    abort_argument("probs", probs, "probabilities between 0 and 1")
  }
  unique(as.numeric(probs %||% default_probs))
}

summarise_variables <- function(fit, chosen, probabilities = default_probs, errors = FALSE) {
  estimates <- c(
    fit$estimates[c("mean", "sd", "mcse", "error", "rhat")],
    if (errors) list(sd_error = sd_error(fit))
  )
  undefined <- undefined_variable_moments(fit, chosen) | undefined_prior_moments(fit$model, chosen)
  estimates <- mask_undefined_moments(lapply(estimates, `[`, chosen), undefined)
  summary_table(
    fit$model$variables[chosen], estimates, posterior_quantiles(fit, probabilities, chosen, errors),
    probabilities
  )
}

# Says whether the mean (row 1) and the sd (row 2) of each chosen variable are undefined in a
# prior-only fit. For a Student t prior, the degrees of freedom show exactly which moments exist,
# even if the chains have barely explored the tails.
undefined_prior_moments <- function(model, chosen) {
  df <- rep(Inf, length(model$variables))
  if (isTRUE(model[["design"]]$prior_only)) {
    ends <- prior_bounds(model)
    unbounded <- is.infinite(ends$upper - ends$lower)
    student <- which(is_student_t(model$priors) & unbounded)
    df[student] <- model$priors["df", student]
  }
  outer(1:2, df[chosen], ">=")
}

# Builds the summary's data frame. It includes the standard errors of the sds and quantiles if
# `estimates` has the field `sd_error`.
summary_table <- function(names, estimates, quantiles, probabilities) {
  columns <- function(values, suffix) {
    names <- paste0("q", trimws(formatC(100 * probabilities, digits = 10, format = "fg")), suffix)
    stats::setNames(lapply(seq_along(names), function(i) values[i, ]), names)
  }
  list2DF(c(
    list(variable = names), estimates[c("mean", "sd")], columns(quantiles$value, ""),
    estimates[c("mcse", "error", "rhat")],
    if (!is.null(estimates$sd_error)) c(estimates["sd_error"], columns(quantiles$error, "_error"))
  ))
}

#' @rdname summary.lqmc_fit
#' @export
as.array.lqmc_fit <- function(x, ...) {
  check_method_dots(...)
  draws <- check_fit(x, "x")$draws
  dimnames(draws) <- list(iteration = NULL, chain = NULL, variable = x$model$variables)
  draws
}

#' @rdname summary.lqmc_fit
#' @export
as.matrix.lqmc_fit <- function(x, ...) {
  draws <- pooled_draws(as.array(x, ...))
  colnames(draws) <- x$model$variables
  draws
}

#' @rdname summary.lqmc_fit
#' @param row.names,optional Passed to the matrix method of [as.data.frame()].
#' @export
as.data.frame.lqmc_fit <- function(x, row.names = NULL, optional = FALSE, ...) { # nolint
  check_method_dots(...)
  as.data.frame(as.matrix(x), row.names = row.names, optional = optional)
}

#' @rdname summary.lqmc_fit
#' @importFrom stats coef
#' @export
coef.lqmc_fit <- function(object, ..., groups = FALSE, resp = NULL) {
  check_method_dots(...)
  object <- check_fit(object, "object")
  positions <- coefficient_positions(object, one_or_all_responses(object, resp))
  names <- names(positions)
  means <- stats::setNames(object$estimates$mean[positions], names)
  if (!check_flag(groups, "groups")) {
    return(means)
  }
  lapply(ranef(check_regression(object, "object"), resp = resp), function(effects) {
    columns <- union(names, names(effects))
    random <- as.matrix(effects) %*% outer(names(effects), columns, "==")
    shared <- c(means, numeric(length(columns) - length(names)))
    as.data.frame(structure(
      random + rep(shared, each = nrow(random)), dimnames = list(rownames(effects), columns)
    ))
  })
}

match_variables <- function(wanted, variables, name) {
  positions <- if (is.character(wanted) || is.numeric(wanted)) {
    match(wanted, if (is.character(wanted)) variables else seq_along(variables))
  }
  if (length(positions) == 0 || anyNA(positions)) {
    abort_argument(name, wanted, paste("among", brief_list(variables, 120)))
  }
  unique(positions)
}
