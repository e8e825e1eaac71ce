# A mixture of normals with independent coordinates: a column of `centres` for each.
normal_mixture <- function(shares, centres, sds, ...) {
  centres <- rbind(centres)
  parts <- function(x) {
    log(shares) + colSums(dnorm(x - centres, 0, rep(sds, each = length(x)), TRUE))
  }
  weights <- function(x) proportions(exp(parts(x) - max(parts(x))))
  model_custom(
    function(x) drop((x - centres) %*% (weights(x) / sds^2)),
    function(x) log(max(weights(x))) - max(parts(x)), dim = nrow(centres), ...
  )
}

test_that("a narrow mode that `init` gives is kept, at its mass", {
  model <- normal_mixture(c(0.5, 0.5), c(-2, 8), c(1, 0.1))
  fit <- expect_silent(lqmc(model, init = cbind(c(8, seq(-3, -1, length = 15))), seed = 1))
  table <- summary(fit, errors = TRUE)
  expected <- c(3, sqrt(25 + 1.01 / 2), qnorm(0.05, -2), qnorm(0.95, 8, 0.1))
  expect_near(
    unlist(table[c("mean", "sd", "q2.5", "q97.5")]), expected,
    4 * unlist(table[c("error", "sd_error", "q2.5_error", "q97.5_error")])
  )
  # The median could be anywhere in the valley, which must not prolong the run.
  expect_lt(fit$steps, 2^14)
})

test_that("far modes are found without `init`, and a tall one of no mass is dropped", {
  centres <- cbind(c(0, 0, 0), c(30, -20, 10), c(-25, 0, 0))
  fit <- expect_silent(lqmc(normal_mixture(c(0.2, 0.7, 0.1), centres, c(1, 2, 1)), seed = 1))
  expect_near(coef(fit), drop(centres %*% c(0.2, 0.7, 0.1)), 4 * summary(fit)$error)
  spike <- normal_mixture(c(1, 1e-9), cbind(c(0, 0, 0), 6), c(1, 1e-4))
  fit <- expect_silent(lqmc(spike, init = rbind(c(6, 6, 6), 0), chains = 2, m = 10, seed = 1))
  expect_false(uses_mixture(fit))
  expect_near(summary(fit)$sd, 1, 4 * sd_error(fit))
})

test_that("modes in too many dimensions for a mixture are named", {
  model <- normal_mixture(c(0.7, 0.3), cbind(rep(2, 50), -2), c(0.5, 0.5))
  expect_warning(fit <- lqmc(model, seed = 1), "70% near(.|\n)*30%", class = "lqmc_warning_modes")
  expect_near(coef(fit), 0.8, 1.5 * summary(fit)$error)
})

test_that("close modes that the chains cross give no warning", {
  model <- normal_mixture(c(0.6, 0.4), c(-1.4, 1.4), c(1, 1))
  fit <- expect_silent(lqmc(model, kernel = kernel_mala(), seed = 1))
  expect_length(fit$modes$shares, 2)
  expect_near(coef(fit), -0.28, 4 * summary(fit)$error)
})

test_that("a function that fails far out does not end the search", {
  checked <- function(x) if (abs(x) > 60) stop("too far") else x
  fit <- lqmc(model_custom(checked, function(x) checked(x)^2 / 2, dim = 1), seed = 1)
  expect_near(summary(fit)$sd, 1, 4 * sd_error(fit))
})

test_that("warm-up lets a chain down a steep slope, and leaves one in a narrow mode", {
  model <- normal_mixture(c(0.5, 0.5), c(0, 8), c(1, 0.01))
  settings <- default_settings(seed = 1)
  warm <- new_warmup_state(model, rbind(c(8, qnorm(ppoints(15)))), new_metric(0, NULL, 1))
  stage <- warmup_pass(warm, settings, 32)
  expect_lt(stage$run$acceptance[1], 0.01)
  expect_near(free_stuck_chains(stage, settings)$state[1], 8, 0.05)

  steep <- model_custom(
    function(x) x + 40 * exp(40 * x), function(x) x^2 / 2 + exp(40 * x), dim = 1
  )
  stage$model <- steep
  stage$state[] <- c(0.4, -abs(qnorm(ppoints(15))))
  expect_lt(free_stuck_chains(stage, settings)$state[1], 0.1)
})

test_that("the mixture kernel replays in R: its draws, its averages and its largest weights", {
  model <- normal_mixture(c(0.3, 0.7), cbind(c(0, 0), c(5, 3)), c(0.5, 1))
  for_each_path(function() {
    fit <- lqmc(model, m = 8, chains = 4, seed = 1, max_draws = 255)
    spec <- fit$sampler$kernel$mixture
    parts <- components_from_spec(spec, 2)
    u <- tuned_rows(fit, 6)
    states <- rbind(fit$periods[[1]]$start$state[, 1], t(apply(u, 1, function(row) {
      part <- parts[[findInterval(row[4], cumsum(spec$shares)) + 1]]
      part$centre + part$root %*% qnorm(row[1:2]) / sqrt(-log(row[5] * row[6]) / 2)
    })))
    proposal <- Reduce(`+`, lapply(parts, function(part) {
      squares <- mahalanobis(states, part$centre, tcrossprod(part$root))
      part$share / det(part$root) / (2 * pi) * (1 + squares / 4)^-3
    }))
    expect_near(evaluate_mixture(parts, states)$log_density, log(proposal), 1e-9)
    points <- t(fit$sampler$metric$centre + fit$sampler$metric$root %*% t(states))
    weights <- exp(-model_potential(model, points)) / proposal
    held <- Reduce(function(at, k) {
      if (u[k, 3] < weights[k + 1] / weights[at]) k + 1 else at
    }, 1:255, 1, accumulate = TRUE)[-1]
    expect_near(first_chain(fit), points[held, ], 1e-9)
    expect_near(fit$moments$mean[, 1], colSums(proportions(weights[-1]) * points[-1, ]), 1e-9)
    expect_lt(min(abs(fit$moments$heaviest - max(weights[-1]) / mean(weights[-1]))), 1e-9)
  })
})

test_that("a ground truth covers every mode, or is refused", {
  skip_on_cran()
  model <- normal_mixture(c(0.3, 0.7), c(-6, 6), c(1, 0.5))
  for (method in c("quadrature", "mala")) {
    truth <- as.data.frame(ground_truth(model, "mean", method, m = 10, seed = 1))
    expect_near(truth$value, 2.4, 4 * truth$se + 1e-8)
  }
  expect_refused(ground_truth(model, "mean", "importance", seed = 1), "argument", "several modes")
})

test_that("a mixture runs with one chain, or with a handful of stored draws", {
  skip_on_cran()
  model <- normal_mixture(c(0.3, 0.7), c(-6, 6), c(1, 0.5))
  expect_near(coef(lqmc(model, m = 12, chains = 1, seed = 1)), 2.4, 4 * 5.5 / sqrt(2^12))
  few <- summary(expect_silent(lqmc(model, max_draws = 4, seed = 1)), errors = TRUE)
  expect_near(few$q97.5, qnorm(1 - 0.025 / 0.7, 6, 0.5), 4 * few$q97.5_error)
})
