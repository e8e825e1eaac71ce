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
#' | broom, broom.mixed, mice | `tidy()`, `glance()`, `augment()`, `pool()` |
#' | modelsummary, sjPlot, gtsummary | `modelsummary()`, `tab_model()`, `tbl_regression()` |
#' | DHARMa | `simulateResiduals()`, and the plots and tests of its result |
#' | emmeans, ggeffects | `emmeans()`, `emtrends()`, `ggpredict()`, `ggemmeans()` |
#' | marginaleffects | `predictions()`, `comparisons()`, `slopes()` and their averages |
#' | tidybayes | `add_epred_draws()`, `add_residual_draws()` and the like, `spread_draws()` |
#' | bayestestR | `describe_posterior()`, `hdi()`, `rope()`, `bayesfactor_models()` and more |
#' | insight, parameters | `get_variance()`, `get_priors()`, `model_parameters()` and more |
#' | performance | `icc()`, `r2()`, `r2_nakagawa()`, `compare_performance()` and the checks |
#'
#' The means, medians and equal-tailed intervals of parameters are those of `summary()` and
#' `confint()`. A package that takes the draws computes its own. An argument that would change the
#' answer is either acted on, or refused with another route. So is one that looks like a
#' misspelling. Any other argument is ignored.
#'
#' With several responses, `resp` names the one that a package is to work on. A nonlinear parameter
#' is a `dpar`.
#'
#' @section Tables:
#' modelsummary, sjPlot and `model_parameters()` show posterior medians, with the posterior sd as
#' the standard error. gtsummary and `tidy()` show posterior means. All give equal-tailed credible
#' intervals, and no p-values. They leave out variables that mean nothing alone: the coefficients of
#' smooths, and the intercept and baseline hazard of a Cox model.
#'
#' In `tidy()`, `term` is the variable's name in the fit. Where they apply, it has broom.mixed's
#' columns `component`, `group` and `level`, with `response` and `y.level` for several responses or
#' categories. For a random effect, `column` is `"(Intercept)"` or the name of its slope.
#'
#' @section Variance components and checks:
#' `icc()` and `r2_nakagawa()` use the posterior medians of the variances, on the scale of the
#' linear predictor (Nakagawa and others, 2017). Under a log link, the distribution's own variance
#' is taken at the population's mean response. That mean includes any offset and extra zeros, so
#' the results then differ from those for glmmTMB. For the beta families it comes from the delta
#' method. With precision weights it is the average over the observations.
#'
#' `check_overdispersion()` divides Pearson's statistic by the effective residual degrees of
#' freedom, and has a posterior predictive p-value. The QQ plot of `check_model()` is of the
#' [quantile residuals][residuals.lqmc_regression]. DHARMa simulates from the posterior, with the
#' fitted random effects unless you give `simulateREs = "unconditional"`.
#'
#' @section What other packages cannot do:
#' | Limit | What works |
#' | --- | --- |
#' | DHARMa warns that it does not know the class | The results are right; ignore that warning |
#' | DHARMa and `check_predictions()` take no censoring | `plot(fit, "residuals")`, `"predictive"` |
#' | DHARMa takes no frequency weights | `plot(fit, "residuals")` |
#' | `icc(ci = )` and `r2_nakagawa(ci = )` need lme4's bootstrap | [derive()] on the sds |
#' | `check_model()` draws no outlier or dispersion panel | `loo()`, `check_overdispersion()` |
#' | `compare_performance()` needs an lqmc fit first, with one response | `loo(fit1, fit2)` |
#' | `tbl_regression()` hides a nonlinear model's parameters | Give it `intercept = TRUE` |
#' | `standardize_parameters()` and sjPlot's `show.std` | Fit the model to scaled variables |
#' | `test_performance()` and others that need a likelihood | `bayesfactor_models()` |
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
#' [summary()][summary.lqmc_fit]'s means, often tenfold or more. Use its `error` column, or the
#' effective sample size in the fit's verdict, which is `(sd / error)^2`. Theirs remain
#' a fair guide for anything computed from the stored draws, such as those packages' own quantiles.
#'
#' @param x,object An `lqmc_fit`. `pp_check()` and `augment()` need a formula fit. In
#'   `pp_check()`, `x` is instead like `group`, for the types that have an x axis of data.
#' @param ... For `pp_check()`, arguments of the bayesplot function. Otherwise see above.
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
#' @param component A character vector such as `"cond"` or `"zi"`, or `NULL` for every part.
#' @param conf.int,conf.level `TRUE` to add a central posterior interval, and its probability.
#' @param data A data frame with the rows that were given to the fit, or `NULL` for the model frame.
#' @param newdata A data frame of new rows, or `NULL`.
#' @param type.predict A string: the scale of `.fitted`, `"link"` or `"response"`.
#' @return The object that the generic's own package documents. `tidy()`, `glance()` and `augment()`
#'   give plain data frames; `std.error` is the posterior sd, and `.resid` is on the response scale.
#' @references Nakagawa, S., Johnson, P. C. D. and Schielzeth, H. (2017). The coefficient of
#'   determination R2 and intra-class correlation coefficient from generalized linear mixed-effects
#'   models revisited and expanded. \doi{10.1098/rsif.2017.0213}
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
  check_method_dots(...)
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
