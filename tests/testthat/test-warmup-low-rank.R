# 700 normals of unlike scales, with three directions far wider or narrower than the rest.
spiked_normal <- function() {
  axes <- withr::with_seed(1, qr.Q(qr(matrix(rnorm(2100), 700))))
  widths <- c(30, 10, 0.03)
  scales <- exp(sin(1:700))
  standard <- function(x) centre_columns(x, 1:700) / rep(scales, each = nrow(x))
  pulled <- function(z) z + z %*% axes %*% ((widths^-2 - 1) * t(axes))
  list(
    model = model_custom(
      function(x) pulled(standard(x)) / rep(scales, each = nrow(x)),
      function(x) rowSums(standard(x) * pulled(standard(x))) / 2, 700, vectorised = TRUE
    ),
    sd = scales * sqrt(1 + drop(axes^2 %*% (widths^2 - 1)))
  )
}

test_that("past 600 coordinates, a few strong correlations do not slow the chains", {
  skip_on_cran()
  target <- spiked_normal()
  # A diagonal preconditioner leaves widths in the ratio 1000 to 1, and needs that many gradients
  # for one independent draw.
  fit <- expect_silent(lqmc(target$model, seed = 1, max_m = 11))
  table <- summary(fit, errors = TRUE)
  expect_near(table$mean, 1:700, 6 * table$error)
  expect_lt(mean(abs(table$mean - 1:700) > 3 * table$error), 0.02)
  expect_near(table$sd, target$sd, 6 * table$sd_error)
  expect_lt(max(table$error / table$sd), 0.01)
})

test_that("the low-rank map is a change of variables", {
  model <- model_pairs()$logistic$model
  metric <- c(new_metric(1:3 / 4, rbind(2), 1), list(directions = cbind(c(2, 1, 2) / 3), gains = 4))
  map <- diag(c(2, 1, 1)) %*% (diag(3) + 4 * tcrossprod(metric$directions))
  states <- matrix(sin(1:15), 3)
  points <- metric$centre + map %*% states
  expect_near(whiten_coordinates(metric, t(points)), t(states), 1e-12)
  for_each_path(function() {
    expected <- crossprod(map, evaluate_model(model, points)$gradient)
    expect_near(evaluate_model(model, states, metric)$gradient, expected, 1e-9)
  })
})
