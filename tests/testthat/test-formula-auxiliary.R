schools <- eight_schools()

test_that("the eight schools match quadrature, with their effects and marginal likelihood", {
  fit <- expect_silent(lqmc(
    effect ~ 1 + (1 | school), schools, se = error, prior_intercept = prior_normal(0, 20),
    prior_sd = prior_normal(0, 10), seed = 1
  ))
  exact <- gaussian_quadrature(
    schools$effect, cbind(20 * rep(1, 8)), list(diag(8)), list((1:600 - 0.5) / 10),
    function(sd) diag(schools$error^2), function(sd) log(2) + dnorm(sd, 0, 10, log = TRUE)
  )
  expect_equal(fit$model$variables[1:2], c("(Intercept)", "sd_school__Intercept"))
  scale <- c(20, rep(1, 9))
  expect_quadrature(fit, exact$mean * scale, exact$sd * scale)
  expect_identical(sigma(fit), NA_real_)
  expect_output(print(fit), "known standard errors")
  skip_if_not_installed("bridgesampling")
  found <- bridgesampling::bridge_sampler(fit, seed = 1)
  expect_near(found$logml, exact$log_evidence, 4 * found$error)
})

test_that("with no group term, known standard errors give weighted least squares", {
  studies <- transform(schools, dose = c(3, 1, 0, 2, 0, 1, 4, 2), copies = c(1, 2))
  fit <- lqmc(
    effect ~ dose, studies, se = error, weights = copies,
    weight_type = "frequency", prior = prior_flat(),
    prior_intercept = prior_flat(), seed = 1
  )
  peer <- summary(lm(effect ~ dose, studies, weights = copies / error^2))
  expect_near(coef(fit), coef(peer)[, 1], 1e-6)
  expect_near(summary(fit)$sd, sqrt(diag(peer$cov.unscaled)), 1e-6)
})

test_that("new observations and the log-likelihood use each row's standard error", {
  for (family in c("gaussian", "student")) {
    fit <- quick(effect ~ (1 | school), schools, family, se = error, m = 10, seed = 1)
    draws <- as.matrix(fit)
    standard <- (schools$effect - t(posterior_epred(fit))) / schools$error
    nu <- if (family == "student") rep(draws[, "nu"], each = 8) else Inf
    expect_near(t(log_lik(fit)), dt(standard, nu, log = TRUE) - log(schools$error), 1e-10)
    expect_length(predict(fit, data.frame(school = "A")), 1)
    expect_refused(posterior_predict(fit, data.frame(school = "A")), "newdata", "error")
    new <- data.frame(school = "A", error = c(0.1, 100))
    noise <- t(posterior_predict(fit, new, seed = 1) - posterior_epred(fit, new)) / new$error
    shares <- pt(noise, if (family == "student") rep(draws[, "nu"], each = 2) else Inf)
    expect_near(rowMeans(abs(shares - 0.5) < 0.25), 0.5, 4 * sqrt(0.25 / nrow(draws)))
  }
})

test_that("standard errors that cannot be used are refused, and a missing one drops its row", {
  with_se <- function(se, ...) {
    lqmc(effect ~ 1, data.frame(effect = 1:8, given = se), ..., se = given)
  }
  expect_refused(with_se(c(1, 0)), "data", "above 0, but row 2")
  expect_refused(with_se(c(1, Inf)), "data", "row 2")
  expect_refused(with_se("a"), "data", "numeric")
  expect_refused(with_se(1, poisson), "family", "poisson")
  expect_refused(with_se(1, auxiliary = list(sigma = ~1)), "formula", "no sigma")
  expect_equal(nobs(with_se(c(NA, 1:7))), 7)
  nothing <- NULL
  expect_equal(lqmc(effect ~ 1, schools, se = nothing)$model$variables, c("(Intercept)", "sigma"))
})

test_that("a formula for sigma gives each group its own variance, as in closed form", {
  # Flat in the means and nearly so in the log sds: each variance is then scaled inverse chi-square.
  wide <- prior_normal(0, 1e4)
  fit <- lqmc(
    len ~ 0 + supp, ToothGrowth, prior = list(
      suppOJ = wide, suppVC = wide, sigma_suppOJ = prior_normal(0, 50),
      sigma_suppVC = prior_normal(0, 50)
    ), auxiliary = sigma ~ 0 + supp, seed = 1
  )
  squares <- 29 * tapply(ToothGrowth$len, ToothGrowth$supp, var)
  expect_quadrature(
    fit, c(tapply(ToothGrowth$len, ToothGrowth$supp, mean), (log(squares / 2) - digamma(14.5)) / 2),
    c(sqrt(squares / 27 / 30), rep(sqrt(trigamma(14.5)) / 2, 2))
  )
})

test_that("a parameter's formula is used in predictions, and can be predicted itself", {
  fit <- lqmc(dist ~ speed, transform(cars, o = speed / 50, z = -speed), seed = 1,
              auxiliary = list(sigma = ~ z + offset(o)))
  expect_named(coef(fit), c("(Intercept)", "speed", "sigma_(Intercept)", "sigma_z"))
  expect_output(print(fit), "log\\(sigma\\) ~ z")
  new <- data.frame(z = c(-5, -25), o = c(0, 1))
  draws <- as.matrix(fit)
  logs <- draws[, 3] + outer(draws[, 4], new$z) + rep(new$o, each = nrow(draws))
  expect_near(posterior_linpred(fit, newdata = new, dpar = "sigma"), logs, 1e-10)
  expect_near(posterior_epred(fit, new, dpar = "sigma"), exp(logs), 1e-9)
  expect_near(predict(fit, new, dpar = "sigma"), cbind(1, new$z) %*% coef(fit)[3:4] + new$o, 1e-10)
  expect_near(predict(fit, data.frame(speed = 10)), sum(coef(fit)[1:2] * c(1, 10)), 1e-10)
  new$speed <- 10
  noise <- (posterior_predict(fit, new, seed = 1) - posterior_epred(fit, new)) / exp(logs)
  expect_near(apply(noise, 2, sd), 1, 4 / sqrt(2 * nrow(noise)))
  spread <- exp(predict(fit, dpar = "sigma"))
  expect_near(residuals(fit, "pearson"), residuals(fit) / spread, 1e-9)
  curve <- plot(fit, "effects", "z", dpar = "sigma")$data
  at <- data.frame(z = curve$value, o = mean(cars$speed) / 50)
  expect_near(curve$y, predict(fit, at, "response", dpar = "sigma"), 1e-8)
  expect_refused(predict(fit, dpar = "zi"), "argument", "\"sigma\"")
  expect_refused(predict(fit, interval = "prediction", dpar = "sigma"), "argument", "credible")
})

test_that("the expected response takes in a modelled share of zeros, with its group effects", {
  d <- transform(warpbreaks, y = breaks * (seq_len(54) %% 3 > 0 | wool == "B"), g = gl(6, 1, 54))
  fit <- quick(y ~ tension, d, "zero_inflated_poisson", auxiliary = list(zi = ~ wool + (1 | g)),
               m = 8, seed = 1)
  zero <- posterior_epred(fit, dpar = "zi")
  draws <- as.matrix(fit)
  expect_near(
    qlogis(zero[, 30]), rowSums(draws[, c("zi_(Intercept)", "zi_woolB", "r_g[6,zi_Intercept]")]),
    1e-8
  )
  expect_near(posterior_epred(fit), (1 - zero) * exp(posterior_linpred(fit)), 1e-9)
  expect_named(ranef(fit)$g, "zi_(Intercept)")
  expect_setequal(plot(fit, "effects")$data$panel, c("tension", "wool"))
  expect_refused(predict(fit, d["tension"], "response"), "newdata", "wool")
})

test_that("a parameter's formula joins the filter of rows, the priors and update()", {
  d <- transform(cars, z = replace(speed, 3, NA))
  fit <- do.call(lqmc, list(dist ~ speed, d, auxiliary = list(sigma = ~z), seed = 1, prior = list(
    "sigma_(Intercept)" = prior_normal(2, 1e-4, centred = TRUE), sigma_z = prior_normal(0.1, 1e-4)
  )))
  expect_equal(nobs(fit), 49)
  expect_near(coef(fit)[3:4], c(2 - 0.1 * mean(d$z, na.rm = TRUE), 0.1), 1e-3)
  expect_false(holds_environment(fit))
  expect_identical(summary(expect_silent(update(fit))), summary(fit))
})

test_that("a formula that the family cannot take is refused", {
  with_formulas <- function(auxiliary, ...) lqmc(dist ~ speed, cars, ..., auxiliary = auxiliary)
  expect_refused(with_formulas(list(zi = ~speed)), "formula", "zi(.|\n)*sigma")
  expect_refused(with_formulas(list(shape = ~speed), poisson), "formula", "no such")
  expect_refused(with_formulas(list(shape = ~1), neg_binomial(shape = 2)), "formula", "no such")
  expect_refused(with_formulas(list(nu = ~speed), "student"), "formula", "nu")
  expect_refused(with_formulas(list(~speed)), "formula", "name")
  expect_refused(with_formulas(list(sigma = shape ~ speed)), "formula", "name")
  expect_refused(with_formulas(list(sigma = ~1, sigma = ~speed)), "formula", "one formula")
  expect_refused(with_formulas(list(sigma = ~0)), "formula", "no terms")
  expect_refused(with_formulas(list(sigma = ~dist)), "formula", "response")
  expect_refused(with_formulas(list(sigma = "speed")), "argument", "formulas")
  expect_refused(
    with_formulas(sigma ~ speed, prior = list(sigma_speed = prior_flat())), "improper",
    "sigma_speed"
  )
})
