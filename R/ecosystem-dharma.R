# Methods for the DHARMa package, which compares each observation with its simulated replicates.

# nolint start: object_name_linter, object_length_linter.

#' @exportS3Method DHARMa::getObservedResponse
getObservedResponse.lqmc_regression <- function(object, ...) {
  unname(dharma_rows(check_regression(object, "object"))$y)
}

# DHARMa plots against predictions without the random effects, on the scale of the observations.
#' @exportS3Method DHARMa::getFitted
getFitted.lqmc_regression <- function(object, ...) {
  dharma_means(check_regression(object, "object"), NA)
}

#' @exportS3Method DHARMa::getResiduals
getResiduals.lqmc_regression <- function(object, ...) {
  fit <- check_regression(object, "object")
  unname(dharma_rows(fit)$y) - dharma_means(fit, NULL)
}

#' @exportS3Method DHARMa::getSimulations
getSimulations.lqmc_regression <- function(object, nsim = 1, simulateREs = "conditional",
                                           type = "normal", ..., re.form = NULL) {
  fit <- check_regression(object, "object")
  rows <- dharma_rows(fit)
  choices <- c("conditional", "unconditional", "user-specified")
  # As in lme4's simulate(), `re.form` names the random effects to keep, and the rest are redrawn.
  if (check_choice(simulateREs, "simulateREs", choices) == "unconditional") re.form <- NA
  kept <- keep_re_form_terms(fit_response(fit, 1), re.form, fit$model$design$responses)$terms
  numbers <- term_index_of_pieces(term_pieces(fit$model$design))
  redrawn <- setdiff(numbers, numbers[term_indices(kept)])
  draws <- some_draws(fit)
  draws <- draws[sample.int(nrow(draws), nsim, replace = nsim > nrow(draws)), , drop = FALSE]
  for (k in seq_len(nsim * (length(redrawn) > 0))) {
    draws[k, ] <- redraw_random_effects(fit$model, draws[k, ], redrawn)
  }
  simulated <- unname(t(predict_rows(fit, rows, draws, "draw")))
  if (identical(type, "refit")) as.data.frame(simulated) else simulated
}

#' @exportS3Method DHARMa::getRefit
getRefit.lqmc_regression <- function(object, newresp, ...) {
  fit <- check_regression(object, "object")
  observed <- observed_response(fit_response(fit, 1))
  y <- replace(observed$y, is_informative(observed), newresp)
  design <- map_responses(
    fit$model$design, with_response, list(cbind(y, deparse.level = 0)), list(NULL)
  )
  settings <- default_settings(NULL, tolerance = replicate_tolerance)
  refit_on(fit$model, design, settings, response_differs = TRUE)
}

# nolint end

# DHARMa takes the family's name only to learn whether the response is a whole number.
dharma_family <- function(object, ...) {
  family <- stats::family(object)
  if (fit_family(check_regression(object), 1)$discrete) family$family <- "integer-valued"
  family
}

dharma_data <- function(object, ...) insight::get_data(object)

# Returns the observations that DHARMa checks, or stops if it cannot check the fit.
dharma_rows <- function(fit, re_form = NULL) {
  design <- fit$model$design
  frequencies <- observed_response(design$responses[[1]])$frequency
  if (length(design$responses) > 1 || !all(frequencies %in% 0:1)) {
    abort("argument", "DHARMa needs one response, with one observation in each row.",
          "Use {.code plot(fit, \"residuals\")}.")
  }
  single_number_response(design$responses[[1]], "simulateResiduals")
  drop_uninformative(prediction_rows(fit, 1, NULL, re_form))
}

dharma_means <- function(fit, re_form) {
  rows <- dharma_rows(fit, re_form)
  means <- posterior_mean_predictions(fit, rows, on_link = FALSE)
  unname(if (is.matrix(means)) drop(means %*% seq_len(ncol(means))) else means * rows$trials)
}
