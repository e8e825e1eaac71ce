# The log density of the horseshoe's model, written out, in the coordinates of a given step.
horseshoe_posterior <- function(point, x, y, units) {
  count <- length(units)
  beta <- point[1 + seq_len(count)]
  sigma <- exp(point[count + 2])
  logs <- point[-seq_len(count + 2)]
  spike <- exp(2 * (logs[1] + logs[-(1:2)]))
  slab <- exp(2 * logs[2])
  sum(
    dnorm(y, point[1] + x %*% beta, sigma, log = TRUE), dnorm(point[1], 20, 9, log = TRUE),
    dexp(sigma, 0.2, log = TRUE), log(sigma),
    dnorm(beta, 0, units * sqrt(slab * spike / (slab + spike)), log = TRUE),
    log(2 * dt(exp(logs[1]) / 0.1, 2) / 0.1), logs[1],
    dgamma(1 / slab, 3, 3 * 1.5^2, log = TRUE), log(2 / slab),
    log(2 * dt(exp(logs[-(1:2)]), 3)), logs[-(1:2)]
  )
}

x <- scale(mtcars[c("wt", "qsec")], scale = FALSE)
units <- spread_of(mtcars$mpg) / apply(x, 2, spread_of)
shrunk <- function(...) {
  quick(
    mpg ~ x, mtcars, prior_intercept = prior_normal(20, 9), prior_sigma = prior_exponential(0.2),
    prior = prior_horseshoe(
      global_scale = 0.1, df = 3, global_df = 2, slab_scale = 1.5, slab_df = 6
    ),
    ..., seed = 1
  )
}

test_that("the horseshoe has the density of Piironen and Vehtari, on every path", {
  model <- shrunk(kernel = kernel_mala(1e-12), m = 8)$model
  points <- withr::with_seed(1, matrix(rnorm(5 * 8, c(20, -3, 1, 1, -1, 0, 0, 0)), 5, byrow = TRUE))
  density <- function(point) horseshoe_posterior(point, x, mtcars$mpg, units)
  for_each_path(function() {
    potentials <- model_potential(model, points)
    expect_near(
      potentials, joint_prior_log_normaliser(model) - 16 * log(2 * pi) - apply(points, 1, density),
      1e-8
    )
    slopes <- -jacobian(density, points[1, ])
    expect_near(model_gradient(model, points)[1, ], slopes, 1e-6 * (1 + abs(slopes)))
  })
})

test_that("its posterior is that of importance sampling from the prior of the scales", {
  fit <- shrunk()
  n <- 1e6
  found <- withr::with_seed(1, {
    logs <- log(abs(cbind(0.1 * rt(n, 2), rgamma(n, 3, 3 * 1.5^2)^-0.5, rt(n, 3), rt(n, 3))))
    sigma <- rlnorm(n, log(2.7), 0.2)
    q <- (exp(-2 * (logs[, 1] + logs[, 3:4])) + exp(-2 * logs[, 2])) / rep(units^2, each = n)
    h <- crossprod(x)
    b <- outer(sigma^-2, drop(crossprod(x, mtcars$mpg)))
    p <- cbind(q + outer(sigma^-2, diag(h)), h[1, 2] / sigma^2)
    det <- p[, 1] * p[, 2] - p[, 3]^2
    beta <- (p[, 2:1] * b - p[, 3] * b[, 2:1]) / det
    log_weight <- (log(q[, 1] * q[, 2] / det) + rowSums(b * beta)) / 2 - 31 * log(sigma) -
      16 * spread_of(mtcars$mpg)^2 / sigma^2 + dexp(sigma, 0.2, TRUE) -
      dlnorm(sigma, log(2.7), 0.2, TRUE) +
      dnorm(mean(mtcars$mpg), 20, sqrt(81 + sigma^2 / 32), TRUE)
    list(values = cbind(beta, sigma, logs), weight = exp(log_weight - max(log_weight)))
  })
  weight <- found$weight / sum(found$weight)
  mean <- colSums(weight * found$values)
  error <- sqrt(colSums(weight^2 * sweep(found$values, 2, mean)^2))
  table <- summary(fit)[-1, ]
  expect_near(table$mean, mean, 4 * sqrt(error^2 + table$error^2))
})

test_that("its gradient is exact through every change of variables", {
  # The first has a corner of whole and partial tiles, and the second isolates its slopes.
  wide <- sparse_truth(30, 27)
  wider <- sparse_truth(12, 301)
  grouped <- transform(mtcars, g = gl(4, 8))
  fits <- list(
    list(mpg ~ wt + hp + qsec + (1 | g), grouped), list(y ~ ., wide),
    list(am ~ wt + hp + (wt | g), grouped, binomial), list(gear ~ wt + hp, grouped, "cumulative"),
    list(gear ~ wt + hp, grouped, "categorical"), list(y > 0 ~ ., wide, binomial),
    list(y ~ ., wider)
  )
  for (case in fits) {
    settings <- list(prior = prior_horseshoe(), m = 8, warmup = 50, seed = 1)
    model <- reopen_fit_model(do.call(quick, c(case, settings)))
    for (view in unique(list(model, integrate_out(model)))) {
      point <- view$mode$point + withr::with_seed(3, rnorm(view$dim, sd = 0.2))
      expect_lt(max(check_slopes(view, point)), 1e-5)
    }
  }
})

test_that("it spares named slopes, and does not depend on the predictors' units", {
  prior <- list(am = prior_normal(3, 1e-3), prior_horseshoe(expected = 1))
  fit <- lqmc(mpg ~ am + wt + hp + drat, mtcars, prior = prior, seed = 1)
  expect_near(coef(fit)[["am"]], 3, 1e-3)
  expect_equal(tail(fit$model$variables, 3), sprintf("log_hs_local[%s]", c("wt", "hp", "drat")))
  expect_equal(
    prior_summary(fit)$prior[c(2, 3, 7)],
    c("normal(3, 0.001)", "horseshoe", sprintf("student_t(1, 0, %.3g)", 1 / 2 / sqrt(32)))
  )
  other <- summary(expect_silent(update(fit, . ~ am + I(wt * 1e6) + I(hp + 2000) + drat)))[3:5, ]
  own <- summary(fit)[3:5, ]
  expect_near(other$mean * c(1e6, 1, 1), own$mean, 8 * own$error)
})

test_that("a horseshoe that cannot be meant is refused", {
  with_prior <- function(...) lqmc(mpg ~ wt + hp, mtcars, ...)
  expect_refused(with_prior(prior = list(wt = prior_horseshoe())), "prior", "no name")
  expect_refused(with_prior(prior_intercept = prior_horseshoe()), "prior", "horseshoe")
  expect_refused(with_prior(prior = prior_horseshoe(expected = 2)), "prior", "2 slopes")
  expect_refused(prior_horseshoe(expected = 1, global_scale = 1), "prior", "not both")
  expect_refused(prior_horseshoe(1), "argument", "unnamed")
  expect_output(print(prior_horseshoe(df = 3)), "horseshoe\\(df = 3")
})

test_that("past 300 slopes, its posterior is that of quadrature over each slope's own scale", {
  skip_on_cran()
  # With orthogonal columns and a known sigma, the slopes are independent given the global scale.
  count <- 301
  x <- withr::with_seed(1, qr.Q(qr(cbind(1, matrix(rnorm(320 * count), 320))))[, -1] * sqrt(320))
  y <- withr::with_seed(2, drop(x[, 1:6] %*% c(1, -1, 0.5, 0.3, -0.2, 0.15)) + rnorm(320))
  prior <- prior_horseshoe(global_scale = 0.01, df = 3, slab_scale = 1, slab_df = 1e6)
  fit <- quick(y ~ x, se = rep(1, 320), prior = prior, m = 9, seed = 1)
  expect_length(fit$sampler$coordinates$approximation$row, 2 * count + 1)

  estimates <- drop(crossprod(x, y)) / 320
  locals <- exp(seq(-9, 9, by = 0.1))
  logs <- seq(-8, -2, by = 0.05)
  dists <- lapply(exp(logs), function(global) {
    variances <- spread_of(y)^2 / (1 + (global * locals)^-2)
    shrinkage <- variances / (variances + 1 / 320)
    masses <- outer(variances + 1 / 320, estimates, function(v, b) dnorm(b, 0, sqrt(v))) *
      dt(locals, 3) * locals
    weights <- proportions(masses, 2)
    list(
      log_density = sum(log(colSums(masses))) + dcauchy(global, 0, 0.01, TRUE) + log(global),
      mean = c(colSums(weights * shrinkage) * estimates, log(global)),
      square = c(
        colSums(weights * (outer(shrinkage, estimates)^2 + shrinkage / 320)), log(global)^2
      )
    )
  })
  weight <- vapply(dists, `[[`, 0, "log_density")
  weight <- proportions(exp(weight - max(weight)))
  mean <- drop(sapply(dists, `[[`, "mean") %*% weight)
  sd <- sqrt(drop(sapply(dists, `[[`, "square") %*% weight) - mean^2)
  table <- summary(fit, c(paste0("x", seq_len(count)), "log_hs_global"), errors = TRUE)
  # Each is like a t with 15 degrees of freedom, of which 0.003% lie past 6.
  expect_near(table$mean, mean, 6 * table$error)
  expect_near(table$sd, sd, 6 * table$sd_error)
  expect_lt(rms((table$mean - mean) / table$error), 1.2)
  expect_lt(median(table$error / sd), 0.03)
})
