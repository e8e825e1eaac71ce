test_that("the accessors agree with lm() under flat priors", {
  flat <- prior_flat()
  fit <- lqmc(eruptions ~ waiting, faithful, prior = flat, prior_intercept = flat, m = 12, seed = 1)
  peer <- lm(eruptions ~ waiting, faithful)
  expect_equal(coef(fit), coef(peer), tolerance = 1e-4)
  # The posterior's t has a variance 1% above the estimate's.
  expect_equal(vcov(fit), vcov(peer), tolerance = 0.02)
  expect_near(confint(fit), confint(peer), 0.06 * sqrt(diag(vcov(peer))))
  expect_equal(dimnames(confint(fit)), dimnames(confint(peer)))
  expect_equal(fitted(fit), fitted(peer), tolerance = 1e-4)
  expect_equal(sigma(fit), sigma(peer), tolerance = 0.01)
  expect_equal(nobs(fit), 272)
  expect_equal(formula(fit), formula(peer), ignore_attr = TRUE)
  expect_equal(model.matrix(fit), model.matrix(peer), ignore_attr = TRUE)
  expect_equal(family(fit)$family, "gaussian")
})

test_that("update() changes the formula and the arguments", {
  cars <- mtcars[c("mpg", "wt", "hp", "cyl")]
  fit <- lqmc(mpg ~ ., cars, seed = 1)
  expected <- lqmc(mpg ~ wt + hp + (1 | cyl), cars, seed = 2)
  expect_identical(summary(update(fit, . ~ . - cyl + (1 | cyl), seed = 2)), summary(expected))
  expect_equal(nobs(update(fit, subset = cyl > 4)), 21)
})

test_that("fixef(), ranef() and VarCorr() are laid out as in lme4, and agree with it", {
  skip_if_not_installed("lme4")
  formula <- Reaction ~ Days + (Days | Subject)
  fit <- lqmc(formula, lme4::sleepstudy, seed = 1)
  peer <- lme4::lmer(formula, lme4::sleepstudy)
  expect_equal(lme4::fixef(fit), lme4::fixef(peer), tolerance = 0.001)
  expect_equal(dimnames(ranef(fit)$Subject), dimnames(lme4::ranef(peer)$Subject))
  expect_gt(min(diag(cor(ranef(fit)$Subject, lme4::ranef(peer)$Subject))), 0.999)
  table <- as.data.frame(VarCorr(fit))
  expect_equal(table[1:3], as.data.frame(lme4::VarCorr(peer))[1:3])
  expect_equal(table$sdcor, summary(fit)$mean[c(4:6, 3)])
  expect_output(print(VarCorr(fit)), "cor (Intercept) with Days", fixed = TRUE)
})

test_that("update() keeps a dot's meaning, and warns when it finds other inputs", {
  d <- twelve_groups()
  squared <- lqmc(y ~ .^2 - g + (1 | g), d[c("y", "x", "f", "g")], seed = 1)
  expect_named(coef(update(squared, . ~ .)), names(coef(squared)))

  p <- prior_normal(0, 1)
  k <- 2
  fit_on <- function(d, p, k = 2) lqmc(y ~ I(x^k), d, prior = p, seed = 1)
  expect_silent(update(fit_on(d, p), . ~ . + f))
  expect_silent(update(fit_on(d[1:60, ], p), data = d))
  for (fit in list(fit_on(d[1:60, ], p), fit_on(transform(d, y = rev(y)), p), fit_on(d, p, 3))) {
    expect_warning(update(fit, . ~ . + f), "`data`", class = "lqmc_warning_data")
  }
  expect_warning(update(fit_on(d, prior_normal(0, 9))), "`prior`", class = "lqmc_warning_data")
  elsewhere <- local({
    hidden <- d
    lqmc(y ~ x, hidden, seed = 1)
  })
  expect_refused(update(elsewhere, . ~ 1), "argument", "cannot find the fit's `data`")
})
