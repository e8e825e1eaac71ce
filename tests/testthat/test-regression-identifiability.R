d <- withr::with_seed(1, {
  d <- expand.grid(time = 1:3, id = gl(40, 1))
  d <- transform(d, visit = factor(time), row = factor(1:120), x = rnorm(120), w = runif(120, 1, 9))
  d$y <- rnorm(40)[d$id] + rnorm(120)
  d$count <- rpois(120, exp(d$y))
  d
})
refused <- function(formula, ..., data = d, says = "cannot separate sigma") {
  expect_refused(lqmc(formula, data, ...), "identifiability", says)
}
fits <- function(formula, ..., data = d) {
  expect_s3_class(suppressWarnings(lqmc(formula, data, ..., m = 8, seed = 1)), "lqmc_fit")
}

test_that("sigma beside a random effect for each observation is refused, however that is written", {
  refused(y ~ (1 | row), says = "Remove that term")
  refused(y ~ (1 | id / visit))
  refused(y ~ (0 + visit | id), says = "unstr")
  refused(y ~ (visit | id), data = d[-c(3, 6, 8), ])
  refused(y ~ (1 | id) + diag(0 + visit | id))
  refused(y ~ (I(time + 2000) | id), data = d[d$time < 3, ])
  refused(y ~ (poly(time, 2) | id))
  refused(exp(y) ~ (1 | row), "lognormal")
  refused(y ~ (1 | row), auxiliary = list(sigma = ~visit))
  refused(y ~ (1 | row), prior_sigma = prior_normal(0, 1))
  refused(list(y ~ (1 | p | row), count ~ (1 | p | row)), list(gaussian, poisson))
  skip_if_not_installed("mgcv")
  refused(y ~ s(row, bs = "re"))
})

test_that("models in which something identifies sigma still fit", {
  fits(y ~ (1 | row), se = 1 / w)
  fits(y ~ (1 | row), weights = w, weight_type = "precision")
  fits(y ~ (1 | row), weights = time, weight_type = "frequency")
  fits(y ~ (1 | row), prior_sd = prior_constant(0.5))
  fits(y ~ (1 | row), prior_sigma = prior_normal(0.5, 0.05))
  fits(y ~ (1 | row), prior_only = TRUE)
  related <- structure(0.5^abs(outer(1:120, 1:120, "-")), dimnames = list(1:120, 1:120))
  fits(y ~ (1 | row), covariances = list(row = related))
  fits(y ~ (x | id), data = d[d$time < 3, ])
  fits(y ~ (time | id))
  fits(y ~ ar1(time | id))
  fits(count ~ (1 | row), poisson)
})

test_that("with a small constant sigma, the visits have the correlations of the wide form", {
  long <- lqmc(y ~ visit + (0 + visit | id), d, prior_sigma = prior_constant(0.01), seed = 1)
  ours <- summary(long, "cor_id__visit1__visit2")
  expect_near(ours$mean, cor(d$y[d$time == 1], d$y[d$time == 2]), ours$sd)
})

test_that("an effect for each binary outcome, and two factors with the same groups, are refused", {
  refused(y > 0 ~ x + (1 | row), binomial, says = "single outcome")
  refused(ordered(pmin(count, 2)) ~ (1 | row), "cumulative", says = "single outcome")
  fits(cbind(count, 3) ~ (1 | row), binomial)
  refused(y ~ (1 | id / class), data = cbind(d, class = "a"), says = "same groups")
})

test_that("with known standard errors, the studies' correlation has no residual one to compete", {
  studies <- withr::with_seed(3, {
    effects <- matrix(rnorm(300), 150) %*% chol(matrix(c(0.25, -0.2, -0.2, 0.25), 2))
    errors <- matrix(runif(300, 0.3, 0.6), 150)
    data.frame(study = 1:150, y = effects + errors * rnorm(300), s = errors)
  })
  fit <- lqmc(list(a = y.1 ~ (1 | p | study), b = y.2 ~ (1 | p | study)), studies,
              se = list(a = s.1, b = s.2), seed = 1)
  found <- summary(fit, "cor_study__a_Intercept__b_Intercept")
  expect_near(found$mean, -0.8, 3 * found$sd)
  expect_lt(found$q97.5, 0)
  expect_false("rescor_a__b" %in% summary(fit)$variable)
})
