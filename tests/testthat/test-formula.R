counts <- transform(warpbreaks, hours = rep(1:3, 18), days = rep(1:2, 27), loom = gl(6, 1, 54))
fitted_to <- function(formula, data = counts, ...) lqmc(formula, data, ..., seed = 1)

test_that("an offset counts the same in the formula, as an argument, or in both", {
  for (terms in c("wool", "wool + (1 | loom)")) {
    with_terms <- function(more) reformulate(c(terms, more), "breaks")
    both <- lqmc(with_terms("offset(log(hours))"), counts, poisson, offset = log(days), seed = 1)
    inside <- lqmc(with_terms("offset(log(hours * days))"), counts, poisson, seed = 1)
    outside <- lqmc(with_terms(NULL), counts, poisson, offset = log(hours * days), seed = 1)
    expect_near(coef(both), coef(inside), 1e-6)
    expect_near(coef(outside), coef(inside), 1e-6)
  }
  expected <- coef(glm(breaks ~ wool + offset(log(hours)), poisson, counts))
  expect_near(
    coef(fitted_to(breaks ~ wool + offset(log(hours)), family = poisson)), expected, 0.003
  )
})

test_that("every way of writing a binary response gives the same fit", {
  cars <- transform(mtcars, text = c("no", "yes")[am + 1])
  expected <- fitted_to(am ~ cyl, cars, binomial)
  for (formula in c(am == 1 ~ cyl, factor(am) ~ cyl, text ~ cyl)) {
    expect_identical(summary(fitted_to(formula, cars, binomial)), summary(expected))
  }
  expect_output(print(fitted_to(text ~ cyl, cars, "binomial")), "success is \"yes\"")
  totals <- data.frame(cyl = c(4, 6, 8, 100), s = c(8, 3, 2, 0), n = c(11, 7, 14, 0))
  grouped <- fitted_to(cbind(s, n - s) ~ cyl, totals, binomial)
  expect_equal(prior_summary(grouped), prior_summary(expected))
  expect_same_posterior(grouped, expected)
  expect_identical(coef(lqmc(s / n ~ cyl, totals, binomial, weights = n, seed = 1)), coef(grouped))
  expect_refused(fitted_to(s / n ~ cyl, totals, binomial), "data", "weights")
})

test_that("rows that all hold the second level are all successes", {
  data <- data.frame(y = factor(rep("yes", 20), c("no", "yes")))
  expect_gt(coef(fitted_to(y ~ 1, data, binomial)), 3)
  expect_refused(fitted_to(as.character(y) ~ 1, data, binomial), "data", "two levels")
})

test_that("a carelessly typed binary response is refused with its values", {
  data <- data.frame(y = c("yes", "Yes", "no ", "no"))
  error <- expect_refused(fitted_to(y ~ 1, data, binomial), "data")
  for (value in data$y) expect_match(conditionMessage(error), dQuote(value, FALSE), fixed = TRUE)
  expect_refused(fitted_to(y ~ 1, data[1:2, , drop = FALSE], binomial), "data")
})

test_that("numbers read as text are refused, naming the column and the cause", {
  forms <- list(
    comma = sub(".", ",", mtcars$wt, fixed = TRUE), percent = paste0(mtcars$hp, "%"),
    "\"n/a\" is not a number" = c("n/a", mtcars$hp[-1]), quotes = as.character(mtcars$wt)
  )
  for (cause in names(forms)) {
    data <- data.frame(mpg = mtcars$mpg, dose = forms[[cause]])
    expect_refused(fitted_to(mpg ~ dose, data), "data", paste0("dose.*", cause))
    expect_refused(fitted_to(dose ~ mpg, data), "data", paste0("dose.*", cause))
    data$dose <- factor(data$dose)
    expect_refused(fitted_to(mpg ~ dose, data), "data", paste0("dose.*", cause))
  }
  expect_length(coef(fitted_to(mpg ~ as.character(cyl), mtcars)), 3)
  data <- data.frame(mpg = mtcars$mpg, dose = paste0(mtcars$carb, "%"))
  expect_refused(fitted_to(mpg ~ dose, data), "data", "factor\\(dose\\)")
  expect_length(coef(fitted_to(mpg ~ factor(dose), data)), 6)
})

test_that("missing values are dropped by one filter, and counted", {
  holed <- transform(counts, weight = 1)
  columns <- c("breaks", "wool", "loom", "weight", "hours")
  for (i in 1:5) holed[i, columns[i]] <- NA
  holed[6, ] <- NA
  run <- function(data, ...) {
    lqmc(
      breaks ~ wool + (1 | loom), data, poisson, weights = weight, offset = log(hours), seed = 1,
      ...
    )
  }
  fit <- run(holed)
  expect_identical(summary(fit), summary(run(holed[-(1:6), ])))
  expect_output(print(fit), "48 observations (6 dropped", fixed = TRUE)
  expect_length(fitted(fit), 48)
  padded <- run(holed, na.action = na.exclude)
  expect_equal(unname(which(is.na(residuals(padded)))), 1:6)
  expect_length(predict(padded, holed[11:15, ]), 5)
  expect_refused(run(holed, na.action = na.fail), "data", "missing in row")
  expect_refused(run(holed[1:6, ]), "data", "no rows are left")
})

test_that("impossible values are refused, naming the variable and the first row", {
  with_value <- function(column, value) {
    replace(counts, column, list(replace(counts[[column]], 7:8, value)))[-1, ]
  }
  expect_refused(fitted_to(breaks ~ hours, with_value("hours", Inf)), "data", "hours.*row 7")
  expect_refused(fitted_to(breaks ~ 1, with_value("breaks", -Inf)), "data", "breaks.*row 7")
  expect_refused(
    fitted_to(breaks ~ offset(log(hours)), with_value("hours", 0)), "data", "hours.*row 7"
  )
  expect_refused(fitted_to(breaks ~ 1, with_value("breaks", -1), poisson), "data", "breaks.*row 7")
  expect_refused(
    fitted_to(breaks ~ 1, with_value("breaks", 1.5), neg_binomial), "data", "row 7 holds 1.5"
  )
  expect_refused(lqmc(breaks ~ 1, with_value("days", -2), weights = days), "data", "weights.*row 7")
  expect_refused(lqmc(breaks ~ 1, counts, subset = breaks < 0), "data", "no rows")
  expect_refused(fitted_to(breaks ~ nowhere), "data", "nowhere")
})

test_that("weights from 0 to 3 give the posterior of the rows repeated", {
  counts$times <- rep(0:3, length.out = 54)
  repeated <- counts[rep(1:54, counts$times), ]
  for (family in list(gaussian(), poisson(), neg_binomial())) {
    for (formula in c(breaks ~ wool + hours, breaks ~ wool + (1 | tension))) {
      weighted <- lqmc(formula, counts, family, weights = times,
                       weight_type = "frequency", seed = 1)
      expected <- lqmc(formula, repeated, family, seed = 2)
      expect_equal(prior_summary(weighted), prior_summary(expected))
      expect_same_posterior(weighted, expected)
    }
  }
})

test_that("awkward names work and stay unique", {
  data <- setNames(
    mtcars[c("mpg", "wt", "hp", "qsec", "drat")],
    c("mi/gal", "car wt %", "a:b", "\u00e9t\u00e9", "sigma")
  )
  data$`the group` <- c("a,1", "a[1", "a]1", "a 1")
  fit <- fitted_to(`mi/gal` ~ . - `the group` + (1 | `the group`), data)
  expect_named(coef(fit), names(coef(lm(`mi/gal` ~ ., data[1:5]))))
  names <- summary(fit)$variable
  expect_equal(anyDuplicated(names), 0)
  expect_equal(names[5:7], c("sigma", "sigma.1", "sd_the.group__Intercept"))
  expect_equal(predict(fit, data), predict(fit))
  skip_if_not_installed("posterior")
  expect_equal(posterior::variables(posterior::as_draws_df(fit)), names)
  expect_equal(dim(posterior::as_draws_rvars(fit)$r_the.group), c(4, 1))
  skip_if_not_installed("coda")
  expect_equal(coda::varnames(coda::as.mcmc.list(fit)), names)
  skip_if_not_installed("bayesplot")
  expect_equal(as.character(bayesplot::mcmc_intervals_data(fit)$parameter), names)
})

test_that("unidentified designs fit under proper priors and are refused under flat ones", {
  flat <- function(...) fitted_to(..., prior = prior_flat(), prior_intercept = prior_flat())
  cars <- transform(mtcars, twin = wt, constant = 5, single = "one")
  cases <- list(
    list(mpg ~ wt + twin, cars, gaussian, "twin"),
    list(mpg ~ wt + constant, cars, gaussian, "constant"),
    list(mpg ~ wt + single, cars, gaussian, "single"),
    list(mpg ~ factor(cyl) * factor(gear), cars, gaussian, "empty cell"),
    list(mpg ~ ., mtcars[1:6, ], gaussian, "more columns than rows"),
    list(wt > 3 ~ wt, cars, binomial, "separation"),
    list(am ~ factor(gear), cars, binomial("probit"), "separation"),
    list(am * carb ~ factor(gear), cars, poisson, "separation")
  )
  for (case in cases) {
    expect_output(print(fitted_to(case[[1]], case[[2]], case[[3]])), "OK: ")
    expect_refused(flat(case[[1]], case[[2]], case[[3]]), "improper", case[[4]])
  }
  twins <- coef(fitted_to(mpg ~ wt + twin, cars))
  expect_near(twins[2:3], coef(lm(mpg ~ wt, cars))[[2]] / 2, 0.02)
  expect_output(print(flat(am ~ wt, cars, binomial)), "OK: ")
  expect_refused(
    fitted_to(mpg ~ (1 | am), cars, prior_sd = prior_flat()), "improper", "2 levels of am"
  )
  expect_refused(fitted_to(twin ~ wt, cars), "improper", "exactly")
})

test_that("columns in any units fit, with results in those units", {
  data <- withr::with_seed(1, data.frame(
    year = sample(2001:2020, 400, TRUE), big = 1e6 + rnorm(400), tiny = 1e-5 * rnorm(400),
    day = as.Date("2024-01-01") + sample(300, 400, TRUE), y = rpois(400, 20)
  ))
  for (family in list(gaussian(), poisson())) {
    table <- summary(expect_silent(fitted_to(y ~ ., data, family)))[1:5, ]
    expected <- summary(glm(y ~ ., family, data))$coefficients
    expect_near(table$mean, expected[, 1], 0.03 * table$sd)
    expect_near(table$sd / expected[, 2], 1, 0.02)
  }
})

test_that("the smallest models keep their dimensions", {
  expect_named(coef(fitted_to(mpg ~ 0 + wt, mtcars)), "wt")
  expect_near(coef(fitted_to(mpg ~ 1, mtcars)), mean(mtcars$mpg), 0.01)
  single <- fitted_to(breaks ~ 1, counts[1, ], poisson, chains = 1, m = 10)
  expect_equal(dim(as.array(single)), c(1023, 1, 1))
  expect_equal(dim(posterior_predict(single)), c(1023, 1))
  expect_equal(dim(vcov(single)), c(1, 1))
  expect_equal(summary(fitted_to(mpg ~ 0, mtcars))$variable, "sigma")
  expect_equal(nrow(summary(quick(mpg ~ wt, mtcars[1, ], seed = 1))), 3)
  whole <- cbind(a = counts$hours, b = counts$days)
  expect_named(coef(fitted_to(breaks ~ whole)), c("(Intercept)", "wholea", "wholeb"))
  skip_if_not_installed("tibble")
  expect_identical(
    summary(fitted_to(mpg ~ wt, tibble::as_tibble(mtcars))), summary(fitted_to(mpg ~ wt, mtcars))
  )
})

test_that("group terms are read as lme4 reads them, and named as brms names them", {
  variables <- function(formula) summary(quick(formula, counts, m = 8, seed = 1))$variable
  draws <- function(formula) unname(as.array(quick(formula, counts, m = 8, seed = 1)))
  expect_equal(
    variables(breaks ~ (hours | wool))[-(1:2)],
    c(
      "sd_wool__Intercept", "sd_wool__hours", "cor_wool__Intercept__hours",
      "r_wool[A,Intercept]", "r_wool[B,Intercept]", "r_wool[A,hours]", "r_wool[B,hours]"
    )
  )
  expect_identical(draws(breaks ~ (hours || loom)), draws(breaks ~ (1 | loom) + (0 + hours | loom)))
  expect_identical(
    draws(breaks ~ (1 | wool / tension)), draws(breaks ~ (1 | wool:tension) + (1 | wool))
  )
  expect_true("r_wool:tension[B_M,Intercept]" %in% variables(breaks ~ (1 | wool / tension)))
  expect_identical(draws(breaks ~ (1 | hours)), draws(breaks ~ (1 | as.character(hours))))
  expect_identical(draws(breaks ~ (1 | hours)), draws(breaks ~ (1 | factor(hours))))
})

test_that("a family, link or prior that is not offered is an error", {
  expect_refused(fitted_to(breaks ~ 1, family = inverse.gaussian()), "family", "inverse")
  expect_refused(fitted_to(breaks ~ 1, family = quasipoisson), "family", "quasipoisson")
  expect_refused(fitted_to(am ~ 1, mtcars, binomial("cauchit")), "family", "cauchit")
  expect_refused(fitted_to(breaks ~ wool, prior = prior_lkj()), "prior", "prior_lkj")
  expect_refused(fitted_to(breaks ~ wool, prior = prior_normal(0, 1:2)), "prior", "woolB")
  expect_refused(fitted_to(~wool), "formula", "response")
})

test_that("given priors are taken literally, and defaults scale with the data", {
  tight <- fitted_to(
    mpg ~ wt + hp, mtcars,
    prior = prior_normal(c(hp = 0.1, wt = -2), 1e-6), prior_intercept = prior_normal(7, 1e-6)
  )
  expect_near(coef(tight), c(7, -2, 0.1), 1e-6)
  usual <- fitted_to(mpg ~ wt, mtcars)
  expect_near(
    coef(fitted_to(I(1000 * mpg) ~ I(wt / 100), mtcars)) / coef(usual), c(1e3, 1e5), c(1, 100)
  )
  expect_equal(
    prior_summary(usual)$prior, c("normal(20.1, 14.8)", "normal(0, 15.4)", "exponential(0.169)")
  )
})

test_that("a formula with a given step is Algorithm 1 on the model matrix", {
  unit <- prior_normal(0, 1)
  from_formula <- paper_fit(
    am ~ wt, kernel_ula(0.002), data = mtcars, family = binomial, prior = unit,
    prior_intercept = unit
  )
  from_matrix <- paper_fit(model_logistic(cbind(1, mtcars$wt), mtcars$am), kernel_ula(0.002))
  expect_near(as.array(from_formula), as.array(from_matrix), 1e-10)
})
