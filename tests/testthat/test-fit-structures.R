for (package in c("lme4", "MASS", "survival")) skip_if_not_installed(package)

test_that("default fits of each structure are within their errors of long runs of NUTS", {
  skip_on_cran()
  references <- read.csv(test_path("fixtures", "structures-nuts.csv"))
  cases <- structure_cases()
  found <- do.call(rbind, lapply(setdiff(references$case, "bacteria"), function(name) {
    fit <- expect_silent(do.call(lqmc, c(cases[[name]], seed = 1)))
    distances_from(fit, references[references$case == name, ])
  }))
  expect_gt(nrow(found), 700)
  # Each is like a t with 15 degrees of freedom, or narrower: 0.9% lie past 3, and 0.003% past 6.
  expect_near(found$distance, 0, 6 * found$allowed)
  expect_lt(mean(abs(found$distance) > 3 * found$allowed), 0.02)
  expect_lt(max(found$error[found$figure == "mean"]), 0.0105)
})

test_that("each structure goes through a whole analysis", {
  for (package in c("bridgesampling", "loo")) skip_if_not_installed(package)
  cases <- structure_cases()[c("oranges", "liver_signs", "sleep_scale", "grass", "sleep_series")]
  for (case in cases) {
    fit <- do.call(quick, c(case, m = 8, seed = 1))
    resp <- names(fit$model$design$responses)[2]
    for (type in c("trace", "intervals", "groups", "effects", "predictive", "priors")) {
      expect_gt(length(ggplot2::ggplot_build(plot(fit, type, resp = resp))$data), 0)
    }
    expect_equal(lapply(coef(fit, groups = TRUE), nrow), lapply(ranef(fit), nrow))
    # Rows are predicted worse when they are left out, and worse still by the prior.
    within <- sum(log(colMeans(exp(log_lik(fit)))))
    elpd <- function(result) result$estimates[1, 1]
    expect_lt(elpd(suppressWarnings(loo::loo(fit))), within)
    expect_lt(elpd(withr::with_seed(1, suppressWarnings(loo::kfold(fit, K = 3)))), within)
    expect_lt(bridgesampling::bridge_sampler(fit, silent = TRUE)$logml, within)
  }
})
