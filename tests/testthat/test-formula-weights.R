d <- withr::with_seed(1, {
  d <- data.frame(w = 1 / runif(200, 0.05, 0.3)^2, x = rnorm(200), g = gl(20, 10), n = 1:4)
  d$y <- 1 + d$x + 2 * rnorm(200) / sqrt(d$w)
  d$grouped <- d$y + rnorm(20, 0, 0.3)[d$g]
  d$other <- d$y / 2 + rnorm(200) / sqrt(d$w)
  d$amount <- rgamma(200, d$w / 10, d$w / 10 / exp(d$x / 2))
  d$proportion <- rbeta(200, d$w * plogis(d$x), d$w * plogis(-d$x))
  d$count <- rpois(200, exp(d$x))
  d
})
precise <- function(formula, ..., data = d) {
  lqmc(formula, data, ..., weights = w, weight_type = "precision", seed = 1) # nolint
}
fit <- precise(y ~ x)

expect_peer <- function(fit, estimates, covariance) {
  table <- summary(fit, seq_along(estimates))
  errors <- sqrt(diag(as.matrix(covariance)))
  expect_near(table$mean, estimates, peer_allowance * errors)
  expect_near(table$sd / errors, 1, 0.15)
}

test_that("under flat priors, precision weights give the Student t posterior of lm()", {
  peer <- lm(y ~ x, d, weights = w)
  flat <- summary(precise(
    y ~ x, prior = prior_flat(), prior_intercept = prior_flat(), prior_sigma = prior_flat()
  ))
  squares <- sum(d$w * residuals(peer)^2)
  sds <- sqrt(diag(summary(peer)$cov.unscaled) * squares / (197 - 2))
  sigma <- sqrt(squares / 2) * exp(lgamma(196 / 2) - lgamma(197 / 2))
  expect_near(flat$mean, c(coef(peer), sigma), 4 * flat$error + 1e-9)
  expect_near(flat$sd[1:2] / sds, 1, 0.02)
})

test_that("default fits with precision weights agree with lm(), glm(), nls() and lmer()", {
  peer <- lm(y ~ x, d, weights = w)
  expect_peer(fit, coef(peer), vcov(peer))
  peer <- glm(amount ~ x, Gamma("log"), d, weights = w)
  expect_peer(precise(amount ~ x, Gamma("log")), coef(peer), vcov(peer))
  curve <- exp(y) ~ a * exp(b * x)
  d$w <- d$w / exp(1 + d$x)^2
  peer <- nls(curve, d, list(a = 2, b = 1), weights = w)
  ours <- precise(curve, data = d, nonlinear = list(a + b ~ 1),
                  prior = list(a = prior_normal(0, 10), b = prior_normal(0, 5)))
  expect_peer(ours, coef(peer), vcov(peer))
})

test_that("a mixed model with precision weights agrees with lmer()", {
  skip_if_not_installed("lme4")
  peer <- lme4::lmer(grouped ~ x + (1 | g), d, weights = w)
  ours <- precise(grouped ~ x + (1 | g))
  expect_peer(ours, lme4::fixef(peer), vcov(peer))
  expect_near(sigma(ours), sigma(peer), peer_allowance * summary(ours, "sigma")$sd)
})

precision_cases <- list(
  gaussian = list(y ~ x, function(mu, p) dnorm(d$y, mu, p[3] / sqrt(d$w), log = TRUE)),
  student = list(y ~ x, function(mu, p) {
    dt((d$y - mu) * sqrt(d$w) / p[3], p[4], log = TRUE) - log(p[3] / sqrt(d$w))
  }),
  lognormal = list(amount ~ x, function(mu, p) dlnorm(d$amount, mu, p[3] / sqrt(d$w), log = TRUE)),
  Gamma = list(amount ~ x, function(mu, p) {
    dgamma(d$amount, p[3] * d$w, p[3] * d$w / exp(mu), log = TRUE)
  }),
  beta = list(proportion ~ x, function(mu, p) {
    dbeta(d$proportion, p[3] * d$w * plogis(mu), p[3] * d$w * plogis(-mu), log = TRUE)
  })
)

for (name in names(precision_cases)) {
  test_that(paste(name, "has R's density under precision weights, whose unit does not matter"), {
    case <- precision_cases[[name]]
    fit <- expect_no_warning(precise(case[[1]], lqmc_family(name)))
    draws <- as.matrix(fit)
    density <- function(p) case[[2]](p[1] + p[2] * d$x, p)
    expect_near(log_lik(fit)[1, ], density(draws[1, ]), 1e-8)
    # The sampler's target is checked against the maximum of that same likelihood.
    table <- summary(fit, 1:3)
    rest <- colMeans(draws)[-(1:3)]
    best <- nlminb(table$mean, function(p) -sum(density(c(p, rest))), scale = 1 / table$sd,
                   lower = table$mean - 4 * table$sd)$par
    expect_near(table$mean, best, peer_allowance * table$sd)
    for (unit in c(1e-10, 1e10)) {
      other <- summary(precise(case[[1]], lqmc_family(name), data = transform(d, w = w * unit)))
      factor <- c(1, 1, if (name %in% c("Gamma", "beta")) unit else unit^-0.5)
      expect_near(other$mean[1:3] * factor, table$mean, 0.05 * table$sd)
    }
  })
}

test_that("precision weights are an offset in a formula for sigma, with censoring or rescor too", {
  offset <- list(sigma = ~ offset(-log(w) / 2))
  expect_same <- function(formula, variables, ours = NULL, theirs = offset) {
    ours <- summary(precise(formula, family = gaussian(), auxiliary = ours), variables)
    theirs <- summary(lqmc(formula, d, gaussian(), auxiliary = theirs, seed = 1), variables)
    expect_near(ours$mean, theirs$mean, 0.1 * theirs$sd)
    expect_near(ours$sd / theirs$sd, 1, 0.05)
  }
  expect_same(y ~ x, 1:4, list(sigma = ~x), list(sigma = ~ x + offset(-log(w) / 2)))
  expect_same(cbind(y, other) ~ x, c("y_x", "other_x", "rescor_y__other"))
  skip_if_not_installed("survival")
  expect_same(survival::Surv(pmin(grouped, 2), grouped < 2) ~ x + (1 | g), 1:2)
})

test_that("predictions and residuals have each observation's own variance", {
  peer <- lm(y ~ x, d, weights = w)
  new <- data.frame(x = 1, w = c(4, 400))
  theirs <- predict(peer, new, interval = "prediction", weights = new$w)
  # The 2.5% point of 4,000 draws has a standard error of 0.04 sds.
  expect_near(predict(fit, new, interval = "prediction"), theirs, 0.15 * 2 / sqrt(new$w))
  expect_near(predict(fit, new["x"]), theirs[, "fit"], 0.005)
  expect_refused(posterior_predict(fit, new["x"]), "newdata", "lacks w")
  expect_near(residuals(fit, "pearson"), weighted.residuals(peer) / sigma(fit), 0.01)
  expect_identical(nobs(fit), 200L)
  expect_output(print(fit), "200 observations with precision weights")
  skip_if_not_installed("loo")
  expect_identical(nrow(loo::loo(fit)$pointwise), 200L)
})

test_that("an observation with no precision is left out, as in lm()", {
  some <- precise(y ~ x, data = transform(d, w = w * (n > 1)))
  expect_equal(summary(some), summary(precise(y ~ x, data = d[d$n > 1, ])))
})

test_that("the marginal likelihood counts the precision weights", {
  skip_if_not_installed("bridgesampling")
  ours <- precise(y ~ 0 + x, data = transform(d, y = y - 1), prior = prior_normal(0, 1),
                  prior_sigma = prior_constant(2))
  root <- chol(tcrossprod(d$x) + diag(4 / d$w))
  right <- sum(dnorm(backsolve(root, d$y - 1, transpose = TRUE), log = TRUE), -log(diag(root)))
  expect_near(bridgesampling::bridge_sampler(ours, seed = 1)$logml, right, 0.02)
})

test_that("ambiguous weights are refused, and those with one meaning are not", {
  expect_refused(lqmc(y ~ x, d, weights = w), "argument", "weight_type")
  expect_refused(lqmc(y ~ x, d, weights = n), "argument", "precision")
  expect_refused(lqmc(count ~ x, d, poisson, weights = w), "argument", "survey")
  expect_refused(lqmc(y > 1 ~ x, d, binomial, weights = w), "argument", "weight_type")
  expect_refused(precise(count ~ x, poisson), "family", "frequency")
  expect_refused(precise(y ~ x, se = w), "argument", "residual variances")
  expect_refused(lqmc(y ~ x, d, weight_type = "precision"), "argument", "there are none")
  expect_refused(lqmc(y ~ x, d, weights = w, weight_type = "analytic"), "argument", "frequency")
  expect_output(print(lqmc(count ~ x, d, poisson, weights = n)), "200 rows for 500 observations")
  expect_output(print(lqmc(y ~ x, d, weights = n > 1)), "200 rows for 150 observations")
  both <- lqmc(list(y ~ x, count ~ x), d, list(gaussian, poisson), seed = 1,
               weights = list(y = w, count = n), weight_type = list(y = "precision"))
  expect_near(coef(both)[["y_x"]], coef(fit)[["x"]], 0.05 * summary(fit, "x")$sd)
  expect_equal(coef(update(both)), coef(both))
})

test_that("update() keeps the meaning of weights, also those of a fit from before the argument", {
  expect_equal(summary(update(fit)), summary(fit))
  expect_equal(coef(update(fit, weights = NULL)), coef(lqmc(y ~ x, d, seed = 1)))
  expect_output(print(update(fit, data = d, weights = n)), "precision weights")
  old <- lqmc(y ~ x, d, weights = n, weight_type = "frequency", seed = 1)
  old$call$weight_type <- old$model$design$responses[[1]]$weight_type <- NULL
  expect_equal(summary(update(old)), summary(old))
  expect_refused(update(old, weights = w), "argument", "weight_type")
})

test_that("a study keeps precision weights, and refuses more observations than it could hold", {
  study <- summary(simulation_study(fit, replicates = 3, seed = 1))
  expect_near(study$width[study$variable == "x"] / (3.92 * summary(fit, "x")$sd), 1, 0.15)
  many <- lqmc(count ~ x, d, poisson, weights = n * 1e8, seed = 1)
  expect_refused(simulation_study(many, replicates = 2), "limit", "observations")
})
