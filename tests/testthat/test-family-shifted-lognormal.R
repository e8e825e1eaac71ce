rows <- contract_rows()[1:25, ]
least <- min(rows$delayed)

test_that("the default prior of ndt ends at the least response, and a given one does not", {
  skip_on_cran()
  axes <- list(midpoints(-1.5, 2, 140), midpoints(0.05, 2.5, 140), midpoints(0, least, 140))
  logs <- log(outer(rows$delayed, axes[[3]], "-"))
  # A normal sample enters only by its sum and its sum of squares.
  likelihood <- function(grid) {
    at <- match(grid[, 3], axes[[3]])
    sums <- colSums(logs)[at]
    squares <- colSums(logs^2)[at] - 2 * grid[, 1] * sums + nrow(logs) * grid[, 1]^2
    nrow(logs) * dnorm(0, 0, grid[, 2], TRUE) - squares / (2 * grid[, 2]^2) - sums +
      dnorm(grid[, 1], log = TRUE) - grid[, 2]
  }
  priors <- list(
    list(NULL, function(x) -log(least)),
    list(prior_normal(2, 1), function(x) dnorm(x, 2, log = TRUE) - pnorm(2, log.p = TRUE))
  )
  for (prior in priors) {
    fit <- with_unit_priors(
      lqmc, delayed ~ 1, rows, "shifted_lognormal", prior_aux = prior[[1]], seed = 1
    )
    exact <- grid_moments(axes, function(grid) likelihood(grid) + prior[[2]](grid[, 3]))
    expect_quadrature(fit, exact$mean, exact$sd)
    expect_evidence(fit, exact$log_evidence)
  }
  expect_equal(max(log_lik(fit, data.frame(delayed = 1e-9))), -Inf)
})

test_that("a formula for ndt is on the logit of its share of the least response", {
  fit <- quick(delayed ~ 1, rows, "shifted_lognormal", auxiliary = list(ndt = ~x), m = 8, seed = 1)
  draws <- as.matrix(fit)
  ndt <- least * plogis(draws[, 2] + draws[, 3] * rows$x[1])
  expect_near(posterior_epred(fit, rows[1, ], dpar = "ndt"), ndt, 1e-12)
  expect_near(posterior_linpred(fit, TRUE, rows[1, ], dpar = "ndt"), ndt, 1e-12)
  expect_near(posterior_epred(fit, rows[1, ]), ndt + exp(draws[, 1] + draws[, 4]^2 / 2), 1e-9)
  expect_near(log_lik(fit)[, 1], dlnorm(rows$delayed[1] - ndt, draws[, 1], draws[, 4], TRUE), 1e-9)
})

test_that("a given prior for ndt is not renormalised to the least response", {
  d <- withr::with_seed(1, data.frame(y = 0.3 + rlnorm(20, -1, 0.5)))
  given <- function(mean, ...) {
    lqmc(y ~ 1, d, "shifted_lognormal", prior_intercept = prior_normal(-1, 1), ...,
         prior_sigma = prior_constant(0.5), prior_aux = prior_normal(mean, 0.2), seed = 1)
  }
  on_grid <- function(y, mean) {
    grid <- expand.grid(mu = seq(-4, 2, by = 0.01), ndt = ppoints(400, 0.5) * min(y))
    logs <- dnorm(grid$mu, -1, 1, TRUE) + dnorm(grid$ndt, mean, 0.2, TRUE) -
      pnorm(mean / 0.2, log.p = TRUE)
    for (value in y) logs <- logs + dlnorm(value - grid$ndt, grid$mu, 0.5, TRUE)
    log(sum(exp(logs)) * 0.01 * min(y) / 400)
  }
  prior <- summary(given(1, prior_only = TRUE), "ndt")
  expect_near(prior$mean, 1, 4 * prior$error)
  skip_if_not_installed("bridgesampling")
  expect_near(bridgesampling::bridge_sampler(given(1), seed = 1)$logml, on_grid(d$y, 1), 0.05)
  skip_if_not_installed("loo")
  # Without the least response, ndt can pass it, and the density of that response is then 0.
  least <- which.min(d$y)
  folds <- suppressWarnings(loo::kfold(given(0.4), folds = 1 + (d$y > min(d$y))))
  expect_near(folds$pointwise[least, 1], on_grid(d$y, 0.4) - on_grid(d$y[-least], 0.4), 0.2)
})
