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
#' @param object An `lqmc_regression`: a fit from [lqmc()] with a formula.
#' @param newdata A data frame, which needs no response; or `NULL` for the rows that were fitted.
#' @param type A string. For `predict()`, the scale: `"link"` or `"response"`. For `residuals()`,
#'   `"response"` (observed less fitted, as a proportion for a binomial model) or `"pearson"`.
#'   A category's residual is that of its indicator, and a censored row's is `NA`.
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
#' @param ... Must be empty.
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
predict.lqmc_regression <- function(object, newdata = NULL, type = c("link", "response"),
                                    interval = c("none", "credible", "confidence", "prediction"),
                                    level = 0.95,
                                    re.form = NULL, ..., # nolint: object_name_linter.
                                    re_formula = NULL, dpar = NULL, resp = NULL) {
  check_dots_empty(...)
  fit <- check_regression(object, "object")
  interval <- check_choice(interval, "interval", c("none", "credible", "confidence", "prediction"))
  on_link <- check_choice(type, "type", c("link", "response")) == "link" && interval != "prediction"
  tail <- (1 - check_probability(level, "level")) / 2
  over_responses(fit, resp, rank = 1 + (interval != "none"), function(view) {
    predict_response(view, newdata, re_formula %||% re.form, dpar, on_link, interval, tail)
  })
}

predict_response <- function(fit, newdata, re_form, dpar, on_link, interval, tail) {
  kind <- if (interval == "prediction") "draw" else if (on_link) "link" else "mean"
  if (kind == "draw" && !is.null(check_dpar(dpar, fit$model$design))) {
    abort("argument", "A parameter has no prediction {.arg interval}, only a credible one.")
  }
  rows <- prediction_rows(fit, newdata, re_form, kind, dpar)
  family <- design_family(fit$model$design)
  if (interval == "prediction" && !is.null(family$categories)) {
    abort(
      "argument", "A category has no prediction {.arg interval}.",
      "{.code type = \"response\"} gives the probability of each, and {.fn posterior_predict}
       draws them."
    )
  }
  means <- posterior_means(fit, rows, on_link)
  if (interval == "none") {
    return(stats::napredict(rows$omitted, means))
  }
  ends <- with_seed(
    fit$seed, predict_rows(fit, rows, some_draws(fit), kind, probabilities = c(tail, 1 - tail))
  )
  if (kind == "draw") ends <- ends / rep(pmax(rows$trials, 1), each = 2)
  table <- array(
    rbind(fit = as.vector(means), matrix(ends, 2)), c(3, dim(ends)[-1]),
    c(list(c("fit", "lwr", "upr")), dimnames(ends)[-1])
  )
  aperm(restore_columns(table, rows), c(2, 1, 3)[seq_along(dim(table))])
}

# The mean of a linear predictor is known from the whole run. On the response scale it serves as a
# control variate for the stored draws. With categories, the result is a matrix.
posterior_means <- function(fit, rows, on_link) {
  family <- predicted_family(fit, rows)
  link <- mean_links(fit, rows)
  if (on_link || is_linear_in_mean(family)) {
    return(by_row(link, rows, family$predictors))
  }
  # Little is left for the draws to estimate, so a large table makes do with fewer of them.
  count <- min(stored_count(fit), max(256, 2^27 %/% length(link)))
  moments <- matrix(predict_rows(fit, rows, some_draws(fit, count), "mean", moments = TRUE), 3)
  if (!is.null(family$categories)) {
    return(by_row(moments[1, ], rows, family$categories))
  }
  adjusted <- moments[1, ] + finite_or_zero(moments[3, ]) * (link - moments[2, ])
  possible <- adjusted > 0 & adjusted < max(link_of(family)$inverse(c(0, Inf)))
  by_row(ifelse(possible & is.finite(adjusted), adjusted, moments[1, ]), rows)
}

# Where a predictor is not linear in the variables, its mean over the stored draws is corrected by
# how it changes from their mean to that of the whole run.
mean_links <- function(fit, rows) {
  at <- function(means) as.vector(predict_rows(fit, rows, rbind(means), "link", simulate = FALSE))
  forecasts <- any(vapply(rows$terms, function(term) length(term[["later"]]$key) > 0, NA))
  if (!has_curves(fit$model$design) && !forecasts) {
    return(at(fit$estimates$mean))
  }
  draws <- some_draws(fit, min(stored_count(fit), max(256, 2^27 %/% max(1, nrow(rows$x)))))
  stored <- predict_rows(fit, rows, draws, "link", moments = TRUE, simulate = FALSE)
  matrix(stored, 3)[1, ] + finite_or_zero(at(fit$estimates$mean) - at(colMeans(draws)))
}

by_row <- function(values, rows, columns = NULL) {
  if (is.null(columns)) {
    return(stats::setNames(values, rows$names))
  }
  matrix(values, ncol = length(columns), dimnames = list(rows$names, columns))
}

#' @rdname predict.lqmc_regression
#' @importFrom stats fitted
#' @export
fitted.lqmc_regression <- function(object, ..., resp = NULL) {
  check_dots_empty(...)
  predict(object, type = "response", resp = resp)
}

#' @rdname predict.lqmc_regression
#' @importFrom stats residuals
#' @export
residuals.lqmc_regression <- function(object, type = c("response", "pearson"), ..., resp = NULL) {
  check_dots_empty(...)
  fit <- check_regression(object, "object")
  type <- check_choice(type, "type", c("response", "pearson"))
  over_responses(fit, resp, function(view) response_residuals(view, type))
}

response_residuals <- function(fit, type) {
  rows <- prediction_rows(fit, NULL)
  means <- posterior_means(fit, rows, on_link = FALSE)
  family <- design_family(fit$model$design)
  if (type == "pearson") refuse_truncated(fit$model$design, "A Pearson residual")
  if (family$stratifies) {
    return(stats::naresid(rows$omitted, by_row(martingale_residuals(fit, rows, type), rows)))
  }
  residuals <- if (has_counts(family)) {
    finite_or_zero(rows$counts / rows$trials - means)
  } else if (is.null(family$categories)) {
    replace(ifelse(rows$trials > 0, rows$y / rows$trials - means, 0), !is_exact(rows), NA)
  } else {
    (col(means) == rows$y) - means
  }
  if (type == "pearson") {
    residuals <- residuals * sqrt(rows$frequency / fitted_variances(fit, rows, means, family))
  }
  stats::naresid(rows$omitted, by_row(residuals, rows, family$categories))
}

# Events less those that were expected, which are minus the log of the chance of none.
martingale_residuals <- function(fit, rows, type) {
  unseen <- replace(rows, c("event", "frequency"), list(0 * rows$event, 1 + 0 * rows$event))
  moments <- predict_rows(fit, unseen, some_draws(fit), "log_density", moments = TRUE)
  expected <- -matrix(moments, 3)[1, ]
  (rows$event - expected) * if (type == "pearson") sqrt(rows$frequency / expected) else 1
}

fitted_variances <- function(fit, rows, means, family) {
  if (!is.null(family$categories)) {
    return(means * (1 - means) / rows$trials)
  }
  eta <- if (family$inverts_link) {
    links[[family$link]]$apply(means)
  } else {
    posterior_means(fit, rows, on_link = TRUE)
  }
  others <- lapply(family$varying, function(name) {
    posterior_means(fit, replace(rows, "dpar", name), on_link = TRUE)
  })
  parameters <- parameter_draws(fit, rbind(fit$estimates$mean))
  family <- without_nonlinear(family)
  drop(family_at(family, "variance", rows, do.call(cbind, c(list(eta), others)), parameters))
}
