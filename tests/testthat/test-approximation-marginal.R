data <- withr::with_seed(1, data.frame(
  y = rnorm(60, 50), x = rnorm(60, 3), w = rnorm(60), a = gl(6, 10), b = gl(4, 1, 60), weight = 1:3
))
fit <- lqmc(
  y ~ x + offset(w) + (x + w | a) + (1 | b), data, weights = weight, weight_type = "frequency",
  seed = 1, m = 10,
  prior = prior_normal(1, 2), prior_intercept = prior_normal(48, 3), max_draws = 1023,
  prior_cor = prior_lkj(1)
)
marginal <- sampled_model(fit)

# The posterior of the fixed and random effects given the variances, and the log density of the
# data, by dense algebra on the repeated rows.
given_variances <- function(values) {
  rows <- data[rep(1:60, data$weight), ]
  design <- model.matrix(~ 0 + a + a:x + a:w, rows)
  design <- cbind(1, rows$x, design, model.matrix(~ 0 + b, rows))
  correlation <- matrix(c(1, values[6:7], values[6], 1, values[8], values[7:8], 1), 3)
  prior <- diag(c(9, 4, numeric(18), rep(values[5]^2, 4)))
  prior[2 + 1:18, 2 + 1:18] <- kronecker(correlation * tcrossprod(values[2:4]), diag(6))
  centre <- c(48, 1, numeric(22))
  total <- design %*% prior %*% t(design) + diag(values[1]^2, nrow(rows))
  gain <- prior %*% t(design) %*% solve(total)
  residual <- rows$y - rows$w - drop(design %*% centre)
  list(
    mean = centre + drop(gain %*% residual), variance = diag(prior - gain %*% design %*% prior),
    log_density = -(determinant(total)$modulus[1] + sum(residual * solve(total, residual))) / 2
  )
}

test_that("the marginal model has the density and the conditional moments of dense algebra", {
  expect_equal(marginal$dim, 8)
  points <- t(marginal$mode$point + withr::with_seed(2, matrix(rnorm(8 * 5, sd = 0.4), 8)))
  for_each_path(function() {
    values <- evaluate_states(marginal, points, reported = 32, potential = TRUE)
    expected <- vapply(1:5, function(i) {
      free <- values$variables[i, 3:10]
      dist <- given_variances(free)
      expect_near(values$variables[i, -(3:10)], dist$mean, 1e-8)
      expect_near(values$variances[i, -(3:10)], dist$variance, 1e-8)
      # Exponential priors on the log scale, and LKJ(1) in partial correlations.
      spare <- 1 - tanh(points[i, 6:8])^2
      dist$log_density + sum(log(free[1:5]) - free[1:5] / fit$model$priors["scale", 3:7]) +
        sum(c(1.5, 1.5, 1) * log(spare))
    }, 0)
    expect_near(diff(values$potential), -diff(expected), 1e-8)
  })
  expect_lt(max(check_slopes(marginal, points[1, ])), 1e-5)
})

test_that("a term's spread and ratios stand for its log sds with a Jacobian of 1", {
  logs <- function(x) c(log(evaluate_states(marginal, x, reported = 7)$variables[3:7]), x[6:8])
  expect_near(abs(det(jacobian(logs, marginal$mode$point + 0.3))), 1, 1e-6)
})

test_that("stored draws of the effects follow their conditional distribution", {
  draws <- as.matrix(fit)[seq(1, 16368, by = 41), ]
  standard <- t(apply(draws, 1, function(draw) {
    dist <- given_variances(draw[3:10])
    (draw[-(3:10)] - dist$mean) / sqrt(dist$variance)
  }))
  expect_near(colMeans(standard), 0, 4 / sqrt(400))
  expect_near(colMeans(standard^2), 1, 4 * sqrt(2 / 400))
})

test_that("a draw that reuses the last step's factor is the one that a new factor gives", {
  for (kernel in list(NULL, kernel_underdamped(), kernel_leimkuhler())) {
    run <- function(kept) quick(fit$model, 8, 4, kernel, seed = 1, max_draws = kept)
    thinned <- run(20)
    expect_identical(thinned$draws, run(255)$draws[thinned$iterations, , ])
  }
})

test_that("the independence kernel replays in R: its draws, and its weighted averages", {
  expect_equal(fit$kernel$kind, "independent")
  stretch <- fit$sampler$kernel$step * fit$sampler$kernel$stretch
  u <- tuned_rows(fit, 8 + 1 + 2)
  first <- fit$periods[[1]]$start$state[, 1]
  noise <- rbind(mapply(function(z, h) {
    uniroot(function(x) x * (1 + h * (1.5 + x^2)) - z, c(-9, 9), tol = 1e-12)$root
  }, first, stretch), qnorm(u[, 1:8]))
  h <- rep(stretch, each = 1024)
  values <- evaluate_states(
    marginal, noise * (1 + h * (1.5 + noise^2)), fit$sampler$metric, 32, TRUE
  )
  log_weights <- -values$potential - rowSums(
    dnorm(noise, log = TRUE) - log1p(h * (1.5 + 3 * noise^2))
  )
  log_weights[is.na(log_weights)] <- -Inf
  held <- Reduce(function(at, k) {
    if (log(u[k, 9]) < log_weights[k + 1] - log_weights[at]) k + 1 else at
  }, 1:1023, 1, accumulate = TRUE)[-1]
  expect_near(first_chain(fit)[, 3:10], values$variables[held, 3:10], 1e-9)
  weights <- exp(log_weights - max(log_weights))[-1]
  counted <- which(weights > 0)
  expected <- colSums(weights[counted] * values$variables[counted + 1, ]) / sum(weights)
  expect_near(fit$moments$mean[, 1], expected, 1e-9)
})

test_that("every way of sampling the model gives the same posterior", {
  again <- function(...) update(fit, m = NULL, max_draws = NULL, tolerance = 0.02, seed = 2, ...)
  for (kernel in list(kernel_mala(), kernel_underdamped())) {
    # Three effects on six levels have sharp ridges, on which a few Langevin proposals diverge.
    langevin <- suppressWarnings(again(kernel = kernel), classes = "lqmc_warning_convergence")
    expect_same_posterior(langevin, fit)
  }
  expect_same_posterior(again(control_variates = FALSE), fit)
  # A t prior leaves the effects in the chain; with these degrees of freedom it is the normal.
  joint <- again(prior = prior_student_t(1e6, 1, 2))
  expect_false(joint$sampler$integrates)
  expect_same_posterior(joint, fit)
})

test_that("a response far from zero, or far tighter within groups than between, keeps its digits", {
  means <- withr::with_seed(1, rnorm(12))
  for (sigma in c(1e-2, 1e-4)) {
    tight <- data.frame(g = gl(12, 8), y = 1e4 + rep(means, each = 8) + sigma * sin(1:96))
    table <- summary(expect_silent(lqmc(y ~ (1 | g), tight, seed = 1)))
    squares <- sum((tight$y - ave(tight$y, tight$g))^2)
    # The prior is all but flat there, and the groups' means say nothing of sigma.
    expected <- sqrt(squares / 2) * exp(lgamma(41) - lgamma(41.5))
    expect_near(table$mean[2], expected, 4 * table$error[2] + 0.002 * table$sd[2])
  }
})
