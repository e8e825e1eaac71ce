# Neal's funnel: v is normal, and x is normal with the sd exp(v).
funnel_pair <- function(sd) {
  potential <- function(p) p[, 1]^2 / (2 * sd^2) + p[, 1] + p[, 2]^2 * exp(-2 * p[, 1]) / 2
  gradient <- function(p) {
    cbind(p[, 1] / sd^2 + 1 - p[, 2]^2 * exp(-2 * p[, 1]), p[, 2] * exp(-2 * p[, 1]))
  }
  list(
    model = model_custom(gradient, potential, 2, vectorised = TRUE),
    potential = function(p) potential(rbind(p)), gradient = function(p) drop(gradient(rbind(p)))
  )
}

# A tuned kernel with a step of our choice, and no preconditioner.
run_with_retries <- function(model, retries, state, m, h = 0.3, driver = driver_cud()) {
  motion <- list(step = h, leapfrogs = 2, persistence = 0.1, retries = retries)
  sampler <- new_sampler(check_and_open_model(model), kernel_underdamped(), 2^m - 1, 1, motion)
  period <- new_period(driver, 2^m - 1, 7, 0)
  run_chains(sampler, period, list(state = state), seq_len(min(2^m - 1, 255)))
}

# Rounding grows fast along a path this rough, so each step starts from its row of `starts`.
replay_retries <- function(pair, starts, u, h, leapfrogs, persistence) {
  attempt <- function(x, p, parts) {
    angle <- acos(1 - h) / parts
    force <- function(x) pmin(pmax(pair$gradient(x), -3 * parts / sqrt(h)), 3 * parts / sqrt(h))
    energy <- pair$potential(x) + sum(p^2) / 2
    for (leap in seq_len(leapfrogs * parts)) {
      p <- p - tan(angle / 2) * force(x)
      x <- x + sin(angle) * p
      p <- p - tan(angle / 2) * force(x)
    }
    fall <- energy - pair$potential(x) - sum(p^2) / 2
    list(x = x, p = p, fall = fall, holds = isTRUE(abs(fall) < 3))
  }
  momentum <- qnorm(u[nrow(u), 1:2])
  do.call(rbind, lapply(seq_len(nrow(u)), function(k) {
    theta <- starts[k, ]
    start <- persistence * momentum + sqrt(1 - persistence^2) * qnorm(u[k, 1:2])
    for (parts in c(1, 3, 9)) {
      end <- attempt(theta, start, parts)
      if (end$holds) break
    }
    back <- vapply(c(1, 3)[c(1, 3) < parts], function(n) attempt(end$x, -end$p, n)$holds, NA)
    accepted <- !any(back) && isTRUE(log(u[k, 3]) < end$fall)
    momentum <<- if (accepted) end$p else -start
    c(if (accepted) end$x else theta, parts = parts, refused = any(back))
  }))
}

test_that("retries replay in R, with both shorter steps and refusals on the way back", {
  pair <- funnel_pair(1.2)
  u <- cud_matrix(8, 3, "harase", "digital", seed = 7)
  for_each_path(function() {
    for (chains in c(1, 11)) {
      run <- run_with_retries(pair$model, 2, matrix(c(-1, 0.1), 2, chains), 8)
      expected <- replay_retries(pair, rbind(c(-1, 0.1), run$draws[, 1, ]), u, 0.3, 2, 0.1)
      expect_true(all(c(1, 3, 9) %in% expected[, "parts"]) && any(expected[, "refused"] == 1))
      expect_near(run$draws[, 1, ], expected[, 1:2], 1e-7)
      expect_equal(run$retried[1], sum(log(expected[, "parts"], 3)))
    }
  })
})

test_that("chains that start in a funnel stay in it, and seldom diverge", {
  model <- funnel_pair(1)$model
  set.seed(1)
  v <- rnorm(1024)
  run <- run_with_retries(model, 2, rbind(v, exp(v) * rnorm(1024)), 7, driver = driver_iid())
  averages <- rbind(run$mean[1, ], colMeans(run$draws[, , 1] < -1.5))
  expect_near(rowMeans(averages), c(0, pnorm(-1.5)), 4 * chain_mcse(averages))
  expect_lt(max(chain_mcse(averages)), 0.02)
  plain <- run_with_retries(model, 0, run$state, 7, driver = driver_iid())
  expect_gt(sum(plain$divergent), 20 * sum(run$divergent))
})

test_that("a chain's retries do not depend on the chains beside it", {
  run <- function(chains) {
    run_with_retries(model_pairs()$logistic$model, 2, matrix(0.1, 3, chains), 8)
  }
  together <- run(16)
  expect_gt(min(together$retried), 10)
  expect_identical(run(3)$draws, together$draws[, 1:3, ])
})
