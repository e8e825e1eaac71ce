skip_if_not_installed("survival")
Surv <- survival::Surv # nolint: object_name_linter.
lung <- survival::lung
fit <- lqmc(Surv(time, status) ~ age + strata(sex), lung, "cox", seed = 1)

test_that("its slopes are those of the partial likelihood, with strata and with late entry", {
  strata <- survival::strata
  cases <- list(
    list(Surv(time, status) ~ age + ph.ecog + strata(sex), lung),
    list(Surv(start, stop, event) ~ age + surgery + transplant, survival::heart),
    list(Surv(time, status) ~ karno + strata(celltype, trt), survival::veteran)
  )
  for (case in cases) {
    peer <- survival::coxph(case[[1]], case[[2]])
    table <- summary(lqmc(case[[1]], case[[2]], "cox", seed = 1), names(coef(peer)))
    errors <- sqrt(diag(vcov(peer)))
    # A smooth baseline is not quite the steps that the partial likelihood implies.
    expect_near(table$mean, coef(peer), 2 * peer_allowance * errors)
    expect_near(table$sd / errors, 1, 0.1)
  }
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
    chances <- colMeans(exp(log_lik(fit, data.frame(age = 50, sex, time = times, status = 1))))
    for_each_path(function() {
      drawn <- posterior_predict(fit, data.frame(age = rep(50, 5), sex), seed = 1)
      # Each column has every draw once, so this bound is for their independent noise.
      expect_near(
        1 - ecdf(drawn)(times), chances, 4 * sqrt(chances * (1 - chances) / length(drawn))
      )
    })
  }
})

test_that("the survival of each stratum is near the Kaplan-Meier estimate", {
  strata <- update(fit, . ~ strata(sex))
  peer <- summary(survival::survfit(Surv(time, status) ~ sex, lung), times = c(100, 300, 600))
  new <- data.frame(sex = rep(1:2, each = 3), time = peer$time, status = 1)
  expect_near(colMeans(exp(log_lik(strata, new))), peer$surv, peer$std.err)
})

test_that("residuals are martingale residuals, and the baseline is not printed", {
  strata <- survival::strata
  peer <- residuals(survival::coxph(Surv(time, status) ~ age + strata(sex), lung))
  expect_lt(median(abs(residuals(fit) - peer)), 0.05)
  expect_no_match(capture.output(print(fit)), "baseline")
  expect_equal(sum(startsWith(fit$model$variables, "baseline[2,")), 7)
})

test_that("its evidence is that of importance sampling from the prior", {
  few <- lung[1:12, ]
  small <- with_unit_priors(lqmc, Surv(time, status) ~ 1, few, "cox", seed = 1)
  basis <- function(t) outer(t / max(few$time), 0:3, function(u, k) dbinom(k, 3, u))
  integrals <- outer(few$time / max(few$time), 0:3, function(u, k) pbeta(u, k + 1, 4 - k)) *
    max(few$time) / 4
  likelihoods <- withr::with_seed(1, {
    weights <- exp(rnorm(4e5)) * proportions(matrix(rexp(16e5), ncol = 4), 1)
    weights <- t(weights) / colMeans(integrals)
    exp(colSums(log(basis(few$time[few$status == 2]) %*% weights)) - colSums(integrals %*% weights))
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
  refused(Surv(time - 100, status) ~ age, "data", "times from 0")
  refused(Surv(time, 0 * status) ~ age, "data", "is an event")
  refused(Surv(time, status) ~ 0 + age, "formula", "level of the baseline")
  refused(Surv(time, status) ~ age:strata(sex), "formula", "on its own")
  refused(Surv(time, status) ~ strata(sex) + strata(ph.ecog), "formula", "strata\\(a, b\\)")
  refused(Surv(time, status) ~ strata(time), "limit", "frailty")
  expect_refused(predict(fit, data.frame(age = 50, sex = 3)), "newdata", "not seen")
})
