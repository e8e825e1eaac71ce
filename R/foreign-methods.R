#' AIC, BIC and likelihood-ratio tests are not available
#'
#' A Bayesian fit has no maximised likelihood, so `AIC()`, `BIC()`, `logLik()`, `anova()`, `drop1()`
#' and `step()` give an error that suggests an alternative. Like AIC, [loo()][cross_validation]
#' compares how well models predict. [A Bayes factor][marginal_likelihood] replaces BIC or a
#' likelihood-ratio test. [log_lik()] gives draws of each observation's log-likelihood.
#'
#' @param object,fit An `lqmc_fit`.
#' @param ...,k,scope,scale Not used.
#' @return These methods always give an error.
#' @name likelihood_comparisons
#' @keywords internal
#' @examples
#' try(AIC(lqmc(mpg ~ wt, data = mtcars, seed = 1)))
NULL

#' @rdname likelihood_comparisons
#' @importFrom stats AIC
#' @export
AIC.lqmc_fit <- function(object, ..., k = 2) refuse_likelihood_method("AIC")

#' @rdname likelihood_comparisons
#' @importFrom stats BIC
#' @export
BIC.lqmc_fit <- function(object, ...) refuse_likelihood_method("BIC")

#' @rdname likelihood_comparisons
#' @importFrom stats extractAIC
#' @export
extractAIC.lqmc_fit <- function(fit, scale, k = 2, ...) refuse_likelihood_method("step")

#' @rdname likelihood_comparisons
#' @importFrom stats logLik
#' @export
logLik.lqmc_fit <- function(object, ...) {
  refuse_likelihood_method(
    "logLik", "{.fn log_lik} gives draws of each observation's log-likelihood."
  )
}

#' @rdname likelihood_comparisons
#' @importFrom stats anova
#' @export
anova.lqmc_fit <- function(object, ...) refuse_likelihood_method("anova", dropping_hint)

#' @rdname likelihood_comparisons
#' @importFrom stats drop1
#' @export
drop1.lqmc_fit <- function(object, scope, ...) refuse_likelihood_method("drop1", dropping_hint)

dropping_hint <-
  "{.code update(fit, . ~ . - x)} drops a term, and {.fn confint} shows how large it is."

refuse_likelihood_method <- function(name, hint = NULL) {
  abort(
    "argument", "{.fn {name}} needs a maximised likelihood, which a Bayesian fit does not have.",
    hint,
    "{.code loo::loo(fit1, fit2)} compares how well two fits predict, and
     {.code bridgesampling::bayes_factor(fit1, fit2)} weighs the evidence for them."
  )
}
