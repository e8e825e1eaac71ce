for (package in c("ggeffects", "emmeans")) skip_if_not_installed(package)

quietly <- function(code) suppressMessages(suppressWarnings(code))
both_routes <- function(...) {
  list(quietly(ggeffects::ggpredict(...)), quietly(ggeffects::ggemmeans(...)))
}

test_that("every kind of family and term gives its peer's predictions, with an interval", {
  for (name in setdiff(names(peer_pairs()), c("gaussian", "cumulative"))) {
    pair <- peer_pairs()[[name]]
    # Without its zeros, a count is the base family's.
    link <- peer_prediction(pair$peer, peer_grid(), "link")
    inverse <- family(pair$peer)$linkinv
    for (found in both_routes(pair$fit, "f")) {
      slopes <- (inverse(link$mean + link$se) - inverse(link$mean - link$se)) / 2
      expect_near(found$predicted, inverse(link$mean), peer_allowance * slopes)
      expect_near((found$conf.high - found$conf.low) / (2 * 1.96 * slopes), 1, 0.2)
    }
  }
})

test_that("the types of a zero-inflated or hurdle fit are those of glmmTMB", {
  for (name in c("inflated", "hurdle", "hurdle_gamma")) {
    pair <- peer_pairs()[[name]]
    for (type in c("zero_inflated", "zi_prob")) {
      expected <- peer_prediction(
        pair$peer, peer_grid(), if (type == "zi_prob") "zprob" else "response"
      )
      for (found in both_routes(pair$fit, "f", type = type)) {
        expect_near(found$predicted, expected$mean, peer_allowance * expected$se)
      }
    }
  }
})

test_that("a group that is asked about keeps its effects, and the level and interval are heeded", {
  fit <- peer_pairs()$neg_binomial$fit
  new <- transform(peer_grid(), g = "4")
  level <- setNames(
    list(0.8), intersect(c("ci_level", "ci.lvl"), names(formals(ggeffects::ggpredict)))[1]
  )
  ask <- function(...) quietly(do.call(ggeffects::ggpredict, c(list(fit, "f", ...), level)))
  for (interval in c("confidence", "prediction")) {
    found <- ask(condition = c(g = "4"), interval = interval)
    expected <- predict(fit, new, "response", interval, 0.8)
    expect_near(cbind(found$predicted, found$conf.low, found$conf.high), expected, 0.01)
  }
  expect_near(ask(dpar = "shape")$predicted, mean(as.matrix(fit)[, "shape"]), 1e-8)
  expect_refused(ask(offset = 1), "argument", "offset's variables")
})

test_that("a lognormal or Weibull fit gives its mean by either route, also with `offset`", {
  d <- transform(peer_rows(), time = e * exp(real))
  for (family in c("lognormal", "weibull")) {
    fit <- lqmc(time ~ f, d, family, seed = 1)
    expected <- predict(fit, peer_grid(), "response", "credible")
    for (found in both_routes(fit, "f")) {
      expect_near(
        found$predicted, expected[, "fit"], 0.05 * (expected[, "upr"] - expected[, "lwr"])
      )
    }
  }
  fit <- lqmc(events ~ f, d, poisson, offset = log(e), seed = 1)
  found <- quietly(ggeffects::ggpredict(fit, "f", condition = c(e = 10)))
  expect_near(found$predicted, predict(fit, transform(peer_grid(), e = 10), "response"), 1e-8)
})

test_that("categories have a probability each, as for clm()", {
  pair <- peer_pairs()$cumulative
  expected <- predict(pair$peer, peer_grid(), se.fit = TRUE)
  tables <- list(quietly(ggeffects::ggemmeans(pair$fit, "f")))
  if (packageVersion("ggeffects") >= "2.0.0") tables <- both_routes(pair$fit, "f")
  for (found in tables) {
    cells <- cbind(as.integer(found$x), as.integer(as.character(found$response.level)))
    expect_near(found$predicted, expected$fit[cells], peer_allowance * expected$se.fit[cells])
  }
})

test_that("a logged response is taken back to its own scale, as for lm()", {
  air <- na.omit(airquality)
  peer <- predict(lm(log(Ozone) ~ Temp, air), data.frame(Temp = 90), se.fit = TRUE)
  for (found in both_routes(lqmc(log(Ozone) ~ Temp, air, seed = 1), "Temp [90]")) {
    expect_near(log(found$predicted), peer$fit, peer_allowance * peer$se.fit)
  }
})

test_that("numbers that the formula takes as levels are not held at their mean", {
  peer <- predict(lm(mpg ~ wt + factor(cyl), mtcars), data.frame(wt = 3, cyl = c(4, 6, 8)))
  found <- both_routes(lqmc(mpg ~ wt + factor(cyl), mtcars, seed = 1), "wt [3]")
  expect_near(c(found[[1]]$predicted, found[[2]]$predicted), c(peer[1], mean(peer)), 0.2)
  steps <- lqmc(mpg ~ wt + mo(cyl), mtcars, seed = 1)
  right <- predict(steps, data.frame(wt = 3, cyl = c(4, 6, 8)))
  found <- both_routes(steps, "wt [3]")
  expect_near(c(found[[1]]$predicted, found[[2]]$predicted), c(right[1], mean(right)), 0.2)
  skip_if_not_installed("survival")
  strata <- survival::strata
  cox <- lqmc(survival::Surv(time, status) ~ age + strata(sex), survival::lung, "cox", seed = 1)
  for (found in both_routes(cox, "age [60,70]")) {
    expect_near(diff(log(found$predicted)), 10 * coef(cox)[["age"]], 0.05)
  }
})
