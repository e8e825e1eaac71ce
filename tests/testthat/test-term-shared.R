rows <- transform(twelve_groups()[1:50, ], y = y / 4, x = x / 10, k = rep(c(0, 3, 1, 1, 2), 10))

# The last 13 coordinates are two log sds, the atanh of their correlation, and five pairs of
# effects.
shared_density <- function(likelihood) {
  function(point) {
    own <- tail(point, 13)
    effects <- matrix(own[-(1:3)], 5)
    covariance <- matrix(tanh(own[3])^c(0, 1, 1, 0), 2) * tcrossprod(exp(own[1:2]))
    likelihood(point, effects[rows$g, ]) + sum(apply(effects, 1, log_multinormal, covariance)) +
      log_of_exponential(own[1:2]) + atanh_of_uniform(own[3])
  }
}

test_that("a label gives the mean and sigma one covariance", {
  model <- with_unit_priors(
    plain_model, y ~ (1 | p | g), rows, auxiliary = list(sigma = ~ (1 | p | g)),
    prior = list(`sigma_(Intercept)` = prior_normal(0, 1))
  )
  expect_equal(model$variables[3:5], c(
    "sd_g__Intercept", "sd_g__sigma_Intercept", "cor_g__Intercept__sigma_Intercept"
  ))
  expect_density(model, shared_density(function(point, effects) {
    sum(
      dnorm(rows$y, point[1] + effects[, 1], exp(point[2] + effects[, 2]), TRUE), -point[1:2]^2 / 2
    )
  }), points_about(numeric(15)))
})

test_that("so it does two responses, even where a group lacks one", {
  rows$k[rows$g == 1] <- NA
  model <- with_unit_priors(
    plain_model, list(y ~ (1 | p | g), k ~ 0 + (0 + x | p | g)), rows, list("gaussian", "poisson")
  )
  expect_equal(model$variables[5], "cor_g__y_Intercept__k_x")
  expect_density(model, shared_density(function(point, effects) {
    sum(
      dnorm(rows$y, point[1] + effects[, 1], exp(point[2]), TRUE), -point[1]^2 / 2,
      dpois(rows$k, exp(rows$x * effects[, 2]), TRUE), log_of_exponential(point[2]), na.rm = TRUE
    )
  }), points_about(numeric(15)))
})

test_that("and two nonlinear parameters", {
  model <- with_unit_priors(
    plain_model, y ~ a * exp(b * x), rows, nonlinear = a + b ~ (1 | p | g),
    prior = normal_priors(a = 0:1, b = 0:1)
  )
  expect_density(model, shared_density(function(point, effects) {
    mean <- (point[1] + effects[, 1]) * exp((point[2] + effects[, 2]) * rows$x)
    sum(dnorm(rows$y, mean, exp(point[3]), TRUE), -point[1:2]^2 / 2, log_of_exponential(point[3]))
  }), points_about(numeric(16)))
})

test_that("pieces of one formula that share a label are the term that has them all", {
  potential <- function(formula) {
    model_potential(with_unit_priors(plain_model, formula, rows), points_about(numeric(15)))
  }
  expect_equal(potential(y ~ (1 | p | g) + (0 + x | p | g)), potential(y ~ (x | g)))
})

test_that("a new group's effects have the correlation, across responses", {
  rows <- transform(twelve_groups(), w = y + sin(1:120))
  fit <- lqmc(cbind(y, w) ~ x + (1 | p | g), rows, seed = 1)
  draws <- as.data.frame(as.matrix(fit))
  new <- data.frame(x = 1, g = 13:16)
  effects <- withr::with_seed(1, posterior_epred(fit, new)) -
    posterior_epred(fit, new, re.form = NA)
  products <- effects[, , 1] * effects[, , 2] / (draws$sd_g__y_Intercept * draws$sd_g__w_Intercept)
  correlation <- mean(draws$cor_g__y_Intercept__w_Intercept)
  expect_near(mean(products), correlation, 4 * sd(products) / sqrt(length(products)))
  expect_near(attr(VarCorr(fit)$g, "correlation")[1, 2], correlation, 0.01)
  expect_named(ranef(fit, resp = "w")$g, "w_(Intercept)")
  fit$call$data <- quote(gone)
  expect_equal(summary(update(fit)), summary(fit), tolerance = 1e-6)
})

test_that("a label cannot join different groups", {
  expect_refused(lqmc(y ~ (1 | p | g) + (1 | p | f), rows), "formula", "same groups")
})
