# Nonlinear formulas whose posteriors have several modes or a ridge, on 20 simulated data sets each.
# A fit should be right or warn. The truth is by importance sampling from the prior.
source("bench/measure.R")
source("tests/testthat/helper-structures.R")

problem <- function(right, x, error, ...) {
  list(right = right, x = x, error = error, priors = list(...))
}
problems <- list(
  square = problem(quote(a^2 * x), 1:8 / 4, 0.5, a = c(0.3, 1)),
  product = problem(quote(a * b * x), 1:8 / 4, 0.5, a = c(1, 1), b = c(0.5, 1)),
  sum = problem(quote((a + b) * x), 1:8 / 4, 0.1, a = c(1, 1), b = c(0.5, 1)),
  wave = problem(quote(a * sin(b * x)), 1:12, 0.5, a = c(1, 1), b = c(2, 1)),
  peak = problem(quote(a * exp(-(x - b)^2)), 1:20 / 2, 0.4, a = c(1, 1), b = c(5, 2)),
  bend = problem(quote(a * pmax(x - b, 0)), 1:20 / 2, 0.5, a = c(0, 1), b = c(5, 2)),
  two_rates = problem(
    quote(a * exp(-exp(b) * x) + (1 - a) * exp(-exp(c) * x)), 1:12 / 2, 0.05,
    a = c(0.5, 0.3), b = c(-1, 1), c = c(0, 1)
  ),
  absorption = problem(
    quote(SSfol(1, x, a, b, c)), 1:10, 0.1, a = c(-1.5, 0.7), b = c(0, 0.7), c = c(-1.5, 0.5)
  ),
  logistic = problem(
    quote(SSlogis(x, a, b, c)), 1:10, 0.3, a = c(2, 1), b = c(5, 3), c = c(1, 1)
  )
)

outcome <- function(seed, problem, count = 1e6) {
  set.seed(seed)
  draws <- as.data.frame(lapply(problem$priors, function(x) rnorm(count, x[1], x[2])))
  curve <- function(at, x) eval(problem$right, c(at, list(x = x)))
  rows <- data.frame(x = problem$x, error = problem$error)
  rows$y <- rnorm(nrow(rows), curve(draws[1, , drop = FALSE], rows$x), rows$error)
  squares <- Reduce(`+`, Map(function(x, y) (c(curve(draws, x)) - y)^2, rows$x, rows$y))
  weight <- proportions(exp((min(squares, na.rm = TRUE) - squares) / 2 / problem$error^2))
  weight[is.na(weight)] <- 0
  mean <- colSums(weight * draws)
  apart <- sweep(as.matrix(draws), 2, mean)
  time <- seconds(fit <- suppressWarnings(lqmc(
    eval(call("~", quote(y), problem$right)), rows, se = rows$error, seed = seed,
    nonlinear = lapply(problem$priors, function(x) ~1),
    prior = do.call(normal_priors, problem$priors)
  )))
  table <- summary(fit)
  errors <- sqrt(table$error^2 + colSums(weight^2 * apart^2))
  distance <- abs(table$mean - mean)
  warned <- has_warned(fit)
  list(warned = warned, wrong = !warned && any(distance > 4 * errors), seconds = time)
}

problems <- chosen(problems)
names(problems) <- sprintf("`%s`", vapply(problems, function(x) deparse1(x$right), ""))
publish("modes-nonlinear", first = "Formula", lapply(problems, function(problem) {
  found <- on_cores(1:20, outcome, problem)
  list(
    Warned = sum(each(found, "warned")), `"OK" but wrong` = sum(each(found, "wrong")),
    `Seconds: typical` = median(each(found, "seconds")), Worst = max(each(found, "seconds"))
  )
}))
