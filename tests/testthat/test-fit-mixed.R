test_that("default fits of textbook mixed models are within their errors of independent answers", {
  skip_if_not_installed("lme4")
  skip_if_not_installed("MASS")
  references <- textbook_references()
  names <- c(
    "sleepstudy", "cake", "orthodont", "oats", "machines", "mathach", "chickweight", "mtcars",
    "bacteria", "grouseticks", "arabidopsis"
  )
  cases <- with_reference_priors(lapply(textbook_models[names], mixed_case), "mixed")
  found <- do.call(rbind, lapply(names, function(name) {
    fit <- expect_silent(do.call(lqmc, c(cases[[name]], seed = 1)))
    distances_from(fit, references[references$case == name, ])
  }))
  expect_gt(nrow(found), 600)
  # Each is like a t with 15 degrees of freedom, or narrower: 0.9% lie past 3, and 0.003% past 6.
  expect_near(found$distance, 0, 6 * found$allowed)
  expect_lt(mean(abs(found$distance) > 3 * found$allowed), 0.02)
  expect_lt(max(found$error[found$figure == "mean"]), 0.0105)
  expect_lt(max(found$error[!found$effect]), 0.0505)
})

test_that("the default takes momentum where one step is too short, and only there", {
  skip_if_not_installed("lme4")
  kind <- function(...) quick(..., m = 8, seed = 1)$kernel$kind
  expect_equal(do.call(kind, mixed_case(textbook_models$grouseticks)), "underdamped")
  expect_equal(kind(breaks ~ wool, warpbreaks, poisson), "mala")
  expect_equal(kind(breaks ~ wool, warpbreaks, poisson, precondition = FALSE), "mala")
  asked <- c(mixed_case(textbook_models$grouseticks), list(kernel = kernel_mala()))
  expect_equal(do.call(kind, asked), "mala")
})
