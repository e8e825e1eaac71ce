fit <- lqmc(mpg ~ wt + (1 | cyl), mtcars, m = 9, chains = 8, seed = 1)
draws <- as.array(fit)
medians <- unname(apply(draws, 3, median))

test_that("posterior reads a fit in every format", {
  skip_if_not_installed("posterior")
  for (format in c("as_draws", paste0("as_draws_", c("array", "df", "list", "matrix", "rvars")))) {
    converted <- posterior::as_draws_array(getExportedValue("posterior", format)(fit))
    expect_equal(unclass(converted)[, , "wt"], draws[, , "wt"], ignore_attr = TRUE)
  }
  expect_equal(as.numeric(posterior::summarise_draws(fit, "median")$median), medians)
  expect_equal(posterior::rhat_basic(draws[, , 2]), summary(fit)$rhat[2])
})

test_that("coda reads a fit", {
  skip_if_not_installed("coda")
  chains <- coda::as.mcmc.list(fit)
  expect_length(chains, 8)
  expect_equal(as.matrix(chains), as.matrix(fit), ignore_attr = TRUE)
})

test_that("bayesplot draws a fit", {
  skip_if_not_installed("bayesplot")
  expect_equal(bayesplot::mcmc_trace(fit, "wt")$data$value, c(draws[, , "wt"]))
  expect_equal(bayesplot::mcmc_intervals(fit)$data$m, medians, ignore_attr = TRUE)
  overlay <- bayesplot::pp_check(fit, ndraws = 5)$data
  expect_equal(overlay$value[overlay$is_y], mtcars$mpg)
  expect_equal(nrow(overlay), 6 * 32)
  expect_s3_class(bayesplot::pp_check(fit, "stat", stat = "sd"), "ggplot")
})

test_that("loo() matches exact leave-one-out", {
  skip_if_not_installed("loo")
  flat <- prior_flat()
  simple <- lqmc(
    eruptions ~ waiting, faithful, prior = flat, prior_intercept = flat, prior_sigma = flat,
    seed = 1
  )
  peer <- lm(eruptions ~ waiting, faithful)
  left_out <- lm.influence(peer)
  # Each left-out row has a t predictive density; the flat prior on sigma costs one degree of
  # freedom.
  scale <- left_out$sigma * sqrt(269 / 268 / (1 - left_out$hat))
  exact <- sum(dt(residuals(peer) / (1 - left_out$hat) / scale, 268, log = TRUE) - log(scale))
  result <- loo::loo(simple)
  expect_near(result$estimates["elpd_loo", 1], exact, 4 * loo::mcse_loo(result))
  expect_near(loo::waic(simple)$estimates["elpd_waic", 1], exact, 0.2)
})

test_that("the generics of rstantools reach the same methods, and ours reach theirs", {
  skip_if_not_installed("rstantools")
  expect_identical(rstantools::posterior_predict(fit, seed = 1), posterior_predict(fit, seed = 1))
  expect_identical(rstantools::posterior_epred(fit), posterior_epred(fit))
  expect_identical(rstantools::log_lik(fit), log_lik(fit))
  expect_identical(rstantools::prior_summary(fit), prior_summary(fit))
  registerS3method(
    "log_lik", "foreign_fit", function(object, ...) "theirs", asNamespace("rstantools")
  )
  expect_equal(log_lik(structure(list(), class = "foreign_fit")), "theirs")
})

test_that("tidy(), glance() and augment() describe the fit", {
  skip_if_not_installed("generics")
  tidied <- generics::tidy(fit, conf.int = TRUE)
  columns <- c("term", "estimate", "std.error", "conf.low", "conf.high")
  expect_equal(tidied[columns], summary(fit)[1:4, c(1:4, 6)], ignore_attr = TRUE)
  expect_equal(nrow(generics::tidy(fit, "ran_vals")), 3)
  expect_equal(generics::glance(fit)[1:3], data.frame(nobs = 32, chains = 8, steps = 511))
  augmented <- generics::augment(fit, mtcars)
  expect_equal(augmented$.fitted + augmented$.resid, mtcars$mpg)
  expect_equal(generics::augment(fit, newdata = mtcars[3:4, ])$.fitted, augmented$.fitted[3:4])
})

cells <- data.frame(x = c(0, 0, 1, 1, 1), b = c(0, 1, 0, 1, 1), w = c(30, 10, 15, 25, 0))
weighted <- lqmc(b ~ x, cells, binomial, weights = w, seed = 1)

test_that("loo() and waic() count a weighted row as that many observations", {
  skip_if_not_installed("loo")
  repeated <- log_lik(weighted, transform(cells[rep(1:5, cells$w), ], w = 1))
  result <- loo::loo(weighted)
  whole <- loo::loo(weighted, save_psis = TRUE)
  expect_equal(result$estimates, whole$estimates)
  expect_equal(result$pointwise[, "elpd_loo"], whole$pointwise[, "elpd_loo"])
  expect_equal(dim(result), dim(repeated))
  expect_equal(loo::waic(weighted)$estimates, loo::waic(repeated)$estimates)
  # Under a nearly flat prior, a left-out row has the share of its like among the other 39.
  counts <- cells$w[1:4]
  expect_near(result$estimates["elpd_loo", 1], sum(counts * log((counts - 1) / 39)), 0.15)
  halves <- lqmc(b ~ x, cells, binomial, weights = w + 0.5, weight_type = "frequency", seed = 1)
  expect_equal(nrow(loo::waic(halves)$pointwise), 85)
})

test_that("loo_compare() warns when the responses differ", {
  skip_if_not_installed("loo")
  waic_of <- function(formula) suppressWarnings(loo::waic(lqmc(formula, faithful, seed = 1)))
  plain <- waic_of(waiting ~ eruptions)
  expect_silent(loo::loo_compare(plain, waic_of(waiting ~ 1)))
  expect_warning(loo::loo_compare(plain, waic_of(log(waiting) ~ eruptions)), "same y variable")
  expect_refused(loo::kfold(fit, 2, weighted), "argument", "one fit")
})

test_that("tidy() gives odds ratios, and posterior's formats take `variable`", {
  skip_if_not_installed("generics")
  skip_if_not_installed("posterior")
  odds <- generics::tidy(weighted, conf.int = TRUE, exponentiate = TRUE)
  expect_equal(odds$estimate, exp(unname(coef(weighted))))
  expect_near(odds$estimate, c(1 / 3, 5), c(0.02, 0.3))
  expect_equal(odds$conf.low, exp(unname(confint(weighted)[, 1])))
  scales <- generics::tidy(fit, exponentiate = TRUE)$estimate[3:4]
  expect_equal(scales, summary(fit)$mean[3:4])
  expect_equal(posterior::variables(posterior::as_draws_df(fit, variable = "wt")), "wt")
})
