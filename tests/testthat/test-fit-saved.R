test_that("a fit made beside 40 MB does not carry it, or any environment", {
  make <- function() {
    ballast <- runif(5e6)
    centre <- 3
    pull <- function(x) x - centre
    list(
      lqmc(mpg ~ pull(wt) + (1 | cyl), mtcars, m = 8, seed = 1),
      do.call(lqmc, list(am ~ wt, mtcars, binomial(), m = 8, seed = 1, na.action = function(x) x)),
      lqmc(model_custom(function(x) pull(x), function(x) sum(pull(x)^2) / 2, 1), m = 8, seed = 1)
    )
  }
  for (fit in make()) {
    expect_lt(length(serialize(fit, NULL)), 1e6)
    expect_false(holds_environment(fit))
  }
})

test_that("a saved fit prints, predicts and extends in a fresh R", {
  skip_on_cran()
  skip_unless_installed()
  degree <- 2
  fits <- list(
    lqmc(mpg ~ poly(wt, degree) + (1 | cyl), mtcars, seed = 1),
    lqmc(model_custom(function(x) x - degree, dim = 1), m = 8, seed = 1)
  )
  file <- withr::local_tempfile()
  saveRDS(fits, file)
  use <- function(file) {
    loadNamespace("lqmc")
    fits <- readRDS(file)
    list(
      utils::capture.output(print(fits[[1]]))[-1],
      stats::predict(fits[[1]], data.frame(wt = 3, cyl = 6)),
      lapply(fits, function(fit) summary(lqmc::extend(fit, 9)))
    )
  }
  expect_identical(callr::r(use, list(file)), use(file))
})

# Before format 6, expectation() left the bias that chains on CUD noise share out of its error.
with_allowance <- function(table, fit) {
  lacking <- fit$format < 6 && fit$driver$kind == "cud"
  replace(table, "se", table["se"] * sqrt(1 + lacking * 0.2^2 * fit$chains))
}

test_that("fits and studies of format 1 still print, predict and extend", {
  saved <- readRDS(test_path("fixtures", "format-1.rds"))
  for (name in names(saved$fits)) {
    fit <- saved$fits[[name]]
    expect_output(print(fit), "chains of 255 steps")
    expect_equal(as.data.frame(summary(fit)), saved$summaries[[name]])
    longer <- summary(suppressWarnings(extend(fit, 11)))
    expect_near(longer$mean, saved$summaries[[name]]$mean, 5 * saved$summaries[[name]]$mcse)
    expect_near(longer$sd / saved$summaries[[name]]$sd, 1, 0.25)
  }
  expect_equal(predict(saved$fits$mixed, saved$newdata, "response"), saved$predictions)
  plain <- saved$fits$plain
  expect_equal(expectation(plain, abs), with_allowance(saved$expectation, plain))
  expect_equal(summary(saved$study), saved$study_summary)
  expect_s3_class(plot(saved$study), "ggplot")
  expect_refused(summary(modifyList(saved$fits$plain, list(format = 99L))), "format", "newer")
})

test_that("every kind of saved fit and study gives what it gave when it was saved", {
  for (file in Sys.glob(test_path("fixtures", "format-*-wide.rds"))) {
    saved <- readRDS(file)
    for (name in names(saved$fits)) {
      fit <- saved$fits[[name]]
      expect_output(print(fit), "chains of")
      uses <- saved$uses[[name]]
      uses$expectation <- with_allowance(uses$expectation, fit)
      expect_equal(uses_of_fit(fit, saved$newdata), uses, tolerance = 1e-5)
    }
    tables <- function(summaries) lapply(summaries, as.data.frame)
    expect_equal(tables(lapply(saved[["compiled"]], summary)), tables(saved$compiled_summaries))
    expect_equal(lapply(saved$studies, summary), saved$study_summaries)
    for (study in saved$studies) expect_s3_class(plot(study), "ggplot")
  }
  expect_gt(length(saved$fits), 25)
})

test_that("a given step and a seed give the draws of the first release", {
  saved <- readRDS(test_path("fixtures", "format-1-wide.rds"))$fits
  fits <- given_step_fits()
  for (name in names(fits)) {
    then <- saved[[paste0("given.", name)]]
    expect_equal(as.array(fits[[name]]), as.array(then), tolerance = 1e-7, label = name)
    expect_equal(summary(fits[[name]]), summary(then), tolerance = 1e-7, label = name)
  }
})
