# Rules for the average of a function of independent standard normals. Each has `nodes`, with a row
# for each, and their `weights`.

# Makers of ever finer rules: products of Gauss-Hermite's while those are small, and otherwise
# quasi-Monte Carlo.
normal_rules <- function(dimensions) {
  counts <- 2^(1:7) + 1
  counts <- counts[counts^dimensions <= most_rule_nodes]
  if (length(counts) >= 3) {
    return(lapply(counts, function(count) function() hermite_rule(count, dimensions)))
  }
  lapply(4^(4:6), function(count) function() sobol_rule(count, dimensions))
}

most_rule_nodes <- 17^3

# The nodes are the eigenvalues of the recurrence of Hermite's polynomials (Golub and Welsch, 1969).
hermite_rule <- function(count, dimensions) {
  recurrence <- matrix(0, count, count)
  recurrence[cbind(2:count, 2:count - 1)] <- sqrt(2:count - 1)
  spectrum <- eigen(recurrence, symmetric = TRUE)
  grid <- function(values) unname(as.matrix(expand.grid(rep(list(values), dimensions))))
  weights <- exp(rowSums(grid(2 * log(abs(spectrum$vectors[1, ])))))
  # A node that is lighter is over 7 sds out.
  kept <- weights > 1e-14
  list(nodes = grid(spectrum$values)[kept, , drop = FALSE], weights = weights[kept])
}

# Points in opposite pairs, scaled so that the rule is exact for every quadratic.
sobol_rule <- function(count, dimensions) {
  uniforms <- spacefillr::generate_sobol_owen_set(count / 2, dimensions, 1)
  half <- stats::qnorm(pmin(pmax(uniforms, 2^-30), 1 - 2^-30))
  half <- half %*% solve(chol(crossprod(half) / nrow(half)))
  list(nodes = rbind(half, -half), weights = rep(1 / count, count))
}
