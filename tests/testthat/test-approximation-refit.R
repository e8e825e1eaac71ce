# Three binary rows a level, most of them all 0 or all 1.
levels_with <- c(22, 4, 5, 29)
counts <- data.frame(g = factor(1:60), y = rep(0:3, levels_with))
fit_counts <- function(data) {
  # These effects would otherwise be integrated out.
  local_mock_namespace("is_quadrature_worthwhile", function(...) FALSE)
  lqmc(
    cbind(y, 3 - y) ~ (1 | g), data, binomial(), prior_intercept = prior_normal(0, 2),
    prior_sd = prior_exponential(0.2), seed = 1
  )
}

test_that("an approximation refitted to vague effects keeps the posterior that quadrature gives", {
  skip_on_cran()
  fit <- expect_silent(fit_counts(counts))
  # The function that refits holds the rows, and must not be saved with the fit.
  expect_false(holds_environment(fit))
  # Only a refit moves the starting point from the mode.
  slope <- function(fit) {
    model <- reopen_fit_model(fit)
    abs(evaluate_model(model, model$mode$point)$gradient[2])
  }
  expect_gt(slope(fit), 2)
  expect_lt(slope(fit_counts(transform(counts, y = rep(0:3, c(10, 20, 20, 10))))), 1)

  grid <- expand.grid(intercept = seq(-6, 8, by = 0.2), sd = seq(0.5, 30, by = 0.25))
  effects <- seq(-7, 7, by = 0.01)
  probs <- plogis(grid$intercept + outer(grid$sd, effects))
  log_likelihood <- Reduce(`+`, lapply(0:3, function(y) {
    levels_with[y + 1] * log(drop((probs^y * (1 - probs)^(3 - y)) %*% dnorm(effects)))
  }))
  density <- exp(log_likelihood - max(log_likelihood) - grid$intercept^2 / 8 - 0.2 * grid$sd)
  table <- summary(fit)[1:2, ]
  expect_near(table$mean, colSums(grid * density) / sum(density), 4 * table$error)
})
