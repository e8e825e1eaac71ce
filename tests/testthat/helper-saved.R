# What a user can get from a saved fit. tools/format-fixture.R records it when a format is new, and
# every later version must give it again: to rounding, or for a tuned fit's `expectation` and
# `extended` within their errors.
uses_of_fit <- function(fit, newdata) {
  table <- as.data.frame(summary(fit))
  uses <- list(
    summary = table, draws = as.matrix(fit)[1:4, , drop = FALSE],
    vcov = if (length(coef(fit)) > 600) diag(vcov(fit)) else vcov(fit),
    confint = confint(fit, level = 0.8),
    expectation = suppressWarnings(
      expectation(fit, function(x) abs(x[, 1]), vectorised = TRUE), classes = "lqmc_warning_modes"
    ),
    extended = if (fit$driver$kind != "matrix") {
      summary(suppressWarnings(extend(fit, 10)))[c("mean", "sd", "mcse")]
    }
  )
  if (!inherits(fit, "lqmc_regression")) {
    return(uses)
  }
  c(uses, list(
    predictions = predict(fit, newdata, "response", "credible"), fitted = head(fitted(fit)),
    log_lik = log_lik(fit)[1:2, 1:4], ranef = ranef(fit), priors = prior_summary(fit),
    variances = as.data.frame(VarCorr(fit)), formula = deparse(formula(fit))
  ))
}

saved_data <- function() {
  withr::with_seed(1, transform(
    warpbreaks, speed = sin(1:54), hours = 1:3, loom = gl(6, 1, 54), shed = rep(1:3, 18) * 1e5,
    day = as.Date("2024-01-01") + sample(54), high = warpbreaks$breaks > 26
  ))
}

# With a given step and the paper's stride, the same seed gives the same draws in every release.
given_step_fits <- function(folder = test_path("fixtures")) {
  looms <- saved_data()
  run <- function(..., driver = driver_cud(stride = "paper")) {
    suppressWarnings(lqmc(..., driver = driver, chains = 4, seed = 1, max_draws = 8))
  }
  formulas <- with_reference_priors(list(
    formula = list(
      breaks ~ wool + (speed | tension / wool) + (hours || loom), looms, poisson, m = 8,
      kernel = kernel_mala(2e-5)
    ),
    gaussian = list(
      log(breaks) ~ speed + (1 | wool:tension), looms, m = 8, kernel = kernel_ula(1e-3)
    )
  ), "given", folder)
  logistic <- model_logistic(cbind(1, looms$speed), looms$high)
  list(
    ula = run(logistic, m = 10, kernel = kernel_ula(0.02), driver = driver_cud("chen", "rotation")),
    mala = run(model_crossed(scale(VADeaths)), m = 8, kernel = kernel_mala(0.03)),
    leimkuhler = run(
      model_double_well(), m = 8, kernel = kernel_leimkuhler(0.3), driver = driver_iid()
    ),
    decay = run(
      model_linear(cbind(1, looms$speed), looms$breaks, 10), m = 8,
      kernel = kernel_ula(step_decay(0.3, 0.03, weighted = TRUE))
    ),
    batches = run(logistic, m = 8, kernel = kernel_ula(0.02, 9, "iid")),
    uniforms = run(
      model_double_well(), kernel = kernel_ula(0.3), driver = driver_matrix(cud_sequence(10)[1:99])
    ),
    formula = do.call(run, formulas$formula), gaussian = do.call(run, formulas$gaussian)
  )
}

# The files of some `formats`. They are too large for CRAN, so only the repository has them.
wide_fixtures <- function(formats = c(released_formats, saved_format)) {
  skip_if_not(file.exists(test_path("..", "..", ".Rbuildignore")), "this is not the repository")
  test_path("fixtures", sprintf("format-%d-wide.rds", formats))
}

holds_environment <- function(x) {
  found <- FALSE
  serialize(x, NULL, refhook = function(reference) {
    found <<- TRUE
    NULL
  })
  found
}
