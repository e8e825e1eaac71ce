#' Posterior predictive draws and the pointwise log-likelihood
#'
#' `posterior_linpred()` draws the linear predictor, `posterior_epred()` the expected response (a
#' probability for a binomial model), and `posterior_predict()` new observations (counts of
#' successes for a binomial model). `simulate()` gives the last in base R's layout. `log_lik()` is
#' the log-likelihood of each row, times its weight. The methods also serve the generics of the same
#' names in rstantools, so it does not matter which package is attached last.
#'
#' @inheritParams predict.lqmc_regression
#' @param newdata A data frame, or `NULL` for the rows that were fitted. `log_lik()` needs the
#'   response in it. So do new observations from a `cbind(successes, failures)` model, to count the
#'   trials; a model of proportions needs the weights.
#' @param ndraws,nsim A whole number of draws, spread over the run. `NULL` takes all that are
#'   stored.
#' @param seed A whole number, which leaves R's random numbers as they were, or `NULL` to use them.
#' @return A matrix with a row for each draw and a column for each observation; results of more than
#'   2^28 values are refused. With categories, `posterior_epred()` has a third dimension for them,
#'   as does `posterior_linpred()` for `categorical`; and `posterior_predict()` gives the positions
#'   of the labels, which are its attribute `levels`. `simulate()`: a data frame with a column for
#'   each draw.
#' @export
#' @examples
#' fit <- lqmc(mpg ~ wt, data = mtcars, seed = 1)
#' posterior_predict(fit, data.frame(wt = 2:3), ndraws = 4, seed = 1)
#' dim(log_lik(fit))
#' head(simulate(fit, nsim = 2, seed = 1))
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

# f(family, eta, parameters, block) as draw x row, with a layer for each of the family's `layers`.
draws_by_row <- function(fit, newdata, re_form, draws, response, f, layers = "none") {
  rows <- prediction_rows(fit, newdata, re_form, response)
  values <- map_draws(fit, rows, draws, f, layers)
  if (is.null(newdata)) values else restore_columns(values, rows)
}

map_draws <- function(fit, rows, draws, f, layers = "none") {
  family <- design_family(fit$design)
  parameters <- parameter_draws(fit, draws)
  map_row_blocks(fit, rows, draws, nrow(draws), function(eta, block) {
    fields <- intersect(response_fields, names(block))
    f(family, eta, parameters, lapply(block[fields], rep, each = nrow(draws)))
  }, family[[layers]])
}

replicate_response <- function(family, eta, parameters, block) {
  family$draw(eta, parameters, block$trials)
}

# nolint start: object_name_linter, object_length_linter.

#' @rdname posterior_predict
#' @rawNamespace S3method(rstantools::posterior_predict, lqmc_regression)
#' @export
posterior_predict.lqmc_regression <- function(object, newdata = NULL, ndraws = NULL,
                                              re.form = NULL, seed = NULL, ...) {
  check_dots_empty(...)
  fit <- check_regression(object, "object")
  values <- with_seed(seed, {
    draws_by_row(fit, newdata, re.form, some_draws(fit, ndraws), "trials", replicate_response)
  })
  attr(values, "levels") <- design_family(fit$design)$categories
  values
}

#' @rdname posterior_predict
#' @rawNamespace S3method(rstantools::posterior_epred, lqmc_regression)
#' @export
posterior_epred.lqmc_regression <- function(object, newdata = NULL, ndraws = NULL, re.form = NULL,
                                            ...) {
  check_dots_empty(...)
  fit <- check_regression(object, "object")
  expect <- function(family, eta, parameters, block) expected_response(family, eta, parameters)
  draws_by_row(fit, newdata, re.form, some_draws(fit, ndraws), "none", expect, "categories")
}

#' @rdname posterior_predict
#' @param transform `TRUE` applies the inverse link; for categories it gives their probabilities.
#' @rawNamespace S3method(rstantools::posterior_linpred, lqmc_regression)
#' @export
posterior_linpred.lqmc_regression <- function(object, transform = FALSE, newdata = NULL,
                                              ndraws = NULL, re.form = NULL, ...) {
  check_dots_empty(...)
  fit <- check_regression(object, "object")
  family <- design_family(fit$design)
  if (check_flag(transform, "transform") && !is.null(family$categories)) {
    return(posterior_epred(fit, newdata, ndraws, re.form))
  }
  inverse <- if (transform) links[[family$link]]$inverse else identity
  transformed <- function(family, eta, ...) inverse(eta)
  draws_by_row(fit, newdata, re.form, some_draws(fit, ndraws), "none", transformed, "predictors")
}

#' @rdname posterior_predict
#' @rawNamespace S3method(rstantools::log_lik, lqmc_regression)
#' @export
log_lik.lqmc_regression <- function(object, newdata = NULL, ndraws = NULL, ...) {
  check_dots_empty(...)
  fit <- check_regression(object, "object")
  weighted <- function(family, eta, parameters, block) {
    block$frequency * family$log_density(block, eta, parameters)
  }
  draws_by_row(fit, newdata, NULL, some_draws(fit, ndraws), "all", weighted)
}

# nolint end

#' @rdname posterior_predict
#' @importFrom stats simulate
#' @export
simulate.lqmc_regression <- function(object, nsim = 1, seed = NULL, ...) {
  fit <- check_regression(object, "object")
  nsim <- check_count(nsim, "nsim", high = 2^20)
  values <- with_seed(seed, {
    # A fresh choice of draws, so that repeated calls carry the parameters' uncertainty too.
    draws <- some_draws(fit)
    chosen <- draws[sample.int(nrow(draws), nsim, replace = nsim > nrow(draws)), , drop = FALSE]
    simulate_from(fit, chosen, ...)
  })
  table <- stats::setNames(as.data.frame(t(values)), paste0("sim_", seq_len(nsim)))
  family <- design_family(fit$design)
  if (!is.null(family$categories)) {
    table[] <- lapply(
      table, factor, seq_along(family$categories), family$categories,
      ordered = is.null(family$predictors)
    )
  }
  structure(table, seed = seed)
}

simulate_from <- function(fit, draws, newdata = NULL,
                          re.form = NULL, ...) { # nolint: object_name_linter.
  check_dots_empty(...)
  values <- draws_by_row(fit, newdata, re.form, draws, "trials", replicate_response)
  if (!is.null(newdata)) {
    return(values)
  }
  frame <- fit$design$frame
  restore_columns(values, list(names = row.names(frame), omitted = attr(frame, "na.action")))
}
