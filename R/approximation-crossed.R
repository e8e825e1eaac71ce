# Large crossed terms would fill their factor in, and so would a large term with dense loadings.
# Their part of H, Z'WZ, is then replaced by its blocks A for each level. The rest of H is chosen so
# that, at the current hyperparameters, the effects move with the corner as they do in the
# posterior.
#
# With G the effects' regression on the corner and the response, R what that leaves, and F = Z'WR,
# the cross-products are F + A G, and the corner is G'A G + G'F + F'G + R'WR. H stays positive at
# all hyperparameters if R'WR is at least F'A^-1 F, and any shortfall is added.
#
# This gives the `dense` columns and the sparse `information` of fit_approximation() anew.
decouple_terms <- function(dense, information, normal, pattern, prior, precisions) {
  effects <- utils::head(pattern$place, length(pattern$place) - pattern$corner)
  corner <- utils::tail(pattern$place, pattern$corner)
  columns <- seq_along(corner)
  times <- function(values) {
    whole <- matrix(0, normal$dim, ncol(values))
    whole[effects, ] <- values
    information_times(normal, whole)[effects, , drop = FALSE]
  }
  diagonal <- pattern$start[seq_along(effects)] + 1
  # A ridge keeps the blocks from being singular.
  for (rows in pattern$blocks) {
    information[diagonal[rows]] <- information[diagonal[rows]] +
      1e-9 * colMeans(array(information[diagonal[rows]], dim(rows)))[col(rows)]
  }
  cross <- dense[effects, , drop = FALSE]
  solved <- conjugate_gradients(
    times, (precisions$effects / precisions$phi)[effects], information[diagonal], cross
  )
  leak <- cross - times(solved)
  blocks <- block_products(pattern$blocks, information, diagonal, solved, leak)
  across <- function(a, b) crossprod(a[, columns, drop = FALSE], b)
  left <- dense[corner, , drop = FALSE] - across(cross, solved) - across(solved, leak)
  products <- across(solved, blocks$times + leak) + across(leak, solved) + left
  if (length(corner) > 0) {
    excess <- across(blocks$whitened, blocks$whitened) - left
    spectrum <- eigen(excess[, columns], symmetric = TRUE)
    shortfall <- spectrum$vectors %*% (pmax(spectrum$values, 0) * t(spectrum$vectors))
    # It is centred on the corner's mean, so that the mode stays in place.
    marginal <- precisions$phi[corner] * (left + across(solved, leak)) +
      cbind(diag(precisions$effects[corner], length(corner)), 0)
    own <- which(corner <= nrow(prior))
    marginal[own, c(own, ncol(dense))] <- marginal[own, c(own, ncol(dense))] +
      prior[corner[own], c(corner[own], ncol(prior))]
    mean <- solve(marginal[, columns], marginal[, ncol(dense)], tol = 0)
    products <- products + cbind(shortfall, shortfall %*% mean)
  }
  dense[c(effects, corner), ] <- rbind(leak + blocks$times, products)
  list(dense = dense, information = information)
}

# A `times` each column of `solved`, and each column of `leak` `whitened` by the root of A. A
# level's entries follow the `diagonal` one of their column.
block_products <- function(blocks, information, diagonal, solved, leak) {
  times <- whitened <- 0 * leak
  for (rows in blocks) {
    size <- seq_len(ncol(rows))
    slots <- diagonal[rows[, outer(size, size, pmin)]] +
      rep(abs(outer(size, size, "-")), each = nrow(rows))
    values <- array(information[slots], c(dim(rows), ncol(rows)))
    root <- lower_roots(values)
    for (j in seq_len(ncol(leak))) {
      whitened[c(rows), j] <- solve_roots(root, matrix(leak[c(rows), j], nrow(rows)))
    }
    for (k in size) {
      times[c(rows), ] <- times[c(rows), ] + c(values[, , k]) * solved[rep(rows[, k], ncol(rows)), ]
    }
  }
  list(times = times, whitened = whitened)
}

# For each coordinate, its scale `phi`, and the precision that the terms give it, as if the
# `effects` were independent.
prior_precisions <- function(problem, model, point) {
  values <- state_variables(with_approximation(model, NULL), point, reported = model$global)
  effects <- numeric(model$dim)
  for (term in problem$terms) effects[term$effects] <- term_kind(term)$effect_sds(term, values)^-2
  responses <- predictor_responses(problem)[coordinate_predictors(problem, model$dim)]
  list(phi = response_scales(problem, point)[responses], effects = effects)
}

# (M + diag(precision))^-1 y for each column of y. `times` multiplies by M, which has that
# `diagonal`.
conjugate_gradients <- function(times, precision, diagonal, y) {
  diagonal <- diagonal + precision
  by_column <- function(values) rep(finite_or_zero(values), each = nrow(y))
  solution <- 0 * y
  direction <- y / diagonal
  norm <- colSums(y * direction)
  enough <- pmin(1e-8 * norm, 1e-3)
  for (iteration in seq_len(200)) {
    image <- times(direction) + precision * direction
    distance <- by_column(norm / colSums(direction * image))
    solution <- solution + distance * direction
    y <- y - distance * image
    previous <- norm
    norm <- colSums(y^2 / diagonal)
    if (all(norm <= enough)) break
    direction <- y / diagonal + by_column(norm / previous) * direction
  }
  solution
}
