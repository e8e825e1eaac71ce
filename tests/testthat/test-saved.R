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

# The slopes that were saved were fitted to every run, and their errors left out the lack of fit.
expect_saved_summary <- function(study, saved) {
  if (!inherits(study, "lqmc_study")) {
    return(expect_equal(summary(study), saved))
  }
  found <- summary(study, m = study$table$m)
  expect_equal(found[c("reduction", "errors")], saved[c("reduction", "errors")])
  expect_equal(found$slopes[1:4], saved$slopes[1:4])
  expect_output(print(study), "MSE study")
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
  expect_saved_summary(saved$study, saved$study_summary)
  expect_s3_class(plot(saved$study), "ggplot")
  expect_refused(summary(modifyList(saved$fits$plain, list(format = 99L))), "format", "newer")
  expect_refused(summary(modifyList(saved$fits$plain, list(format = 9L))), "format", "not released")
})

# How many errors a new warm-up's figures are from those that the fit's own tuning gave.
distances_from_saved <- function(found, saved) {
  apart <- function(a, b, value, se) (a[[value]] - b[[value]]) / sqrt(a[[se]]^2 + b[[se]]^2)
  c(
    apart(found$expectation, saved$expectation, "estimate", "se"),
    head(apart(found$extended, saved$extended, "mean", "mcse"), 10)
  )
}

test_that("every kind of saved fit and study gives what it gave when it was saved", {
  distances <- numeric()
  for (file in wide_fixtures()) {
    saved <- readRDS(file)
    for (name in names(saved$fits)) {
      fit <- saved$fits[[name]]
      expect_output(print(fit), "chains of|Pooled over")
      uses <- saved$uses[[name]]
      uses$expectation <- with_allowance(uses$expectation, fit)
      found <- uses_of_fit(fit, saved$newdata)
      if (name == "nonlinear") {
        # The recorded estimate for the new group had left out its effects. Its interval had not.
        uses$predictions[3, "fit"] <- mean(posterior_epred(fit, saved$newdata[3, ]))
        expect_near(found$predictions[3, "fit"], uses$predictions[3, "fit"], 0.1)
        found$predictions[3, "fit"] <- uses$predictions[3, "fit"]
      }
      resampled <- if (is.null(check_fit(fit)$position)) c("expectation", "extended")
      if (name == "quadrature") {
        # The nodes have changed. design.Rmd allows them to move a mean by 1e-4 sd.
        expect_near(found$extended$mean, uses$extended$mean, 1e-4 * summary(fit)$sd)
        expect_equal(found$expectation, uses$expectation, tolerance = 1e-4)
        found[c("expectation", "extended")] <- uses[c("expectation", "extended")]
      }
      kept <- setdiff(names(uses), resampled)
      expect_equal(found[kept], uses[kept], tolerance = 1e-5, label = paste(basename(file), name))
      if (!is.null(resampled)) {
        distances <- c(distances, distances_from_saved(found, uses))
      }
    }
    tables <- function(summaries) lapply(summaries, as.data.frame)
    expect_equal(tables(lapply(saved[["compiled"]], summary)), tables(saved$compiled_summaries))
    Map(expect_saved_summary, saved$studies, saved$study_summaries)
    for (study in saved$studies) expect_s3_class(plot(study), "ggplot")
  }
  expect_gt(length(saved$fits), 25)
  # Each is like a t with 3 degrees of freedom or more, of which 2% lie past 4.5 and half past 0.77.
  expect_lt(mean(abs(distances) > 4.5), 0.02)
  expect_lt(median(abs(distances)), 0.8)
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

test_that("every method gives for an old fit what it gives once that is upgraded", {
  skip_on_cran()
  for (package in c("bayesplot", "bayestestR", "bridgesampling", "coda", "emmeans", "loo")) {
    skip_if_not_installed(package)
  }
  old <- readRDS(wide_fixtures(5))$fits$poisson_slopes
  methods <- grep("[.]lqmc_(fit|regression)$", ls(asNamespace("lqmc")), value = TRUE)
  # These would fit the model again, must be reached through another package's generic, or always
  # refuse a fit.
  skipped <- c(
    "kfold", "update", "getRefit", "emm_basis", "get_modelmatrix", "model_info", "check_model",
    "ellipsis_info", "bayesfactor_models", likelihood_generics
  )
  methods <- methods[!sub("[.]lqmc_.*", "", methods) %in% skipped]
  by_row <- grep("^(epred|linpred|predicted|residual)_draws[.]", methods, value = TRUE)
  needs <- c(setNames(rep("tidybayes", length(by_row)), by_row),
             create_priorsense_data.lqmc_regression = "priorsense")
  methods <- setdiff(methods, names(needs)[!vapply(needs, requireNamespace, NA, quietly = TRUE)])
  outcome <- function(method, fit) {
    compares <- grepl("^(bayes_factor|loo_compare|loo_model_weights)[.]", method)
    others <- if (compares) alist(fit) else if (method %in% by_row) list(saved_data()[1:2, ])
    withr::local_seed(1)
    evaluate_promise({
      value <- do.call(method, c(alist(fit), others))
      if (inherits(value, "ggplot")) value$data else gsub("0x\\w+", "", capture.output(value))
    })$result
  }
  for (method in methods) expect_equal(outcome(method, old), outcome(method, check_fit(old)))
  expect_gt(length(methods), 60)
  expect_equal(coef(update(old, m = 8)), coef(update(check_fit(old), m = 8)))
})

test_that("a tuned fit in an old format goes on to the posterior of a new fit", {
  old <- readRDS(wide_fixtures(5))$fits
  for (name in c("gaussian_nested", "poisson_slopes", "cumulative", "kinship", "horseshoe")) {
    longer <- suppressWarnings(extend(old[[name]], 12))
    expect_equal(longer$steps, 255 + 4095)
    fresh <- summary(quick(check_fit(old[[name]])$model, seed = 2))
    # Four chains give an error that is like a t with 3 degrees of freedom, so the sd bounds it too.
    expect_near(summary(longer)$mean, fresh$mean, 4 * fresh$error + 4 * fresh$sd / sqrt(4 * 4350))
    expect_identical(suppressWarnings(extend(longer, 8))$sampler, longer$sampler)
  }
})

test_that("a fit keeps what its model is, and opens it again in the same coordinates", {
  rows <- withr::with_seed(1, data.frame(y = rpois(2e4, 2), f = gl(50, 1, 2e4), g = gl(20, 1e3)))
  fit <- quick(y ~ f + (1 | g), rows, poisson, m = 8, chains = 2, max_draws = 4, seed = 1)
  # The model matrix alone has 8 MB.
  expect_lt(length(serialize(fit, NULL)), 1e6)
  expect_null(fit$model$layout)
  replayed <- expectation(fit, identity, vectorised = TRUE)
  expect_near(replayed$estimate[1:51], rowMeans(fit$moments$mean)[1:51], 1e-9)
})

test_that("an old fit is warmed up again in the mode that it was in", {
  # No usual start leads to this narrow mode, which has all the mass.
  potential <- function(x) -log(1e-30 * dnorm(x) + dnorm(x, 777, 1e-3))
  gradient <- function(x) if (x > 700) (x - 777) * 1e6 else x
  fit <- lqmc(model_custom(gradient, potential, 1), init = 777, m = 8, seed = 1)
  # This is what the upgrade of a tuned fit leaves.
  fit[c("position", "controls")] <- list(NULL)
  fit$periods <- lapply(fit$periods, `[`, "steps")
  table <- summary(expect_silent(extend(fit, 10)))
  expect_near(c(table$mean, table$sd), c(777, 1e-3), 1e-5)
})
