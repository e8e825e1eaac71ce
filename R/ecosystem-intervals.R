#' R-squared and intervals, through rstantools
#'
#' `bayes_R2()` is the Bayesian R-squared of Gelman and others (2019). In each draw, it divides the
#' variance of the expected responses by that variance plus the residual variance. With
#' `re.form = NA`, the numerator leaves out the random effects, which gives the marginal R-squared.
#' If a Student t response has no finite variance, the variance of the observed residuals is used.
#'
#' `loo_R2()` is 1 minus the ratio of the variance of the leave-one-out residuals to the variance of
#' the response. Its draws come from a Bayesian bootstrap of the observations.
#'
#' Both treat a binomial response as proportions. Neither is defined for a categorical response, and
#' `loo_R2()` is not defined for a censored one.
#'
#' @inheritParams posterior_predict
#' @param object An `lqmc_regression`, or for `posterior_interval()` any `lqmc_fit`.
#' @param prob A number between 0 and 1: the probability of the central interval.
#' @param ndraws A whole number of draws, or `NULL` for all the stored draws.
#' @param newdata A data frame, or `NULL` for the fitted observations.
#' @param pars A character vector of parameter names, or `NULL` for all.
#' @param ... Not used.
#' @return The interval functions return a matrix with a row for each parameter or observation.
#'   Binomial predictions are counts. The others return a numeric vector of draws. With several
#'   responses, `bayes_R2()` has a column for each, and the others need one `resp`.
#' @references Gelman, A., Goodrich, B., Gabry, J. and Vehtari, A. (2019). R-squared for Bayesian
#'   regression models. \doi{10.1080/00031305.2018.1549100}
#' @name rstantools_summaries
#' @examples
#' if (requireNamespace("rstantools", quietly = TRUE)) {
#'   fit <- lqmc(mpg ~ wt, data = mtcars, seed = 1)
#'   print(rstantools::posterior_interval(fit))
#'   median(rstantools::bayes_R2(fit))
#' }
NULL

# nolint start: object_name_linter, object_length_linter.

#' @rdname rstantools_summaries
#' @exportS3Method rstantools::posterior_interval
posterior_interval.lqmc_fit <- function(object, prob = 0.9, pars = NULL, ...) {
  check_method_dots(...)
  variables <- check_fit(object, "object")$model$variables
  chosen <- match_variables(pars %||% variables, variables, "pars")
  ends <- confint(object, chosen, check_probability(prob, "prob"))
  colnames(ends) <- interval_labels(prob)
  ends
}

#' @rdname rstantools_summaries
#' @exportS3Method rstantools::predictive_interval
predictive_interval.lqmc_regression <- function(object, prob = 0.9, newdata = NULL, ndraws = NULL,
                                                re.form = NULL, seed = NULL, ...,
                                                re_formula = NULL, resp = NULL) {
  check_method_dots(...)
  fit <- check_regression(object, "object")
  r <- one_response_number(fit, resp)
  refuse_categorical_response(fit, r, "A prediction interval")
  tails <- 0.5 + c(-0.5, 0.5) * check_probability(prob, "prob")
  rows <- prediction_rows(fit, r, newdata, re_formula %||% re.form, "draw")
  if (is.null(newdata)) rows$omitted <- NULL
  draws <- some_draws(fit, ndraws)
  ends <- with_seed(seed, predict_rows(fit, rows, draws, "draw", probabilities = tails))
  rownames(ends) <- interval_labels(prob)
  t(restore_omitted_columns(ends, rows))
}

#' @rdname rstantools_summaries
#' @exportS3Method rstantools::bayes_R2
bayes_R2.lqmc_regression <- function(object, ..., re.form = NULL, re_formula = NULL,
                                     resp = NULL) {
  check_method_dots(...)
  fit <- check_regression(object, "object")
  re_form <- re_formula %||% re.form
  r_squared <- lapply(response_numbers(fit, resp), function(r) r_squared_draws(fit, r, re_form))
  if (length(r_squared) == 1) r_squared[[1]] else do.call(cbind, r_squared)
}

#' @rdname rstantools_summaries
#' @exportS3Method rstantools::loo_R2
loo_R2.lqmc_regression <- function(object, ..., seed = NULL, resp = NULL) {
  check_method_dots(...)
  fit <- check_regression(object, "object")
  r <- one_response_number(fit, resp)
  refuse_categorical_response(fit, r, "R-squared")
  if (is_censored(fit_response(fit, r))) abort("argument", "A censored response has no residuals.")
  observations <- cv_observations(fit, r)
  rows <- observations$rows$responses[[1]]
  y <- rows$y / rows$trials
  residual <- y - loo_predictive_means(fit, rows, observations)
  weight <- observations$rows$frequency * tabulate(observations$repeats)
  values <- cbind(1, y - mean(y), (y - mean(y))^2, residual, residual^2)
  sums <- with_seed(seed, Reduce(`+`, lapply(row_blocks(length(y), 4000), function(chosen) {
    gammas <- matrix(stats::rgamma(4000 * length(chosen), weight[chosen]), length(chosen))
    crossprod(gammas, values[chosen, , drop = FALSE])
  })))
  means <- sums / sums[, 1]
  unname(pmax(1 - (means[, 5] - means[, 4]^2) / (means[, 3] - means[, 2]^2), -1))
}

# nolint end

interval_labels <- function(prob) paste0(signif(50 + c(-50, 50) * prob, 6), "%")

refuse_categorical_response <- function(fit, r, what) {
  if (!is.null(fit_family(fit, r)$categories)) {
    abort("argument", "{what} is not defined for a categorical response.")
  }
}

r_squared_draws <- function(fit, r, re_form, whole = variance_decomposition(fit, r, NULL)) {
  reduced <- if (is.null(re_form)) whole else variance_decomposition(fit, r, re_form)
  unname(reduced$explained / (whole$explained + whole$left))
}

# Returns, for each draw, the variance of the expected responses (`explained`) and the residual
# variance (`left`).
variance_decomposition <- function(fit, r, re_form) {
  refuse_categorical_response(fit, r, "R-squared")
  refuse_truncated(fit_response(fit, r), "R-squared")
  if (fit_family(fit, r)$stratifies) {
    abort("argument", "R-squared is not defined for a Cox model, which has no mean time.")
  }
  rows <- drop_uninformative(prediction_rows(fit, r, NULL, re_form))
  draws <- some_draws(fit)
  count <- sum(rows$frequency)
  weight <- rows$frequency / count
  y <- rows$y / rows$trials
  centre <- sum(weight * y)
  sums <- Reduce(`+`, lapply(row_blocks(length(y), nrow(draws)), function(chosen) {
    block <- subset_rows(rows, chosen)
    mean <- predict_rows(fit, block, draws, "mean") - centre
    block_weight <- weight[chosen]
    cbind(
      mean %*% cbind(block_weight, block_weight * (y[chosen] - centre)), mean^2 %*% block_weight,
      predict_rows(fit, block, draws, "variance") %*% block_weight
    )
  }))
  explained <- pmax(sums[, 3] - sums[, 1]^2, 0) * count / max(1, count - 1)
  left <- if (anyNA(sums[, 4])) {
    sum(weight * (y - centre)^2) - 2 * sums[, 2] + sums[, 3] - sums[, 1]^2
  } else {
    sums[, 4]
  }
  list(explained = explained, left = left)
}

loo_predictive_means <- function(fit, rows, observations) {
  draws <- some_draws(fit)
  unlist(map_blocks(fit, observations, function(values, chosen) {
    values <- log_density_for_loo_weights(fit, observations, values, chosen)
    weights <- stats::weights(loo_psis_weights(values, fit), log = FALSE)
    colSums(weights * predict_rows(fit, subset_rows(rows, chosen), draws, "mean"))
  }))
}

loo_psis_weights <- function(log_likelihood, fit) {
  whole <- nrow(log_likelihood) == stored_draw_count(fit)
  efficiency <- if (whole) relative_efficiency(log_likelihood, fit$chains) else 1
  loo::psis(-log_likelihood, r_eff = rep_len(efficiency, ncol(log_likelihood)))
}
