rows <- withr::with_seed(1, {
  made <- data.frame(dose = ordered(rep(c("none", "low", "high"), 12), c("none", "low", "high")),
                     grade = rep(2:5, each = 9), x = rnorm(36))
  transform(made, y = c(0, 0.2, 1)[dose] + rnorm(36, sd = 0.6))
})
fit <- with_unit_priors(lqmc, y ~ mo(dose), rows, seed = 1)

test_that("mo() has the density of Buerkner and Charpentier, also in interactions", {
  model <- with_unit_priors(plain_model, y ~ mo(dose) + x:mo(grade) + mo(dose):mo(grade), rows)
  shares <- grep("^share", model$variables)
  sets <- split(shares, rep(1:4, c(2, 3, 2, 3)))
  expect_density(model, function(point) {
    each <- lapply(sets, function(own) proportions(exp(point[own])))
    reached <- Map(
      function(own, level) c(0, cumsum(own))[level], each, list(rows$dose, rows$grade - 1)
    )
    mean <- point[1] + point[2] * reached[[1]] + point[3] * rows$x * reached[[2]] +
      point[4] * reached[[3]] * reached[[4]]
    # The mean of each set's coordinates leaves the proportions alone, and has a normal prior.
    sum(
      dnorm(rows$y, mean, exp(point[5]), TRUE), -point[1:4]^2 / 2, log_of_exponential(point[5]),
      log(unlist(each)), -vapply(sets, function(own) sum(point[own])^2 / length(own), 0) / 2
    )
  }, points_about(numeric(model$dim)))
})

test_that("its posterior and evidence are those of quadrature", {
  skip_on_cran()
  axes <- list(
    midpoints(-1.2, 1.2, 36), midpoints(-0.6, 2.4, 36), midpoints(0.25, 1.2, 36),
    midpoints(0, 1, 50)
  )
  exact <- grid_moments(axes, function(grid) {
    means <- grid[, 1] + grid[, 2] * cbind(0, grid[, 4], 1)
    of_row <- function(y, level) dnorm(y, means[, level], grid[, 3], TRUE)
    Reduce(`+`, Map(of_row, rows$y, as.integer(rows$dose))) +
      dnorm(grid[, 1], log = TRUE) + dnorm(grid[, 2], log = TRUE) - grid[, 3]
  })
  expect_equal(
    fit$model$variables[c(2, 4, 5)], c("mo(dose)", "share_mo(dose)[low]", "share_mo(dose)[high]")
  )
  expect_quadrature(fit, exact$mean, exact$sd)
  expect_evidence(fit, exact$log_evidence)
})

test_that("the gradient is exact through every change of variables", {
  expect_exact_gradient(y ~ x * mo(dose) + (1 | grade), rows)
  expect_exact_gradient(y > 0.4 ~ mo(grade) + x, rows, binomial)
  expect_exact_gradient(y ~ x, rows, auxiliary = list(sigma = ~ mo(dose)))
  expect_exact_gradient(factor(grade) ~ mo(dose), rows, "categorical")
})

test_that("predictions, the effects plot and emmeans follow the shares", {
  draws <- as.matrix(fit)
  expected <- draws[, 1] + draws[, 2] * cbind(0, draws[, 4], 1)
  expect_near(
    posterior_epred(fit, data.frame(dose = c("high", "none", "low"))), expected[, c(3, 1, 2)], 1e-9
  )
  expect_near(log_lik(fit)[, 2], dnorm(rows$y[2], expected[, 2], draws[, 3], TRUE), 1e-9)
  expect_near(plot(fit, "effects")$data$y, colMeans(expected), 0.02)
  expect_refused(predict(fit, data.frame(dose = "huge")), "newdata", "huge")
  skip_if_not_installed("emmeans")
  expect_near(emmeans::emmeans(fit, "dose")@post.beta, expected, 1e-9)
})

test_that("an effect that rises and then falls has a mode for each sign", {
  peaked <- data.frame(level = rep(1:3, 10), y = rep(c(0, 1, 0.03), 10), error = 0.35)
  fit <- with_unit_priors(lqmc, y ~ mo(level), peaked, se = error, seed = 1)
  axes <- list(midpoints(-0.6, 1.2, 90), midpoints(-1.4, 1.4, 120), midpoints(0, 1, 300))
  exact <- grid_moments(axes, function(grid) {
    means <- grid[, 1] + grid[, 2] * cbind(0, grid[, 3], 1)
    -(10 * colSums((t(means) - peaked$y[1:3])^2) / 0.35^2 + grid[, 1]^2 + grid[, 2]^2) / 2
  })
  expect_quadrature(fit, exact$mean, exact$sd)
})

test_that("a predictor without an order is refused", {
  expect_refused(lqmc(y ~ mo(x), rows), "data", "s\\(x\\)")
  expect_refused(lqmc(y ~ mo(factor(grade)), rows), "data", "ordered")
  expect_refused(lqmc(y ~ mo(0 * grade), rows), "data", "must span")
})

test_that("the levels of numbers are their distinct values, in any unit", {
  d <- withr::with_seed(1, {
    transform(data.frame(dose = rep(c(0, 1, 5, 40), 15)), y = 2 * (dose > 0) + rnorm(60))
  })
  means <- function(formula) fitted(lqmc(formula, d, seed = 1), d[1:4, ])
  expect_equal(means(y ~ mo(dose)), means(y ~ mo(ordered(dose))))
  expect_equal(means(y ~ mo(dose / 10)), means(y ~ mo(dose)))
  expect_near(means(y ~ mo(dose)), tapply(d$y, d$dose, mean), 2 / sqrt(15))
  d$dose[1] <- "n/a"
  expect_refused(lqmc(y ~ mo(dose), d), "data", "\"n/a\" is not a number")
  expect_refused(suppressWarnings(lqmc(y ~ ar1(dose | 1), d)), "data", "\"n/a\" is not a number")
})
