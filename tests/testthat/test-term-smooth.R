skip_if_not_installed("mgcv")

crash <- MASS::mcycle
pinned <- function(value) prior_normal(value, 1e-6 * value)

test_that("a smooth's posterior matches quadrature over its sd and sigma", {
  some <- crash[seq(1, 133, by = 3), ]
  fit <- expect_silent(lqmc(
    accel ~ s(times, k = 8), some, prior = prior_normal(0, 300), prior_sigma = prior_normal(0, 50),
    prior_intercept = prior_normal(0, 100), prior_sd = prior_normal(0, 500), seed = 1
  ))
  built <- mgcv::smoothCon(mgcv::s(times, k = 8), some, absorb.cons = TRUE, diagonal.penalty = TRUE)
  parts <- mgcv::smooth2random(built[[1]], "", type = 2)
  exact <- gaussian_quadrature(
    some$accel, cbind(100, 300 * parts$Xf), parts$rand, list(seq(10, 60, 1), seq(15, 2500, 30)),
    function(scales) diag(scales[1]^2, 45),
    function(scales) dnorm(scales, 0, c(50, 500), log = TRUE)
  )
  expect_equal(
    fit$model$variables[1:5], c("(Intercept)", "stimes_1", "sigma", "sds_stimes_1", "s_stimes_1[1]")
  )
  scale <- c(100, 300, rep(1, 8))
  expect_quadrature(fit, exact$mean * scale, exact$sd * scale)
})

test_that("at known sds the curve and its band are gam()'s, for every kind of smooth", {
  d <- transform(na.omit(airquality), Month = factor(Month), early = ordered(Day < 16))
  rights <- c(
    "s(Temp)", "s(log(Wind), bs = 'cr', k = 5) + s(Temp, Solar.R, k = 12)", "s(Temp, by = Wind)",
    "Month + s(Wind, by = Month, k = 4)", "s(Wind, by = early, k = 4)", "t2(Temp, Wind, k = 3)",
    "s(Temp, Month, bs = 'fs', k = 4)", "s(Month, bs = 're') + s(Day, bs = 'cc', k = 5)",
    "s(Temp, bs = 'ps') + s(Wind, k = 3, fx = TRUE)"
  )
  knots <- list(Day = c(0.5, 31.5))
  new <- transform(d[c(5, 50, 100), ], Temp = Temp + 0.5)
  for (right in rights) {
    formula <- reformulate(right, "Ozone")
    own_knots <- if (grepl("Day", right)) knots
    # Each penalty is the precision of its coefficients, over an sd squared.
    outline <- mgcv::gam(formula, data = d, knots = own_knots, fit = FALSE)
    peer <- mgcv::gam(G = outline, sp = rep(20^2 / 7^2, length(outline$sp)), scale = 20^2)
    fit <- quick(
      formula, d, prior = prior_flat(), prior_intercept = prior_flat(), prior_sigma = pinned(20),
      prior_sd = pinned(7), knots = own_knots, m = 8, seed = 1
    )
    theirs <- predict(peer, new, se.fit = TRUE)
    expect_near(predict(fit, new), c(theirs$fit), 1e-3)
    draws <- posterior_epred(fit, new)
    expect_near(apply(draws, 2, sd) / c(theirs$se.fit), 1, 4 / sqrt(2 * nrow(draws)))
    expect_equal(predict(fit, new[2, ]), predict(fit, new)[2])
    expect_false(holds_environment(fit))
  }
})

test_that("weights are repeated rows, and a column's name and class do not matter", {
  d <- data.frame(y = cars$dist, x = cars$speed, w = rep_len(0:3, 50))
  weighted <- lqmc(y ~ s(x, k = 5), d, weights = w, weight_type = "frequency", seed = 1)
  repeated <- lqmc(y ~ s(x, k = 5), d[rep(1:50, d$w), ], seed = 2)
  expect_same_posterior(weighted, repeated)
  d[["the day %"]] <- as.Date("1970-01-01") + d$x
  size <- 5
  dated <- lqmc(y ~ s(`the day %`, k = size), d, weights = w, weight_type = "frequency", seed = 1)
  expect_near(fitted(dated), fitted(weighted), 1e-6)
})

test_that("smooths serve categories, and every method of a fit", {
  d <- transform(iris, g = gl(5, 1, 150))
  for (family in c("categorical", "cumulative")) {
    fit <- quick(ordered(Species) ~ s(Sepal.Length, k = 4), d, family, m = 8, seed = 1)
    probs <- predict(fit, data.frame(Sepal.Length = c(4.5, 7.5)), "response")
    expect_equal(max.col(probs), c(1, 3))
  }
  fit <- lqmc(Petal.Length ~ . - g + s(Sepal.Length) + (1 | g), d[c(1:3, 6)], seed = 1)
  expect_named(ranef(fit), "g")
  expect_named(VarCorr(fit), "g")
  expect_equal(nlevels(plot(fit, "groups")$data$panel), 1)
  effects <- ranef(fit)$g[d$g, 1]
  expect_near(predict(fit) - predict(fit, re.form = NA), effects, 1e-10)
  curve <- plot(fit, "effects", "Sepal.Length")$data
  grid <- data.frame(Sepal.Length = curve$value, Sepal.Width = mean(d$Sepal.Width))
  expect_near(curve$y, predict(fit, grid, re.form = NA), 1e-8)
  expect_match(
    deparse1(update(fit, . ~ . - Sepal.Width, evaluate = FALSE)), "s(Sepal", fixed = TRUE
  )
  expect_equal(is.na(predict(fit, transform(d[1:2, ], Sepal.Length = c(NA, 5)))), c(TRUE, FALSE),
               ignore_attr = TRUE)
  skip_if_not_installed("emmeans")
  smooth <- lqmc(accel ~ s(times), crash, seed = 1)
  means <- emmeans::emmeans(smooth, "times", at = list(times = c(10, 20)))
  expect_near(means@linfct %*% means@bhat, predict(smooth, data.frame(times = c(10, 20))), 1e-8)
})

test_that("a smooth that cannot be built is refused with its cause", {
  d <- transform(mtcars, f = factor(cyl))
  refused <- function(right, kind, pattern) expect_refused(lqmc(right, d), kind, pattern)
  refused(mpg ~ s(gear), "data", "gear has only 3(.|\n)*k = 3")
  refused(mpg ~ s(f), "data", "f is not numeric")
  refused(mpg ~ s(wt, K = 5), "formula", "`K`")
  refused(mpg ~ s(wt, sp = 1), "formula", "`sp`")
  refused(mpg ~ s(wt):f, "formula", "by = g")
  refused(mpg ~ (s(wt) | f), "formula", "term of its own")
  refused(mpg ~ s(wt, bs = "ad", k = 12), "formula", "overlap")
  refused(mpg ~ s(log(am)), "data", "log\\(am\\).*finite")
  refused(mpg ~ s(mpg), "formula", "response")
  expect_refused(lqmc(mpg ~ s(wt), d, knots = list(hp = 1:2)), "argument", "knots")
  expect_refused(lqmc(mpg ~ s(wt, k = 4), d, prior_sd = prior_flat()), "improper", "functions")
})

test_that("an operator inside a smooth is arithmetic", {
  bare <- quick(mpg ~ s(hp / wt, k = 4), mtcars, m = 8, seed = 1)
  named <- quick(mpg ~ s(power, k = 4), transform(mtcars, power = hp / wt), m = 8, seed = 1)
  expect_equal(predict(bare, mtcars[1:3, ]), fitted(named)[1:3])
})

test_that("a fit with a smooth opens again, and goes on to the same posterior", {
  fit <- lqmc(accel ~ s(times), crash, m = 8, seed = 1)
  longer <- extend(fit, 10)
  expect_equal(longer$steps, 255 + 1023)
  expect_same_posterior(longer, lqmc(accel ~ s(times), crash, seed = 2))
})

test_that("a basis whose sizes were edited is refused before mgcv's C code reads it", {
  fit <- quick(mpg ~ s(wt, k = 4), mtcars, m = 8, seed = 1)
  edits <- list(bs.dim = 11, dim = 8, null.space.dim = NULL, UZ = 1, Xu = matrix(0, 2, 1))
  for (name in names(edits)) {
    edited <- fit
    edited$model$design$responses[[1]]$smooths[[1]]$object[[name]] <- edits[[name]]
    expect_refused(predict(edited, mtcars), "malformed", "bases")
  }
})

test_that("regions whose labels are numbers are not taken for a misread column", {
  maps <- new.env()
  data("columb", "columb.polys", package = "mgcv", envir = maps)
  map <- list(polys = maps$columb.polys)
  fit <- expect_no_warning(lqmc(crime ~ s(district, bs = "mrf", xt = map), maps$columb, seed = 1))
  peer <- mgcv::gam(crime ~ s(district, bs = "mrf", xt = map), data = maps$columb, method = "REML")
  expect_near(fitted(fit), fitted(peer), predict(peer, se.fit = TRUE)$se.fit)
})
