test_that("a TMB model with no random effects gives the closed form", {
  point <- sleep_tmb(mpg ~ wt + hp, mtcars)
  fit <- expect_silent(lqmc(model_tmb(point$obj), seed = 1))
  expected <- lapply(flat_posterior(lm(mpg ~ wt + hp, mtcars), power = 0), head, 3)
  expect_figures(fit, sprintf("beta[%d]", 1:3), expected)
})

test_that("random effects are sampled jointly, and match quadrature", {
  point <- sleep_tmb()
  before <- as.list(point$obj$env)[tmb_state_fields]
  fit <- expect_silent(lqmc(model_tmb(point), seed = 1))
  expect_identical(as.list(point$obj$env)[tmb_state_fields], before)
  expect_output(print(fit), "18 more")
  expect_equal(nrow(generics::tidy(fit, "ran_vals")), 18)

  # The priors are flat in the coefficients and in the log sds.
  data <- lme4::sleepstudy
  exact <- gaussian_quadrature(
    data$Reaction - 250, 1e4 * cbind(1, data$Days), list(model.matrix(~ 0 + Subject, data)),
    list(seq(22, 42, by = 1), seq(14, 110, by = 3)), function(sds) diag(sds[1]^2, 180),
    function(sds) -sum(log(sds))
  )
  scales <- c(1e4, 1e4, 0, 0, rep(1, 18))
  table <- summary(fit, c("beta[1]", "beta[2]", sprintf("b[%d]", 1:18)), errors = TRUE)
  sd <- (scales * exact$sd)[-(3:4)]
  mean <- (scales * exact$mean)[-(3:4)] + c(250, numeric(19))
  expect_near(table$mean, mean, 4 * table$error + 0.002 * sd)
  expect_near(table$sd, sd, 4 * table$sd_error + 0.002 * sd)
  spread <- expectation(fit, function(draws) exp(draws[, "theta"]), vectorised = TRUE)
  expect_near(spread$estimate, exact$mean[4], 4 * spread$se)
})

test_that("the sparse precision makes the effects standard normal, whatever the parameters", {
  point <- sleep_tmb(diameter ~ (1 | plate) + (1 | sample), lme4::Penicillin)
  model <- model_tmb(point)
  effects <- 4 + 1:30
  moves <- cbind(0, diag(34)[, c(1, effects)])
  gradient <- evaluate_model(model, moves)$gradient[effects, ]
  expect_near(gradient, moves[effects, ], 1e-4)

  own <- point$obj$env$last.par.best + sin(1:34) / 10
  expect_equal(model_potential(model, own), c(point$obj$env$f(own)))
  start <- coef(quick(model, 8, 3, kernel_ula(1e-20), init = own, warmup = 0, seed = 1))
  # The order of the parameters differs between versions of glmmTMB.
  by_name <- split(own, names(own))
  expect_near(
    start[c("beta", "b[7]", "theta[2]")], c(by_name$beta, by_name$b[7], by_name$theta[2]), 1e-6
  )
})

test_that("a posterior that its flat priors leave improper gets no clean verdict", {
  run <- function(point) lqmc(model_tmb(point), m = 8, chains = 8, warmup = 100, seed = 1)
  expect_silent(run(sleep_tmb()))
  expect_warning(
    run(sleep_tmb(Yield ~ (1 | Batch), lme4::Dyestuff2)), class = "lqmc_warning_convergence"
  )
})

test_that("what is not a joint density from TMB is refused", {
  expect_refused(model_tmb(list(fn = sum)), "argument", "MakeADFun")
  object <- sleep_tmb()$obj
  object$env$intern <- TRUE
  expect_refused(model_tmb(object), "argument", "joint density")
})

test_that("an object from normalize() is refused, as its joint density lacks a constant", {
  object <- sleep_tmb()$obj
  object$env$data$flag <- 1
  expect_refused(model_tmb(TMB::normalize(object, "flag")), "argument", "normalize")
})

test_that("coefficients are parameters under REML or `profile` too, with the same posterior", {
  plain <- sleep_tmb()
  fit <- lqmc(model_tmb(plain), seed = 1)
  inside <- plain$obj$env
  profiled <- TMB::MakeADFun(
    inside$data, inside$parList(), random = "b", profile = "beta", DLL = "glmmTMB", silent = TRUE
  )
  for (object in list(sleep_tmb(REML = TRUE), profiled)) {
    other <- lqmc(model_tmb(object), seed = 2)
    expect_setequal(generics::tidy(other)$term, generics::tidy(fit)$term)
    table <- summary(other, fit$model$variables)
    expect_near(table$mean, coef(fit), 5 * sqrt(table$error^2 + summary(fit)$error^2))
  }
})

test_that("glmmTMB's gamma prior on an sd is that prior", {
  skip_if_not_installed("glmmTMB", "1.1.9")
  priors <- data.frame(prior = "gamma(30, 2.5)", class = "ranef")
  models <- lapply(list(sleep_tmb(), sleep_tmb(priors = priors)), model_tmb)
  logs <- c(2, 3, 4)
  points <- cbind(matrix(c(250, 10, 3.4), 3, 3, byrow = TRUE), logs, matrix(0, 3, 18))
  added <- model_potential(models[[2]], unname(points)) -
    model_potential(models[[1]], unname(points))
  expect_near(added, -dgamma(exp(logs), 2.5, scale = 12, log = TRUE) - logs, 1e-8)
  expect_lt(max(check_slopes(models[[2]], numeric(22))), 1e-4)
})
