# The default priors: that they are what ?priors says, that they leave ample data alone, and that
# they still regularise. bench/agreement.R compares many more fits with the usual tools.
by_year <- function(series) data.frame(y = c(series), year = c(time(series)))
simulated <- function(code) withr::with_seed(1, as.data.frame(eval(substitute(code), new.env())))

# A posterior mean is within about 1 / sqrt(events) standard errors of the maximum likelihood
# estimate. These are the limits of bench/agreement.R, for 20 events a coefficient.
expect_agreement <- function(fit, estimate, se, variables = names(estimate)) {
  table <- summary(fit, variables)
  expect_near(table$mean, unname(estimate), 0.5 * se)
  expect_gt(min(table$sd / se), 0.8)
}

expect_like_glm <- function(formula, data, family = gaussian(), ...) {
  peer <- suppressWarnings(glm(formula, family, data))
  fit <- expect_silent(lqmc(formula, data, family, ..., seed = 1))
  expect_agreement(fit, coef(peer), sqrt(diag(vcov(peer))))
}

test_that("a linear regression has the posterior and the evidence of Zellner's g-prior", {
  lake <- by_year(LakeHuron)[seq(1, 98, by = 10), ]
  fit <- lqmc(y ~ year + I(year^2), lake, prior_sigma = prior_constant(4), seed = 1)
  g <- 10 * 2.5^2 * mean((lake$y - mean(lake$y))^2) / 16
  peer <- lm(y - mean(y) ~ year + I(year^2), lake)
  expect_quadrature(
    fit, c(mean(lake$y), 0, 0) + coef(peer) * g / (1 + g),
    4 * sqrt(diag(summary(peer)$cov.unscaled) * g / (1 + g))
  )
  projection <- tcrossprod(qr.Q(peer$qr))
  expect_evidence(fit, log_multinormal(lake$y - mean(lake$y), 16 * (diag(10) + g * projection)))
  # prior_summary() gives each slope's marginal.
  sds <- signif(sqrt(16 * g * diag(summary(peer)$cov.unscaled))[2:3], 3)
  expect_equal(prior_summary(fit)$prior[2:3], sprintf("normal(0, %s)", sds))
  expect_equal(prior_summary(fit)$note[1:3], c("predictors centred", "jointly", "jointly"))
})

test_that("a slope that is fixed at 0 leaves the priors of the model without it", {
  skip_if_not_installed("bridgesampling")
  lake <- by_year(LakeHuron)
  evidence <- function(...) {
    bridgesampling::bridge_sampler(lqmc(..., data = lake, seed = 1), silent = TRUE, seed = 1)
  }
  a <- evidence(y ~ year + I(year^2), prior = list("I(year^2)" = prior_constant(0)))
  b <- evidence(y ~ year)
  expect_near(a$logml, b$logml, 4 * sqrt(a$error^2 + b$error^2))
})

test_that("the density has the priors of centred random effects, of gaps, and of a typical disc", {
  d <- transform(mtcars, g = gl(4, 8), y = ordered(pmin(carb, 4)))
  model <- plain_model(y ~ wt + (wt | g), d, "cumulative", auxiliary = list(disc = ~am))
  table <- model$priors
  origin <- which(table_kinds(table)[3:5] == "normal")
  density <- function(point) {
    thresholds <- cumsum(c(0, exp(point[4:5])))
    thresholds <- point[3] + thresholds - thresholds[origin]
    sds <- exp(point[6:7])
    correlation <- tanh(point[8])
    effects <- matrix(point[9:16], 4)
    eta <- point[2] * d$wt + effects[d$g, 1] + effects[d$g, 2] * (d$wt - mean(d$wt))
    below <- plogis(exp(point[1] * d$am) * outer(-eta, c(-Inf, thresholds, Inf), "+"))
    disc <- exp(point[1] * mean(d$am))
    covariance <- tcrossprod(sds) * (correlation + (1 - correlation) * diag(2))
    quantities <- c(point[1], disc * point[2], disc * (point[3] - point[2] * mean(d$wt)))
    gaps <- setdiff(3:5, 2 + origin)
    sum(
      log(below[cbind(1:32, as.integer(d$y) + 1)] - below[cbind(1:32, as.integer(d$y))]),
      dnorm(quantities, table["location", c(1, 2, 2 + origin)], table["scale", c(1, 2, 2 + origin)],
            log = TRUE),
      2 * log(disc), dnorm(point[4:5] + log(disc), table["location", gaps], 2.5, log = TRUE),
      log(sds) - sds / table["scale", 6:7], log(1 - correlation^2),
      apply(effects, 1, log_multinormal, covariance)
    )
  }
  expect_density(model, density, points_about(numeric(16)))
})

test_that("centred random effects are reported as the formula has them", {
  d <- transform(as.data.frame(nlme::Orthodont), year = age + 1990, centred = age - 11)
  fit <- lqmc(distance ~ year + (year | Subject), d, seed = 1)
  # On a predictor that is centred already, the model needs no centring.
  same <- lqmc(distance ~ centred + (centred | Subject), d, seed = 2, max_draws = 1000)
  expect_null(same$model$centring$terms[[1]])
  expected <- derive(
    same, sd = sqrt(sd_Subject__Intercept^2 + 2001^2 * sd_Subject__centred^2 -
      2 * 2001 * sd_Subject__Intercept * sd_Subject__centred * cor_Subject__Intercept__centred),
    effect = `r_Subject[M13,Intercept]` - 2001 * `r_Subject[M13,centred]`,
    slope = sd_Subject__centred
  )
  found <- summary(fit, c("sd_Subject__Intercept", "r_Subject[M13,Intercept]", "sd_Subject__year"))
  expect_near(found$mean, expected$mean, 5 * sqrt(found$error^2 + expected$error^2))
  # The relative error of an sd from n draws is about 1 / sqrt(n), for tails like these.
  expect_near(found$sd / expected$sd, 1, 5 / sqrt(stored_draw_count(same)))
  # lmer() gives 0.226, with a standard error of 0.08.
  expect_near(found$mean[3], 0.226, 0.04)
})

test_that("correlated columns and cell means are not shrunk", {
  expect_like_glm(y ~ year + I(year^2), by_year(LakeHuron))
  expect_like_glm(y ~ year + I(year^2), by_year(discoveries), poisson())
  expect_like_glm(Employed ~ ., longley)
  d <- simulated(list(g = gl(2, 21), x = 2000:2020, y = 0.3 * (1:21) + rnorm(42)))
  expect_like_glm(y ~ 0 + g + x, d)
})

test_that("a long-tailed or steep predictor keeps its slope, also beside the user's prior", {
  d <- simulated({
    x <- rep(c(0, 0.1, 0.3, 1, 3, 10, 100, 1000), each = 30)
    list(x = x, y = rbinom(240, 1, plogis(x - 2)), count = rpois(240, exp(2 - x)))
  })
  expect_like_glm(y ~ x, d, binomial())
  expect_like_glm(y ~ x, d, binomial("probit"), prior = prior_normal(0, 10))
  expect_like_glm(y ~ x, d, binomial(), prior_intercept = prior_normal(0, 10))
  expect_like_glm(y ~ x, d, binomial("cloglog"))
  expect_like_glm(count ~ x, d, poisson())
  steep <- simulated({
    x <- rnorm(2000)
    list(x = x, y = rbinom(2000, 1, plogis(20 * x)))
  })
  expect_like_glm(y ~ x, steep, binomial())
})

test_that("an outlier in a predictor does not hide the mode of a robust regression", {
  d <- simulated({
    x <- rnorm(100, 50, 10)
    list(y = x + rnorm(100, 0, 3), x = replace(x, 1:3, 9999))
  })
  peer <- summary(lm(y ~ x, d[-(1:3), ]))$coefficients
  fit <- expect_silent(lqmc(y ~ x, d, "student", seed = 1))
  # The outliers make the tails heavy, and such a fit differs from least squares by up to its se.
  expect_near(coef(fit), peer[, 1], 2 * peer[, 2])
})

test_that("rare events, a rare category and many thresholds are not pulled to even odds", {
  d <- simulated(list(g = gl(4, 10), y = rbinom(40, 1e6, plogis(rep(-10.7 + 0:3, each = 10)))))
  fit <- lqmc(cbind(y, 1e6 - y) ~ (1 | g), d, binomial, seed = 1)
  expect_agreement(fit, mean(qlogis(tapply(d$y, d$g, mean) / 1e6)), 0.56, 1)
  rare <- data.frame(y = factor(rep(letters[1:11], c(4, rep(200, 10)))))
  expect_agreement(lqmc(y ~ 1, rare, "categorical", seed = 1), log(50), sqrt(1 / 4 + 1 / 200), 1)
  # This is what ordinal::clm() gives.
  fit <- lqmc(ordered(Petal.Length) ~ Petal.Width, iris, "cumulative", seed = 1)
  expect_agreement(fit, c(Petal.Width = 7.36), 0.64)
})

test_that("thresholds that need not rise follow a steep predictor", {
  d <- simulated({
    x <- rnorm(300)
    list(x = x, y = cut(rank(8 * x + rlogis(300)), 8, ordered_result = TRUE))
  })
  # The sequential model is a logistic regression on whether an observation stops at each step.
  steps <- pmin(as.integer(d$y), 7)
  long <- data.frame(x = -rep(d$x, steps), step = factor(sequence(steps)))
  peer <- glm(sequence(steps) == rep(as.integer(d$y), steps) ~ 0 + x + step, binomial, long)
  fit <- expect_silent(lqmc(y ~ x, d, "sratio", seed = 1))
  expect_agreement(fit, coef(peer), sqrt(diag(vcov(peer))), 1:8)
})

test_that("the formulas of other parameters are centred and scaled by the data", {
  d <- simulated({
    x <- rnorm(400)
    list(x = x, y = rpois(400, 20) * rbinom(400, 1, plogis(6 - 5 * x)))
  })
  # A count with a mean of 20 is never 0, so the zeros are a logistic regression.
  peer <- glm(y == 0 ~ x, binomial, d)
  fit <- lqmc(y ~ x, d, "zero_inflated_poisson", auxiliary = list(zi = ~x), seed = 1)
  expect_agreement(fit, coef(peer), sqrt(diag(vcov(peer))), c("zi_(Intercept)", "zi_x"))
  d <- simulated({
    x <- rnorm(200)
    list(g = gl(5, 40), x = x, y = 1000 * x + rnorm(200, 0, 0.01 * exp(rep(-2:2 / 2, each = 40))))
  })
  fit <- lqmc(y ~ x, d, auxiliary = list(sigma = ~ (1 | g)), seed = 1)
  logs <- log(tapply(d$y - 1000 * d$x, d$g, sd))
  expect_agreement(fit, mean(logs), sd(logs) / sqrt(5), "sigma_(Intercept)")
})

test_that("disc is 1 at the means of predictors that are far from 0, and otherwise at 0", {
  skip_if_not_installed("ordinal")
  d <- simulated({
    x <- rnorm(600)
    year <- sample(2000:2020, 600, TRUE)
    latent <- x + rlogis(600) * exp(0.05 * (year - 2010))
    list(x = x, year = year, y = cut(latent, c(-Inf, -2, 0, 2, Inf), ordered_result = TRUE))
  })
  for (scale in list(c(~year, ~ I(year - mean(year))), c(~ I(year > 2012), ~ I(year > 2012)))) {
    peer <- ordinal::clm(y ~ x, scale[[2]], data = d)
    fit <- lqmc(y ~ x, d, "cumulative", auxiliary = list(disc = scale[[1]]), seed = 1)
    expect_agreement(fit, coef(peer) * c(1, 1, 1, 1, -1), sqrt(diag(vcov(peer))), c(3:5, 2, 1))
    expect_equal(predict(fit, d[7, ], dpar = "disc"), predict(fit, dpar = "disc")[7])
  }
})

test_that("a wiggly smooth, a slight dispersion and a large sd follow the data", {
  skip_if_not_installed("mgcv")
  d <- data.frame(t = 1:150, y = sqrt(c(sunspot.year)[1:150]))
  peer <- mgcv::gam(y ~ s(t, k = 45), data = d, method = "REML",
                    in.out = list(sp = 1e-6, scale = 0.4))
  right <- predict(peer, se.fit = TRUE)
  expect_near(fitted(lqmc(y ~ s(t, k = 45), d, seed = 1)), c(right$fit), 0.5 * c(right$se.fit))
  counts <- simulated({
    y <- table(rbinom(20000, 500, rbeta(20000, 1, 10000)))
    list(y = as.numeric(names(y)), w = c(y))
  })
  fit <- lqmc(cbind(y, 500 - y) ~ 1, counts, "beta_binomial", weights = w, seed = 1)
  # The maximum likelihood estimate of log(phi) is 9.61, with a standard error of 0.40.
  expect_near(log(summary(fit, "phi")$q50), 9.61, 0.2)
  groups <- simulated(list(g = 1:30, y = rpois(30, exp(rnorm(30, 12, 5)))))
  sd <- sd(log(groups$y))
  expect_agreement(lqmc(y ~ (1 | g), groups, poisson, seed = 1), c(mean(log(groups$y)), sd),
                   sd / sqrt(c(30, 58)), 1:2)
})

test_that("neither a truncated sample nor a nonlinear intercept's prior narrows the defaults", {
  d <- simulated(list(y = qnorm(runif(100, pnorm(2), 1))))
  expect_lt(confint(lqmc(y ~ 1, d, truncated = list(lower = 2), seed = 1))[1, 1], 0)
  for (second in c(100, 200)) {
    d <- withr::with_seed(1, {
      x <- rep(1:10, 6)
      top <- rep(c(100, second), each = 30)
      data.frame(x, g = gl(2, 30), y = top * x / (3 + x) + rnorm(60, 0, 15))
    })
    peer <- coef(summary(nls(y ~ (100 + b * (g == 2)) * x / (k + x), d, list(b = 50, k = 3))))
    fit <- lqmc(y ~ a * x / (k + x), d, nonlinear = list(a ~ g, k ~ 1), seed = 1,
                prior = list(a = prior_normal(100, 0.5), k = prior_normal(3, 3)))
    expect_agreement(fit, c(a_g2 = peer[1, 1]), peer[1, 2])
  }
})

test_that("where the likelihood has no maximum, the defaults keep their first scale", {
  scales <- function(fit) unname(marginal_priors(fit$model)["scale", ])
  spread <- function(x) sqrt(mean((x - mean(x))^2))
  d <- simulated(list(x = rnorm(30), f = gl(3, 10), y = c(rbinom(20, 1, 0.5), numeric(10))))
  separated <- expect_silent(lqmc(x > 0 ~ x, d, binomial, seed = 1))
  expect_equal(scales(separated), 2.5 / c(1, spread(d$x)))
  empty_cell <- expect_silent(lqmc(y ~ f, d, binomial, seed = 1))
  expect_equal(scales(empty_cell), 2.5 * c(1, sqrt(6), sqrt(6)))
  d$count <- withr::with_seed(1, rpois(30, 1))
  few_zeros <- expect_silent(
    lqmc(count ~ 1, d, "zero_inflated_poisson", auxiliary = list(zi = ~x), seed = 1)
  )
  expect_equal(scales(few_zeros)[2:3], 1.25 / c(1, spread(d$x)))
  wide <- sparse_truth(10, 20)
  fit <- expect_silent(lqmc(y ~ ., wide, seed = 1))
  expect_equal(scales(fit)[2:21], unname(2.5 * spread(wide$y) / sapply(wide[-1], spread)))
  # Two copies of a column share its effect equally.
  twice <- summary(lqmc(mpg ~ wt + I(wt), mtcars, seed = 1))
  expect_near(twice$mean[2:3], coef(lm(mpg ~ wt, mtcars))[[2]] / 2, 0.05)
})

test_that("the prior alone, a given step, refits and simulations all have the revised priors", {
  d <- simulated({
    x <- rlnorm(200, 0, 3)
    list(x = x, y = rbinom(200, 1, plogis(x - 2)))
  })
  fit <- lqmc(y ~ x, d, binomial, seed = 1)
  expect_gt(fit$model$priors["scale", 2], 100 * 2.5 / sd(d$x))
  priors <- function(fit) fit$model[c("priors", "centring")]
  expect_identical(priors(update(fit, prior_only = TRUE, m = 8)), priors(fit))
  given_step <- quick(y ~ x, d, binomial, kernel = kernel_mala(1e-9), m = 8)
  expect_identical(priors(given_step), priors(fit))
  expect_identical(priors(refit_weighted(fit, list(rep(0:1, 100)), 1)), priors(fit))
})

test_that("a refit to other rows keeps the threshold that has the normal prior", {
  d <- data.frame(y = ordered(rep(1:4, c(30, 5, 5, 5))), x = sin(1:45))
  fit <- lqmc(y ~ x, d, "cumulative", seed = 1)
  weights <- rep(c(0.1, 1, 1, 8), c(30, 5, 5, 5))
  refit <- refit_weighted(fit, list(weights), 1)
  peer <- suppressWarnings(MASS::polr(y ~ x, d, weights = weights, Hess = TRUE))
  expect_agreement(refit, c(coef(peer), peer$zeta), sqrt(diag(vcov(peer))), 1:4)
})

test_that("a prior for a parameter that the model lacks gets a warning that names those it has", {
  beta <- function(...) lqmc(I(mpg / 40) ~ wt, mtcars, "beta", ..., seed = 1)
  unused <- list(
    prior_shape = prior_constant(2), prior_sigma = prior_exponential(), prior_cor = prior_lkj(2),
    prior_sd = prior_exponential(), prior_aux = list(nu = prior_gamma(), phi = prior_gamma())
  )
  for (name in names(unused)) {
    expect_warning(do.call(beta, unused[name]), paste0(name, "(.|\n)*wt, and phi"),
                   class = "lqmc_warning_prior")
  }
  normal <- prior_normal(0, 100)
  cars <- function(...) lqmc(..., data = mtcars, seed = 1)
  expect_warning(cars(mpg ~ 1, prior = normal), "`prior` has no effect")
  expect_warning(cars(mpg ~ 0 + wt, prior_intercept = normal), "`prior_intercept` has no effect")
  expect_warning(cars(mpg ~ wt, auxiliary = list(sigma = ~wt), prior_sigma = normal),
                 "has a formula")
  # A prior that serves one of several responses, or that update() has kept, is no mistake.
  expect_silent(cars(list(mpg ~ wt, am ~ wt), family = list("gaussian", "binomial"),
                     prior_sigma = normal))
  expect_silent(update(cars(mpg ~ wt, prior = normal), . ~ 1))
})
