# Large crossed terms fill their factor in, so each term is given a problem of its own: the columns
# and the response net of what the other terms explain at the current variances. The coefficients
# then move with the effects as they do in the exact posterior.
partial_problems <- function(model, layout, problem, prior, point) {
  columns <- seq_len(ncol(problem$x))
  weight <- problem$weight * exp(model$parameters$scaling * point[length(columns) + 1])
  effects <- layout$effects
  precision <- numeric(layout$size - length(columns))
  sds <- trace_model(replace(model, "transport", list(NULL)), point, reported = model$global)
  for (effect in effects) precision[effect$all_rows] <- sds$variables[effect$sd]^-2

  both <- cbind(problem$x, problem$response)
  solved <- solve_effects(effects, weight, precision, both)
  residual <- both - effects_times(effects, solved)
  products <- crossprod(problem$x, weight * residual) +
    crossprod(prior[, columns, drop = FALSE], prior)
  beta <- if (length(columns) > 0) solve(products[, columns], products[, ncol(products)], tol = 0)
  error <- drop(residual %*% c(-1 * beta, 1))
  parts <- lapply(seq_along(problem$terms), function(t) {
    own <- residual + effects_times(Filter(function(effect) effect$term == t, effects), solved)
    list(terms = t, x = own[, columns, drop = FALSE], response = own[, ncol(own)])
  })
  # Each problem counts the error once; the excess is taken off, so that the mode stays in place.
  counted <- Reduce(`+`, lapply(parts, function(part) crossprod(part$x, problem$weight * error)))
  attr(parts, "score_excess") <- drop(counted - crossprod(problem$x, problem$weight * error))
  parts
}

# Z v
effects_times <- function(effects, values) {
  Reduce(`+`, lapply(effects, function(effect) effect$z * values[effect$row, , drop = FALSE]))
}

# Z' r
effects_crossprod <- function(effects, residual, size) {
  sums <- matrix(0, size, ncol(residual))
  for (effect in effects) {
    sums[effect$seen, ] <- rowsum(effect$z * residual, effect$row, reorder = FALSE)
  }
  sums
}

# (Z' W Z + diag(precision))^-1 Z' W y for each column of y, by preconditioned conjugate gradients.
solve_effects <- function(effects, weight, precision, y) {
  size <- length(precision)
  squared <- lapply(effects, function(effect) replace(effect, "z", list(effect$z^2)))
  diagonal <- drop(effects_crossprod(squared, cbind(weight), size)) + precision
  residual <- effects_crossprod(effects, weight * y, size)
  solution <- 0 * residual
  direction <- residual / diagonal
  norm <- colSums(residual * direction)
  for (iteration in seq_len(200)) {
    image <- effects_crossprod(effects, weight * effects_times(effects, direction), size) +
      precision * direction
    distance <- rep(finite_or_zero(norm / colSums(direction * image)), each = size)
    solution <- solution + distance * direction
    residual <- residual - distance * image
    previous <- norm
    norm <- colSums(residual^2 / diagonal)
    if (iteration == 1) enough <- pmin(1e-8 * previous, 1e-3)
    if (all(norm <= enough)) break
    direction <- residual / diagonal + rep(finite_or_zero(norm / previous), each = size) * direction
  }
  solution
}
