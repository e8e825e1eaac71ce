# Methods that users of brms expect, for the generics of brms and of the packages that it uses.

# nolint start: object_name_linter, object_length_linter.

#' @rawNamespace S3method(bayesplot::rhat, lqmc_fit)
#' @rawNamespace S3method(posterior::rhat, lqmc_fit)
rhat.lqmc_fit <- function(..., pars = NULL) {
  fit <- fit_from_x_or_object(...)
  name_by_variable(fit, fit$estimates$rhat, pars)
}

#' @exportS3Method bayesplot::neff_ratio
neff_ratio.lqmc_fit <- function(object, pars = NULL, ...) {
  check_method_dots(...)
  fit <- check_fit(object, "object")
  sizes <- apply(fit$draws, 3, function(draws) {
    min(posterior::ess_bulk(draws), posterior::ess_tail(draws))
  })
  name_by_variable(fit, sizes / stored_draw_count(fit), pars)
}

#' @exportS3Method bridgesampling::bayes_factor
bayes_factor.lqmc_regression <- function(x1, x2, log = FALSE, ..., seed = NULL) {
  check_method_dots(...)
  check_supplied("x2")
  written <- lapply(as.list(match.call())[c("x1", "x2")], deparse1)
  fits <- list(check_regression(x1, "x1"), check_regression(x2, "x2"))
  refuse_different_responses(fits)
  evidence <- lapply(fits, bridgesampling::bridge_sampler, seed = seed)
  factor <- bridgesampling::bf(evidence[[1]], evidence[[2]], log = check_flag(log, "log"))
  structure(factor, model_names = unlist(written, use.names = FALSE))
}

#' @exportS3Method brms::conditional_effects
conditional_effects.lqmc_regression <- function(x, effects = NULL, conditions = NULL, ...,
                                                prob = 0.95, robust = TRUE, dpar = NULL,
                                                resp = NULL, categorical = NULL, re_formula = NA,
                                                marginal = FALSE) {
  check_method_dots(...)
  fit <- check_regression(x, "x")
  if (!identical(re_formula, NA)) {
    abort("argument", "{.arg re_formula} must be {.code NA} here.",
          "{.code marginal = TRUE} averages over groups, and {.fn predict} predicts for a given
           group.")
  }
  if (is.data.frame(conditions)) conditions$cond__ <- NULL
  asked <- list(dpar = dpar, conditions = conditions, level = prob, marginal = marginal)
  tables <- lapply(response_numbers(fit, resp), function(r) {
    setting <- effect_plot_inputs(fit, r, asked)
    pairs <- effects_to_plot(setting, effects)
    names(pairs) <- vapply(pairs, paste, "", collapse = ":")
    lapply(pairs, conditional_effects_table, setting, check_flag(robust, "robust"))
  })
  structure(do.call(c, tables), class = "brms_conditional_effects")
}

# nolint end

# Returns the fit that was passed to rhat(). The argument is named `object` in bayesplot's generic,
# and `x` in the generic of the posterior package.
fit_from_x_or_object <- function(x, ..., object) {
  check_method_dots(...)
  check_fit(if (missing(x)) object else x, "x")
}

name_by_variable <- function(fit, figures, wanted) {
  variables <- fit$model$variables
  stats::setNames(figures, variables)[match_variables(wanted %||% variables, variables, "pars")]
}

# Returns the data frame for one predictor or pair of predictors, in the format of an element of
# brms::conditional_effects().
conditional_effects_table <- function(pair, setting, robust) {
  categories <- if (is.null(setting$dpar)) setting$family$categories
  if (!is.null(categories) && length(pair) > 1) {
    abort("argument", "The colours show the response's categories, so each of {.arg effects} must be
                       one predictor.",
          "Put the other in {.arg conditions}.")
  }
  table <- do.call(rbind, lapply(seq_len(nrow(setting$conditions)), function(k) {
    grid <- effect_grid(setting$data, pair, setting$discrete, held_covariates(setting, k))
    draws <- prediction_draws(
      setting$fit, setting$r, grid$rows, setting$re_form, some_draws(setting$fit), "mean",
      setting$dpar
    )
    rows <- grid$rows[rep_len(
      seq_len(nrow(grid$rows)), length(draws) / nrow(draws)
    ), , drop = FALSE]
    rows$cond__ <- condition_label(setting$conditions, k)
    if (!is.null(categories)) rows$cats__ <- in_order(rep(categories, each = nrow(grid$rows)))
    cbind(rows, conditional_summaries(matrix(draws, nrow(draws)), setting$tails, robust))
  }))
  effects <- c(pair, if (!is.null(categories)) "cats__")
  table$cond__ <- in_order(table$cond__)
  along <- function(values) if (setting$discrete[[pair[1]]]) factor(values) else values
  table$effect1__ <- along(table[[pair[1]]])
  if (length(effects) == 2) table$effect2__ <- factor(table[[effects[2]]])
  response <- setting$response
  points <- data.frame(
    effect1__ = along(setting$data[[pair[1]]]), resp__ = response$y / response$trials
  )
  if (length(pair) == 2) {
    second <- setting$data[[pair[2]]]
    points$effect2__ <- if (setting$discrete[[pair[2]]]) factor(second) else second
  }
  structure(
    `row.names<-`(table, NULL), effects = effects, points = points[is.null(setting$dpar), ],
    response = setting$dpar %||% response_title(setting$design),
    categorical = !is.null(categories), catscale = "Probability"
  )
}

conditional_summaries <- function(draws, tails, robust) {
  quantiles <- column_quantiles(draws, c(0.5, tails))
  data.frame(
    estimate__ = if (robust) quantiles[1, ] else colMeans(draws),
    se__ = apply(draws, 2, if (robust) stats::mad else stats::sd),
    lower__ = quantiles[2, ], upper__ = quantiles[3, ]
  )
}
