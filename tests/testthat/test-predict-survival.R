skip_if_not_installed("survival")

lungs <- transform(survival::lung, sex = factor(sex))
patients <- data.frame(sex = c("1", "2"), age = c(60, 70))
weibull <- lqmc(survival::Surv(time, status) ~ sex + age, lungs, "weibull", seed = 1)

test_that("a Weibull's curves and medians are those of its draws", {
  v <- as.matrix(weibull)
  scales <- exp(v[, 1:3] %*% rbind(1, 0:1, patients$age))
  probs <- pweibull(365, v[, "shape"], scales, lower.tail = FALSE)
  dim(probs) <- dim(scales)
  found <- predict(weibull, patients, "survival", "credible", 0.9, times = c(0, 365))
  expect_equal(dimnames(found), list(c("1", "2"), c("fit", "lwr", "upr"), c("0", "365")))
  expect_true(all(found[, , "0"] == 1))
  ends <- function(x, p) t(apply(x, 2, quantile, p))
  expect_equal(found[, , 2], cbind(colMeans(probs), ends(probs, c(0.05, 0.95))),
               ignore_attr = TRUE)
  expect_equal(predict(weibull, patients, "survival", times = c(0, 365)), found[, 1, ])
  expect_equal(
    predict(weibull, patients, "median", "credible"),
    ends(scales * log(2)^(1 / v[, "shape"]), c(0.5, 0.025, 0.975)), tolerance = 1e-3,
    ignore_attr = TRUE
  )
})

test_that("a Cox model's curves and medians are survfit()'s, in each stratum", {
  withr::local_package("survival")
  formula <- Surv(time, status) ~ age + strata(sex)
  fit <- lqmc(formula, lungs, "cox", seed = 1)
  peer <- survfit(coxph(formula, lungs), patients)
  times <- c(100, 200, 365, 500)
  steps <- summary(peer, times = times)
  found <- predict(fit, patients, "survival", "credible", times = times)
  expect_near(c(t(found[, "fit", ])), steps$surv, steps$std.err / 2)
  expect_near(c(t(found[, "upr", ] - found[, "lwr", ])) / (steps$upper - steps$lower), 1, 0.25)
  medians <- summary(peer)$table
  expect_near(
    predict(fit, patients, "median"), medians[, "median"],
    (medians[, "0.95UCL"] - medians[, "0.95LCL"]) / 4
  )
  rats <- quick(Surv(time, status) ~ rx, survival::rats, "cox", m = 8, seed = 1)
  expect_equal(unname(predict(rats, data.frame(rx = 0), "median")), NA_real_)
})

test_that("curves serve counts and truncation, and can be averaged over frailties", {
  counts <- quick(breaks ~ 1, warpbreaks, "poisson", truncated = list(upper = 75), m = 8, seed = 1)
  rates <- exp(as.matrix(counts)[, 1])
  expect_equal(
    c(predict(counts, data.frame(x = 1), "survival", times = c(-1, 27.5, 80))),
    c(1, mean(1 - ppois(27, rates) / ppois(75, rates)), 0), tolerance = 1e-6
  )
  expect_equal(unname(predict(counts, data.frame(x = 1), "median")), qpois(0.5, median(rates)))
  frail <- quick(survival::Surv(time, status) ~ (1 | id), survival::kidney, "lognormal", m = 8,
                 seed = 1)
  v <- as.matrix(frail)
  expect_near(
    predict(frail, data.frame(x = 1), "survival", times = 100, marginal = TRUE),
    mean(plnorm(100, v[, 1], sqrt(v[, 2]^2 + v[, 3]^2), lower.tail = FALSE)), 2e-4
  )
})

test_that("a missing predictor gives NA, and a senseless request an error", {
  expect_equal(
    unname(is.na(predict(weibull, transform(patients, age = c(NA, 1)), "survival", times = 1:2))),
    cbind(c(TRUE, FALSE), c(TRUE, FALSE))
  )
  expect_refused(predict(weibull, type = "survival"), "argument", "needs `times`")
  expect_refused(predict(weibull, times = 1), "argument", "survival")
  expect_refused(predict(weibull, type = "median", interval = "prediction"), "argument", "credible")
  binary <- quick(am ~ wt, mtcars, binomial, m = 8, seed = 1)
  expect_refused(predict(binary, type = "median"), "argument", "binomial")
})

test_that("the plots show those curves, and medians within follow-up", {
  plot <- plot(weibull, "survival", conditions = list(age = 60), level = 0.9)
  last <- plot$data[plot$data$time == 1022, ]
  wanted <- predict(
    weibull, transform(patients, age = 60), "survival", "credible", 0.9, times = 1022
  )
  expect_equal(as.matrix(last[c("y", "low", "high")]), wanted[, , 1], ignore_attr = TRUE)
  expect_no_warning(ggplot2::ggplot_build(plot))
  effects <- plot(weibull, "effects", "sex", conditions = list(age = 60))
  expect_equal(effects$labels$y, "Median time")
  expect_equal(effects$data$y, unname(predict(weibull, transform(patients, age = 60), "median")),
               tolerance = 0.02)
  rats <- quick(survival::Surv(time, status) ~ rx, survival::rats, "weibull", m = 8, seed = 1)
  expect_lte(max(unlist(plot(rats, "effects")$data[c("y", "low", "high")]), na.rm = TRUE), 104)
})

test_that("a table of survival probabilities past the limit is refused", {
  fit <- lqmc(survival::Surv(time, status) ~ age, survival::lung, "weibull", m = 8, seed = 1)
  expect_refused(predict(fit, type = "survival", times = 1:1e6), "limit", "fewer rows")
})

test_that("draws of a Weibull curve and its restricted mean have their closed forms", {
  fit <- lqmc(survival::Surv(time, status) ~ karno, survival::veteran, "weibull", seed = 1)
  new <- data.frame(karno = c(20, NA, 90))
  times <- c(2, 100, 3000)
  draws <- as.matrix(fit)
  shape <- draws[, "shape"]
  scale <- exp(draws[, 1] + outer(draws[, 2], new$karno))
  hazards <- vapply(times, function(t) (t / scale)^shape, scale)
  curves <- posterior_epred(fit, new, type = "survival", times = times)
  expect_equal(curves, exp(-hazards), ignore_attr = TRUE)
  expect_equal(dimnames(curves)[[3]], c("2", "100", "3000"))
  exact <- c(scale) * gamma(1 + 1 / shape) * pgamma(hazards, 1 / shape)
  found <- posterior_epred(fit, new, type = "rmst", times = times)
  expect_equal(is.na(found), is.na(exact), ignore_attr = TRUE)
  expect_near(apply((found - exact)[, -2, ], 2:3, function(x) sqrt(mean(x^2))), 0,
              0.02 * apply(exact[, -2, ], 2:3, sd))
  expect_equal(predict(fit, new, "rmst", times = times), colMeans(found))
  expect_refused(posterior_epred(fit, new, type = "rmst", times = 0), "argument", "above 0")
  expect_refused(posterior_epred(fit, new, type = "survival"), "argument", "needs")
  expect_refused(posterior_epred(fit, new, times = 1), "argument", "survival")
})

test_that("a Cox model's risk difference and restricted means are those of survfit()", {
  strata <- survival::strata
  formula <- survival::Surv(time, status) ~ strata(sex)
  fit <- lqmc(formula, survival::lung, "cox", seed = 1)
  peer <- survival::survfit(formula, survival::lung)
  new <- data.frame(sex = 1:2)
  alive <- posterior_epred(fit, new, type = "survival", times = 365)[, , 1]
  at_year <- summary(peer, times = 365)
  error <- sqrt(sum(at_year$std.err^2))
  expect_near(mean(alive[, 2] - alive[, 1]), diff(at_year$surv), 0.2 * error)
  expect_near(sd(alive[, 2] - alive[, 1]) / error, 1, 0.15)
  means <- posterior_epred(fit, new, type = "rmst", times = 500)[, , 1]
  table <- summary(peer, rmean = 500)$table
  expect_near(colMeans(means), table[, 5], 0.2 * table[, 6])
  expect_near(apply(means, 2, sd) / table[, 6], 1, 0.15)
  steps <- posterior_epred(fit, new, 20, type = "survival", times = 0:499)
  expect_near(
    posterior_epred(fit, new, 20, type = "rmst", times = 500)[, , 1], rowSums(steps, dims = 2), 0.5
  )
})
