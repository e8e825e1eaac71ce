test_that("far draws of a parameter's prior are not lost to a likelihood that is not there", {
  fit <- quick(Volume ~ Girth, trees, "weibull", prior_only = TRUE, seed = 1)
  prior <- fit$model$priors[, 3]
  table <- summary(fit, "shape", errors = TRUE)
  expect_near(
    c(table$q2.5, table$q97.5), qlnorm(c(0.025, 0.975), prior[["location"]], 2.5),
    4 * c(table$q2.5_error, table$q97.5_error)
  )
})

test_that("every family takes a constant placeholder response, and draws its prior's plot", {
  skip_on_cran()
  skip_if_not_installed("survival")
  placeholders <- list(
    beta = 0.5, lognormal = 1, Gamma = 1, weibull = 1, cumulative = ordered(1, 1:4),
    categorical = factor("a", c("a", "b", "c")), shifted_lognormal = 1, sratio = ordered(1, 1:4),
    acat = ordered(1, 1:4), multinomial = I(matrix(1, 20, 3)), cox = survival::Surv(rep(1, 20)),
    loglogistic = 1, exponential = 1
  )
  for (family in names(family_builders())) {
    data <- data.frame(x = 1:20, y = placeholders[[family]] %||% 0)
    fit <- quick(
      y ~ x, data, family, prior_only = TRUE, prior = prior_normal(0, 1), m = 10, seed = 1
    )
    table <- summary(fit, grep("x$", fit$model$variables), errors = TRUE)
    expect_near(table$sd, 1, 4 * table$sd_error + 1e-6)
    expect_silent(ggplot2::ggplot_build(plot(fit, "predictive")))
  }
  data$y <- ordered(1, 1:4)
  expect_length(coef(update(fit, family = "cumulative", data = data, m = NULL)), 4)
})

test_that("the prior predictive plot is drawn though some replicates overflow", {
  withr::local_pdf(NULL)
  d <- withr::with_seed(6, data.frame(x = rnorm(60), t = rexp(60)))
  for (seed in 1:5) {
    expect_silent(
      print(plot(quick(t ~ x, d, "weibull", prior_only = TRUE, seed = seed), "predictive"))
    )
  }
})
