#' Priors
#'
#' These functions define the priors that you give to [lqmc()]. [prior_summary()] shows the priors
#' that a fit used.
#'
#' | Argument of `lqmc()` | Applies to |
#' | --- | --- |
#' | `prior` | The slopes of the mean; by name, also coefficients in `auxiliary` or `nonlinear` |
#' | `prior_intercept` | The intercept, or the thresholds of an ordinal response |
#' | `prior_sd`, `prior_cor` | The standard deviations and correlations of random effects |
#' | `prior_sigma`, `prior_shape`, `prior_aux` | The distributional parameters |
#'
#' `prior` and `prior_sd` may be lists of priors, named by parameter. Any parameter that a list
#' leaves out has its default prior. Only a list can give priors to the coefficients in `auxiliary`
#' or `nonlinear`. For many slopes, see [prior_horseshoe()].
#'
#' Your priors are never rescaled, and are truncated to the range of their parameter. So
#' `prior_intercept` is for the intercept where every predictor is zero, unless it has
#' `centred = TRUE`. A prior for `sigma` or for a standard deviation is not on the variance.
#'
#' `prior_gamma()`, `prior_inverse_gamma()` and `prior_lognormal()` are for positive parameters.
#' `prior_beta()` is for probabilities, such as `zi`.
#'
#' @section Bounds and constants:
#' `lower` and `upper` truncate a normal or Student t prior, and `prior_uniform()` is flat between
#' its bounds. `prior_constant()` fixes a parameter at one value. These work for fixed effects,
#' distributional parameters and standard deviations, but not for ordinal thresholds. `prior_cor`
#' can be uniform or constant if each term has only one correlation.
#'
#' A truncated prior is normalised, so a Bayes factor can test a sign. With `centred = TRUE`, the
#' bounds also apply at the means of the predictors.
#'
#' @section Default priors:
#' Each default prior has at most about the information of one observation, and is centred near the
#' data. With ample data, a default fit therefore agrees with maximum likelihood. Its fitted values
#' do not depend on the origin or unit of a predictor, or on the contrasts.
#'
#' The fixed effects have Zellner's g-prior. This is a joint normal distribution with the covariance
#' matrix \eqn{(2.5 s)^2 (X'WX / \sum W)^{-1}}, where \eqn{s} is the spread of the response on the
#' scale of the link. The weights \eqn{W} start equal. lqmc then finds the posterior mode, and
#' checks whether any prior would overrule the data there, as can happen with a steep or long-tailed
#' predictor. If so, it sets \eqn{W} to the Fisher information of each observation, widens and
#' recentres the prior, and checks again.
#'
#' If the likelihood has no maximum, as under separation, the priors regularise the estimates. A
#' prior is then widened only if the mode is more than 2.5 prior standard deviations from its
#' centre. If the number of coefficients is over 75% of the number of observations, the slopes get
#' independent priors.
#'
#' If you give priors for some slopes, those are used exactly, and the other slopes keep a joint
#' default. A fit keeps its final priors, and uses them in [kfold()][cross_validation],
#' [simulation_study()] and Bayes factors. `prior_only = TRUE` gives the same priors as the fit to
#' the data.
#'
#' In this table, \eqn{c} is the intercept of a model without predictors, and \eqn{s_x} is the
#' standard deviation of the predictor \eqn{x}.
#'
#' | Parameter | Default, before any widening |
#' | --- | --- |
#' | Intercept, at the means of the predictors | normal(\eqn{c}, \eqn{2.5 s}) |
#' | Slope of a single predictor \eqn{x} | normal(0, \eqn{2.5 s / s_x}) |
#' | Sd of a random intercept, or of `ar1()` | exponential with mean \eqn{s} |
#' | Sd of a random slope on \eqn{x} | exponential with mean \eqn{s / s_x} |
#' | Correlations of random effects, of residuals, or in time | LKJ(1) |
#' | Sd of a smooth | half-t(4, 0, \eqn{2.5 s}), scaled to be about the sd of the curve's values |
#' | Proportions of `mo()` | Dirichlet(1) |
#' | Thresholds of `sratio` and `acat` | As the intercept |
#' | Thresholds of `cumulative` | The middle one as the intercept, and each gap lognormal |
#' | `sigma`, and `beta` of `exgaussian` | exponential with mean \eqn{s} |
#' | `nu` | gamma(2, 0.1), above 1 |
#' | `shape` of `neg_binomial` | exponential with mean max(10, mean count) |
#' | `phi` of `beta_binomial` | exponential with mean max(10, mean trials) |
#' | `phi` of `nbinom1` | exponential with mean max(10, variance / mean) |
#' | Other `shape` or `phi` | lognormal(log of its estimate without predictors, 2.5) |
#' | `power` of `tweedie` | uniform(1.01, 1.99) |
#' | `cut_lower`, `cut_upper` | normal(its estimate without predictors, \eqn{2.5 s}) |
#' | `zi`, `hu`, `zoi`, `coi` | uniform(0, 1) |
#' | `alpha` | normal(0, 4) |
#' | `ndt` | uniform(0, smallest response) |
#'
#' The spread \eqn{s} starts at these values:
#'
#' | Family | \eqn{s} |
#' | --- | --- |
#' | `gaussian`, `student`, `skew_normal`, `exgaussian` | The sd of the response |
#' | `lognormal` | The sd of the log response |
#' | Other positive responses, and `gaussian("log")` | The sd of the log response, but at least 1 |
#' | Counts or `Gamma`, with an identity, square root or inverse link | At least \eqn{c} |
#' | Any other | 1 |
#'
#' For a censored response, \eqn{s} is the scale of a model without predictors. With `se`, it is at
#' least a typical standard error. A zero-inflated or hurdle family takes \eqn{c} and \eqn{s} from
#' the positive responses. If the model has no intercept, spreads are measured about zero. With
#' `covariances` or `precisions`, the prior of the standard deviation is scaled by the matrix's mean
#' variance.
#'
#' A formula in `auxiliary` has \eqn{s = 1}, except that \eqn{s} is 1.6 for `alpha`, 0.4 for `disc`
#' and 0.5 for `zi`. Data can seldom rule out that there are no structural zeros, and a wider prior
#' for `zi` would put much of the posterior near `zi = 0`. For a nonlinear parameter, \eqn{s} is the
#' scale of the prior that you give it, or its standard error from one observation if that is much
#' larger.
#'
#' @section Random slopes:
#' For a term such as `(year | g)`, the default priors apply to the model with `year` centred. The
#' fit still reports the parameters of the formula as you wrote it. If you give `prior_cor`, or
#' `prior_sd` for the random intercept, all of that term's priors, including the defaults, apply
#' where `year` is 0. In that case, centre the predictor yourself.
#'
#' @param location,scale,df,rate,shape,shape1,shape2 Numbers, which must be positive except for
#'   `location`. For `prior_lognormal()` they describe the logarithm. A vector gives a value for
#'   each parameter that the prior covers, in order or by name.
#' @param lower,upper,value Numbers, or vectors as above. A uniform prior needs finite bounds.
#' @param centred `TRUE` puts `prior_intercept` on the intercept at the means of the predictors, as
#'   rstanarm and brms do.
#' @param eta A positive number. 1 is uniform over correlation matrices, and larger values favour
#'   smaller correlations.
#' @return An object of class `lqmc_prior`.
#' @seealso `vignette("priors")`
#' @name priors
#' @examples
#' fit <- lqmc(mpg ~ wt + hp, data = mtcars, prior = prior_normal(0, c(wt = 5, hp = 0.1)),
#'             prior_sigma = prior_student_t(3, 0, 5), seed = 1)
#' prior_summary(fit)
#' prior_summary(update(fit, prior = list(hp = prior_normal(0, 0.1)),
#'                      prior_intercept = prior_normal(20, 5, centred = TRUE)))
#' update(fit, prior = list(wt = prior_normal(0, 5, upper = 0), hp = prior_constant(0)))
NULL

# Saved fits identify a kind of prior by its zero-based position here, so the order must not change.
prior_kinds <- c(
  "flat", "normal", "student_t", "exponential", "gamma", "lognormal", "beta", "horseshoe", "lkj",
  "inverse_gamma", "uniform", "constant"
)

new_prior <- function(kind, location = 0, scale = 1, df = 1, centred = FALSE, lower = -Inf,
                      upper = Inf) {
  fields <- list(
    kind = kind,
    location = check_location_or_bound(location, if (kind == "constant") "value" else "location"),
    scale = check_positive(scale, "scale", single = FALSE),
    df = check_positive(df, "df", single = FALSE)
  )
  # The fields `centred`, `lower` and `upper` are omitted when they have their default values, so
  # that priors in saved fits stay identical() to newly made ones.
  if (check_flag(centred, "centred")) fields$centred <- TRUE
  lower <- check_location_or_bound(lower, "lower", if (kind != "uniform") -Inf)
  upper <- check_location_or_bound(upper, "upper", if (kind != "uniform") Inf)
  if (is.null(names(c(lower, upper))) && (length(lower) == length(upper) || length(upper) == 1)) {
    check_bounds_ordered(lower, upper)
  }
  if (any(is.finite(lower))) fields$lower <- lower
  if (any(is.finite(upper))) fields$upper <- upper
  structure(fields, class = "lqmc_prior")
}

# Checks a prior's location or bound. It must be finite, or equal to `unbounded` (-Inf or Inf) if
# that is given.
check_location_or_bound <- function(x, name, unbounded = NULL) {
  x <- read_column(x, name)
  if (!is.numeric(x) || length(x) == 0 || !isTRUE(all(abs(x) <= 1e100 | x %in% unbounded))) {
    abort_argument(name, x, paste(c("finite numbers", unbounded), collapse = " or "))
  }
  stats::setNames(as.numeric(x), names(x))
}

check_bounds_ordered <- function(lower, upper) {
  if (any(lower >= upper)) {
    abort(
      "argument", "A prior's {.arg lower} must be below its {.arg upper}.",
      if (any(lower == upper)) "{.fn prior_constant} fixes a parameter at one value."
    )
  }
}

#' @rdname priors
#' @export
prior_normal <- function(location = 0, scale = 1, centred = FALSE, lower = -Inf, upper = Inf) {
  new_prior("normal", location, scale, 1, centred, lower, upper)
}

#' @rdname priors
#' @export
prior_student_t <- function(df = 3, location = 0, scale = 1, centred = FALSE, lower = -Inf,
                            upper = Inf) {
  new_prior("student_t", location, scale, df, centred, lower, upper)
}

#' @rdname priors
#' @export
prior_cauchy <- function(location = 0, scale = 1, centred = FALSE, lower = -Inf, upper = Inf) {
  prior_student_t(1, location, scale, centred, lower, upper)
}

#' @rdname priors
#' @export
prior_uniform <- function(lower, upper) {
  check_supplied(c("lower", "upper"))
  new_prior("uniform", lower = lower, upper = upper)
}

#' @rdname priors
#' @export
prior_constant <- function(value) {
  check_supplied("value")
  new_prior("constant", value)
}

#' @rdname priors
#' @export
prior_inverse_gamma <- function(shape, scale) {
  check_supplied(c("shape", "scale"))
  new_prior("inverse_gamma", scale = scale, df = check_positive(shape, "shape", single = FALSE))
}

#' @rdname priors
#' @export
prior_exponential <- function(rate = 1) {
  new_prior("exponential", scale = 1 / check_positive(rate, "rate", single = FALSE))
}

#' @rdname priors
#' @export
prior_gamma <- function(shape = 1, rate = 1) {
  new_prior(
    "gamma", scale = 1 / check_positive(rate, "rate", single = FALSE),
    df = check_positive(shape, "shape", single = FALSE)
  )
}

#' @rdname priors
#' @export
prior_lognormal <- function(location = 0, scale = 1) new_prior("lognormal", location, scale)

#' @rdname priors
#' @export
prior_beta <- function(shape1 = 1, shape2 = 1) {
  new_prior(
    "beta", df = check_positive(shape1, "shape1", single = FALSE),
    scale = check_positive(shape2, "shape2", single = FALSE)
  )
}

#' @rdname priors
#' @export
prior_flat <- function() new_prior("flat")

#' @rdname priors
#' @export
prior_lkj <- function(eta = 1) new_prior("lkj", scale = check_positive(eta, "eta"))

format_prior <- function(prior) {
  numbers <- switch(prior$kind,
    normal = , lognormal = prior[c("location", "scale")],
    student_t = prior[c("df", "location", "scale")], exponential = list(1 / prior$scale),
    gamma = list(prior$df, 1 / prior$scale), beta = , inverse_gamma = prior[c("df", "scale")],
    lkj = prior["scale"], uniform = prior[c("lower", "upper")], constant = prior["location"]
  )
  shown <- vapply(numbers, format_prior_numbers, "")
  if (length(shown) == 0) prior$kind else sprintf("%s(%s)", prior$kind, toString(shown))
}

format_prior_numbers <- function(x) paste(signif(x, 3), collapse = " ")

# Describes a prior's truncation in words, or returns "" if it is not truncated.
describe_truncation <- function(lower, upper) {
  ends <- Filter(function(end) any(is.finite(end)), list(lower, upper))
  if (length(ends) == 0) {
    return("")
  }
  words <- if (any(is.finite(lower))) "truncated at" else "truncated above"
  paste(words, paste(vapply(ends, format_prior_numbers, ""), collapse = " and "))
}

#' @export
print.lqmc_prior <- function(x, ...) {
  text <- if (x$kind == "horseshoe") {
    deparse1(as.call(c(quote(horseshoe), Filter(is.numeric, unclass(x)))))
  } else {
    format_prior(x)
  }
  phrases <- c(
    text, if (x$kind != "uniform") describe_truncation(x[["lower"]], x[["upper"]]),
    if (isTRUE(x$centred)) "at the means of the predictors"
  )
  cat("<lqmc_prior> ", toString(phrases[phrases != ""]), "\n", sep = "")
  invisible(x)
}

# Stops if there are too few data for a flat prior on a scale parameter. The parameter's posterior
# variance is finite only with more than 3 degrees of freedom. The degrees of freedom are the
# `count` of observations or levels, less the number `spent` on estimating coefficients.
check_df_for_flat_prior <- function(argument, unit, count, spent) {
  if (count - spent <= 3) {
    abort(
      "improper",
      "With only {count} {unit}, a flat {.arg {argument}} gives a posterior that is improper or has
       no finite variance.",
      proper_prior_hint
    )
  }
}

proper_prior_hint <- "Use a proper prior, such as the default or {.fn prior_normal}."

# An argument such as `prior` or `prior_sd` is either one prior or a list of priors. shared_prior()
# returns the prior that the parameters have in common: the one prior, or else any horseshoe prior
# in the list. named_priors() returns the priors that the list assigns to parameters by name.
shared_prior <- function(given) {
  if (is_prior_list(given)) Find(function(x) identical(x$kind, "horseshoe"), given) else given
}

named_priors <- function(given) {
  if (is_prior_list(given)) Filter(Negate(is.null), given[names(given) != ""])
}

# Tests for a list of priors. A single rstanarm prior is also a plain list, but has a `dist` field.
is_prior_list <- function(x) is.list(x) && !is.object(x) && !is_string(x[["dist"]])
