# nolint start: object_name_linter.

#' @rdname ecosystem
#' @exportS3Method generics::tidy
tidy.lqmc_fit <- function(x, effects = c("fixed", "ran_pars"), conf.int = FALSE, conf.level = 0.95,
                          ..., exponentiate = FALSE, component = NULL) {
  check_method_dots(...)
  x <- check_fit(x, "x")
  kinds <- c("fixed", "ran_pars", "ran_vals")
  check_choices(effects, "effects", kinds)
  # broom.helpers, which gtsummary uses, matches each term to a column of the model matrix.
  by_column <- !is.null(calling_frame("broom.helpers", "tidy_and_attach"))
  if (by_column && missing(effects)) effects <- "fixed"
  labels <- if (has_formula(x)) {
    tidy_labels(x, by_column)
  } else {
    random <- seq_along(x$model$variables) > x$model$before_effects
    data.frame(effect = ifelse(random, "ran_vals", "fixed"), term = x$model$variables)
  }
  parts <- labels[["component"]] %||% rep("cond", nrow(labels))
  if (!is.null(component)) check_choices(component, "component", union(c("cond", "zi"), parts))
  chosen <- which(labels$effect %in% effects & parts %in% (component %||% parts))
  figures <- lapply(x$estimates[c("mean", "sd", "error")], `[`, chosen)
  figures <- mask_undefined_moments(figures, undefined_variable_moments(x, chosen))
  table <- data.frame(
    Filter(function(column) !all(is.na(column)) || length(column) == 0, labels[chosen, ]),
    estimate = figures$mean, std.error = figures$sd, error = figures$error
  )
  if (check_flag(conf.int, "conf.int") && length(chosen) > 0) {
    table[c("conf.low", "conf.high")] <- unname(confint(x, chosen, conf.level))
  }
  if (check_flag(exponentiate, "exponentiate")) {
    table <- exponentiate_rows(
      table, table$effect == "fixed", c("estimate", "conf.low", "conf.high"),
      c("std.error", "error")
    )
  }
  row.names(table) <- NULL
  table
}

#' @rdname ecosystem
#' @exportS3Method generics::glance
glance.lqmc_fit <- function(x, ...) {
  check_method_dots(...)
  x <- check_fit(x, "x")
  data.frame(
    nobs = if (!has_formula(x)) NA_integer_ else nobs(x), chains = x$chains, steps = x$steps,
    kernel = x$kernel$name, step_size = x$sampler$kernel$step,
    max_error = max(in_sds(x$estimates$error, x)[!is_discrete(x)]),
    max_rhat = max(x$estimates$rhat[!is_discrete(x)]),
    min_ess = smallest_effective_size(x), verdict = fit_verdict(x)
  )
}

#' @rdname ecosystem
#' @exportS3Method generics::augment
augment.lqmc_regression <- function(x, data = NULL, newdata = NULL,
                                    type.predict = c("link", "response"), ...) {
  check_method_dots(...)
  x <- check_regression(x, "x")
  fitted <- predict(x, newdata, check_choice(type.predict, "type.predict", c("link", "response")))
  # For a categorical response the fitted values and residuals are matrices, and become matrix
  # columns.
  rows_of <- function(values, rows) {
    if (is.matrix(values)) `rownames<-`(values[rows, , drop = FALSE], NULL) else unname(
      values[rows]
    )
  }
  if (!is.null(newdata)) {
    newdata <- as.data.frame(newdata)
    newdata$.fitted <- rows_of(fitted, seq_len(NROW(fitted)))
    return(newdata)
  }
  frame <- model_data(x$model$design)$frame
  data <- data %||% frame
  if (!is.data.frame(data) || !all(row.names(frame) %in% row.names(data))) {
    abort_argument("data", data, "the data frame that was fitted, with its row names")
  }
  rows <- match(row.names(data), rownames(as.matrix(fitted)))
  data$.fitted <- rows_of(fitted, rows)
  data$.resid <- rows_of(residuals(x), rows)
  data
}

#' @exportS3Method broom.helpers::model_get_coefficients_type
model_get_coefficients_type.lqmc_regression <- function(model) { # nolint: object_length_linter.
  families <- lapply(check_regression(model)$model$design$responses, design_family)
  family <- families[[1]]
  if (length(families) > 1 || length(family$varying) > 0) {
    "generic"
  } else if (family$stratifies) {
    "prop_hazard"
  } else if (family$discrete) {
    switch(family$link, logit = "logistic", log = "poisson", "generic")
  } else {
    "generic"
  }
}

# broom.helpers finds the variable of each coefficient in one model matrix, so these two methods
# cover the fixed effects of every formula.

#' @exportS3Method broom.helpers::model_get_terms
model_get_terms.lqmc_regression <- function(model) {
  responses <- check_regression(model)$model$design$responses
  labels <- lapply(responses, function(design) {
    lapply(design$predictors, function(x) labels(x$fixed))
  })
  stats::terms(stats::reformulate(c("1", unique(unlist(labels)))), keep.order = TRUE)
}

#' @exportS3Method broom.helpers::model_get_model_matrix
model_get_model_matrix.lqmc_regression <- function(model, ...) { # nolint: object_length_linter.
  responses <- check_regression(model)$model$design$responses
  every <- labels(model_get_terms.lqmc_regression(model))
  rows <- Reduce(intersect, lapply(responses, function(design) row.names(design$frame)))
  matrices <- do.call(c, unname(lapply(responses, function(design) {
    lapply(design$predictors, function(predictor) {
      x <- design_matrix(predictor$fixed, design$frame)
      structure(x[match(
        rows, row.names(design$frame)
      ), , drop = FALSE], contrasts = attr(x, "contrasts"),
                assign = c(0L, match(labels(predictor$fixed), every))[1 + attr(x, "assign")])
    })
  })))
  joined <- do.call(cbind, matrices)
  kept <- !duplicated(colnames(joined))
  contrasts <- do.call(c, unname(lapply(matrices, attr, "contrasts")))
  structure(
    joined[, kept, drop = FALSE], assign = unname(unlist(lapply(matrices, attr, "assign")))[kept],
    contrasts = contrasts[!duplicated(names(contrasts))]
  )
}

# nolint end

# Returns broom.mixed's columns that identify each variable of a regression. `effect` is NA for an
# internal variable. With `by_column`, a coefficient's `term` is its column of the model matrix.
tidy_labels <- function(fit, by_column) {
  roles <- variable_roles(fit)
  fixed <- roles$kind %in% fixed_kinds
  effect <- ifelse(fixed, "fixed", ifelse(roles$kind == "effect", "ran_vals", "ran_pars"))
  short <- c(conditional = "cond", zero_inflated = "zi", dispersion = "disp")
  component <- unname(
    ifelse(roles$component %in% names(short), short[roles$component], roles$component)
  )
  component[roles$kind == "parameter" & component != "zi"] <- "cond"
  response <- names(fit$model$design$responses)[roles$response] %||% NA
  plain <- by_column & roles$kind == "coefficient" & (roles$dpar == "mu" | component != "cond")
  labels <- data.frame(
    effect = replace(effect, roles$kind == "internal", NA), response = response,
    y.level = if (by_column) ifelse(
      is.na(roles$category), response, roles$category
    ) else roles$category,
    component = component,
    group = replace(roles$group, roles$kind == "parameter" & roles$dpar == "sigma", "Residual"),
    level = roles$level, term = ifelse(plain, roles$label, roles$variable),
    column = replace(roles$label, roles$kind != "effect", NA)
  )
  if (all(component == "cond")) labels$component <- NULL
  labels
}

# Exponentiates the `estimates` in some `rows` of a table, and scales their standard errors,
# `spreads`, by the delta method. A column that the table lacks is skipped.
exponentiate_rows <- function(table, rows, estimates, spreads) {
  estimates <- intersect(estimates, names(table))
  for (name in estimates) table[[name]][rows] <- exp(table[[name]][rows])
  for (name in intersect(spreads, names(table))) {
    table[[name]][rows] <- table[[name]][rows] * table[[estimates[1]]][rows]
  }
  table
}
