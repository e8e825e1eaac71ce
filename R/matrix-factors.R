# Triangular matrix factorisations and least squares.

# Returns the upper triangular R with R'R = [x, y]' W [x, y], where W = diag(weight).
augmented_qr_factor <- function(x, y, weight = rep(1, length(y))) {
  .Call(c_triangle, list(x = x, rows = nrow(x), columns = ncol(x), y = y, weight = weight))
}

# Returns the R factor of the QR decomposition of `x`, with a non-negative diagonal. Without that
# condition the signs of the factor's rows are arbitrary. Rounding error could then flip a sign, and
# so change the posterior draws for a given seed.
qr_upper_factor <- function(x) {
  root <- augmented_qr_factor(x[, -ncol(x), drop = FALSE], x[, ncol(x)])
  root * ifelse(diag(root) < 0, -1, 1)
}

# Returns an inverse square root B of the Hessian H, with B' |H| B = I. |H| is H with its
# eigenvalues made positive, so that a Newton step moves away from a saddle point.
inverse_hessian_root <- function(hessian) {
  scale <- sqrt(pmax(abs(diag(hessian)), 1e-8))
  spectrum <- eigen((hessian + t(hessian)) / (2 * tcrossprod(scale)), symmetric = TRUE)
  values <- pmax(abs(spectrum$values), 1e-8)
  # The symmetric square root is used because it is unique, whereas rounding error can rotate the
  # eigenvectors.
  spectrum$vectors %*% (t(spectrum$vectors) / sqrt(values)) / scale
}

# Returns the lower Cholesky factors of many matrices at once. The argument and the result are
# arrays indexed by matrix, row and column.
batch_cholesky <- function(matrices) {
  root <- 0 * matrices
  for (i in seq_len(dim(matrices)[2])) {
    for (j in seq_len(i)) {
      rest <- matrices[, i, j] - rowSums(root[, i, , drop = FALSE] * root[, j, , drop = FALSE])
      root[, i, j] <- if (i == j) sqrt(pmax(rest, 0)) else finite_or_zero(rest / root[, j, j])
    }
  }
  root
}

# Solves L_i z = values[i, ] by forward substitution, for each Cholesky factor L_i in `root`, a
# result of batch_cholesky(). Returns the solutions as rows.
batch_forward_solve <- function(root, values) {
  for (k in seq_len(ncol(values))) {
    before <- seq_len(k - 1)
    known <- rowSums(matrix(root[, k, before] * values[, before], nrow(values)))
    values[, k] <- finite_or_zero((values[, k] - known) / root[, k, k])
  }
  values
}

# Calls qr(), and sets non-finite entries to zero. If a column is repeated many times, qr() can
# leave NaN in the columns that it finds to be linearly dependent. Those entries are never used, but
# qr.coef() and its relatives refuse them.
pivoted_qr <- function(x, ...) {
  decomposition <- qr(x, ...)
  decomposition[c("qr", "qraux")] <- lapply(decomposition[c("qr", "qraux")], finite_or_zero)
  decomposition
}

least_squares <- function(x, y, weights) {
  finite_or_zero(qr.coef(pivoted_qr(sqrt(weights) * x), sqrt(weights) * y))
}

least_squares_slopes <- function(x, y) least_squares_solver(x)(y)

# Returns a function that gives the least-squares coefficients of each column of `y` on `x`. The
# Cholesky factor of x'x, with a tiny ridge penalty, is computed only once.
least_squares_solver <- function(x) {
  if (ncol(x) == 0) {
    return(function(y) matrix(0, 0, ncol(y)))
  }
  products <- crossprod(x)
  if (!all(is.finite(products))) {
    abort(
      "divergence", "Warm-up reached a point where the gradient is too large to compute.",
      "The posterior may be improper, as when the random effects can fit the response exactly."
    )
  }
  diag(products) <- diag(products) * (1 + 1e-12) + 1e-300
  factor <- chol(products)
  function(y) backsolve(factor, backsolve(factor, crossprod(x, y), transpose = TRUE))
}

# A column is aliased if regressing it on the earlier columns leaves a residual whose norm is less
# than this fraction of the column's norm. The tolerance is far below that of lm(), so that the cube
# of a calendar year is not aliased with its lower powers.
rank_tolerance <- 1e-11

# Returns a matrix whose columns are a basis for the null space of the upper triangular `root`.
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

# Makes the precision matrix R'R non-singular, where R is `root`, and returns the upper triangular
# factor of the result. A direction v with Rv = 0 has no precision. It is given the precision
# v'F'Fv, where F is `fallback`.
make_root_full_rank <- function(root, fallback) {
  null <- null_space(root)
  if (ncol(null) == 0) {
    return(root)
  }
  qr_upper_factor(rbind(root, crossprod(qr.Q(qr(fallback %*% null, tol = 0)), fallback)))
}

# Returns the upper triangular R with R'R = x' W x, where W = diag(weight).
weighted_qr_factor <- function(x, weight) {
  columns <- seq_len(ncol(x))
  augmented_qr_factor(x, numeric(nrow(x)), weight)[columns, columns, drop = FALSE]
}
