for (package in c("lme4", "MASS")) skip_if_not_installed(package)

# The average of f(u) over a normal u, by R's own quadrature.
over_normal <- function(f, sd) {
  integrate(function(z) f(sd * z) * dnorm(z), -12, 12, rel.tol = 1e-9)$value
}

first_draws <- function(fit, count = 6) {
  as.data.frame(`colnames<-`(some_draws(fit, count), fit$model$variables))
}

seizures <- lqmc(y ~ trt + (1 | subject), MASS::epil, poisson, seed = 1)
arms <- data.frame(trt = c("placebo", "progabide"))

test_that("the mean over groups is the lognormal's, and needs no groups in the data", {
  v <- as.data.frame(seizures)
  exact <- exp(v$`(Intercept)` + outer(v$trtprogabide, 0:1) + v$sd_subject__Intercept^2 / 2)
  expect_equal(posterior_epred(seizures, arms, marginal = TRUE), exact, ignore_attr = TRUE)
  found <- predict(seizures, arms, interval = "credible", level = 0.8, marginal = TRUE)
  expect_near(found[, "fit"], colMeans(exact), 4 * apply(exact, 2, sd) / sqrt(nrow(exact)))
  expect_equal(t(found[, -1]), apply(exact, 2, quantile, c(0.1, 0.9)), ignore_attr = TRUE)
  expect_equal(fitted(seizures, marginal = TRUE)[[1]], found[1, "fit"])
  expect_equal(
    predict(seizures, arms, "link", marginal = TRUE), predict(seizures, arms, re.form = NA)
  )
})

test_that("a prediction interval over groups is that of new groups", {
  found <- predict(seizures, arms[1, , drop = FALSE], interval = "prediction", level = 0.8,
                   marginal = TRUE)
  v <- first_draws(seizures, 200)
  below <- function(y) {
    mean(mapply(function(a, sd) over_normal(function(u) ppois(y, exp(a + u)), sd), v[[1]], v[[3]]))
  }
  # The share of 4,000 draws below a point has the standard error 0.005.
  expect_lt(below(found[, "upr"] - 1), 0.92)
  expect_gt(below(found[, "upr"]), 0.88)
})

test_that("slopes, nested terms and every kind of link give the integral", {
  rows <- transform(contract_rows(), h = gl(3, 1, 150))
  new <- data.frame(x = c(-1, 2))
  check <- function(family, response, mean, ...) {
    fit <- quick(
      reformulate("x + (x | g) + (1 | g:h)", response), rows, family, ..., m = 8, seed = 1
    )
    v <- first_draws(fit)
    found <- posterior_epred(fit, new, ndraws = 6, marginal = TRUE)
    exact <- outer(1:6, new$x, Vectorize(function(d, x) {
      sds <- unlist(v[d, c("sd_g__Intercept", "sd_g__x")]) * c(1, x)
      sd <- sqrt(sum(sds^2, 2 * prod(sds) * v$cor_g__Intercept__x[d], v$`sd_g:h__Intercept`[d]^2))
      over_normal(function(u) mean(v$`(Intercept)`[d] + v$x[d] * x + u, v[d, ]), sd)
    }))
    spread <- apply(posterior_epred(fit, new, marginal = TRUE), 2, sd)
    expect_near(found, exact, 0.01 * rep(spread, each = 6))
  }
  check("binomial", "count > 1", function(eta, v) plogis(eta))
  check(binomial("cloglog"), "count > 1", function(eta, v) pexp(exp(eta)))
  check("lognormal", "amount", function(eta, v) exp(eta + v$sigma^2 / 2))
  check("zero_inflated_poisson", "count", function(eta, v) (1 - v$zi) * exp(eta))
  check("hurdle_poisson", "count", function(eta, v) (1 - v$hu) * exp(eta) / -expm1(-exp(eta)))
  check("gaussian", "amount", function(eta, v) {
    eta + v$sigma * exp(dnorm(eta / v$sigma, log = TRUE) - pnorm(eta / v$sigma, log.p = TRUE))
  }, truncated = list(lower = 0))
})

test_that("correlated effects in two predictors are integrated together", {
  fit <- quick(
    count ~ 1 + (1 | p | g), contract_rows(), "zero_inflated_poisson",
    auxiliary = list(zi = ~ (1 | p | g)), prior_sd = prior_normal(0, 0.7), m = 8, seed = 1
  )
  v <- first_draws(fit)
  sds <- v[grep("^sd_", names(v))]
  # The factor exp(u) shifts the mean of the other effect by their covariance.
  exact <- exp(v[[1]] + sds[[1]]^2 / 2) * mapply(function(centre, sd) {
    over_normal(function(u) plogis(-centre - u), sd)
  }, v[[2]] + sds[[1]] * sds[[2]] * v[[grep("^cor_", names(v))]], sds[[2]])
  found <- posterior_epred(fit, data.frame(x = 0), marginal = TRUE)
  expect_near(posterior_epred(fit, data.frame(x = 0), 6, marginal = TRUE), exact, 0.01 * sd(found))
  probs <- mapply(function(a, sd) over_normal(function(u) plogis(a + u), sd), v[[2]], sds[[2]])
  expect_near(
    posterior_epred(fit, data.frame(x = 0), 6, dpar = "zi", marginal = TRUE), probs, 0.002
  )
})

test_that("five categories, by quasi-Monte Carlo, agree with many simulated groups", {
  rows <- transform(contract_rows(), y = factor(count %% 5))
  fit <- quick(y ~ 1 + (1 | g), rows, "categorical", m = 8, seed = 1)
  found <- posterior_epred(fit, data.frame(x = 0), ndraws = 3, marginal = TRUE)[, 1, ]
  v <- as.matrix(first_draws(fit, 3))
  withr::local_seed(1)
  for (d in 1:3) {
    odds <- exp(cbind(0, t(matrix(rnorm(8e5, v[d, 1:4], v[d, 5:8]), 4))))
    probs <- odds / rowSums(odds)
    expect_near(found[d, ], colMeans(probs), 4 * apply(probs, 2, sd) / sqrt(2e5) + 2e-4)
  }
})

test_that("terms that re.form names are kept, and a known covariance scales the rest", {
  wide <- structure(4 * diag(59), dimnames = list(1:59, 1:59))
  fit <- quick(
    y ~ 1 + (1 | subject) + (1 | period), MASS::epil, poisson, covariances = list(subject = wide),
    m = 8, seed = 1
  )
  v <- first_draws(fit)
  expect_equal(
    c(posterior_epred(fit, data.frame(period = 2), 6, ~ (1 | period), marginal = TRUE)),
    exp(v[[1]] + v$`r_period[2,Intercept]` + 2 * v$sd_subject__Intercept^2)
  )
  sleep <- quick(Reaction ~ Days + (Days | Subject), lme4::sleepstudy, m = 8, seed = 1)
  expect_refused(predict(sleep, re.form = ~ (1 | Subject), marginal = TRUE), "argument", "all of a")
  expect_refused(predict(update(sleep, family = Gamma()), marginal = TRUE), "argument", "inverse")
})

test_that("the average reaches the effects plot and emmeans", {
  draws <- posterior_epred(seizures, arms, marginal = TRUE)
  curves <- plot(seizures, "effects", marginal = TRUE, level = 0.5)$data
  expect_equal(curves$low, unname(apply(draws, 2, quantile, 0.25)))
  skip_if_not_installed("emmeans")
  means <- summary(emmeans::emmeans(seizures, ~trt, marginal = TRUE))
  expect_equal(means$emmean, unname(apply(draws, 2, median)))
})
