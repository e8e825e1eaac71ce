test_that("a formula in `auxiliary` finds its names where it was written", {
  spread <- function(degree, bend = sqrt) list(sigma = ~ poly(bend(speed), degree))
  degree <- 1
  bend <- identity
  expect_length(coef(quick(dist ~ speed, cars, auxiliary = spread(3), m = 8, seed = 1)), 6)
  both <- lqmc(dist ~ poly(bend(speed), degree), cars, auxiliary = spread(2), m = 8, seed = 1)
  written_out <- lqmc(
    dist ~ poly(speed, 1), cars, auxiliary = list(sigma = ~ poly(sqrt(speed), 2)), m = 8, seed = 1
  )
  expect_equal(unname(coef(both)), unname(coef(written_out)))
  expect_equal(predict(both, cars[3, ], dpar = "sigma"), predict(written_out, dpar = "sigma")[3])
  expect_equal(coef(update(both)), coef(both))
})

test_that("a missing column is named, with the likeliest cause", {
  said <- function(data, formula = dist ~ speed, ...) {
    tryCatch(lqmc(formula, data, ...), lqmc_error_data = conditionMessage)
  }
  expect_match(said(setNames(cars, c("speed", "Dist"))), "dist is not found(.|\n)*mean `Dist`")
  expect_match(said(cars, dist ~ log(sped)), "mean `speed`")
  expect_match(said(cars, dist ~ (1 | Speed)), "mean `speed`")
  expect_match(said(transform(cars, Time = 1), dist ~ time), "mean `Time`")
  expect_match(said(transform(cars, n.cars = 1), weights = n_cars), "mean `n.cars`")
  expect_match(said(setNames(cars, c("X...speed", "dist"))), "mean `X...speed`")
  expect_match(said(read.csv(text = "speed;dist\n4;2\n7;4")), "single column, `speed.dist`")
  expect_match(said(read.csv(text = "Cars,\nspeed,dist\n4,2")), "title row")
  expect_match(said(cars, dist ~ height), "columns are `speed`, `dist`")
  expect_match(said(NULL, nowhere ~ 1), "nowhere is not found")
  fit <- lqmc(dist ~ speed, cars, seed = 1)
  expect_refused(predict(fit, data.frame(Speed = 1)), "newdata", "mean `Speed`")
})

test_that("survival's specials are not read as slopes", {
  skip_if_not_installed("survival")
  home <- new.env(parent = asNamespace("survival"))
  home$shrunk <- function(x) survival::ridge(x, theta = 1)
  advice <- c(
    "strata(sex)" = "shape = ~ g", "age:survival::strata(sex)" = "shape = ~ g",
    "cluster(id)" = "1 . id", "frailty(id)" = "1 . id", "frailty.gaussian(id)" = "1 . id",
    "ridge(age, theta = 1)" = "prior_normal", "pspline(age)" = "s[(]x[)]", "shrunk(age)" = "penalty"
  )
  for (term in names(advice)) {
    formula <- as.formula(paste("Surv(time, status) ~", term), home)
    expect_refused(lqmc(formula, survival::kidney, "weibull"), "formula", advice[[term]])
  }
})

test_that("the advice for strata() gives survreg()'s model", {
  skip_if_not_installed("survival")
  d <- withr::with_seed(1, data.frame(x = rnorm(300), g = gl(2, 150), e = log(rexp(300))))
  d$t <- exp(1 + 0.5 * d$x + c(0.3, 1.2)[d$g] * d$e)
  strata <- survival::strata
  peer <- survival::survreg(survival::Surv(t) ~ x + strata(g), d)
  fit <- lqmc(t ~ x, d, "weibull", auxiliary = list(shape = ~g), seed = 1)
  expect_near(sqrt(vcov(fit)["x", "x"] / vcov(peer)["x", "x"]), 1, 0.03)
})

test_that("brms's links, Intercept and rate() are honoured or explained", {
  family <- structure(
    list(family = "student", link = "identity", link_sigma = "identity"),
    class = c("brmsfamily", "family")
  )
  run <- function(...) lqmc(dist ~ speed, cars, ..., m = 8, seed = 1)
  expect_refused(run(family, auxiliary = list(sigma = ~speed)), "family", "link_sigma")
  expect_equal(coef(run(family)), coef(run("student")))
  expect_refused(lqmc(dist ~ 0 + Intercept + speed, cars), "formula", "y ~ 1 . x")
  expect_refused(lqmc(dist | rate(speed) ~ 1, cars, neg_binomial), "formula", "shape = ~ offset")
})

test_that("with `se`, a Student response may be mostly one value", {
  d <- data.frame(y = c(rep(0, 7), 0.02, -0.01, 0.05), s = seq(0.01, 0.04, length.out = 10))
  expect_near(coef(lqmc(y ~ 1, d, "student", se = s, seed = 1)), 0, 0.005)
  expect_refused(lqmc(y ~ 1, d, "student"), "improper", "half")
})

test_that("a Markov random field predicts a region without rows, as gam() does", {
  skip_if_not_installed("mgcv")
  d <- data.frame(area = gl(8, 10), y = rep(1:8, each = 10) + 0.2 * sin(1:80))[-(31:40), ]
  nb <- setNames(lapply(1:8, function(i) intersect(c(i - 1, i + 1), 1:8)), 1:8)
  formula <- y ~ s(area, bs = "mrf", xt = list(nb = nb))
  new <- data.frame(area = factor(3:5, 1:8))
  expected <- predict(mgcv::gam(formula, data = d, drop.unused.levels = FALSE), new, se.fit = TRUE)
  for (rows in list(d, droplevels(d), transform(d, area = as.character(area)))) {
    expect_near(predict(lqmc(formula, rows, seed = 1), new), expected$fit, 0.1 * expected$se.fit)
  }
})

test_that("every kind of smooth predicts one row as it does many, and \"sz\" is gam()'s", {
  skip_if_not_installed("mgcv")
  d <- transform(twelve_groups(), f = factor(f), y = y + (f == "a") * sin(x / 3) * 3)
  smooths <- c(
    "x + s(x, m = c(2, 0))", "s(x, bs = 'cc')", "s(x, bs = 'ds')", "s(x, bs = 'gp', k = 5)",
    "t2(x, g, k = 3)", "s(f, bs = 're')", "s(x, k = 5) + s(f, x, bs = 'sz', k = 5)"
  )
  for (smooth in smooths) {
    fit <- quick(reformulate(smooth, "y"), d, m = 9, seed = 1)
    expect_equal(predict(fit, d[7, ]), predict(fit)[7], label = smooth)
  }
  peer <- mgcv::gam(y ~ s(x, k = 5) + s(f, x, bs = "sz", k = 5, id = 1), data = d, method = "REML")
  expected <- predict(peer, se.fit = TRUE)
  expect_near(predict(fit), expected$fit, expected$se.fit)
})
