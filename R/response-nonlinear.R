# A response whose mean is a nonlinear formula. Its curvature is that of the formula's tangent, as
# in the Gauss-Newton method.

# The formula at some linear predictors `eta`, as draw x row x predictor. The predictors that the
# density reads have their values, and each nonlinear parameter has the derivative in it.
expression_at <- function(data, family, eta) {
  eta <- matrix(eta, length(data$offset) * predictor_count(family))
  parameters <- lapply(family$parameters, function(parameter) parameter$ceiling / 2)
  values <- family_at(family, "link", data, eta, parameters, every_link = TRUE)
  array(values, c(ncol(eta), length(data$offset), predictor_count(family)))
}

# The predictors that the density reads, at one draw.
density_eta <- function(data, family, eta) {
  if (!is_nonlinear(family)) {
    return(eta)
  }
  matrix(expression_at(data, family, eta)[1, , seq_len(density_predictor_count(family))], nrow(eta))
}

# The score and then the information in every predictor, averaged over the draws. `values` has those
# in the predictors that the density reads, as draw x row x layer.
through_expression <- function(values, data, family, eta) {
  slopes <- expression_at(data, family, eta)
  read <- density_predictor_count(family)
  slopes[, , seq_len(read)] <- 1
  into <- density_predictors(family)
  first <- rep(seq_along(into), length(into))
  second <- rep(seq_along(into), each = length(into))
  layers <- function(x, chosen) x[, , chosen, drop = FALSE]
  cbind(
    colMeans(finite_or_zero(layers(values, into) * slopes)),
    colMeans(finite_or_zero(
      layers(values, read * into[second] + into[first]) * layers(slopes, first) *
        layers(slopes, second)
    ))
  )
}

# The proportion of a `change` in the linear predictors over which the tangent still follows the
# formula.
trusted_fraction <- function(data, family, eta, change) {
  shares <- 2^-(0:6)
  at <- expression_at(data, family, c(eta) + outer(c(change), c(0, shares)))
  means <- seq_len(mean_count(family))
  parameters <- -seq_len(density_predictor_count(family))
  slopes <- matrix(at[1, , parameters], nrow(eta))
  tangent <- change[, means] +
    (slopes * change[, parameters]) %*% outer(density_predictors(family)[parameters], means, "==")
  follows <- vapply(seq_along(shares), function(k) {
    missed <- at[1 + k, , means] - at[1, , means] - shares[k] * tangent
    isTRUE(sum(data$frequency * missed^2) <= sum(data$frequency * (shares[k] * tangent)^2) / 4)
  }, NA)
  c(shares[follows], min(shares))[1]
}
