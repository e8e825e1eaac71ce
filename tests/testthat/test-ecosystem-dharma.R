for (package in c("DHARMa", "lme4")) skip_if_not_installed(package)
skip_if(packageVersion("DHARMa") < "0.5.0")

herds <- cbind(incidence, size - incidence) ~ period + (1 | herd)
fit <- lqmc(herds, lme4::cbpp, binomial(), seed = 1)
# DHARMa warns of any class that is not on its own list.
simulated <- function(...) suppressWarnings(DHARMa::simulateResiduals(...))

test_that("DHARMa's residuals are those of glmer(), with and without new random effects", {
  peer <- lme4::glmer(herds, lme4::cbpp, binomial())
  for (how in c("conditional", "unconditional")) {
    found <- simulated(fit, 2000, how)
    expected <- simulated(peer, 2000, how)
    expect_equal(found$observedResponse, lme4::cbpp$incidence)
    expect_true(found$integerResponse)
    draws <- found$simulatedResponse
    means <- predict(fit, type = "response", marginal = how == "unconditional") * lme4::cbpp$size
    expect_near(rowMeans(draws), means, 4.5 * apply(draws, 1, sd) / sqrt(2000))
    below <- function(x) rowMeans(x$simulatedResponse <= x$observedResponse)
    expect_near(below(found), below(expected), 0.12)
  }
})

test_that("it finds overdispersion, with and without refits", {
  counts <- lqmc(breaks ~ wool + tension, warpbreaks, poisson(), seed = 1)
  for (refit in c(FALSE, TRUE)) {
    found <- DHARMa::testDispersion(simulated(counts, 20, refit = refit), plot = FALSE)
    expect_near(found$statistic, 4.26, 1)
  }
  weighted <- update(counts, weights = rep(2, 54), weight_type = "frequency")
  expect_refused(simulated(weighted), "argument", "one observation in each row")
})
