test_that("a list gives priors to the coefficients that it names, and the rest have defaults", {
  usual <- prior_summary(lqmc(mpg ~ hp, mtcars, seed = 1))
  some <- list("factor(am)1" = prior_student_t(4, 1, 2), wt = prior_normal(-2, 1e-6))
  fit <- lqmc(mpg ~ wt + hp + factor(am), mtcars, prior = some, seed = 1)
  expect_equal(
    prior_summary(fit)$prior,
    c(usual$prior[1], "normal(-2, 1e-06)", usual$prior[2], "student_t(4, 1, 2)", usual$prior[3])
  )
  expect_near(coef(fit)[["wt"]], -2, 1e-6)
  expect_silent(update(fit, seed = 2))
  named_dist <- lqmc(speed ~ dist, cars, prior = list(dist = prior_normal(1, 2)), seed = 1)
  expect_equal(prior_summary(named_dist)$prior[2], "normal(1, 2)")
})

test_that("a list with a name that is no slope, or a prior of the wrong kind, is refused", {
  with_priors <- function(...) lqmc(mpg ~ wt + hp, mtcars, prior = list(...))
  expect_refused(with_priors(weight = prior_normal()), "prior", "weight(.|\n)*wt and hp")
  expect_refused(with_priors("(Intercept)" = prior_normal()), "prior", "prior_intercept")
  expect_refused(with_priors(prior_normal()), "prior", "names")
  expect_refused(with_priors(wt = prior_normal(), wt = prior_flat()), "prior", "names")
  expect_refused(with_priors(wt = prior_exponential()), "prior", "prior_exponential")
  expect_refused(with_priors(wt = prior_normal(0, 1:2)), "prior", "one value")
  expect_refused(with_priors(wt = prior_normal(centred = TRUE)), "prior", "prior_intercept")
  separated <- function(prior) lqmc(wt > mean(wt) ~ wt + hp, mtcars, binomial(), prior, seed = 1)
  expect_refused(separated(prior_flat()), "improper", "wt")
  expect_s3_class(separated(list(hp = prior_flat())), "lqmc_fit")
})

test_that("a centred intercept prior gives the conjugate posterior", {
  fit <- expect_silent(lqmc(
    mpg ~ wt, mtcars, prior = prior_normal(0, 3), prior_sigma = prior_normal(3, 1e-6),
    prior_intercept = prior_normal(18, 0.5, centred = TRUE), seed = 1
  ))
  x <- mtcars$wt - mean(mtcars$wt)
  precision <- c(32, sum(x^2)) / 9 + c(0.5, 3)^-2
  means <- (c(sum(mtcars$mpg), sum(x * mtcars$mpg)) / 9 + c(18 / 0.25, 0)) / precision
  expect_near(coef(fit), c(means[1] - means[2] * mean(mtcars$wt), means[2]), 1e-4)
  expect_equal(prior_summary(fit)$note[1], "predictors centred")
})

test_that("centred thresholds are those of a fit to centred predictors", {
  rated <- function(formula, centred) {
    prior <- prior_student_t(5, c(0, 2), 0.5, centred = centred)
    quick(formula, mtcars, "cumulative", prior_intercept = prior, seed = 1)
  }
  a <- summary(rated(gear ~ wt, TRUE))
  b <- summary(rated(gear ~ I(wt - mean(wt)), FALSE))
  shift <- c(0, 1, 1) * mean(mtcars$wt)
  expect_near(
    a$mean - shift * a$mean[1], b$mean, 5 * sqrt(a$error^2 + (shift * a$error[1])^2 + b$error^2)
  )
})

test_that("a list gives priors to the sds that it names", {
  with_sds <- function(...) {
    lqmc(extra ~ (1 | ID) + (1 | group), sleep, prior_sd = list(...), seed = 1)
  }
  fit <- with_sds(sd_group__Intercept = prior_normal(2, 1e-4))
  expect_near(summary(fit, "sd_group__Intercept")$mean, 2, 1e-4)
  expect_match(prior_summary(fit)$prior[3], "^exponential")
  expect_refused(with_sds(ID = prior_normal()), "prior", "sd_ID__Intercept")
})

test_that("prior_only samples the priors, for every kind of response", {
  for (family in c("gaussian", "neg_binomial", "zero_inflated_poisson", "Gamma", "student")) {
    own <- switch(family,
      gaussian = , student = list(prior_sigma = prior_gamma(4, 2)),
      zero_inflated_poisson = list(prior_aux = list(zi = prior_beta(2, 6))),
      list(prior_shape = prior_gamma(4, 2))
    )
    fit <- expect_silent(do.call(lqmc, c(own, list(
      formula = breaks ~ wool + (1 | tension), data = warpbreaks, family = family,
      prior = prior_normal(1, 2), prior_intercept = prior_normal(-3, 0.5),
      prior_sd = prior_exponential(2), prior_only = TRUE, seed = 1
    ))))
    own <- if (family == "zero_inflated_poisson") c(0.25, sqrt(12 / 64 / 9)) else c(2, 1)
    expect_quadrature(
      fit, c(-3, 1, own[1], 0.5, 0), c(0.5, 2, own[2], 0.5, sqrt(0.5)),
      c(1:3, fit$model$global + 0:1)
    )
  }
  expect_output(print(fit), "the prior alone")
})

test_that("prior predictive draws ignore the response, and what needs a posterior is refused", {
  d <- data.frame(y = 0, x = c(-1, 0, 3))
  fit <- lqmc(
    y ~ x, d, prior = prior_normal(0, 2), prior_intercept = prior_normal(5, 1),
    prior_sigma = prior_exponential(1), prior_only = TRUE, m = 10, seed = 1
  )
  draws <- posterior_predict(fit, seed = 1)
  sds <- sqrt(1 + 4 * d$x^2 + 2)
  expect_near(colMeans(draws), 5, 6 * sds / sqrt(nrow(draws)))
  expect_near(apply(draws, 2, sd) / sds, 1, 10 / sqrt(nrow(draws)))
  expect_refused(update(fit, prior = prior_flat()), "improper", "flat prior on x")
  skip_if_not_installed("loo")
  expect_refused(loo::loo(fit), "argument", "prior_only")
})

test_that("the plot's priors are the distributions that prior_only samples", {
  d <- transform(mtcars, g = gl(4, 8))
  from_prior <- function(...) lqmc(..., prior_only = TRUE, seed = 1)
  fits <- list(
    from_prior(carb ~ wt + (wt + hp | g), d, "cumulative", prior_cor = prior_lkj(2)),
    from_prior(carb ~ wt * hp + (hp | g), d, "cumulative", auxiliary = list(disc = ~am)),
    from_prior(gear ~ wt * hp + qsec, d, "categorical", prior = list(`4_wt` = prior_normal(1, 2))),
    from_prior(mpg ~ wt + hp, d, "student", prior_horseshoe()),
    from_prior(carb ~ wt, d, "hurdle_poisson", prior_aux = prior_normal(0.2, 0.3))
  )
  for (fit in fits) {
    draws <- as.matrix(fit)[seq(1, stored_draw_count(fit), by = 32), ]
    draws <- marginal_prior_quantities(fit$model, draws)
    shares <- mapply(function(marginal, j) {
      marginal(quantile(draws[, j], c(0.1, 0.5, 0.9)))
    }, marginal_prior_cdfs(fit$model), seq_len(ncol(draws)))
    expect_near(shares, c(0.1, 0.5, 0.9), 4.5 * sqrt(c(0.09, 0.25, 0.09) / nrow(draws)))
  }
})

test_that("the plot draws each prior's density beside the posterior's", {
  fit <- lqmc(
    mpg ~ wt + hp, mtcars, prior = list(wt = prior_normal(-3, 1), hp = prior_flat()), seed = 1
  )
  curves <- plot(fit, "priors")$data
  expect_equal(levels(curves$variable), c("(Intercept) at the means", "wt", "hp", "sigma"))
  own <- function(variable, source) curves[curves$variable == variable & curves$source == source, ]
  expect_near(own("wt", "Prior")$y, dnorm(own("wt", "Prior")$x, -3), 1e-4)
  expect_equal(nrow(own("hp", "Prior")), 0)
  posterior <- own("(Intercept) at the means", "Posterior")
  expect_near(sum(posterior$x * posterior$y) * diff(posterior$x[1:2]), mean(mtcars$mpg), 0.1)
})
