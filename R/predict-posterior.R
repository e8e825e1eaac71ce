#' Posterior predictive draws and the pointwise log-likelihood
#'
#' * `posterior_linpred()` draws the linear predictor.
#' * `posterior_epred()` draws the expected response, which is a probability for a binomial model.
#' * `posterior_predict()` draws new observations, which are counts of successes for a binomial
#'   model. `simulate()` returns the same in base R's layout.
#' * `log_lik()` gives each observation's log-likelihood, times its frequency weight.
#'
#' These are also methods for the generics of rstantools, so it does not matter which package you
#' attach last.
#'
#' @inheritParams predict.lqmc_regression
#' @param newdata A data frame, or `NULL` for the fitted observations. For `log_lik()` it must
#'   include the response. To draw new binomial observations, it must give the numbers of trials,
#'   through the response or the weights.
#' @param ndraws,nsim A whole number of draws. `NULL` uses all the stored draws. If a default fit
#'   stored fewer than 4,080 draws, you may still ask for that many, and some are then repeated.
#' @param type A string. `"survival"` draws survival probabilities at the `times`, and `"rmst"`
#'   draws restricted mean survival times: see [predict()][predict.lqmc_regression]. The result is
#'   then draw x observation x time.
#' @param dpar A string: a parameter with a formula in `auxiliary` or `nonlinear`, to draw instead
#'   of the response. For the probability of zero inflation, call
#'   `posterior_epred(fit, dpar = "zi")`.
#' @param ... Not used.
#' @param seed A whole number, which leaves R's random number generator as it was, or `NULL` to use
#'   that generator.
#' @return A matrix with a row for each draw and a column for each observation, of at most 2^28
#'   values. `simulate()` returns a data frame with a column for each draw.
#'
#'   For an ordinal or nominal response, `posterior_epred()` has a third dimension for the
#'   categories, and so does `posterior_linpred()` for `categorical`. `posterior_predict()` returns
#'   the categories' positions, and its attribute `levels` has their labels.
#'
#'   With several responses and no `resp`, the draws have a third dimension for the responses, and
#'   `log_lik()` is their joint density. If one response predicts another, its observed value is
#'   used.
#' @export
#' @examples
#' fit <- lqmc(mpg ~ wt, data = mtcars, seed = 1)
#' posterior_predict(fit, data.frame(wt = 2:3), ndraws = 4, seed = 1)
#' dim(log_lik(fit))
#' head(simulate(fit, nsim = 2, seed = 1))
#'
#' # The difference between women and men in the risk of death within a year
#' if (requireNamespace("survival", quietly = TRUE)) {
#'   fit <- lqmc(survival::Surv(time, status) ~ sex, survival::lung, "cox", seed = 1)
#'   alive <- posterior_epred(fit, data.frame(sex = 1:2), type = "survival", times = 365)
#'   quantile(alive[, 1, 1] - alive[, 2, 1], c(0.025, 0.5, 0.975))
#' }
posterior_predict <- function(object, ...) UseMethod("posterior_predict")

#' @rdname posterior_predict
#' @export
posterior_epred <- function(object, ...) UseMethod("posterior_epred")

#' @rdname posterior_predict
#' @export
posterior_linpred <- function(object, ...) UseMethod("posterior_linpred")

#' @rdname posterior_predict
#' @export
log_lik <- function(object, ...) UseMethod("log_lik")

prediction_draws <- function(fit, r, newdata, re_form, draws, kind, dpar = NULL) {
  rows <- prediction_rows(fit, r, newdata, re_form, kind, dpar)
  if (is.null(newdata)) rows$omitted <- NULL
  values <- predict_rows(fit, rows, draws, kind)
  if (!is.null(rows$omitted)) values <- restore_omitted_columns(values, rows)
  labels <- if (kind == "draw" && is.matrix(values)) fit_family(fit, r)$categories
  if (!is.null(labels)) attr(values, "levels") <- labels
  values
}

# nolint start: object_name_linter, object_length_linter.

#' @rdname posterior_predict
#' @rawNamespace S3method(rstantools::posterior_predict, lqmc_regression)
#' @export
posterior_predict.lqmc_regression <- function(object, newdata = NULL, ndraws = NULL,
                                              re.form = NULL, seed = NULL, ..., re_formula = NULL,
                                              resp = NULL) {
  check_method_dots(...)
  fit <- check_regression(object, "object")
  draws <- some_draws(fit, ndraws)
  with_seed(seed, simulate_responses(fit, resp, draws, function(r, kind) {
    prediction_draws(fit, r, newdata, re_formula %||% re.form, draws, kind)
  }))
}

#' @rdname posterior_predict
#' @rawNamespace S3method(rstantools::posterior_epred, lqmc_regression)
#' @export
posterior_epred.lqmc_regression <- function(object, newdata = NULL, ndraws = NULL, re.form = NULL,
                                            ..., re_formula = NULL, dpar = NULL, resp = NULL,
                                            marginal = FALSE,
                                            type = c("response", "survival", "rmst"),
                                            times = NULL) {
  check_method_dots(...)
  fit <- check_regression(object, "object")
  kind <- prediction_kind(
    check_choice(type, "type", c("response", timed_types)), "none", dpar, times
  )
  draws <- some_draws(fit, ndraws)
  re_form <- marginal_re_form(re_formula %||% re.form, marginal)
  bind_response_results(fit, resp, rank = 2, along = 2, function(r) {
    if (kind %in% timed_types) {
      return(timed_prediction_draws(fit, r, newdata, re_form, draws, kind, times))
    }
    prediction_draws(fit, r, newdata, re_form, draws, "mean", dpar)
  })
}

#' @rdname posterior_predict
#' @param transform `TRUE` applies the inverse link; for categories it gives their probabilities.
#' @rawNamespace S3method(rstantools::posterior_linpred, lqmc_regression)
#' @export
posterior_linpred.lqmc_regression <- function(object, transform = FALSE, newdata = NULL,
                                              ndraws = NULL, re.form = NULL, ...,
                                              re_formula = NULL, dpar = NULL, resp = NULL) {
  check_method_dots(...)
  fit <- check_regression(object, "object")
  check_flag(transform, "transform")
  draws <- some_draws(fit, ndraws)
  bind_response_results(fit, resp, rank = 2, along = 2, function(r) {
    dpar <- check_dpar(dpar, fit_response(fit, r))
    scale <- prediction_link(fit_family(fit, r), list(dpar = dpar))
    kind <- if (transform && !is.null(scale$categories)) "mean" else "link"
    values <- prediction_draws(fit, r, newdata, re_formula %||% re.form, draws, kind, dpar)
    if (transform && kind == "link") scale$link$inverse(values) else values
  })
}

#' @rdname posterior_predict
#' @rawNamespace S3method(rstantools::log_lik, lqmc_regression)
#' @export
log_lik.lqmc_regression <- function(object, newdata = NULL, ndraws = NULL, ..., re.form = NULL,
                                    re_formula = NULL, resp = NULL) {
  check_method_dots(...)
  fit <- check_regression(object, "object")
  numbers <- response_numbers(fit, resp)
  draws <- some_draws(fit, ndraws)
  if (length(numbers) == 1) {
    return(prediction_draws(fit, numbers, newdata, re_formula %||% re.form, draws, "log_density"))
  }
  joint_log_density(fit, density_rows(fit, newdata, re_formula %||% re.form, resp), draws)
}

# nolint end

#' @rdname posterior_predict
#' @importFrom stats simulate
#' @export
simulate.lqmc_regression <- function(object, nsim = 1, seed = NULL, ..., resp = NULL) {
  fit <- check_regression(object, "object")
  numbers <- one_or_all_responses(fit, resp)
  nsim <- check_count(nsim, "nsim", high = 2^20)
  values <- with_seed(seed, {
    # The draws are sampled at random, so that repeated calls also reflect parameter uncertainty.
    draws <- some_draws(fit)
    chosen <- draws[sample.int(nrow(draws), nsim, replace = nsim > nrow(draws)), , drop = FALSE]
    simulate_at_draws(fit, numbers, chosen, ...)
  })
  names <- paste0("sim_", seq_len(nsim))
  if (!is.matrix(values)) {
    columns <- lapply(stats::setNames(seq_len(nsim), names), function(k) {
      array(values[k, , ], dim(values)[-1], list(NULL, dimnames(values)[[3]]))
    })
    return(structure(columns, class = "data.frame", row.names = colnames(values), seed = seed))
  }
  table <- stats::setNames(as.data.frame(t(values)), names)
  family <- fit_family(fit, numbers)
  if (!is.null(family$categories)) {
    table[] <- lapply(
      table, factor, seq_along(family$categories), family$categories,
      ordered = is.null(family$predictors)
    )
  }
  structure(table, seed = seed)
}

simulate_at_draws <- function(fit, numbers, draws, newdata = NULL,
                          re.form = NULL, ..., re_formula = NULL) { # nolint: object_name_linter.
  check_method_dots(...)
  simulate_responses(fit, numbers, draws, function(r, kind) {
    rows <- prediction_rows(fit, r, newdata, re_formula %||% re.form, kind)
    restore_omitted_columns(predict_rows(fit, rows, draws, kind), rows)
  })
}
