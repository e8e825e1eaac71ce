test_that("links that need a positive predictor give the posterior and the evidence of a grid", {
  skip_on_cran()
  expect_like_grids(power_link_cases())
})

test_that("cells of zeros, whose density is highest at its edge, have their gamma posteriors", {
  d <- transform(InsectSprays, y = count %/% 8)
  wide <- prior_normal(0, 1e3)
  fit <- expect_silent(lqmc(y ~ spray, d, poisson("identity"), wide, wide, seed = 1))
  shapes <- 1 + c(rowsum(d$y, d$spray))
  expect_equal(sum(shapes == 1), 2)
  expect_figures(fit, NULL, list(
    mean = (shapes - c(0, rep(shapes[1], 5))) / 12, sd = sqrt(shapes + c(0, rep(shapes[1], 5))) / 12
  ))
  expect_lt(fit$steps * fit$sampler$kernel$leapfrogs, 2^17)
})

test_that("their potentials are R's densities, with weights, offsets, censoring and formulas", {
  skip_if_not_installed("survival")
  d <- transform(warpbreaks[1:20, ], x = 1:20 / 20, w = 1:2, seen = 1:20 %% 3 > 0)
  flat <- function(formula, family, ...) {
    plain_model(formula, d, family, prior_flat(), prior_flat(), init = start, ...)
  }
  start <- c(5, 1)
  expect_density(
    flat(breaks ~ x + offset(w), poisson("sqrt"), weights = d$w, weight_type = "frequency"),
    function(p) sum(d$w * dpois(d$breaks, (p[1] + p[2] * d$x + d$w)^2, log = TRUE)),
    points_about(start)
  )
  start <- c(0.03, 0, 1)
  expect_density(
    flat(survival::Surv(breaks, seen) ~ x, Gamma(), prior_shape = prior_lognormal(0, 1)),
    function(p) {
      rate <- exp(p[3]) * (p[1] + p[2] * d$x)
      dnorm(p[3], log = TRUE) + sum(ifelse(
        d$seen, dgamma(d$breaks, exp(p[3]), rate, log = TRUE),
        pgamma(d$breaks, exp(p[3]), rate, lower.tail = FALSE, log.p = TRUE)
      ))
    },
    points_about(start, 0.002)
  )
  expect_exact_gradient(breaks ~ x + (1 | tension), d, Gamma(), auxiliary = list(shape = ~w))
  expect_exact_gradient(
    breaks ~ a * exp(b * x), d, poisson("identity"), nonlinear = list(a = ~1, b = ~1),
    prior = list(a = prior_normal(30, 10), b = prior_normal(0, 1))
  )
})

test_that("the fit of R's default Gamma is glm()'s, in any units", {
  for (unit in c(1e-6, 1, 1e6)) {
    d <- transform(trees, Volume = unit * Volume)
    fit <- expect_silent(lqmc(Volume ~ Girth + Height, d, Gamma, seed = 1))
    peer <- summary(glm(Volume ~ Girth + Height, Gamma, d))$coefficients
    # A mean and a mode differ by far less than a standard error.
    expect_near(coef(fit), peer[, 1], 0.1 * peer[, 2])
  }
})

test_that("predictions invert the link, and say where it gives no mean", {
  fit <- lqmc(Volume ~ Girth, trees, Gamma(), seed = 1)
  draws <- as.matrix(fit)
  eta <- draws[, 1:2] %*% rbind(1, trees$Girth)
  expect_equal(posterior_epred(fit), 1 / eta, ignore_attr = TRUE)
  expect_near(fitted(fit), colMeans(1 / eta), 0.07 * apply(1 / eta, 2, sd))
  expect_equal(
    log_lik(fit)[, 31], dgamma(77, draws[, 3], draws[, 3] * eta[, 31], log = TRUE),
    ignore_attr = TRUE
  )
  expect_warning(
    far <- posterior_epred(fit, data.frame(Girth = c(10, 22))), "1 row is not positive",
    class = "lqmc_warning_data"
  )
  expect_equal(far[, 2], 1 / pmax(draws[, 1] + 22 * draws[, 2], 0), ignore_attr = TRUE)
  counts <- quick(carb ~ hp, mtcars, poisson("identity"), m = 8, seed = 1)
  expect_warning(none <- posterior_predict(counts, data.frame(hp = -1e4)), "value, 0")
  expect_true(all(none[as.matrix(counts) %*% c(1, -1e4) < 0] == 0))
  skip_if_not_installed("emmeans")
  means <- summary(emmeans::emmeans(fit, ~1, type = "response"))
  expect_equal(means$response, median(1 / (draws[, 1:2] %*% c(1, mean(trees$Girth)))),
               tolerance = 1e-3)
})

test_that("a predictor that cannot be positive in every row is refused, as is a hurdle", {
  d <- transform(warpbreaks, x = c(-1, 1))
  expect_refused(lqmc(breaks ~ 0 + x, d, poisson("identity")), "family", "positive in every row")
  expect_refused(lqmc_family("hurdle_poisson", "sqrt"), "family", "must be log")
})
