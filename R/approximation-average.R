# With more coefficients than warm-up can learn a dense preconditioner for, the basis has to be
# right from the start. The curvature that matters is the posterior's average, and where a linear
# predictor is uncertain that is far from the curvature at any one point.

# The problem with the triangle of that average, for one linear predictor and no hyperparameters.
# The average is over independent normals in the `standard` basis, whose means come from damped
# Newton steps.
with_average_triangle <- function(problem, standard) {
  response <- problem$responses[[1]]
  data <- response$data
  x <- unpack_design(pack_design(data$x, standard$basis), nrow(data$x))
  prior <- standard$prior[, seq_len(ncol(x)), drop = FALSE]
  target <- standard$prior[, ncol(x) + 1]
  squares <- x^2
  scores <- stats::qnorm(stats::ppoints(12))
  scores <- scores / sqrt(mean(scores^2))
  mean <- standard$start
  variance <- rep(1, ncol(x))
  for (iteration in seq_len(25)) {
    eta <- drop(x %*% mean) + data$offset + outer(sqrt(drop(squares %*% variance)), scores)
    curvature <- lapply(row_curvature(data, response$family, eta, data$start$parameters), drop)
    weight <- data$frequency * curvature$information
    variance <- 1 / (drop(crossprod(squares, weight)) + colSums(prior^2))
    gradient <- drop(
      crossprod(x, data$frequency * curvature$score) + crossprod(prior, target - prior %*% mean)
    )
    direction <- variance * gradient
    along <- drop(x %*% direction)
    distance <- sum(gradient * direction) / (sum(weight * along^2) + sum((prior %*% direction)^2))
    if (!is.finite(distance)) {
      return(problem)
    }
    mean <- mean + min(distance, 2 / max(abs(along))) * direction
    if (sum(gradient * direction) < 0.01 * ncol(x)) break
  }
  working <- curvature$linear + curvature$score / curvature$information
  replace(problem, "triangle", list(design_triangle(data$x, working, weight)))
}
