# Large crossed terms, and any with a known covariance, would fill their factor in. Their part of H,
# Z'WZ, is then replaced by its `blocks` A for each level. The rest of H is chosen so that, at the
# current variances, the effects move with the coefficients as they do in the exact posterior.
#
# With G the effects' regression on the columns and the response, R what that leaves, and F = Z'WR,
# the cross-products are F + A G, and the corner is G'A G + G'F + F'G + R'WR. H stays positive at
# all variances if R'WR is at least F'A^-1 F, and any shortfall is added.
partial_products <- function(model, layout, both, weight, blocks, prior, point) {
  columns <- seq_len(ncol(both) - 1)
  effects <- layout$effects
  precision <- prior_precisions(model, layout, point)
  size <- max(unlist(lapply(effects, `[[`, "all_rows")))
  solved <- solve_effects(effects, weight, precision$rows[seq_len(size)] / precision$phi, both)
  residual <- both - effects_times(effects, solved)
  leak <- effects_crossprod(effects, weight * residual, size)
  own <- whitened <- 0 * leak
  for (block in blocks) {
    root <- lower_roots(block$values)
    for (j in seq_len(ncol(both))) {
      whitened[c(block$rows), j] <- solve_roots(root, matrix(leak[c(block$rows), j], nrow(root)))
      for (k in seq_len(ncol(root))) {
        products <- block$values[, k, ] * solved[c(block$rows), j]
        own[block$rows[, k], j] <- rowSums(matrix(products, nrow(root)))
      }
    }
  }
  left <- crossprod(residual, weight * residual)
  products <- crossprod(solved, own + leak) + crossprod(leak, solved) + left
  if (length(columns) > 0) {
    spectrum <- eigen((crossprod(whitened) - left)[columns, columns], symmetric = TRUE)
    shortfall <- spectrum$vectors %*% (pmax(spectrum$values, 0) * t(spectrum$vectors))
    # It is centred on the coefficients' mean, so that the mode stays in place.
    marginal <- precision$phi * (left + crossprod(solved, leak))[columns, , drop = FALSE] + prior
    beta <- solve(
      marginal[, columns] + diag(precision$rows[layout$corner], length(columns)),
      marginal[, ncol(both)], tol = 0
    )
    products[columns, ] <- products[columns, ] + cbind(shortfall, shortfall %*% beta)
  }
  list(cross = leak + own, corner = products[columns, , drop = FALSE])
}

# phi, and the precision that the sds or a horseshoe give to each row of the factor.
prior_precisions <- function(model, layout, point) {
  unmapped <- replace(model, "transport", list(NULL))
  values <- trace_model(unmapped, point, reported = model$global)$variables
  rows <- numeric(layout$size)
  for (effect in c(layout$effects, layout$smooths)) rows[effect$all_rows] <- values[effect$sd]^-2
  rows[layout$coefficients[shrunk_columns(model)]] <- horseshoe_sds(model, values)^-2
  list(phi = exp(model$parameters$scaling * point[length(layout$coefficients) + 1]), rows = rows)
}

# Z v
effects_times <- function(effects, values) {
  Reduce(`+`, lapply(effects, function(effect) {
    if (!is.null(effect$loadings)) {
      values[effect$all_rows, ] <- effect$loadings %*% values[effect$all_rows, , drop = FALSE]
    }
    effect$z * values[effect$row, , drop = FALSE]
  }))
}

# Z' r
effects_crossprod <- function(effects, residual, size) {
  sums <- matrix(0, size, ncol(residual))
  for (effect in effects) {
    sums[effect$seen, ] <- rowsum(effect$z * residual, effect$row, reorder = FALSE)
    if (!is.null(effect$loadings)) {
      sums[effect$all_rows, ] <- crossprod(effect$loadings, sums[effect$all_rows, , drop = FALSE])
    }
  }
  sums
}

# The diagonal of Z_a' W Z_b, for two effects of one term.
level_products <- function(a, b, weight) {
  a[c("z", "loadings")] <- list(a$z * b$z, if (!is.null(a$loadings)) a$loadings^2)
  effects_crossprod(list(a), cbind(weight), max(a$all_rows))[a$all_rows]
}

# (Z' W Z + diag(precision))^-1 Z' W y for each column of y, by preconditioned conjugate gradients.
solve_effects <- function(effects, weight, precision, y) {
  size <- length(precision)
  diagonal <- precision
  for (effect in effects) {
    diagonal[effect$all_rows] <- diagonal[effect$all_rows] + level_products(effect, effect, weight)
  }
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
