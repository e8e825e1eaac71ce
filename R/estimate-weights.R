# Standard errors from importance sampling are valid only if the weights have a finite variance. If
# their tail probability decays as w^(-1 / k), the variance is finite when the tail index k is below
# this value.
heavy_tail_index <- 0.5

# A fit keeps this many of the largest importance weights for each chain that it has. Each chain
# reports its 16 largest weights, and these are pooled. Only the top half of the pool are almost
# certain to be the largest of the whole run.
kept_weights_per_chain <- 8

# Returns the largest importance weights of a run. `weights` are relative to the mean weight.
largest_weights <- function(weights, chains) {
  sort(finite_or_zero(weights), decreasing = TRUE)[seq_len(kept_weights_per_chain * chains)]
}

# Returns the larger of two Hill estimates of the tail index: one from all the kept weights, and one
# from their top quarter. Unlike a fitted Pareto shape, Hill's estimate stays small when all the
# weights are near their mean, in which case the tail cannot matter.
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
