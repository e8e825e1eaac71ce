# Standard errors from importance sampling are valid only if the weights have a finite variance. If
# their tail probability decays as w^(-1 / k), the variance is finite when the tail index k is below
# this value.
heavy_tail_index <- 0.5

# A fit keeps the largest 8 * chains importance weights of its run. They are chosen from the 16
# largest of each chain. Keeping only half of these makes it almost certain that no larger weight
# was missed.
kept_weights_per_chain <- 8

# Returns the largest of the importance `weights`, in decreasing order. The weights must already
# have been divided by the mean weight of the run.
largest_weights <- function(weights, chains) {
  sort(finite_or_zero(weights), decreasing = TRUE)[seq_len(kept_weights_per_chain * chains)]
}

# Returns the tail index of the importance weights. `heaviest` holds the largest weights, in
# decreasing order. The result is the larger of Hill's estimates from all of these and from the
# first quarter of them. Hill's estimate is small if the weights are all nearly equal, and so
# harmless. The shape of a fitted generalised Pareto distribution can be large even then.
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

importance_weights_failure <- function(fit) {
  if (has_heavy_tailed_weights(fit)) {
    list(
      class = "convergence",
      line = "a few importance weights dominate, so the MC errors may be too small",
      hints = "Fit it again with `kernel = kernel_underdamped()`, or with a larger `m`."
    )
  }
}
