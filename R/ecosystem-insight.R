# Methods for the insight package, and for the packages that inspect a model through it.

# nolint start: object_name_linter, object_length_linter.

#' @exportS3Method insight::model_info
model_info.lqmc_regression <- function(x, response = NULL, ...) {
  fit <- check_regression(x, "x")
  # sjPlot's tidier expects one response's information, and uses it only to choose the components.
  if (!is.null(calling_frame("sjPlot", "tidy_model"))) response <- 1
  infos <- lapply(response_numbers(fit, response), insight_model_info, fit = fit)
  if (length(infos) == 1) infos[[1]] else infos
}

# This method is needed because insight's default handles only the model classes that it knows.
#' @exportS3Method insight::find_transformation
find_transformation.lqmc_regression <- function(x, include_all = FALSE, ...) {
  terms <- insight::find_terms(x, verbose = FALSE)
  if (isTRUE(include_all)) {
    return(lapply(terms, function(texts) {
      stats::setNames(
        unlist(lapply(texts, insight::find_transformation)), insight::clean_names(texts)
      )
    }))
  }
  unlist(by_response(chosen_responses(x, NULL, "x"), function(design) {
    written <- if (is_censored(design) || !is.null(design$form)) quote(y) else design$formula[[2]]
    insight::find_transformation(deparse1(written))
  }))
}

# Returns the model matrix, with its `assign` attribute renumbered to index the terms that
# insight::find_formula() lists. Those include smooths and strata, which have no columns here.
#' @exportS3Method insight::get_modelmatrix
get_modelmatrix.lqmc_regression <- function(x, ...) {
  columns <- NextMethod()
  if (!is.null(attr(columns, "assign"))) {
    written <- labels(stats::terms(insight::find_formula(x)$conditional))
    fixed <- labels(one_response_design(x, NULL, "x")$predictors$mu$fixed)
    attr(columns, "assign") <- c(0L, match(fixed, written))[1 + attr(columns, "assign")]
  }
  columns
}

#' @exportS3Method insight::find_formula
find_formula.lqmc_regression <- function(x, ...) {
  fit <- check_regression(x, "x")
  found <- lapply(response_numbers(fit), insight_formulas, fit = fit)
  several <- length(found) > 1
  if (!several) found <- found[[1]]
  structure(found, is_mv = if (several) "1", class = c("insight_formula", "list"))
}

#' @exportS3Method insight::get_data
get_data.lqmc_regression <- function(x, ...) {
  design <- check_regression(x, "x")$model$design
  data <- design_data(model_data(design))
  # If the formula uses a numeric variable as a factor, insight expects the variable to have the
  # attribute `factor = TRUE`. Without it, a prediction grid would hold the variable at its mean.
  marked <- unlist(lapply(design$responses, variables_used_as_factors), use.names = FALSE)
  marked <- intersect(marked, names(Filter(is.numeric, data)))
  data[marked] <- lapply(data[marked], structure, factor = TRUE)
  structure(data, factors = if (length(marked) > 0) marked)
}

#' @exportS3Method insight::get_predicted
get_predicted.lqmc_regression <- function(x, data = NULL, predict = "expectation", ci = NULL,
                                          include_random = "default", ..., dpar = NULL,
                                          include_smooth = TRUE, resp = NULL) {
  fit <- check_regression(x, "x")
  r <- one_response_number(fit, resp)
  if (!is.null(fit_family(fit, r)$categories)) {
    abort("argument", "A single prediction for each observation is not defined for a categorical
                       response.",
          "{.fn predict} and {.fn ggeffects::ggemmeans} give each category's probability.")
  }
  table <- legacy_grid_predictions(fit, data, ..., dpar = dpar, resp = r)
  if (!is.null(table)) {
    return(insight_predictions(table$predicted, table$conf.low, table$conf.high))
  }
  refuse_foreign_args(list(..., exclude = !include_smooth), harmless = c("re_formula", "re.form"))
  re_form <- given_re_form(list(...), insight_re_form(fit_response(fit, r), data, include_random))
  found <- insight_intervals(fit, r, data, re_form, predict, dpar, ci %||% 0.95)
  if (is.null(ci)) {
    insight_predictions(found[, 1])
  } else {
    insight_predictions(found[, 1], found[, 2], found[, 3])
  }
}

#' @exportS3Method insight::link_inverse
link_inverse.lqmc_regression <- function(x, ..., dpar = NULL, resp = NULL) {
  refuse_foreign_args(list(...))
  by_response(chosen_responses(x, resp, "x"), function(design) {
    insight_link(design, dpar)$inverse
  })
}

#' @exportS3Method insight::link_function
link_function.lqmc_regression <- function(x, ..., dpar = NULL, resp = NULL) {
  refuse_foreign_args(list(...))
  by_response(chosen_responses(x, resp, "x"), function(design) {
    insight_link(design, dpar)$apply
  })
}

#' @exportS3Method insight::find_algorithm
find_algorithm.lqmc_regression <- function(x, ...) {
  list(algorithm = "sampling", chains = x$chains, iterations = x$steps, warmup = x$warmup)
}

# A posterior has no test statistic, and its intervals need no degrees of freedom.

#' @exportS3Method insight::find_statistic
find_statistic.lqmc_regression <- function(x, ...) NULL

#' @exportS3Method insight::get_df
get_df.lqmc_regression <- function(x, type = "residual", ...) {
  switch(tolower(type), residual = stats::df.residual(x), model = length(coef(x)), Inf)
}

# performance::compare_performance() is not generic, and drops any model whose class is not on
# insight's list. It gets its models from this generic, so here they gain a last class that is on
# the list and has no methods in those packages.
#' @exportS3Method insight::ellipsis_info
ellipsis_info.lqmc_regression <- function(objects, ..., only_models = TRUE, verbose = TRUE) {
  if (!is.null(calling_frame("performance", "compare_performance"))) {
    refuse_different_responses(lapply(Filter(has_formula, list(objects, ...)), check_regression))
  }
  models <- lapply(list(objects, ...), function(x) {
    if (has_formula(x)) structure(x, class = c(class(x), "bamlss.frame")) else x
  })
  call_default_method(
    "insight", "ellipsis_info", models, substitute(list(objects, ...)), only_models = only_models,
    verbose = verbose
  )
}

# nolint end

# Returns the names of the variables that the formula turns into factors, with a level for each
# value, as in factor(x), mo(x) and strata(x).
variables_used_as_factors <- function(design) {
  data <- design_data(design)
  unlist(lapply(names(Filter(is.factor, design$frame[design$columns])), function(column) {
    variables <- intersect(source_variables(design, column), names(data))
    if (nrow(unique(data[variables])) == length(unique(design$frame[[column]]))) variables
  }))
}

is_time_family <- function(family) family$stratifies || family$of_log

has_groups <- function(fit, r) length(response_group_terms(fit, r)) > 0

# Returns insight's model_info() for response r. It starts from the result for lm(), so that it has
# every field that the installed version of insight expects.
insight_model_info <- function(fit, r) {
  design <- fit_response(fit, r)
  family <- design_family(design)
  successes <- has_trials(family)
  info <- insight::model_info(stats::lm(y ~ 1, data.frame(y = 1:2)))
  info[vapply(info, is.logical, NA)] <- FALSE
  utils::modifyList(info, list(
    family = family$name, link_function = family$link, n_obs = stats::nobs(fit, resp = r),
    model_terms = NULL, is_bayesian = !inherits(fit, "lqmc_as_point_estimate"),
    is_mixed = has_groups(fit, r),
    is_multivariate = insight::is_multivariate(fit),
    is_logit = family$link == "logit", is_probit = family$link == "probit",
    is_binomial = successes, is_bernoulli = successes && is.null(design[["form"]]),
    is_trial = successes && !is.null(design[["form"]]),
    is_count = family$discrete && !successes && is.null(family$categories),
    is_linear = mean_equals_eta(family), is_tweedie = family$name == "tweedie",
    is_orderedbeta = family$name == "ordbeta",
    is_exponential = family$name %in% c("Gamma", "weibull", "exponential"),
    is_ordinal = length(threshold_names(family)) > 0, is_cumulative = family$name == "cumulative",
    is_categorical = !is.null(family$predictors), is_multinomial = !is.null(family$predictors),
    is_zero_inflated = family$zeros != "plain", is_zeroinf = family$zeros != "plain",
    is_hurdle = family$zeros == "hurdle", is_truncated = is_truncated(design),
    is_censored = is_censored(design), is_survival = is_censored(design) && is_time_family(family),
    is_poisson = endsWith(family$name, "poisson"),
    is_negbin = family$density %in% c("neg_binomial", "nbinom1"),
    is_beta = endsWith(family$name, "beta"), is_betabinomial = family$name == "beta_binomial",
    is_dispersion = !all(auxiliary_parameter_names(design) %in% c("zi", "hu"))
  ))
}

insight_formulas <- function(fit, r) {
  design <- replace(fit_response(fit, r), "response_name", list(NULL))
  whole <- stats::formula(fit, resp = r)
  whole[[3]] <- rhs_with_all_mean_terms(design)
  auxiliary <- stored_formulas(list(design), "auxiliary", environment(whole))
  others <- Map(function(formula, name) {
    split_fixed_and_random(formula, paste0(name, c("", "_random")))
  }, unname(auxiliary), model_components(names(auxiliary), design_family(design)))
  do.call(c, c(list(split_fixed_and_random(whole, c("conditional", "random"))), unname(others)))
}

# Splits a formula into its fixed effects and its random-effect terms, as insight lists them.
split_fixed_and_random <- function(whole, names) {
  separated <- split_terms(whole[[length(whole)]])
  random <- lapply(separated$bars, function(bar) {
    if (is_call_to(bar, c("car", "unstr"))) {
      bar <- call("|", 1, join_calls(":", read_structured_term(bar)$parts))
    }
    bar <- without_correlation_labels(if (is_bar(bar)) bar else without_parentheses(bar[[2]]))
    # insight cannot find the grouping factor after a double bar.
    bar[[1]] <- quote(`|`)
    # An ar1() term without a grouping factor is listed as a random intercept for each time.
    if (identical(bar[[3]], 1)) bar <- call("|", 1, without_zero_intercept(bar[[2]]))
    stats::as.formula(call("~", bar), environment(whole))
  })
  whole[[length(whole)]] <- separated$fixed %||% 1
  found <- c(list(whole), if (length(random) == 1) random else if (length(random) > 1) list(random))
  stats::setNames(found, names[seq_along(found)])
}

insight_link <- function(design, dpar) {
  family <- design_family(design)
  dpar <- check_parameter_name(dpar, design)
  if (is.null(dpar)) links[[response_link(family)]] else link_of(parameter_link_spec(family, dpar))
}

# Translates insight's `include_random` into a `re_form`. By default, random effects are omitted if
# their grouping factor is absent from `data` or is all NA.
insight_re_form <- function(design, data, include_random) {
  if (isFALSE(include_random)) {
    return(NA)
  }
  if (inherits(include_random, "formula") || identical(include_random, NA)) {
    return(include_random)
  }
  if (!is.null(data)) re_form_for_groups(design, names(Filter(function(x) !all(is.na(x)), data)))
}

# Returns predictions with intervals. Besides insight's usual values, `predict` may name a
# distributional parameter or, as for glmmTMB, a component of a zero-inflated distribution.
insight_intervals <- function(fit, r, data, re_form, predict, dpar, level) {
  design <- fit_response(fit, r)
  quantities <- c(
    expectation = "response", response = "response", link = "link", prediction = "prediction",
    foreign_prediction_types(design), stats::setNames(nm = dpar_names(design))
  )
  quantity <- quantities[[check_choice(predict, "predict", names(quantities))]]
  if (quantity %in% c("response", "link", "prediction")) {
    interval <- if (quantity == "prediction") "prediction" else "credible"
    type <- if (quantity == "link") "link" else "response"
    return(stats::predict(fit, data, type, interval, level, re_form, dpar = dpar, resp = r))
  }
  refuse_foreign_args(list(dpar = dpar))
  quantity_intervals(fit, r, data, re_form, quantity, level)
}

insight_predictions <- function(means, low = NULL, high = NULL) {
  ends <- if (!is.null(low)) data.frame(CI_low = low, CI_high = high)
  structure(unname(means), class = c("get_predicted", "numeric"), ci_data = ends)
}
