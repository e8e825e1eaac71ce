# tools/test-downstream installs these. marginaleffects only suggests collapse, but needs it for
# posterior draws.
for (package in c("marginaleffects", "collapse", "tidybayes")) skip_if_not_installed(package)

# marginaleffects takes this from base R 4.4.
withr::local_environment(list2env(list("%||%" = `%||%`)), warn.conflicts = FALSE)
withr::local_options(marginaleffects_safe = FALSE)

cars <- transform(mtcars, am = factor(am))
fit <- local({
  lost <- cars
  lqmc(vs ~ log(wt) + am + (1 | gear), lost, binomial(), seed = 1)
})
rated <- lqmc(gear ~ wt, mtcars, "cumulative", seed = 1)
new <- cars[c(20, 3, 15), ]

test_that("marginaleffects summarises the draws of predictions", {
  found <- marginaleffects::predictions(fit, new)
  draws <- posterior_epred(fit, new)
  expect_equal(found$estimate, unname(apply(draws, 2, median)))
  expect_equal(found$conf.low, unname(apply(draws, 2, quantile, 0.025)))
  typical <- suppressWarnings(
    marginaleffects::predictions(fit, new, re_formula = NA, type = "link")
  )
  draws <- posterior_linpred(fit, newdata = new, re.form = NA)
  expect_equal(typical$estimate, unname(apply(draws, 2, median)))
})

test_that("its average contrasts and slopes are those of the fitted rows", {
  at <- function(...) rowMeans(posterior_epred(fit, transform(cars, ...)))
  found <- marginaleffects::avg_comparisons(fit, variables = "am")
  expect_equal(found$estimate, median(at(am = "1") - at(am = "0")))
  prob <- posterior_epred(fit)
  slopes <- as.matrix(fit)[, "log(wt)"] * drop((prob * (1 - prob)) %*% (1 / cars$wt)) / 32
  found <- marginaleffects::avg_slopes(fit, variables = "wt")
  expect_equal(found$estimate, median(slopes), tolerance = 1e-4)
})

test_that("it gives a row for each category", {
  found <- marginaleffects::avg_predictions(rated)
  expect_equal(as.character(found$group), c("3", "4", "5"))
  means <- apply(posterior_epred(rated), c(1, 3), mean)
  expect_equal(found$estimate, unname(apply(means, 2, median)))
})

test_that("tidybayes adds draws to the right rows", {
  found <- tidybayes::add_epred_draws(new, fit, re_formula = NA, ndraws = 50)
  expected <- posterior_epred(fit, new, ndraws = 50, re.form = NA)
  expect_equal(found$.epred, expected[cbind(found$.draw, found$.row)])
  expect_equal(found$wt, new$wt[found$.row])
  numbered <- data.frame(wt = 1:5)[c(5, 2), , drop = FALSE]
  found <- tidybayes::add_linpred_draws(numbered, rated)
  expect_equal(found$.linpred, found$wt * as.matrix(rated)[found$.draw, "wt"])
  expect_setequal(tidybayes::add_predicted_draws(new, fit, seed = 1)$.prediction, 0:1)
})

test_that("it labels categories, and spreads group effects", {
  found <- tidybayes::add_epred_draws(new, rated, ndraws = 5)
  expect_equal(nrow(found), 45)
  expect_equal(sum(found$.epred), 15)
  expect_equal(levels(tidybayes::add_predicted_draws(new, rated)$.prediction), c("3", "4", "5"))
  effects <- tidybayes::spread_draws(fit, r_gear[gear, term])
  expect_equal(effects$r_gear[effects$gear == 4], as.matrix(fit)[, "r_gear[4,Intercept]"])
})

test_that("marginaleffects gives its peer's average contrasts for every kind of family and term", {
  for (name in names(peer_pairs())) {
    pair <- peer_pairs()[[name]]
    contrast <- function(model, ...) {
      suppressWarnings(marginaleffects::avg_comparisons(
        model, newdata = peer_rows()[1:30, ], variables = "x", ...
      ))
    }
    mixed <- has_groups(pair$fit)
    expected <- if (mixed) {
      contrast(pair$peer, re.form = NA, vcov = FALSE)
    } else {
      contrast(pair$peer, vcov = FALSE)
    }
    found <- contrast(pair$fit, re_formula = NA)
    sds <- (found$conf.high - found$conf.low) / 4
    expect_near(found$estimate, expected$estimate, peer_allowance * sds)
  }
})

test_that("it passes `dpar` on, and refuses what it cannot act on", {
  pair <- peer_pairs()$inflated
  ask <- function(...) suppressWarnings(marginaleffects::predictions(pair$fit, peer_grid(), ...))
  expected <- peer_prediction(pair$peer, peer_grid(), "zprob")
  expect_near(ask(dpar = "zi")$estimate, expected$mean, peer_allowance * expected$se)
  expect_near(plogis(ask(dpar = "zi", type = "link")$estimate), ask(dpar = "zi")$estimate, 1e-6)
  expect_equal(ask(type = "zprob")$estimate, ask(dpar = "zi")$estimate)
  expect_error(ask(component = "zi"), "Name the parameter")
})

test_that("tidybayes puts a `dpar` beside the mean", {
  spread <- peer_pairs()$spread$fit
  found <- tidybayes::add_epred_draws(peer_grid(), spread, ndraws = 20, dpar = c(sd = "sigma"))
  cells <- cbind(found$.draw, found$.row)
  expect_equal(found$.epred, posterior_epred(spread, peer_grid(), 20)[cells])
  expect_equal(found$sd, posterior_epred(spread, peer_grid(), 20, dpar = "sigma")[cells])
  expect_true("sigma" %in% names(tidybayes::add_linpred_draws(peer_grid(), spread, dpar = TRUE)))
})

test_that("tidybayes takes new levels, and draws residuals", {
  fit <- quick(extra ~ group + (1 | ID), sleep, m = 8, seed = 1)
  new <- data.frame(group = "1", ID = "new", extra = 3)
  expect_equal(
    tidybayes::add_epred_draws(new, fit, allow_new_levels = TRUE)$.epred,
    c(posterior_epred(fit, new))
  )
  expect_equal(
    tidybayes::add_residual_draws(new, fit, seed = 1)$.residual,
    3 - tidybayes::add_predicted_draws(new, fit, seed = 1)$.prediction
  )
})

test_that("marginaleffects averages over new groups", {
  fit <- quick(breaks ~ wool + (1 | tension), warpbreaks, poisson, m = 8, seed = 1)
  draws <- posterior_epred(fit, data.frame(wool = c("A", "B")), marginal = TRUE)
  found <- suppressWarnings(marginaleffects::avg_comparisons(fit, marginal = TRUE))
  expect_equal(found$estimate, median(draws[, 2] - draws[, 1]))
})
