# Standard errors from importance sampling are valid only if the weights have a finite variance. A
# tail probability that decays as w^(-1 / k) gives a finite variance if k is below this value.
heavy_tail_index <- 0.5

# The number of largest importance weights kept, per chain. Each chain reports its 16 largest, and
# only the top half of these, once pooled, are almost certain to be the largest of the whole run.
kept_weights_per_chain <- 8

# Returns the largest importance weights of a run, which are multiples of the mean weight.
largest_weights <- function(weights, chains) {
  sort(finite_or_zero(weights), decreasing = TRUE)[seq_len(kept_weights_per_chain * chains)]
}

# Returns the larger of Hill's estimates of the tail index from all the kept weights and from their
# top quarter. Unlike a fitted Pareto shape, this stays small when all the weights are near their
# mean, in which case the tail cannot matter.
weight_tail_index <- function(heaviest) {
  max(hill_index(heaviest, length(heaviest)), hill_index(heaviest, max(length(heaviest) / 4, 8)))
}

has_heavy_tailed_weights <- function(fit) {
  heaviest <- fit$moments[["heaviest"]]
  # Importance weights are scaled to have mean 1. Among n weights near 1, a single one above sqrt(n)
  # contributes more variance than all the rest together.
  !is.null(heaviest) && !isTRUE(
    weight_tail_index(heaviest) < heavy_tail_index &&
      heaviest[1] < 2 * sqrt(fit$steps * fit$chains)
  )
}

weights_problem <- function(fit) {
  if (has_heavy_tailed_weights(fit)) {
    list(
      class = "convergence",
      line = "a few proposals carry much of the weight, so the errors may be too small",
      hints = "Fit it again with `kernel = kernel_underdamped()`, or with a larger `m`."
    )
  }
}
