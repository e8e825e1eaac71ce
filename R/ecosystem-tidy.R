# nolint start: object_name_linter.

#' @rdname ecosystem
#' @exportS3Method generics::tidy
tidy.lqmc_fit <- function(x, effects = c("fixed", "ran_pars"), conf.int = FALSE, conf.level = 0.95,
                          ..., exponentiate = FALSE) {
  check_dots_empty(...)
  x <- check_fit(x, "x")
  kinds <- c("fixed", "ran_pars", "ran_vals")
  if (!is.character(effects) || length(effects) == 0 || !all(effects %in% kinds)) {
    abort_argument("effects", effects, paste("among", toString(dQuote(kinds, FALSE))))
  }
  position <- seq_along(x$model$variables)
  coefficients <- length(coefficient_positions(x))
  ends <- pmin(c(coefficients, Inf), x$model$global %||% x$model$before_effects)
  kind <- kinds[1 + findInterval(position, ends, left.open = TRUE)]
  chosen <- which(kind %in% effects)
  figures <- lapply(x$estimates[c("mean", "sd", "error")], `[`, chosen)
  figures <- mask_undefined_moments(figures, undefined_variable_moments(x, chosen))
  table <- data.frame(
    effect = kind[chosen], term = x$model$variables[chosen], estimate = figures$mean,
    std.error = figures$sd, error = figures$error
  )
  if (check_flag(conf.int, "conf.int") && length(chosen) > 0) {
    table[c("conf.low", "conf.high")] <- unname(confint(x, chosen, conf.level))
  }
  if (check_flag(exponentiate, "exponentiate")) {
    fixed <- table$effect == "fixed"
    ends <- intersect(c("estimate", "conf.low", "conf.high"), names(table))
    table[fixed, ends] <- exp(table[fixed, ends])
    spreads <- c("std.error", "error")
    table[fixed, spreads] <- table[fixed, spreads] * table$estimate[fixed]
  }
  row.names(table) <- NULL
  table
}

#' @rdname ecosystem
#' @exportS3Method generics::glance
glance.lqmc_fit <- function(x, ...) {
  check_dots_empty(...)
  x <- check_fit(x, "x")
  data.frame(
    nobs = if (!has_formula(x)) NA_integer_ else nobs(x), chains = x$chains, steps = x$steps,
    kernel = x$kernel$name, step_size = x$sampler$kernel$step,
    max_error = max(in_sds(x$estimates$error, x)[!is_discrete(x)]),
    max_rhat = max(x$estimates$rhat[!is_discrete(x)]),
    verdict = fit_verdict(x)
  )
}

#' @rdname ecosystem
#' @exportS3Method generics::augment
augment.lqmc_regression <- function(x, data = NULL, newdata = NULL,
                                    type.predict = c("link", "response"), ...) {
  check_dots_empty(...)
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

# nolint end
