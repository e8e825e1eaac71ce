# Time and memory on large data, each fit in a fresh R on one thread. Arguments pick models.
source("bench/measure.R")
source("bench/models/hard.R")

logistic_data <- function(rows, columns, slope) {
  set.seed(1)
  x <- matrix(rnorm(rows * columns), rows)
  data.frame(y = rbinom(rows, 1, plogis(x %*% rnorm(columns, 0, slope) - 1)), x)
}

with_gaussian <- function(data) {
  cbind(data, y = data$x / 2 + rnorm(max(data$g))[data$g] + rnorm(nrow(data)))
}

by_glm <- quote(glm(formula, family, data))
by_lmer <- quote(lme4::lmer(formula, data))
by_tmb <- quote(glmmTMB::glmmTMB(formula, data, family))

# The data are made only when they are needed.
large <- function(formula, data, family, peer, ...) {
  function() list(case = list(formula = formula, data = data, family = family, ...), peer = peer)
}
models <- chosen(list(
  `Logistic, 20 slopes` = large(y ~ ., logistic_data(1e6, 20, 0.25), "binomial", by_glm),
  `Logistic, 1,000 slopes` = large(
    y ~ ., logistic_data(2000, 1000, 0.2), "binomial", NULL, prior = prior_normal(0, 0.2)
  ),
  `InstEval, crossed` = large(y ~ service + (1 | s) + (1 | d), lme4::InstEval, "gaussian", by_lmer),
  `Gaussian, 20,000 groups` = large(
    y ~ x + (1 | g), with_gaussian(small_groups(2e4, 3)), "gaussian", by_lmer
  ),
  `Gaussian, 200,000 groups` = large(
    y ~ x + (1 | g), with_gaussian(small_groups(2e5, 3)), "gaussian", by_lmer
  ),
  `Binary, 20,000 groups` = large(yes ~ x + (1 | g), small_groups(2e4, 3), "binomial", by_tmb),
  `Binary, 200,000 groups` = large(yes ~ x + (1 | g), small_groups(2e5, 3), "binomial", by_tmb)
))

publish("scale", lapply(models, function(make) {
  model <- make()
  ours <- in_fresh_r(identity, function(case) {
    table <- summary(do.call(lqmc, c(case, seed = 1, threads = 1)))
    list(error = max(table$error / table$sd))
  }, model$case)
  theirs <- if (!is.null(model$peer)) {
    in_fresh_r(function(model) {
      model$peer[[1]] <- eval(model$peer[[1]])
      model
    }, function(model) list(fitted = !is.null(eval(model$peer, model$case))), model)
  }
  list(
    Rows = nrow(model$case$data), Seconds = ours$seconds, `Peer's` = c(theirs$seconds, NA)[1],
    MB = ours$added_mb, `Peer's` = c(theirs$added_mb, NA)[1], `Largest MCSE, in sds` = ours$error
  )
}))
