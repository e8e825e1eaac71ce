# The layout of a saved fit. A change to it needs a new number.
#
# Format 5 lacks `modes`, the mixture kernel, the largest importance weights, a formula's count of
# divergences and `design$arguments`.
# Format 4 lacks the fields of smooths, known covariances, varying parameters and the horseshoe, and
# format 3 `design$inputs` too. Format 2 also had one linear predictor and at most one parameter of
# a family, and is upgraded. Format 1 is format 2 without `grid`, `sampler$marginal`, a flow or
# `driven` for each period, and with freeze-format-1.R's functions.
fit_format <- 6L

upgrade_fit <- function(fit) {
  if (fit$format >= 3) {
    return(fit)
  }
  fit$format <- 3L
  fit$model <- upgrade_model(fit$model)
  if (!is.null(fit$design)) fit$design$terms <- in_first_predictor(fit$design$terms)
  fit
}

in_first_predictor <- function(terms) lapply(terms, replace, "predictor", 1L)

# A model has no number of its own, and one that was saved alone is upgraded too.
upgrade_model <- function(model) {
  if (!is.list(model[["likelihood"]]) || is.null(model$likelihood[["dispersion"]])) {
    return(model)
  }
  with_context(upgrade_regression(model), "malformed", "The model is damaged")
}

upgrade_regression <- function(model) {
  old <- model$likelihood
  gaussian <- old$family == "gaussian"
  model$parameters <- if (gaussian || old$family == "neg_binomial") {
    new_parameters(
      if (isTRUE(model$has_dispersion)) "log" else "known",
      if (gaussian) old$dispersion^-0.5 else old$dispersion, scaling = -2 * gaussian
    )
  } else {
    new_parameters()
  }
  costs <- c(gaussian = 6, logit = 35, probit = 100, poisson = 25, neg_binomial = 65)
  for (name in intersect(c("likelihood", "all_rows"), names(model))) {
    model[[name]] <- c(model[[name]][names(model[[name]]) != "dispersion"], list(
      zeros = "plain", row_cost = costs[[old$family]], widths = as.integer(old$columns),
      parts = new_parts(length(model[[name]]$y) / 8, 0)
    ))
  }
  model$has_dispersion <- NULL
  model[c("terms", "intercepts", "batches")] <- list(
    in_first_predictor(model$terms), integer(old$columns), TRUE
  )
  model
}
