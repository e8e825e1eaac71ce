same_fit <- function(fit, other) expect_identical(summary(fit), summary(other))

test_that("update() changes the formula and the arguments", {
  cars <- mtcars[c("mpg", "wt", "hp", "cyl")]
  fit <- lqmc(mpg ~ ., cars, seed = 1)
  same_fit(
    update(fit, . ~ . - cyl + (1 | cyl), seed = 2),
    lqmc(mpg ~ wt + hp + (1 | cyl), cars, seed = 2)
  )
  expect_equal(nobs(update(fit, subset = cyl > 4)), 21)
  squared <- lqmc(y ~ .^2 - g + (1 | g), twelve_groups()[c("y", "x", "f", "g")], seed = 1)
  expect_named(coef(update(squared, . ~ .)), names(coef(squared)))
})

test_that("every setting and constant stays the fit's own, whatever its name means by now", {
  s <- 0.1
  k <- 2
  n <- 9
  least <- 4
  kind <- "student"
  spread <- list(sigma = ~hp)
  coding <- list(`factor(gear)` = "contr.sum")
  fit <- lqmc(
    mpg ~ poly(wt, k) + factor(gear), mtcars, kind, prior = prior_normal(0, s), m = n, seed = k,
    auxiliary = spread, contrasts = coding, subset = cyl > least, chains = n
  )
  wider <- update(fit, . ~ . + qsec)
  s <- n <- least <- 10
  k <- 3
  kind <- "gaussian"
  spread <- coding <- NULL
  same_fit(expect_silent(update(fit)), fit)
  same_fit(update(fit, . ~ . + qsec), wider)
  same_fit(update(wider, . ~ . - qsec), fit)
  same_fit(eval(update(fit, evaluate = FALSE)), fit)
  # A name that is written again means what it means now.
  expect_length(coef(update(fit, . ~ poly(wt, k), auxiliary = NULL)), 4)
  expect_identical(wider$call$prior, quote(prior_normal(0, s)))
})

test_that("an argument that is given replaces the old one whole", {
  fit <- do.call(lqmc, list(dist ~ speed, data = cars, prior = prior_normal(0, 10), seed = 1))
  expect_equal(nobs(do.call(update, list(fit, data = cars[1:25, ]))), 25)
  held <- do.call(update, list(fit, prior = list(speed = prior_normal(0, 0.001))))
  expect_near(coef(held)[["speed"]], 0, 0.001)
  same_fit(update(held, prior = NULL), lqmc(dist ~ speed, cars, seed = 1))
})

test_that("a dot in `auxiliary` stands for that parameter's old formula", {
  fit <- lqmc(mpg ~ wt, mtcars, auxiliary = list(sigma = ~am), m = 8, seed = 1)
  spreads <- function(fit) grep("^sigma", names(coef(fit)), value = TRUE)[-1]
  expect_equal(spreads(update(fit, auxiliary = list(sigma = ~ . + hp))), c("sigma_am", "sigma_hp"))
  expect_equal(spreads(update(fit, auxiliary = sigma ~ hp)), "sigma_hp")
  plain <- update(fit, auxiliary = NULL)
  expect_equal(spreads(update(plain, auxiliary = list(sigma = ~ . + hp))), "sigma_hp")
})

test_that("without its data a fit uses its own rows, in lapply() and after saving", {
  rows <- transform(twelve_groups(), w = 1:2, e = exp(sin(x)))
  rows$x[3] <- NA
  fit_on <- function(hidden, formula = y ~ log(x) + f + (1 | g)) {
    environment(formula) <- environment()
    lqmc(formula, hidden, weights = hidden$w,
         weight_type = "frequency", offset = log(e + 2), subset = g > 1, m = 8, seed = 1)
  }
  fits <- unserialize(serialize(lapply(list(rows, rows[1:90, ]), fit_on), NULL))
  smaller <- lapply(fits, update, . ~ . - f)
  same_fit(smaller[[2]], fit_on(rows[1:90, ], y ~ log(x) + (1 | g)))
  same_fit(update(smaller[[1]], . ~ . + x), fit_on(rows, y ~ log(x) + x + (1 | g)))
  expect_equal(predict(smaller[[1]], rows[20:21, ]), predict(smaller[[1]])[c("20", "21")])
  tight <- function(scale) lapply(fits, update, prior = prior_normal(0, scale))
  expect_near(coef(tight(1e-4)[[1]])[-1], 0, 1e-4)
  expect_refused(update(fits[[1]], . ~ . + t), "argument", "does not hold t")
  expect_refused(update(fits[[1]], subset = g > 0), "argument", "only the rows")

  by_lapply <- lapply(list(cars, cars[1:20, ]), lqmc, formula = dist ~ speed, seed = 1)
  expect_equal(vapply(lapply(by_lapply, update, . ~ 1), nobs, 0), c(50, 20))
})

test_that("data that have changed are used, with a warning", {
  d <- cars
  fit <- lqmc(dist ~ speed, d, seed = 1)
  d <- cars[1:30, ]
  expect_warning(fewer <- update(fit), "`data`", class = "lqmc_warning_data")
  expect_equal(nobs(fewer), 30)
  expect_silent(update(fit, data = d))
})

test_that("a setting for a variable goes with it", {
  skip_if_not_installed("mgcv")
  near <- matrix(0.5^abs(outer(1:12, 1:12, "-")), 12, dimnames = list(1:12, 1:12))
  ends <- c(0, 21)
  fit <- lqmc(
    y ~ f + s(x, bs = "cc", k = 5) + (1 | g), twelve_groups(), contrasts = list(f = "contr.sum"),
    covariances = list(g = near), knots = list(x = ends), m = 8, seed = 1
  )
  near <- ends <- NULL
  same_fit(update(fit), fit)
  expect_named(coef(update(fit, . ~ t)), c("(Intercept)", "t2", "t3", "t4"))
})

test_that("a fit that was saved in any format can be updated from its own rows", {
  for (file in wide_fixtures()) {
    fit <- readRDS(file)$fits$neg_binomial_groups
    # Before format 6 a fit did not keep its `m`.
    longer <- update(fit, m = 11, max_draws = NULL)
    expect_near(coef(longer), coef(fit), 5 * summary(fit)$error[1:2])
  }
})
