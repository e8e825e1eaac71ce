groups <- withr::with_seed(1, data.frame(
  x = rnorm(70), w = rnorm(70), a = gl(7, 10), b = gl(5, 1, 70), exposure = runif(70, 1, 2),
  count = rnbinom(70, mu = 3, size = 2), binary = rbinom(70, 1, 0.4), y = rnorm(70),
  weight = sample(3, 70, replace = TRUE)
))

families <- list(
  y = gaussian(), binary = binomial(), binary = binomial("probit"), count = poisson(),
  count = neg_binomial()
)

regression <- function(response, right, family, ...) {
  formula <- reformulate(c(right, "offset(log(exposure))"), response)
  untried_model(
    formula, groups, family, weights = weight, weight_type = "frequency", # nolint
    prior = prior_student_t(4, 1, 2), prior_intercept = prior_normal(-1, 3),
    prior_sigma = prior_normal(1, 2), prior_shape = prior_normal(1, 2),
    prior_sd = prior_exponential(2), prior_cor = prior_lkj(3), ...
  )
}

test_that("the potential is the log posterior written out in R, for every family", {
  z <- cbind(1, groups$x, groups$w)
  log_posterior <- function(p, response, family) {
    has_dispersion <- family$family %in% c("gaussian", "neg_binomial")
    dispersion <- if (has_dispersion) exp(p[3])
    rest <- p[-seq_len(2 + has_dispersion)]
    sds <- exp(rest[1:3])
    partial <- tanh(rest[4:6])
    spare <- 1 - partial^2
    r <- c(partial[1:2], partial[3] * sqrt(spare[1] * spare[2]) + partial[1] * partial[2])
    correlation <- matrix(c(1, r[1:2], r[1], 1, r[3], r[2:3], 1), 3)
    covariance <- correlation * outer(sds, sds)
    effects <- matrix(rest[-(1:6)], 7)
    eta <- p[1] + p[2] * groups$x + rowSums(z * effects[groups$a, ]) + log(groups$exposure)
    y <- groups[[response]]
    rows <- switch(family$family,
      gaussian = dnorm(y, eta, dispersion, log = TRUE),
      binomial = dbinom(y, 1, family$linkinv(eta), log = TRUE),
      poisson = dpois(y, exp(eta), log = TRUE),
      dnbinom(y, dispersion, mu = exp(eta), log = TRUE)
    )
    sum(
      groups$weight * rows, dnorm(p[1], -1, 3, log = TRUE), dt((p[2] - 1) / 2, 4, log = TRUE),
      if (has_dispersion) dnorm(dispersion, 1, 2, log = TRUE) + p[3], log(sds) - 2 * sds,
      2 * log(det(correlation)), log(spare), log(spare[1:2]) / 2,
      -mahalanobis(effects, numeric(3), covariance) / 2 - log(det(covariance)) / 2
    )
  }
  for (i in seq_along(families)) {
    model <- regression(
      names(families)[i], "x + (x + w | a)", families[[i]], kernel = kernel_ula(1e-6)
    )
    points <- withr::with_seed(2, matrix(rnorm(5 * model$dim, sd = 0.4), 5))
    expected <- -apply(points, 1, log_posterior, names(families)[i], families[[i]])
    for_each_path(function() {
      expect_near(diff(model_potential(model, points)), diff(expected), 1e-9)
    })
  }
})

test_that("every gradient matches finite differences, through the change of variables too", {
  structures <- c("x", "x + (1 | a) + (1 | b)", "x + (x + w | a) + (x || b)", "0 + (1 | a / b)")
  for (i in seq_along(families)) {
    for (right in structures) {
      model <- regression(names(families)[i], right, families[[i]])
      point <- model$mode$point + withr::with_seed(3, rnorm(model$dim, sd = 0.3))
      expect_lt(max(check_gradient(model, point)$difference), 1e-5)
      lone <- model_gradient(model, point)
      for_each_path(function() {
        expect_near(model_gradient(model, rbind(point, point))[2, ], lone, 1e-9)
      })
    }
  }
})

test_that("the change of variables integrates out Gaussian effects exactly", {
  model <- regression("y", "(x | a) + (1 | b)", gaussian())
  point <- withr::with_seed(3, rnorm(model$dim, sd = 0.5))
  effects <- -(2:model$global)
  expect_near(model_gradient(model, point)[effects], point[effects], 1e-10)
})

test_that("the probit likelihood is accurate deep in both tails", {
  model <- quick(
    y ~ 1, data.frame(y = 1), binomial("probit"), prior_intercept = prior_normal(0, 1e50),
    kernel = kernel_ula(1e-6), m = 8
  )$model
  eta <- cbind(c(-300, -40, seq(-9, 9, by = 0.37), 40))
  hazard <- exp(dnorm(eta, log = TRUE) - pnorm(eta, log.p = TRUE))
  for_each_path(function() {
    expect_near(model_potential(model, eta), -pnorm(eta, log.p = TRUE), 1e-13 * (1 + eta^2))
    expect_near(model_gradient(model, eta), -hazard, 1e-10 * hazard + 1e-90)
  })
})

test_that("a Gaussian regression under flat priors has its textbook posterior", {
  flat <- prior_flat()
  table <- summary(lqmc(
    Employed ~ ., longley, prior = flat, prior_intercept = flat, prior_sigma = flat, seed = 1
  ))
  least_squares <- lm(Employed ~ ., longley)
  df <- least_squares$df.residual - 1
  squares <- deviance(least_squares)
  sigma <- sqrt(squares / 2) * gamma((df - 1) / 2) / gamma(df / 2)
  expect_near(table$mean, c(coef(least_squares), sigma), 4 * table$error)
  sds <- sqrt(diag(summary(least_squares)$cov.unscaled) * squares / (df - 2))
  expect_near(table$sd[1:7] / sds, 1, 0.04)
})

test_that("a group variance near zero matches quadrature", {
  skip_if_not_installed("lme4")
  dye <- lme4::Dyestuff2
  table <- summary(lqmc(
    Yield ~ (1 | Batch), dye, prior_intercept = prior_flat(), prior_sigma = prior_normal(0, 10),
    prior_sd = prior_normal(0, 5), seed = 1
  ))
  squares <- anova(lm(Yield ~ Batch, dye))[["Sum Sq"]]
  grid <- expand.grid(sigma = (1:400 - 0.5) / 40, sd = (1:1000 - 0.5) / 40)
  between <- grid$sigma^2 + 5 * grid$sd^2
  density <- between^-2.5 * grid$sigma^-24 *
    exp(-(squares[1] / between + squares[2] / grid$sigma^2) / 2) *
    dnorm(grid$sigma, 0, 10) * dnorm(grid$sd, 0, 5)
  expect_near(table$mean[2:3], colSums(grid * density) / sum(density), 4 * table$error[2:3] + 1e-4)
})

test_that("a separated logistic regression matches quadrature", {
  data <- data.frame(x = c(-3:-1, 1:4), y = rep(0:1, 3:4))
  wide <- prior_normal(0, 10)
  table <- summary(lqmc(y ~ x, data, binomial(), wide, wide, seed = 1))
  grid <- as.matrix(expand.grid(seq(-60, 60, by = 0.2), seq(-10, 60, by = 0.2)))
  signed <- cbind(1, data$x) * (2 * data$y - 1)
  density <- exp(rowSums(plogis(tcrossprod(grid, signed), log.p = TRUE)) - rowSums(grid^2) / 200)
  moments <- cov.wt(grid, density, method = "ML")
  expect_near(table$mean, moments$center, 4 * table$error)
  expect_near(table$sd / sqrt(diag(moments$cov)), 1, 0.04)
})

test_that("correlated slopes, probit and negative binomial match long runs of NUTS", {
  skip_if_not_installed("lme4")
  skip_if_not_installed("MASS")
  reference <- read.csv(test_path("fixtures", "independent-runs.csv"))
  cases <- independent_cases()
  for (name in names(cases)) {
    expect_reference(do.call(lqmc, c(cases[[name]], seed = 1)), reference[reference$case == name, ])
  }
})

test_that("crossed terms too large to factorise still give the posterior", {
  skip_on_cran()
  data <- withr::with_seed(1, {
    a <- sample(400, 6000, replace = TRUE)
    b <- sample(300, 6000, replace = TRUE)
    x <- rnorm(6000) + rnorm(300)[b]
    data.frame(a, b, x, y = 50 + x + rnorm(400)[a] + rnorm(300)[b] + rnorm(6000))
  })
  flat <- prior_flat()
  fit <- lqmc(
    y ~ x + (1 | a) + (1 | b), data, prior = flat, prior_intercept = flat, prior_sigma = flat,
    prior_sd = flat, tolerance = 0.02, seed = 1
  )
  expect_lt(length(fit$sampler$coordinates$approximation$row), 3 * 703)
  exact <- crossed_quadrature(data)
  table <- summary(fit, errors = TRUE)
  # Each is like a t with 15 degrees of freedom, of which 0.003% lie past 6.
  expect_near(table$mean, exact$mean, 6 * table$error)
  expect_near(table$sd, exact$sd, 6 * table$sd_error)
  expect_lt(rms((table$mean - exact$mean) / table$error), 1.2)
})

test_that("compressing a Gaussian model's rows leaves its potential as it was", {
  data <- withr::with_seed(
    1, data.frame(y = rnorm(300), x = rnorm(300), a = gl(3, 100), b = gl(2, 1, 300), weight = 1:3)
  )
  data$x[data$a == 1] <- 2
  model <- quick(
    y ~ x + offset(weight) + (x || a) + (1 | b), data, weights = weight,
    weight_type = "frequency", kernel = kernel_ula(1e-6),
    m = 8,
    prior = prior_flat(), prior_intercept = prior_flat()
  )$model
  expect_lt(open_model(model)$layout$predictors$rows, 20)
  point <- withr::with_seed(2, rnorm(model$dim))
  intercept <- point[1] + point[7:9][data$a] + point[13:14][data$b]
  residual <- data$y - data$weight - intercept - data$x * (point[2] + point[10:12][data$a])
  pull <- -data$weight * residual * exp(-2 * point[3])
  gradient <- model_gradient(model, point)
  expect_near(gradient[1:2], c(sum(pull), sum(pull * data$x)), 1e-8)
  expect_near(
    gradient[10:12], rowsum(pull * data$x, data$a) + point[10:12] * exp(-2 * point[5]), 1e-8
  )
  by_sigma <- sum(data$weight + pull * residual) + exp(point[3]) / model$priors["scale", 3] - 1
  expect_near(gradient[[3]], by_sigma, 1e-7)
})

test_that("when a prior conflicts with the data, the fit finds the mode that holds the mass", {
  y <- 100 + qnorm(ppoints(20))
  table <- summary(
    lqmc(y ~ 1, prior_intercept = prior_normal(0, 5), prior_sigma = prior_normal(0, 200), seed = 1)
  )
  # A local mode at sigma = 1 believes the data, and has exp(-100) of the mass.
  sigma <- seq(0.5, 400, by = 0.01)
  total <- sigma^2 / 20 + 25
  density <- sigma^-19 * exp(-19 * var(y) / (2 * sigma^2)) * dnorm(100, 0, sqrt(total)) *
    dnorm(sigma, 0, 200)
  expect_near(
    table$mean, c(weighted.mean(2500 / total, density), weighted.mean(sigma, density)),
    4 * table$error
  )
})

test_that("two ways to absorb such a conflict are weighed equally, as they are alike", {
  data <- expand.grid(a = 1:12, b = 1:12)
  data$y <- 100 + sin(data$a) + sin(data$b) + cos(data$a + data$b)
  fit <- expect_silent(lqmc(
    y ~ (1 | a) + (1 | b), data, prior_intercept = prior_normal(0, 1),
    prior_sd = prior_normal(0, 200), seed = 1
  ))
  table <- summary(fit)[3:4, ]
  expect_near(diff(table$mean), 0, 4 * sum(table$error))
  expect_true(all(table$q2.5 < 1 & table$q97.5 > 100))
})

test_that("correlated slopes match quadrature of the marginal likelihood", {
  skip_if_not_installed("lme4")
  skip_if_not_installed("MASS")
  case <- independent_cases()$sleepstudy
  table <- summary(do.call(lqmc, c(case, m = 12, seed = 1)))[3:6, ]
  # The design is balanced, so each subject's least-squares line is sufficient.
  lines <- lm(matrix(case$data$Reaction, 10) ~ I(0:9))
  unscaled <- solve(crossprod(model.matrix(lines)))
  centre <- rowMeans(coef(lines))
  grid <- expand.grid(
    sigma = 19:36, first = seq(1, 89, 2), second = seq(1.5, 22, 0.5), cor = -cos(pi * 1:39 / 40)
  )
  log_normal <- function(a, b, ab, squares, count) {
    determinant <- a * b - ab^2
    form <- b * squares[1, 1] + a * squares[2, 2] - 2 * ab * squares[1, 2]
    -(count * log(determinant) + form / determinant) / 2
  }
  a <- grid$first^2 + grid$sigma^2 * unscaled[1, 1]
  b <- grid$second^2 + grid$sigma^2 * unscaled[2, 2]
  ab <- grid$cor * grid$first * grid$second + grid$sigma^2 * unscaled[1, 2]
  log_density <- log_normal(a, b, ab, tcrossprod(coef(lines) - centre), 17) +
    log_normal(a / 18 + 500^2, b / 18 + 500^2, ab / 18, tcrossprod(centre), 1) -
    144 * log(grid$sigma) - sum(residuals(lines)^2) / (2 * grid$sigma^2) -
    grid$sigma^2 / 5000 - (grid$first^2 + grid$second^2) / 1800 + log1p(-grid$cor^2) / 2
  density <- exp(log_density - max(log_density))
  expect_near(table$mean, colSums(grid * density) / sum(density), 4 * table$error)
})

test_that("the search for the mode cannot be drawn to a correlation of 1 by rounding", {
  model <- regression("count", "x + (x | a)", poisson())
  at <- function(coordinate) model_potential(model, replace(model$mode$point, 5, coordinate))
  expect_true(all(diff(vapply(c(2, 5, 8), at, 0)) > 0))
  expect_false(any(is.finite(vapply(c(-25, 14, 21), at, 0))))
})
