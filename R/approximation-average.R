# With too many coefficients, warm-up cannot estimate a dense preconditioner, so their initial
# linear reparameterisation must already be good. It should whiten the posterior mean of the
# Hessian, which is far from the Hessian at any single point if the linear predictor is uncertain.

# Recomputes the problem's `triangle`, the R factor of the weighted model matrix, with the working
# weights averaged over an approximate posterior. That posterior takes the standardised coefficients
# (see `standard`) to be independent normals, with means from damped Newton steps. The model must
# have one linear predictor and no hyperparameters.
with_average_qr <- function(problem, standard) {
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
  replace(problem, "triangle", list(augmented_qr_factor(data$x, working, weight)))
}
