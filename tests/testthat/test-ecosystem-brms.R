drug <- lqmc(
  extra ~ group, sleep, prior = prior_normal(0, 2), prior_intercept = prior_normal(0, 3),
  prior_sigma = prior_constant(2), seed = 1
)
none <- update(drug, . ~ 1)

# With a known sigma the response is normal under each prior.
x <- model.matrix(~group, sleep)
exact_factor <- log_multinormal(sleep$extra, 4 * diag(20) + x %*% diag(c(9, 4)) %*% t(x)) -
  log_multinormal(sleep$extra, 4 * diag(20) + 9)

test_that("bayes_factor() takes two fits of one response", {
  skip_if_not_installed("bridgesampling")
  found <- bridgesampling::bayes_factor(drug, none, log = TRUE, seed = 1)
  expect_near(found$bf, exact_factor, 0.02)
  expect_output(print(found), "drug over none")
  expect_refused(
    bridgesampling::bayes_factor(drug, update(none, data = sleep[-1, ])), "argument", "different"
  )
})

test_that("bayesfactor_parameters() gives the Savage-Dickey ratio", {
  for (package in c("bayestestR", "logspline")) skip_if_not_installed(package)
  found <- suppressWarnings(bayestestR::bayesfactor_parameters(drug, verbose = FALSE))
  # A log-spline's estimate of a density two sds out, from 4,000 draws, errs by about 0.06.
  expect_near(found$log_BF[found$Parameter == "group2"], exact_factor, 0.2)
})

test_that("loo() of several fits has each one's, and their comparison", {
  skip_if_not_installed("loo")
  both <- loo::loo(drug, none)
  expect_equal(both$loos$none$estimates, loo::loo(none)$estimates)
  expect_equal(both$diffs, loo::loo_compare(drug, none))
  expect_output(print(loo::waic(drug, none)), "Model none")
})

test_that("rhat(), neff_ratio() and fitted(newdata) give what brms's do", {
  for (package in c("bayesplot", "posterior")) skip_if_not_installed(package)
  peer <- posterior::summarise_draws(posterior::as_draws(drug))[1:2, ]
  expect_near(bayesplot::rhat(drug)[1:2], as.numeric(peer$rhat), 0.01)
  expect_equal(posterior::rhat(drug), bayesplot::rhat(object = drug))
  expect_equal(unname(bayesplot::neff_ratio(drug)[1:2]),
               as.numeric(pmin(peer$ess_bulk, peer$ess_tail)) / nrow(as.matrix(drug)))
  new <- data.frame(group = "2")
  expect_equal(unname(fitted(drug, newdata = new, allow_new_levels = TRUE)), sum(coef(drug)))
  expect_refused(fitted(drug, new, allow_new_levels = FALSE), "argument", "new group")
})

test_that("conditional_effects() gives brms's table, which brms can plot", {
  # Loading it may warn of what its own dependencies call.
  suppressWarnings(skip_if_not_installed("brms"))
  fit <- quick(mpg ~ wt * factor(am) + hp, mtcars, m = 8, seed = 1)
  found <- brms::conditional_effects(fit, "wt:am", data.frame(hp = c(90, 200)), prob = 0.8)
  table <- found$`wt:am`
  draws <- posterior_epred(fit, table)
  expect_equal(table$estimate__, unname(apply(draws, 2, median)))
  expect_equal(table$upper__, unname(apply(draws, 2, quantile, 0.9)))
  expect_equal(levels(table$cond__), c("hp = 90", "hp = 200"))
  ratings <- quick(gear ~ wt, mtcars, "cumulative", m = 8, seed = 1)
  probs <- brms::conditional_effects(ratings, robust = FALSE)
  expect_equal(c(rowsum(probs$wt$estimate__, probs$wt$wt)), rep(1, 60))
  for (effects in list(found, probs)) {
    expect_s3_class(suppressWarnings(plot(effects, plot = FALSE))[[1]], "ggplot")
  }
})
