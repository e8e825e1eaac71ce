# The variance components of a mixed model on the scale of its linear predictor, after Nakagawa,
# Johnson and Schielzeth (2017, Journal of the Royal Society Interface 14, 20170213). From them the
# performance package computes intraclass correlations and R-squared.

#' @exportS3Method insight::get_variance
get_variance.lqmc_regression <- function(x, component = "all", ..., # nolint: object_name_linter.
                                         approximation = "lognormal", resp = NULL) {
  refuse_foreign_args(list(...))
  fit <- check_regression(x, "x")
  r <- unname(one_or_all_responses(fit, resp))
  curve <- nonlinear_formula_text(fit_response(fit, r[1])$predictors$mu)
  # insight's callers expect NULL from a model that has no such components.
  if (length(r) > 1 || !is.null(curve) || !is.null(fit_family(fit, r)$predictors)) {
    warn("argument", "Variance components need one response, whose mean has one linear predictor.",
         "{.fn VarCorr} gives the variances of the random effects.")
    return(NULL)
  }
  rows <- drop_uninformative(prediction_rows(fit, r, NULL))
  weight <- proportions(rows$frequency)
  typical <- drop_uninformative(prediction_rows(fit, r, NULL, NA, "log_density"))
  eta <- posterior_mean_predictions(fit, typical, on_link = TRUE)
  fixed <- stats::cov.wt(cbind(eta - rows$offset), weight)$cov[1]
  terms <- random_effect_variances(fit, rows, weight)
  distribution <- distribution_variance(
    fit, rows, sum(weight * eta), fixed + terms$random,
    check_choice(approximation, "approximation", c("lognormal", "delta", "trigamma"))
  )
  found <- c(
    list(
      var.fixed = fixed, var.random = terms$random, var.residual = distribution + terms$observation,
      var.distribution = distribution, var.dispersion = terms$observation
    ),
    covariance_components(fit, r)
  )
  names <- c(
    stats::setNames(
      nm = c("fixed", "random", "residual", "distribution", "dispersion", "intercept", "slope")
    ),
    rho01 = "slope_intercept"
  )
  component <- check_choice(component, "component", c("all", names(names)))
  Filter(length, found[component == "all" | substring(names(found), 5) %in% names[component]])
}

# Returns the posterior median of the variance that the random effects add to the mean's linear
# predictor, averaged over the observations. Independent effects with a level for each `observation`
# count as overdispersion, and the others as `random`.
random_effect_variances <- function(fit, rows, weight) {
  draws <- some_draws(fit)
  positions <- piece_positions(fit$model)
  totals <- matrix(0, nrow(draws), 2)
  for (term in split_all_memberships(random_effect_terms(rows$terms))) {
    if (term$predictor != 1) next
    piece <- positions[[term$index]]
    scale <- term_kind(term)$unseen(
      fit_response(fit, rows$r), term, NULL, draws, piece$whole, NULL
    )$scale
    covariances <- matrix(covariance_matrices(draws, piece$whole, piece$columns), nrow(draws))
    single <- term$kind == "group" && !anyDuplicated(term$level) && all(rows$frequency == 1)
    column <- 1 + (single || is_residual(term))
    mean_products <- c(crossprod(term$z, weight * term$z))
    totals[, column] <- totals[, column] + scale^2 * covariances %*% mean_products
  }
  list(random = stats::median(totals[, 1]), observation = stats::median(totals[, 2]))
}

# The variance of the latent error that each link implies for a binary or ordinal response.
latent_variances <- c(logit = pi^2 / 3, probit = 1, cloglog = pi^2 / 6)

# Returns the variance that the response's distribution adds on the scale of the linear predictor,
# whose own mean and variance are `centre` and `variance`.
distribution_variance <- function(fit, rows, centre, variance, approximation) {
  family <- fit_family(fit, rows$r)
  average <- function(values) stats::weighted.mean(values, rows$frequency)
  if (family$stratifies) {
    return(latent_variances[["cloglog"]])
  }
  if (family$name == "binomial" || !is.null(family$categories)) {
    return(latent_variances[[family$link]] / average(rows$trials))
  }
  # These families are linear models for the log of the response.
  if (family$density %in% c("lognormal", "shifted_lognormal", "weibull", "loglogistic")) {
    scale <- parameter_draws_by_row(fit, rows, rbind(fit$estimates$mean))[[1]]
    error <- latent_variances[[if (family$density == "weibull") "cloglog" else "logit"]]
    return(average(if (family$link == "log") error / scale^2 else scale^2))
  }
  # Under a log link, the variance is taken at the mean response of the whole population.
  eta <- centre + (family$link == "log") * variance / 2
  moment <- function(kind) moments_at_eta(fit, rows, kind, rep(eta, nrow(rows$x)))
  if (family$link != "log") {
    inverse <- links[[family$link]]$inverse
    step <- 1e-6 * max(abs(eta), 1)
    slope <- diff(inverse(eta + c(-step, step))) / (2 * step) * moment("mean") / inverse(eta)
    return(average(moment("variance") / if (mean_equals_eta(family)) 1 else slope^2))
  }
  relative <- average(moment("variance") / moment("mean")^2)
  switch(
    approximation, lognormal = log1p(relative), delta = relative, trigamma = trigamma(1 / relative)
  )
}

# Returns the posterior medians of the variances of the random intercepts and slopes, and of their
# correlations, with insight's names.
covariance_components <- function(fit, r) {
  roles <- variable_roles(fit)
  chosen <- function(kind) {
    which(roles$kind == kind & roles$component == "conditional" & roles$response %in% c(r, NA))
  }
  medians <- function(positions, names) {
    if (length(positions) > 0) {
      stats::setNames(c(posterior_quantiles(fit, 0.5, positions, FALSE)$value), names)
    }
  }
  sds <- chosen("sd")
  intercepts <- sds[roles$label[sds] == "(Intercept)"]
  slopes <- setdiff(sds, intercepts)
  pairs <- chosen("correlation")
  pairs <- pairs[startsWith(roles$label[pairs], "(Intercept)~")]
  list(
    var.intercept = medians(intercepts, roles$group[intercepts])^2,
    var.slope = medians(slopes, paste(roles$group[slopes], roles$label[slopes], sep = "."))^2,
    cor.slope_intercept = medians(pairs, if (anyDuplicated(roles$group[pairs])) {
      paste0(roles$group[pairs], sub("(Intercept)~", ".", roles$label[pairs], fixed = TRUE))
    } else {
      roles$group[pairs]
    })
  )
}
