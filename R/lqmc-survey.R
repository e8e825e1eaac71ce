# Fits a regression to survey data. The sampler draws from the weighted pseudo-posterior, and the
# fit is a copy of that one with its draws and estimates corrected: see regression-survey.R. Its
# field `survey` has the `correction`, the design's `description` and the `uncorrected` fit.

is_survey_design <- function(data) inherits(data, c("survey.design", "svyrep.design"))

# Returns the data frame of a survey design, after checking that the call adds no weights of its
# own.
survey_variables <- function(survey, extras, weight_type) {
  check_package("survey", "A survey design")
  if (!is.null(extras$weights) || !identical(weight_type %||% "survey", "survey")) {
    abort("argument", "A survey design has its own weights, so it takes no {.arg weights} or
                       {.arg weight_type}.")
  }
  variables <- stats::model.frame(survey)
  if (!is.data.frame(variables)) {
    abort("data", "The survey design in {.arg data} must hold its variables in a data frame.")
  }
  variables
}

# Gives one response's arguments, from split_by_response(), the sampling weights of a design. They
# go in the formula's environment, so that a dot in the formula does not take them for a predictor.
with_survey_weights <- function(given, survey) {
  weights <- list(sampling_weights = as.numeric(stats::weights(survey, "sampling")))
  environment(given$formula) <- list2env(weights, parent = formula_environment(given$formula, NULL))
  given$extras$weights <- as.name(names(weights))
  replace(given, "weight_type", "survey")
}

check_survey_model <- function(design, imputed) {
  response <- design$responses[[1]]
  lacking <- c(
    "several responses" = length(design$responses) > 1, "imputed data" = imputed,
    "the Cox family" = design_family(response)$stratifies,
    "random effects, smooths or other structured terms" = length(response$terms) > 0,
    "a horseshoe prior" = length(design$shrunk) > 0
  )
  if (any(lacking)) {
    abort(
      "argument", "lqmc cannot correct a survey fit that has {names(which(lacking))[1]}.",
      if (length(response$terms) > 0) {
        "The design's clusters already allow for correlation within them. For a curve, use
         {.fn splines::ns}."
      }
    )
  }
}

# Returns a function that gives the design-based variance of the weighted total of `scores`, which
# have a row for each row of the model frame. The weights are scaled as in the likelihood. Without a
# `survey` design, the observations are sampled independently, with replacement.
total_variance_function <- function(design, survey) {
  weights <- read_frequencies(design)
  scale <- max(weights) / max(read_weights(design$frame))
  function(scores) {
    if (is.null(survey)) {
      totals <- (weights * scores)[weights > 0, , drop = FALSE]
      return(nrow(totals) * stats::cov(totals))
    }
    every <- matrix(0, nrow(stats::model.frame(survey)), ncol(scores))
    every[sort(unique(floor(design$rows))), ] <- rowsum(scores, floor(design$rows))
    found <- with_context(
      survey::svytotal(every, survey), "data", "The survey design cannot be used"
    )
    unname(as.matrix(stats::vcov(found))) * scale^2
  }
}

describe_survey <- function(survey) {
  if (is.null(survey)) {
    return("sampling weights")
  }
  sprintf(
    "a %s design with %s degrees of freedom",
    if (inherits(survey, "svyrep.design")) "replicate-weight" else "survey",
    format_count(survey::degf(survey))
  )
}

# The corrected sds and quantiles come from the stored draws alone, so the pseudo-posterior is run
# to this fraction of the tolerance, which also stores more draws.
survey_tolerance_fraction <- 0.5

settings_for_survey <- function(settings) {
  if (is.list(settings$kernel$step_size)) {
    abort("argument", "Draws with a decreasing step size are weighted, and cannot be corrected for a
                       survey design.")
  }
  if (settings$picks_length) settings$tolerance <- settings$tolerance * survey_tolerance_fraction
  settings
}

# Returns the corrected fit. The run is extended until the corrected figures meet the tolerance, or
# until it can store no more draws.
correct_for_survey <- function(fit, survey, settings) {
  design <- fit$model$design$responses[[1]]
  count <- length(survey_ranges(fit$model)$free)
  if (!is.null(survey) && survey::degf(survey) < count) {
    warn("data", "The survey design has {survey::degf(survey)} degrees of freedom for {count}
                  parameters, so the posterior sds of some contrasts are too small.")
  }
  found <- list(description = describe_survey(survey), correction = survey_correction(
    fit$model, pooled_draws(fit$draws), fit$estimates$mean, total_variance_function(design, survey)
  ))
  repeat {
    corrected <- with_survey_correction(fit, found)
    longest <- min(fit$max_draws, 2^(settings$max_m %||% Inf) / 2)
    if (!settings$picks_length || fit$steps >= longest ||
          all(t(stopping_rule_errors(corrected)) <= corrected$tolerance * precision_limits)) {
      return(corrected)
    }
    steps <- period_steps(fit$driver, doubling_m(fit))
    fit <- sample_next_period(fit, sampled_model(fit), steps, settings$threads)
  }
}

# Applies the `correction` in `survey` to the draws of an uncorrected fit.
with_survey_correction <- function(fit, survey) {
  before <- pooled_draws(fit$draws)
  centre <- survey$correction$centre
  deviations <- centre_columns(unconstrain_variables(fit$model, before), centre) %*%
    survey$correction$map
  after <- constrain_variables(fit$model, centre_columns(deviations, -centre), fit$estimates$mean)
  corrected <- replace(fit, c("draws", "grid", "survey"), list(
    array(after, dim(fit$draws)), NULL, replace(survey, "uncorrected", list(fit))
  ))
  corrected$periods <- lapply(fit$periods, `[`, "steps")
  if (!is.null(fit$tolerance)) corrected$tolerance <- fit$tolerance / survey_tolerance_fraction
  corrected$estimates <- corrected_estimates(corrected, centre_columns(before, fit$estimates$mean))
  corrected
}

# Estimates the moments of the corrected draws in `fit`. The `controls` are the uncorrected draws
# less their precise means, and serve as control variates.
corrected_estimates <- function(fit, controls) {
  draws <- pooled_draws(fit$draws)
  by_chain <- function(values) {
    chain_mcse(t(colMeans(array(values, dim(fit$draws)))), fit$driver$random)
  }
  deviations <- centre_columns(draws)
  slopes <- finite_or_zero(qr.coef(pivoted_qr(centre_columns(controls)), deviations))
  adjusted <- draws - controls %*% slopes
  sd <- sqrt(colSums(deviations^2) / (nrow(draws) - 1))
  old <- fit$estimates
  inherited <- function(name) max(0, (old[[name]] / old$sd)[old$sd > 0]) * sd
  mcse <- sqrt(by_chain(adjusted)^2 + inherited("mcse")^2)
  ends <- stored_draw_quantiles(fit, default_probs, seq_along(sd), errors = TRUE)$mcse
  estimates <- utils::modifyList(old, list(
    mean = colMeans(adjusted), sd = sd, mcse = mcse,
    error = sqrt(by_chain(adjusted)^2 + inherited("error")^2),
    sd_mcse = finite_or_zero(1 / (2 * sd)) * by_chain(deviations^2),
    quantile_error = apply(ends, 2, max), quantile_mcse = apply(ends, 2, max)
  ))
  zero_errors_of_constants(estimates, fit$model)
}

is_survey_fit <- function(fit) !is.null(fit[["survey"]])

refuse_survey <- function(fit, what) {
  if (is_survey_fit(fit)) {
    abort(
      "argument", "{what} needs the likelihood of the sample, and a survey fit has only a weighted
                   pseudo-likelihood.", "Use the credible intervals of a term's coefficients to
                                         assess it."
    )
  }
}
