skip_if_not_installed("loo")
skip_if_not_installed("lme4")

quiet_loo <- function(...) suppressWarnings(loo::loo(...), classes = "lqmc_warning_loo")

log_normal_density <- function(residuals, covariance) {
  root <- chol(covariance)
  -sum(backsolve(root, residuals, transpose = TRUE)^2 + log(2 * pi)) / 2 - sum(log(diag(root)))
}

# Compares each unit's integrated density at five draws with exact(draw), a value for each unit.
expect_integrated <- function(fit, group, exact, resp = NULL) {
  observations <- cv_observations(fit, resp, group, integrate = TRUE)
  draws <- some_draws(fit, 5)
  found <- unit_log_density(fit, observations, unique(observations$repeats), draws)
  expected <- t(apply(`colnames<-`(draws, fit$model$variables), 1, exact))
  expect_equal(found, expected, ignore_attr = TRUE, tolerance = 1e-5)
}

sleep_study <- lme4::sleepstudy
slopes <- lqmc(Reaction ~ Days + (Days | Subject), sleep_study, seed = 1)

subject_density <- function(x, rows) {
  z <- cbind(1, rows$Days)
  within <- outer(x[4:5], x[4:5]) * matrix(c(1, x[6], x[6], 1), 2)
  log_normal_density(rows$Reaction - z %*% x[1:2], z %*% within %*% t(z) + diag(x[3]^2, nrow(z)))
}

test_that("a Gaussian group has its marginal normal density", {
  expect_integrated(slopes, "Subject", function(x) {
    vapply(split(sleep_study, ~Subject), subject_density, 0, x = x)
  })
  nested <- quick(strength ~ (1 | batch) + (1 | sample), lme4::Pastes, m = 8, seed = 1)
  expect_integrated(nested, "batch", function(x) {
    vapply(split(lme4::Pastes, ~batch), function(rows) {
      same <- outer(rows$sample, rows$sample, "==")
      log_normal_density(rows$strength - x[1], x[3]^2 + x[4]^2 * same + diag(x[2]^2, 6))
    }, 0)
  })
  expect_equal(
    unname(quiet_loo(nested, group = "batch:sample")$pointwise),
    unname(quiet_loo(nested, group = "sample")$pointwise)
  )
  series <- quick(Reaction ~ (1 | Subject) + ar1(Days | Subject), sleep_study, m = 8, seed = 1)
  expect_integrated(series, "Subject", function(x) {
    covariance <- x[3]^2 + x[4]^2 * x[5]^abs(outer(0:9, 0:9, "-")) + diag(x[2]^2, 10)
    tapply(sleep_study$Reaction - x[1], sleep_study$Subject, log_normal_density, covariance)
  })
})

test_that("effects that other units share stay as they were drawn", {
  crossed <- quick(diameter ~ (1 | plate) + (1 | sample), lme4::Penicillin, m = 8, seed = 1)
  expect_integrated(crossed, "plate", function(x) {
    residuals <- with(
      lme4::Penicillin, diameter - x[1] - x[sprintf("r_sample[%s,Intercept]", sample)]
    )
    tapply(residuals, lme4::Penicillin$plate, log_normal_density, x[3]^2 + diag(x[2]^2, 6))
  })
  rows <- data.frame(y = sin(1:12), id = letters[1:12])
  related <- `dimnames<-`(0.6^abs(outer(1:12, 1:12, "-"))^0.5, list(rows$id, rows$id))
  fit <- quick(y ~ (1 | id), rows, covariances = list(id = related), m = 8, seed = 1)
  expect_integrated(fit, NULL, function(x) {
    inverse <- solve(related)
    means <- x[4:15] - inverse %*% x[4:15] / diag(inverse)
    dnorm(rows$y, x[1] + means, sqrt(x[2]^2 + x[3]^2 / diag(inverse)), TRUE)
  })
})

test_that("correlated effects and residuals of two responses are integrated out together", {
  rows <- transform(sleep_study[1:50, ], other = Days + sin(Reaction))
  fit <- quick(cbind(Reaction, other) ~ (1 | p | Subject), rows, m = 8, seed = 1)
  expect_integrated(fit, "Subject", function(x) {
    pair <- function(sds, cor) {
      outer(x[grep(sds, names(x))], x[grep(sds, names(x))]) * x[grep(cor, names(x))]^(1 - diag(2))
    }
    covariance <- kronecker(pair("^sd_", "^cor_"), matrix(1, 10, 10)) +
      kronecker(pair("sigma", "^rescor"), diag(10))
    vapply(split(rows, ~Subject, drop = TRUE), function(one) {
      log_normal_density(c(one$Reaction - x[1], one$other - x[2]), covariance)
    }, 0)
  })
})

test_that("leaving out a group agrees with a fit to the other groups", {
  found <- quiet_loo(slopes, group = "Subject")
  expect_equal(rownames(found$pointwise), levels(sleep_study$Subject))
  refitted <- quiet_loo(slopes, group = "Subject", k_threshold = 0.5)
  worst <- which.max(found$diagnostics$pareto_k)
  expect_true(worst %in% attr(refitted, "refitted"))
  for (k in c(4, 7, worst)) {
    out <- as.integer(sleep_study$Subject) == k
    rest <- refit_weighted(slopes, list(as.numeric(!out)), 2)
    densities <- exp(apply(as.matrix(rest)[, 1:6], 1, subject_density, sleep_study[out, ]))
    error <- sd(densities) / mean(densities) / sqrt(length(densities))
    expect_near(refitted$pointwise[k, 1], log(mean(densities)), 0.02 + 6 * error)
  }
})

test_that("an observation-level effect is integrated out, as by quadrature", {
  ticks <- lme4::grouseticks[1:150, ]
  fit <- lqmc(TICKS ~ YEAR + (1 | INDEX), ticks, poisson(), seed = 1)
  z <- seq(-7, 7, 0.1)
  shifts <- outer(as.matrix(fit)[, "sd_INDEX__Intercept"], z)
  eta <- posterior_linpred(fit, re.form = NA)
  exact <- vapply(1:150, function(i) {
    linear <- eta[, i] + shifts
    poisson <- exp(ticks$TICKS[i] * linear - exp(linear) - lfactorial(ticks$TICKS[i]))
    log(poisson %*% dnorm(z) / 10)
  }, eta[, 1])
  expected <- loo::loo(exact, r_eff = rep(1, 150))
  found <- expect_silent(loo::loo(fit))
  expect_near(found$pointwise[, 1], expected$pointwise[, 1], 5 * found$pointwise[, 2] + 1e-3)
  expect_near(
    found$estimates["p_loo", 1], expected$estimates["p_loo", 1],
    5 * sqrt(sum(found$pointwise[, 2]^2))
  )
  expect_gt(sum(suppressWarnings(loo::loo(log_lik(fit)))$diagnostics$pareto_k > 0.7), 30)
})

test_that("a group's effects on a scale, or in a curve, agree with refits", {
  skip_on_cran()
  trees <- lqmc(
    height ~ SSasymp(age, top, start, rate), Loblolly, seed = 1,
    nonlinear = list(top = ~ (1 | Seed), start = ~1, rate = ~ (1 | Seed)),
    prior = list(
      top = prior_normal(100, 30), start = prior_normal(0, 20), rate = prior_normal(-3, 1)
    )
  )
  scales <- update(slopes, . ~ Days + (1 | Subject), auxiliary = list(sigma = ~ (1 | Subject)))
  for (case in list(list(trees, "Seed"), list(scales, "Subject"))) {
    found <- quiet_loo(case[[1]], group = case[[2]])
    observations <- cv_observations(case[[1]], NULL, case[[2]], integrate = TRUE)
    exact <- refit_and_score_group(case[[1]], observations, 4, 1)
    expect_near(found$pointwise[4, 1], exact[1], 5 * sqrt(exact[2] + found$pointwise[4, 2]^2))
    expect_lt(found$estimates["p_loo", 1], 3 * case[[1]]$model$global)
  }
})

test_that("models with and without the grouping factor are compared by group", {
  pooled <- lqmc(Reaction ~ Days, sleep_study, seed = 1)
  both <- quiet_loo(pooled, slopes, group = "Subject")
  by_subject <- t(rowsum(t(log_lik(pooled)), sleep_study$Subject))
  expected <- suppressWarnings(
    loo::loo(by_subject, r_eff = both$loos$pooled$diagnostics$r_eff %||% rep(1, 18))
  )
  expect_near(
    both$loos$pooled$pointwise[, 1], expected$pointwise[, 1], 3 * expected$pointwise[, 2] + 0.05
  )
  expect_gt(both$loos$slopes$estimates[1], both$loos$pooled$estimates[1])
  expect_refused(loo::loo(pooled, group = "Subject"), "argument", "Subject")
  expect_refused(loo::loo(pooled, group = rep(1, 180)), "argument", "two or more")
})

test_that("a group may be given for the rows of the data, before incomplete ones were dropped", {
  fit <- quick(Ozone ~ Temp, airquality, seed = 1)
  expect_equal(
    quiet_loo(fit, group = airquality$Month),
    quiet_loo(fit, group = airquality$Month[!is.na(airquality$Ozone)])
  )
})
