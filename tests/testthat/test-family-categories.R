ratings <- withr::with_seed(1, {
  d <- data.frame(x = rnorm(90, 3), g = gl(6, 15))
  d$y <- cut(d$x + rlogis(90), c(-Inf, 2, 3.5, Inf), c("low", "mid", "high"), ordered_result = TRUE)
  d
})

test_that("thresholds, with an empty level among them, match quadrature", {
  y <- ordered(rep(c("a", "c", "d"), c(7, 2, 5)), c("a", "b", "c", "d"))
  prior <- prior_normal(c(-1, 0.5, 1), c(1, 2, 1.5))
  expect_warning(
    fit <- lqmc(y ~ 1, family = "cumulative", prior_intercept = prior, seed = 1),
    "No row of y is \"b\"", class = "lqmc_warning_data"
  )
  gaps <- (1:100 - 0.5) / 100
  grid <- expand.grid(first = seq(-4, 3, by = 0.1), a = gaps, b = gaps)
  cuts <- grid$first + cbind(0, 5 * grid$a^2, 5 * grid$a^2 + 6 * grid$b^2)
  p <- plogis(cuts)
  density <- p[, 1]^7 * (p[, 3] - p[, 2])^2 * (1 - p[, 3])^5 * grid$a * grid$b *
    exp(colSums(dnorm(t(cuts), prior$location, prior$scale, log = TRUE)))
  moments <- cov.wt(cuts, density, method = "ML")
  table <- summary(fit, errors = TRUE)
  expect_near(table$mean, moments$center, 4 * table$error + 2e-4)
  expect_near(table$sd, sqrt(diag(moments$cov)), 4 * table$sd_error + 2e-4)
  expect_equal(prior_summary(fit)$prior, c("normal(-1, 1)", "normal(0.5, 2)", "normal(1, 1.5)"))
  expect_equal(colnames(fitted(fit)), levels(y))
  expect_output(print(fit), "a < b < c < d; no observation is \"b\"")
})

test_that("two categories are a binomial model", {
  ratings$y <- ordered(ratings$y == "high")
  fitted_as <- function(family, mean) {
    lqmc(y ~ x + (1 | g), ratings, family, prior_intercept = prior_normal(mean, 9), seed = 1)
  }
  binary <- fitted_as("binomial", -2)
  expect_same_posterior(fitted_as("categorical", -2), binary)
  a <- summary(fitted_as("cumulative", 2))[c(2, 1, 3), ]
  b <- summary(binary)[1:3, ]
  expect_near(a$mean * c(-1, 1, 1), b$mean, 5 * sqrt(a$error^2 + b$error^2))
})

test_that("ordered categories are predicted with a probability for each", {
  fit <- lqmc(y ~ x + (1 | g), ratings, "cumulative", seed = 1)
  expect_named(coef(fit), c("x", "threshold[1]", "threshold[2]"))
  new <- data.frame(x = c(1, NA, 5), g = "2")
  draws <- as.matrix(fit)
  eta <- 5 * draws[, "x"] + draws[, "r_g[2,Intercept]"]
  probs <- t(apply(cbind(0, plogis(draws[, 2:3] - eta), 1), 1, diff))
  expected <- posterior_epred(fit, new)
  expect_equal(dimnames(expected)[-1], list(c("1", "2", "3"), levels(ratings$y)))
  expect_near(expected[, 3, ], probs, 1e-12)
  expect_true(all(is.na(expected[, 2, ])))
  expect_near(predict(fit, new, "response")[3, ], colMeans(probs), 1e-12)
  ends <- predict(fit, new, "response", "credible", level = 0.8)
  expect_near(ends[3, c("lwr", "upr"), ], apply(probs, 2, quantile, c(0.1, 0.9)), 1e-3)
  expect_near(posterior_linpred(fit, newdata = new)[, 3], eta, 1e-12)
  observed <- posterior_predict(fit, new, seed = 1)
  expect_equal(attr(observed, "levels"), levels(ratings$y))
  expect_near(tabulate(observed[, 3]) / nrow(draws), colMeans(probs), 2 / sqrt(nrow(draws)))
  expect_equal(levels(simulate(fit, seed = 1)$sim_1), levels(ratings$y))
  expect_near(log_lik(fit, data.frame(x = 5, g = 2, y = "mid")), log(probs[, 2]), 1e-10)
  expect_equal(residuals(fit), (col(fitted(fit)) == as.integer(ratings$y)) - fitted(fit))
  expect_refused(predict(fit, new, interval = "prediction"), "argument", "probability")
  expect_refused(log_lik(fit, data.frame(x = 5, g = 2, y = "other")), "data", "fitted levels")
})

test_that("each unordered category has its own coefficients and effects", {
  fit <- lqmc(y ~ x + (x || g), ratings, "categorical", tolerance = 0.05, seed = 1)
  expect_named(coef(fit), c("mid_(Intercept)", "mid_x", "high_(Intercept)", "high_x"))
  expect_named(ranef(fit)$g, names(coef(fit)))
  draws <- as.matrix(fit)
  odds <- vapply(c("mid", "high"), function(level) {
    names <- sprintf(c("%s_(Intercept)", "%s_x", "r_g[3,%s_Intercept]", "r_g[3,%s_x]"), level)
    drop(draws[, names] %*% c(1, 4, 1, 4))
  }, draws[, 1])
  new <- data.frame(x = 4, g = c("3", "new"))
  expect_near(posterior_linpred(fit, newdata = new)[, 1, ], odds, 1e-10)
  expect_near(
    posterior_epred(fit, new)[, 1, ], exp(cbind(0, odds)) / (1 + rowSums(exp(odds))), 1e-12
  )
  expect_equal(dimnames(predict(fit, new)), list(c("1", "2"), c("mid", "high")))
  expect_equal(unname(rowSums(predict(fit, new, "response"))), c(1, 1))
  expect_equal(dim(predict(fit, new, interval = "credible")), c(2, 3, 2))
})

test_that("an unused unordered level is dropped, and a typing error in a label is pointed out", {
  ratings$y <- factor(ratings$y, c("none", levels(ratings$y)), ordered = FALSE)
  found <- warnings_from(fit <- lqmc(y ~ x, ratings, "categorical", seed = 1))
  expect_match(found, "No row of y is \"none\"")
  expect_equal(colnames(expect_silent(fitted(fit))), c("low", "mid", "high"))
  ratings$y <- replace(as.character(ratings$y), 1:3, "Low")
  expect_match(warnings_from(lqmc(y ~ 1, ratings, "categorical", seed = 1)), "only in case")
})

test_that("categories go through loo, tidy, augment and bayesplot", {
  for (package in c("bayesplot", "generics", "loo")) skip_if_not_installed(package)
  for (family in c("cumulative", "categorical")) {
    fit <- lqmc(y ~ x, ratings, family, seed = 1)
    left_out <- lqmc(y ~ x, ratings[-1, ], family, seed = 1)
    exact <- log(predict(left_out, ratings[1, ], "response")[as.integer(ratings$y[1])])
    expect_near(loo::loo(fit)$pointwise[1, "elpd_loo"], exact, 0.02)
    expect_equal(generics::tidy(fit)$estimate, unname(coef(fit)))
    expect_equal(
      unname(generics::augment(fit, type.predict = "response")$.fitted), unname(fitted(fit))
    )
    expect_equal(
      dim(generics::augment(fit, newdata = ratings[1:2, ], type.predict = "response")), c(2, 4)
    )
    expect_s3_class(bayesplot::pp_check(fit, "bars", ndraws = 20), "ggplot")
  }
})

test_that("the predictive plot replicates each of a weighted row's observations", {
  table <- data.frame(y = c("a", "b"), count = c(600, 400))
  fit <- lqmc(y ~ 1, table, "categorical", weights = count, seed = 1)
  first <- plot(fit, "predictive")$data[1, ]
  expect_equal(first$y, 0.6)
  expect_near((first$high - first$low) / (2 * qnorm(0.95) * sqrt(2 * 0.24 / 1000)), 1, 0.2)
})
