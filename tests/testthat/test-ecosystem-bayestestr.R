for (package in c("insight", "bayestestR", "parameters")) skip_if_not_installed(package)

fit <- lqmc(mpg ~ wt + drat + (1 | cyl), mtcars, seed = 1)
draws <- as.matrix(fit)[, 1:3]
ends <- function(table) unname(cbind(table$CI_low, table$CI_high))

test_that("every equal-tailed interval is that of confint(), and every centre that of summary()", {
  expected <- unname(confint(fit, level = 0.8))
  own <- summary(fit)[1:3, ]
  for (summarise in list(bayestestR::describe_posterior, parameters::model_parameters)) {
    table <- summarise(fit, ci = 0.8, centrality = "all", dispersion = TRUE)
    expect_equal(ends(table), expected)
    expect_equal(list(table$Mean, table$SD, table$Median), list(own$mean, own$sd, own$q50))
  }
  expect_equal(ends(bayestestR::ci(fit, ci = 0.8)), expected)
  two <- bayestestR::eti(fit, ci = c(0.8, 0.95))
  expect_equal(ends(two)[two$CI == 0.95, ], unname(confint(fit)))
  expect_equal(
    ends(parameters::model_parameters(fit, exponentiate = TRUE)), unname(exp(confint(fit)))
  )
  expect_equal(
    ends(bayestestR::describe_posterior(fit, component = "sigma")), unname(confint(fit, "sigma"))
  )
  expect_equal(bayestestR::point_estimate(fit, "mean")$Mean, own$mean)
  narrowest <- ends(bayestestR::hdi(as.data.frame(draws)))
  expect_equal(ends(bayestestR::hdi(fit)), narrowest)
  expect_equal(ends(bayestestR::describe_posterior(fit, ci_method = "hdi")), narrowest)
})

test_that("bayesfactor_models() has the Bayes factors of bridge sampling", {
  skip_if_not_installed("bridgesampling")
  withr::local_seed(1)
  one <- lqmc(mpg ~ wt, mtcars, seed = 1)
  two <- update(one, . ~ . + qsec)
  # Older versions of bayestestR always warn about the number of draws.
  found <- suppressWarnings(bayestestR::bayesfactor_models(two, denominator = one))
  expect_equal(found$Model, c("wt + qsec", "wt"))
  expected <- bridgesampling::bayes_factor(two, one, log = TRUE)$bf
  expect_near(found$log_BF, c(expected, 0), 5 * 2 * 0.004)
  logged <- update(one, log(mpg) ~ .)
  expect_refused(bayestestR::bayesfactor_models(one, logged), "argument", "different responses")
})

test_that("the probabilities are the shares of the draws, within a tenth of the response's sd", {
  tenth <- sd(mtcars$mpg) / 10
  expect_equal(bayestestR::rope_range(fit), c(-tenth, tenth))
  positive <- unname(colMeans(draws > 0))
  expect_equal(bayestestR::p_direction(fit)$pd, pmax(positive, 1 - positive))
  inside <- unname(colMeans(abs(draws) <= tenth))
  expect_equal(as.numeric(bayestestR::rope(fit, ci = 1)$ROPE_Percentage), inside)
  expect_equal(tail(as.list(bayestestR::p_rope(fit)), 1)[[1]], inside)
  expect_equal(bayestestR::p_significance(fit)$ps[2], mean(draws[, 2] < -tenth))
  expect_equal(bayestestR::equivalence_test(fit)$ROPE_Equivalence[2:3], c("Rejected", "Undecided"))
  well <- lqmc(model_double_well(), seed = 1)
  found <- bayestestR::rope(well, range = c(-1, 1), ci = 1)
  expect_equal(as.numeric(found$ROPE_Percentage), mean(abs(as.matrix(well)) <= 1))
  expect_refused(parameters::model_parameters(fit, standardize = "refit"), "argument", "scaled")
})
