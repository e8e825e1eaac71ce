# insight, and the packages that read a model through it.

# nolint start: object_name_linter, object_length_linter.

#' @exportS3Method insight::model_info
model_info.lqmc_regression <- function(x, ...) {
  info <- NextMethod()
  fit <- check_regression(x, "x")
  family <- design_family(fit$design)
  successes <- has_successes(family)
  categories <- !is.null(family$categories)
  utils::modifyList(info, list(
    is_bayesian = TRUE, is_mixed = has_groups(fit), is_binomial = successes,
    is_bernoulli = successes && is.null(fit$design[["form"]]),
    is_count = family$discrete && !successes && !categories,
    is_linear = family$link == "identity" && family$inverts_link,
    is_ordinal = length(threshold_names(family)) > 0, is_categorical = !is.null(family$predictors),
    is_zero_inflated = family$zeros != "plain", is_hurdle = family$zeros == "hurdle",
    is_censored = is_censored(fit$design)
  ))
}

#' @exportS3Method insight::find_formula
find_formula.lqmc_regression <- function(x, ...) {
  whole <- expanded_formula(check_regression(x, "x"))
  parts <- split_terms(whole[[3]])
  random <- lapply(parts$bars, function(bar) {
    bar <- if (is_bar(bar)) bar else without_parentheses(bar[[2]])
    stats::as.formula(call("~", bar), environment(whole))
  })
  whole[[3]] <- parts$fixed %||% 1
  found <- list(conditional = whole)
  if (length(random) > 0) found$random <- if (length(random) == 1) random[[1]] else random
  structure(found, class = c("insight_formula", "list"))
}

#' @exportS3Method insight::get_data
get_data.lqmc_regression <- function(x, ...) design_data(check_regression(x, "x")$design)

#' @exportS3Method insight::find_parameters
find_parameters.lqmc_regression <- function(x, effects = "all", component = "all", flatten = FALSE,
                                            ...) {
  found <- variables_by_role(check_regression(x, "x"), effects, component)
  if (check_flag(flatten, "flatten")) as.character(unlist(found)) else found
}

#' @exportS3Method insight::get_parameters
get_parameters.lqmc_regression <- function(x, effects = "fixed", component = "location",
                                           parameters = NULL, ...) {
  fit <- check_regression(x, "x")
  names <- as.character(unlist(variables_by_role(fit, effects, component)))
  if (!is.null(parameters)) names <- grep(paste(parameters, collapse = "|"), names, value = TRUE)
  draws <- some_draws(fit)[, match(names, fit$model$variables), drop = FALSE]
  stats::setNames(as.data.frame(draws), names)
}

#' @exportS3Method insight::get_predicted
get_predicted.lqmc_regression <- function(x, data = NULL, predict = "expectation", ci = NULL,
                                          include_random = "default", ...) {
  fit <- check_regression(x, "x")
  refuse_categories(fit, "A single prediction for each row")
  predict <- check_choice(predict, "predict", c("expectation", "response", "link", "prediction"))
  groups <- variables_behind(fit$design, group_columns(fit$design$terms))
  absent <- !is.null(data) && !all(vapply(groups, function(name) any(!is.na(data[[name]])), NA))
  found <- stats::predict(
    fit, data, if (predict == "link") "link" else "response",
    if (predict == "prediction") "prediction" else "credible", ci %||% 0.95,
    re.form = if (isFALSE(include_random) || absent) NA
  )
  ends <- if (!is.null(ci)) data.frame(CI_low = found[, "lwr"], CI_high = found[, "upr"])
  structure(unname(found[, "fit"]), class = c("get_predicted", "numeric"), ci_data = ends)
}

#' @exportS3Method insight::link_inverse
link_inverse.lqmc_regression <- function(x, ...) links[[x$design$family$link]]$inverse

#' @exportS3Method insight::link_function
link_function.lqmc_regression <- function(x, ...) links[[x$design$family$link]]$apply

#' @exportS3Method insight::find_algorithm
find_algorithm.lqmc_regression <- function(x, ...) {
  list(algorithm = "sampling", chains = x$chains, iterations = x$steps, warmup = x$warmup)
}

# Versions of bayestestR differ in the name of the first argument.

#' @exportS3Method bayestestR::describe_posterior
describe_posterior.lqmc_regression <- function(...) {
  summarise <- function(fit, ..., effects = "fixed", component = "location", parameters = NULL,
                        rope_range = "default") {
    bayestestR::describe_posterior(
      insight::get_parameters(fit, effects, component, parameters), ...,
      rope_range = negligible_range(fit, rope_range)
    )
  }
  given <- list(...)
  do.call(summarise, c(unname(given[1]), given[-1]))
}

#' @exportS3Method parameters::model_parameters
model_parameters.lqmc_regression <- function(model, ..., effects = "fixed", component = "location",
                                             exponentiate = FALSE, rope_range = "default") {
  table <- parameters::model_parameters(
    insight::get_parameters(model, effects, component), as_draws = TRUE,
    rope_range = negligible_range(model, rope_range), ...
  )
  if (check_flag(exponentiate, "exponentiate")) {
    rows <- table$Parameter %in% coefficient_names(model)
    ends <- intersect(c("Median", "Mean", "MAP", "CI_low", "CI_high"), names(table))
    for (name in ends) table[[name]][rows] <- exp(table[[name]][rows])
    for (name in intersect(c("SD", "MAD"), names(table))) {
      table[[name]][rows] <- table[[name]][rows] * table[[ends[1]]][rows]
    }
  }
  table
}

#' @exportS3Method performance::r2_posterior
r2_posterior.lqmc_regression <- function(model, ...) {
  fit <- check_regression(model, "model")
  whole <- variance_parts(fit, NULL)
  c(
    list(R2_Bayes = explained_variance(fit, NULL, whole)),
    if (has_groups(fit)) list(R2_Bayes_marginal = explained_variance(fit, NA, whole))
  )
}

#' @exportS3Method performance::r2
r2.lqmc_regression <- function(model, ...) performance::r2_bayes(model, ...)

# nolint end

has_groups <- function(fit) length(group_terms(fit$design$terms)) > 0

variables_by_role <- function(fit, effects, component) {
  effects <- check_choice(effects, "effects", c("all", "fixed", "random", "full"))
  component <- check_choice(
    component, "component",
    c("all", "location", "conditional", "sigma", "auxiliary", "distributional")
  )
  variables <- fit$model$variables
  family <- design_family(fit$design)
  own <- other_parameter_names(family)
  widths <- fit$model$likelihood$widths
  own <- c(rep(family$varying, c(widths[-1], 0)[seq_along(family$varying)]), own)
  role <- rep("conditional", length(c(fit$design$coefficients, other_parameter_names(family))))
  role[length(role) - length(own) + seq_along(own)] <- ifelse(own == "sigma", "sigma", "auxiliary")
  role <- c(role, rep("random", length(variables) - length(role)))
  wanted <- intersect(
    switch(effects, fixed = setdiff(role, "random"), random = "random", role),
    switch(component,
      all = role, sigma = "sigma", location = , conditional = c("conditional", "random"),
      c("sigma", "auxiliary")
    )
  )
  split(variables, in_order(role))[wanted]
}

# bayestestR's convention: a tenth of the spread of the response, on the scale of the link.
negligible_range <- function(fit, range) {
  if (!identical(range, "default")) {
    return(range)
  }
  family <- design_family(fit$design)
  response <- family$transform(design_response(fit$design))
  spread <- switch(family$link, identity = stats::sd(response$y), logit = pi / sqrt(3), 1)
  c(-0.1, 0.1) * spread
}
