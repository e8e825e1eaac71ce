# Support for ggpredict() and predict_response() of the ggeffects package.

# The method for ggeffects::get_predictions(). If the user does not mention a grouping factor,
# ggeffects sets it to its first level in `data_grid`. The predictions then leave out that factor's
# random effects, as they do for glmmTMB fits, and do not use those of the first level.
grid_predictions <- function(model, data_grid = NULL, terms = NULL, ci_level = 0.95, type = "fixed",
                             vcov = NULL, condition = NULL, interval = "confidence",
                             bias_correction = FALSE, ..., dpar = NULL, resp = NULL) {
  fit <- check_regression(model, "model")
  r <- one_response_number(fit, resp)
  design <- fit_response(fit, r)
  given <- list(...)
  refuse_foreign_args(given, harmless = c("re_formula", "re.form"))
  if (!is.null(vcov) || isTRUE(bias_correction)) {
    abort("argument", "lqmc does not support {.arg vcov} or {.arg bias_correction}.",
          "The uncertainty comes from the posterior draws. For a new observation, use {.code
           interval = \"prediction\"}.")
  }
  held <- setdiff(names(attr(data_grid, "constant.values")), names(condition))
  re_form <- given_re_form(given, re_form_for_groups(design, setdiff(names(data_grid), held)))
  grid <- add_non_formula_variables(data_grid, design, condition)
  quantity <- check_parameter_name(dpar, design) %||% ggeffects_quantity(type, design)
  level <- if (is_number(ci_level)) ci_level else 0.95
  ends <- if (identical(interval, "prediction") && is.null(dpar) && !grepl("prob", type)) {
    stats::predict(fit, grid, "response", "prediction", level, re_form, resp = r)
  } else {
    quantity_intervals(fit, r, grid, re_form, quantity, level)
  }
  labels <- design_family(design)$categories
  ends <- matrix(if (is.null(labels)) ends else aperm(ends, c(1, 3, 2)), ncol = 3)
  if (!is_number(ci_level)) ends[, 2:3] <- NA
  table <- data_grid[rep(seq_len(nrow(grid)), max(1, length(labels))), , drop = FALSE]
  table[c("predicted", "conf.low", "conf.high")] <- as.data.frame(ends)
  table$response.level <- if (!is.null(labels)) rep(labels, each = nrow(grid))
  table
}

# Returns the argument `re_formula` or `re.form` if the user gave either, even as NULL.
given_re_form <- function(given, otherwise) {
  name <- intersect(c("re_formula", "re.form"), names(given))
  if (length(name) > 0) given[[name[1]]] else otherwise
}

# Translates a ggeffects `type` into the quantity to predict: "response", "count" (the mean of the
# count component) or the name of the zero probability. The short types, such as "fe", are those of
# ggeffects before version 2.
ggeffects_quantity <- function(type, design) {
  zero <- zero_probability_name(design_family(design))
  quantity <- switch(type,
    fixed = , fe = , random = , re = if (length(zero) > 0) "count" else "response",
    zero_inflated = , fe.zi = , zero_inflated_random = , re.zi = "response",
    zi_prob = , zi.prob = zero
  )
  if (length(quantity) == 0) {
    abort("argument", "This fit has no prediction of {.arg type} {.val {type}}.",
          "{.fn posterior_predict} simulates new responses.")
  }
  quantity
}

# Adds to the grid the variables that appear only in arguments such as `offset` or `se`, which
# ggeffects omits. Each is held at its mean or typical value, unless `condition` sets it.
add_non_formula_variables <- function(grid, design, condition) {
  columns <- c("(offset)", "(se)", "(truncated)", if (has_precision_weights(design)) "(weights)")
  columns <- intersect(columns, names(design$frame))
  data <- design_data(design, setdiff(source_variables(design, columns), names(grid)))
  for (name in names(data)) {
    grid[[name]] <- as.list(condition)[[name]] %||%
      typical_value(data[[name]], !is.numeric(data[[name]]), rep(1, nrow(data)))
  }
  grid
}

# Returns estimates and credible intervals of a quantity, in the format of predict().
quantity_intervals <- function(fit, r, newdata, re_form, quantity, level) {
  if (quantity %in% c("response", "link")) {
    return(stats::predict(fit, newdata, quantity, "credible", level, re_form, resp = r))
  }
  draws <- quantity_draws(fit, r, newdata, re_form, quantity)
  ends <- apply(draws, 2, stats::quantile, 0.5 + c(-0.5, 0.5) * level, na.rm = TRUE, names = FALSE)
  estimates <- substitute_medians(colMeans(draws), medians_if_heavy_tailed(draws))
  cbind(fit = estimates, lwr = ends[1, ], upr = ends[2, ])
}

# Before version 2, ggpredict() calls insight::get_predicted() without passing on its arguments, so
# they are read from its frame. Returns the table of grid_predictions(), or NULL for other callers.
legacy_grid_predictions <- function(fit, data, ...) {
  frame <- calling_frame("ggeffects", "ggpredict_helper")
  if (is.null(frame) || is.null(attr(data, "constant.values"))) {
    return(NULL)
  }
  argument <- function(name) argument_value_in_frame(frame, name)
  grid_predictions(
    fit, data, ci_level = argument("ci.lvl") %||% argument("ci_level"), type = argument("type"),
    condition = argument("condition"), interval = argument("interval"), ...
  )
}
