skip_if_not_installed("survival")
withr::local_package("survival")

veterans <- lqmc(Surv(time, status) ~ karno + celltype + trt, veteran, "cox", seed = 1)

# The two tests are taken at estimates that differ by a small fraction of a standard error.
expect_like_zph <- function(fit, peer, ...) {
  found <- proportional_hazards(fit, ...)
  expected <- survival::cox.zph(peer, ...)$table
  expect_equal(found$term, rownames(expected))
  expect_equal(found$df, unname(expected[, "df"]))
  expect_near(sqrt(found$chisq), sqrt(expected[, "chisq"]), 0.1)
}

test_that("the test of proportional hazards is that of cox.zph()", {
  peer <- coxph(Surv(time, status) ~ karno + celltype + trt, veteran)
  for (transform in c("km", "rank", "identity", "log")) {
    expect_like_zph(veterans, peer, transform = transform)
  }
  formula <- Surv(start, stop, event) ~ age + transplant + strata(surgery)
  expect_like_zph(lqmc(formula, heart, "cox", seed = 1), coxph(formula, heart))
  formula <- Surv(ceiling(time / 30), status) ~ age + sex * ph.karno
  expect_like_zph(lqmc(formula, lung, "cox", seed = 1), coxph(formula, lung))
  rows <- transform(veteran, w = rep_len(0:2, 137))
  weighted <- update(veterans, data = rows, weights = w, weight_type = "frequency")
  expect_like_zph(weighted, update(peer, data = rows[rep(1:137, rows$w), ]))
})

test_that("the plot has the scaled Schoenfeld residuals", {
  expected <- cox.zph(coxph(Surv(time, status) ~ karno + celltype + trt, veteran), terms = FALSE)
  points <- plot(veterans, "hazards", variables = "karno")$layers[[1]]$data
  expect_equal(points$x, unname(expected$x))
  expect_near(sort(points$y), sort(expected$y[, "karno"]), 0.05 * sd(points$y))
  expect_equal(nlevels(plot(veterans, "hazards")$data$panel), 5)
})

test_that("only a Cox model with a fixed effect is checked", {
  expect_refused(proportional_hazards(update(veterans, family = "weibull")), "argument", "Cox")
  expect_refused(proportional_hazards(update(veterans, . ~ 1)), "argument", "no fixed effect")
  expect_refused(plot(veterans, "hazards", variables = 1), "argument", "fixed effect")
})

test_that("the tests of imputations are pooled, by the rule D2", {
  sets <- withr::with_seed(
    1, lapply(1:3, function(k) transform(veteran, karno = karno + rnorm(137, 0, 15)))
  )
  found <- proportional_hazards(lqmc(Surv(time, status) ~ karno, sets, "cox", seed = 1))
  each <- vapply(sets, function(set) cox.zph(coxph(Surv(time, status) ~ karno, set))$table[1], 0)
  increase <- 4 / 3 * var(sqrt(each))
  expect_near(found$chisq[1], (mean(each) - 2 * increase) / (1 + increase), 0.1 * sqrt(mean(each)))
})

test_that("Cox models are compared only within the same strata, which can be left out", {
  skip_if_not_installed("loo")
  pairs <- lqmc(Surv(futime, status) ~ trt + strata(id), retinopathy, "cox", seed = 1)
  plain <- update(pairs, . ~ trt)
  expect_refused(loo::loo_model_weights(plain, pairs), "argument", "same strata")
  expect_match(capture_warnings(loo::loo_compare(plain, pairs)), "same y variable", all = FALSE)
  # A stratum with no event says nothing of its intercept, whose wide prior gives a high Pareto k.
  by_pair <- suppressWarnings(loo::loo(pairs, group = "id"), classes = "lqmc_warning_loo")
  expect_near(by_pair$estimates["p_loo", 1], 1, 1)
})
