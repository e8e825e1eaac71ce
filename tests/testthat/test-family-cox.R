skip_if_not_installed("survival")
Surv <- survival::Surv # nolint: object_name_linter.
strata <- survival::strata
lung <- survival::lung
fit <- lqmc(Surv(time, status) ~ age + strata(sex), lung, "cox", seed = 1)

# Where a predictor decides most of the order of the times, the spline's prior and its few knots
# narrow the posterior. The sd is then held to the limit of the benchmark of agreement.
narrowing_allowed <- 0.2

# The coefficients have the means and sds of the partial likelihood.
expect_coxph <- function(formula, data, within = 0.1) {
  peer <- survival::coxph(formula, data, timefix = FALSE)
  fit <- expect_no_warning(lqmc(formula, data, "cox", seed = 1))
  table <- summary(fit, names(coef(fit))[-1])
  errors <- sqrt(diag(vcov(peer)))
  expect_near(table$mean, coef(peer), peer_allowance * errors)
  expect_near(table$sd / errors, 1, within)
}

lifetimes <- function(count, shape, slope = 1) {
  withr::with_seed(2, {
    x <- rnorm(count)
    data.frame(x, time = (rexp(count) / exp(slope * x))^(1 / shape), status = 1)
  })
}

test_that("its slopes are those of the partial likelihood, with strata and with late entry", {
  expect_coxph(Surv(time, status) ~ age + ph.ecog + strata(sex), lung)
  expect_coxph(Surv(start, stop, event) ~ age + surgery + transplant, survival::heart)
  expect_coxph(Surv(time, status) ~ karno + strata(celltype, trt), survival::veteran)
  expect_coxph(Surv(time, status) ~ age + strata(sex) + strata(ph.ecog > 0), lung)
  periods <- survival::survSplit(Surv(time, status) ~ ., survival::veteran, cut = 90,
                                 episode = "period")
  expect_coxph(Surv(tstart, time, status) ~ karno:strata(period), periods)
})

test_that("a falling hazard, a strong predictor, a small stratum and pairs do not bias a slope", {
  expect_coxph(Surv(time, status) ~ x, lifetimes(1000, 0.3))
  expect_coxph(Surv(time, status) ~ x, lifetimes(1000, 1, slope = 4), narrowing_allowed)
  in_sets <- Surv(time, status) ~ x + strata(set)
  expect_coxph(in_sets, cbind(lifetimes(400, 0.6), set = rep(1:2, c(390, 10))))
  skip_on_cran()
  expect_coxph(in_sets, cbind(lifetimes(400, 1), set = gl(200, 2)))
})

test_that("its posterior is that of the partial likelihood, from the order of the times alone", {
  d <- lifetimes(60, 0.5)
  d <- d[order(d$time), ]
  slopes <- seq(-1, 4, by = 0.002)
  logs <- vapply(slopes, function(b) sum(b * d$x - log(rev(cumsum(rev(exp(b * d$x)))))), 0)
  mass <- proportions(exp(logs - max(logs)) * dnorm(slopes, 0, 5))
  mean <- sum(mass * slopes)
  sd <- sqrt(sum(mass * (slopes - mean)^2))
  fit_to <- function(formula) summary(lqmc(formula, d, "cox", prior_normal(0, 5), seed = 1), "x")
  found <- fit_to(Surv(time, status) ~ x)
  expect_near(found$mean, mean, peer_allowance * sd)
  expect_near(found$sd / sd, 1, narrowing_allowed)
  expect_equal(fit_to(Surv(log(time), status) ~ x), found)
})

test_that("heavy ties have the likelihood of grouped times, which is a binary regression", {
  d <- transform(lifetimes(1500, 1), status = time < 3, time = pmin(floor(time), 2))
  long <- d[rep(seq_len(nrow(d)), d$time + 1), ]
  long$reached <- sequence(d$time + 1) - 1
  peer <- coef(summary(suppressWarnings(
    glm(status & reached == time ~ x + factor(reached), binomial("cloglog"), long)
  )))["x", ]
  found <- summary(lqmc(Surv(time, status) ~ x, d, "cox", seed = 1), "x")
  expect_near(found$mean, peer[[1]], peer_allowance * peer[[2]])
  expect_near(found$sd / peer[[2]], 1, 0.1)
})

test_that("a curve follows early events before a long follow-up, and negative times", {
  d <- transform(lifetimes(600, 1, 0), status = time < 1, time = ifelse(time < 1, time, 200))
  expect_curve <- function(formula, data, times) {
    peer <- summary(survival::survfit(formula, data), times = times)
    found <- predict(lqmc(formula, data, "cox", seed = 1), data[1, ], "survival", times = times)
    expect_near(c(found), peer$surv, peer$std.err / 2)
  }
  expect_curve(Surv(time, status) ~ 1, d, c(0.1, 0.5, 5, 100))
  expect_curve(Surv(start - 500, stop - 500, event) ~ 1, survival::heart, c(-400, 0, 500))
})

test_that("survival's ways to write strata and a status are read as it reads them", {
  d <- transform(lung, start = 0, meals = cut(lung$meal.cal, c(0, 900, Inf)))
  brief <- function(formula) quick(formula, d, "cox", m = 8, seed = 1)
  expect_equal(nobs(brief(Surv(time, status) ~ sex + strata(meals, na.group = TRUE))), 228)
  prefixed <- brief(Surv(start, time, status) ~ age + survival::strata(sex))
  expect_equal(predict(prefixed, d[c(1, 7), ]), predict(prefixed)[c(1, 7)])
  censored <- which(d$status == 1)[1:3]
  expect_near(log_lik(prefixed, d[censored, ]), log_lik(prefixed)[, censored], 1e-8)
  expect_refused(
    suppressWarnings(lqmc(Surv(time, status) ~ age, survival::pbc, "cox")), "data", "status"
  )
  expect_refused(brief(Surv(time, factor(status)) ~ age), "data", "factor")
})

test_that("a simulation study leaves out the baseline", {
  skip_on_cran()
  study <- simulation_study(fit, replicates = 3, seed = 1)
  expect_equal(unique(as.data.frame(summary(study))$variable), "age")
})

test_that("splitting a row's time at risk leaves its log-likelihood as it was", {
  whole <- data.frame(age = 60, sex = 2, start = 0, time = 1200, status = 1)
  parts <- data.frame(age = 60, sex = 2, start = c(0, 300), time = c(300, 1200), status = 0:1)
  counting <- lqmc(Surv(start, time, status) ~ age + strata(sex), seed = 1, family = "cox",
                   data = transform(lung, start = 0, status = status - 1))
  expect_near(rowSums(log_lik(counting, parts)), log_lik(counting, whole), 1e-9)
  expect_equal(summary(counting), summary(fit))
})

test_that("replicates have the survival function that the density has, past the last time too", {
  times <- c(30, 200, 500, 900, 1500)
  for (sex in 1:2) {
    probs <- colMeans(exp(log_lik(fit, data.frame(age = 50, sex, time = times, status = 1))))
    for_each_path(function() {
      drawn <- posterior_predict(fit, data.frame(age = rep(50, 5), sex), seed = 1)
      # Each column has every draw once, so this bound is for their independent noise.
      expect_near(
        1 - ecdf(drawn)(times), probs, 4 * sqrt(probs * (1 - probs) / length(drawn))
      )
    })
  }
})

test_that("the survival of each stratum is near the Kaplan-Meier estimate", {
  by_sex <- update(fit, . ~ strata(sex))
  peer <- summary(survival::survfit(Surv(time, status) ~ sex, lung), times = c(100, 300, 600))
  new <- data.frame(sex = rep(1:2, each = 3), time = peer$time, status = 1)
  expect_near(colMeans(exp(log_lik(by_sex, new))), peer$surv, peer$std.err)
})

test_that("residuals are martingale residuals, and the baseline is not printed", {
  peer <- residuals(survival::coxph(Surv(time, status) ~ age + strata(sex), lung))
  expect_lt(median(abs(residuals(fit) - peer)), 0.05)
  expect_no_match(capture.output(print(fit)), "baseline")
  expect_equal(sum(startsWith(fit$model$variables, "baseline[2,")), 7)
})

test_that("its evidence is that of importance sampling from the prior", {
  few <- lung[1:12, ]
  small <- with_unit_priors(lqmc, Surv(time, status) ~ 1, few, "cox", seed = 1)
  scale <- replayed_time_scale(0 * few$time, few$time, few$status == 2, rep(1, 12))
  integrals <- function(t) {
    outer(t / max(scale$to), 0:3, function(u, k) pbeta(u, k + 1, 4 - k)) * max(scale$to)
  }
  jumps <- (integrals(scale$to) - integrals(scale$from))[scale$counts, ]
  likelihoods <- withr::with_seed(1, {
    weights <- exp(rnorm(4e5)) * proportions(matrix(rexp(16e5), ncol = 4), 1)
    weights <- t(weights) / mean(scale$to)
    exp(colSums(log(jumps %*% weights)) - colSums(integrals(scale$exit) %*% weights))
  })
  expect_lt(sd(likelihoods) / mean(likelihoods) / sqrt(4e5), 0.004)
  expect_evidence(small, log(mean(likelihoods)))
})

test_that("what a Cox model cannot take is refused", {
  refused <- function(formula, kind, pattern) {
    expect_refused(lqmc(formula, lung, "cox"), kind, pattern)
  }
  refused(time ~ age, "data", "Surv\\(time, event\\)")
  refused(Surv(time, status, type = "left") ~ age, "data", "weibull")
  refused(Surv(time, 0 * status) ~ age, "data", "has no events")
  refused(Surv(time, status) ~ 0 + age, "formula", "level of the baseline")
  expect_refused(predict(fit, data.frame(age = 50, sex = 3)), "newdata", "not seen")
})

test_that("emmeans averages over the strata, and its contrasts are log hazard ratios", {
  skip_if_not_installed("emmeans")
  means <- emmeans::emmeans(fit, ~age, at = list(age = c(70, 60)))
  expect_near(summary(pairs(means))$estimate, 10 * coef(fit)[["age"]],
              peer_allowance * 10 * summary(fit, "age")$sd)
})
