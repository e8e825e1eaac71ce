# Independent priors on thresholds, given that those come out in order.

# A fine grid, and the mass of each distribution in each of its cells.
prior_cells <- function(priors) {
  shares <- stats::pnorm(seq(-7, 7, length.out = 400 + 40000 %/% length(priors)))
  edges <- sort(c(-Inf, unlist(lapply(priors, function(prior) prior$quantile(shares))), Inf))
  list(edges = edges, masses = sapply(priors, function(prior) -diff(exp(prior$log_above(edges)))))
}

# For each cell and distribution, the probability that the distributions before it come out in order
# and below that cell, over its largest value. The logs of those divisors add up to that of all
# being in order.
probabilities_in_order <- function(masses) {
  probs <- 0 * masses
  below <- rep(1, nrow(masses) + 1)
  total <- 0
  for (k in seq_len(ncol(masses))) {
    probs[, k] <- (below[-1] + below[-length(below)]) / 2
    below <- c(0, cumsum(masses[, k] * probs[, k]))
    total <- total + log(max(below))
    below <- below / max(below)
  }
  structure(probs, log_total = total)
}

log_order_probability <- function(priors) {
  attr(probabilities_in_order(prior_cells(priors)$masses), "log_total")
}

# Each distribution, times the probabilities that those before and after it come out in order.
ordered_marginals <- function(priors) {
  cells <- prior_cells(priors)
  before <- probabilities_in_order(cells$masses)
  flipped <- cells$masses[rev(seq_len(nrow(cells$masses))), rev(seq_along(priors))]
  after <- probabilities_in_order(flipped)[rev(seq_len(nrow(flipped))), rev(seq_along(priors))]
  edges <- cells$edges[is.finite(cells$edges)]
  lapply(seq_along(priors), function(k) {
    shares <- cumsum(cells$masses[, k] * before[, k] * after[, k])
    stats::approxfun(edges, shares[seq_along(edges)] / max(shares), rule = 2, ties = "ordered")
  })
}
