for (package in c("lme4", "MASS", "survival")) skip_if_not_installed(package)

test_that("default fits of each structure are within their errors of long runs of NUTS", {
  skip_on_cran()
  cases <- structure_cases()
  cases[c("assays", "bacteria", "chicks")] <- NULL
  expect_like_nuts(cases, "structures", figures = 700)
})

test_that("each structure goes through a whole analysis", {
  skip_on_cran()
  for (package in c("bridgesampling", "loo")) skip_if_not_installed(package)
  cases <- structure_cases()[c("oranges", "liver_signs", "sleep_scale", "grass", "sleep_series")]
  for (case in cases) {
    fit <- do.call(quick, c(case, m = 8, seed = 1))
    resp <- names(fit$model$design$responses)[2]
    for (type in c("groups", "effects", "predictive", "priors")) {
      expect_gt(length(ggplot2::ggplot_build(plot(fit, type, resp = resp))$data), 0)
    }
    expect_equal(lapply(coef(fit, groups = TRUE), nrow), lapply(ranef(fit), nrow))
    # Rows are predicted worse when they are left out, and worse still by the prior.
    within <- sum(log(colMeans(exp(log_lik(fit)))))
    elpd <- function(result) result$estimates[1, 1]
    expect_lt(elpd(suppressWarnings(loo::loo(fit))), within)
    expect_lt(elpd(withr::with_seed(1, suppressWarnings(loo::kfold(fit, K = 2)))), within)
    expect_lt(bridgesampling::bridge_sampler(fit, silent = TRUE)$logml, within)
  }
})
