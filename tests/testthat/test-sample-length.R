test_that("default fits meet the limits on the five reference posteriors", {
  skip_if_not_installed("lme4")
  skip_if_not_installed("MASS")
  reference <- read.csv(test_path("fixtures", "posteriors.csv"))
  cases <- reference_cases()
  covered <- unlist(lapply(names(cases), function(name) {
    errors <- do.call(rbind, lapply(1:5, function(seed) {
      fit <- expect_silent(do.call(lqmc, c(cases[[name]], seed = seed)))
      own <- reference[reference$case == name, ]
      expect_reference(
        fit, own, c(sd = 4e6, ends = if (own$method[1] == "importance") 4e4 else 3e5)
      )
      reference_errors(summary(fit), own)
    }))
    expect_lt(rms(errors$mean), 0.012)
    expect_lt(rms(errors$sd), 0.02)
    expect_lt(rms(errors$error), 3 * rms(errors$mean))
    abs(errors$mean) < 3 * sqrt(errors$error^2 + errors$reference_se^2)
  }))
  expect_gte(mean(covered), 0.95)
})

# A skewed posterior whose mean and sd are known: the log of a Gamma(3, 5) variable.
log_rate <- function(...) {
  lqmc(y ~ 1, data.frame(y = c(0, 1, 0, 2, 0)), poisson(), prior_intercept = prior_flat(), ...)
}
log_rate_mean <- digamma(3) - log(5)

test_that("error covers the step-size bias of a tuned unadjusted kernel", {
  for (kernel in list(kernel_ula(), kernel_leimkuhler())) {
    table <- summary(log_rate(kernel = kernel, m = 19, seed = 1))
    expect_gt(abs(table$mean - log_rate_mean), 4 * table$mcse)
    expect_near(table$mean, log_rate_mean, 3 * table$error)
    expect_lt(table$error, 5 * abs(table$mean - log_rate_mean))
  }
})

test_that("error stays true with so many chains that their shared bias is most of it", {
  table <- summary(log_rate(m = 8, chains = 1024, seed = 1))
  expect_near(table$mean, log_rate_mean, 3 * table$error)
  expect_gt(table$error, 5 * table$mcse)
})

test_that("every tuned kernel reaches a tighter tolerance", {
  skip_on_cran()
  for (kernel in list(kernel_mala(), kernel_ula(), kernel_leimkuhler())) {
    table <- summary(log_rate(kernel = kernel, tolerance = 0.002, seed = 1))
    expect_lte(table$error, 0.002 * table$sd)
    expect_near(table$mean, log_rate_mean, 4 * table$error)
    expect_near(table$sd / sqrt(trigamma(3)), 1, 0.02)
  }
})

test_that("a tolerance out of reach gives a warning and says so in print()", {
  expect_warning(
    fit <- log_rate(tolerance = 1e-7, max_m = 11, seed = 1), class = "lqmc_warning_tolerance"
  )
  expect_true(fit$steps %in% 2040:2047)
  expect_output(print(fit), "tolerance of 1e-07 was missed")
})

test_that("control variates sharpen the means, and can be turned off", {
  run <- function(...) {
    lqmc(breaks ~ wool, warpbreaks, poisson(), m = 10, driver = driver_iid(), seed = 1, ...)
  }
  sharp <- run()
  plain <- run(control_variates = FALSE)
  expect_identical(as.array(sharp), as.array(plain))
  expect_near(coef(plain), colMeans(as.matrix(plain)), 1e-12)
  expect_lt(max(summary(sharp)$mcse / summary(plain)$mcse), 0.2)
  expect_same_posterior(sharp, plain)
})

test_that("the matrix models are tuned too", {
  toy <- toy_regression()
  x <- cbind(toy$x * rep(c(1e-3, 1, 1e3), each = 77), toy$x[, 2] + 1e-3 * toy$x[, 1])
  covariance <- solve(crossprod(x) + diag(4) / 1e4, tol = 0)
  table <- summary(lqmc(model_linear(x, toy$y, 1, prior_sd = 100), seed = 1))
  expect_near(table$mean, drop(covariance %*% crossprod(x, toy$y)), 1e-5 * table$sd)
  expect_near(table$sd / sqrt(diag(covariance)), 1, 1e-3)
})

test_that("a tuned kernel needs a warm-up", {
  expect_refused(log_rate(warmup = 0), "argument", "`warmup`")
  expect_near(log_rate(warmup = 1000, m = 10, seed = 1)$warmup, 1000, 50)
})

test_that("tuned minibatches of a hundredth of the rows reach the posterior", {
  toy <- toy_regression(5000)
  for (model in list(model_logistic(toy$x, toy$binary), model_linear(toy$x, toy$y, 1))) {
    batched <- lqmc(model, kernel = kernel_ula(batch_size = 50), m = 12, seed = 1)
    expect_same_posterior(batched, lqmc(model, seed = 1))
    expect_lt(max(summary(batched)$error / summary(batched)$sd), 0.01)
    # The plain spread of the draws, which the noise of a raw minibatch would widen by 70%.
    expect_near(apply(as.matrix(batched), 2, sd) / summary(batched)$sd, 1, 0.05)
  }
})

test_that("a run too short for CUD noise in its dimension still gets the sds right", {
  data <- data.frame(y = 30, x = I(diag(254)))
  fit <- quick(y ~ 0 + x, data, poisson, prior = prior_flat(), m = 8, warmup = 300, seed = 1)
  errors <- summary(fit)$sd / sqrt(trigamma(30)) - 1
  expect_near(mean(errors), 0, 4 * sd(errors) / sqrt(254))
})

test_that("CUD noise drives the leading coordinates of a model too large for its period", {
  fit <- lqmc(gaussian_model(rep(1, 300)), m = 8, kernel = kernel_mala(), seed = 1)
  expect_output(print(fit), "on CUD")
  plain <- chain_mcse(fit$moments$mean)^2 * 16 * 255
  driven <- seq_len(255 %/% 12)
  expect_lt(mean(plain[driven]), 0.2 * mean(plain[-driven]))
  expect_near(summary(fit)$sd, 1, 5 * summary(fit, errors = TRUE)$sd_error)
})

test_that("a run that falls a little short is kept, and added to", {
  fit <- lqmc(am ~ wt, mtcars, binomial(), kernel = kernel_mala(), seed = 1)
  expect_gt(length(fit$periods), 1)
  expect_equal(fit$steps, sum(vapply(fit$periods, `[[`, 0, "steps")))
  replayed <- expectation(fit, identity, vectorised = TRUE)
  expect_near(replayed$estimate, rowMeans(fit$moments$mean), 1e-9)
})

test_that("more coefficients than a dense preconditioner can learn still meet the tolerance", {
  skip_on_cran()
  toy <- toy_regression(500, 210)
  wide <- expect_silent(lqmc(toy$binary ~ toy$x, family = binomial, prior = prior_normal(0, 0.3),
                             prior_intercept = prior_normal(0, 0.3), seed = 1))
  # The matrix model learns its preconditioner from draws, and shares none of the formula's basis.
  expect_same_posterior(wide, lqmc(model_logistic(cbind(1, toy$x), toy$binary, 0.3), seed = 2))
})

test_that("moderated errors are nearer the truth where errors are alike, and spare an outlier", {
  withr::local_seed(1)
  noisy <- function(truth) truth * sqrt(rchisq(length(truth), 15) / 15)
  scales <- exp(rnorm(500))
  alike <- c(4, rep(1, 499)) * scales
  errors <- noisy(alike)
  moderated <- moderate_errors(errors, scales, list(1:500), 15)
  expect_equal(moderated[1], errors[1])
  expect_lt(sd(log(moderated / alike)), sd(log(errors / alike)) / 2)
  unlike <- noisy(exp(rnorm(500)))
  expect_equal(moderate_errors(unlike, rep(1, 500), list(1:500), 15), unlike)
})

test_that("a run that is far too short is kept, grows by degrees, and replays across its tunings", {
  skip_on_cran()
  run <- function(...) {
    lqmc(
      mpg ~ s(wt, k = 4) + (wt | cyl), mtcars, Gamma("log"), kernel = kernel_underdamped(),
      tolerance = 0.008, seed = 1, ...
    )
  }
  skip_if_not_installed("mgcv")
  fit <- run(max_draws = 2^16)
  steps <- vapply(fit$periods, `[[`, 0, "steps")
  expect_equal(fit$first_stream, 0)
  expect_false(identical(fit$periods[[1]]$sampler$metric, NULL))
  expect_false(identical(fit$periods[[1]]$sampler$metric, fit$sampler$metric))
  expect_true(all(steps[-1] <= pmax(2 * (cumsum(steps + 1)[-length(steps)]), 2^14)))
  expect_length(fit$iterations, fit$steps)
  # With fewer draws stored, the same average needs every period to be played again.
  thinned <- run(max_draws = 100)
  expect_equal(
    expectation(thinned, identity, vectorised = TRUE)$estimate, unname(colMeans(as.matrix(fit)))
  )
})

test_that("a fit that cannot meet its tolerance says so with most of its budget unspent", {
  skip_on_cran()
  expect_warning(
    fit <- log_rate(tolerance = 1e-7, kernel = kernel_mala(), seed = 1),
    class = "lqmc_warning_tolerance"
  )
  expect_lt(fit$steps, 2^22 / 2)
  # The two rows of one group are equal, so its sigma can fall without end.
  rows <- data.frame(g = rep(c("a", "b", "c"), c(5, 5, 2)), y = c(sin(1:10), 1, 1))
  steps <- vapply(1:3, function(seed) {
    expect_warning(
      funnel <- lqmc(y ~ g, rows, auxiliary = list(sigma = ~ g), seed = seed),
      class = "lqmc_warning_convergence"
    )
    expect_output(print(funnel), "Not reliable")
    funnel$warmup + funnel$steps
  }, 0)
  expect_lt(max(steps), 2^12)
})

test_that("with an expensive gradient, a run is as short as the tolerance allows, and right", {
  skip_on_cran()
  rows <- withr::with_seed(1, {
    g <- rep(1:3000, 4)
    data.frame(g, y = rpois(12000, exp(0.5 * rnorm(3000)[g])))
  })
  flat <- prior_flat()
  fit <- expect_silent(
    lqmc(y ~ (1 | g), rows, poisson, prior_intercept = flat, prior_sd = flat, seed = 1)
  )
  expect_lt(fit$steps, 255)
  expect_equal(dim(posterior_epred(fit, rows[1:2, ], ndraws = 1300)), c(1300, 2))
  # A group's total is all that it says, so few integrals are distinct.
  totals <- table(rowsum(rows$y, rows$g))
  grid <- expand.grid(intercept = seq(-0.1, 0.1, by = 0.004), sd = seq(0.42, 0.58, by = 0.004))
  nodes <- seq(-7, 7, by = 0.05)
  means <- 4 * exp(grid$intercept + outer(grid$sd, nodes))
  logs <- Reduce(`+`, Map(function(total, count) {
    count * log(drop(dpois(total, means) %*% dnorm(nodes)))
  }, as.numeric(names(totals)), totals))
  weights <- proportions(exp(logs - max(logs)))
  exact <- colSums(weights * grid)
  expect_quadrature(fit, exact, sqrt(colSums(weights * grid^2) - exact^2))
})
