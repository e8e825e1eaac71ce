# Independent priors on ordinal thresholds, conditioned on the thresholds being in increasing order.

# Discretises the thresholds' priors on a common fine grid. Returns the `edges` of the grid's
# intervals, and the probability of each interval under each prior (`masses`).
discretise_priors <- function(priors) {
  probs <- stats::pnorm(seq(-7, 7, length.out = 400 + 40000 %/% length(priors)))
  edges <- sort(c(-Inf, unlist(lapply(priors, function(prior) prior$quantile(probs))), Inf))
  list(edges = edges, masses = sapply(priors, function(prior) -diff(exp(prior$log_above(edges)))))
}

# For each grid interval (row) and ordinal threshold (column), returns the prior probability that
# the earlier thresholds are in order and below that interval. Each column is rescaled to avoid
# underflow. The attribute `log_total` is the log probability that all the thresholds are in order.
ordering_probabilities <- function(masses) {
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
  attr(ordering_probabilities(discretise_priors(priors)$masses), "log_total")
}

# Returns the marginal distribution function of each threshold, given that all the thresholds are in
# order. The marginal density of a threshold at x is proportional to the product of three factors:
# its prior density at x, the probability that the earlier thresholds are in order and below x, and
# the probability that the later thresholds are in order and above x.
ordered_threshold_marginal_cdfs <- function(priors) {
  cells <- discretise_priors(priors)
  before <- ordering_probabilities(cells$masses)
  flipped <- cells$masses[rev(seq_len(nrow(cells$masses))), rev(seq_along(priors))]
  after <- ordering_probabilities(flipped)[rev(seq_len(nrow(flipped))), rev(seq_along(priors))]
  edges <- cells$edges[is.finite(cells$edges)]
  lapply(seq_along(priors), function(k) {
    probs <- cumsum(cells$masses[, k] * before[, k] * after[, k])
    stats::approxfun(edges, probs[seq_along(edges)] / max(probs), rule = 2, ties = "ordered")
  })
}
