test_that("the log prior is that of the printed variables, with the intercept at the means", {
  fit <- quick(
    mpg ~ wt + (wt | cyl), mtcars, prior = prior_student_t(4, 0, 3, upper = 0),
    prior_intercept = prior_normal(20, 5, centred = TRUE), prior_sigma = prior_inverse_gamma(2, 3),
    prior_sd = prior_exponential(0.5), prior_cor = prior_lkj(3), m = 8, seed = 1
  )
  v <- as.matrix(fit)
  expect_equal(
    unname(log_priors(fit$model, v)),
    cbind(
      dnorm(v[, 1] + mean(mtcars$wt) * v[, 2], 20, 5, log = TRUE), log(2 / 3 * dt(v[, 2] / 3, 4)),
      log(9 / v[, 3]^3) - 3 / v[, 3], dexp(v[, 4], 0.5, TRUE), dexp(v[, 5], 0.5, TRUE),
      2 * log(1 - v[, 6]^2)
    )
  )
})

test_that("a prior to a power gives the posterior of the narrower prior", {
  skip_if_not_installed("priorsense")
  fit <- lqmc(extra ~ group, sleep, prior = prior_normal(0, 1), seed = 1)
  scaled <- priorsense::powerscale(fit, component = "prior", alpha = 2, selection = "group2")
  weights <- weights(scaled)
  values <- posterior::extract_variable(scaled, "group2")
  exact <- summary(update(fit, prior = prior_normal(0, sqrt(0.5))), "group2")
  expect_near(sum(weights * values), exact$mean, 4 * exact$sd * sqrt(sum(weights^2)))
  tight <- priorsense::powerscale_sensitivity(update(fit, prior = prior_normal(0, 0.5)))
  wide <- priorsense::powerscale_sensitivity(update(fit, prior = prior_normal(0, 20)))
  expect_gt(tight$prior[2], 0.05)
  expect_lt(wide$prior[2], 0.05)
  expect_s3_class(priorsense::powerscale_plot_dens(fit), "ggplot")
})
