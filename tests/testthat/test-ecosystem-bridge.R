skip_if_not_installed("bridgesampling")

logml <- function(fit) bridgesampling::bridge_sampler(fit, seed = 1)

test_that("a Gaussian mixed model's marginal likelihood matches quadrature, however it was run", {
  fit <- lqmc(extra ~ group + (1 | ID), sleep, weights = rep(1, 20), seed = 1)
  # The default intercept's prior is at the means of the predictors.
  x <- cbind(1, (sleep$group == 2) - 0.5)
  spread <- sqrt(mean((sleep$extra - mean(sleep$extra))^2))
  fixed <- x %*% diag((2.5 * spread * c(1, 2))^2) %*% t(x)
  grid <- expand.grid(sigma = (1:100 - 0.5) / 25, sd = (1:120 - 0.5) / 15)
  density <- mapply(function(sigma, sd) {
    root <- chol(fixed + sd^2 * outer(sleep$ID, sleep$ID, "==") + diag(sigma^2, 20))
    standard <- backsolve(root, sleep$extra - mean(sleep$extra), transpose = TRUE)
    exp(sum(dnorm(standard, log = TRUE), -log(diag(root)), dexp(c(sigma, sd), 1 / spread, TRUE)))
  }, grid$sigma, grid$sd)
  exact <- log(sum(density) / 25 / 15)
  found <- logml(fit)
  expect_near(found$logml, exact, 4 * found$error)
  expect_lt(found$error, 0.005)
  expect_near(bridgesampling::error_measures(found)$cv, 0, 0.01)
  by_hand <- quick(extra ~ group + (1 | ID), sleep, kernel = kernel_ula(1e-3), m = 8, seed = 1)
  expect_near(logml(by_hand)$logml, exact, 0.02)
  none <- logml(update(fit, . ~ . - group))
  expect_equal(bridgesampling::bf(found, none)$bf, exp(found$logml - none$logml))
})

test_that("the marginal likelihood is the mean likelihood over draws from the prior", {
  skip_on_cran()
  skip_if_not_installed("survival")
  d <- data.frame(
    x = c(-1, 0.5, 1, 0, -0.5, 2), w = c(1, 0, -1, 1, 1, 0), g = gl(2, 3), y = c(0, 2, 1, 0, 4, 3),
    times = c(1, 2, 1, 1, 1, 0.5)
  )
  n <- 4e5
  withr::local_seed(1)
  a <- rnorm(n, 0.5, 0.7)
  b <- 0.4 * rt(n, 5)
  eta <- function(i) a + b * d$x[i]
  within <- function(q, p, low, high, ...) q(runif(n, p(low, ...), p(high, ...)), ...)
  check <- function(formula, family, density, ..., keep = TRUE) {
    values <- exp(Reduce(`+`, lapply(1:6, function(i) d$times[i] * density(i))))[keep]
    found <- logml(lqmc(
      formula, d, family, prior_student_t(5, 0, 0.4), prior_normal(0.5, 0.7), weights = times,
      weight_type = "frequency", ...,
      seed = 1
    ))
    error <- sqrt(var(values) / mean(values)^2 / length(values) + found$error^2)
    expect_near(found$logml, log(mean(values)), 4 * error)
    expect_lt(error, 0.02)
  }

  check(
    y ~ x, neg_binomial(shape = 2), function(i) dnbinom(d$y[i], 2, mu = exp(eta(i)), log = TRUE)
  )
  sigma <- within(qnorm, pnorm, 0, Inf, 1, 1)
  nu <- within(qgamma, pgamma, 1, Inf, 2, 0.5)
  check(
    y ~ x, "student", function(i) dt((d$y[i] - eta(i)) / sigma, nu, log = TRUE) - log(sigma),
    prior_sigma = prior_normal(1, 1), prior_aux = prior_gamma(2, 0.5)
  )
  check(
    I(y + 1) ~ x, "lognormal", function(i) dlnorm(d$y[i] + 1, eta(i), sigma, log = TRUE),
    prior_sigma = prior_normal(1, 1)
  )
  shape <- rlnorm(n, 0.5, 0.4)
  hu <- within(qnorm, pnorm, 0, 1, 0.2, 0.5)
  check(y ~ x, "hurdle_gamma", function(i) {
    if (d$y[i] == 0) log(hu) else log((1 - hu) * dgamma(d$y[i], shape, shape / exp(eta(i))))
  }, prior_shape = prior_lognormal(0.5, 0.4), prior_aux = prior_normal(0.2, 0.5))
  zi <- rbeta(n, 2, 3)
  check(y ~ x, "zero_inflated_poisson", function(i) {
    log(zi * (d$y[i] == 0) + (1 - zi) * dpois(d$y[i], exp(eta(i))))
  }, prior_aux = prior_beta(2, 3))
  check(survival::Surv(y + 1, w != 0) ~ x, "weibull", function(i) {
    time <- d$y[i] + 1
    scale <- exp(eta(i))
    if (d$w[i] == 0) -(time / scale)^shape else dweibull(time, shape, scale, log = TRUE)
  }, prior_shape = prior_lognormal(0.5, 0.4))
  cuts <- cbind(-Inf, a, rnorm(n, 0.5, 0.7), Inf)
  check(w ~ x, "cumulative", function(i) {
    log(abs(plogis(cuts[, d$w[i] + 3] - b * d$x[i]) - plogis(cuts[, d$w[i] + 2] - b * d$x[i])))
  }, keep = cuts[, 2] < cuts[, 3])

  # Three correlations are LKJ(2) if they are kept with the probability of their determinant.
  r <- matrix(runif(3 * n, -1, 1), n)
  determinant <- 1 - rowSums(r^2) + 2 * r[, 1] * r[, 2] * r[, 3]
  middle <- sqrt(1 - r[, 1]^2)
  root <- cbind(r[, 2], (r[, 3] - r[, 1] * r[, 2]) / middle, sqrt(abs(determinant)) / middle)
  sds <- matrix(rexp(3 * n, 1), n)
  effects <- lapply(1:2, function(level) {
    z <- matrix(rnorm(3 * n), n)
    sds * cbind(z[, 1], r[, 1] * z[, 1] + middle * z[, 2], rowSums(root * z))
  })
  check(y > 1 ~ x + (x + w | g), binomial(), function(i) {
    own <- drop(effects[[d$g[i]]] %*% c(1, d$x[i], d$w[i]))
    plogis((2 * (d$y[i] > 1) - 1) * (eta(i) + own), log.p = TRUE)
  }, prior_sd = prior_exponential(1), prior_cor = prior_lkj(2), keep = runif(n) < determinant)
})

test_that("an improper prior has no marginal likelihood", {
  expect_refused(logml(lqmc(mpg ~ wt, mtcars, prior = prior_flat(), seed = 1)), "improper", "wt")
  expect_refused(
    logml(lqmc(mpg ~ wt, mtcars, prior_sigma = prior_flat(), seed = 1)), "improper", "sigma"
  )
})

test_that("large crossed terms give the effects and the marginal likelihood of the closed form", {
  skip_on_cran()
  # The terms are too large to factorise together, so the sampler learns their wide directions.
  d <- withr::with_seed(1, transform(
    data.frame(a = gl(200, 6), b = sample(gl(200, 6))),
    y = 2 * rnorm(200)[a] + 2 * rnorm(200)[b] + rnorm(1200)
  ))
  fit <- lqmc(
    y ~ 0 + (1 | a) + (1 | b), d, prior_sd = prior_constant(2), prior_sigma = prior_constant(1),
    seed = 1
  )
  expect_gt(sum(log1p(fit$sampler$metric$gains)), 0.5)
  z <- cbind(model.matrix(~ 0 + a, d), model.matrix(~ 0 + b, d))
  root <- chol(diag(400) / 4 + crossprod(z))
  explained <- backsolve(root, crossprod(z, d$y), transpose = TRUE)
  exact <- -(1200 * log(2 * pi) + sum(d$y^2) - sum(explained^2)) / 2 - sum(log(2 * diag(root)))
  effects <- summary(fit)[startsWith(fit$model$variables, "r_"), ]
  expect_lt(mean(abs(effects$mean - backsolve(root, explained)) > 3 * effects$error), 0.02)
  found <- logml(fit)
  expect_near(found$logml, exact, 4 * found$error)
  # The constant must count the low-rank map's volume, in fits that are bridged as they are.
  constant <- function(fit) omitted_log_posterior_constant(fit, sampled_model(fit))
  flat <- modifyList(fit, list(sampler = list(metric = list(gains = NULL))))
  map <- apply_low_rank_map(fit$sampler$metric, diag(length(fit$sampler$metric$centre)))
  expect_equal(constant(fit) - constant(flat), c(determinant(map)$modulus))
})

test_that("both parameterisations of a Cox baseline give one prior and marginal likelihood", {
  fit <- lqmc(survival::Surv(time, status) ~ x, survival::aml, "cox", seed = 1)
  # Importance sampling in the raw coordinates, where the weights are exponential variables.
  raw <- check_and_open_model(fit$model)
  draws <- as.matrix(fit)
  root <- chol(2 * cov(draws[, 1:2]))
  scores <- withr::with_seed(1, matrix(rt(4e5, 5), ncol = 2))
  coefficients <- t(colMeans(draws[, 1:2]) + t(scores %*% root))
  weights <- withr::with_seed(2, matrix(rexp(2e5 * (raw$dim - 2)), 2e5))
  values <- evaluate_states(raw, cbind(coefficients, log(weights)), NULL, raw$dim, TRUE)
  logs <- -values$potential - rowSums(log(weights) - weights) - rowSums(dt(scores, 5, log = TRUE))
  ratios <- exp(logs - max(logs))
  effective <- sum(ratios)^2 / sum(ratios^2)
  table <- summary(fit)
  expect_near(
    table$mean, colSums(proportions(ratios) * values$variables),
    4 * sqrt(table$error^2 + table$sd^2 / effective)
  )
  plain <- replace(fit, "sampler", list(list(metric = new_metric(0, NULL, 1))))
  exact <- max(logs) + log(mean(ratios)) + sum(log(diag(root))) +
    joint_prior_log_normaliser(fit$model) + omitted_log_posterior_constant(plain, raw)
  found <- logml(fit)
  expect_near(found$logml, exact, 4 * sqrt(found$error^2 + 1 / effective))
})
