# The covariance matrices of the structured terms, as dense matrices in plain R.

# The Matern correlation in its general form, with Stan's range.
matern_correlation <- function(distance, range, smoothness) {
  if (is.infinite(smoothness)) {
    return(exp(-(distance / range)^2 / 2))
  }
  x <- pmax(sqrt(2 * smoothness) * distance / range, 1e-12)
  2^(1 - smoothness) / gamma(smoothness) * x^smoothness * besselK(x, smoothness)
}

# The scaled ICAR covariance is the generalised inverse of D - W in each connected component.
dense_icar_covariance <- function(adjacency) {
  linked <- adjacency + diag(nrow(adjacency)) > 0
  for (k in 1:8) linked <- linked %*% linked > 0
  covariance <- 0 * adjacency + diag(nrow(adjacency))
  for (set in Filter(function(set) length(set) > 1, unique(lapply(asplit(linked, 1), which)))) {
    own <- adjacency[set, set]
    inverse <- solve(diag(rowSums(own)) - own + 1 / length(set)) - 1 / length(set)
    covariance[set, set] <- inverse / exp(mean(log(diag(inverse))))
  }
  covariance
}

# The covariance at `times` of a walk that is centred or detrended over the distinct times `fitted`.
dense_walk_covariance <- function(times, fitted, order, span = diff(range(fitted))) {
  every <- (c(times, unique(fitted)) - min(times, fitted)) / span
  low <- outer(every, every, pmin)
  kernel <- if (order == 1) 6 * low else 420 * low^2 * (3 * outer(every, every, pmax) - low) / 6
  x <- outer(every, seq_len(order) - 1, "^")
  own <- seq_along(times)
  grid <- x[-own, , drop = FALSE]
  contrasts <- cbind(diag(length(own)), -x[own, , drop = FALSE] %*% solve(crossprod(grid), t(grid)))
  contrasts %*% kernel %*% t(contrasts)
}

# The log density of y under a normal distribution with mean 0.
dense_log_normal <- function(y, covariance) {
  root <- chol(covariance)
  -sum(log(2 * pi) / 2 + log(diag(root)) + backsolve(root, y, transpose = TRUE)^2 / 2)
}

# The normal distribution of the elements `wanted`, given the elements `given` of y.
dense_conditional <- function(covariance, y, wanted, given) {
  weights <- covariance[wanted, given, drop = FALSE] %*% solve(covariance[given, given])
  list(
    mean = drop(weights %*% y[given]),
    covariance = covariance[wanted, wanted] - weights %*% covariance[given, wanted, drop = FALSE]
  )
}
