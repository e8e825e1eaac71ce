#' Use a fit with other packages
#'
#' These methods are registered when the other package is loaded.
#'
#' | Package | What works |
#' | --- | --- |
#' | posterior | `as_draws()`, `as_draws_df()` and the other formats, `summarise_draws()` |
#' | coda | `as.mcmc.list()` |
#' | bayesplot | the `mcmc_*()` plots, `pp_check()`, `rhat()`, `neff_ratio()` |
#' | loo | `loo()`, `waic()`, `kfold()`, `loo_compare()` and weights: see [cross_validation] |
#' | bridgesampling | `bayes_factor()`, `bridge_sampler()`: see [marginal_likelihood] |
#' | brms | `conditional_effects()`, with its `effects`, `conditions`, `prob`, `robust` and `dpar` |
#' | priorsense | `powerscale_sensitivity()` and the like: see [prior_sensitivity] |
#' | rstantools | [posterior_predict()] and its relatives, and [rstantools_summaries] |
#' | generics, broom | `tidy()`, `glance()`, `augment()` |
#' | emmeans, ggeffects | `emmeans()`, `emtrends()`, `ggpredict()`, `ggemmeans()` |
#' | marginaleffects | `predictions()`, `comparisons()`, `slopes()` and their averages |
#' | tidybayes | `add_epred_draws()`, `add_residual_draws()` and the like, `spread_draws()` |
#' | bayestestR | `describe_posterior()`, `hdi()`, `rope()`, `bayesfactor_parameters()` and more |
#' | insight, parameters, performance | `get_predicted()`, `model_parameters()`, `r2()` |
#'
#' The means, medians and equal-tailed intervals of parameters are those of `summary()` and
#' `confint()`. A package that takes the draws computes its own. An argument that would change the
#' answer is either acted on, or refused with another route.
#'
#' With several responses, `resp` names the one that a package is to work on. A nonlinear parameter
#' is a `dpar`.
#'
#' @section emmeans:
#' It leaves the group effects out and works on the scale of the linear predictor: that of the base
#' family for zero inflation or a hurdle, and the latent scale for `cumulative`. For `categorical`
#' it works on the probabilities.
#'
#' | Argument | What it gives |
#' | --- | --- |
#' | `epred = TRUE` | The expected response, or with `dpar` that parameter on its own scale |
#' | `marginal = TRUE` | The same, averaged over new groups |
#' | `dpar` | One of the family's parameters, on the scale of its link |
#' | `component` | `"zi"`, `"disp"`, `"cmean"` or `"response"`, as for glmmTMB |
#' | `mode` | pscl's modes for zeros, those of `clm()` but `"scale"`, or those of `multinom()` |
#' | `re_formula` | Puts those groups in the grid, with their own effects |
#' | `offset` | Replaces the fit's offsets, on any scale |
#'
#' As for `glm()`, the `offset` argument of the fit is held at its mean. Its variables may be set in
#' `at` instead.
#'
#' @section ggeffects, marginaleffects and tidybayes:
#' `ggpredict()` includes a group's effects only if it is in `terms` or `condition`. As for glmmTMB,
#' the default `type` leaves out the extra zeros, `"zero_inflated"` counts them, and `"zi_prob"` is
#' their probability. For categories it needs ggeffects 2.0; `ggemmeans()` does not.
#'
#' marginaleffects and tidybayes include the group effects unless you give `re_formula`, and take
#' `dpar` as they do for brms, and `marginal` as [posterior_epred()] does. marginaleffects warns
#' that it does not know those arguments, but passes them on.
#'
#' @section Effective sample sizes:
#' The ESS and MCSE that these packages compute come from autocorrelations. They do not measure the
#' gain from quasi-Monte Carlo or from control variates, and so they overstate the error of
#' [summary()][summary.lqmc_fit]'s means, often tenfold or more. Use its `error` column. They remain
#' a fair guide for anything computed from the stored draws, such as those packages' own quantiles.
#'
#' @param x,object An `lqmc_fit`. `pp_check()` and `augment()` need a formula fit. In
#'   `pp_check()`, `x` is instead like `group`, for the types that have an x axis of data.
#' @param ... For `pp_check()`, arguments of the bayesplot function. Otherwise it must be empty.
#' @param group The name of a variable of the fit, or a value for each row; for the grouped types.
#' @param resp A string: one of several responses.
#' @param variable,regex A character vector of the variables to keep, or `NULL` for all; and `TRUE`
#'   if they are regular expressions.
#' @param seed A whole number for the replicates, or `NULL` to use R's random numbers.
#' @param exponentiate `TRUE` gives the coefficients as odds or rate ratios: the exponential of the
#'   posterior mean and of the interval, with `std.error` and `error` multiplied by it.
#' @param type A string: the bayesplot function `ppc_<type>()` to call.
#' @param ndraws A whole number of draws. `NULL` means 50 for the overlays, 8 for plots with a panel
#'   for each draw, all for the leave-one-out types, and up to 1,000 otherwise.
#' @param effects A character vector, among `"fixed"` (coefficients), `"ran_pars"` (the family's
#'   parameters, sds and correlations) and `"ran_vals"` (group effects).
#' @param conf.int,conf.level `TRUE` to add a central posterior interval, and its probability.
#' @param data A data frame with the rows that were given to the fit, or `NULL` for the model frame.
#' @param newdata A data frame of new rows, or `NULL`.
#' @param type.predict A string: the scale of `.fitted`, `"link"` or `"response"`.
#' @return The object that the generic's own package documents. `tidy()`, `glance()` and `augment()`
#'   give plain data frames; `std.error` is the posterior sd, and `.resid` is on the response scale.
#' @name ecosystem
#' @examples
#' fit <- lqmc(mpg ~ wt, data = mtcars, seed = 1)
#' if (requireNamespace("posterior", quietly = TRUE)) posterior::as_draws_df(fit)
#' if (requireNamespace("generics", quietly = TRUE)) generics::tidy(fit, conf.int = TRUE)
NULL

# nolint start: object_name_linter.

#' @rdname ecosystem
#' @exportS3Method posterior::as_draws
as_draws.lqmc_fit <- function(x, ..., variable = NULL, regex = FALSE) {
  check_dots_empty(...)
  draws <- posterior::as_draws_array(as.array(x))
  weights <- stored_draw_weights(x)
  if (!is.null(weights)) draws <- posterior::weight_draws(draws, rep(weights, x$chains))
  with_context(
    posterior::subset_draws(draws, variable, regex = regex), "argument", "`variable` cannot be used"
  )
}

# These methods are needed because posterior's default methods would drop `variable` and `regex`.

#' @exportS3Method posterior::as_draws_array
as_draws_array.lqmc_fit <- function(x, ...) posterior::as_draws_array(as_draws.lqmc_fit(x, ...))

#' @exportS3Method posterior::as_draws_df
as_draws_df.lqmc_fit <- function(x, ...) posterior::as_draws_df(as_draws.lqmc_fit(x, ...))

#' @exportS3Method posterior::as_draws_list
as_draws_list.lqmc_fit <- function(x, ...) posterior::as_draws_list(as_draws.lqmc_fit(x, ...))

#' @exportS3Method posterior::as_draws_matrix
as_draws_matrix.lqmc_fit <- function(x, ...) posterior::as_draws_matrix(as_draws.lqmc_fit(x, ...))

#' @exportS3Method posterior::as_draws_rvars
as_draws_rvars.lqmc_fit <- function(x, ...) posterior::as_draws_rvars(as_draws.lqmc_fit(x, ...))

#' @rdname ecosystem
#' @exportS3Method coda::as.mcmc.list
as.mcmc.list.lqmc_fit <- function(x, ...) {
  draws <- as.array(x, ...)
  coda::mcmc.list(lapply(seq_len(x$chains), function(chain) {
    coda::mcmc(matrix(draws[, chain, ], nrow(draws), dimnames = list(NULL, x$model$variables)))
  }))
}

# nolint end
