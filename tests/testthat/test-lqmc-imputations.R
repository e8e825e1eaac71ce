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
  expect_near(shares, 0.025, 4 * sqrt(0.025 * 0.975 / stored_draw_count(pooled)))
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
  mean <- v[, 1] + v[, 2] * ozone[imputation_ids(pooled)] + v[, 3] * air$Wind[row]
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

noisy <- withr::with_seed(3, {
  d <- data.frame(x = rnorm(150))
  d$y <- d$x + rnorm(150)
  lapply(1:4, function(k) transform(d, x = replace(x, 1:60, d$y[1:60] / 2 + rnorm(60, 0, 0.7))))
})
from_list <- lqmc(y ~ x, noisy, seed = 1)

test_that("a list or a stack of imputations is pooled, and not taken as more data", {
  peers <- lapply(noisy, lm, formula = y ~ x)
  slopes <- vapply(peers, function(peer) coef(peer)[[2]], 0)
  rubin <- sqrt(mean(vapply(peers, function(peer) vcov(peer)[2, 2], 0)) + var(slopes))
  expect_near(summary(from_list, "x")$sd / rubin, 1, 0.03)
  stack <- do.call(rbind, Map(cbind, c(list(transform(noisy[[1]], x = NA)), noisy), .imp = 0:4))
  expect_equal(summary(lqmc(y ~ x, stack, seed = 1)), summary(from_list))
  seeded_permutation <- cbind(stack, .id = 1:150)[c(1:300, 750:301), ]
  expect_near(coef(lqmc(y ~ x, seeded_permutation, seed = 1)), coef(from_list), 1e-3)
  expect_equal(coef(lqmc(y ~ x, stack, subset = .imp == 1, seed = 1)),
               coef(lqmc(y ~ x, noisy[[1]], seed = 1)))
  names(stack)[3] <- "Imputation_"
  expect_equal(coef(lqmc(y ~ x, stack, seed = 1)), coef(from_list))
  expect_refused(lqmc(y ~ x, stack[-200, ]), "data", "same rows")
  expect_equal(coef(update(from_list, data = noisy)), coef(from_list))
})

test_that("loo() and waic() average over the imputations, whose spread is no parameter", {
  skip_if_not_installed("loo")
  for (criterion in list(loo::loo, loo::waic)) {
    estimates <- function(fit) suppressWarnings(criterion(fit))$estimates[1:2, 1]
    # The Monte Carlo standard error of each is about 0.1.
    expect_near(estimates(from_list), rowMeans(sapply(from_list$imputations, estimates)), 0.4)
  }
})

test_that("power scaling sees the likelihood of three parameters within each imputation", {
  skip_if_not_installed("posterior")
  total <- c(log_lik_draws.lqmc_regression(from_list, joint = TRUE))
  expect_near(var(total), 3 / 2, 0.3)
})

test_that("an imputed value that the formula cannot take is refused, in whichever imputation", {
  for (k in 1:2) {
    sets <- lapply(noisy, transform, x = abs(x))
    sets[[k]]$x[7] <- -1
    expect_refused(suppressWarnings(lqmc(y ~ log(x), sets)), "data", paste0(k, ", row 7"))
  }
})
