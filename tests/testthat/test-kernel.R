test_that("ULA replays in R, for every model, path and layout of chains", {
  for (pair in model_pairs()) {
    dim <- pair$model$dim
    expected <- replay_ula(pair$gradient, rep(0.1, dim), 0.005, paper_rows(dim))
    for_each_path(function() {
      for (chains in c(1, 3, 9)) {
        expect_near(first_chain(paper_fit(pair$model, kernel_ula(0.005), chains)), expected, 1e-9)
      }
    })
  }
})

test_that("MALA replays in R, rejections included", {
  # Its 2 + 1 uniforms share a factor with 1023.
  pairs <- c(model_pairs()[-1], list(list(
    model = gaussian_model(c(0.1, 1)),
    potential = function(p) sum(p^2 / c(0.2, 2)), gradient = function(p) p / c(0.1, 1)
  )))
  for (pair in pairs) {
    dim <- pair$model$dim
    h <- if (dim == 1) 1.5 else 0.04
    expected <- replay_mala(pair, rep(0.1, dim), h, paper_rows(dim + 1))
    expect_gt(sum(diff(expected[, 1]) == 0), 10)
    for_each_path(function() {
      expect_near(first_chain(paper_fit(pair$model, kernel_mala(h))), expected, 1e-9)
    })
  }
})

test_that("tuned MALA replays in R as a change of variables", {
  pair <- model_pairs()$logistic
  fit <- lqmc(pair$model, m = 10, kernel = kernel_mala(), seed = 7)
  whitened <- whitened_pair(pair, fit$sampler$metric)
  h <- fit$sampler$kernel$step
  u <- tuned_rows(fit, 4)
  states <- replay_mala(whitened, fit$periods[[1]]$start$state[, 1], h, u, h * (2 - h), 3 / sqrt(h))
  expect_near(first_chain(fit), t(apply(states, 1, whitened$theta)), 1e-9)
})

test_that("the underdamped kernel replays in R, rejections and persistence included", {
  pair <- model_pairs()$logistic
  custom <- model_custom(pair$gradient, pair$potential, dim = 3)
  expected <- replay_underdamped(pair, rep(0.1, 3), paper_rows(4), 3, 0.6, 0.3)
  expect_gt(sum(diff(expected[, 1]) == 0), 10)
  kernel <- kernel_underdamped(0.3, leapfrogs = 3, persistence = 0.6)
  for_each_path(function() {
    for (chains in c(1, 9)) {
      expect_near(first_chain(paper_fit(pair$model, kernel, chains)), expected, 1e-8)
    }
  })
  expect_near(first_chain(paper_fit(custom, kernel, 1)), expected, 1e-8)
})

test_that("the tuned underdamped kernel replays in R, and extend() keeps its momentum", {
  pair <- model_pairs()$logistic
  kernel <- kernel_underdamped(leapfrogs = 3, persistence = 0.5)
  fit <- lqmc(pair$model, m = 10, kernel = kernel, seed = 7, max_draws = 2000)
  whitened <- whitened_pair(pair, fit$sampler$metric)
  h <- fit$sampler$kernel$step
  angle <- acos(1 - h)
  states <- replay_underdamped(
    whitened, fit$periods[[1]]$start$state[, 1], tuned_rows(fit, 4),
    3, 0.5, sin(angle), tan(angle / 2), 3 / sqrt(h)
  )
  expect_near(first_chain(fit), t(apply(states, 1, whitened$theta)), 1e-8)
  whole <- extend(fit, 9)
  thinned <- extend(lqmc(pair$model, m = 10, kernel = kernel, seed = 7, max_draws = 9), 9)
  expect_equal(expectation(thinned, abs, TRUE), expectation(whole, abs, TRUE))
  expect_refused(kernel_underdamped(persistence = 1), "argument", "`persistence`")
  expect_refused(lqmc(model_custom(identity, dim = 1), kernel = kernel), "argument", "potential")
})

test_that("momentum never asks for a gradient where the density is zero", {
  gradient <- function(x) if (x < 0) stop("outside") else x
  half_normal <- model_custom(gradient, function(x) if (x < 0) Inf else x^2 / 2, 1)
  table <- summary(lqmc(half_normal, 11, kernel = kernel_underdamped(0.1), init = 1, seed = 1))
  expect_near(table$mean, sqrt(2 / pi), 4 * table$error)
})

test_that("Leimkuhler-Matthews replays in R", {
  pair <- model_pairs()$logistic
  expected <- replay_leimkuhler(pair$gradient, rep(0.1, 3), 0.02, paper_rows(3))
  for_each_path(function() {
    expect_near(first_chain(paper_fit(pair$model, kernel_leimkuhler(0.02))), expected, 1e-9)
  })
})

test_that("a decreasing step follows c0 (c1 + k)^(-1/3), and can weight the averages", {
  pair <- model_pairs()$double_well
  c1 <- (1023 - 1000) / (1000 - 1)
  steps <- 0.5 * ((c1 + 1) / (c1 + 1:1023))^(1 / 3)
  expect_equal(range(steps), c(0.05, 0.5))
  expected <- replay_ula(pair$gradient, 0.1, steps, paper_rows(1))
  plain <- paper_fit(pair$model, kernel_ula(step_decay(0.5, 0.05)), chains = 1)
  expect_near(first_chain(plain), expected, 1e-9)
  expect_near(coef(plain), mean(expected), 1e-9)
  weighted <- paper_fit(pair$model, kernel_ula(step_decay(0.5, 0.05, weighted = TRUE)), chains = 1)
  expect_near(coef(weighted), weighted.mean(expected, steps), 1e-9)
  expect_near(expectation(weighted, abs)$estimate, weighted.mean(abs(expected), steps), 1e-9)
  expect_near(
    sum(steps[expected < summary(weighted)$q50]) / sum(steps), 0.5, max(steps) / sum(steps)
  )
})

test_that("minibatches come from further columns of the driver", {
  toy <- toy_regression()
  u <- paper_rows(3 + 6)
  k <- 0
  gradient <- function(residual) {
    function(p) {
      k <<- k %% 1023 + 1
      batch <- c()
      for (b in 1:6) {
        row <- floor(u[k, 3 + b] * (71 + b)) + 1
        batch[b] <- if (row %in% batch) 71 + b else row
      }
      drop(crossprod(toy$x[batch, ], residual(toy$x %*% p)[batch])) * 77 / 6 + p
    }
  }
  cases <- list(
    list(model_logistic(toy$x, toy$binary), function(eta) plogis(eta) - toy$binary),
    list(model_linear(toy$x, toy$y, 1), function(eta) eta - toy$y)
  )
  for (case in cases) {
    expected <- replay_ula(gradient(case[[2]]), rep(0.1, 3), 0.002, u[, 1:3])
    for_each_path(function() {
      expect_near(first_chain(paper_fit(case[[1]], kernel_ula(0.002, 6))), expected, 1e-9)
    })
  }
})

test_that("a pseudo-random batch of every row is the whole gradient", {
  model <- model_pairs()$logistic$model
  expect_near(
    as.array(paper_fit(model, kernel_ula(0.01, 77, "iid"))),
    as.array(paper_fit(model, kernel_ula(0.01))), 1e-9
  )
  expect_refused(lqmc(model, kernel = kernel_ula(0.01, 78)), "argument", "`batch_size`.*78")
  expect_refused(lqmc(model_double_well(), kernel = kernel_ula(0.01, 2)), "argument", "minibatches")
})

test_that("each kernel has its exact stationary variance on a Gaussian", {
  variances <- c(0.01, 100)
  h <- 0.01
  dists <- list(
    list(kernel_ula(h), variances / (1 - h / (2 * variances))),
    list(kernel_mala(h), variances),
    list(kernel_leimkuhler(h), variances),
    list(kernel_underdamped(0.15, leapfrogs = 3), variances)
  )
  for (dist in dists) {
    for (driver in list(driver_iid(), driver_cud(stride = "paper"))) {
      fit <- quick(gaussian_model(variances), 18, 32, dist[[1]], driver, warmup = 1e5, seed = 1,
                   max_draws = 4)
      by_chain <- fit$moments$variance + fit$moments$mean^2
      expect_near(rowMeans(by_chain), dist[[2]], 4 * apply(by_chain, 1, sd) / sqrt(32))
      expect_lt(sd(by_chain[1, ]) / sqrt(32), 0.01 * variances[1])
    }
  }
})
