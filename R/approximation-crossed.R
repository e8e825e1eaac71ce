# Approximates the information matrix H so that its Cholesky factor stays sparse. Large crossed
# random-effect terms would make the factor dense, and so would one large term with a dense model
# matrix. Let Z be the model matrix of these terms, and W the working weights. Let X be the columns
# for the coefficients and any other random effects, which form the factor's dense last rows (the
# "corner").
#
# The block Z'WZ of H is replaced by A, which keeps only its diagonal blocks, one for each level.
# The other blocks are then adjusted, so that the conditional mean of Z's random effects given X's
# coefficients is unchanged at the current hyperparameters:
#
#   G = the coefficients in a regression of X on Z, penalised by the random effects' prior
#   R = X - Z G, the residuals
#   F = Z'WR
#   Z'WX is replaced by F + A G
#   X'WX is replaced by G'A G + G'F + F'G + R'WR
#
# The score is adjusted in the same way, by treating the working response as a further column of X.
# The new H is positive semidefinite if R'WR - F'A^-1 F is. Any negative eigenvalues of that
# difference are therefore raised to 0, by adding a matrix `shortfall` to the corner. In the code, G
# is `solved`, F is `leak` and R'WR is `left`.
#
# Returns replacements for `dense` and `information` in normal_equations().
sparsify_information <- function(dense, information, normal, pattern, prior, precisions) {
  effects <- utils::head(pattern$place, length(pattern$place) - pattern$corner)
  corner <- utils::tail(pattern$place, pattern$corner)
  columns <- seq_along(corner)
  times <- function(values) {
    whole <- matrix(0, normal$dim, ncol(values))
    whole[effects, ] <- values
    multiply_by_information(normal, whole)[effects, , drop = FALSE]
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
  blocks <- block_diagonal_products(pattern$blocks, information, diagonal, solved, leak)
  across <- function(a, b) crossprod(a[, columns, drop = FALSE], b)
  left <- dense[corner, , drop = FALSE] - across(cross, solved) - across(solved, leak)
  products <- across(solved, blocks$times + leak) + across(leak, solved) + left
  if (length(corner) > 0) {
    excess <- across(blocks$whitened, blocks$whitened) - left
    spectrum <- eigen(excess[, columns], symmetric = TRUE)
    shortfall <- spectrum$vectors %*% (pmax(spectrum$values, 0) * t(spectrum$vectors))
    # Adding the matrix `shortfall` to the information is like giving the corner's coordinates an
    # extra normal prior with that precision. The score is adjusted to centre this prior on their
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

# Returns two products that involve the block-diagonal matrix A, whose Cholesky factor is L:
# `times` is A times `solved`, and `whitened` is the inverse of L times `leak`.
# The lower triangle of each block of A is stored by columns in `information`. Column j starts at
# its diagonal entry, which is information[diagonal[j]].
block_diagonal_products <- function(blocks, information, diagonal, solved, leak) {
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

# Returns two vectors with an element for each coordinate, evaluated at the hyperparameters in
# `point`. `phi` is the factor, such as 1 / sigma^2, that multiplies the likelihood's information
# about the coordinate. `effects` is 1 / (prior sd)^2 if the coordinate is a random effect, and 0
# otherwise.
scales_and_prior_precisions <- function(problem, model, point) {
  values <- variables_at_states(with_approximation(model, NULL), point, reported = model$global)
  effects <- numeric(model$dim)
  for (term in problem$terms) effects[term$effects] <- term_kind(term)$effect_sds(term, values)^-2
  responses <- response_of_each_predictor(problem)[predictor_of_each_coordinate(problem, model$dim)]
  list(phi = response_scale_factors(problem, point)[responses], effects = effects)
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
