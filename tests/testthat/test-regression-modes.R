skip_if_not_installed("lme4")

# Twenty rows on a line of slope 1, and two far out in x that pull it below 0.
leveraged <- withr::with_seed(1, {
  x <- seq(-1, 1, length = 20)
  data.frame(x = c(x, 10, 10.5), y = c(x + 0.15 * sample(qnorm(ppoints(20))), -5, -5.2))
})
miscoded <- withr::with_seed(5, {
  x <- rnorm(100, 50, 10)
  data.frame(y = x + rnorm(100, 0, 3), x = replace(x, 1:5, 999))
})
student_case <- function(...) withr::with_seed(1, student_problem(...))

test_that("a robust regression is right whichever mode least squares lies in", {
  skip_on_cran()
  expect_near(coef(expect_right_posterior(student_case(y ~ x, leveraged)))[["x"]], 1.053, 0.02)
  fit <- expect_right_posterior(student_case(y ~ x, miscoded))
  expect_near(confint(fit)["x", ], c(0.844, 0.997), 0.003)
  expect_output(print(fit), "mixes 2 modes: about 99% near .* about 0.7")
})

test_that("outliers in two columns, and in a cell of two rows, each give their own modes", {
  skip_on_cran()
  data <- withr::with_seed(2, data.frame(x = rnorm(40), z = rnorm(40), f = 1:40 <= 2))
  data$y <- data$x - data$z + 0.4 * sin(1:40)
  cell <- expect_right_posterior(
    student_case(y ~ x + z + f, transform(data, y = y + 9 * (x == x[1])))
  )
  expect_length(cell$modes$shares, 2)
  data[3:4, "x"] <- data[5, "z"] <- 40
  expect_right_posterior(student_case(y ~ x + z, data))
})

test_that("the heaviest mode is found with weights, known errors, groups and a formula for sigma", {
  data <- transform(leveraged, g = gl(4, 1, 22), w = 1 + (1:22 <= 20), s = 0.15)
  slope <- function(...) coef(expect_silent(lqmc(..., data, "student", seed = 1)))[["x"]]
  # Wherever the two rows are written off, the slope is that of the other twenty.
  rest <- summary(lm(y ~ x, leveraged[1:20, ]))$coefficients["x", ]
  found <- c(
    slope(y ~ x, weights = w,
          weight_type = "frequency"), slope(y ~ x, se = s), slope(y ~ x + (1 | g)),
    slope(y ~ x, auxiliary = list(sigma = ~ (1 | g))),
    slope(y ~ x + w, prior = list(w = prior_normal(0, 0.01), prior_horseshoe(global_scale = 0.1)))
  )
  expect_near(found, rest[["Estimate"]], rest[["Std. Error"]])
})

test_that("a curve with many turns is not taken for noise, whatever the seed", {
  skip_if_not_installed("mgcv")
  d <- data.frame(t = 1:114, y = c(lynx))
  for (seed in 1:3) {
    fit <- expect_silent(lqmc(log(y) ~ s(t, k = 40), d, tolerance = 0.05, seed = seed))
    # Started in that mode, mgcv's REML gives 0.35. The flat mode has 1.29.
    expect_near(sigma(fit), 0.35, summary(fit, "sigma")$sd)
  }
  counts <- lqmc(y ~ s(t, k = 50), d, "neg_binomial", tolerance = 0.05, seed = 1)
  expect_gt(cor(predict(counts), log(d$y)), 0.9)
  months <- data.frame(y = c(window(co2, 1985)), t = 1:156)
  expect_lt(sigma(lqmc(y ~ s(t, k = 70), months, tolerance = 0.05, seed = 1)), 0.5)
})

test_that("modes count by their mass, not their height", {
  for (centre in c(3.5, 5)) {
    data <- data.frame(y = centre + qnorm(ppoints(20)))
    fit <- expect_right_posterior(conflict_problem(data, "gaussian", 7, 0.05))
  }
  # From a grid.
  expect_near(unlist(summary(fit)[1, c("mean", "sd")]), c(4.857, 0.534), 0.005)
})

test_that("a prior in conflict is weighed for any family, and so are far zeros", {
  data <- withr::with_seed(3, data.frame(x = rnorm(60)))
  with_y <- function(y) replace(data, "y", list(withr::with_seed(4, y)))
  expect_right_posterior(conflict_problem(with_y(rpois(60, exp(0.5 * data$x))), "poisson", 3, 0.02))
  expect_right_posterior(conflict_problem(with_y(3 * data$x + rnorm(60)), "gaussian", Inf, 0.2))
  counts <- with_y(rpois(60, exp(1 + 0.2 * data$x)))
  counts[1:3, ] <- list(-30, 0)
  counts[4:5, ] <- list(30, 0)
  expect_right_posterior(zeros_problem(counts))
})

test_that("a shelf near an sd of 0 that holds a thousandth of the mass is in the mean", {
  data <- data.frame(y = c(0.1, 0.1, 3), se = c(0.01, 0.01, 0.5), g = 1:3)
  sds <- seq(5e-5, 2.5, by = 1e-4)
  density <- dnorm(sds, 0, 0.3) * vapply(sds, function(sd) {
    variances <- sd^2 + data$se^2
    precision <- 1 + sum(1 / variances)
    exp((sum(data$y / variances)^2 / precision - sum(data$y^2 / variances)) / 2) /
      sqrt(precision * prod(variances))
  }, 0)
  for (seed in 1:8) {
    table <- summary(lqmc(
      y ~ (1 | g), data, se = se, prior_intercept = prior_normal(0, 1),
      prior_sd = prior_normal(0, 0.3), seed = seed
    ), 2)
    expect_near(table$mean, weighted.mean(sds, density), 5 * table$error)
  }
})

test_that("every row of `init` is a start, with its coefficients", {
  # With no starts of its own, the search has only least squares and `init`.
  local_mock_namespace("other_starts", function(...) list())
  local_mock_namespace("regression_neighbour_starts", function(...) list())
  slope <- function(...) coef(quick(y ~ x, leveraged, "student", m = 9, seed = 1, ...))[["x"]]
  expect_lt(slope(), 0)
  at_line <- c(0, 1, log(0.14), log(0.3))
  expect_near(slope(init = at_line), 1.053, 0.02)
  expect_near(slope(init = rbind(c(0, -0.5, 0, 2), at_line), chains = 2), 1.053, 0.02)
})

test_that("a model that can have only one mode makes no search", {
  local_mock_namespace("find_regression_mode", function(...) stop("searched"))
  expect_silent(lqmc(mpg ~ wt + hp, mtcars, seed = 1))
  expect_silent(lqmc(breaks ~ wool, warpbreaks, neg_binomial(), seed = 1))
  expect_silent(lqmc(Reaction ~ Days + (Days | Subject), lme4::sleepstudy, seed = 1))
  expect_error(lqmc(mpg ~ wt, mtcars, "student", seed = 1), "searched")
})

test_that("modes that cannot be covered are named, and the errors allow for them", {
  problem <- conflict_problem(data.frame(y = 3.5 + qnorm(ppoints(20))), "gaussian", 7, 0.05)
  run <- function() do.call(lqmc, c(problem$arguments, list(kernel = kernel_mala(), seed = 1)))
  expect_warning(
    fit <- run(), "2 modes: about 7.% near [(]Intercept[)] = 3.38(.|\n)*= 0.01",
    class = "lqmc_warning_modes"
  )
  expect_output(print(fit), "Not reliable")
  table <- summary(fit, 1, errors = TRUE)
  expect_near(c(table$mean, table$sd), c(2.363, 1.540), 2 * c(table$error, table$sd_error))
  expect_warning(expectation(fit, abs), class = "lqmc_warning_modes")
})

test_that("a fit of several modes can be saved, extended, averaged and compared", {
  problem <- conflict_problem(data.frame(y = 3.5 + qnorm(ppoints(20))), "gaussian", 7, 0.05)
  fit <- unserialize(serialize(do.call(lqmc, c(problem$arguments, seed = 1)), NULL))
  grid <- as.matrix(expand.grid(seq(-1, 6, by = 0.004), seq(-1, 2.6, by = 0.02)))
  # The prior's t and the likelihood's normals lack their constants there, and sigma's is halved.
  density <- exp(problem$log_density(grid)) * 0.004 * 0.02 * (2 * pi)^-10 / 0.05 * 2 / 5
  near_prior <- expectation(extend(fit), function(draws) draws[, 1] < 1, vectorised = TRUE)
  expect_near(near_prior$estimate, weighted.mean(grid[, 1] < 1, density), 4 * near_prior$se)
  # This quantile is at the foot of the valley.
  table <- summary(fit, 1, probs = c(0.1, 0.28, 0.5), errors = TRUE)
  shares <- cumsum(rowsum(density, grid[, 1])) / sum(density)
  expect_near(
    unlist(table[c("q10", "q28", "q50")]),
    unique(grid[, 1])[findInterval(c(0.1, 0.28, 0.5), shares)],
    4 * unlist(table[c("q10_error", "q28_error", "q50_error")]) + 0.004
  )
  skip_if_not_installed("bridgesampling")
  bridge <- bridgesampling::bridge_sampler(fit, seed = 1)
  expect_near(bridge$logml, log(sum(density)), 4 * bridge$error)
})

test_that("a shoulder that is no mode still counts towards a slope's sd", {
  skip_on_cran()
  # The first row has a leverage of nearly 1, and without it the slope is 25 sds away.
  data <- data.frame(
    x = c(-37.92, 0.01, -0.88, 0.29, 1.25, -0.06, -1.08, 1.79, 1.12, 0.59, 0.25, 1.01),
    y = c(1.07, -0.2, -1.04, 0.54, 1.27, 0.17, -1.59, 2, 1.24, 0.49, 0.6, 1.15)
  )
  expect_right_posterior(student_case(y ~ x, data))
})
