rows <- transform(contract_rows()[1:40, ], w = 1:2)
fit <- lqmc(cbind(wins, count, event) ~ x, rows, "multinomial", weights = w, seed = 1)

test_that("counts of categories are those categories with weights", {
  names <- c("wins", "count", "event")
  long <- data.frame(x = rows$x, y = gl(3, 40, labels = names), n = rows$w * unlist(rows[names]))
  same <- lqmc(y ~ x, long, "categorical", weights = n, seed = 2)
  expect_equal(prior_summary(fit), prior_summary(same))
  expect_same_posterior(fit, same)
})

test_that("replicates are multinomial counts with each row's total", {
  new <- data.frame(x = c(-1, 1), wins = c(5, 500), count = 0, event = 2)
  probs <- posterior_epred(fit, new)
  first <- NULL
  for_each_path(function() {
    counts <- posterior_predict(fit, new, seed = 1)
    first <<- first %||% counts
    expect_equal(unique(apply(counts, 1:2, sum)), rbind(c(7, 502)), ignore_attr = TRUE)
  })
  totals <- rep(c(7, 502), each = nrow(probs))
  standard <- (first - totals * probs) / sqrt(totals * probs * (1 - probs))
  expect_near(apply(standard, 2:3, mean), 0, 4 / sqrt(nrow(probs)))
  expect_near(apply(standard^2, 2:3, mean), 1, 4 * apply(standard^2, 2:3, sd) / sqrt(nrow(probs)))
  expect_equal(
    rowSums(simulate(fit)$sim_1), rowSums(rows[c("wins", "count", "event")]), ignore_attr = TRUE
  )
})

test_that("residuals and the plots use the shares of the counts", {
  counts <- as.matrix(rows[c("wins", "count", "event")])
  expect_near(residuals(fit) + fitted(fit), proportions(counts, 1), 1e-12)
  expect_near(plot(fit, "predictive")$data$y, proportions(colSums(rows$w * counts)), 1e-12)
})

test_that("a response of the other shape names its family", {
  expect_refused(lqmc(rank ~ x, rows, "multinomial"), "data", "categorical")
  for (family in c("categorical", "binomial")) {
    expect_refused(lqmc(cbind(wins, count, event) ~ x, rows, family), "data", "multinomial")
  }
  expect_refused(lqmc(cbind(wins, share) ~ x, rows, "multinomial"), "data", "whole numbers")
})

test_that("emmeans and ggeffects give the probability of each category", {
  for (package in c("emmeans", "ggeffects")) skip_if_not_installed(package)
  probs <- posterior_epred(fit, data.frame(x = 1))[, 1, ]
  means <- summary(emmeans::emmeans(fit, ~category, at = list(x = 1)))
  expect_equal(means$emmean, unname(apply(probs, 2, median)))
  expect_refused(ggeffects::ggemmeans(fit, "x"), "argument", "ggpredict")
})
