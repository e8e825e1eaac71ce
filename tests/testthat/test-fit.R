fit <- paper_fit(model_pairs()$logistic$model, kernel_ula(0.02))
draws <- as.array(fit)

test_that("the summary is that of the draws", {
  table <- summary(fit)
  pooled <- as.matrix(fit)
  expect_named(table, c("variable", "mean", "sd", "q2.5", "q50", "q97.5", "mcse", "error", "rhat"))
  expect_equal(dimnames(draws)$variable, c("beta[1]", "beta[2]", "beta[3]"))
  expect_near(table$mean, colMeans(pooled), 1e-12)
  expect_near(table$sd, apply(pooled, 2, sd), 1e-12)
  expect_near(t(table[4:6]), apply(pooled, 2, quantile, c(0.025, 0.5, 0.975)), 1e-12)
  expect_near(table$mcse, apply(colMeans(draws), 2, sd) / sqrt(8), 1e-12)
  expect_equal(coef(fit), colMeans(pooled))
  halves <- cbind(draws[1:511, , 1], draws[513:1023, , 1])
  within <- mean(apply(halves, 2, var))
  expect_near(table$rhat[1], sqrt((510 / 511 * within + var(colMeans(halves))) / within), 1e-12)
})

test_that("quantiles are right among many ties", {
  values <- withr::with_seed(1, rpois(1001, 0.7)) + 0
  probabilities <- c(0, 0.3, 0.4966, 0.9, 0.2, 1)
  actual <- quantiles_of_draws(array(values, c(143, 7, 1)), probabilities)
  expect_equal(drop(actual), unname(quantile(values, probabilities)))
})

test_that("error is NA where it was not measured", {
  expect_true(all(is.na(summary(fit)$error)))
  expect_output(print(fit), "bias not measured")
  adjusted <- summary(
    lqmc(fit$model, 10, kernel = kernel_mala(0.02), driver = driver_iid(), seed = 1)
  )
  expect_equal(adjusted$error, adjusted$mcse)
  alone <- lqmc(fit$model, chains = 1, seed = 1)
  expect_true(all(is.na(summary(alone)[c("mcse", "error")])))
  expect_output(print(alone), "MC error unknown")
})

test_that("expectation() averages any function, by draw or vectorised", {
  by_chain <- colMeans(draws[, , 1] * draws[, , 2])
  one <- expectation(fit, function(theta) {
    c(product = theta[[1]] * theta[["beta[2]"]], up = theta[[3]] > 0)
  })
  expect_equal(row.names(one), c("product", "up"))
  expect_near(unlist(one[1, ]), c(mean(by_chain), sd(by_chain) * sqrt(1 / 8 + 0.2^2)), 1e-12)
  expect_near(one$estimate[2], mean(draws[, , 3] > 0), 1e-12)
  expect_equal(expectation(fit, function(x) x[, 1] * x[, 2], vectorised = TRUE)$se, one$se[1])
  expect_refused(expectation(fit, function(theta) theta[theta > 0.1]), "integrand", "same number")
  expect_refused(expectation(fit, function(theta) NA), "integrand", "finite")
})

test_that("extend() goes on from the last state with a freshly shifted, longer period", {
  longer <- suppressWarnings(extend(fit, 11))
  all_draws <- first_chain(longer)
  expect_identical(all_draws[1:1023, ], first_chain(fit))
  before <- all_draws[1023:3069, ]
  drift <- t(apply(before, 1, model_pairs()$logistic$gradient))
  u <- pnorm((all_draws[1024:3070, ] - before + 0.02 * drift) / 0.2)
  shifts <- (u - cud_matrix(11, 3)) %% 1
  expect_lt(max(apply(shifts, 2, sd)), 1e-9)
  expect_gt(min(abs(shifts[1, ] - (paper_rows(3) - cud_matrix(10, 3))[1, ] %% 1)), 1e-6)
  expect_near(coef(longer), colMeans(as.matrix(longer)), 1e-12)
  expect_near(summary(longer)$sd, apply(as.matrix(longer), 2, sd), 1e-12)
})

test_that("an extended fit keeps to its cap, and its expectations cover both periods", {
  run <- function(...) suppressWarnings(extend(paper_fit(fit$model, kernel_ula(0.02), ...), 12))
  thinned <- run(max_draws = 500)
  expect_equal(nrow(as.array(thinned)), 500)
  expect_near(mean(thinned$iterations <= 1023), 1023 / 5118, 0.005)
  expect_equal(expectation(thinned, abs, TRUE), expectation(run(), abs, TRUE), tolerance = 1e-12)
})

test_that("CUD noise cuts the variance by far more than chance allows", {
  run <- function(driver) lqmc(fit$model, 13, 20, kernel_ula(0.02), driver, seed = 1)
  cud <- run(driver_cud("chen", "rotation"))
  iid <- run(driver_iid())
  table <- variance_reduction(cud, iid)
  expect_equal(table$reduction, (summary(iid)$mcse / summary(cud)$mcse)^2)
  expect_gt(min(table$lower), 5)
})

test_that("each plot shows the draws", {
  traces <- ggplot2::layer_data(plot(fit, variables = 2))
  expect_equal(traces$y[traces$group == 3], draws[traces$x[traces$group == 3], 3, 2])
  running <- ggplot2::layer_data(plot(fit, "running", "beta[1]"))
  expect_equal(running$y[running$x == 1023], colMeans(draws[, , 1]))
  density <- ggplot2::layer_data(plot(fit, "density", 1))
  expect_equal(range(density$x), range(draws[, , 1]))
  expect_equal(ggplot2::layer_data(plot(fit, "intervals"), 4)$x, summary(fit)$q50)
  expect_refused(plot(fit, variables = "gamma"), "argument", "gamma")
})

test_that("a misspelt argument is an error, and arguments may come in any order", {
  expect_refused(lqmc(fit$model, kernal = kernel_ula()), "argument", "Did you mean `kernel`")
  expect_refused(lqmc(mpg ~ wt, mtcars, iter = 100), "argument", "`iter`")
  expect_refused(lqmc("mpg"), "argument", "formula")
  expect_identical(lqmc(m = 9, seed = 1, model = fit$model), lqmc(fit$model, 9, seed = 1))
  expect_equal(
    coef(lqmc(mtcars, formula = mpg ~ wt, seed = 1)), coef(lqmc(mpg ~ wt, mtcars, seed = 1))
  )
})

test_that("a gradient past the range of the doubles in warm-up is a divergence", {
  expect_refused(
    least_squares_slopes(cbind(c(1e200, -1e200, NaN)), cbind(1:3)), "divergence", "improper"
  )
})
