flat <- prior_flat()
line <- function(...) {
  lqmc(mpg ~ wt, mtcars, prior = flat, prior_intercept = flat, prior_sigma = flat, seed = 1, ...)
}
rate <- function(...) {
  lqmc(y ~ 1, data.frame(y = c(0, 1, 0, 2, 0)), poisson(), prior_intercept = flat, ...)
}
rate_quantiles <- function(p) log(qgamma(p, 3, 5))
ends <- c("q2.5", "q50", "q97.5")

test_that("a linear regression's quantiles are those of its t and chi-squared distributions", {
  peer <- summary(lm(mpg ~ wt, mtcars))
  p <- c(0.005, 0.025, 0.05, 0.3, 0.5, 0.975)
  expected <- rbind(
    peer$coefficients[, 1] + outer(peer$coefficients[, 2] * sqrt(30 / 29), qt(p, 29)),
    peer$sigma * sqrt(30 / qchisq(1 - p, 29))
  )
  table <- summary(line(), probs = p, errors = TRUE)
  names <- c("q0.5", "q2.5", "q5", "q30", "q50", "q97.5")
  expect_named(table, c(
    "variable", "mean", "sd", names, "mcse", "error", "rhat", "sd_error", paste0(names, "_error")
  ))
  errors <- as.matrix(table[paste0(names, "_error")])
  expect_near(as.matrix(table[names]), expected, 4 * errors + 1e-4 * table$sd)
  expect_lt(max(errors[, -1] / table$sd), 0.005)
  expect_equal(confint(line(), level = 0.9)[, 1], table$q5[1:2], ignore_attr = TRUE)
})

test_that("skewed quantiles and sds have true errors, which control variates reduce", {
  skip_on_cran()
  figures <- c("sd", ends)
  truth <- c(sqrt(trigamma(3)), rate_quantiles(c(0.025, 0.5, 0.975)))
  over_seeds <- function(...) {
    tables <- do.call(rbind, lapply(1:60, function(seed) {
      summary(rate(seed = seed, ...), errors = TRUE)
    }))
    list(
      real = apply(t(tables[figures]) - truth, 1, rms),
      claimed = apply(tables[paste0(figures, "_error")], 2, rms)
    )
  }
  default <- over_seeds()
  # A root mean square of 60 is good to 9%. Errors allow for interpolation, so they may be larger.
  expect_lt(max(default$real / default$claimed), 1 + 4 * 0.09)
  expect_lt(max(default$claimed) / truth[1], 0.005)
  short <- lapply(c(TRUE, FALSE), function(on) over_seeds(m = 9, control_variates = on))
  for (found in short) expect_lt(max((found$real / found$claimed)[-1]), 1 + 4 * 0.09)
  expect_true(all(short[[1]]$real[-1] < short[[2]]$real[-1] / 2))
})

test_that("quantiles do not depend on the stored draws, and sharpen as a fit is extended", {
  few <- rate(m = 9, seed = 1, max_draws = 4)
  columns <- c("mean", "sd", ends)
  expect_identical(summary(few)[columns], summary(rate(m = 9, seed = 1))[columns])
  longer <- summary(extend(few, 16), errors = TRUE)
  errors <- paste0(ends, "_error")
  # Interpolation between the knots leaves up to 0.001 sd, however long the run.
  halved <- unlist(summary(few, errors = TRUE)[errors]) / 2
  expect_true(all(unlist(longer[errors]) < pmax(halved, 0.001 * longer$sd)))
  expect_near(
    unlist(longer[ends]), rate_quantiles(c(0.025, 0.5, 0.975)), 4 * unlist(longer[errors])
  )
})

test_that("the intervals of thousands of groups are true, from a handful of stored draws", {
  data <- withr::with_seed(1, {
    data.frame(g = gl(3000, 4), y = rep(rnorm(3000), each = 4) + rnorm(12000))
  })
  fit <- expect_silent(lqmc(y ~ (1 | g), data, max_draws = 4, seed = 1))
  table <- summary(fit)
  # So many groups fix the variances, and each effect is then normal to within about 1 / 3000.
  share <- table$mean[3]^2 / (table$mean[3]^2 + table$mean[2]^2 / 4)
  means <- share * (tapply(data$y, data$g, mean) - mean(data$y))
  effects <- table[-(1:3), ]
  expect_near(effects$sd / sqrt(share * table$mean[2]^2 / 4), 1, 0.005)
  expect_near(effects$q97.5, means + qnorm(0.975) * effects$sd, 0.005 * effects$sd)
})

test_that("a given step takes its quantiles from the draws, with errors that allow for thinning", {
  model <- gaussian_model(1)
  run <- function(seed) {
    summary(lqmc(model, 12, 16, kernel_mala(0.8), max_draws = 100, seed = seed), errors = TRUE)
  }
  tables <- do.call(rbind, lapply(1:40, run))
  # 1,600 nearly independent draws, and the allowance for CUD noise.
  expect_near(mean(tables$q97.5_error), 1.28 * sqrt(0.975 * 0.025 / 1600) / dnorm(1.96), 0.012)
  unadjusted <- summary(lqmc(model, 10, kernel = kernel_ula(0.1), seed = 1), errors = TRUE)
  expect_true(all(is.na(unadjusted[c("error", "sd_error", "q50_error")])))
})

test_that("the verdict covers the intervals, and summary() checks what it is asked for", {
  fit <- line()
  expect_output(print(fit), "0[.][0-9]+% for quantiles")
  fit$estimates$quantile_error[2] <- 0.1 * fit$estimates$sd[2]
  expect_output(print(fit), "the interval of wt has an MC error of 0.1 sd")
  expect_equal(summary(fit, c("sigma", "wt")), summary(fit)[3:2, ], ignore_attr = TRUE)
  expect_refused(summary(fit, probs = 1), "argument", "`probs`")
  expect_refused(summary(fit, "hp"), "argument", "hp")
})

test_that("quantiles of draws are those of quantile(), with ties and in any order", {
  for (count in c(1, 2, 9, 300, 5000)) {
    z <- withr::with_seed(1, rnorm(count))
    # The last column's period defeats a systematic sample.
    values <- cbind(z, sort(z), round(z), 1, exp(5 * z), seq_len(count) %% 24 == 1)
    for (p in list(c(0, 0.025, 0.5, 0.975, 1), ppoints(40))) {
      expect_equal(
        quantiles_of_draws(array(values, c(count, 1, 6)), p), apply(values, 2, quantile, p),
        ignore_attr = TRUE
      )
    }
  }
})
