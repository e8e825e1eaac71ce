test_that("a custom model gives the same draws as the C model that it copies", {
  pair <- model_pairs()$logistic
  custom <- model_custom(pair$gradient, pair$potential, dim = 3)
  for (kernel in list(kernel_ula(0.01), kernel_mala(0.05))) {
    expected <- as.array(paper_fit(pair$model, kernel, chains = 3))
    expect_near(as.array(paper_fit(custom, kernel, chains = 3)), expected, 1e-9)
  }
})

test_that("a wrong gradient is caught, by the check and by a tuned fit", {
  wrong <- model_custom(function(x) x * c(1, 1.01), function(x) sum(x^2) / 2, 2, c("a", "b"))
  expect_refused(check_gradient(wrong), "gradient", "for b")
  doubled <- model_custom(function(x) 2 * x, function(x) sum(x^2) / 2, 2)
  expect_refused(lqmc(doubled, seed = 1), "gradient")
})

test_that("a function that returns the wrong thing is named", {
  run <- function(gradient) lqmc(model_custom(gradient, dim = 2), 8, kernel = kernel_ula(0.1))
  expect_refused(run(function(x) 1), "custom", "`gradient` must return 2 numbers, not a single")
  expect_refused(run(function(x) quote(stop())), "custom")
  expect_refused(run(function(x) c(NA, NA)), "divergence", "at the start")
  expect_refused(
    lqmc(model_custom(identity, dim = 1), kernel = kernel_mala()), "argument", "potential"
  )
})

test_that("an error on the 50th call comes through, and the next fit works", {
  calls <- 0
  model <- model_custom(
    function(x) if ((calls <<- calls + 1) == 50) stop("fiftieth") else x, dim = 1
  )
  run <- function() quick(model, 8, 2, kernel_ula(0.5), seed = 1)
  expect_error(run(), "fiftieth")
  expect_equal(calls, 50)
  expected <- quick(gaussian_model(1), 8, 2, kernel_ula(0.5), seed = 1)
  expect_near(as.array(run()), as.array(expected), 1e-12)
})

test_that("tuning finds scales from 1e-5 to 1e6, with or without a potential", {
  sds <- c(1e-5, 1, 1e6)
  means <- c(1e-3, -5, 3e7)
  gradient <- function(x) (x - means) / sds^2
  for (potential in list(function(x) sum(((x - means) / sds)^2) / 2, NULL)) {
    table <- summary(lqmc(model_custom(gradient, potential, 3), seed = 1))
    expect_near(table$mean, means, 0.01 * sds)
    expect_near(table$sd / sds, 1, 0.02)
  }
})

test_that("skewed, flat-topped and cusped densities get true errors", {
  cases <- list(
    list(function(x) exp(x) - 2, function(x) exp(x) - 2 * x, digamma(2), trigamma(2)),
    list(function(x) exp(x) - 2, NULL, digamma(2), trigamma(2)),
    list(function(x) 4 * (x - 1)^3, function(x) (x - 1)^4, 1, gamma(3 / 4) / gamma(1 / 4)),
    list(function(x) sign(x - 1), function(x) abs(x - 1), 1, 2)
  )
  for (case in cases) {
    table <- summary(lqmc(model_custom(case[[1]], case[[2]], 1), seed = 1))
    expect_near(table$mean, case[[3]], 4 * table$error)
    expect_near(table$sd / sqrt(case[[4]]), 1, 0.04)
  }
})

test_that("a density with an edge turns the control variates off", {
  half_normal <- model_custom(identity, function(x) if (x < 0) Inf else x^2 / 2, 1)
  table <- summary(lqmc(half_normal, init = 1, seed = 1))
  expect_near(table$mean, sqrt(2 / pi), 4 * table$error)
})

test_that("separate modes give their mixture, or without a potential a warning", {
  gradient <- function(x) 40 * x * (x^2 - 4)
  wells <- model_custom(gradient, function(x) 10 * (x^2 - 4)^2, 1)
  table <- summary(expect_silent(lqmc(wells, seed = 1)))
  expect_near(table$mean, 0, 4 * table$error)
  expect_warning(
    fit <- lqmc(model_custom(gradient, dim = 1), seed = 1, max_m = 10),
    class = "lqmc_warning_convergence"
  )
  expect_output(print(fit), "Not reliable")
})

test_that("a density with no mean, or no finite mass, is not given a clean verdict", {
  cauchy <- model_custom(function(x) 2 * x / (1 + x^2), function(x) log1p(x^2), 1)
  expect_warning(lqmc(cauchy, seed = 1, max_m = 13), class = "lqmc_warning")
  expect_refused(
    lqmc(model_custom(function(x) 0, function(x) 0, 1), seed = 1, max_m = 12), "divergence",
    "proper"
  )
})

# The eight schools, with effects that are centred or not.
schools_model <- function(centred) {
  data <- eight_schools()
  parts <- function(x) {
    own <- x[, -(1:2)]
    z <- if (centred) (own - x[, 1]) / x[, 2] else own
    miss <- centre_columns(x[, 1] + x[, 2] * z, data$effect)
    list(z = z, miss = miss, pull = miss / rep(data$error^2, each = nrow(x)))
  }
  potential <- function(x) {
    at <- parts(x)
    rowSums(x[, 1:2]^2) / 200 + rowSums(at$z^2 + at$miss * at$pull) / 2 + centred * 8 * log(x[, 2])
  }
  gradient <- function(x) {
    at <- parts(x)
    rest <- if (centred) {
      cbind(-rowSums(at$z), 8 - rowSums(at$z^2), at$z + x[, 2] * at$pull) / x[, 2]
    } else {
      cbind(rowSums(at$pull), rowSums(at$pull * at$z), at$z + x[, 2] * at$pull)
    }
    rest + cbind(x[, 1:2] / 100, 0 * at$z)
  }
  model_custom(gradient, potential, 10, lower = c("theta[2]" = 0), vectorised = TRUE)
}

test_that("a mild funnel is sampled rightly, in either form", {
  skip_on_cran()
  data <- eight_schools()
  exact <- gaussian_quadrature(
    data$effect, cbind(rep(10, 8)), list(diag(8)), list(seq(0.1, 50, by = 0.2)),
    function(scales) diag(data$error^2), function(scales) -scales^2 / 200
  )
  fit <- expect_silent(lqmc(schools_model(FALSE), seed = 1))
  expect_quadrature(fit, c(10, 1) * exact$mean[1:2], c(10, 1) * exact$sd[1:2])
  # Retries with shorter leapfrogs take the chains into the neck.
  centred <- expect_silent(lqmc(schools_model(TRUE), m = 10, seed = 1))
  expect_quadrature(centred, c(10, 1) * exact$mean[1:2], c(10, 1) * exact$sd[1:2])
})

test_that("a mean that rests on a long tail has a true error", {
  lognormal <- model_custom(
    function(x) (1 + log(x)) / x, function(x) rowSums(log(x) + log(x)^2 / 2), 2, lower = 0,
    vectorised = TRUE
  )
  errors <- unlist(lapply(1:20, function(seed) {
    table <- summary(lqmc(lognormal, seed = seed))
    (table$mean - exp(0.5)) / table$error
  }))
  # The root mean square of 40 t's with 15 degrees of freedom is 1.07, with an sd of 0.13.
  expect_lt(sqrt(mean(errors^2)), 1.07 + 3 * 0.13)
})
