# Approximates the information matrix H so that its Cholesky factor stays sparse. Large crossed
# random-effect terms, or a large term with a dense model matrix Z, would make it dense. Their block
# Z'WZ of H is replaced by A, its block diagonal with one block per level. The "corner" is the
# factor's last, dense block, for the coefficients and any remaining random effects. The rest of H
# is chosen so that, at the current hyperparameters, the large terms' random effects depend on the
# corner's coordinates as they do in the posterior.
#
# Let G be the coefficients from regressing the corner's columns and the response on Z, R the
# residuals, and F = Z'WR. The off-diagonal block of H becomes F + A G.
# The corner becomes G'A G + G'F + F'G + R'WR. At all hyperparameters H is positive semidefinite if
# R'WR is at least F'A^-1 F, so any shortfall is added to the corner.
#
# Returns replacements for the `dense` columns and sparse `information` of normal_equations().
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
    # Adding `shortfall`, which keeps the information positive semidefinite, adds a quadratic
    # penalty on the coordinates `corner` (the last, dense block). The penalty is centred on their
    # posterior mean, so that the mode does not move.
    marginal <- precisions$phi[corner] * (left + across(solved, leak)) +
      cbind(diag(precisions$effects[corner], length(corner)), 0)
    in_prior <- which(corner <= nrow(prior))
    marginal[in_prior, c(in_prior, ncol(dense))] <- marginal[in_prior, c(in_prior, ncol(dense))] +
      prior[corner[in_prior], c(corner[in_prior], ncol(prior))]
    mean <- solve(marginal[, columns], marginal[, ncol(dense)], tol = 0)
    products <- products + cbind(shortfall, shortfall %*% mean)
  }
  dense[c(effects, corner), ] <- rbind(leak + blocks$times, products)
  list(dense = dense, information = information)
}

# For the block-diagonal matrix A = LL', returns `times`, the product of A and `solved`, and
# `whitened`, the product of L^-1 and `leak`. In `information`, each column of a block is stored
# from its diagonal entry down, starting at the index in `diagonal`.
block_products <- function(blocks, information, diagonal, solved, leak) {
  times <- whitened <- 0 * leak
  for (rows in blocks) {
    size <- seq_len(ncol(rows))
    slots <- diagonal[rows[, outer(size, size, pmin)]] +
      rep(abs(outer(size, size, "-")), each = nrow(rows))
    values <- array(information[slots], c(dim(rows), ncol(rows)))
    root <- batch_cholesky(values)
    for (j in seq_len(ncol(leak))) {
      whitened[c(rows), j] <- batch_forward_solve(root, matrix(leak[c(rows), j], nrow(rows)))
    }
    for (k in size) {
      times[c(rows), ] <- times[c(rows), ] + c(values[, , k]) * solved[rep(rows[, k], ncol(rows)), ]
    }
  }
  list(times = times, whitened = whitened)
}

# Returns two vectors with an element per coordinate, at the hyperparameters in `point`. `phi` is
# the factor, such as 1 / sigma^2, that multiplies the likelihood's information. `effects` is the
# prior precision of a random effect, ignoring any prior correlations, and 0 for other coordinates.
prior_precisions <- function(problem, model, point) {
  values <- state_variables(with_approximation(model, NULL), point, reported = model$global)
  effects <- numeric(model$dim)
  for (term in problem$terms) effects[term$effects] <- term_kind(term)$effect_sds(term, values)^-2
  responses <- predictor_responses(problem)[coordinate_predictors(problem, model$dim)]
  list(phi = response_scales(problem, point)[responses], effects = effects)
}

# Solves (M + diag(precision)) x = y for each column of y, by conjugate gradients with a Jacobi
# preconditioner. The function `times` multiplies by M, and `diagonal` is the diagonal of M.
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
