# Upgrades fits and models saved in earlier formats. Only this file and saved-format-1.R know those
# formats. An old fit keeps its estimates and draws, and its model is rebuilt. Any tuning from
# warm-up is dropped, and ensure_tuned() redoes it when needed, so no old sampler or old C layout
# has to be maintained.
#
# | Format | Version | How it differs from the next format |
# | 13 | 0.7.0 | It has `centres` in place of `centring`. See also upgrade_to_format_14() |
# | 5 | 0.5.0 | The model holds the C layout, the fit holds the design, and terms have no `kind` |
# | 1 | 0.1.0 | It has no `grid` or `design$inputs`. See also saved-format-1.R |
released_formats <- c(1, 5, 13)

check_released_format <- function(format) {
  if (!format %in% c(released_formats, saved_format)) {
    abort("format", "This object has format {format}, from a version that was not released.",
          "Fit the model again.")
  }
}

upgrade_fit <- function(fit) {
  check_released_format(fit$format)
  if (fit$format == saved_format) {
    return(fit)
  }
  if (fit$format < 13) fit <- upgrade_early_fit(fit) else fit$model <- upgrade_model(fit$model)
  fit$shared_bias <- c(mean = 0.2, sd = 0.2)
  # A preconditioned Cox model now has other coordinates for its baseline hazard.
  if (fit$sampler$preconditioned && "baseline" %in% fit$model$table$section) {
    fit <- without_tuning(fit)
  }
  if (uses_sd_controls(fit$controls)) {
    fit$controls[c("axes", "for_means")] <- list(fit$controls$slopes, 0)
  }
  if (is_pooled(fit)) fit$imputations <- lapply(fit$imputations, upgrade_fit)
  fit$driver <- upgrade_driver(fit$driver)
  fit$periods <- lapply(fit$periods, c, list(stride = fit$driver[["stride"]], permutes = FALSE))
  replace(fit, c("format", "version"), list(saved_format, NULL))
}

# Before format 14, every CUD driver had the paper's stride.
upgrade_driver <- function(driver) {
  if (driver$kind == "cud") driver_cud(driver$table, driver$shift, "paper") else driver
}

without_tuning <- function(fit) {
  fit[c("position", "controls")] <- list(NULL)
  fit$sampler[c("metric", "coordinates", "integrates")] <- list(NULL, NULL, FALSE)
  if (!is.null(fit$grid)) fit$grid["stein"] <- list(NULL)
  replace(fit, "periods", list(lapply(fit$periods, `[`, "steps")))
}

upgrade_early_fit <- function(fit) {
  old <- fit$sampler
  fit$model <- upgrade_model(fit$model, fit[["design"]])
  fit$design <- NULL
  fit$sampler <- c(old[c("metric", "kernel", "driven")], list(
    coordinates = NULL, integrates = FALSE, conditional = !is.null(fit$controls),
    preconditioned = !is.null(old$metric), adapted = !is.null(old$metric) || is_tuned(fit$kernel)
  ))
  if (!is.null(fit$grid)) {
    fit$grid <- list(
      knots = fit$grid$knots, stein = NULL, controlled = !is.null(fit$grid$stein), by_atanh = FALSE
    )
  }
  if (fit$sampler$adapted) {
    fit <- without_tuning(fit)
  } else if (!is.null(fit$controls)) {
    fit$controls$origin <- fit$controls$origin %||% rowMeans(fit$position$state)
  }
  fit
}

# Upgrades a model, whether or not it was saved inside a fit. Before format 13, a regression model
# needs the `design` of its fit, so it cannot be upgraded alone.
upgrade_model <- function(model, design = NULL) {
  if (isTRUE(model$format == saved_format)) {
    return(model)
  }
  if (!is.null(model$format)) {
    check_released_format(model$format)
    if (inherits(model, "lqmc_model_regression")) {
      model$centring <- upgrade_centring(model)
      model[c("centres", "intercepts")] <- NULL
      model$design <- upgrade_to_format_14(model$design)
    }
    return(replace(model, "format", saved_format))
  }
  switch(sub("lqmc_model_", "", class(model)[1]),
    regression = upgrade_regression(model, upgrade_design(design)),
    linear = , logistic = upgrade_matrix_model(model),
    crossed = new_crossed_model(model$row_sums, model$column_sums, model$sum_of_squares),
    double_well = model_double_well(),
    upgrade_custom_stan_or_tmb(model)
  )
}

upgrade_design <- function(design) {
  if (is.null(design)) abort("format", "This model is part of an older fit.", "Give the whole fit.")
  design$terms <- lapply(design$terms, function(term) {
    kind <- if (term$group %in% names(design[["covariances"]])) "covariance" else "group"
    term$kind <- if (is.null(term[["smooth"]])) kind else "smooth"
    replace(term, "predictor", term[["predictor"]] %||% 1L)
  })
  design$prior_only <- isTRUE(design[["prior_only"]])
  if (!is.raw(design$scope$bytes)) {
    scope <- thaw_format_1_scope(design$scope)
    design$scope <- freeze_scope(design$expressions, scope, design$per_row)
  }
  upgrade_to_format_14(design)
}

# Upgrades a regression model saved before format 13. The old table of priors ended with the
# random-effect sds, so the priors of correlations and horseshoe scales are appended. For an ordinal
# response, the old table had the reference threshold before the other thresholds, so they are put
# in their natural order.
upgrade_regression <- function(model, design) {
  priors <- add_infinite_bounds(model$priors)
  columns <- length(model$centres)
  if (length(model$parameters$wide) > 0) {
    others <- columns + seq_along(model$parameters$wide)
    origin <- which(model$parameters$links == 0)
    priors[, c(columns, others)] <- priors[, append(others, columns, origin - 1)]
  }
  correlations <- lapply(model$terms, function(term) {
    prior_table(prior_lkj(term$lkj_shape), choose(term$size, 2))
  })
  scales <- if (!is.null(model[["horseshoe"]])) {
    add_infinite_bounds(model$horseshoe$priors[, c(1, 2, rep(3, length(design[["shrunk"]])))])
  }
  regression_model(design, list(
    table = do.call(cbind, c(list(priors), correlations, list(scales))),
    centring = upgrade_centring(model)
  ), model$likelihood$rows)
}

# Upgrades a regression's design to saved format 14. In earlier formats, a design with one response
# had no list of `responses`, and a design with several held their joint data at its top level.
upgrade_to_format_14 <- function(old) {
  responses <- lapply(old[["responses"]] %||% list(old), upgrade_response)
  joint <- if (length(responses) > 1) old[c("rows", "frame", "expressions", "per_row")]
  kept <- intersect(c("arguments", "coefficients", "shrunk"), names(old))
  replace(new_design(responses, joint, old$priors), kept, old[kept])
}

# Builds a response's list of predictors. Before format 14, the mean's formula was at the top level
# of the design, and the other formulas were in `auxiliary` and `nonlinear`.
upgrade_predictors <- function(design) {
  nonlinear <- design[["nonlinear"]]
  expression <- if (!is.null(nonlinear)) {
    new_expression(nonlinear$expression, names(nonlinear$parts), nonlinear$columns)
  }
  upgrade <- function(old, argument) {
    new_predictor(argument, old$written, old$fixed, old$offsets, old[["origin"]])
  }
  mean <- new_predictor(
    "formula", design$formula[[3]], design$fixed, design$offsets, expression = expression
  )
  c(list(mu = mean), lapply(design[["auxiliary"]], upgrade, "auxiliary"),
    lapply(nonlinear$parts, upgrade, "nonlinear"))
}

# Upgrades the design of one response from before format 14. An old Cox model keeps its separate
# baseline hazard for each stratum, on the original time scale. An old ar1() term keeps its
# correlation at a time gap of 1.
upgrade_response <- function(design) {
  design[c("columns", "predictors")] <- list(design$predictors, upgrade_predictors(design))
  design[c("arguments", "shrunk", "fixed", "offsets", "auxiliary", "nonlinear")] <- NULL
  design$rows <- design[["rows"]] %||% seq_len(nrow(design$frame))
  for (t in seq_along(design[["terms"]])) {
    if (!is.null(design$terms[[t]][["series"]])) design$terms[[t]]$series$step <- 1
  }
  names(design)[names(design) == "landmarks"] <- "data_constants"
  if (identical(design[["family"]]$name, "cox")) {
    baselines <- lapply(design$data_constants, function(baseline) {
      c(baseline, list(centre = proportions(1 + 0 * baseline$exposures)))
    })
    design$data_constants <- list(baselines = baselines, serves = seq_along(baselines))
  }
  design
}

# Builds a new_centring() list from two fields of a model saved before format 14. The prior of an
# intercept applied to the linear predictor with each covariate j held at `centres[j]`.
# `intercepts[j]` is the column of that intercept, counted from 0.
upgrade_centring <- function(model) {
  intercepts <- 1L + as.integer(model[["intercepts"]] %||% (0 * model$centres))
  centred <- unique(intercepts[model$centres != 0])
  new_centring(
    length(intercepts), as.list(centred), rep(TRUE, length(centred)),
    model$centres * outer(intercepts, centred, "==")
  )
}

# Upgrades a model_linear() or model_logistic() saved before format 13, which stored its model
# matrix packed in blocks of rows for C: see pack_matrix_panels(). Format 1 stored 1 / sigma^2 as
# `dispersion`.
upgrade_matrix_model <- function(model) {
  rows <- model[["all_rows"]] %||% model$likelihood
  x <- structure(unpack_matrix_panels(rows$x, rows$rows), dimnames = list(NULL, model$variables))
  linear <- inherits(model, "lqmc_model_linear")
  new_matrix_model(
    if (linear) "linear" else "logistic", x, rows$y[seq_len(rows$rows)], model$priors["scale", ],
    if (linear) model$parameters$known %||% rows$dispersion^-0.5
  )
}

# Upgrades a custom, Stan or TMB model saved before format 13. The old field `pulls` described the
# parameters that are functions of a single unconstrained coordinate: `from` is that coordinate,
# counted from 0, and `bounds` is the code of the parameter's range. The old field `leaders` listed
# the hyperparameters.
upgrade_custom_stan_or_tmb <- function(model) {
  kind <- sub("lqmc_model_", "", class(model)[1])
  known <- model[["pulls"]]
  parameters <- seq_len(max(length(known$from), model$dim))
  ends <- if (!is.null(model[["lower"]])) model[c("lower", "upper")]
  variables <- switch(kind,
    custom = variable_table_with_bounds(model$variables, ends %||% list(lower = -Inf, upper = Inf)),
    stan = stan_variables(
      model$variables, replace(known$from + 1L, known$by == 0, NA)[parameters], known$bounds
    ),
    tmb = tmb_variables(model$variables, model[["global"]] %||% model$dim, length(known$from))
  )
  functions <- Filter(Negate(is.null), model[intersect(custom_function_names, names(model))])
  upgraded <- new_custom_model(
    kind, model$label, variables, model$dim, functions, isTRUE(model[["vectorised"]]),
    model[["leaders"]], model[["theta_names"]], ends, model[["map"]], model[["inits"]],
    model[["source"]]
  )
  kept <- intersect(c("mode", "frozen", "probe"), names(model))
  upgraded[kept] <- model[kept]
  if (is.list(model[["gradient"]])) {
    upgraded$frozen <- freeze(thaw_format_1_values(model[c("gradient", "potential")]))
    upgraded[names(functions)] <- TRUE
  }
  upgraded
}
