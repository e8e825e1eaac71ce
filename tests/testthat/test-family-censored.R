skip_if_not_installed("survival")
lung <- survival::lung

test_that("a censored exponential tail matches quadrature", {
  times <- data.frame(t = c(2, 3, 5, 8, 9, 9, 9, 9), event = rep(1:0, each = 4))
  fit <- lqmc(
    survival::Surv(t, event) ~ 1, times, "weibull", prior_intercept = prior_normal(2, 1),
    prior_shape = prior_gamma(4, 3), seed = 1
  )
  grid <- expand.grid(eta = seq(-1, 8, by = 0.01), shape = (1:800 - 0.5) / 100)
  density <- dnorm(grid$eta, 2, 1) * dgamma(grid$shape, 4, 3) *
    pweibull(9, grid$shape, exp(grid$eta), lower.tail = FALSE)^4
  for (t in times$t[1:4]) density <- density * suppressWarnings(
    dweibull(t, grid$shape, exp(grid$eta))
  )
  table <- summary(fit)
  expect_near(table$mean, colSums(grid * density) / sum(density), 4 * table$error)
})

test_that("every way to write the same censoring gives the same fit", {
  fit_of <- function(response) {
    summary(lqmc(reformulate("sex", substitute(response)), lung, "lognormal", seed = 1))
  }
  surv <- survival::Surv
  expected <- fit_of(surv(time, status))
  expect_equal(fit_of(surv(time, status == 2)), expected)
  expect_equal(fit_of(surv(time, ifelse(status == 2, time, NA), type = "interval2")), expected)
  expect_equal(
    fit_of(surv(time, status == 2, type = "left")),
    fit_of(surv(ifelse(status == 2, time, 0), time, type = "interval2"))
  )
})

test_that("new rows keep the coding of the events, and a saved fit needs no Surv() in sight", {
  fit <- local({
    Surv <- survival::Surv # nolint: object_name_linter.
    lqmc(Surv(time, event = status) ~ sex + ph.ecog, lung, "weibull", seed = 1)
  })
  fit <- unserialize(serialize(fit, NULL))
  censored <- which(lung$status == 1)[1:2]
  expect_equal(log_lik(fit, lung[censored, ]), log_lik(fit)[, as.character(censored)])
  expect_equal(unname(is.na(residuals(fit))), lung[names(fitted(fit)), "status"] == 1)
  expect_output(print(fit), "63 censored; 227 observations")
})

test_that("the predictive plot sets replicates against the Kaplan-Meier curve", {
  fit <- lqmc(survival::Surv(time, status) ~ sex, lung, "weibull", seed = 1)
  curve <- subset(plot(fit, "predictive")$data, source == "Observed")
  estimate <- survival::survfit(survival::Surv(time, status) ~ 1, lung)
  expect_equal(curve$y, summary(estimate, curve$x)$surv)
  skip_if_not_installed("bayesplot")
  expect_refused(bayesplot::pp_check(fit), "argument", "predictive")
})

test_that("censoring that is not offered, or that says nothing, is refused", {
  refused <- function(response, family, pattern) {
    expect_refused(lqmc(reformulate("1", substitute(response)), lung, family), "data", pattern)
  }
  refused(survival::Surv(time, status), "hurdle_gamma", "weibull")
  refused(survival::Surv(time, status), "binomial", "weibull")
  refused(survival::Surv(time, status), "cumulative", "weibull")
  refused(survival::Surv(time / 2, status), "poisson", "whole numbers")
  refused(survival::Surv(time, status), "beta", "between 0 and 1")
  refused(survival::Surv(time, factor(status)), "weibull", "is a factor")
  refused(survival::Surv(time - 5, status), "weibull", "row 57 holds 0")
  refused(survival::Surv(time, status == 3), "gaussian", "same side")
  expect_refused(lqmc(time | cens(status) ~ sex, lung, "weibull"), "formula", "Surv")
})
