#' Priors for a formula fit
#'
#' A prior that you give to [lqmc()] is taken literally: on the scale of the model matrix, with no
#' centring or rescaling, and truncated to the range of its parameter. [prior_summary()] shows the
#' priors that a fit used. `prior_intercept` is thus for the intercept where every predictor is
#' zero, unless it has `centred = TRUE`; a warning says when that difference moves the slopes.
#'
#' `prior` and `prior_sd` may be lists of priors, named by variable. The others have defaults.
#' A single `prior` covers the slopes of the mean, and not those in `auxiliary` or `nonlinear`. For
#' many slopes, see [prior_horseshoe()]. A prior for a parameter that the model lacks gives a
#' warning.
#'
#' `prior_gamma()`, `prior_inverse_gamma()` and `prior_lognormal()` are for positive parameters, and
#' `prior_beta()` is for probabilities, such as `zi`. A prior for `sigma` or an sd is on that, not
#' on the variance. `prior_cauchy()` is the Student t prior with one degree of freedom.
#'
#' @section Bounds and constants:
#' `lower` and `upper` truncate a normal or Student t prior, `prior_uniform()` is level between its
#' ends, and `prior_constant()` fixes a parameter, which the fit then shows with an sd of 0. They
#' serve coefficients, a family's parameters and sds. `prior_cor` takes the last two where each term
#' has just one correlation. The thresholds of an ordinal response take none of them.
#'
#' A truncated prior is normalised, so a Bayes factor can test a sign or a value. With
#' `centred = TRUE`, the bounds too are on the intercept at the means of the predictors.
#'
#' @section Defaults:
#' One rule sets the defaults: a prior has about the information of one observation, or less, and is
#' centred where the data are. The coefficients of each formula have Zellner's g-prior, a joint
#' normal distribution with covariance \eqn{(2.5 s)^2 (X'WX / \sum W)^{-1}}, where the unit \eqn{s}
#' is the spread of the response on the scale of the link. So the fitted values do not depend on the
#' origin or unit of a predictor, or on how the fixed effects are coded. At first the weights
#' \eqn{W} are equal. lqmc then finds the posterior mode, and checks each default against the
#' likelihood there. If one would overrule the data, as with a steep or long-tailed predictor, then
#' \eqn{W} becomes the information in each observation, the prior is centred and widened to match,
#' and the check is repeated. With ample data a default fit therefore agrees with maximum
#' likelihood.
#'
#' Where the likelihood has no maximum, the defaults regularise. That is so under separation, and
#' for a zero inflation that the data hardly bound. The prior is then widened only if the mode lies
#' more than 2.5 prior sds from its centre. If a formula has more than three columns for every four
#' observations, its slopes have independent normal(0, \eqn{2.5 s / s_x}) priors, where \eqn{s_x} is
#' the sd of the column.
#'
#' The defaults are conditional on any slopes that have your priors, which therefore hold exactly.
#' A fit keeps the priors that it ended with, and uses them in [kfold()][cross_validation],
#' [simulation_study()] and Bayes factors. `prior_only = TRUE` has the same priors as the fit to the
#' data.
#'
#' | Parameter | Default, before any widening |
#' | --- | --- |
#' | Intercept, at the means of the predictors | normal(\eqn{c}, \eqn{2.5 s}) |
#' | Slope of a single predictor | normal(0, \eqn{2.5 s / s_x}) |
#' | Thresholds of `sratio` and `acat` | As the intercept |
#' | Thresholds of `cumulative` | The middle one as the intercept, and each gap lognormal |
#' | `sigma`, `beta` | exponential with mean \eqn{s} |
#' | `nu` | gamma(2, 0.1), above 1 |
#' | Negative binomial `shape` | exponential with mean the larger of 10 and the mean count |
#' | Beta-binomial `phi` | exponential with mean the larger of 10 and the mean trials |
#' | `phi` of `nbinom1` | exponential with mean the larger of 10 and variance over mean |
#' | `power` of `tweedie` | uniform(1.01, 1.99) |
#' | `cut_lower`, `cut_upper` | normal(its estimate without predictors, \eqn{2.5 s}) |
#' | Other `shape` or `phi` | lognormal(log of its rough value without predictors, 2.5) |
#' | `zi`, `hu`, `zoi`, `coi` | uniform |
#' | `alpha` | normal(0, 4) |
#' | `ndt` | uniform, up to the least response |
#' | Sd of a random intercept, or of `ar1()` | exponential with mean \eqn{s} |
#' | Sd of a random slope on \eqn{z} | exponential with mean \eqn{s / s_z} |
#' | Correlations of random effects, of residuals, or in time | LKJ(1) |
#' | Proportions of `mo()` | Dirichlet(1) |
#' | Sd of a smooth | half-t(4, 0, \eqn{2.5 s / s_z}), for a curve of size \eqn{s_z} at sd 1 |
#'
#' The centre \eqn{c} is the estimate of a model without predictors, net of the offset. The unit
#' \eqn{s} starts as follows:
#'
#' | Family | \eqn{s} |
#' | --- | --- |
#' | `gaussian`, `student`, `skew_normal`, `exgaussian` | The sd of the response |
#' | `lognormal` | The sd of its log |
#' | Any other for a positive response; `gaussian("log")` | The same, and at least 1 |
#' | Counts or `Gamma`, with an identity, square root or inverse link | At least \eqn{c} |
#' | Any other | 1 |
#'
#' For a censored response, \eqn{s} is the scale of a fit without predictors. With `se` it is at
#' least a typical standard error. A zero-inflated or hurdle family takes \eqn{c} and \eqn{s} from
#' the responses above 0. If the columns cannot form an intercept, spreads are measured about zero.
#' With `covariances` or `precisions`, the default of an sd is divided by the root of the mean
#' variance.
#'
#' A formula in `auxiliary` is centred on a rough estimate of its parameter, with \eqn{s = 1}. For
#' `zi`, \eqn{s = 0.5}: data seldom rule out that there are no extra zeros, and a wider prior would
#' put much of the posterior there. It is 1.6 for `alpha` and 0.4 for `disc`. For a nonlinear
#' parameter, \eqn{s} is the scale of the prior that you give it, or its standard error from one
#' observation if that is much larger.
#'
#' @section Random slopes:
#' The default priors of a term such as `(year | g)` are on the random effects of centred
#' predictors. The fit still reports the effects, sds and correlations of the formula as you wrote
#' it. If you give `prior_cor`, or `prior_sd` for the random intercept, those priors are for the
#' intercept where `year` is 0. Centre such a predictor yourself in that case.
#'
#' @param location,scale,df,rate,shape,shape1,shape2 Numbers; all but `location` positive. For
#'   `prior_lognormal()` they are those of the log. A vector gives a value for each parameter that
#'   the prior covers, in order or by name.
#' @param lower,upper,value Numbers, or vectors of them in the same way. The ends of a uniform prior
#'   must be finite.
#' @param centred `TRUE`, for `prior_intercept` only, puts the prior on the intercept or thresholds
#'   at the means of the predictors, as rstanarm and brms do.
#' @param eta A positive number: 1 is uniform over correlation matrices, and more favours small
#'   correlations.
#' @return An object of class `lqmc_prior`.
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
