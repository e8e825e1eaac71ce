#' Predictions from a formula fit
#'
#' Posterior means of the linear predictor or of the expected response. For successes the response
#' scale is their probability, and for categories it is the probability of each.
#'
#' Offsets, whether in the formula or the `offset` argument, are evaluated in `newdata`. Factors
#' are matched by label. A group that the fit has not seen gets one new effect for each draw, shared
#' by its rows; these depend only on the fit and the group's label. Under a known covariance they
#' are drawn given the fitted levels' effects, and the level must be in the matrix. A row of
#' `newdata` with a missing value gives `NA`. A new time of an `ar1()` term is drawn given the
#' fitted times on either side of it, so that later times are forecast as a path.
#'
#' `newdata` needs only what the result depends on: `se`, or the variables in a formula for `sigma`,
#' are needed for new observations but not for a Gaussian mean.
#'
#' @section Averages over groups:
#' `re.form = NA` gives the response of a typical group, whose effects are 0. Under a log or logit
#' link that is not the average over groups, which `marginal = TRUE` gives. It integrates, inside
#' each draw, over the normal effects of every group term that `re.form` does not name, so `newdata`
#' needs no groups. That has a closed form under the identity and log links. Otherwise it takes
#' Gauss-Hermite quadrature, or quasi-Monte Carlo where over three linear predictors have groups, to
#' 0.01 posterior sds or better. A prediction interval is for one row of a new group.
#'
#' @section Predictions that have no mean:
#' Under a log link, a prediction for a new group or far from the data can have so heavy a tail that
#' its mean does not exist. Its estimate is then the posterior median, and a warning says so.
#'
#' @section Survival:
#' `type = "survival"` gives the probability of passing each of the `times`, with a last dimension
#' for them. `type = "rmst"` likewise gives the restricted mean survival time, which is the area
#' under the survival curve from 0 to each time. [posterior_epred()] gives the draws of both, for
#' intervals of their differences.
#'
#' `type = "median"` gives the time at which that probability is a half; its estimate is a
#' posterior median. All three serve `cox` and every family that can be censored, and count from the
#' start of follow-up with the row's predictors held. A Cox model takes the hazard as constant after
#' the last time, and its median is `NA` there, as that of [survival::survfit()] is. A table of over
#' 65,536 probabilities is computed from fewer draws, and one of over 2^22 is refused.
#'
#' @param object An `lqmc_regression`: a fit from [lqmc()] with a formula.
#' @param newdata A data frame, which needs no response; or `NULL` for the rows that were fitted.
#' @param type A string: the scale, `"link"` or `"response"`; or `"survival"`, `"rmst"` or
#'   `"median"`, as below.
#' @param interval A string. `"credible"` (or `"confidence"`) adds a central posterior interval for
#'   the mean. `"prediction"` adds one for a new observation, and implies the response scale; a
#'   binomial observation is then a proportion of its trials.
#' @param level A number between 0 and 1: the probability in the interval.
#' @param re.form,re_formula `NULL` to include all group effects, `NA` to leave them all out, or a
#'   formula of those to keep, such as `~ (1 | g)`. These are two names for one argument. Smooths
#'   always stay.
#' @param dpar `NULL`, or a string: a parameter with a formula in `auxiliary` or `nonlinear`, to
#'   predict that.
#' @param resp A character vector: some of several responses; or `NULL` for all.
#' @param marginal `TRUE` averages over new groups, as below. The default `type` is then
#'   `"response"`.
#' @param times A numeric vector, for `type = "survival"` or `"rmst"`.
#' @param ... For `fitted()`, arguments of `predict()`. Otherwise not used.
#' @return A named numeric vector with a value for each row; with an interval, a matrix with the
#'   columns `fit`, `lwr` and `upr`. The probabilities of categories, and the log odds of
#'   `categorical`, add a last dimension: a matrix with a column for each, or with an interval an
#'   array of row x `fit`, `lwr`, `upr` x category. So do several responses.
#' @seealso [posterior_predict()] for the draws.
#' @importFrom stats predict
#' @export
#' @examples
#' fit <- lqmc(breaks ~ wool + tension, data = warpbreaks, family = poisson(), seed = 1)
#' new <- data.frame(wool = "A", tension = c("L", "H"))
#' predict(fit, new, type = "response", interval = "credible")
#' head(cbind(fitted(fit), residuals(fit)))
predict.lqmc_regression <- function(object, newdata = NULL,
                                    type = c("link", "response", "survival", "median", "rmst"),
                                    interval = c("none", "credible", "confidence", "prediction"),
                                    level = 0.95,
                                    re.form = NULL, ..., # nolint: object_name_linter.
                                    re_formula = NULL, dpar = NULL, resp = NULL, marginal = FALSE,
                                    times = NULL) {
  check_method_dots(...)
  fit <- check_regression(object, "object")
  re_form <- marginal_re_form(re_formula %||% re.form, marginal)
  # Marginal predictions default to the response scale: the random effects have mean zero, so
  # averaging over them would leave a prediction on the link scale unchanged.
  if (marginal && missing(type)) type <- "response"
  interval <- check_choice(interval, "interval", c("none", "credible", "confidence", "prediction"))
  type <- check_choice(type, "type", c("link", "response", "survival", "median", "rmst"))
  tail <- (1 - check_probability(level, "level")) / 2
  tails <- if (interval != "none") c(tail, 1 - tail)
  kind <- prediction_kind(type, interval, dpar, times)
  bind_response_results(fit, resp, rank = 1 + (interval != "none"), function(r) {
    if (kind %in% c(timed_types, "median")) {
      return(predict_survival(fit, r, newdata, re_form, kind, times, tails))
    }
    predict_response(fit, r, newdata, re_form, dpar, kind, tails)
  })
}

prediction_kind <- function(type, interval, dpar, times) {
  of_times <- type %in% c(timed_types, "median")
  if (!is.null(times) && !type %in% timed_types) {
    abort("argument", "{.arg times} is for {.code type = \"survival\"} or {.code \"rmst\"} only.")
  }
  if (of_times && (interval == "prediction" || !is.null(dpar))) {
    abort("argument", "{.code type = \"{type}\"} takes neither {.arg dpar} nor a prediction
                       {.arg interval}.", "Use {.code interval = \"credible\"} for its band.")
  }
  if (interval == "prediction") "draw" else if (type == "response") "mean" else type
}

# Returns the predictions for response `r`. `tails` has the probabilities of the lower and upper
# limits of the interval, or is NULL for no interval.
predict_response <- function(fit, r, newdata, re_form, dpar, kind, tails) {
  if (kind == "draw" && !is.null(check_dpar(dpar, fit_response(fit, r)))) {
    abort("argument", "A parameter has no prediction {.arg interval}, only a credible one.")
  }
  rows <- prediction_rows(fit, r, newdata, re_form, kind, dpar)
  if (kind == "draw" && !is.null(fit_family(fit, r)$categories)) {
    abort(
      "argument", "A category has no prediction {.arg interval}.",
      "{.code type = \"response\"} gives the probability of each, and {.fn posterior_predict}
       draws them."
    )
  }
  means <- posterior_mean_predictions(fit, rows, on_link = kind == "link")
  if (is.null(tails)) {
    return(stats::napredict(rows$omitted, means))
  }
  ends <- with_seed(fit$seed, predict_rows(fit, rows, some_draws(fit), kind, probabilities = tails))
  if (kind == "draw") ends <- ends / rep(pmax(rows$trials, 1), each = 2)
  format_with_interval(
    array(rbind(as.vector(means), matrix(ends, 2)), c(3, dim(ends)[-1]), dimnames(ends)), rows
  )
}

predict_survival <- function(fit, r, newdata, re_form, kind, times, tails) {
  rows <- prediction_rows(fit, r, newdata, re_form, "variance")
  table <- if (kind == "median") {
    median_survival_quantiles(fit, rows, c(0.5, tails))
  } else {
    survival_summaries(fit, rows, check_times(times, fit_response(fit, r), kind), tails, kind)
  }
  if (!is.null(tails)) {
    return(format_with_interval(table, rows))
  }
  stats::napredict(rows$omitted, by_row(c(table), rows, dimnames(table)[-(1:2)][1][[1]]))
}

# Converts a `table` whose first dimension is (estimate, lower limit, upper limit) to the format of
# predict(), with a row for each observation and the columns fit, lwr and upr.
format_with_interval <- function(table, rows) {
  dimnames(table)[[1]] <- c("fit", "lwr", "upr")
  aperm(restore_omitted_columns(table, rows), c(2, 1, 3)[seq_along(dim(table))])
}

# Labels `values` with the names of the observations. The result is a vector, or a matrix with a row
# for each observation if the names of its `columns` are given.
by_row <- function(values, rows, columns = NULL) {
  if (is.null(columns)) {
    return(stats::setNames(values, rows$names))
  }
  matrix(values, ncol = length(columns), dimnames = list(rows$names, columns))
}

#' @rdname predict.lqmc_regression
#' @importFrom stats fitted
#' @export
fitted.lqmc_regression <- function(object, newdata = NULL, ..., resp = NULL) {
  predict(object, newdata, type = "response", ..., resp = resp)
}
