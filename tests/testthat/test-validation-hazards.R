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
