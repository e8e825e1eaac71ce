# Methods that give the insight package a fit's parameters, their covariances and their priors.

# nolint start: object_name_linter, object_length_linter.

#' @exportS3Method insight::find_parameters
find_parameters.lqmc_regression <- function(x, effects = "all", component = "all", flatten = FALSE,
                                            ...) {
  fit <- check_regression(x, "x")
  roles <- select_roles(fit, response_numbers(fit), effects, component)
  found <- split(roles$variable, in_order(roles$part))
  if (check_flag(flatten, "flatten")) as.character(unlist(found)) else found
}

#' @exportS3Method insight::get_parameters
get_parameters.lqmc_regression <- function(x, effects = "fixed", component = "location",
                                           parameters = NULL, ..., resp = NULL) {
  refuse_foreign_args(list(...))
  fit <- check_regression(x, "x")
  selected_variable_draws(fit, one_or_all_responses(fit, resp), effects, component, parameters)
}

#' @exportS3Method insight::get_varcov
get_varcov.lqmc_regression <- function(x, component = "conditional", ..., resp = NULL) {
  refuse_foreign_args(list(...))
  fit <- check_regression(x, "x")
  roles <- select_roles(fit, one_or_all_responses(fit, resp), "fixed", component)
  names <- roles$variable[roles$kind %in% fixed_kinds]
  # performance::check_collinearity() indexes the matrix by position. For that caller it must match
  # the columns of the model matrix, with an ordinal model's first threshold as the intercept.
  if (!is.null(calling_frame("performance", "check_collinearity"))) {
    family <- design_family(one_response_design(fit, NULL, "x"))
    names <- prefix_with_labels(colnames(stats::model.matrix(fit)), family$predictors[1])
    if (length(threshold_names(family)) > 0) names[1] <- threshold_names(family)[1]
  }
  posterior_covariance(fit, match(names, fit$model$variables))
}

#' @exportS3Method insight::get_priors
get_priors.lqmc_regression <- function(x, ...) {
  fit <- check_regression(x, "x")
  table <- marginal_priors(fit$model)
  kinds <- table_kinds(table)
  kept <- function(row, wanted) ifelse(kinds %in% wanted, table[row, ], NA)
  located <- c("normal", "student_t", "lognormal")
  priors <- data.frame(
    Parameter = fit$model$variables[seq_along(kinds)], Distribution = kinds,
    df = kept("df", "student_t"), Location = kept("location", located),
    Scale = kept("scale", c(located, "exponential"))
  )
  `row.names<-`(priors[variable_roles(fit)$kind[seq_along(kinds)] != "internal", ], NULL)
}

# nolint end

# Returns the rows of variable_roles() that insight's `effects` and `component` select, for the
# responses in `numbers`. The new column `part` has the name that find_parameters() lists each
# under.
select_roles <- function(fit, numbers, effects, component) {
  roles <- variable_roles(fit)
  every <- length(numbers) == length(fit$model$design$responses)
  roles <- roles[roles$kind != "internal" & (every | roles$response %in% numbers), ]
  random <- !roles$kind %in% c(fixed_kinds, "parameter")
  constant <- roles$kind == "parameter" & !roles$component %in% c("sigma", "zero_inflated")
  roles$part <- ifelse(random, "random", ifelse(constant, "auxiliary", roles$component))
  effects <- check_choice(effects, "effects", c("all", "fixed", "random", "full"))
  if (identical(component, "zi")) component <- "zero_inflated"
  component <- check_choice(component, "component", unique(c(
    "all", "location", "conditional", "zero_inflated", "dispersion", "sigma", "auxiliary",
    "distributional", roles$component
  )))
  roles[switch(effects, fixed = !random, random = random, TRUE) & switch(component,
    all = TRUE, location = roles$component == "conditional",
    auxiliary = , distributional = roles$component != "conditional",
    roles$component == component
  ), ]
}

# Returns a data frame of draws of the selected variables, for the responses in `numbers`. `effects`
# and `component` select variables as they do in insight, and are ignored for a fit without a
# formula. If `patterns` is given, a variable's name must also match one of these regular
# expressions.
selected_variable_draws <- function(fit, numbers, effects, component, patterns) {
  names <- fit$model$variables
  if (has_formula(fit)) names <- select_roles(fit, numbers, effects, component)$variable
  if (!is.null(patterns)) names <- grep(paste(patterns, collapse = "|"), names, value = TRUE)
  named_draws(fit, names)
}

named_draws <- function(fit, names) {
  draws <- some_draws(fit)[, match(names, fit$model$variables), drop = FALSE]
  stats::setNames(as.data.frame(draws), names)
}
