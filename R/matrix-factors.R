# Triangular factors, and least squares.

# The upper triangular R with R'R = [x, y]' W [x, y].
design_triangle <- function(x, y, weight = rep(1, length(y))) {
  .Call(c_triangle, list(x = x, rows = nrow(x), columns = ncol(x), y = y, weight = weight))
}

# The R of a QR factorisation. Its signs are fixed, or rounding could flip them, and with them the
# draws.
upper_root <- function(x) {
  root <- design_triangle(x[, -ncol(x), drop = FALSE], x[, ncol(x)])
  root * ifelse(diag(root) < 0, -1, 1)
}

# B with B' |H| B = I. Taking absolute eigenvalues leads away from a saddle.
inverse_root <- function(hessian) {
  scale <- sqrt(pmax(abs(diag(hessian)), 1e-8))
  spectrum <- eigen((hessian + t(hessian)) / (2 * tcrossprod(scale)), symmetric = TRUE)
  values <- pmax(abs(spectrum$values), 1e-8)
  # The symmetric root, which rounding cannot rotate.
  spectrum$vectors %*% (t(spectrum$vectors) / sqrt(values)) / scale
}

# The Cholesky factors of many matrices, as matrix x row x column.
lower_roots <- function(matrices) {
  root <- 0 * matrices
  for (i in seq_len(dim(matrices)[2])) {
    for (j in seq_len(i)) {
      rest <- matrices[, i, j] - rowSums(root[, i, , drop = FALSE] * root[, j, , drop = FALSE])
      root[, i, j] <- if (i == j) sqrt(pmax(rest, 0)) else finite_or_zero(rest / root[, j, j])
    }
  }
  root
}

# Each of those factors' inverse times a row of `values`.
solve_roots <- function(root, values) {
  for (k in seq_len(ncol(values))) {
    before <- seq_len(k - 1)
    known <- rowSums(matrix(root[, k, before] * values[, before], nrow(values)))
    values[, k] <- finite_or_zero((values[, k] - known) / root[, k, k])
  }
  values
}

# Past its rank, qr() can leave NaN for a column that occurs many times. Nothing reads those
# entries, but qr.coef() and its relatives refuse them.
pivoted_qr <- function(x, ...) {
  decomposition <- qr(x, ...)
  decomposition[c("qr", "qraux")] <- lapply(decomposition[c("qr", "qraux")], finite_or_zero)
  decomposition
}

least_squares <- function(x, y, weights) {
  finite_or_zero(qr.coef(pivoted_qr(sqrt(weights) * x), sqrt(weights) * y))
}

ridge_slopes <- function(x, y) slopes_on(x)(y)

# A function that regresses each column of its argument on x, whose factor it finds only once.
slopes_on <- function(x) {
  if (ncol(x) == 0) {
    return(function(y) matrix(0, 0, ncol(y)))
  }
  products <- crossprod(x)
  if (!all(is.finite(products))) {
    abort(
      "divergence", "Warm-up reached a point where the gradient is too large to compute with.",
      "The posterior may be improper, as when a group term can fit the response exactly."
    )
  }
  diag(products) <- diag(products) * (1 + 1e-12) + 1e-300
  factor <- chol(products)
  function(y) backsolve(factor, backsolve(factor, crossprod(x, y), transpose = TRUE))
}

# A column is aliased if the columns before it leave less than this fraction of it. That is far
# below lm()'s limit, so that the cube of a calendar year still counts as a column of its own.
rank_tolerance <- 1e-11

# A basis of the vectors that the upper triangular `root` takes to 0, as columns.
null_space <- function(root) {
  size <- ncol(root)
  if (all(abs(diag(root)) > rank_tolerance * sqrt(colSums(root^2)))) {
    return(matrix(0, size, 0))
  }
  decomposition <- qr(root, tol = rank_tolerance)
  kept <- seq_len(size) <= decomposition$rank
  basis <- diag(size)[, !kept, drop = FALSE]
  if (any(kept)) {
    pivoted <- qr.R(decomposition)[kept, , drop = FALSE]
    basis[kept, ] <- -backsolve(pivoted, pivoted[, !kept, drop = FALSE], sum(kept))
  }
  basis[order(decomposition$pivot), , drop = FALSE]
}

# The upper triangular root of a precision matrix that is root'root wherever that is not singular.
# In its null space it is the precision whose root is `fallback`.
with_full_rank <- function(root, fallback) {
  null <- null_space(root)
  if (ncol(null) == 0) {
    return(root)
  }
  upper_root(rbind(root, crossprod(qr.Q(qr(fallback %*% null, tol = 0)), fallback)))
}

# The upper triangular R with R'R = x' W x.
weighted_root <- function(x, weight) {
  columns <- seq_len(ncol(x))
  design_triangle(x, numeric(nrow(x)), weight)[columns, columns, drop = FALSE]
}
