# Rubin (1981), doi:10.2307/1164617
eight_schools <- function() {
  data.frame(
    school = LETTERS[1:8], effect = c(28, 8, -3, 7, -1, 1, 18, 12),
    error = c(15, 10, 16, 11, 9, 11, 10, 18)
  )
}

# exp(-distance / range) between the rows of `points`.
decaying_covariance <- function(points, range, labels = seq_len(NROW(points))) {
  structure(exp(-as.matrix(dist(points)) / range), dimnames = list(labels, labels))
}

# Every fifth Boston tract, with 11 predictors and 49 of their products.
boston_products <- function() {
  tracts <- MASS::Boston[seq(5, 500, by = 5), ]
  plain <- as.data.frame(scale(tracts[setdiff(names(tracts), c("medv", "chas", "black"))]))
  data.frame(y = log(tracts$medv), model.matrix(~ .^2, plain)[, 2:61])
}

sparse_truth <- function(rows, columns, seed = 1) {
  withr::with_seed(seed, {
    x <- matrix(rnorm(rows * columns), rows)
    data.frame(y = drop(x[, 1:5] %*% c(2, -1.5, 1, 0.5, 0.3)) + rnorm(rows), x)
  })
}

# Arguments of lqmc() for each kind of term. All but the sparse ones are real data.
term_cases <- function() {
  case <- function(formula, data, family = "gaussian", ...) {
    list(formula = formula, data = data, family = family, ...)
  }
  years <- data.frame(count = as.numeric(discoveries), year = 1860:1959)
  heights <- transform(MASS::topo, site = 1:52)
  list(
    schools_student = case(effect ~ (1 | school), eight_schools(), "student", se = quote(error)),
    crash = case(accel ~ s(times), MASS::mcycle),
    crash_spread = case(
      accel ~ s(times, k = 15), MASS::mcycle, auxiliary = list(sigma = ~ s(times, k = 6))
    ),
    ozone_tensor = case(Ozone ~ t2(Temp, Wind, k = 4), airquality, "Gamma"),
    diabetes_smooths = case(type ~ s(glu) + s(bmi) + s(age), MASS::Pima.tr, "binomial"),
    growth_by_sex = case(
      distance ~ Sex + s(age, by = Sex, k = 4) + (1 | Subject), nlme::Orthodont
    ),
    sleep_spread = case(
      Reaction ~ Days + (1 | Subject), lme4::sleepstudy, auxiliary = list(sigma = ~ (1 | Subject))
    ),
    ticks_inflated = case(
      TICKS ~ YEAR + cHEIGHT + (1 | LOCATION), lme4::grouseticks, "zero_inflated_poisson",
      auxiliary = list(zi = ~cHEIGHT)
    ),
    ticks_hurdle = case(
      TICKS ~ YEAR + cHEIGHT, lme4::grouseticks, "hurdle_neg_binomial",
      auxiliary = list(hu = ~ YEAR + (1 | LOCATION))
    ),
    absence_shape = case(
      Days ~ Eth + Age, MASS::quine, "neg_binomial", auxiliary = list(shape = ~Eth)
    ),
    petrol_phi = case(I(Y / 100) ~ EP + V10, MASS::petrol, "beta", auxiliary = list(phi = ~EP)),
    heights = case(
      z ~ y + (1 | site), heights, covariances = list(site = decaying_covariance(heights[1:2], 2))
    ),
    discoveries = case(
      count ~ (1 | year), years, "poisson",
      covariances = list(year = decaying_covariance(years$year, 10, years$year))
    ),
    cars_horseshoe = case(mpg ~ ., mtcars, prior = prior_horseshoe()),
    diabetes_horseshoe = case(type ~ ., MASS::Pima.tr, "binomial", prior = prior_horseshoe()),
    boston_horseshoe = case(y ~ ., boston_products(), prior = prior_horseshoe()),
    sparse_horseshoe = case(y ~ ., sparse_truth(100, 60), prior = prior_horseshoe()),
    wide_horseshoe = case(y ~ ., sparse_truth(40, 80), prior = prior_horseshoe())
  )
}

# y is normal, with the covariance noise(scales) + x x' + the sum of sd^2 z z' over `effects`. The
# scales run over even grids, the effects' sds last. Gives the posterior means and sds of the
# standard normal coefficients of x, the scales, and the effects.
gaussian_quadrature <- function(y, x, effects, grids, noise, log_prior) {
  grid <- as.matrix(expand.grid(grids))
  design <- do.call(cbind, c(list(x), effects))
  sizes <- c(ncol(x), vapply(effects, ncol, 0))
  at <- apply(grid, 1, function(scales) {
    variances <- rep(c(1, tail(scales, length(effects))^2), sizes)
    root <- chol(noise(scales) + design %*% (variances * t(design)))
    solved <- backsolve(root, cbind(y, design), transpose = TRUE)
    mean <- variances * drop(crossprod(solved[, -1], solved[, 1]))
    square <- mean^2 + variances - variances^2 * colSums(solved[, -1]^2)
    c(
      sum(dnorm(solved[, 1], log = TRUE), -log(diag(root)), log_prior(scales)),
      append(mean, scales, ncol(x)), append(square, scales^2, ncol(x))
    )
  })
  weight <- exp(at[1, ] - max(at[1, ]))
  moments <- matrix(at[-1, ] %*% weight / sum(weight), ncol = 2)
  cell <- prod(vapply(grids, function(values) diff(values[1:2]), 0))
  list(
    mean = moments[, 1], sd = sqrt(moments[, 2] - moments[, 1]^2),
    log_evidence = max(at[1, ]) + log(sum(weight) * cell)
  )
}

# Within 4 errors, beside 0.001 sd for the reference.
expect_quadrature <- function(fit, mean, sd, variables = seq_along(mean)) {
  table <- summary(fit, variables, errors = TRUE)
  expect_near(table$mean, mean, 4 * table$error + 0.001 * sd)
  expect_near(table$sd, sd, 4 * table$sd_error + 0.001 * sd)
}
