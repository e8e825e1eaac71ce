#' Predictions
#'
#' Gives the posterior mean of the linear predictor or of the expected response, with an optional
#' interval. The expected response is a probability for a binomial model, and each category's
#' probability for an ordinal or nominal one.
#'
#' `newdata` needs only the variables that the result depends on. For example, a Gaussian mean does
#' not need `se` or the predictors of `sigma`. Offsets are evaluated in `newdata`, factors are
#' matched by label, and a row with a missing value gives `NA`.
#'
#' @section New groups and times:
#' A group that is not in the fitted data gets a new random effect in each draw, so its intervals
#' are wider. With `covariances`, that effect is conditional on the fitted groups' effects, and the
#' group must be in the matrix. A new time of an `ar1()` term is conditional on the fitted times on
#' either side of it.
#'
#' @section Conditional and marginal predictions:
#' `re.form = NA` predicts for a typical group, whose random effects are 0. With a log or logit
#' link, that differs from the average over groups. `marginal = TRUE` gives this population average,
#' by integrating over every random effect that `re.form` does not name. `newdata` then needs no
#' grouping factors, and a prediction interval is for one observation in a new group. The integral
#' is exact for the identity and log links, and otherwise accurate to 0.01 posterior standard
#' deviations.
#'
#' With a log link, a prediction for a new group or far from the data can be too heavy-tailed to
#' have a mean. `predict()` then returns the posterior median, with a warning.
#'
#' @section Survival:
#' These types work for `cox`, and for every family that can be censored. They count time from the
#' start of follow-up, with the predictors held fixed.
#'
#' * `"survival"` gives the probability of surviving beyond each of the `times`.
#' * `"rmst"` gives the restricted mean survival time, the area under the survival curve up to each
#'   of the `times`.
#' * `"median"` gives the median survival time, summarised by its posterior median. For a Cox model
#'   it is `NA` beyond the last observed time, as in [survival::survfit()].
#'
#' [posterior_epred()] gives draws of the first two, from which you can compute contrasts. If the
#' number of rows times the number of `times` exceeds 65,536, fewer draws are used. If it exceeds
#' 2^22, the call is refused.
#'
#' @param object An `lqmc_regression`: a fit from [lqmc()] with a formula.
#' @param newdata A data frame, or `NULL` for the fitted observations.
#' @param type A string: `"link"` for the linear predictor, `"response"` for the expected response,
#'   or `"survival"`, `"rmst"` or `"median"`.
#' @param interval A string. `"credible"` (or `"confidence"`) adds a central credible interval for
#'   the mean. `"prediction"` adds an interval for a new observation, and puts the estimate on the
#'   response scale too. A binomial observation is then a proportion of its trials.
#' @param level A number between 0 and 1: the probability of the interval.
#' @param re.form,re_formula Two names for one argument. `NULL` includes all the random effects,
#'   `NA` includes none, and a formula such as `~ (1 | g)` names those to include. Smooths are
#'   always included.
#' @param dpar A string: a parameter with a formula in `auxiliary` or `nonlinear`, to predict
#'   instead of the response. For the probability of zero inflation, give `dpar = "zi"` and
#'   `type = "response"`.
#' @param resp A character vector: some of several responses. `NULL` means all.
#' @param marginal `TRUE` averages over the random effects. The default `type` is then `"response"`.
#' @param times A numeric vector, for `type = "survival"` or `"rmst"`.
#' @param ... For `fitted()`, arguments of `predict()`. Otherwise not used.
#' @return A named numeric vector with a value for each row of `newdata`. With an interval, a matrix
#'   with the columns `fit`, `lwr` and `upr`. Categories, survival times and several responses each
#'   add a last dimension.
#' @concept marginal effects
#' @concept survival curve
#' @concept population average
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
      "argument", "A categorical response has no prediction {.arg interval}.",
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
