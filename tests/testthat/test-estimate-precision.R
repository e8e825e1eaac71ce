fit <- lqmc(breaks ~ wool + (1 | tension), warpbreaks, poisson, seed = 1)

# The fit with one error of one variable set to so many of its sds.
with_error <- function(fit, field, variable, sds) {
  error <- sds * fit$estimates$sd[variable]
  fit$estimates[field] <- lapply(fit$estimates[field], replace, variable, error)
  fit
}
lengthens <- function(fit) precision_shortfall(fit, sampled_model(fit)) > 1
fields <- list(mean = "error", sd = "sd_mcse", ends = c("quantile_mcse", "quantile_error"))

test_that("a printed parameter's mean, sd and interval are held to 1, 2 and 5 tolerances", {
  expect_false(lengthens(fit))
  for (tolerance in c(0.01, 0.1)) {
    fit$tolerance <- tolerance
    limits <- tolerance * c(1, 2, 5)
    for (k in 1:3) {
      expect_false(lengthens(with_error(fit, fields[[k]], 3, 0.99 * limits[k])))
      expect_true(lengthens(with_error(fit, fields[[k]], 3, 1.01 * limits[k])))
      expect_match(fit_verdict(with_error(fit, fields[[k]], 3, 1.6 * limits[k])), "sd_tension")
    }
  }
})

test_that("only an effect's mean can lengthen a run or fail it", {
  expect_true(lengthens(with_error(fit, "error", 5, 0.011)))
  rough <- with_error(fit, unlist(fields[-1]), 5, 0.5)
  expect_false(lengthens(rough))
  expect_match(fit_verdict(rough), "^OK")
})

test_that("a derived quantity counts by its mean, and not at all if it is discrete", {
  fit$model$table$role[3] <- "derived"
  expect_false(lengthens(with_error(fit, unlist(fields[-1]), 3, 0.5)))
  rough <- with_error(fit, "error", 3, 0.5)
  expect_true(lengthens(rough))
  rough$draws[, , 3] <- round(rough$draws[, , 3])
  rough$estimates$rhat[3] <- 2
  expect_false(lengthens(rough))
  expect_match(fit_verdict(rough), "^OK")
})
