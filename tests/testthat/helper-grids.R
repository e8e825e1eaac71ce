# Posteriors on a grid. A case has the `arguments` of lqmc(), the `axes` of its free variables, and
# their `log_density` with the data.

over_rows <- function(count, one) Reduce(function(sum, i) sum + one(i), seq_len(count), 0)

# The case of an intercept and the sd of groups `g`, with priors of one `scale`. `logs` has the log
# density of each row at the values `etas` of its predictor, over which each group is integrated.
grouped_grid_case <- function(arguments, logs, etas, scale, axes) {
  logs <- t(rowsum(logs, arguments[[2]]$g))
  peaks <- apply(logs, 2, max)
  priors <- list(prior_intercept = prior_normal(0, scale), prior_sd = prior_exponential(1 / scale))
  list(
    arguments = c(arguments, priors), axes = setNames(axes, c("(Intercept)", "sd_g__Intercept")),
    log_density = function(v) {
      weights <- dnorm(outer(v[[1]], etas, "-") / v[[2]]) / v[[2]] * diff(etas[1:2])
      rowSums(log(weights %*% exp(sweep(logs, 2, peaks)))) + sum(peaks) +
        dnorm(v[[1]], 0, scale, log = TRUE) + dexp(v[[2]], 1 / scale, log = TRUE)
    }
  )
}

# The columns of a summary for the free variables of such a case, with its `log_evidence`.
grid_summary <- function(case) {
  logs <- case$log_density(expand.grid(case$axes))
  weight <- array(exp(logs - max(logs)), lengths(case$axes))
  widths <- vapply(case$axes, function(x) x[2] - x[1], 0)
  table <- t(vapply(seq_along(widths), function(j) {
    x <- case$axes[[j]]
    shares <- apply(weight, j, sum) / sum(weight)
    mean <- sum(shares * x)
    edges <- c(x[1] - widths[j] / 2, x + widths[j] / 2)
    ends <- approx(c(0, cumsum(shares)), edges, c(0.025, 0.5, 0.975), ties = "ordered")$y
    c(mean, sqrt(sum(shares * (x - mean)^2)), ends)
  }, c(mean = 0, sd = 0, q2.5 = 0, q50 = 0, q97.5 = 0)))
  list(table = data.frame(table), log_evidence = max(logs) + log(sum(weight) * prod(widths)))
}

# How many of its own errors each figure of a fit is from that table, as variable x figure. The grid
# is allowed an error of 0.0005 sd.
grid_distances <- function(fit, case, table) {
  found <- summary(fit, names(case$axes), errors = TRUE)
  errors <- found[c("error", paste0(names(table)[-1], "_error"))]
  as.matrix((found[names(table)] - table) / sqrt(errors^2 + (5e-4 * table$sd)^2))
}

expect_like_grids <- function(cases) {
  distances <- unlist(lapply(cases, function(case) {
    exact <- grid_summary(case)
    fit <- expect_silent(do.call(lqmc, c(case$arguments, seed = 1)))
    expect_evidence(fit, exact$log_evidence)
    grid_distances(fit, case, exact$table)
  }))
  expect_length(distances, 10 * length(cases))
  # Each is like a t with 15 degrees of freedom, or narrower: 0.9% lie past 3, and 0.003% past 6.
  expect_near(distances, 0, 6)
  expect_lt(mean(abs(distances) > 3), 0.05)
}
