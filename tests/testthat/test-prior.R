test_that("a list gives priors to the coefficients that it names, and the rest keep theirs", {
  usual <- prior_summary(lqmc(mpg ~ wt + hp + factor(am), mtcars, seed = 1))
  some <- list("factor(am)1" = prior_student_t(4, 1, 2), wt = prior_normal(-2, 1e-6))
  fit <- lqmc(mpg ~ wt + hp + factor(am), mtcars, prior = some, seed = 1)
  expect_equal(
    prior_summary(fit)$prior,
    replace(usual$prior, c(2, 4), c("normal(-2, 1e-06)", "student_t(4, 1, 2)"))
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
  expect_refused(separated(list(wt = prior_flat())), "improper", "wt")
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
