d <- withr::with_seed(1, {
  d <- data.frame(x = rnorm(20), z = rnorm(20))
  transform(d, y = 1 + x + 0.2 * z + rnorm(20))
})
fit <- lqmc(y ~ x + z, d, seed = 3)

test_that("the tail check agrees with distributions whose moments are known", {
  rate <- function(draw) {
    withr::with_seed(1, rowMeans(undefined_moment_flags(replicate(200, draw(4000)))))
  }
  # Each rate is of 200 trials, so it has a standard error of 0.01 near 0.98.
  expect_near(rate(rcauchy), 1, 0.02)
  expect_near(rate(function(n) 1 / runif(n)^2), 1, 0.02)
  expect_near(rate(function(n) rnorm(n, 5) / rnorm(n, 1)), 1, 0.02)
  light <- list(
    rnorm, rexp, function(n) rt(n, 5), function(n) rlnorm(n, 0, 0.7), function(n) rgamma(n, 0.5),
    function(n) rbinom(n, 1, 0.001), function(n) rnorm(n) * ifelse(runif(n) < 0.03, 1, 1e-4),
    function(n) rnorm(n) / rnorm(n, 8), function(n) rep(1, n),
    function(n) rnorm(n, 1000 * (runif(n) < 0.005))
  )
  for (draw in light) expect_near(rate(draw), 0, 0.02)
  for (draw in list(function(n) rt(n, 3), rlnorm)) expect_near(rate(draw)[["mean"]], 0, 0.02)
  expect_gt(rate(function(n) abs(rt(n, 1.6)))[["sd"]], 0.9)
})

test_that("a ratio has quantiles but no mean, whatever the seed", {
  for (seed in 1:3) {
    found <- derive(update(fit, data = d, seed = seed), ratio = x / z, odds = exp(x), errors = TRUE)
    expect_identical(is.na(found$mean), c(TRUE, FALSE))
    expect_identical(which(is.na(unname(found$sd_error))), 1L)
    expect_true(all(is.finite(found$q2.5)))
  }
  expect_output(print(found), "too heavy.*quantiles of ratio.*OK")
  both <- expectation(fit, function(b) cbind(b[, "x"] / b[, "z"], b[, "x"]), vectorised = TRUE)
  expect_identical(is.na(both$estimate), c(TRUE, FALSE))
})

test_that("a variable with a Cauchy distribution has no mean in the summary or the print", {
  prior <- quick(y ~ x, d, prior = prior_student_t(1, 0, 1), prior_only = TRUE, seed = 1)
  table <- summary(prior, errors = TRUE)
  expect_identical(is.na(table$mean), c(FALSE, TRUE, FALSE))
  expect_near(table$q50[2], 0, 4 * table$q50_error[2])
  expect_output(print(prior), "x +NA +NA")
})

test_that("a prediction with no mean is a median, and says so; the others stay means", {
  counts <- withr::with_seed(1, {
    g <- gl(6, 10)
    data.frame(g, x = rnorm(60), y = rpois(60, exp(1 + rnorm(6, 0, 1.2)[g])))
  })
  fit <- lqmc(y ~ x + (1 | g), counts, poisson, seed = 1)
  new <- data.frame(x = 0)
  expect_warning(found <- predict(fit, new, marginal = TRUE), "median", class = "lqmc_warning_tail")
  expect_equal(found, median(posterior_epred(fit, new, marginal = TRUE)), ignore_attr = TRUE)
  far <- data.frame(x = c(0, 100), g = 1)
  expect_warning(found <- fitted(fit, far), "1 of 2")
  draws <- posterior_epred(fit, far)
  expect_near(found, c(mean(draws[, 1]), median(draws[, 2])), c(sd(draws[, 1]) / 10, 1e-9))
  expect_no_warning(fitted(fit))
  asked <- list(marginal = TRUE, level = 0.95)
  panels <- expect_no_warning(effect_panels(fit, 1, "x", asked))$panels
  expect_match(panels[[1]]$curves$panel, "posterior median")
  expect_true(all(panels[[1]]$curves$y < panels[[1]]$curves$high))
})
