# Methods for the parameters package, from which modelsummary and sjPlot make their tables.

# nolint start: object_name_linter, object_length_linter.

#' @exportS3Method parameters::model_parameters
model_parameters.lqmc_regression <- function(model, ..., effects = "fixed", component = "all",
                                             group_level = FALSE, exponentiate = FALSE,
                                             ci_method = "eti", rope_range = "default", keep = NULL,
                                             drop = NULL, resp = NULL) {
  fit <- check_regression(model, "model")
  refuse_foreign_args(list(...))
  r <- one_or_all_responses(fit, resp)
  roles <- tabled_roles(fit, r, effects, component, check_flag(group_level, "group_level"))
  names <- parameter_table_names(fit, roles)
  roles <- roles[matches_any(names, keep, TRUE) & !matches_any(names, drop, FALSE), ]
  # sjPlot sorts the categories' columns, but not their titles.
  if (is_called_by_sjplot()) roles <- roles[order(factor(roles$category)), ]
  if (nrow(roles) == 0) abort("argument", "The fit has no such parameter to put in a table.")
  draws <- named_draws(fit, roles$variable)
  # A constant probability of an extra zero is shown as the intercept of its logit, as in glmmTMB.
  draws[roles$is_logit] <- lapply(draws[roles$is_logit], stats::qlogis)
  names(draws)[roles$is_logit] <- paste0(names(draws)[roles$is_logit], "_(Intercept)")
  # sjPlot asks for Wald intervals unless it knows that a model is Bayesian.
  if (is.null(ci_method) || identical(ci_method, "wald")) ci_method <- "eti"
  given <- list(...)
  given <- given[setdiff(names(given), c("diagnostic", "pretty_names", "vcov"))]
  if (is.null(given[["ci"]])) given$ci <- 0.95
  table <- with_full_run_estimates(do.call(rope_summary, c(
    list(
      parameters::model_parameters, fit, r, draws, rope_range, as_draws = TRUE,
      ci_method = ci_method
    ),
    given
  )), fit)
  roles <- roles[match(table$Parameter, names(draws)), ]
  table$SE <- ifelse(roles$is_logit, vapply(draws, stats::sd, 0)[table$Parameter],
                     fit$estimates$sd[match(roles$variable, fit$model$variables)])
  # sjPlot's plots need a column of p-values, which they leave blank.
  if (!is.null(calling_frame("sjPlot", "plot_model"))) table$p <- NA_real_
  if (check_flag(exponentiate, "exponentiate")) {
    estimates <- c("Median", "Mean", "MAP", grep("^CI_(low|high)", names(table), value = TRUE))
    table <- exponentiate_rows(table, roles$is_fixed, estimates, c("SD", "MAD", "SE"))
  }
  label_parameter_table(table, fit, roles, exponentiate)
}

#' @exportS3Method parameters::format_parameters
format_parameters.lqmc_regression <- function(model, brackets = c("[", "]"), ...) {
  fit <- check_regression(model, "model")
  roles <- tabled_roles(fit, response_numbers(fit), "fixed", "all", FALSE)
  labels <- ifelse(roles$is_logit, "(Intercept)", roles$label)
  pretty <- vapply(strsplit(labels, ":", fixed = TRUE), function(columns) {
    paste(
      pretty_column_names(columns, model_data(fit$model$design)$frame, brackets),
      collapse = " \u00d7 "
    )
  }, "")
  prefixed <- roles$component != "zero_inflated" & roles$dpar != "mu"
  stats::setNames(
    ifelse(prefixed, paste0(roles$dpar, ": ", pretty), pretty), parameter_table_names(fit, roles)
  )
}

# nolint end

# Returns the rows of variable_roles() that a table shows. The family's constant parameters go with
# the variances of the random effects, as in glmmTMB, unless `component` names them. The new columns
# flag the fixed effects, and those of them that are shown as a logit.
tabled_roles <- function(fit, r, effects, component, group_level) {
  effects <- check_choice(effects, "effects", c("fixed", "random", "all", "full", "grouplevel"))
  roles <- select_roles(fit, r, "all", component)
  # modelsummary exponentiates every row that is not an SD, a correlation or a dispersion parameter,
  # so any other hyperparameter of a term is left to summary().
  section <- fit$model$table$section[match(roles$variable, fit$model$variables)]
  other <- roles$kind == "hyperparameter"
  roles$label[other] <- roles$variable[other]
  roles$kind[other & section == "sd"] <- "sd"
  roles$kind[other & endsWith(section, "correlation")] <- "correlation"
  roles <- roles[roles$kind != "hyperparameter", ]
  roles$is_logit <- roles$kind == "parameter" & roles$component == "zero_inflated"
  roles$is_fixed <- roles$kind %in% fixed_kinds | roles$is_logit
  named <- roles$kind == "parameter" & !component %in% c("all", "location", "conditional")
  levels <- roles$kind == "effect"
  random <- if (group_level || effects == "grouplevel") levels else !roles$is_fixed & !levels
  roles[switch(effects,
    fixed = roles$is_fixed | named, all = roles$is_fixed | random, full = TRUE, random
  ), ]
}

is_called_by_sjplot <- function() {
  !is.null(calling_frame("sjPlot", "tidy_model") %||% calling_frame("sjPlot", "tab_model"))
}

matches_any <- function(names, patterns, otherwise) {
  if (is.null(patterns)) otherwise else grepl(paste(patterns, collapse = "|"), names)
}

# Returns the names of a table's rows. Those of variances are the parameters package's own for lme4,
# so that the two line up in one table. sjPlot sets categories and responses side by side, for which
# their coefficients must have the same names.
parameter_table_names <- function(fit, roles) {
  names <- ifelse(roles$is_logit, paste0(roles$variable, "_(Intercept)"), roles$variable)
  if (is_called_by_sjplot()) {
    plain <- roles$kind == "coefficient" & roles$dpar == "mu"
    names[plain] <- roles$label[plain]
  }
  label <- gsub("(Intercept)", "Intercept", roles$label, fixed = TRUE)
  names[roles$kind == "sd"] <- sprintf("SD (%s)", label[roles$kind == "sd"])
  names[roles$kind == "correlation"] <- sprintf("Cor (%s)", label[roles$kind == "correlation"])
  replace(names, names == "sigma" & roles$kind == "parameter", "SD (Observations)")
}

# Writes a column of a model matrix as "factor [level]" if it is one.
pretty_column_names <- function(columns, frame, brackets) {
  for (name in names(Filter(function(x) is_text(x) || is.logical(x), frame))) {
    levels <- as.character(unique(frame[[name]]))
    found <- match(gsub("`", "", columns), paste0(name, levels))
    shown <- sub("^(?:as\\.)?factor\\((.*)\\)$", "\\1", name)
    labels <- paste0(shown, " ", brackets[1], levels[found], brackets[2])
    columns <- ifelse(is.na(found), columns, labels)
  }
  columns
}

# Adds the columns and attributes by which the parameters package lays out a table.
label_parameter_table <- function(table, fit, roles, exponentiate) {
  blank_if_missing <- function(x) replace(x, is.na(x), "")
  table$Parameter <- parameter_table_names(fit, roles)
  responses <- names(fit$model$design$responses)[roles$response]
  residual <- table$Parameter == "SD (Observations)"
  constant <- roles$kind == "parameter" & !roles$is_logit & !residual
  # modelsummary would not exponentiate the coefficients of a component named "dispersion".
  roles$component <- ifelse(roles$component == "dispersion", roles$dpar, roles$component)
  columns <- list(
    Effects = ifelse(roles$is_fixed | constant, "fixed", "random"),
    Group = ifelse(residual, "Residual", roles$group),
    Component = ifelse(constant, "dispersion", ifelse(residual, "conditional", roles$component)),
    Response = trimws(paste(blank_if_missing(responses), blank_if_missing(roles$category)))
  )
  for (name in names(columns)) {
    values <- blank_if_missing(columns[[name]])
    if (!all(values %in% c("", "fixed", "conditional"))) table[[name]] <- values
  }
  pretty <- format_parameters.lqmc_regression(fit)
  others <- setdiff(table$Parameter, names(pretty))
  pretty <- c(pretty, stats::setNames(nm = others))
  structure(
    table, pretty_names = pretty, pretty_labels = pretty, exponentiate = exponentiate,
    ran_pars = !any(roles$kind == "effect"), model_class = class(fit)
  )
}
