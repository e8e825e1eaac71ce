test_that("bounded and constant priors give the posterior and the evidence of a grid", {
  skip_on_cran()
  expect_like_grids(bounded_prior_cases())
})

test_that("the changes of variables for bounds carry the gradient exactly", {
  cases <- bounded_prior_cases()
  for (case in cases[names(cases) != "herds"]) do.call(expect_exact_gradient, case$arguments)
  # Quadrature has the gradient only as closely as the integral, to about 1e-4.
  herds <- integrate_out(
    reopen_fit_model(do.call(quick, c(cases$herds$arguments, m = 8, seed = 1)))
  )
  expect_equal(herds$layout$kind, "quadrature")
  expect_lt(max(check_slopes(herds, herds$mode$point + 0.3)), 1e-3)
  sleep <- lme4::sleepstudy
  expect_exact_gradient(
    Reaction ~ Days + (Days | Subject), sleep, "student", prior = prior_normal(0, 20, upper = 9),
    prior_sd = prior_uniform(1, 30), prior_cor = prior_uniform(0.2, 0.9),
    prior_aux = prior_uniform(4, 30)
  )
  expect_exact_gradient(
    cbind(mpg, hp) ~ wt, mtcars, prior = prior_student_t(3, 0, 50, lower = -4),
    prior_cor = prior_constant(0.3)
  )
})

test_that("a constant is the same as an offset, a fixed shape, or no correlation", {
  same <- function(fit, other) {
    names <- summary(other)$variable
    a <- summary(fit, names)
    b <- summary(other, names)
    expect_near(a$mean, b$mean, 5 * sqrt(a$error^2 + b$error^2))
    expect_near(a$sd / b$sd, 1, 0.05)
  }
  wide <- prior_normal(0, 10)
  looms <- function(formula, ...) {
    lqmc(formula, warpbreaks, ..., prior_intercept = wide, seed = 1)
  }
  same(
    looms(breaks ~ wool + tension, "poisson", prior = list(
      woolB = prior_constant(-0.5), tensionM = wide, tensionH = wide
    )),
    looms(breaks ~ tension + offset(-0.5 * (wool == "B")), "poisson", prior = wide)
  )
  same(
    looms(breaks ~ wool, neg_binomial(), prior_shape = prior_constant(3)),
    looms(breaks ~ wool, neg_binomial(shape = 3))
  )
  skip_if_not_installed("lme4")
  sleep <- function(formula, ...) {
    lqmc(formula, lme4::sleepstudy, ..., prior_sd = prior_exponential(0.03), seed = 1)
  }
  same(
    sleep(Reaction ~ Days + (Days | Subject), prior_cor = prior_constant(0)),
    sleep(Reaction ~ Days + (Days || Subject))
  )
})

test_that("without data, each variable has its truncated prior", {
  fit <- lqmc(
    breaks ~ wool + (1 | tension), warpbreaks, "student", prior_only = TRUE, seed = 1,
    prior = prior_normal(1, 2, lower = 0, upper = 3), prior_intercept = prior_uniform(10, 30),
    prior_sigma = prior_inverse_gamma(6, 10), prior_sd = prior_student_t(5, 0, 2, upper = 1),
    prior_aux = prior_constant(4)
  )
  within <- function(share, cdf, quantile, ends) quantile(cdf(ends[1]) + share * diff(cdf(ends)))
  quantiles <- function(share) {
    c(
      10 + 20 * share, 1 + 2 * within(share, pnorm, qnorm, c(-0.5, 1)),
      1 / qgamma(1 - share, 6, 10),
      4, 2 * within(share, function(x) pt(x, 5), function(p) qt(p, 5), c(0, 0.5))
    )
  }
  found <- summary(fit, errors = TRUE)[1:5, ]
  expect_near(found$q2.5, quantiles(0.025), 5 * found$q2.5_error)
  expect_near(found$q50, quantiles(0.5), 5 * found$q50_error)
  expect_near(found$q97.5, quantiles(0.975), 5 * found$q97.5_error)
})

test_that("every draw keeps to its bounds, in every kind of model", {
  skip_if_not_installed("survival")
  cars <- transform(mtcars, gears = ordered(gear), time = 1:32, run = 1)
  within <- function(name, ends, ...) {
    values <- as.matrix(quick(data = cars, ..., m = 8, seed = 1))[, name]
    expect_true(all(values >= ends[1] & values <= ends[2]), label = name)
    expect_gt(sd(values), 0)
  }
  up <- prior_normal(0, 2, lower = 0)
  within("wt", c(0, Inf), gears ~ wt, family = "cumulative", prior = up)
  within("5_wt", c(0, Inf), factor(gear) ~ wt, family = "categorical", prior = up)
  within("wt", c(0, Inf), mpg ~ wt, prior = up, precondition = FALSE)
  within("wt", c(0, Inf), mpg ~ wt, prior = up, kernel = kernel_mala(1e-5))
  within("mo(gears)", c(0, Inf), hp ~ mo(gears), prior = up)
  within(
    "sigma_wt", c(0, Inf), mpg ~ wt, auxiliary = list(sigma = ~wt), prior = list(sigma_wt = up)
  )
  within("wt", c(0, Inf), survival::Surv(hp, vs) ~ wt, family = "cox", prior = up)
  within(
    "(Intercept)", c(40, 45), mpg ~ wt + hp + qsec, prior = prior_horseshoe(),
    prior_intercept = prior_uniform(40, 45)
  )
  within("ar1_run", c(-0.5, 0), mpg ~ ar1(time | run), prior_cor = prior_uniform(-0.5, 0))
  within("rescor_mpg__hp", c(0, 0.5), cbind(mpg, hp) ~ 1, prior_cor = prior_uniform(0, 0.5))
  within("ndt", c(2, 5), mpg ~ wt, family = "shifted_lognormal", prior_aux = prior_uniform(2, 5))
})

test_that("a fit with a constant can be summarised, checked, saved and extended", {
  fit <- lqmc(
    mpg ~ wt + hp + (1 | cyl), mtcars, seed = 1, prior_sigma = prior_uniform(0, 2.5),
    prior = list(wt = prior_normal(0, 5, upper = -4), hp = prior_constant(-0.02))
  )
  expect_equal(
    unlist(summary(fit, "hp")[c("mean", "sd", "q2.5", "error")], use.names = FALSE),
    c(-0.02, 0, -0.02, 0)
  )
  expect_equal(unname(vcov(fit)["hp", ]), c(0, 0, 0))
  priors <- prior_summary(fit)
  expect_equal(priors$prior[2:4], c("normal(0, 5)", "constant(-0.02)", "uniform(0, 2.5)"))
  expect_equal(priors$note[2:4], c("truncated above -4", "", ""))
  expect_output(print(fit), "OK")
  longer <- extend(unserialize(serialize(fit, NULL)))
  expect_same_posterior(fit, longer)
  expect_equal(prior_summary(update(fit, data = mtcars[-1, ]))[2:4, ], priors[2:4, ])
  skip_if_not_installed("ggplot2")
  for (type in c("intervals", "trace", "density", "priors", "effects")) {
    expect_no_warning(ggplot2::ggplot_build(plot(fit, type)))
  }
})

test_that("bounds that make no sense are refused by name", {
  expect_refused(prior_normal(0, 1, lower = 2, upper = 1), "argument", "below")
  expect_refused(prior_uniform(1, 1), "argument", "prior_constant")
  expect_refused(prior_uniform(0, Inf), "argument", "finite")
  expect_refused(prior_constant(NA), "argument", "value")
  cars <- function(formula = mpg ~ wt, ...) lqmc(formula, mtcars, ...)
  expect_refused(cars(prior_sigma = prior_uniform(-2, 0)), "prior", "sigma must overlap")
  expect_refused(cars(mpg ~ (1 | cyl), prior_sd = prior_constant(0)), "prior", "take its term out")
  expect_refused(cars(prior = prior_inverse_gamma(2, 1)), "prior")
  expect_refused(
    cars(gear ~ wt, "cumulative", prior_intercept = prior_uniform(-5, 5)), "prior", "thresholds"
  )
  expect_refused(
    cars(mpg ~ (wt + hp | cyl), prior_cor = prior_constant(0)), "prior", "one correlation matrix"
  )
})
