#' Fit a Bayesian regression or mixed model
#'
#' Fits a Bayesian generalised linear or mixed model from a formula, as [glm()] and `lme4::glmer()`
#' fit theirs. The default priors are weakly informative, and the sampler needs no tuning. It runs
#' until the Monte Carlo standard error of every posterior mean is below 1% of the posterior
#' standard deviation. If it cannot reach that precision, it warns.
#'
#' `lqmc()` also samples a model that has no formula: see [model_stan()], [model_tmb()],
#' [model_custom()] and the paper's [models].
#'
#' | Page | Topic |
#' | --- | --- |
#' | [formula_syntax] | Random effects, smooths, nonlinear and multivariate models |
#' | [structured_terms] | Spatial models, random walks and repeated measures |
#' | [lqmc_family()] | Response distributions, censoring and the Cox model |
#' | [priors] | The default priors, and how to give your own |
#' | [data_and_weights] | Weights, survey designs and missing data |
#' | [sampler_settings] | The length of a run, its warnings, and the paper's algorithm |
#'
#' @param model An `lqmc_model`, for a model that has no formula.
#' @param seed A whole number, which makes the fit reproducible and leaves R's random number
#'   generator as it was. With `NULL`, the seed is drawn from that generator, so [set.seed()]
#'   applies.
#' @param tolerance A positive number: the largest Monte Carlo standard error of a posterior mean,
#'   in posterior standard deviations. `NULL` means 0.01, unless you give `m`.
#' @param m,chains,kernel,driver,init,warmup,threads,precondition,control_variates,max_m,max_draws
#'   Settings of the sampler, which you seldom need: see [sampler_settings].
#' @param ... For the generic, the arguments of a method. The methods take no further arguments.
#' @return An object of class `lqmc_fit`, and also of class `lqmc_regression` if it has a formula.
#'   It is plain R data, so [saveRDS()] saves all of it except a compiled Stan or TMB model, and
#'   later versions of lqmc can read it.
#' @seealso [summary()][summary.lqmc_fit], [plot()][plot.lqmc_fit],
#'   [predict()][predict.lqmc_regression], [loo()][cross_validation], and [ecosystem] for other
#'   packages. `vignette("lqmc")` follows one analysis, and `vignette("recipes")` has short examples
#'   of many models.
#' @references Liu, S. (2023). Langevin quasi-Monte Carlo. \doi{10.48550/arXiv.2309.12664}
#' @concept multilevel model
#' @concept hierarchical model
#' @concept GLMM
#' @export
#' @examples
#' # A linear mixed model, with a random intercept and a random slope for each chick
#' fit <- lqmc(weight ~ Time + (Time | Chick), data = ChickWeight, seed = 1)
#' fit
#' plot(fit, "effects")
#' predict(fit, data.frame(Time = 21, Chick = c("1", "new")), interval = "prediction")
#'
#' # A Poisson regression, with a prior of your own for the slopes
#' lqmc(breaks ~ wool * tension, data = warpbreaks, family = poisson(),
#'      prior = prior_normal(0, 1), seed = 1)
lqmc <- function(...) {
  # The model or formula is picked out of `...`, because a formal argument called `model` would
  # capture `m =` by partial matching.
  names <- ...names() %||% character(...length())
  position <- c(which(names %in% c("model", "formula")), which(is.na(names) | names == ""))[1]
  if (is.na(position)) abort("argument", "{.fn lqmc} needs a {.arg formula} or a {.arg model}.")
  written <- as.list(substitute(list(...)))[-1]
  first <- withCallingHandlers(...elt(position), error = function(error) {
    refuse_brms_formula(written[[position]])
  })
  for (one in if (is.list(first) && !is.object(first)) first else list(first)) {
    if (is.object(one)) refuse_brms_formula(one)
  }
  UseMethod("lqmc", if (is_formula_like(first)) ~1 else first)
}

#' @export
lqmc.default <- function(...) {
  abort(
    "argument", "{.fn lqmc} needs a {.arg formula} or a {.arg model} as its first argument.",
    "For example {.code lqmc(y ~ x, data)}, or {.code lqmc(model_logistic(x, y))}."
  )
}

#' @rdname lqmc
#' @export
lqmc.lqmc_model <- function(model, m = NULL, chains = NULL, kernel = NULL, driver = NULL,
                            init = NULL, warmup = NULL, seed = NULL, threads = NULL,
                            tolerance = NULL, ..., precondition = NULL, control_variates = NULL,
                            max_m = NULL, max_draws = NULL) {
  check_dots_empty(...)
  model <- check_and_open_model(model)
  settings <- check_settings(
    m, chains, kernel, driver, warmup, seed, threads, tolerance, precondition, control_variates,
    max_m, max_draws, exact = has_potential(model)
  )
  check_settings_for_model(settings, model)
  settings$init <- check_init(init, model, settings$chains)
  warn_if_unreliable(sample_model(model, settings))
}
