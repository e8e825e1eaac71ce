# The same model and priors, with other weights on the rows. It needs nothing but the fit. Only the
# stored draws of a refit are used, so it is run to a looser tolerance.
refit_weighted <- function(fit, frequency, seed) {
  design <- fit$design
  family <- fitting_family(design)
  response <- design_response(design)
  response$frequency <- frequency
  rows <- suppressWarnings(fitted_rows(design, family, response), classes = "lqmc_warning_data")
  model <- fit$model
  priors <- list(
    table = prior_columns(model), centres = model$centres, literal_intercept = FALSE,
    horseshoe = model[["horseshoe"]],
    lkj_shape = c(lapply(model$terms, `[[`, "lkj_shape"), 1)[[1]]
  )
  settings <- default_settings(seed, tolerance = 0.05)
  refit <- sample_regression(build_regression(rows, family, design, priors, settings), design)
  refit$call <- fit$call
  warn_if_unreliable(refit)
}

default_settings <- function(seed, tolerance = NULL) {
  check_settings(NULL, NULL, NULL, NULL, NULL, seed, NULL, tolerance, NULL, NULL, NULL, NULL)
}

# A seed of its own for each of a fit's refits.
refit_seed <- function(fit, number) (abs(fit$seed) + number) %% .Machine$integer.max
