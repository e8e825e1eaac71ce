#' Priors for a formula fit
#'
#' A prior that you give to [lqmc()] is taken literally: on the scale of the model matrix, with no
#' centring or rescaling, and truncated to the range of its parameter. [prior_summary()] shows the
#' priors that a fit used. `prior_intercept` is thus for the intercept where every predictor is
#' zero, unless it has `centred = TRUE`; a warning says when that difference moves the slopes.
#'
#' `prior` and `prior_sd` may be lists of priors, named by variable. The others keep their defaults.
#' A single `prior` covers the slopes of the mean, and not those in `auxiliary` or `nonlinear`. For
#' many slopes, see [prior_horseshoe()].
#'
#' `prior_gamma()` and `prior_lognormal()` are for positive parameters, and `prior_beta()` is for
#' chances, such as `zi`.
#'
#' @section Defaults:
#' The defaults are weakly informative and scale with the data, much as those of rstanarm do.
#'
#' | Parameter | Default |
#' | --- | --- |
#' | Coefficient of \eqn{x} | normal(0, \eqn{2.5 s_y / s_x}) |
#' | Intercept or threshold, at the means of the predictors | normal(\eqn{c}, \eqn{2.5 s_y}) |
#' | `sigma` | exponential with mean \eqn{s_y} |
#' | `nu` | gamma(2, 0.1), above 1 |
#' | Negative binomial `shape` | exponential with mean the larger of 10 and the mean count |
#' | Beta-binomial `phi` | exponential with mean the larger of 10 and the mean trials |
#' | Other `shape` or `phi` | lognormal(log of its rough value without predictors, 2.5) |
#' | `zi`, `hu`, `zoi`, `coi` | uniform |
#' | `beta` | exponential with mean \eqn{s_y} |
#' | `alpha` | normal(0, 4) |
#' | `ndt` | uniform, up to the least response |
#' | Group sd of a slope on \eqn{z} | exponential with mean \eqn{s_y / s_z} |
#' | Group sd of an intercept | exponential with mean \eqn{s_y}, widened if slopes are off centre |
#' | Correlations of effects, of residuals, or in time | LKJ(1) |
#' | Sd of `ar1()` | exponential with mean \eqn{s_y} |
#' | Shares of `mo()` | jointly uniform |
#' | Sd of a smooth | half-t(4, 0, \eqn{2.5 s_y / s_z}), for a curve of size \eqn{s_z} at sd 1 |
#'
#' The centre \eqn{c} and the spread \eqn{s_y} are net of the offset:
#'
#' | Family | \eqn{c} | \eqn{s_y} |
#' | --- | --- | --- |
#' | `gaussian`, `student`, `skew_normal`, `exgaussian` | The mean | The sd |
#' | `lognormal` | The mean of the log | The sd of the log |
#' | `weibull` | The mean of the log | The same, and at least 1 |
#' | `shifted_lognormal` | As `weibull`, for the response less half its least | As `weibull` |
#' | `cox` | The log of the events for each row | 1 |
#' | `Gamma` | The log of the mean | The same, and at least 1 |
#' | Counts | The log of the overall rate | 1 |
#' | `beta` | The logit of the mean | 1 |
#' | Successes, `categorical`, `multinomial` | 0 | 1 |
#' | `cumulative` | The link of the share of rows up to the threshold | 1 |
#' | `sratio`, `acat` | The threshold of a model without predictors | 1 |
#'
#' For a censored response they are the location and scale of a fit without predictors. A
#' zero-inflated or hurdle family takes its base's defaults, from the rows above 0. Without an
#' intercept, spreads are measured about zero. With `se`, \eqn{s_y} is at least a typical standard
#' error. With `covariances`, a group sd's default is divided by the root of the mean variance.
#'
#' A formula in `auxiliary` has the same defaults, with \eqn{s_y = 1} and \eqn{c} the link of the
#' parameter's typical value above. For `zi`, \eqn{s_y = 0.5}: data seldom rule out that there are
#' no extra zeros, and a wider prior would put much of the posterior there. It is 1.6 for
#' `alpha` and 0.4 for `disc`. For a nonlinear parameter, \eqn{s_y} is the scale of the prior that
#' you give it.
#'
#' @param location,scale,df,rate,shape,shape1,shape2 Numbers; all but `location` positive. For
#'   `prior_lognormal()` they are those of the log. A vector gives a value for each parameter that
#'   the prior covers, in order or by name.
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
NULL

# In the order of lq_prior_kind in src/prior/prior.h. The last two are a term's to compute.
prior_kinds <- c(
  "flat", "normal", "student_t", "exponential", "gamma", "lognormal", "beta", "horseshoe", "lkj"
)
left_to_terms <- c("horseshoe", "lkj")

new_prior <- function(kind, location = 0, scale = 1, df = 1, centred = FALSE) {
  if (!is_numbers(location) || any(abs(as.numeric(location)) > 1e100)) {
    abort_argument("location", location, "finite numbers")
  }
  fields <- list(
    kind = kind, location = stats::setNames(as.numeric(location), names(location)),
    scale = check_positive(scale, "scale", single = FALSE),
    df = check_positive(df, "df", single = FALSE)
  )
  # Left out when it is FALSE, so that the priors of saved fits stay identical to new ones.
  if (check_flag(centred, "centred")) fields$centred <- TRUE
  structure(fields, class = "lqmc_prior")
}

#' @rdname priors
#' @export
prior_normal <- function(location = 0, scale = 1, centred = FALSE) {
  new_prior("normal", location, scale, centred = centred)
}

#' @rdname priors
#' @export
prior_student_t <- function(df = 3, location = 0, scale = 1, centred = FALSE) {
  new_prior("student_t", location, scale, df, centred)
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

# The rows kind, location, scale and df, with a column for each parameter, as C reads them.
prior_table <- function(prior, count, names = NULL, argument = "prior") {
  expand <- function(values) {
    by_name <- !is.null(names(values)) && (length(values) > 1 || names(values) %in% names)
    if (by_name && setequal(names(values), names) && length(values) == count) {
      return(unname(values[names]))
    }
    if ((by_name && count > 1) || !length(values) %in% c(1, count)) {
      abort(
        "prior", "{.arg {argument}} must have one value, or one for each of {.field {names}}.",
        "It has {describe(names(values) %||% values)}."
      )
    }
    rep_len(unname(values), count)
  }
  rbind(
    kind = rep(match(prior$kind, prior_kinds) - 1, count), location = expand(prior$location),
    scale = expand(prior$scale), df = expand(prior$df)
  )
}

is_student_t <- function(table) prior_kinds[table["kind", ] + 1] == "student_t"

format_prior <- function(kind, location, scale, df) {
  show <- function(x) paste(signif(x, 3), collapse = " ")
  switch(kind,
    flat = "flat",
    normal = sprintf("normal(%s, %s)", show(location), show(scale)),
    student_t = sprintf("student_t(%s, %s, %s)", show(df), show(location), show(scale)),
    exponential = sprintf("exponential(%s)", show(1 / scale)),
    gamma = sprintf("gamma(%s, %s)", show(df), show(1 / scale)),
    lognormal = sprintf("lognormal(%s, %s)", show(location), show(scale)),
    beta = sprintf("beta(%s, %s)", show(df), show(scale)),
    horseshoe = "horseshoe",
    lkj = sprintf("lkj(%s)", show(scale))
  )
}

#' @export
print.lqmc_prior <- function(x, ...) {
  where <- if (isTRUE(x$centred)) ", at the means of the predictors"
  law <- if (x$kind == "horseshoe") {
    deparse1(as.call(c(quote(horseshoe), Filter(is.numeric, unclass(x)))))
  } else {
    format_prior(x$kind, x$location, x$scale, x$df)
  }
  cat("<lqmc_prior> ", law, where, "\n", sep = "")
  invisible(x)
}

# A slope's column of the table of priors has its unit as the scale: see src/term/horseshoe.h.
horseshoe_table <- function(units) {
  table <- normal_table(0 * units, units)
  replace(table, row(table) == 1, match("horseshoe", prior_kinds) - 1)
}

is_horseshoe <- function(table) prior_kinds[table["kind", ] + 1] == "horseshoe"

normal_table <- function(location, scale) {
  ones <- rep(1, length(scale))
  rbind(kind = ones, location = location * ones, scale = scale, df = ones)
}

set_priors <- function(table, prior, names, chosen, argument) {
  if (!is.null(prior) && length(names[chosen]) > 0) {
    table[, chosen] <- prior_table(prior, length(names[chosen]), names[chosen], argument)
  }
  table
}

# Under a flat prior, a scale has a finite posterior variance only past 3 degrees of freedom.
check_enough_for_flat <- function(argument, unit, count, spent) {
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

# The one that covers all, and those that cover one each.
shared_prior <- function(given) {
  if (is_prior_list(given)) Find(function(x) identical(x$kind, "horseshoe"), given) else given
}

named_priors <- function(given) {
  if (is_prior_list(given)) Filter(Negate(is.null), given[names(given) != ""])
}

# One of rstanarm's priors is a plain list too.
is_prior_list <- function(x) is.list(x) && !is.object(x) && !is_string(x[["dist"]])
