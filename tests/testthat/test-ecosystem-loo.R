skip_if_not_installed("loo")

flat <- prior_flat()
cars <- transform(mtcars, mpg = replace(mpg, 16, 30))
line <- lqmc(mpg ~ wt, cars, prior = flat, prior_intercept = flat, prior_sigma = flat, seed = 1)

# Under those priors a held-out row has a t density, with a degree of freedom lost to sigma's prior.
exact_density <- function(held, data = cars) {
  rest <- lm(mpg ~ wt, data[-held, ])
  df <- rest$df.residual - 1
  new <- predict(rest, data[held, ], se.fit = TRUE)
  scale <- sqrt((1 + (new$se.fit / new$residual.scale)^2) * deviance(rest) / df)
  unname(dt((data$mpg[held] - new$fit) / scale, df, log = TRUE) - log(scale))
}

test_that("K-fold densities are the closed form's, for given folds and for groups", {
  folds <- rep(1:4, 8)
  # The outlier's density rests on a few draws, which may bring a warning.
  kfold <- function(...) suppressWarnings(loo::kfold(line, ...), classes = "lqmc_warning_loo")
  found <- kfold(folds = folds)
  exact <- unsplit(lapply(1:4, function(k) exact_density(which(folds == k))), folds)
  expect_near(found$pointwise[-16, "elpd_kfold"], exact[-16], 0.06)
  expect_equal(found$estimates["elpd_kfold", "Estimate"], sum(found$pointwise[, 1]))
  expect_output(print(found), "4-fold")
  by_gear <- kfold(group = cars$gear, seed = 1)
  expect_equal(attr(by_gear, "K"), 3)
  expect_near(by_gear$pointwise[cars$gear == 5, 1], exact_density(which(cars$gear == 5)), 0.06)
  expect_equal(tabulate(attr(kfold(K = 3, seed = 1), "folds")), c(11, 11, 10))
  expect_refused(loo::kfold(line, group = "gear"), "argument", "gear")
  expect_refused(loo::kfold(line, folds = 1:3), "argument", "each of its rows")
})

test_that("a held-out group is predicted as a new one, by a fit that has lost its data", {
  fit <- local({
    scores <- sleep
    lqmc(
      extra ~ (1 | ID), scores, prior_intercept = prior_normal(1, 1e-4),
      prior_sigma = prior_normal(1.2, 1e-4), prior_sd = prior_normal(1.6, 1e-4), seed = 1
    )
  })
  found <- loo::kfold(fit, K = 5, group = "ID", seed = 1)
  expect_near(found$pointwise[, "elpd_kfold"], dnorm(sleep$extra, 1, 2, log = TRUE), 0.12)
})

test_that("an observation with a high Pareto k is refitted, and gets its exact density", {
  cars$wt[16] <- 12
  cars$mpg[16] <- -16
  fit <- update(line, data = cars)
  expect_warning(rough <- loo::loo(fit), "k_threshold", class = "lqmc_warning_loo")
  exact <- expect_silent(loo::loo(fit, k_threshold = 0.7))
  expect_equal(attr(exact, "refitted"), 16)
  expect_near(exact$pointwise[16, "elpd_loo"], exact_density(16, cars), 0.15)
  expect_equal(exact$pointwise[-16, ], rough$pointwise[-16, ])
  expect_equal(exact$estimates["looic", "Estimate"], -2 * sum(exact$pointwise[, "elpd_loo"]))
})

test_that("loo() in blocks is loo's own result on the whole matrix", {
  skip_on_cran()
  data <- withr::with_seed(1, data.frame(x = rnorm(1100), y = rpois(1100, 3)))
  fit <- lqmc(y ~ x, data, poisson(), seed = 1)
  pointwise <- log_lik(fit)
  expect_gt(length(row_blocks(1100, nrow(pointwise))), 2)
  whole <- loo::loo(pointwise, r_eff = rep(1, 1100))
  found <- loo::loo(fit)
  expect_near(found$pointwise[, "elpd_loo"], whole$pointwise[, "elpd_loo"], 1e-3)
  expect_equal(attr(found, "dims"), dim(pointwise))
  expect_equal(loo::waic(fit)$estimates, loo::waic(pointwise)$estimates)
})

test_that("Pareto smoothing in C gives the loo package's numbers, on every path", {
  for (draws in c(20, 203, 4096)) {
    z <- withr::with_seed(1, matrix(rnorm(4 * draws), draws))
    # These have light and heavy tails, ties as from rejections, a wide range, and no variation.
    values <- cbind(
      z[, 1] / 100, -z[, 2]^2 / 10, -(z[, 3] + 2)^2, round(z[, 4], 1),
      rep(z[, 1], each = 3)[1:draws], -1000 - 20 * abs(z[, 2]), -3
    )
    for (path in lqmc_capabilities()$paths) {
      withr::local_options(lqmc.path = path)
      found <- leave_one_out(values, chains = 1, threads = 2)
      expected <- suppressWarnings(loo::loo(values, r_eff = found["r_eff", ]))
      ours <- as_psis_loo(found, draws)
      same <- colnames(ours$pointwise) != "mcse_elpd_loo"
      expect_equal(ours$pointwise[, same], expected$pointwise[, same], tolerance = 1e-8)
      expect_equal(ours$diagnostics, expected$diagnostics, tolerance = 1e-8)
      # Versions of loo approximate the variance of a logarithm in ways that agree when it is small.
      expect_equal(ours$pointwise[1:2, !same], expected$pointwise[1:2, !same], tolerance = 0.01)
    }
  }
  expect_refused(leave_one_out(cbind(1:10, c(-Inf, 1:9)), 1), "data", "not finite")
})

test_that("loo() is the same with the package's smoothing, and on any number of threads", {
  ours <- suppressWarnings(loo::loo(line, cores = 1))
  theirs <- suppressWarnings(loo::loo(line, save_psis = TRUE))
  expect_equal(ours[c("estimates", "diagnostics")], theirs[c("estimates", "diagnostics")])
  expect_identical(attributes(ours), attributes(theirs))
  expect_identical(suppressWarnings(loo::loo(line, cores = 3)), ours)
})

test_that("the relative efficiency is that of an autoregression", {
  draws <- withr::with_seed(1, replicate(200, arima.sim(list(ar = 0.5), 8192, sd = 0.01)))
  expect_near(mean(relative_efficiency(draws, 16)), 1 / 3, 0.02)
})

test_that("fits are compared and weighted as their loo results are", {
  one <- lqmc(mpg ~ qsec, mtcars, seed = 1)
  two <- lqmc(mpg ~ drat, mtcars, seed = 1)
  loos <- list(one = loo::loo(one), other = loo::loo(two))
  fewer <- loo::loo_model_weights(one, update(two, max_draws = 128))
  expect_near(c(fewer), c(loo::loo_model_weights(loos)), 0.02)
  expect_equal(loo::loo_compare(one, other = two), loo::loo_compare(loos))
  expect_equal(
    loo::loo_model_weights(one, other = two, method = "pseudobma", BB = FALSE),
    loo::loo_model_weights(loos, method = "pseudobma", BB = FALSE)
  )
  expect_warning(loo::loo_compare(one, lqmc(log(mpg) ~ qsec, mtcars, seed = 1)), "same y")
})

test_that("rstantools' intervals and R-squared have their textbook values", {
  skip_if_not_installed("rstantools")
  fit <- update(line, data = mtcars)
  plain <- lm(mpg ~ wt, mtcars)
  widen <- sqrt(30 / 29) * qt(0.95, 29) / qt(0.95, 30)
  ends <- rstantools::posterior_interval(fit, pars = "wt")
  expect_equal(dimnames(ends), list("wt", c("5%", "95%")))
  expect_near(diff(ends[1, ]), widen * diff(confint(plain, "wt", 0.9)[1, ]), 0.01)
  new <- data.frame(wt = c(2, 5))
  textbook <- predict(plain, new, interval = "prediction", level = 0.9)
  expect_near(
    rstantools::predictive_interval(fit, newdata = new, seed = 1),
    textbook[, 1] + widen * (textbook[, 2:3] - textbook[, 1]), 0.45
  )
  draws <- as.matrix(fit)
  explained <- draws[, "wt"]^2 * var(mtcars$wt)
  expect_near(rstantools::bayes_R2(fit), explained / (explained + draws[, "sigma"]^2), 1e-10)
  left_out <- rstandard(plain, type = "predictive")
  found <- suppressWarnings(rstantools::loo_R2(fit, seed = 1))
  expect_near(median(found), 1 - var(left_out) / var(mtcars$mpg), 0.02)
  binary <- lqmc(am ~ wt, mtcars, binomial(), seed = 1)
  prob <- posterior_epred(binary)
  explained <- apply(prob, 1, var)
  expect_near(
    rstantools::bayes_R2(binary), explained / (explained + rowMeans(prob * (1 - prob))), 1e-10
  )
})

test_that("pp_check() finds columns by name, and the weights of its leave-one-out types", {
  skip_if_not_installed("bayesplot")
  fit <- lqmc(mpg ~ log(qsec) + factor(am), mtcars, seed = 1)
  check <- function(...) suppressMessages(bayesplot::pp_check(fit, ..., seed = 1))
  expect_equal(check("intervals", x = "qsec")$data$x, mtcars$qsec)
  means <- check("stat_grouped", group = "am")$layers[[2]]$data
  expect_equal(sort(means$value), sort(as.vector(tapply(mtcars$mpg, mtcars$am, mean))))
  pit <- pt(rstudent(lm(mpg ~ log(qsec) + factor(am), mtcars)), 28)
  expect_near(suppressWarnings(check("loo_pit_qq"))$data$p, pit, 0.04)
  for (type in c("loo_pit_overlay", "loo_intervals", "loo_ribbon")) {
    expect_s3_class(suppressWarnings(check(type)), "ggplot")
  }
  expect_refused(check("stat_grouped", group = "gear"), "argument", "gear")
})

test_that("kfold() integrates out the effects of held-out groups, however precise their rows", {
  d <- withr::with_seed(5, data.frame(y = rnorm(20, 0.2, 0.5), study = 1:20, s = 0.001))
  fold <- rep(1:2, 10)
  fit <- lqmc(
    y ~ (1 | study), d, se = s, prior_intercept = prior_normal(0, 1),
    prior_sd = prior_exponential(1), seed = 1
  )
  marginal <- function(y) {
    log(sum(vapply(seq(0.005, 4, 0.01), function(sd) {
      covariance <- diag(sd^2 + 1e-6, length(y)) + 1
      exp(-sd - sum(y * solve(covariance, y)) / 2) / sqrt(det(2 * pi * covariance))
    }, 0)))
  }
  exact <- vapply(1:20, function(i) {
    marginal(d$y[c(i, which(fold != fold[i]))]) - marginal(d$y[fold != fold[i]])
  }, 0)
  # Each is the log of a mean of 1,000 draws, half of them from the row's own region.
  found <- expect_silent(loo::kfold(fit, folds = fold))
  expect_near(found$pointwise[, "elpd_kfold"], exact, 4 * 2 / sqrt(1000))

  # Counts this large fix their own effects, so their logs are such estimates.
  d$count <- round(exp(14 + d$y))
  fit <- update(fit, count ~ ., family = poisson, se = NULL, prior_intercept = prior_normal(14, 1))
  found <- expect_silent(loo::kfold(fit, folds = fold))
  expect_near(found$pointwise[, "elpd_kfold"], exact - log(d$count), 4 * 2 / sqrt(1000))
})

test_that("a held-out row that few draws come near gives a warning", {
  d <- data.frame(y = c(qnorm(ppoints(19)), 40))
  expect_warning(
    loo::kfold(lqmc(y ~ 1, d, seed = 1), folds = rep(1:2, 10)), "observation 20",
    class = "lqmc_warning_loo"
  )
})

test_that("loo_compare() of fits takes the arguments of loo(), and refuses Cox beside parametric", {
  one <- quick(mpg ~ wt + (1 | carb), mtcars, m = 8, seed = 1)
  two <- update(one, . ~ . + hp)
  suppressWarnings(expect_equal(
    loo::loo_compare(one, two, group = "carb"), loo::loo(one, two, group = "carb")$diffs
  ))
  skip_if_not_installed("survival")
  cox <- quick(survival::Surv(mpg, vs) ~ wt, mtcars, "cox", m = 8, seed = 1)
  weibull <- update(cox, family = "weibull")
  expect_refused(loo::loo_compare(cox, weibull), "argument", "parametric")
  expect_refused(loo::loo(cox, weibull), "argument", "parametric")
  expect_equal(summary(cox, brief = TRUE)$variable, "wt")
  expect_warning(lqmc(survival::Surv(mpg, vs) ~ wt, mtcars, seed = 1), "tobit")
})
