#' Families: response distributions and links
#'
#' The `family` of [lqmc()] is a name from this table, or the same family as an object from stats,
#' brms or glmmTMB. `lqmc_family()` chooses a link other than the default, which is listed first.
#' `vignette("families")` helps you to choose a family.
#'
#' | Name | Response | Links | The linear predictor models | Other parameters |
#' | --- | --- | --- | --- | --- |
#' | `gaussian` | Continuous | identity, log | The mean | `sigma` |
#' | `student` | Continuous, with outliers | identity | The mean | `sigma`; `nu`, above 1 |
#' | `skew_normal` | Continuous, skewed | identity | The mean | `sigma`, the sd; `alpha`, the skew |
#' | `exgaussian` | Reaction times | identity | The mean | `sigma`, `beta` |
#' | `shifted_lognormal` | Reaction times | identity | The mean of `log(y - ndt)` | `sigma`, `ndt` |
#' | `lognormal` | Positive | identity | The mean of `log(y)` | `sigma` |
#' | `Gamma` | Positive | log, inverse, identity | The mean | `shape` |
#' | `weibull` | Positive | log | The scale of [dweibull()] | `shape` |
#' | `loglogistic` | Positive | log | The median, as in [survival::survreg()] | `shape` |
#' | `exponential` | Positive | log | The mean | |
#' | `tweedie` | Positive or 0 | log | The mean \eqn{\mu} | `phi`, `power` |
#' | `cox` | Survival times | log | The relative hazard | `baseline[k]` |
#' | `beta` | Proportions in (0, 1) | logit | The mean \eqn{\mu} | `phi` |
#' | `ordbeta` | Proportions in \[0, 1\] | logit | The beta's mean | `phi`, two cutpoints |
#' | `binomial` | Binary, or successes | logit, probit, cloglog | The probability | |
#' | `beta_binomial` | Successes | logit | The mean probability \eqn{\mu} | `phi` |
#' | `poisson` | Counts | log, identity, sqrt | The mean | |
#' | `neg_binomial` | Counts | log, identity, sqrt | The mean \eqn{\mu} | `shape` |
#' | `nbinom1` | Counts | log | The mean \eqn{\mu} | `phi` |
#' | `cumulative` | Ordinal | logit, probit | See below | `threshold[k]` |
#' | `sratio` | Ordinal | logit, probit, cloglog | See below | `threshold[k]` |
#' | `acat` | Ordinal | logit | See below | `threshold[k]` |
#' | `categorical` | Nominal | logit | Log odds relative to the first level | |
#' | `multinomial` | Counts of categories | logit | Log odds relative to the first column | |
#' | `zero_inflated_beta` | Proportions in \[0, 1) | logit | The beta's mean | `phi`, `zi` |
#' | `zero_one_inflated_beta` | \[0, 1\] | logit | The beta's mean | `phi`, `zoi`, `coi` |
#' | `zero_inflated_binomial` | Successes | logit | The binomial's probability | `zi` |
#' | `zero_inflated_poisson` | Counts | log | The Poisson's mean | `zi` |
#' | `zero_inflated_neg_binomial` | Counts | log | The negative binomial's mean | `shape`, `zi` |
#' | `zero_inflated_nbinom1` | Counts | log | The negative binomial's mean | `phi`, `zi` |
#' | `hurdle_poisson` | Counts | log | The untruncated mean | `hu` |
#' | `hurdle_neg_binomial` | Counts | log | The untruncated mean | `shape`, `hu` |
#' | `hurdle_gamma` | Positive or 0 | log | The gamma's mean | `shape`, `hu` |
#' | `hurdle_lognormal` | Positive or 0 | identity | The mean of `log(y)` | `sigma`, `hu` |
#'
#' @section Dispersion and shape parameters:
#' * `neg_binomial` has the variance \eqn{\mu + \mu^2 /} `shape`.
#' * `nbinom1` has the variance \eqn{\mu (1 + \phi)}, as in glmmTMB.
#' * `tweedie` has the variance \eqn{\phi \mu^p}. Its `power` \eqn{p} lies between 1.01 and 1.99.
#' * The beta distributions have the shapes \eqn{\mu \phi} and \eqn{(1 - \mu) \phi}.
#' * The `shape` of `weibull` and `loglogistic` is 1 over what `survreg()` calls the scale, and the
#'   coefficients match those of `survreg()`. A log-logistic response has a mean only if its shape
#'   is above 1. brms models the Weibull mean, so its intercept is larger by
#'   `lgamma(1 + 1 / shape)`.
#' * `exgaussian` is the sum of a normal variable with the standard deviation `sigma` and an
#'   exponential variable with the mean `beta`.
#' * The non-decision time `ndt` lies between 0 and the smallest response. A formula for it models
#'   the logit of its ratio to that response.
#'
#' @section Zero inflation and hurdles:
#' `zi` is the probability of a structural zero, in addition to the zeros of the base distribution.
#' `hu` is the probability of any zero, and the other responses follow the base distribution
#' truncated at zero. To give either one predictors, use `auxiliary = list(zi = ~ x)`.
#'
#' `zoi` is the probability of an exact 0 or 1, and `coi` is the probability of 1 given either. With
#' the linear predictor `eta`, an `ordbeta` response is 0 with probability `plogis(cut_lower - eta)`
#' and 1 with probability `plogis(eta - cut_upper)`.
#'
#' @section Links that need a positive linear predictor:
#' The inverse and square root links need a positive linear predictor for every observation. So does
#' the identity link for counts and `Gamma`. If the posterior is concentrated near that boundary,
#' sampling is slower. In a prediction, a draw whose linear predictor is not positive gives a mean
#' of 0 or `Inf`, with a warning. The name `"Gamma"` has the log link, but `Gamma()` has R's
#' default, the inverse link.
#'
#' @section Binomial responses:
#' The response may be 0 and 1, logical, or a factor or character vector with two values, of which
#' the second is success. It may also be `cbind(successes, failures)`, or a proportion with the
#' numbers of trials as `weights`.
#'
#' @section Ordinal and nominal responses:
#' The ordinal families take an ordered factor or whole numbers. With the linear predictor
#' \eqn{\eta}, the thresholds \eqn{t_k} and the inverse link \eqn{F}, they are:
#'
#' * `cumulative`, the proportional odds model of [MASS::polr()]: \eqn{P(y \le k) = F(t_k - \eta)};
#' * `sratio`, the stopping ratio model: \eqn{P(y = k | y \ge k) = F(t_k - \eta)};
#' * `acat`, the adjacent category model: the log odds of \eqn{k} against \eqn{k + 1} are \eqn{t_k -
#'   \eta}.
#'
#' The thresholds replace the intercept, and take `prior_intercept`. They must increase only for
#' `cumulative`. A level with no observations is kept, with a warning, and its small probability
#' depends on the prior.
#'
#' `auxiliary = list(disc = ~ z)` multiplies \eqn{t_k - \eta} by a discrimination parameter. That
#' formula has no intercept, like the `scale` of `ordinal::clm()`, so `disc` is 1 where its
#' predictors are 0. If 0 is far outside the data, as for a calendar year, lqmc centres those
#' predictors and the printed fit says so.
#'
#' `categorical` is multinomial logistic regression. It takes a factor, a character vector or whole
#' numbers. Each level after the first has its own fixed effects, named `level_coefficient`, and its
#' own independent random effects. An offset is added to all their log odds. `multinomial` is the
#' same model for counts, given as `cbind(a, b, c)`.
#'
#' @section Censoring and truncation:
#' You can censor or truncate any family for continuous or positive responses, and `beta`,
#' `poisson`, `neg_binomial` and `nbinom1`. You cannot do so for a family with extra zeros, or for
#' the Gaussian with a log link.
#'
#' A censored response is a [survival::Surv()] object of type `"right"`, `"left"`, `"interval"` or
#' `"interval2"`. A count that is right-censored at 5 is more than 5, and an interval excludes its
#' lower end. `Surv(start, stop, event)` gives late entry. Predictions are of the uncensored
#' response, from time 0.
#'
#' `truncated = list(lower = , upper = )` says that no response outside those bounds could have been
#' observed. The linear predictor describes the untruncated distribution. Expected responses and
#' posterior predictive draws respect the bounds.
#'
#' @section The Cox model:
#' The response is `Surv(time, event)`, or `Surv(start, stop, event)` for late entry and
#' time-varying predictors. The coefficients are log hazard ratios, and a random intercept is a
#' frailty. As in [survival::coxph()], only the order of the times matters.
#'
#' `strata(g)` gives each stratum its own baseline hazard. A stratum may be as small as a matched
#' pair. Several `strata()` terms are crossed, and `x:strata(g)` gives `x` a coefficient in each
#' stratum.
#'
#' The cumulative baseline hazard jumps at each event time. The jumps are Breslow's estimates at the
#' posterior mode, multiplied by a cubic spline that represents their uncertainty. The spline's
#' weights are `baseline[k]`, and their prior is centred on Breslow's estimates. Neither they nor
#' the intercept can be interpreted alone. After the last time, the hazard is assumed constant.
#'
#' Events at the same time get the exact likelihood for grouped times if there are at least 5 of
#' them and they are at least 5% of the risk set. Smaller ties get Efron's approximation. With heavy
#' ties, `coxph()` is biased towards 0, so lqmc's estimates are larger. With few events or a very
#' strong predictor, a posterior standard deviation can be up to 15% below the standard error of
#' `coxph()`.
#'
#' The likelihood is not a density in time, so `loo()` and `bayes_factor()` can compare a Cox model
#' only with another that has the same observations and strata. The expected response is
#' \eqn{e^\eta}, the factor that multiplies the baseline hazard. The ratio of two such factors is a
#' hazard ratio. Posterior predictive draws are survival times, with the predictors held fixed. The
#' residuals are martingale residuals.
#'
#' @concept logistic regression
#' @concept negative binomial
#' @concept overdispersion
#' @concept zero inflation
#' @concept ordinal regression
#' @concept item response
#' @concept survival analysis
#' @concept frailty
#' @concept tobit
#' @concept zero-inflated
#' @concept hazard ratio
#' @concept odds ratio
#' @param name A string from the table.
#' @param link A string from the table, or `NULL` for the first.
#' @param shape A positive number, to fix the shape, or `NULL` to estimate it.
#' @return An object of class `family`, for [lqmc()] only.
#' @seealso [priors] for the defaults.
#' @export
#' @examples
#' lqmc(breaks ~ wool + tension, data = warpbreaks, family = neg_binomial(), seed = 1)
#' lqmc(Volume ~ log(Girth), data = trees, family = "Gamma", seed = 1)
#' lqmc(gear ~ wt, data = mtcars, family = lqmc_family("cumulative", "probit"), seed = 1)
lqmc_family <- function(name, link = NULL) {
  check_supplied("name")
  if (!is_string(name)) abort_argument("name", name, "a string")
  if (!is.null(link) && !is_string(link)) abort_argument("link", link, "a string or NULL")
  spec <- check_family_and_link(name, link)
  structure(list(family = spec$name, link = spec$link), class = "family")
}

#' @rdname lqmc_family
#' @export
neg_binomial <- function(link = "log", shape = NULL) {
  structure(
    list(
      family = "neg_binomial", link = check_choice(link, "link", count_links),
      shape = if (!is.null(shape)) check_positive(shape, "shape")
    ),
    class = "family"
  )
}

family_builders <- function() {
  list(
    gaussian = family_gaussian_or_log,
    student = family_student,
    lognormal = family_lognormal,
    skew_normal = family_skew_normal,
    exgaussian = family_exgaussian,
    shifted_lognormal = family_shifted_lognormal,
    Gamma = family_gamma,
    weibull = family_weibull,
    loglogistic = family_loglogistic,
    exponential = family_exponential,
    tweedie = family_tweedie,
    cox = family_cox,
    beta = family_beta,
    ordbeta = family_ordbeta,
    binomial = family_binomial,
    beta_binomial = family_beta_binomial,
    poisson = family_poisson,
    neg_binomial = family_neg_binomial,
    nbinom1 = family_nbinom1,
    cumulative = family_cumulative,
    sratio = family_sratio,
    acat = family_acat,
    categorical = family_categorical,
    multinomial = family_multinomial,
    zero_inflated_beta = family_zero_inflated_beta,
    zero_one_inflated_beta = family_zero_one_beta,
    zero_inflated_binomial = zero_inflated(family_inflatable_binomial),
    zero_inflated_poisson = zero_inflated(family_poisson),
    zero_inflated_neg_binomial = zero_inflated(family_neg_binomial),
    zero_inflated_nbinom1 = zero_inflated(family_nbinom1),
    hurdle_poisson = hurdle(family_poisson),
    hurdle_neg_binomial = hurdle(family_neg_binomial),
    hurdle_gamma = hurdle(family_gamma),
    hurdle_lognormal = hurdle(family_lognormal)
  )
}

as_family <- function(family) {
  family <- with_context(family, "family", "`family` must be one such as `binomial()`")
  if (is_string(family)) family <- lqmc_family(family)
  if (is.function(family)) family <- with_context(family(), "family", "`family` failed")
  check_class(family, "family", "family", "a family such as `binomial()`")
}

# Checks the `family` argument, and returns its name, link and any fixed shape as a plain list.
check_family <- function(family) {
  family <- as_family(family)
  spec <- translate_family(family)
  c(
    check_family_and_link(spec$name, toString(family[["link"]])),
    list(shape = if (!is.null(spec$shape)) check_positive(spec$shape, "shape"))
  )
}

check_family_and_link <- function(name, link) {
  name <- canonical_family_name(name)
  offered <- names(family_builders())
  if (!name %in% offered) {
    abort(
      "family", "The {.arg family} {.val {name}} is not supported.",
      "Use one of {toString(offered)}: see {.code ?lqmc_family}."
    )
  }
  links <- make_family(list(name = name))$links
  if (!is.null(link) && !link %in% links) {
    abort(
      "family", "The {.arg family} {.val {paste0(name, '(', link, ')')}} is not supported.",
      "Its link must be {paste(links, collapse = ' or ')}: use
       {.code family = {deparse1(family_call(list(name = name, link = links[1]), TRUE))}}."
    )
  }
  list(name = name, link = link %||% links[1])
}

# Returns a call that constructs the family. The call is to the function with the family's name, if
# stats or lqmc has one, and otherwise to lqmc_family(). `bare` omits the package prefix.
family_call <- function(spec, bare = FALSE) {
  home <- Find(function(package) spec$name %in% getNamespaceExports(package), c("stats", "lqmc"))
  maker <- as.name(if (is.null(home)) "lqmc_family" else spec$name)
  as.call(c(
    if (bare) maker else call("::", as.name(home %||% "lqmc"), maker),
    if (is.null(home)) spec$name, link = spec$link, shape = spec$shape
  ))
}
