#' Families
#'
#' The `family` of [lqmc()] is a name from this table, `lqmc_family()` of one, or the same family as
#' an object of stats, brms or glmmTMB. `vignette("families", package = "lqmc")` helps to choose.
#'
#' | Name | Response | Links | Meaning of the linear predictor \eqn{\eta} | Other variables |
#' | --- | --- | --- | --- | --- |
#' | `gaussian` | Numbers | identity, log | The mean | `sigma` |
#' | `student` | Numbers, with outliers | identity | The mean | `sigma`; `nu`, above 1 |
#' | `skew_normal` | Numbers, skewed | identity | The mean | `sigma`, the sd; `alpha`, the slant |
#' | `exgaussian` | Reaction times | identity | The mean | `sigma`, `beta` |
#' | `shifted_lognormal` | Reaction times | identity | The mean of `log(y - ndt)` | `sigma`, `ndt` |
#' | `lognormal` | Above 0 | identity | The mean of the log | `sigma` |
#' | `Gamma` | Above 0 | log, inverse, identity | The mean | `shape` |
#' | `weibull` | Above 0 | log | The scale, as in [survival::survreg()] | `shape` |
#' | `loglogistic` | Above 0 | log | The median, as in [survival::survreg()] | `shape` |
#' | `exponential` | Above 0 | log | The mean | |
#' | `tweedie` | From 0 | log | The mean \eqn{\mu} | `phi`, `power` |
#' | `cox` | Censored times | log | The factor on the baseline hazard | `baseline[k]` |
#' | `beta` | Between 0 and 1 | logit | The mean \eqn{\mu} | `phi` |
#' | `ordbeta` | From 0 to 1 | logit | That of the beta | `phi`, `cut_lower`, `cut_upper` |
#' | `binomial` | Successes | logit, probit, cloglog | The probability | |
#' | `beta_binomial` | Successes | logit | The mean probability \eqn{\mu} | `phi` |
#' | `poisson` | Counts | log, identity, sqrt | The mean | |
#' | `neg_binomial` | Counts | log, identity, sqrt | The mean \eqn{\mu} | `shape` |
#' | `nbinom1` | Counts | log | The mean \eqn{\mu} | `phi` |
#' | `cumulative` | Ordered categories | logit, probit | See below | `threshold[k]` |
#' | `sratio` | Ordered categories | logit, probit, cloglog | See below | `threshold[k]` |
#' | `acat` | Ordered categories | logit | See below | `threshold[k]` |
#' | `categorical` | Categories | logit | The odds against the first level | |
#' | `multinomial` | Counts of categories | logit | The odds against the first column | |
#' | `zero_inflated_beta` | From 0, below 1 | logit | That of the base family | `phi`, `zi` |
#' | `zero_one_inflated_beta` | From 0 to 1 | logit | That of the beta | `phi`, `zoi`, `coi` |
#' | `zero_inflated_binomial` | Successes | logit | That of the base family | `zi` |
#' | `zero_inflated_poisson` | Counts | log | That of the base family | `zi` |
#' | `zero_inflated_neg_binomial` | Counts | log | That of the base family | `shape`, `zi` |
#' | `zero_inflated_nbinom1` | Counts | log | That of the base family | `phi`, `zi` |
#' | `hurdle_poisson` | Counts | log | That of the base family | `hu` |
#' | `hurdle_neg_binomial` | Counts | log | That of the base family | `shape`, `hu` |
#' | `hurdle_gamma` | From 0 | log | That of the base family | `shape`, `hu` |
#' | `hurdle_lognormal` | From 0 | identity | That of the base family | `sigma`, `hu` |
#'
#' The negative binomial has the variance \eqn{\mu + \mu^2 /} `shape`. A beta distribution has the
#' shapes \eqn{\mu \phi} and \eqn{(1 - \mu) \phi}. `zi` is the probability of a zero beside those of
#' the base family. `hu` is the probability of any zero, and the rest follow the base family without
#' its zeros. `zoi` is the probability of 0 or 1, and `coi` that of 1, given either. brms models the
#' Weibull's mean, so its intercept is larger by `lgamma(1 + 1 / shape)`.
#'
#' `nbinom1`, `tweedie` and `ordbeta` are parameterised as in glmmTMB. The variance of `nbinom1` is
#' \eqn{\mu (1 + \phi)}. That of `tweedie` is \eqn{\phi \mu^p}, where the `power` \eqn{p} lies
#' between 1.01 and 1.99, and the response can be exactly 0. An `ordbeta` response is 0 with
#' probability `plogis(cut_lower - eta)`, 1 with probability `plogis(eta - cut_upper)`, and
#' otherwise beta. The `shape` of `weibull` and `loglogistic` is 1 over the scale of `survreg()`. A
#' log-logistic response has no mean unless its shape is above 1.
#'
#' An `exgaussian` response is a normal part with the sd `sigma`, plus an exponential part with the
#' mean `beta`. `ndt` lies between 0 and the least response, where the likelihood cuts off any prior
#' that you give. A formula for it is on the logit of its ratio to that response, where brms
#' has its log.
#'
#' @section Links that need a positive predictor:
#' Under the inverse or square root link, or the identity for counts and `Gamma`, the likelihood is
#' 0 unless the linear predictor is positive in every fitted row. A posterior may press on that
#' edge, as where counts are 0; it then takes more steps. For other rows or new groups, a draw whose
#' predictor is not positive gives the limit of the mean, 0 or `Inf`, with a warning. The name
#' `"Gamma"` has the log link, and `Gamma()` has R's default, the inverse.
#'
#' @section Successes:
#' The response is 0 and 1, logical, a factor or text with two values (the second is success),
#' `cbind(successes, failures)`, or a proportion with the trials as `weights`.
#'
#' @section Categories:
#' `cumulative` takes an ordered factor or whole numbers, and has
#' \eqn{P(y \le k) = F(}`threshold[k]`\eqn{- \eta)}, as [MASS::polr()] does. The thresholds stand in
#' place of the intercept: they take `prior_intercept`, and [coef()] lists them after the slopes. A
#' level that no row has is kept, with a warning, and gets a small probability that depends on that
#' prior.
#'
#' `sratio` has \eqn{P(y = k \mid y \ge k) = F(}`threshold[k]`\eqn{- \eta)}, and `acat` has
#' `threshold[k]`\eqn{- \eta} as the log odds of \eqn{k} against \eqn{k + 1}. Their thresholds
#' need not rise. In all three, `auxiliary = list(disc = ~ z)` multiplies each such difference by
#' `disc`. Its formula loses its intercept, as the `scale` of `ordinal::clm()` does. So `disc` is 1
#' where its predictors are 0. If that point is far outside the data, as with a calendar year, the
#' predictors are centred, and the printed fit says so.
#'
#' `categorical` takes a factor, text or whole numbers, and drops an unused level with a warning.
#' Each level after the first has its own coefficients, named `level_coefficient`, and its own
#' independent copy of each group term. An offset is added to all of their log odds. `multinomial`
#' is the same for `cbind(a, b, c)`: its expected response is the probability of each, and its
#' replicates are counts.
#'
#' @section Censoring and truncation:
#' These serve the families for numbers, reaction times and amounts above 0, and `beta`, `poisson`,
#' `neg_binomial` and `nbinom1`. They do not serve the Gaussian with a log link.
#'
#' The response may be a [survival::Surv()] of type `"right"`, `"left"`, `"interval"` or
#' `"interval2"`. A count that is right-censored at 5 is more than 5, and an interval leaves out its
#' lower end. `Surv(start, stop, event)` adds late entry. Predictions are of the value before
#' censoring, and from time 0.
#'
#' `truncated = list(lower = , upper = )` in [lqmc()] says that no row outside those bounds could
#' have been seen. The bounds themselves are allowed. The linear predictor is that of the whole
#' distribution; expected responses and replicates are within the bounds.
#'
#' @section The Cox model:
#' The response is `Surv(time, event)`, or `Surv(start, stop, event)` for late entry and for
#' predictors that change with time. Coefficients are log hazard ratios, and a group term is a
#' frailty. As in [survival::coxph()], only the order of the times matters.
#'
#' The cumulative baseline hazard jumps at each event time. The jumps are Breslow's estimates at the
#' posterior mode, times a cubic spline that carries their uncertainty. `baseline[k]` are the
#' spline's weights, which are not printed. Their prior is jointly uniform, rescaled so that its
#' mode gives Breslow's estimates. The intercept is the baseline's level, and has no meaning of its
#' own. After the last time, the hazard is taken as constant.
#'
#' Where one predictor decides most of the order of the times, or there are few events, a
#' coefficient's posterior sd can be up to 15% below the standard error of `coxph()`.
#'
#' Tied events have the exact likelihood for grouped times, if they are at least 5, and at least 5%
#' of those at risk. Smaller ties have Efron's approximation. With heavy ties, the estimates are
#' therefore further from 0 than those of `coxph()`, which is biased there.
#'
#' `strata(g)` gives each stratum its own baseline. A stratum may be as small as a matched pair.
#' Several `strata()` terms are crossed, and `x:strata(g)` gives `x` a coefficient in each stratum.
#'
#' The log-likelihood has the probability of each event's jump, which is not a density in time. So
#' `loo()` and `bayes_factor()` can compare only Cox models of the same rows and strata.
#'
#' The expected response is the factor \eqn{e^\eta} on the baseline. Replicates are times, from the
#' start of follow-up with the row's predictors held. Residuals are martingale residuals.
#'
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
      "family", "The {.arg family} {.val {name}} is not offered.",
      "Use one of {toString(offered)}: see {.code ?lqmc_family}."
    )
  }
  links <- make_family(list(name = name))$links
  if (!is.null(link) && !link %in% links) {
    abort(
      "family", "The {.arg family} {.val {paste0(name, '(', link, ')')}} is not offered.",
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
