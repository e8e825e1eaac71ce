skip_if_not_installed("mice")

air <- transform(airquality, Month = factor(Month))
imputed <- mice::mice(air, m = 6, seed = 1, printFlag = FALSE)
sets <- mice::complete(imputed, "all")
flat <- function(data) {
  lqmc(Temp ~ Ozone + Wind, data, prior = prior_flat(), prior_intercept = prior_flat(),
       prior_sigma = prior_constant(6), seed = 1)
}
pooled <- expect_silent(flat(imputed))
peers <- lapply(sets, lm, formula = Temp ~ Ozone + Wind)
means <- sapply(peers, coef)
variances <- sapply(peers, function(peer) 36 * diag(summary(peer)$cov.unscaled))

test_that("the pooled posterior and its errors follow Rubin's rules", {
  found <- summary(pooled, 1:3, errors = TRUE)
  between <- apply(means, 1, var)
  expect_near(found$mean, rowMeans(means), 4 * found$mcse + 1e-8)
  expect_equal(found$error, unname(sqrt(between / 6)), tolerance = 1e-3)
  # Rubin's total variance also has the error of the mean itself.
  expect_equal(found$sd^2 + found$error^2, unname(rowMeans(variances) + (1 + 1 / 6) * between),
               tolerance = 0.005)
  shares <- rowMeans(pnorm(found$q2.5, means, sqrt(variances)))
  expect_near(shares, 0.025, 4 * sqrt(0.025 * 0.975 / stored_count(pooled)))
  expect_output(print(pooled), "6 imputations.*OK")
  for (one in list(derive(pooled, Ozone), expectation(pooled, function(x) x[2]))) {
    expect_equal(one$mean %||% one$estimate, found$mean[2], tolerance = 1e-3)
    expect_equal(one$error %||% one$se, found$error[2], tolerance = 0.02)
  }
})

test_that("imputations that differ widely are no failure to converge", {
  apart <- imputed
  apart$imp$Ozone[] <- lapply(1:6, function(k) rep(60 * k, nrow(imputed$imp$Ozone)))
  fit <- expect_silent(flat(apart))
  expect_gt(summary(fit, "Ozone")$error, 0.3 * summary(fit, "Ozone")$sd)
  expect_lt(max(summary(fit, 1:3)$rhat, split_rhat(fit$draws)[1:3]), 1.02)
})

test_that("each draw predicts from its own imputation of the fitted rows", {
  row <- which(is.na(air$Ozone))[1]
  ozone <- sapply(sets, function(set) set$Ozone[row])
  v <- as.matrix(pooled)
  mean <- v[, 1] + v[, 2] * ozone[imputation_of(pooled)] + v[, 3] * air$Wind[row]
  expect_equal(posterior_epred(pooled)[, row], mean, ignore_attr = TRUE)
  expect_equal(
    log_lik(pooled)[, row], dnorm(air$Temp[row], mean, 6, log = TRUE), ignore_attr = TRUE
  )
  expect_near(fitted(pooled), rowMeans(sapply(peers, fitted)), 0.02)
})

test_that("every imputation has the first one's bases and priors, and the fit works as any other", {
  fit <- lqmc(Temp ~ poly(Ozone, 2) + (1 | Month), imputed, subset = Day < 25, seed = 1)
  basis <- poly(sets[[1]]$Ozone, 2)
  expect_equal(c(model.frame(fit$imputations[[4]])[[2]]),
               c(predict(basis, sets[[4]]$Ozone[air$Day < 25])))
  expect_identical(prior_summary(fit$imputations[[4]]), prior_summary(fit))
  saved <- unserialize(serialize(fit, NULL))
  expect_false(holds_environment(saved))
  longer <- extend(saved)
  expect_near(summary(longer)$mean, summary(fit)$mean, 6 * summary(fit)$mcse)
  expect_length(update(fit, . ~ Ozone)$imputations, 6)
  for (type in c("trace", "effects", "predictive", "groups")) {
    expect_no_warning(ggplot2::ggplot_build(plot(fit, type)))
  }
  skip_if_not_installed("loo")
  expect_equal(nrow(suppressWarnings(loo::loo(fit))$pointwise), 120)
  expect_refused(loo::kfold(fit), "argument", "several imputations")
})

test_that("what cannot be pooled is refused", {
  one <- mice::mice(air, m = 1, seed = 1, printFlag = FALSE)
  expect_refused(lqmc(Temp ~ Ozone, one), "data", "One imputation")
  expect_refused(lqmc(Temp ~ Ozone, imputed, subset = Ozone < 30), "data", "same rows")
  pooled$call$data <- quote(gone)
  expect_refused(update(pooled), "argument", "imputations")
})
