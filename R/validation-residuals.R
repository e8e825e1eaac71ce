#' Residuals
#'
#' `"response"` residuals are the observed values minus the fitted values, as proportions for a
#' binomial model. `"pearson"` residuals divide them by the response's standard deviation. A
#' categorical response has a residual for each category, a censored observation has `NA`, and a Cox
#' model has martingale residuals. `rstandard()` gives the Pearson residuals, and `rstudent()` the
#' quantile residuals.
#'
#' @section Randomised quantile residuals:
#' If the model is right, quantile residuals are standard normal for every family (Dunn and Smyth,
#' 1996). That makes them the best ones to plot: see `plot(fit, "residuals")`. Each is the normal
#' quantile of the predictive probability of a value below the observed one. For a discrete or
#' censored response, that probability is drawn at random from its possible range.
#'
#' The predictive distribution leaves the observation out, by importance sampling as in
#' [loo()][cross_validation]. So random effects cannot shrink them by overfitting. For a linear
#' model they are close to the studentised residuals of [lm()], but smaller for outliers. Their
#' absolute value is at most about 8.
#'
#' A row with a frequency weight has one residual here, but one for each of its observations in the
#' plot. A multinomial response has a residual for each category except the last, conditional on the
#' earlier counts.
#'
#' @param object,model An `lqmc_regression`: a fit from [lqmc()] with a formula.
#' @param type A string: `"response"`, `"pearson"` or `"quantile"`.
#' @param resp A character vector: some of several responses. `NULL` means all.
#' @param seed A whole number for the randomisation, or `NULL` for the fit's seed.
#' @param ... Not used.
#' @return A named numeric vector with a value for each observation, or a matrix with a column for
#'   each category or response.
#' @references Dunn, P. K. and Smyth, G. K. (1996). Randomized quantile residuals. Journal of
#'   Computational and Graphical Statistics 5, 236-244.
#' @importFrom stats residuals
#' @export
#' @examples
#' fit <- lqmc(breaks ~ wool + tension, data = warpbreaks, family = poisson(), seed = 1)
#' sd(residuals(fit, "quantile")) # far above 1: the counts are overdispersed
#' plot(fit, "residuals")
residuals.lqmc_regression <- function(object, type = c("response", "pearson", "quantile"), ...,
                                      resp = NULL, seed = NULL) {
  check_method_dots(...)
  fit <- check_regression(object, "object")
  type <- check_choice(type, "type", c("response", "pearson", "quantile"))
  bind_response_results(fit, resp, function(r) {
    if (type != "quantile") {
      return(residuals_for_one_response(fit, r, type))
    }
    omitted <- attr(fit_response(fit, r)$frame, "na.action")
    stats::naresid(omitted, quantile_residuals(fit, r, seed))
  })
}

#' @rdname residuals.lqmc_regression
#' @importFrom stats rstudent
#' @export
rstudent.lqmc_regression <- function(model, ...) residuals(model, "quantile", ...)

#' @rdname residuals.lqmc_regression
#' @importFrom stats rstandard
#' @export
rstandard.lqmc_regression <- function(model, ...) residuals(model, "pearson", ...)

residuals_for_one_response <- function(fit, r, type) {
  rows <- prediction_rows(fit, r, NULL)
  means <- posterior_mean_predictions(fit, rows, on_link = FALSE)
  family <- fit_family(fit, r)
  if (type == "pearson") refuse_truncated(fit_response(fit, r), "A Pearson residual")
  if (family$stratifies) {
    return(stats::naresid(rows$omitted, by_row(martingale_residuals(fit, rows, type), rows)))
  }
  residuals <- if (has_category_counts(family)) {
    finite_or_zero(rows$counts / rows$trials - means)
  } else if (is.null(family$categories)) {
    replace(ifelse(rows$trials > 0, rows$y / rows$trials - means, 0), !is_uncensored(rows), NA)
  } else {
    (col(means) == rows$y) - means
  }
  if (type == "pearson") {
    residuals <- residuals * sqrt(rows$frequency / fitted_variances(fit, rows, means, family))
  }
  stats::naresid(rows$omitted, by_row(residuals, rows, family$categories))
}

# A martingale residual is the observed minus the expected number of events. The expected number is
# the cumulative hazard, which is minus the log probability of no event.
martingale_residuals <- function(fit, rows, type) {
  unseen <- replace(rows, c("event", "frequency"), list(0 * rows$event, 1 + 0 * rows$event))
  moments <- predict_rows(fit, unseen, some_draws(fit), "log_density", moments = TRUE)
  expected <- -matrix(moments, 4)[1, ]
  (rows$event - expected) * if (type == "pearson") sqrt(rows$frequency / expected) else 1
}

fitted_variances <- function(fit, rows, means, family) {
  if (!is.null(family$categories)) {
    return(means * (1 - means) / rows$trials)
  }
  eta <- if (family$inverts_link) {
    links[[family$link]]$apply(means)
  } else {
    posterior_mean_predictions(fit, rows, on_link = TRUE)
  }
  moments_at_eta(fit, rows, "variance", eta)
}

# Returns each observation's "mean" or "variance", as `kind` says, if the mean's linear predictor is
# `eta` and the other parameters are at their posterior means.
moments_at_eta <- function(fit, rows, kind, eta) {
  family <- fit_family(fit, rows$r)
  others <- lapply(family$varying, function(name) {
    posterior_mean_predictions(fit, replace(rows, "dpar", name), on_link = TRUE)
  })
  parameters <- family_parameter_draws(fit, rows$r, rbind(fit$estimates$mean))
  eta <- do.call(cbind, c(list(eta), others))
  drop(evaluate_at_eta(family, kind, without_nonlinear_formula(rows), eta, parameters))
}
