# Sparse symmetric matrices, by the Matrix package. A fit stores such a matrix as plain "entries":
# its `size`, and the row (`first`), column (`second`) and `weights` of every non-zero element.

sparse_matrix <- function(first, second, weights, rows, columns = rows) {
  check_package("Matrix", "This term")
  Matrix::sparseMatrix(first, second, x = rep_len(weights, length(first)), dims = c(rows, columns))
}

matrix_from_entries <- function(x) sparse_matrix(x$first, x$second, x$weights, x$size)

nonzero_entries <- function(x) {
  check_package("Matrix", "This term")
  x <- Reduce(methods::as, c("CsparseMatrix", "generalMatrix", "dMatrix"), x)
  cells <- Matrix::mat2triplet(Matrix::drop0(x))
  list(size = nrow(x), first = cells$i, second = cells$j, weights = cells$x)
}

# Returns an order of the rows of a positive definite matrix that keeps its Cholesky factor sparse.
fill_reducing_order <- function(x) {
  Matrix::Cholesky(Matrix::forceSymmetric(x), perm = TRUE, LDL = FALSE, super = NA)@perm + 1L
}

# Returns the upper Cholesky factor `root` of x[order, order], with that `order`.
sparse_cholesky <- function(x) {
  order <- fill_reducing_order(x)
  list(order = order, root = Matrix::chol(Matrix::forceSymmetric(x[order, order, drop = FALSE])))
}

sparse_log_determinant <- function(x) 2 * sum(log(Matrix::diag(sparse_cholesky(x)$root)))

# Returns the elements `chosen` of the diagonal of a matrix's inverse, given its sparse_cholesky().
inverse_diagonal <- function(factor, chosen = seq_along(factor$order)) {
  lower <- Matrix::t(factor$root)
  places <- match(chosen, factor$order)
  unlist(lapply(split(places, seq_along(places) %/% 2048), function(rows) {
    units <- sparse_matrix(rows, seq_along(rows), 1, nrow(lower), length(rows))
    Matrix::colSums(Matrix::solve(lower, units)^2)
  }), use.names = FALSE)
}

# Transforms each column of independent standard `normals` to have the precision matrix x.
normals_with_precision <- function(x, normals) {
  factor <- sparse_cholesky(x)
  normals[factor$order, ] <- as.matrix(Matrix::solve(factor$root, normals))
  normals
}

# Returns a positive definite matrix whose off-diagonal pattern links `first` and `second`.
graph_matrix <- function(first, second, size) {
  links <- sparse_matrix(c(first, second), c(second, first), 1, size)
  Matrix::Diagonal(size, 1 + 2 * Matrix::colSums(links)) - links
}
