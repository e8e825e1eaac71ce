#' Use a fit with other packages
#'
#' These functions of other packages accept a fit from [lqmc()].
#'
#' | Package | Functions |
#' | --- | --- |
#' | posterior | `as_draws()`, `as_draws_df()` and the other formats, `summarise_draws()` |
#' | coda | `as.mcmc.list()` |
#' | bayesplot | the `mcmc_*()` plots, `pp_check()`, `rhat()`, `neff_ratio()` |
#' | loo | `loo()`, `waic()`, `kfold()`, `loo_compare()` and weights: see [cross_validation] |
#' | bridgesampling | `bayes_factor()`, `bridge_sampler()`: see [marginal_likelihood] |
#' | brms | `conditional_effects()`, with its `effects`, `conditions`, `prob`, `robust` and `dpar` |
#' | priorsense | `powerscale_sensitivity()` and others: see [prior_sensitivity] |
#' | rstantools | [posterior_predict()] and its relatives, and [rstantools_summaries] |
#' | broom, broom.mixed, mice | `tidy()`, `glance()`, `augment()`, `pool()` |
#' | modelsummary, sjPlot, gtsummary | `modelsummary()`, `tab_model()`, `tbl_regression()` |
#' | DHARMa | `simulateResiduals()`, and the plots and tests of its result |
#' | emmeans, ggeffects | `emmeans()`, `emtrends()`, `ggpredict()`, `ggemmeans()` |
#' | marginaleffects | `predictions()`, `comparisons()`, `slopes()` and their averages |
#' | tidybayes | `add_epred_draws()`, `add_residual_draws()`, `spread_draws()` and others |
#' | bayestestR | `describe_posterior()`, `hdi()`, `rope()`, `bayesfactor_models()` and others |
#' | insight, parameters | `get_variance()`, `get_priors()`, `model_parameters()` and others |
#' | performance | `icc()`, `r2()`, `r2_nakagawa()`, `compare_performance()` and the checks |
#'
#' Tables of parameters have the same means, medians and equal-tailed intervals as `summary()` and
#' `confint()`. A package that works from the draws computes its own summaries.
#'
#' If lqmc does not support an argument that would change the result, you get an error that suggests
#' an alternative. A likely misspelling is an error too. Other unknown arguments are ignored. With
#' several responses, choose one with `resp`. Choose a distributional or nonlinear parameter with
#' `dpar`.
#'
#' @section Tables:
#' modelsummary, sjPlot and `model_parameters()` show posterior medians. gtsummary and `tidy()` show
#' posterior means. All show the posterior standard deviation as the standard error, with
#' equal-tailed credible intervals and no p-values. They leave out the coefficients of smooths, and
#' the intercept and baseline hazard of a Cox model.
#'
#' In `tidy()`, `term` is the parameter's name in the fit. The columns `component`, `group` and
#' `level` are those of broom.mixed. `response` and `y.level` appear if there are several responses
#' or categories. For a random effect, `column` is `"(Intercept)"` or the name of its slope.
#'
#' @section Intraclass correlations and model checks:
#' `icc()` and `r2_nakagawa()` use the posterior medians of the variances, on the scale of the
#' linear predictor (Nakagawa and others, 2017). With a log link, the distribution-specific variance
#' is evaluated at the population's mean response. That mean includes any offset and zero inflation,
#' so such models give different results from glmmTMB. For the beta families, the variance comes
#' from the delta method. With precision weights, it is averaged over the observations.
#'
#' `check_overdispersion()` divides Pearson's statistic by the effective residual degrees of
#' freedom, and gives a posterior predictive p-value. The QQ plot of `check_model()` shows the
#' [quantile residuals][residuals.lqmc_regression]. DHARMa simulates from the posterior, conditional
#' on the random effects unless you give `simulateREs = "unconditional"`.
#'
#' @section Limitations:
#' | Limitation | What to do |
#' | --- | --- |
#' | DHARMa warns that it does not know the class | Ignore the warning; the results are right |
#' | DHARMa and `check_predictions()` cannot handle censoring | `plot(fit, "residuals")` |
#' | DHARMa cannot handle frequency weights | `plot(fit, "residuals")` |
#' | `icc(ci = )` and `r2_nakagawa(ci = )` are not available | [derive()] the ratio of variances |
#' | `check_zeroinflation()` is wrong before performance 0.11 | Update performance |
#' | `check_model()` has no outlier or dispersion panel | `loo()`, `check_overdispersion()` |
#' | `compare_performance()` needs an lqmc fit first, with one response | `loo(fit1, fit2)` |
#' | `tbl_regression()` hides a nonlinear model's parameters | Give it `intercept = TRUE` |
#' | `standardize_parameters()` and sjPlot's `show.std` fail | Fit the model to scaled variables |
#' | `test_performance()` needs a maximised likelihood | `bayesfactor_models()` |
#'
#' @section emmeans:
#' By default, emmeans sets the random effects to zero, and works on the scale of the linear
#' predictor. For a zero-inflated or hurdle family, that excludes the zeros. For `cumulative`, it is
#' the latent scale. For `categorical`, emmeans works on the probabilities.
#'
#' | Argument | What it gives |
#' | --- | --- |
#' | `epred = TRUE` | The expected response, or with `dpar` that parameter on its own scale |
#' | `marginal = TRUE` | The same, averaged over the random effects |
#' | `dpar` | A distributional parameter, on the scale of its link |
#' | `component` | `"zi"`, `"disp"`, `"cmean"` or `"response"`, as for glmmTMB |
#' | `mode` | The modes for pscl, `multinom()` and `clm()`, except `"scale"` |
#' | `re_formula` | A grid that includes those groups, with their random effects |
#' | `offset` | A value that replaces the fit's offsets |
#'
#' As for `glm()`, the `offset` argument of the fit is held at its mean, unless you set its
#' variables in `at`.
#'
#' @section ggeffects, marginaleffects and tidybayes:
#' `ggpredict()` includes a group's random effects only if the group is in `terms` or `condition`.
#' As for glmmTMB, the default `type` ignores zero inflation, `"zero_inflated"` includes it, and
#' `"zi_prob"` gives its probability. For a categorical response, `ggpredict()` needs ggeffects 2.0.
#'
#' marginaleffects and tidybayes include the random effects unless you give `re_formula`. They also
#' accept `dpar` and `marginal`. marginaleffects warns that it does not know those two arguments,
#' but passes them on.
#'
#' @section Effective sample sizes:
#' Other packages estimate effective sample sizes and Monte Carlo errors from autocorrelations.
#' Those estimates are fair for anything that the package computes from the stored draws. They miss
#' the gain from quasi-Monte Carlo and control variates, so they overstate the error of the means in
#' [summary()][summary.lqmc_fit], often tenfold. Use its `error` column instead.
#'
#' @param x,object An `lqmc_fit`. `pp_check()` and `augment()` need a fit with a formula. In
#'   `pp_check()`, `x` is instead the variable for the horizontal axis, given like `group`.
#' @param ... For `pp_check()`, arguments of the bayesplot function. Otherwise see Details.
#' @param group For the grouped types of `pp_check()`: the name of a variable of the fit, or a value
#'   for each observation.
#' @param resp A string: one of several responses.
#' @param variable,regex A character vector of the parameters to keep, or `NULL` for all. With
#'   `regex = TRUE`, they are regular expressions.
#' @param seed A whole number for the simulated data, or `NULL` to use R's random number generator.
#' @param exponentiate `TRUE` gives odds ratios or rate ratios. It exponentiates the posterior mean
#'   and the interval, and multiplies `std.error` and `error` by the result.
#' @param type A string: the bayesplot function `ppc_<type>()` to call.
#' @param ndraws A whole number of draws. `NULL` means 50 for overlays, 8 for plots with a panel for
#'   each draw, all for the leave-one-out types, and up to 1,000 otherwise.
#' @param effects A character vector of `"fixed"` (fixed effects), `"ran_pars"` (distributional
#'   parameters, standard deviations and correlations) and `"ran_vals"` (random effects).
#' @param component A character vector such as `"cond"` or `"zi"`, or `NULL` for every part of the
#'   model.
#' @param conf.int,conf.level `TRUE` adds a central credible interval, with the probability
#'   `conf.level`.
#' @param data The data frame that was fitted, or `NULL` for the model frame.
#' @param newdata A data frame of new observations, or `NULL`.
#' @param type.predict A string: the scale of `.fitted`, either `"link"` or `"response"`.
#' @return The object that the other package documents. `tidy()`, `glance()` and `augment()` return
#'   plain data frames, in which `.resid` is on the response scale.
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
