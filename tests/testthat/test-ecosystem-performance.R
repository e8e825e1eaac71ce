for (package in c("insight", "performance", "lme4", "loo")) skip_if_not_installed(package)

sleep_study <- lme4::sleepstudy
slopes <- lqmc(Reaction ~ Days + (Days | Subject), sleep_study, seed = 1)
counts <- lqmc(breaks ~ wool + tension, warpbreaks, poisson(), seed = 1)

test_that("the variance components are those of the draws", {
  draws <- as.matrix(slopes)
  found <- insight::get_variance(slopes)
  days <- sleep_study$Days
  random <- draws[, 4]^2 + 2 * mean(days) * draws[, 4] * draws[, 5] * draws[, 6] +
    mean(days^2) * draws[, 5]^2
  expect_equal(found$var.random, median(random))
  expect_equal(found$var.fixed, var(coef(slopes)[[2]] * days))
  medians <- summary(slopes)$q50
  expect_equal(
    unlist(found[c("var.intercept", "var.slope", "cor.slope_intercept")]),
    c(var.intercept.Subject = medians[4]^2, var.slope.Subject.Days = medians[5]^2,
      cor.slope_intercept.Subject = medians[6])
  )
  expect_named(insight::get_variance(slopes, "residual"), "var.residual")
})

# With 18 groups or more, a posterior median of a variance is within about 15% of lme4's estimate,
# which moves a ratio of variances by at most a quarter of that.
test_that("icc() and r2_nakagawa() are those of lme4", {
  ticks <- TICKS ~ YEAR + (1 | BROOD) + (1 | INDEX)
  binary <- r2 ~ Anger + btype + (1 | id)
  answers <- lme4::VerbAgg[as.integer(lme4::VerbAgg$id) <= 80, ]
  for (pair in list(
    list(slopes, lme4::lmer(formula(slopes), sleep_study)),
    list(lqmc(ticks, lme4::grouseticks, poisson(), seed = 1),
         lme4::glmer(ticks, lme4::grouseticks, poisson())),
    list(lqmc(binary, answers, binomial(), seed = 1), lme4::glmer(binary, answers, binomial()))
  )) {
    # insight's variance for counts changed in version 0.20.
    if (family(pair[[2]])$family == "poisson" && packageVersion("insight") < "1.0") next
    ratios <- lapply(
      pair, function(x) c(performance::icc(x)[[1]], unlist(performance::r2_nakagawa(x)))
    )
    expect_near(ratios[[1]], ratios[[2]], 0.04)
  }
})

test_that("check_overdispersion() has the ratio of glm(), and allows for random effects", {
  found <- performance::check_overdispersion(counts)
  peer <- glm(breaks ~ wool + tension, poisson(), warpbreaks)
  expect_near(found$dispersion_ratio / (sum(residuals(peer, "pearson")^2) / 50), 1, 0.02)
  expect_lt(found$p_value, 0.001)
  rows <- withr::with_seed(
    1, data.frame(g = gl(200, 2), y = rpois(400, exp(3 + rep(rnorm(200), each = 2))))
  )
  found <- performance::check_overdispersion(lqmc(y ~ (1 | g), rows, poisson(), seed = 1))
  expect_near(found$dispersion_ratio, 1, 4 * sqrt(2 / 200))
  expect_gt(found$p_value, 0.05)
})

test_that("compare_performance() has each fit's own criteria", {
  wider <- update(counts, family = neg_binomial())
  found <- suppressWarnings(performance::compare_performance(counts, wider))
  expect_equal(found$Name, c("counts", "wider"))
  expect_equal(found$LOOIC[2], loo::loo(wider)$estimates["looic", 1])
  expect_equal(found$RMSE[1], sqrt(mean(residuals(counts)^2)))
  expect_gt(found$LOOIC_wt[2], 0.9)
  expect_refused(
    performance::compare_performance(counts, update(counts, subset = -1)), "argument", "same obs"
  )
  own <- suppressWarnings(performance::model_performance(slopes, c("ICC", "sigma")))
  expect_equal(unlist(own), c(ICC = performance::icc(slopes)[[1]], Sigma = sigma(slopes)))
})

test_that("check_model() has the quantile residuals, and the posteriors of the random effects", {
  skip_if_not_installed("see")
  found <- performance::check_model(slopes)
  expect_equal(found$QQ$y, unname(sort(residuals(slopes, "quantile"))), ignore_attr = TRUE)
  effects <- found$REQQ$Subject
  table <- summary(slopes)[-(1:6), ]
  expect_equal(
    (effects$conf.high - effects$y) / qnorm(0.975), table$sd[match(effects$y, table$mean)]
  )
})

test_that("check_predictions() sets proportions against proportions", {
  fit <- lqmc(incidence / size ~ period, lme4::cbpp, binomial(), weights = size, seed = 1)
  found <- withr::with_seed(1, performance::check_predictions(fit, iterations = 200))
  expect_equal(found$y, lme4::cbpp$incidence / lme4::cbpp$size)
  expect_near(mean(as.matrix(found[1:200])), mean(fitted(fit)), 4 * 0.02 / sqrt(200))
})

test_that("the expected number of zeros includes the zero inflation", {
  y <- withr::with_seed(1, rpois(300, 4) * rbinom(300, 1, 0.7))
  inflated <- lqmc(y ~ 1, data.frame(y), "zero_inflated_poisson", seed = 1)
  found <- check_zero_count(inflated)
  draws <- as.matrix(inflated)
  exact <- 300 * mean(draws[, "zi"] + (1 - draws[, "zi"]) * exp(-exp(draws[, 1])))
  # The count has an sd of about 11, and is averaged over 1,000 draws and rounded.
  expect_near(found$predicted.zeros, exact, 4 * 11 / sqrt(1000) + 0.5)
  expect_equal(found$observed.zeros, sum(y == 0))
  expect_lt(check_zero_count(update(inflated, family = poisson()))$p.value, 0.01)
  skip_if_not_installed("performance", "0.11.0")
  expect_equal(performance::check_zeroinflation(inflated), found)
})
