# Quadrature rules for the expectation of a function of independent standard normal variables. A
# rule has a matrix of `nodes`, one in each row, and their `weights`.

# Returns a list of functions that build increasingly fine rules. Gauss-Hermite product rules are
# used if at least three of them have no more than `max_quadrature_nodes` nodes. Otherwise the rules
# are quasi-Monte Carlo.
normal_quadrature_rules <- function(dimensions) {
  counts <- 2^(1:7) + 1
  counts <- counts[counts^dimensions <= max_quadrature_nodes]
  if (length(counts) >= 3) {
    return(lapply(counts, function(count) function() hermite_rule(count, dimensions)))
  }
  lapply(4^(4:6), function(count) function() sobol_rule(count, dimensions))
}

max_quadrature_nodes <- 17^3

# Builds a Gauss-Hermite product rule. In each dimension the nodes are the eigenvalues of the Jacobi
# matrix of the Hermite polynomials (Golub and Welsch, 1969).
hermite_rule <- function(count, dimensions) {
  recurrence <- matrix(0, count, count)
  recurrence[cbind(2:count, 2:count - 1)] <- sqrt(2:count - 1)
  spectrum <- eigen(recurrence, symmetric = TRUE)
  grid <- function(values) unname(as.matrix(expand.grid(rep(list(values), dimensions))))
  weights <- exp(rowSums(grid(2 * log(abs(spectrum$vectors[1, ])))))
  # Nodes with negligible weight are dropped. They lie over 7 standard deviations from the origin.
  kept <- weights > 1e-14
  list(nodes = grid(spectrum$values)[kept, , drop = FALSE], weights = weights[kept])
}

# Builds a rule from antithetic pairs of scrambled Sobol' points. The nodes are linearly transformed
# so that their covariance is the identity, which makes the rule exact for every quadratic function.
sobol_rule <- function(count, dimensions) {
  uniforms <- spacefillr::generate_sobol_owen_set(count / 2, dimensions, 1)
  half <- stats::qnorm(pmin(pmax(uniforms, 2^-30), 1 - 2^-30))
  half <- half %*% solve(chol(crossprod(half) / nrow(half)))
  list(nodes = rbind(half, -half), weights = rep(1 / count, count))
}
