counts <- transform(warpbreaks, speed = sin(1:54) + 2, loom = gl(6, 1, 54))
fit <- lqmc(breaks ~ wool + (speed | loom), counts, neg_binomial(), m = 8, seed = 1)
model <- reopen_fit_model(fit)
metric <- fit$sampler$metric

test_that("the flow is a change of variables, with the right Jacobian and gradient", {
  expect_equal(metric$flow$maps[7, ] > 0, rep(TRUE, 4))
  coordinates <- function(z) drop(evaluate_states(model, z, metric, coordinates = TRUE)$coordinates)
  # Out to where the monotone maps have turned into logarithms.
  points <- withr::with_seed(1, matrix(rnorm(6 * model$dim, sd = c(0.5, 1, 2)), 6))
  expected <- apply(points, 1, function(z) {
    model_potential(model, coordinates(z)) - determinant(jacobian(coordinates, z))$modulus
  })
  for_each_path(function() {
    values <- evaluate_states(model, points, metric, potential = TRUE)
    gradient_wrt_states <- determinant(metric$root)$modulus
    expect_near(values$potential - gradient_wrt_states, expected, 1e-5)
    expect_near(values$gradient[2, ], evaluate_states(model, points[2, ], metric)$gradient, 1e-8)
  })
  for (i in 1:6) expect_lt(max(check_slopes(model, points[i, ], metric)), 1e-5)
})

test_that("a monotone map makes a skewed, a bounded and a shelved distribution nearly normal", {
  p <- ppoints(1000)
  dists <- list(
    list(log(qgamma(p, 3)), function(y) exp(y) - 3, "none"),
    list(log(qnorm((1 + p) / 2)), function(y) exp(2 * y) - 1, "scale"),
    list(atanh(2 * qbeta(p, 1, 4) - 1), function(y) 10 * plogis(2 * y) - 2, "correlation")
  )
  for (dist in dists) {
    values <- cbind(dist[[1]])
    scores <- dist[[2]](values)
    maps <- fit_monotone_maps(values, scores, bound_codes[dist[[3]]])
    normal <- invert_monotone_maps(values, scores, maps)
    plain <- drop(scale(values))
    expect_lt(rms(normal$u - qnorm(p)), rms(plain - qnorm(p)) / 8)
    expect_lt(rms(normal$scores - normal$u), 0.15)
  }
})

test_that("the flow straightens a funnel", {
  z <- withr::with_seed(1, matrix(rnorm(3 * 2000), ncol = 3))
  theta <- cbind(2 * z[, 1], z[, 1] + exp(z[, 1] / 2) * z[, 2], exp(z[, 1] / 3) * z[, 3] - z[, 1])
  slopes <- z[, 2:3] / exp(outer(z[, 1], c(1 / 2, 1 / 3)))
  first <- z[, 1] - slopes[, 1] + slopes[, 2] + (1 - z[, 2]^2) / 2 + (1 - z[, 3]^2) / 3
  states <- fit_flow(theta, cbind(first / 2, slopes), new_hyperparameters(1:2, c(0, 0)))$states
  expect_lt(max(apply(states - z, 2, rms)), 0.15)
})

test_that("one far draw of a parent does not decide the flow's conditional mean", {
  # The conditional mean is 0, and the log sd rises with |u| only as far as u = 3.
  u <- c(qnorm(ppoints(999)), 20)
  sd <- exp(pmin(sqrt(1 + u^2), 3) - 1.4)
  z <- withr::with_seed(1, rnorm(1000))
  features <- cbind(1, u, sqrt(1 + u^2))
  fitted <- fit_location_scale(cbind(sd * z), cbind(z / sd), features, scoring_passes)
  # A proposal whose centre is out by less than half an sd still has even importance weights.
  expect_lt(rms((features %*% fitted$location / sd)[u < 20]), 0.5)
})

test_that("a horseshoe of many slopes has a flow, whose parents are its shared scales", {
  fit <- quick(y ~ ., sparse_truth(40, 70), prior = prior_horseshoe(), m = 8, seed = 1)
  model <- sampled_model(fit)
  metric <- fit$sampler$metric
  expect_length(metric$flow$order, 73)
  expect_equal(metric$flow$parents, 3)
  expect_setequal(metric$flow$order[1:3], 0:2)
  point <- fit$position$state[, 1]
  coordinates <- function(z) drop(evaluate_states(model, z, metric, coordinates = TRUE)$coordinates)
  expected <- evaluate_model(model, coordinates(point))$potential -
    determinant(jacobian(coordinates, point))$modulus + determinant(metric$root)$modulus
  expect_near(evaluate_model(model, point, metric)$potential, c(expected), 1e-5)
  expect_lt(max(check_slopes(model, point, metric)), 1e-5)
})
