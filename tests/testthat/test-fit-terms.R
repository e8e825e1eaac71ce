test_that("default fits of each kind of term are within their errors of long runs of NUTS", {
  skip_on_cran()
  for (package in c("lme4", "MASS", "mgcv")) skip_if_not_installed(package)
  cases <- term_cases()
  cases[c("boston_horseshoe", "wide_horseshoe")] <- NULL
  expect_like_nuts(cases, "terms", figures = 900)
})

test_that("a spike in a slope, or the long tail of a smooth's sd, does not use up the budget", {
  for (package in c("MASS", "mgcv")) skip_if_not_installed(package)
  within_budget <- function(...) expect_silent(lqmc(..., max_m = 16, seed = 1))$steps
  expect_lt(within_budget(class ~ ., MASS::biopsy[-1], binomial, prior_horseshoe()), 2^15)
  expect_lt(within_budget(log(Gas) ~ Insul + s(Temp, by = Insul, k = 5), MASS::whiteside), 2^15)
})
