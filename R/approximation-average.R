# With very many coefficients, warm-up cannot estimate a dense preconditioner. The linear
# transformation of the coefficients that is chosen before warm-up must then remove their
# correlations. It should be based on the Hessian of the negative log posterior, averaged over the
# posterior. If the linear predictor is uncertain, this average can be far from the Hessian at any
# single point.

# Returns the problem with a new `triangle`, the R factor in the QR factorisation of the weighted
# model matrix. Each observation's working weight (its information) is averaged over an approximate
# posterior, in which the standardised coefficients are independent normals. Their means are found
# by damped Newton steps.
#
# `standard` is the result of standardise_coefficients(). The model must have one linear predictor
# and no hyperparameters.
with_averaged_weights <- function(problem, standard) {
  response <- problem$responses[[1]]
  data <- response$data
  x <- unpack_matrix_panels(pack_matrix_panels(data$x, standard$basis), nrow(data$x))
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
