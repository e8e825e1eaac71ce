test_that("the print says that `error` is a standard error, and promises no bound", {
  text <- paste(capture.output(lqmc(mpg ~ wt, mtcars, seed = 1)), collapse = " ")
  expect_match(text, "MC error is the mean's Monte Carlo standard error(.)*largest MC error")
  expect_false(grepl("at most|how far", text))
})

test_that("expectation() allows for the bias that all chains share", {
  fit <- lqmc(
    y ~ 1, data.frame(y = c(0, 1, 0, 2, 0)), poisson, prior_intercept = prior_flat(), m = 8,
    chains = 1024, seed = 1
  )
  centre <- digamma(3) - log(5)
  found <- expectation(fit, function(x) cbind(x, x^2), vectorised = TRUE)
  expect_near(found$estimate, c(centre, centre^2 + trigamma(3)), 3 * found$se)
})

test_that("the tail index of Pareto weights is theirs, and that of bounded ones is near 0", {
  index <- function(weights) weight_tail_index(largest_weights(weights, 16))
  for (k in c(0.3, 0.8)) expect_near(index(ppoints(4096)^-k), k, 0.02)
  expect_lt(index(1 + ppoints(4096)), 0.02)
})

test_that("heavy importance weights are not trusted: Langevin steps take over, or the fit warns", {
  skip_if_not_installed("lme4")
  run <- function(...) lqmc(Yield ~ (1 | Batch), lme4::Dyestuff, seed = 1, ...)
  right <- run()
  expect_equal(right$kernel$kind, "independent")
  # Proposals of a third of the posterior's width have weights with a tail index of 8 / 9.
  local_mock_namespace("independence_tuning", function(warm) {
    list(step = 1, stretch = rep(0, warm$model$dim), leapfrogs = 1)
  })
  finish <- finish_warm_up
  local_mock_namespace("finish_warm_up", function(warm, settings) {
    warm <- finish(warm, settings)
    if (!uses_langevin(warm)) warm$metric$root <- warm$metric$root / 3
    replace(warm, "controls", list(NULL))
  })
  fit <- run()
  expect_true(has_tuned_step(fit$kernel))
  expect_near(coef(fit), coef(right), 4 * summary(fit)$error[1])
  expect_true(has_tuned_step(run(m = 10)$kernel))
  # A warm-up of a given length is not taken up again.
  expect_warning(fixed <- run(m = 12, warmup = 100), class = "lqmc_warning_convergence")
  expect_true(has_heavy_tailed_weights(fixed))
})

test_that("a formula fit's divergences are counted, and too many are reported", {
  # Without a preconditioner there is no approximation, and the sd makes a funnel with its effects.
  schools <- eight_schools()
  run <- function(...) lqmc(effect ~ (1 | school), schools, se = error, seed = 1, m = 12, ...)
  expect_equal(run(kernel = kernel_mala())$moments$divergent, 0)
  funnel <- suppressWarnings(run(kernel = kernel_mala(), precondition = FALSE, warmup = 100))
  expect_gt(funnel$moments$divergent * funnel$steps, 10)
  funnel$estimates$rhat[] <- 1
  expect_output(print(funnel), "Not reliable: .* of proposals diverged")
})

test_that("`prob` is the probability of a central interval, as in brms", {
  fit <- lqmc(dist ~ speed, cars, seed = 1)
  expect_equal(summary(fit, prob = 0.89), summary(fit, probs = c(0.055, 0.5, 0.945)))
  expect_equal(summary(fit, prob = c(0.1, 0.9)), summary(fit, probs = c(0.1, 0.9)))
  expect_refused(summary(fit, prob = 0.9, probs = 0.5), "argument", "not both")
})

test_that("expect_near() fails on what is missing, or of another length", {
  expect_success(expect_near(1:4, c(1, 2, 3, 4.1), 0.2))
  expect_failure(expect_near(1:4, c(1, 2, 3, 4.3), 0.2))
  for (odd in list(NULL, numeric(), NA, 1:3)) {
    expect_failure(expect_near(1:4, odd, 10))
    expect_failure(expect_near(1:4, 1:4, odd))
  }
  expect_failure(expect_near(NULL, 1, 1))
  expect_failure(expect_near(1, 2, Inf))
  expect_failure(expect_near(1, 2, -1))
})

test_that("one Newton step takes a Gaussian model's effects to their conditional means", {
  fit <- lqmc(weight ~ Time + (Time | Chick), ChickWeight, seed = 1)
  model <- reopen_fit_model(fit)
  points <- withr::with_seed(1, matrix(rnorm(5 * model$dim), 5))
  points[, model$hyperparameters$coordinates] <- points[, model$hyperparameters$coordinates] / 10 +
    rep(model$mode$point[model$hyperparameters$coordinates], each = 5)
  found <- evaluate_states(model, points, reported = model$dim, controls = TRUE)
  # The marginal model's conditional means are tested against their closed form.
  expected <- variables_at_states(sampled_model(fit), points[, model$hyperparameters$coordinates])
  expect_gt(max(abs(found$variables - expected)), 1)
  expect_equal(found$variables - found$controls, expected)
})

test_that("Newton steps sharpen the random effects of a count model, and leave their means", {
  skip_on_cran()
  skip_if_not_installed("MASS")
  run <- function(...) {
    lqmc(y ~ lbase + trt + (1 | subject), MASS::epil, "neg_binomial", ...)
  }
  fit <- run(m = 8, seed = 1)
  plain <- run(m = 13, control_variates = FALSE, seed = 2)
  expect_false(fit$sampler$integrates)
  effects <- fit$model$table$role == "effect"
  expect_gt(median((fit$estimates$plain_mcse / fit$estimates$mcse)[effects]), 3)
  expect_same_posterior(fit, plain)
})
