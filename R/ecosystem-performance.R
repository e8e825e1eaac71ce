# Methods for the performance package.

# nolint start: object_name_linter, object_length_linter.

#' @exportS3Method performance::r2_posterior
r2_posterior.lqmc_regression <- function(model, ..., resp = NULL) {
  refuse_foreign_args(list(...))
  fit <- check_regression(model, "model")
  r <- one_response_number(fit, resp)
  whole <- variance_decomposition(fit, r, NULL)
  c(
    list(R2_Bayes = r_squared_draws(fit, r, NULL, whole)),
    if (has_groups(fit, r)) list(R2_Bayes_marginal = r_squared_draws(fit, r, NA, whole))
  )
}

#' @exportS3Method performance::r2
r2.lqmc_regression <- function(model, ..., resp = NULL) {
  refuse_foreign_args(list(...))
  one_response_design(model, resp, "model")
  performance::r2_bayes(model, ..., resp = resp)
}

#' @exportS3Method performance::model_performance
model_performance.lqmc_regression <- function(model, metrics = "all", ..., resp = NULL) {
  fit <- check_regression(model, "model")
  measures <- list(
    LOOIC = function() loo_measures(fit, resp),
    WAIC = function() {
      list(WAIC = suppressWarnings(loo::waic(fit, resp = resp))$estimates["waic", 1])
    },
    R2 = function() {
      r2 <- lapply(r2_posterior.lqmc_regression(fit, resp = resp), stats::median)
      stats::setNames(r2, sub("_Bayes", "", names(r2)))
    },
    ICC = function() {
      found <- if (has_groups(fit, one_response_number(fit, resp))) suppressWarnings(
        insight::get_variance(fit, resp = resp)
      )
      list(ICC = found$var.random / (found$var.random + found$var.residual))
    },
    RMSE = function() {
      r <- one_response_number(fit, resp)
      observed <- observed_response(fit_response(fit, r))
      if (is.null(fit_family(fit, r)$categories) && all(is_uncensored(observed))) {
        errors <- stats::na.omit(stats::residuals(fit, resp = r))
        list(RMSE = sqrt(stats::weighted.mean(errors^2, observed$frequency)))
      }
    },
    SIGMA = function() {
      r <- one_response_number(fit, resp)
      if ("sigma" %in% parameter_names(fit_family(fit, r))) {
        list(Sigma = stats::sigma(fit, resp = r))
      }
    }
  )
  metrics <- toupper(metrics)
  if (identical(metrics, "COMMON")) metrics <- c("LOOIC", "WAIC", "R2", "RMSE")
  # A measure that is not defined for the model is left out, as it is for other models.
  found <- lapply(measures[names(measures) %in% metrics | "ALL" %in% metrics], function(measure) {
    tryCatch(measure(), lqmc_error_argument = function(error) NULL)
  })
  table <- list2DF(Filter(length, as.list(do.call(c, unname(found)))), 1L)
  structure(table, loo = attr(found$LOOIC, "loo"), class = c("performance_model", "data.frame"))
}

# performance tests the residuals of a fit that is not Bayesian, and compares the priors with the
# posterior otherwise. The extra class selects the first. Its checks of outliers and of the variance
# of counts are left out, since they assume the parameters of other packages' models.
#' @exportS3Method performance::check_model
check_model.lqmc_regression <- function(...) {
  given <- list(...)
  fit <- check_regression(given[[1]], "model")
  design <- one_response_design(fit, NULL)
  unweighted <- all(observed_response(design)$frequency == 1)
  offered <- c(
    "pp_check", "vif", "reqq", if (unweighted) "qq",
    if (unweighted && is.null(design_family(design)$categories) && !is_censored(design)) {
      c("linearity", "ncv", "homogeneity", "normality", "binned_residuals")
    }
  )
  check <- given[["check"]] %||% "all"
  given$check <- if ("all" %in% check) offered else intersect(check, offered)
  if (length(given$check) == 0) abort_argument("check", check, paste("among", toString(offered)))
  given[[1]] <- structure(fit, class = c("lqmc_as_point_estimate", class(fit)))
  given$residual_type <- "normal"
  default <- utils::getS3method("check_model", "default", envir = asNamespace("performance"))
  checks <- do.call(default, c(unname(given[1]), given[-1]))
  # The see package would draw the QQ plot of a discrete response as one of absolute residuals.
  attr(checks, "model_info")[c("is_binomial", "is_count")] <- FALSE
  checks
}

#' @exportS3Method performance::check_predictions
check_predictions.lqmc_regression <- function(...) {
  predictive_check_table <- function(fit, iterations = 50, check_range = FALSE, re_formula = NULL,
                                     bandwidth = "nrd", type = NULL, ...) {
    fit <- check_regression(fit, "model")
    design <- one_response_design(fit, NULL)
    single_number_response(design, "check_predictions")
    observed <- prediction_rows(fit, 1, NULL, re_formula)
    observed <- subset_rows(observed, repeated_by_frequency(observed))
    iterations <- min(iterations, stored_draw_count(fit))
    sims <- t(unname(predict_rows(fit, observed, some_draws(fit, iterations), "draw")))
    table <- as.data.frame(cbind(sims, unname(observed$y)) / observed$trials)
    info <- insight::model_info(fit)
    discrete <- design_family(design)$discrete && all(observed$trials == 1)
    structure(
      stats::setNames(table, c(paste0("sim_", seq_len(iterations)), "y")),
      check_range = check_range,
      response_name = names(design$frame)[1], bandwidth = bandwidth, model_info = info,
      type = type %||% if (discrete) "discrete_interval" else "density",
      class = c("performance_pp_check", "see_performance_pp_check", "data.frame")
    )
  }
  do.call(predictive_check_table, c(unname(list(...)[1]), list(...)[-1]))
}

#' @exportS3Method performance::check_overdispersion
check_overdispersion.lqmc_regression <- function(x, ..., resp = NULL) {
  fit <- check_regression(x, "x")
  structure(pearson_dispersion(fit, one_response_number(fit, resp)), class = "check_overdisp")
}

# nolint end

# The method for performance::check_zeroinflation(). It compares the number of zeros with its
# posterior predictive distribution, and gives a two-sided p-value.
check_zero_count <- function(x, tolerance = 0.1, ..., resp = NULL) {
  fit <- check_regression(x, "x")
  r <- one_response_number(fit, resp)
  single_number_response(fit_response(fit, r), "check_zeroinflation")
  refuse_categorical_response(fit, r, "Zero inflation")
  rows <- drop_uninformative(prediction_rows(fit, r, NULL))
  rows <- subset_rows(rows, repeated_by_frequency(rows))
  draws <- some_draws(fit, min(1000, stored_draw_count(fit)))
  blocks <- with_seed(fit$seed, lapply(row_blocks(nrow(rows$x), nrow(draws)), function(chosen) {
    rowSums(predict_rows(fit, subset_rows(rows, chosen), draws, "draw") == 0)
  }))
  zeros <- Reduce(`+`, blocks)
  observed <- sum(rows$y == 0)
  tails <- c(mean(zeros <= observed), mean(zeros >= observed))
  structure(class = "check_zi", list(
    predicted.zeros = round(mean(zeros)), observed.zeros = observed, ratio = mean(zeros) / observed,
    tolerance = tolerance, p.value = min(1, 2 * tails)
  ))
}

loo_measures <- function(fit, resp) {
  found <- loo::loo(fit, resp = resp)
  structure(
    as.list(
      stats::setNames(
        c(t(found$estimates[c("elpd_loo", "looic"), ])), c("ELPD", "ELPD_SE", "LOOIC", "LOOIC_SE")
      )
    ),
    loo = found[c("pointwise", "diagnostics")]
  )
}

# Returns the observed response, or stops if `caller` cannot compare it with replicates because it
# is censored or has several counts.
single_number_response <- function(design, caller) {
  observed <- observed_response(design)
  if (!is.null(observed[["counts"]]) || !all(is_uncensored(observed))) {
    abort("argument", "{.fn {caller}} needs one uncensored number for each observation.",
          "Use {.code plot(fit, \"residuals\")} and {.code plot(fit, \"predictive\")}.")
  }
  observed
}

# Returns Pearson's statistic at the posterior mean, over the residual degrees of freedom. Those are
# the number of observations less their leverages, so they allow for random effects. The p-value is
# a two-sided posterior predictive one, because a chi-squared distribution is poor for low counts.
pearson_dispersion <- function(fit, r) {
  single_number_response(fit_response(fit, r), "check_overdispersion")
  refuse_categorical_response(fit, r, "Overdispersion")
  refuse_truncated(fit_response(fit, r), "Pearson's statistic")
  rows <- drop_uninformative(prediction_rows(fit, r, NULL))
  draws <- some_draws(fit, min(1000, stored_draw_count(fit)))
  blocks <- with_seed(fit$seed, lapply(row_blocks(nrow(rows$x), nrow(draws)), function(chosen) {
    block <- subset_rows(rows, chosen)
    of_kind <- function(kind) predict_rows(fit, block, draws, kind)
    means <- of_kind("mean")
    variances <- of_kind("variance")
    trials <- rep(block$trials, each = nrow(draws))
    squares <- function(y) (y / trials - means)^2 / variances
    replicated <- squares(of_kind("draw"))
    expected <- colMeans(variances)
    # A row of weight w stands for w replicates, whose sum varies less than w times one of them.
    excess <- (replicated - 1) %*% sqrt(block$frequency) -
      (squares(rep(block$y, each = nrow(draws))) - 1) %*% block$frequency
    leverages <- colMeans(centre_columns(means)^2) / expected
    pearson <- (block$y / block$trials - colMeans(means))^2 / expected
    c(sum(block$frequency * pearson), sum(block$frequency * (1 - leverages)), excess)
  }))
  totals <- Reduce(`+`, blocks)
  above <- mean(totals[-(1:2)] > 0)
  list(
    chisq_statistic = totals[1], dispersion_ratio = totals[1] / totals[2], residual_df = totals[2],
    p_value = 2 * min(above, 1 - above)
  )
}
