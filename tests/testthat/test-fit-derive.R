# Under flat priors and a known sigma, the coefficients are exactly normal.
cars <- lqmc(
  mpg ~ wt + am, mtcars, prior = prior_flat(), prior_intercept = prior_flat(),
  prior_sigma = prior_constant(3), seed = 1
)
x <- model.matrix(~ wt + am, mtcars)
centre <- drop(solve(crossprod(x), crossprod(x, mtcars$mpg)))
covariance <- 9 * solve(crossprod(x))

test_that("a ratio, a contrast and a probability are within their errors of the closed form", {
  found <- derive(cars, ratio = exp(wt / 5), gap = am - wt, helps = gap > 6, errors = TRUE)
  expect_equal(names(found), names(summary(cars, errors = TRUE)))
  expect_equal(found$variable, c("ratio", "gap", "helps"))
  log_sd <- sqrt(covariance[2, 2]) / 5
  gap <- c(centre[[3]] - centre[[2]], sqrt(sum(covariance[2:3, 2:3] * c(1, -1, -1, 1))))
  ratio <- exp(centre[[2]] / 5 + log_sd^2 / 2)
  prob <- pnorm(6, gap[1], gap[2], lower.tail = FALSE)
  expect_near(found$mean, c(ratio, gap[1], prob), 4 * found$error)
  expect_near(
    found$sd, c(ratio * sqrt(expm1(log_sd^2)), gap[2], sqrt(prob * (1 - prob))),
    4 * found$sd_error
  )
  expect_near(
    found$q97.5[1:2], c(qlnorm(0.975, centre[[2]] / 5, log_sd), qnorm(0.975, gap[1], gap[2])),
    4 * found$q97.5_error[1:2]
  )
  # The stored draws alone would give 0.016.
  expect_lt(max(found$error[1:2] / found$sd[1:2]), 0.003)
})

test_that("a variable is as summary() has it, and a falling function turns its interval round", {
  found <- derive(cars, `(Intercept)`, -wt, probs = c(0.1, 0.9))
  whole <- summary(cars, 1:2, c(0.1, 0.9))
  expect_equal(found$mean, c(1, -1) * whole$mean)
  expect_equal(found$q10, c(whole$q10[1], -whole$q90[2]))
  expect_output(print(found), "OK")
})

test_that("an event that no draw has is not called impossible, and other names can be used", {
  limit <- 10
  found <- derive(cars, wt > limit, both = pmax(wt, am))
  expect_equal(found$mean[1], 0)
  expect_gt(found$error[1], 0)
  expect_s3_class(derive(), class(ggplot2::derive()))
})

test_that("an expression that cannot be summarised is refused by name", {
  expect_refused(derive(cars), "argument", "expression")
  expect_refused(derive(cars, a = exp(weight)), "argument", "weight is not a variable")
  expect_refused(derive(cars, a = max(wt, am)), "argument", "pmax")
  expect_refused(derive(cars, a = 1 / (wt > 0)), "argument", "Inf in some draws")
  expect_refused(derive(cars, a = 2), "argument", "uses no variable")
})

test_that("a table for a paper has the rows that are printed", {
  fit <- quick(mpg ~ wt + (1 | cyl), mtcars, m = 8, seed = 1)
  expect_equal(as.data.frame(summary(fit, brief = TRUE)), summary(fit)[1:4, ])
  skip_if_not_installed("knitr")
  expect_length(knitr::kable(summary(fit), "pipe"), 2 + 7)
})

test_that("an expression that mixes draws, or computes what is a variable's name, is refused", {
  fit <- lqmc(mpg ~ wt * am + qsec + I(qsec^2), mtcars, seed = 1)
  expect_refused(derive(fit, wt / sum(wt, qsec) > 1), "argument", "mixes")
  expect_refused(derive(fit, wt - max(wt, am)), "argument", "pmax")
  expect_refused(derive(fit, cumsum(wt)), "argument", "mixes")
  expect_refused(derive(fit, wt * c(2, 3)), "argument", "mixes")
  expect_refused(derive(fit, wt + wt:am), "argument", "backticks")
  expect_refused(derive(fit, wt + am:wt), "argument", "backticks")
  expect_refused(derive(fit, -qsec / I(qsec^2)), "argument", "backticks")
  other <- rev(as.matrix(fit)[, "wt"])
  found <- withr::with_seed(1, derive(fit, wt - other, rnorm(length(wt), wt), wt * sum(1:3)))
  expect_near(found$mean, coef(fit)[["wt"]] * c(0, 1, 6), 4 * found$error + 1e-9)
})
