counts <- transform(warpbreaks, hours = rep(1:3, 18), speed = sin(1:54), loom = gl(6, 1, 54))
mixed <- lqmc(
  breaks ~ tension + offset(log(hours)) + (speed | loom), counts, poisson, offset = speed / 10,
  seed = 1
)

test_that("predictions are those of the draws, worked out by hand", {
  draws <- as.matrix(mixed)
  row <- counts[29, ]
  eta <- draws[, "(Intercept)"] + log(row$hours) + row$speed / 10 +
    draws[, "r_loom[5,Intercept]"] + row$speed * draws[, "r_loom[5,speed]"]
  se <- 4 * sd(eta) / sqrt(length(eta) / 10)
  expect_near(posterior_linpred(mixed, newdata = row), eta, 1e-12)
  expect_near(posterior_epred(mixed, row), exp(eta), 1e-10)
  expect_near(predict(mixed, row), mean(eta), se)
  expect_near(log(predict(mixed, row, "response")), log(mean(exp(eta))), se)
  expect_near(
    predict(mixed, row, interval = "credible", level = 0.8)[, -1], quantile(eta, c(0.1, 0.9)), 1e-12
  )
  expect_near(log_lik(mixed)[, 29], dpois(row$breaks, exp(eta), log = TRUE), 1e-10)
  expect_near(
    predict(mixed, row[-6], re.form = NA), coef(mixed)[[1]] + log(row$hours) + row$speed / 10, 1e-12
  )
  expect_equal(residuals(mixed), counts$breaks - fitted(mixed))
  expect_equal(residuals(mixed, "pearson"), residuals(mixed) / sqrt(fitted(mixed)))
})

test_that("twice the exposure gives twice the mean, however the offset was given", {
  expect_equal(predict(mixed, transform(counts, hours = 2 * hours), "response"), 2 * fitted(mixed))
  fit <- lqmc(breaks ~ wool, counts, poisson, offset = log(hours), seed = 1)
  expect_equal(predict(fit, transform(counts, hours = 2 * hours), "response"), 2 * fitted(fit))
  detached <- lqmc(breaks ~ wool, counts, poisson, offset = log(counts$hours), seed = 1)
  expect_refused(predict(detached, counts[54:1, ]), "newdata", "counts")
})

test_that("one new row has the value that it has among fifty", {
  degree <- 2
  halve <- function(x) x / degree
  fit <- lqmc(
    breaks ~ poly(speed, degree) + scale(hours) + splines::ns(halve(speed^3), 2) +
      (scale(speed) | loom),
    counts, seed = 1, tolerance = 0.05
  )
  rm(degree, halve)
  expect_equal(predict(fit, counts[7, -1]), predict(fit)[7])
})

test_that("contrasts are those of the fit, whatever the options are later", {
  given <- lqmc(breaks ~ tension, counts, contrasts = list(tension = "contr.sum"), seed = 1)
  by_option <- withr::with_options(
    list(contrasts = c("contr.sum", "contr.poly")), lqmc(breaks ~ tension, counts, seed = 1)
  )
  expect_named(coef(given), c("(Intercept)", "tension1", "tension2"))
  withr::local_options(contrasts = c("contr.helmert", "contr.poly"))
  for (fit in list(given, by_option)) {
    expect_equal(predict(fit, counts), fitted(fit))
    expect_near(fitted(fit), ave(counts$breaks, counts$tension), 0.1)
  }
})

test_that("factors are matched by label, and wrong columns are named", {
  expected <- predict(mixed, counts)
  expect_equal(
    predict(mixed, transform(counts, tension = as.character(tension), loom = as.numeric(loom))),
    expected
  )
  expect_equal(
    predict(mixed, transform(counts, tension = factor(tension, c("H", "L", "M")))), expected
  )
  expect_refused(predict(mixed, transform(counts, tension = "X")), "newdata", "tension.*\"X\"")
  expect_refused(predict(mixed, counts[-3]), "newdata", "lacks tension")
  expect_refused(predict(lqmc(mpg ~ wt, mtcars), data.frame(wt = "3")), "newdata", "wt was numeric")
})

test_that("a row with a missing value gives NA in its place", {
  new <- counts[1:5, ]
  new$speed[2] <- NA
  expect_equal(predict(mixed, new, "response"), replace(fitted(mixed)[1:5], 2, NA))
  expect_equal(unname(is.na(posterior_predict(mixed, new, ndraws = 1))[1, ]), 1:5 == 2)
  expect_equal(unname(predict(mixed, new[2, ])), NA_real_)
  expect_length(predict(mixed, new[0, ]), 0)
})

test_that("a new group has one effect for each draw, from the fitted covariance", {
  new <- data.frame(tension = "L", hours = 1, speed = c(2, 2, 2, -1), loom = c("x", "x", "y", "x"))
  effects <- posterior_linpred(mixed, newdata = new) -
    posterior_linpred(mixed, newdata = new, re.form = NA)
  expect_identical(effects[, 1], effects[, 2])
  draws <- as.data.frame(mixed)
  variance <- function(x) {
    intercept <- draws$sd_loom__Intercept
    slope <- x * draws$sd_loom__speed
    intercept^2 + slope^2 + 2 * intercept * slope * draws$cor_loom__Intercept__speed
  }
  bound <- 4 / sqrt(nrow(draws))
  expect_near(colMeans(effects[, 3:4]^2 / cbind(variance(2), variance(-1))), 1, sqrt(2) * bound)
  expect_near(mean(effects[, 1] * effects[, 3] / variance(2)), 0, bound)
  response_at <- function(rows) {
    suppressWarnings(predict(mixed, rows, "response"), classes = "lqmc_warning_tail")
  }
  expect_equal(response_at(new[3, ]), response_at(new)[3])
})

test_that("a new group nested in a known one keeps the known effect", {
  fit <- lqmc(breaks ~ (1 | tension / wool), counts, seed = 1)
  new <- data.frame(tension = c("L", "H"), wool = "C")
  expect_equal(unname(predict(fit, new)), fixef(fit)[[1]] + ranef(fit)$tension[c("L", "H"), 1])
  draws <- as.matrix(fit)
  known <- draws[, 1] + draws[, "r_tension[L,Intercept]"]
  inner <- posterior_linpred(fit, newdata = new)[, 1] - known
  standard <- inner / draws[, "sd_tension:wool__Intercept"]
  expect_gt(ks.test(standard, "pnorm")$p.value, 0.001)
})

test_that("predictive draws follow each family", {
  cases <- list(
    list(breaks ~ wool, gaussian(), function(mean, draws) draws$sigma^2),
    list(breaks ~ wool, poisson(), function(mean, draws) mean),
    list(breaks ~ wool, neg_binomial(), function(mean, draws) mean + mean^2 / draws$shape),
    list(cbind(breaks, 80 - breaks) ~ wool, binomial("probit"), function(mean, draws) {
      mean * (1 - mean / 80)
    })
  )
  for (case in cases) {
    fit <- lqmc(case[[1]], counts, case[[2]], seed = 1)
    mean <- posterior_epred(fit) * if (case[[2]]$family == "binomial") 80 else 1
    standard <- (posterior_predict(fit, seed = 1) - mean) /
      sqrt(case[[3]](mean, as.data.frame(fit)))
    expect_near(c(mean(standard), mean(standard^2)), 0:1, c(4, 8) / sqrt(length(standard)))
  }
  expect_refused(posterior_predict(fit, counts[-1]), "newdata", "breaks")
})

test_that("prediction intervals match those of lm() under flat priors", {
  flat <- prior_flat()
  fit <- lqmc(eruptions ~ waiting, faithful, prior = flat, prior_intercept = flat, m = 12, seed = 1)
  new <- data.frame(waiting = c(50, 90))
  expected <- predict(lm(eruptions ~ waiting, faithful), new, interval = "prediction")
  # A 2.5% quantile of 65,520 draws has a standard error of 0.0104 sd, and the sd is 0.5.
  expect_near(predict(fit, new, interval = "prediction"), expected, 4 * 0.0104 * 0.5)
  expect_refused(posterior_predict(fit, data.frame(waiting = numeric(40000))), "limit", "ndraws")
})

test_that("simulate() has base R's layout, and a seed repeats it", {
  simulated <- simulate(mixed, 3, seed = 1)
  expect_equal(dimnames(simulated), list(row.names(counts), c("sim_1", "sim_2", "sim_3")))
  expect_identical(simulate(mixed, 3, seed = 1), simulated)
  expect_gt(cor(rowMeans(simulate(mixed, 200, seed = 1)), fitted(mixed)), 0.99)
})

test_that("the group and predictive plots show the fit", {
  expect_equal(ggplot2::layer_data(plot(mixed, "groups"), 4)$x, tail(summary(mixed)$q50, 12))
  curves <- plot(mixed, "predictive")$data
  observed <- curves[curves$source == "Observed", ]
  expect_equal(
    observed$y, density(counts$breaks, n = 200, from = min(curves$x), to = max(curves$x))$y
  )
})

test_that("a summary of a column keeps the value that it had in the fit", {
  fit <- lqmc(mpg ~ I(wt - mean(wt)) + I(scale(hp)^2) + log(qsec / max(qsec)), mtcars, seed = 1)
  expect_equal(predict(fit, mtcars[7, ]), fitted(fit)[7])
})

test_that("replicates are the same on every path, and are integers while they fit", {
  fit <- lqmc(breaks ~ wool + (1 | tension), warpbreaks, neg_binomial(), seed = 1)
  draw <- function() posterior_predict(fit, ndraws = 101, seed = 1)
  expected <- draw()
  expect_type(expected, "integer")
  for_each_path(function() expect_identical(draw(), expected))
  huge <- lqmc(I(1e9 * breaks) ~ 1, warpbreaks, neg_binomial(), seed = 1)
  expect_near(mean(posterior_predict(huge, seed = 1)) / 1e9, mean(warpbreaks$breaks), 1)
})

test_that("many new groups get the same effects in blocks as they do alone", {
  skip_on_cran()
  fit <- lqmc(Species ~ 0 + (1 | g), transform(iris, g = 1:10), "categorical", seed = 1)
  new <- data.frame(g = 1:1200)
  expect_equal(
    posterior_epred(fit, new)[, 1199:1200, ], posterior_epred(fit, new[1199:1200, , drop = FALSE])
  )
  expect_equal(dim(predict(fit, new[0, , drop = FALSE], "response", "credible")), c(0, 3, 3))
})
