# Weighted proposals have true errors only if their importance weights have a finite variance. A
# tail that falls as w^(-1 / k) has one if k is below a half.
heavy_tail_index <- 0.5

# Each chain reports its own 16 largest weights, so only half as many for each chain are all but
# sure to be the largest of the run.
kept_weights <- 8

# The largest weights of a run, as multiples of the mean weight.
heaviest_weights <- function(weights, chains) {
  sort(finite_or_zero(weights), decreasing = TRUE)[seq_len(kept_weights * chains)]
}

# Hill's estimate of k, from all of those weights and from the top quarter. Unlike a fitted
# Pareto shape, it stays small where the weights are all near their mean and the tail cannot matter.
weight_tail_index <- function(heaviest) {
  max(hill_index(heaviest, length(heaviest)), hill_index(heaviest, max(length(heaviest) / 4, 8)))
}

has_heavy_weights <- function(fit) {
  heaviest <- fit$moments[["heaviest"]]
  # Past the root of their number, one weight carries more variance than all the others.
  !is.null(heaviest) && !isTRUE(
    weight_tail_index(heaviest) < heavy_tail_index &&
      heaviest[1] < 2 * sqrt(fit$steps * fit$chains)
  )
}

weights_problem <- function(fit) {
  if (has_heavy_weights(fit)) {
    list(
      class = "convergence",
      line = "a few proposals carry much of the weight, so the errors may be too small",
      hints = "Fit it again with `kernel = kernel_underdamped()`, or with a larger `m`."
    )
  }
}
