# Three series with gaps, in no order, and one time that has two rows.
rows <- withr::with_seed(2, {
  made <- data.frame(
    g = rep(c("a", "b", "c"), c(9, 7, 5)), t = c(1:4, 7:11, 2, 2, 3, 5:8, 1:3, 9, 10)
  )
  made$y <- sin(made$t / 2 + as.integer(factor(made$g))) + rnorm(21, sd = 0.4)
  made$k <- rpois(21, exp(made$y))
  made[sample(21), ]
})
cells <- unique(rows[order(rows$g, rows$t), c("g", "t")])
cell <- match(paste(rows$g, rows$t), paste(cells$g, cells$t))
in_time <- function(rho, at = cells) outer(at$g, at$g, "==") * rho^abs(outer(at$t, at$t, "-"))
fit <- with_unit_priors(lqmc, y ~ ar1(t | g), rows, seed = 1)

test_that("ar1() has the correlation rho^gap within each series, on every path", {
  model <- with_unit_priors(plain_model, k ~ ar1(t | g), rows, poisson, prior_cor = prior_lkj(3))
  expect_equal(model$variables[2:4], c("sd_g__ar1", "ar1_g", "r_g__ar1[a_1]"))
  expect_density(model, function(point) {
    effects <- point[-(1:3)]
    sum(dpois(rows$k, exp(point[1] + effects[cell]), TRUE), -point[1]^2 / 2) +
      log_multinormal(effects, exp(2 * point[2]) * in_time(tanh(point[3]))) +
      log_of_exponential(point[2]) + 3 * atanh_of_uniform(point[3])
  }, points_about(numeric(23), 0.5))
})

test_that("with gaps that are not multiples of the commonest, the correlation is positive", {
  uneven <- function(at) transform(at, t = t + (t > 8) / 2)
  model <- with_unit_priors(plain_model, k ~ 0 + ar1(I(t / 3) | g), uneven(rows), poisson)
  expect_density(model, function(point) {
    rho <- plogis(point[2])
    sum(dpois(rows$k, exp(point[2 + cell]), TRUE), log(rho * (1 - rho))) +
      log_of_exponential(point[1]) +
      log_multinormal(point[-(1:2)], exp(2 * point[1]) * in_time(rho, uneven(cells)))
  }, points_about(numeric(22), 0.5))
})

test_that("dates, factors and glmmTMB's spelling give the same model", {
  potential <- function(formula) {
    model_potential(with_unit_priors(plain_model, formula, rows), points_about(numeric(24)))
  }
  rows <- transform(rows, day = as.Date("2020-01-01") + t, step = factor(t, 1:11))
  for (formula in c(y ~ ar1(day | g), y ~ ar1(0 + step | g), y ~ ar1(step - 1 | g))) {
    expect_equal(potential(formula), potential(y ~ ar1(t | g)))
  }
})

test_that("a Gaussian series has the posterior and the evidence of quadrature", {
  axes <- list(midpoints(0, 1.5, 40), midpoints(0, 5, 60), midpoints(-1, 1, 200))
  exact <- grid_moments(axes, function(grid) {
    logs <- numeric(nrow(grid))
    for (rho in axes[[3]]) {
      spectrum <- eigen(in_time(rho, rows), symmetric = TRUE)
      own <- grid[, 3] == rho
      variances <- grid[own, 1]^2 + outer(grid[own, 2]^2, pmax(spectrum$values, 0))
      y <- drop(rows$y %*% spectrum$vectors)
      one <- colSums(spectrum$vectors)
      # The standard normal intercept is integrated out too.
      precision <- 1 + (1 / variances) %*% one^2
      logs[own] <- (((1 / variances) %*% (one * y))^2 / precision - (1 / variances) %*% y^2 -
                      log(precision) - rowSums(log(2 * pi * variances))) / 2
    }
    logs - grid[, 1] - grid[, 2] - log(2)
  })
  expect_quadrature(fit, exact$mean, exact$sd, 2:4)
  expect_evidence(fit, exact$log_evidence)
})

test_that("the gradient is exact through every change of variables", {
  expect_exact_gradient(y ~ t + (1 | g) + ar1(t | g), rows)
  expect_exact_gradient(k ~ ar1(t | g) + ar1(t | 1), rows, poisson)
  expect_exact_gradient(y ~ 1, rows, auxiliary = list(sigma = ~ ar1(t | g)))
})

test_that("the cost of a step is linear in the length of the series", {
  cost <- function(length) {
    long <- data.frame(t = seq_len(length), g = gl(3, length), y = sin(seq_len(3 * length)))
    untried_model(y ~ t + (1 | g) + ar1(t | g), long)$cost
  }
  expect_lt(cost(400) / cost(100), 4.1)
})

test_that("new times have the normal distribution given the fitted ones, as one path", {
  new <- data.frame(g = c("a", "a", "a", "a", "c", "new", "new"), t = c(14, 12, 5, 6, 0, 1, 2))
  draws <- as.matrix(fit)
  found <- withr::with_seed(1, posterior_epred(fit, new)) - draws[, 1]
  standard <- t(vapply(seq_len(nrow(draws)), function(i) {
    whole <- draws[i, 3]^2 * in_time(draws[i, 4], rbind(cells, new))
    drop(backsolve(chol(whole), c(draws[i, -(1:4)], found[i, ]), transpose = TRUE))[-(1:20)]
  }, numeric(7)))
  expect_near(colMeans(standard), 0, 4 / sqrt(nrow(draws)))
  expect_near(cov(standard), diag(7), 4 * sqrt((1 + diag(7)) / nrow(draws)))
  ahead <- draws[, 1] + draws[, "r_g__ar1[a_11]"] * draws[, 4]^3
  expect_near(predict(fit, new[1, ]), mean(ahead), 4 * sd(ahead) / sqrt(nrow(draws)))
})

test_that("loo() with an effect for each observation matches the conditional normal", {
  skip_if_not_installed("loo")
  draws <- as.matrix(fit)[, 1:4]
  logs <- t(apply(draws, 1, function(x) {
    precision <- solve(x[3]^2 * in_time(x[4], rows) + diag(x[2]^2, 21))
    dnorm(precision %*% (rows$y - x[1]) / diag(precision), 0, diag(precision)^-0.5, TRUE)
  }))
  expected <- suppressWarnings(loo::loo(logs, r_eff = rep(1, 21)))$pointwise
  found <- suppressWarnings(loo::loo(fit))$pointwise
  expect_near(found[, 1], expected[, 1], 5 * sqrt(found[, 2]^2 + expected[, 2]^2))
  folds <- withr::with_seed(1, suppressWarnings(loo::kfold(fit, folds = 1:21)))$pointwise
  expect_near(sum(folds[, 1]), sum(expected[, 1]), 5 * sqrt(21 * 3 / nrow(draws)))
})

test_that("what is not a series is refused", {
  expect_refused(lqmc(y ~ ar1(g | t), rows), "data", "numbers, dates")
  expect_refused(lqmc(y ~ ar1(t + k | g), rows), "formula", "one time")
  expect_refused(lqmc(y ~ ar1(t), rows), "formula", "ar1\\(time \\| g\\)")
  expect_refused(lqmc(y ~ ar1(I(0 * t) | g), rows), "data", "two different values")
  alternating <- lqmc(I(y + (-1)^t) ~ ar1(t | g), rows, m = 9, seed = 1)
  expect_refused(predict(alternating, data.frame(g = "a", t = 11.5)), "newdata", "whole steps")
})

test_that("the unit of time does not matter, and the print gives the commonest gap", {
  d <- withr::with_seed(1, {
    d <- expand.grid(week = c(1:8, 10, 13), id = 1:12)
    transform(d, y = c(replicate(12, arima.sim(list(ar = 0.7), 10))) + rnorm(120, 0, 0.3))
  })
  fit_in <- function(unit) {
    fit <- lqmc(y ~ ar1(time | id), transform(d, time = unit(week)), m = 9, seed = 1)
    later <- predict(fit, data.frame(time = unit(c(9, 14, 14.5)), id = 1))
    list(print = capture.output(print(fit))[2], values = c(summary(fit, 1:4)$mean, later))
  }
  weeks <- fit_in(identity)
  units <- list(
    "0.0192 in time" = function(week) 2020 + week / 52,
    "604800 in time" = function(week) 604800 * week,
    "7 days" = function(week) as.Date("2020-01-01") + 7 * week,
    "7 days" = function(week) as.POSIXct("2020-01-01", "UTC") + 604800 * week
  )
  for (k in seq_along(units)) {
    other <- fit_in(units[[k]])
    expect_near(other$values[1:6], weeks$values[1:6], 1e-6)
    expect_match(other$print, paste("correlation at a lag of", names(units)[k]))
  }
  expect_identical(commonest_gap(c(5, NA, 0.3, 2)), 2)
})
