# References for y ~ x + (1 | g) with a Poisson or binary response and thousands of groups, in plain
# R: Rscript tools/reference-quadrature.R many_counts many_binary
# Each effect is integrated on a fine grid. The rest is then so nearly normal that five
# Gauss-Hermite nodes a coordinate are enough.
source("tools/reference-problem.R")

effect_nodes <- seq(-6, 6, by = 0.125)

# The log density of each group's rows and standardised effect, as group x node.
group_densities <- function(problem, family, theta, rows = TRUE) {
  fixed <- drop(problem$x[rows, , drop = FALSE] %*% head(theta, -1))
  eta <- outer(fixed, exp(tail(theta, 1)) * effect_nodes, "+")
  cumulant <- if (family == "poisson") exp(eta) else log1p(exp(eta))
  sweep(rowsum(problem$y[rows] * eta - cumulant, problem$effect[rows]), 2, effect_nodes^2 / 2)
}

log_posterior <- function(problem, family, theta) {
  logs <- group_densities(problem, family, theta)
  peaks <- logs[cbind(seq_len(nrow(logs)), max.col(logs, "first"))]
  log_sd <- tail(theta, 1)
  sum(peaks, log(rowSums(exp(logs - peaks)))) + log_sd - exp(log_sd) / problem$means +
    sum(dnorm(problem$centring %*% head(theta, -1), problem$location, problem$scale, log = TRUE))
}

# The figures of a variable with these `values` and `weights`. Its quantiles are Cornish-Fisher's,
# or from a spline through its distribution function if the values are a `grid`.
figures_of <- function(values, weights, grid = FALSE) {
  mean <- sum(weights * values)
  sd <- sqrt(sum(weights * (values - mean)^2))
  scores <- qnorm(reference_probabilities)
  quantiles <- if (grid) {
    fine <- spline(values, log(weights), 20001)
    shares <- (cumsum(exp(fine$y)) - exp(fine$y) / 2) / sum(exp(fine$y))
    approx(shares, fine$x, reference_probabilities, ties = "ordered")$y
  } else {
    mean + sd * (scores + sum(weights * ((values - mean) / sd)^3) * (scores^2 - 1) / 6)
  }
  figures <- c(mean = mean, sd = sd, setNames(quantiles, names(reference_probabilities)))
  # These errors are allowances for the nodes and for the expansion, not measurements.
  c(figures, setNames(sd * c(1e-4, 1e-4, 1e-3, 1e-3, 1e-3), paste0(names(figures), "_se")))
}

cases <- chosen_cases(list(), "hard")
for (name in names(cases)) {
  problem <- reference_problem(cases[[name]])
  family <- cases[[name]]$family
  start <- lme4::glmer(cases[[name]]$formula, cases[[name]]$data, family, nAGQ = 0)
  centre <- c(lme4::fixef(start), log(lme4::getME(start, "theta")))
  axes <- diag(0.01, length(centre))
  nodes <- c(0, c(-1, 1) * sqrt(5 - sqrt(10)), c(-1, 1) * sqrt(5 + sqrt(10)))
  node_weights <- 24 / 5 / (nodes^4 - 6 * nodes^2 + 3)^2 / dnorm(nodes)
  # Newton's method, from a quadratic fitted to a small cube.
  for (round in 1:3) {
    cube <- as.matrix(expand.grid(rep(list(-1:1), length(centre))))
    logs <- apply(cube, 1, function(z) log_posterior(problem, family, centre + drop(axes %*% z)))
    pairs <- t(apply(cube, 1, tcrossprod))
    slopes <- coef(lm(logs ~ cube + pairs))[-1]
    half <- matrix(replace(slopes, is.na(slopes), 0)[-seq_along(centre)], length(centre))
    covariance <- solve(-half - t(half))
    centre <- centre + drop(axes %*% covariance %*% slopes[seq_along(centre)])
    axes <- axes %*% t(chol(covariance))
  }
  grid <- as.matrix(expand.grid(rep(list(1:5), length(centre))))
  thetas <- centre + axes %*% t(matrix(nodes[grid], nrow(grid)))
  logs <- apply(thetas, 2, log_posterior, problem = problem, family = family) +
    rowSums(matrix(log(node_weights[grid]), nrow(grid)))
  weights <- proportions(exp(logs - max(logs)))
  globals <- rbind(head(thetas, -1), exp(tail(thetas, 1)))
  # Each effect's distribution is taken on the nodes of the central sd.
  values <- exp(tail(centre, 1)) * effect_nodes
  effects <- lapply(problem$shown, function(level) {
    dists <- apply(thetas, 2, function(theta) {
      at_centre <- replace(theta, length(theta), tail(centre, 1))
      logs <- group_densities(problem, family, at_centre, problem$effect == level) +
        effect_nodes^2 / 2
      proportions(exp(logs - (values / exp(tail(theta, 1)))^2 / 2))
    })
    figures_of(values, drop(dists %*% weights), grid = TRUE)
  })
  figures <- rbind(t(apply(globals, 1, figures_of, weights)), do.call(rbind, effects))
  save_reference(name, problem$variables, figures, reference_file(cases[[name]]))
}
