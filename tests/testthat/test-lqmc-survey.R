skip_if_not_installed("survey")
schools <- new.env()
utils::data("api", package = "survey", envir = schools)
stratified <- survey::svydesign(
  ~1, strata = ~stype, weights = ~pw, fpc = ~fpc, data = schools$apistrat
)
clustered <- survey::svydesign(~dnum, weights = ~pw, fpc = ~fpc, data = schools$apiclus1)
fit <- lqmc(api00 ~ ell + meals, clustered, seed = 1)

# A linear model's correction is svyglm()'s sandwich, but for terms of order 1 / n. `slack` allows
# for those, beside the Monte Carlo errors.
expect_like_svyglm <- function(fit, peer, slack = 0.03) {
  table <- summary(fit, errors = TRUE)[seq_along(coef(peer)), ]
  se <- sqrt(diag(vcov(peer)))
  expect_near(table$mean, coef(peer), 3 * slack * se + 4 * table$error)
  expect_near(table$sd, se, slack * se + 4 * table$sd_error)
  expect_near(cov2cor(vcov(fit)), cov2cor(vcov(peer)), slack + 4 / sqrt(stored_draw_count(fit)))
}

test_that("a fit agrees with svyglm() for strata, clusters, calibration and domains", {
  totals <- data.frame(stype = c("E", "H", "M"), Freq = c(4421, 755, 1018))
  designs <- list(
    stratified, clustered, survey::postStratify(clustered, ~stype, totals),
    subset(stratified, awards == "Yes"), survey::as.svrepdesign(stratified)
  )
  for (design in designs) {
    expect_like_svyglm(
      lqmc(api00 ~ ell + avg.ed, design, seed = 1), survey::svyglm(api00 ~ ell + avg.ed, design),
      if (inherits(design, "svyrep.design")) 0.05 else 0.03
    )
  }
  expect_like_svyglm(
    lqmc(api00 ~ ell, clustered, subset = stype == "E", seed = 1),
    survey::svyglm(api00 ~ ell, subset(clustered, stype == "E"))
  )
  expect_like_svyglm(
    lqmc(sch.wide ~ ell + meals, stratified, binomial, seed = 1),
    survey::svyglm(sch.wide ~ ell + meals, stratified, family = quasibinomial), 0.05
  )
})

test_that("survey weights alone are a design with no clusters, and their scale does not matter", {
  weighted <- lqmc(api00 ~ ell, schools$apistrat, weights = pw, weight_type = "survey", seed = 1)
  design <- survey::svydesign(~1, weights = ~pw, data = schools$apistrat)
  expect_like_svyglm(weighted, survey::svyglm(api00 ~ ell, design))
  expect_equal(summary(
    update(weighted, weights = 1000 * pw, weight_type = "survey")
  ), summary(weighted),
               tolerance = 1e-5)
})

test_that("ordinal thresholds stay in order, and agree with svyolr()", {
  design <- update(stratified, grade = cut(api00, c(0, 550, 650, 750, 1000), ordered_result = TRUE))
  ordinal <- lqmc(grade ~ mobility, design, "cumulative", seed = 1)
  expect_like_svyglm(ordinal, survey::svyolr(grade ~ mobility, design), 0.05)
  expect_true(all(diff(t(as.matrix(ordinal)[, -1])) > 0))
})

test_that("a coefficient that its prior decides keeps that prior's spread", {
  firm <- update(fit, prior = list(ell = prior_normal(-1, 0.001), meals = prior_constant(-3)))
  table <- summary(firm, c("ell", "meals"), errors = TRUE)
  expect_near(table$sd, c(0.001, 0), 4 * table$sd_error + 1e-6)
})

test_that("a corrected fit meets the tolerance, says what it is, and can be extended and saved", {
  expect_true(all(t(stopping_rule_errors(fit)) <= default_tolerance * precision_limits))
  expect_output(
    print(fit), "pseudo-posterior, with its variance corrected for a survey design with 14"
  )
  expect_match(methods_text(fit), "Williams", all = FALSE)
  saved <- unserialize(serialize(fit, NULL))
  expect_false(holds_environment(saved))
  longer <- extend(saved)
  expect_gt(longer$steps, fit$steps)
  expect_same_posterior(longer, fit)
  expect_near(
    expectation(fit, function(x) x[["ell"]]^2)$estimate, mean(as.matrix(fit)[, "ell"]^2), 1e-3
  )
  expect_gt(cor(residuals(fit, "quantile"), residuals(fit)), 0.99)
})

test_that("what a pseudo-likelihood cannot give is refused", {
  for (package in c("loo", "bridgesampling")) skip_if_not_installed(package)
  expect_refused(loo::loo(fit), "argument", "pseudo-likelihood")
  expect_refused(loo::kfold(fit), "argument", "pseudo-likelihood")
  expect_refused(bridgesampling::bridge_sampler(fit), "argument", "pseudo-likelihood")
  expect_refused(simulation_study(fit), "argument", "sampling design")
  expect_refused(lqmc(api00 ~ (1 | dnum), clustered), "argument", "random effects")
  expect_refused(lqmc(api00 ~ ell, clustered, weights = pw), "argument", "own weights")
  fit$call$data <- quote(gone)
  expect_refused(update(fit), "argument", "survey design")
})
