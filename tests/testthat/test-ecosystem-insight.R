for (package in c("insight", "bayestestR", "performance")) skip_if_not_installed(package)

chicks <- lqmc(log(weight) ~ sqrt(Time) + (1 | Chick), ChickWeight, subset = Time > 0, seed = 1)
draws <- as.matrix(chicks)

test_that("insight reads the parts of a fit", {
  expect_equal(
    insight::find_predictors(chicks, "all"), list(conditional = "Time", random = "Chick")
  )
  expect_equal(insight::find_response(chicks), "weight")
  uncorrelated <- quick(weight ~ (Time || Chick), ChickWeight, m = 8, seed = 1)
  expect_equal(insight::find_random(uncorrelated, flatten = TRUE), "Chick")
  expect_equal(insight::get_data(chicks)$weight, ChickWeight$weight[ChickWeight$Time > 0])
  expect_equal(insight::n_obs(chicks), 528)
  expect_equal(insight::find_parameters(chicks)$sigma, "sigma")
  expect_equal(as.matrix(insight::get_parameters(chicks)), draws[, 1:2])
  expect_equal(ncol(insight::get_parameters(chicks, "random")), 51)
  info <- insight::model_info(lqmc(breaks ~ wool, warpbreaks, neg_binomial(), seed = 1))
  expect_equal(
    unlist(info[c("is_bayesian", "is_count", "is_binomial", "is_zero_inflated", "is_mixed")]),
    c(TRUE, TRUE, FALSE, FALSE, FALSE), ignore_attr = TRUE
  )
  new <- data.frame(Time = 4, Chick = NA)
  found <- as.data.frame(insight::get_predicted(chicks, new, ci = 0.8))
  expected <- predict(chicks, new, interval = "credible", level = 0.8, re.form = NA)
  expect_equal(
    unlist(found[c("Predicted", "CI_low", "CI_high")]), expected[1, ], ignore_attr = TRUE
  )
})

test_that("r2() shares out the variance, and is 0 for an intercept alone", {
  found <- performance::r2(chicks)
  total <- apply(posterior_epred(chicks), 1, var) + draws[, "sigma"]^2
  fixed <- draws[, 2]^2 * var(sqrt(ChickWeight$Time[ChickWeight$Time > 0]))
  expect_near(found$R2_Bayes, median(1 - draws[, "sigma"]^2 / total), 1e-8)
  expect_near(found$R2_Bayes_marginal, median(fixed / total), 1e-8)
  expect_near(performance::r2(lqmc(mpg ~ 1, mtcars, seed = 1))$R2_Bayes, 0, 1e-12)
})

test_that("insight sees the formulas in `auxiliary`, and predicts the part that it is asked for", {
  fit <- lqmc(
    breaks * (breaks > 20) ~ wool + (1 | tension), transform(warpbreaks, z = sin(1:54)),
    "hurdle_poisson", auxiliary = list(hu = ~z), seed = 1
  )
  expect_equal(insight::find_predictors(fit), list(conditional = "wool", zero_inflated = "z"))
  found <- function(...) as.numeric(insight::get_predicted(fit, ...))
  probs <- unname(predict(fit, type = "response", dpar = "hu"))
  expect_equal(found(dpar = "hu"), probs)
  expect_near(found(predict = "zprob"), probs, 0.005)
  typical <- unname(predict(fit, type = "response", re.form = NA))
  expect_equal(found(re_formula = NA), typical)
  expect_equal(found(include_random = FALSE), typical)
  expect_equal(insight::link_inverse(fit, dpar = "hu")(0), 0.5)
  expect_refused(found(offset = 0), "argument", "offset")
  expect_refused(found(include_smooth = FALSE), "argument", "always included")
})

test_that("each variance inflation factor belongs to its own term", {
  cars <- transform(mtcars, grade = cut(mpg, c(0, 16, 22, 40), ordered_result = TRUE))
  slopes <- c("wt", "disp", "qsec")
  for (fit in list(
    lqmc(mpg ~ wt + disp + qsec, cars, auxiliary = list(sigma = ~1), seed = 1),
    lqmc(grade ~ wt + disp + qsec, cars, "cumulative", seed = 1),
    if (requireNamespace("mgcv", quietly = TRUE)) {
      lqmc(mpg ~ s(hp, k = 4) + wt + disp + qsec, cars, seed = 1)
    }
  )) {
    if (is.null(fit)) next
    found <- suppressMessages(performance::check_collinearity(fit))
    expect_near(found$VIF[match(slopes, found$Term)], diag(solve(cor(as.matrix(fit)[, slopes]))),
                1e-6)
  }
})

test_that("insight tells the kinds of model apart", {
  kinds <- function(...) names(Filter(isTRUE, insight::model_info(lqmc(..., m = 8, seed = 1))))
  counts <- kinds(breaks ~ wool, warpbreaks, neg_binomial())
  expect_setequal(counts, c("is_count", "is_negbin", "is_bayesian"))
  skip_if_not_installed("survival")
  for (family in c("cox", "weibull")) {
    found <- kinds(survival::Surv(time, status) ~ age, survival::lung, family)
    expect_true("is_survival" %in% found)
  }
})
