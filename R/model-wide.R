# With more coefficients than warm-up can learn a dense preconditioner for, the basis has to be
# right from the start. The curvature that matters is the posterior's average, and where a linear
# predictor is uncertain that is far from the curvature at any one point.

is_wide <- function(model) model$kind == "glm" && model$batches && dense_size(model) == 0

# The working problem averaged over a normal approximation. That is found in the standardised
# coordinates of `x`, as independent normals, by damped Newton steps on their means.
average_working <- function(x, data, family, standard) {
  prior <- standard$prior[, seq_len(ncol(x)), drop = FALSE]
  target <- standard$prior[, ncol(x) + 1]
  squares <- x^2
  prior_precision <- colSums(prior^2)
  scores <- stats::qnorm(stats::ppoints(12))
  scores <- scores / sqrt(mean(scores^2))
  mean <- standard$start
  variance <- rep(1, ncol(x))
  for (iteration in seq_len(25)) {
    linear <- drop(x %*% mean)
    spread <- outer(sqrt(drop(squares %*% variance)), scores)
    working <- working_values(data, family, linear + data$offset + spread, data$start$parameters)
    weight <- data$frequency * rowMeans(pmax(working$information, 1e-8))
    score <- data$frequency * rowMeans(working$score)
    variance <- 1 / (drop(crossprod(squares, weight)) + prior_precision)
    gradient <- drop(crossprod(x, score) + crossprod(prior, target - prior %*% mean))
    direction <- variance * gradient
    along <- drop(x %*% direction)
    distance <- sum(gradient * direction) / (sum(weight * along^2) + sum((prior %*% direction)^2))
    if (!is.finite(distance)) {
      return(NULL)
    }
    mean <- mean + min(distance, 2 / max(abs(along))) * direction
    if (sum(gradient * direction) < 0.01 * ncol(x)) break
  }
  list(response = linear + score / weight, weight = weight)
}

# The standardised coefficients again, by that average.
restandardise <- function(model, standard, data, family, distances) {
  packed <- new_likelihood(data, family, standard$basis)
  working <- average_working(likelihood_design(packed), data, family, standard)
  if (is.null(working)) {
    return(standard)
  }
  triangle <- design_triangle(data$x, working$response, working$weight)
  standardise_coefficients(model, triangle, 1, diagonal = FALSE, distances)
}
