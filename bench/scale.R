# Time and peak memory at a size and at ten times it, each in a fresh R on one thread.
source("bench/measure.R")

logistic <- function(rows, kernel) {
  prepare <- function() {
    set.seed(1)
    data <- list2DF(lapply(setNames(nm = letters[1:19]), function(name) rnorm(rows)))
    data$y <- rbinom(rows, 1, plogis(Reduce(`+`, data) / 4 - 1))
    data
  }
  force(rows)
  force(kernel)
  result <- in_fresh_r(prepare, function(data) {
    table <- summary(lqmc(y ~ ., data, binomial(), kernel = kernel, seed = 1, threads = 1))
    list(error = max(table$error / table$sd))
  })
  c(rows = rows, result, added_over_design = result$added_mb / (rows * 20 * 8 / 2^20))
}
report("Logistic regression, d = 20", lapply(c(1e5, 1e6), logistic, kernel = NULL))
report(
  "The same with control-variate minibatches of 100",
  lapply(c(1e5, 1e6), logistic, kernel = kernel_ula(batch_size = 100))
)

# A tenth of the students, with all their ratings.
crossed <- function(every) {
  prepare <- eval(bquote(function() {
    droplevels(lme4::InstEval[as.integer(lme4::InstEval$s) %% .(every) == 0, ])
  }))
  formula <- quote(y ~ service + (1 | s) + (1 | d))
  ours <- in_fresh_r(prepare, eval(bquote(function(data) {
    fit <- lqmc(.(formula), data, seed = 1, threads = 1)
    list(rows = nrow(data), table = summary(fit))
  })))
  time <- seconds(peer <- lme4::lmer(eval(formula), prepare()))
  variances <- as.data.frame(lme4::VarCorr(peer))
  modes <- c(
    lme4::fixef(peer), variances$sdcor[match(c("Residual", "s", "d"), variances$grp)],
    unlist(lme4::ranef(peer)[c("s", "d")])
  )
  table <- ours$table
  gap <- abs(table$mean - modes) / table$sd
  c(ours[c("rows", "seconds", "peak_mb", "added_mb")], error = max(table$error / table$sd),
    lmer_seconds = time, worst_gap_global = max(gap[1:5]), rms_gap_effects = rms(gap[-(1:5)]))
}
report("InstEval; gaps to lmer() in posterior sds", lapply(c(10, 1), crossed))

# About five rows for each group.
groups <- function(count) {
  prepare <- eval(bquote(function() {
    set.seed(1)
    data <- data.frame(g = sample(.(count), 5 * .(count), TRUE), x = rnorm(5 * .(count)))
    data$y <- 1 + data$x / 2 + rnorm(.(count))[data$g] + rnorm(nrow(data))
    data
  }))
  ours <- in_fresh_r(prepare, function(data) {
    fit <- lqmc(y ~ x + (1 | g), data, seed = 1, threads = 1)
    table <- summary(fit, errors = TRUE)
    list(error = max(table$error / table$sd), interval_error = max(table$q2.5_error / table$sd))
  })
  data <- prepare()
  peer <- seconds(lme4::lmer(y ~ x + (1 | g), data))
  c(groups = count, ours, lmer_seconds = peer, ratio = ours$seconds / peer)
}
report("y ~ x + (1 | g)", lapply(c(2e4, 2e5), groups))

wide <- in_fresh_r(function() {
  set.seed(1)
  x <- matrix(rnorm(2000 * 1000), 2000)
  list(x = x, y = rbinom(2000, 1, plogis(x %*% rnorm(1000, 0, 0.2))))
}, function(data) {
  fit <- lqmc(y ~ x, data, binomial(), prior = prior_normal(0, 0.2), seed = 1, threads = 1)
  list(error = max(summary(fit)$error / summary(fit)$sd))
})
report("Logistic regression, 2,000 x 1,000", list(wide))
