# The variance of an average with pseudo-random noise over that with each of `drivers`, for ULA on a
# standard normal.
normal_gains <- function(d, m, h, integrand, drivers, replicates) {
  study <- suppressWarnings(classes = "lqmc_warning_short_period", mse_study(
    gaussian_model(rep(1, d)), m, kernel = kernel_ula(h), driver = c(list(driver_iid()), drivers),
    integrands = integrand, replicates = replicates, warmup = 5 / h, seed = 1
  ))
  study$table$variance[1] / study$table$variance[-1]
}

test_that("a given stride starts each row that many values on", {
  v <- cud_sequence(10, "harase")
  expected <- matrix(v[outer(7 * 0:1022, 0:2, "+") %% 1023 + 1], ncol = 3)
  expect_identical(cud_matrix(10, 3, "harase", stride = 7), expected)
  expect_refused(cud_matrix(10, 3, stride = 2), "argument", "overlap")
  expect_refused(cud_matrix(10, 3, stride = 9), "argument", "next possible stride is 10")
  expect_refused(driver_cud(stride = "best"), "argument", "`stride`")
  run <- function(stride, ...) {
    quick(gaussian_model(1:2), kernel = kernel_ula(1), driver = driver_cud(stride = stride), ...)
  }
  expect_refused(run(9, m = 10), "argument", "1,023")
  expect_refused(run(1), "argument", "overlap")
  expect_equal(extend(run(9, m = 11, seed = 1), 10)$periods[[2]]$stride, 10)
})

test_that("the predicted variance of a lagged product is that over random digital shifts", {
  period <- new_period(driver_cud(), 255, 1, 0)
  predicted <- .Call(c_lag_variances, c(
    period[c("m", "taps", "offset")], list(columns = 3, strides = 1, bin_ends = as.numeric(1:127))
  ))
  # Each column has a shift of its own, and starts one value after the column before it.
  averages <- vapply(1:400, function(seed) {
    z <- qnorm(cud_matrix(8, 128, "harase", "digital", seed, stride = "paper"))
    colMeans(z[, 1] * z[, -1])
  }, numeric(127))
  observed <- rowMeans(averages^2)
  # The prediction is approximate. It must find the few distances that hold most of the variance.
  worst <- order(-observed)[1:10]
  expect_near(log(predicted$squares[worst] / observed[worst]), 0, log(2))
  expect_gt(cor(log(predicted$squares), log(observed)), 0.9)
  around <- c(stats::filter(predicted$squares, c(1, 2, 0, 2, 1) / 6))
  expect_near(predicted$cross[3:125], around[3:125], 1e-11)
})

test_that("the default driver gains on second moments where the paper's stride loses", {
  gains <- normal_gains(5, 15, 0.01, "square", list(driver_cud(stride = "paper"), driver_cud()), 40)
  spread <- qf(0.999, 5 * 39, 5 * 39)
  expect_lt(gains[1], 0.7 * spread)
  expect_gt(gains[2], 20 * spread)
})

test_that("a short period harms cross moments only at the paper's stride, which warns", {
  gains <- normal_gains(
    512, 10, 0.1, "cross", list(driver_cud("chen", "rotation"), driver_cud()), 16
  )
  # A few pairs of columns hold most of the variance, so the degrees of freedom are the replicates'.
  expect_lt(gains[1], qf(0.001, 15, 15))
  expect_gt(gains[2], qf(0.001, 15, 15))
  run <- function(driver, m = 10) {
    lqmc(gaussian_model(rep(1, 100)), m, kernel = kernel_ula(0.9), driver = driver, seed = 1)
  }
  expect_warning(fit <- run(driver_cud("chen", "rotation")), "at least 11",
                 class = "lqmc_warning_short_period")
  expect_warning(extend(fit), class = "lqmc_warning_short_period")
  expect_silent(run(driver_cud("chen", "rotation"), 11))
  expect_silent(run(driver_cud()))
})

test_that("each chain of the default driver reads its own order of the columns, on every path", {
  period <- with_row_layout(new_period(driver_cud(), 1023, 3, 0), 6)
  # A digital shift cancels in the exclusive or of two values of a column.
  signature <- function(u) apply(floor(u[1:2, ] * 2^30), 2, function(x) bitwXor(x[1], x[2]))
  plain <- signature(cud_matrix(10, 6, "harase", "digital", seed = 3, stride = period$stride))
  orders <- vapply(1:600, function(chain) {
    match(signature(period_uniforms(period, 6, 2, chain)), plain)
  }, 1:6)
  expect_true(all(apply(orders, 2, sort) == 1:6))
  counts <- table(row(orders), orders)
  expect_near(counts, 100, 4.5 * sqrt(600 * 5 / 36))
  for_each_path(function() {
    fit <- quick(gaussian_model(rep(1, 6)), 10, 11, kernel_ula(1), warmup = 0, seed = 3)
    noise <- function(chain) pnorm(as.array(fit)[, chain, ] / sqrt(2))
    expect_near(noise(1), cud_matrix(10, 6, "harase", "digital", seed = 3), 1e-12)
    expect_near(noise(11), period_uniforms(period, 6, chain = 11), 1e-12)
  })
})

test_that("a fit replays with the strides that it had, whatever would be chosen now", {
  model <- model_pairs()$logistic$model
  fits <- list(
    quick(model, 10, kernel = kernel_ula(0.01), max_draws = 4, seed = 1),
    quick(model, 10, kernel = kernel_mala(), max_draws = 4, seed = 1)
  )
  local_mock_namespace("best_stride", function(...) 500)
  for (fit in fits) {
    expect_gt(fit$periods[[1]]$stride, 4)
    expect_near(expectation(fit, identity, TRUE)$estimate, rowMeans(fit$moments$mean), 1e-9)
  }
})

test_that("an average square lacks the variance of the mean, and has no other bias", {
  h <- 0.01
  fit <- quick(
    gaussian_model(c(1, 1)), 13, 64, kernel_ula(h), warmup = 1023, seed = 1, max_draws = 4
  )
  squares <- fit$moments$variance + fit$moments$mean^2
  expect_near(mean(squares), 1 / (1 - h / 2) - 2 / (h * 8191), 4 * sd(squares) / sqrt(128))
})
