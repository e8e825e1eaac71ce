# Operations on each column of a matrix.

# Subtracts `centre[j]` from column j. rep.int() with counts is several times faster than rep() with
# `each`.
centre_columns <- function(x, centre = colMeans(x)) x - rep.int(centre, rep.int(nrow(x), ncol(x)))

# Returns each column's weighted mean (`centre`) and its `spread`. The spread is the weighted root
# mean square about the mean if `centred` is TRUE, and about zero otherwise. A constant column gets
# its absolute value as its spread, or 1 if the column is all zero.
column_spreads <- function(x, weight, centred) {
  fraction <- weight / sum(weight)
  centre <- drop(crossprod(fraction, x))
  squares <- .Call(c_column_squares, list(
    x = x, rows = nrow(x), columns = ncol(x), weight = fraction, centre = centred * centre
  ))
  spread <- sqrt(squares)
  constant <- spread <= 1e-13 * abs(centre)
  spread[constant] <- abs(centre[constant])
  list(centre = unname(centre), spread = replace(spread, spread == 0, 1))
}

finite_or_zero <- function(x) replace(x, !is.finite(x), 0)

# Returns x %*% basis, or x itself if `basis` is NULL, in the storage order that the C code reads.
# The rows are split into blocks of equal size, called panels, and the result is an array of row
# within panel x column x panel: see src/family/rows.h.
pack_matrix_panels <- function(x, basis = NULL) {
  .Call(c_pack_design, list(x = x, rows = nrow(x), columns = ncol(x), basis = basis))
}

unpack_matrix_panels <- function(panels, rows) {
  matrix(aperm(panels, c(1, 3, 2)), ncol = dim(panels)[2])[seq_len(rows), , drop = FALSE]
}

# Reshapes an iteration x chain x variable array into a draw x variable matrix.
pooled_draws <- function(draws) {
  dim(draws) <- c(prod(dim(draws)[1:2]), dim(draws)[3])
  draws
}

# Reshapes a draw x variable matrix into an iteration x chain x variable array.
unpooled_draws <- function(draws, chains) array(draws, c(nrow(draws) / chains, chains, ncol(draws)))

# Binds a list of matrices by column. A single matrix is returned without being copied.
bind_columns <- function(matrices) {
  if (length(matrices) == 1) matrices[[1]] else do.call(cbind, unname(matrices))
}

# Returns the products of all pairs of columns, so that row i is the flattened outer product of row
# i of `x` with itself.
outer_by_row <- function(x) {
  columns <- seq_len(ncol(x))
  x[, rep(columns, ncol(x)), drop = FALSE] * x[, rep(columns, each = ncol(x)), drop = FALSE]
}

block_diagonal <- function(matrices) {
  if (length(matrices) == 1) {
    return(matrices[[1]])
  }
  rows <- rep(seq_along(matrices), vapply(matrices, nrow, 0L))
  columns <- rep(seq_along(matrices), vapply(matrices, ncol, 0L))
  whole <- matrix(0, length(rows), length(columns))
  for (k in seq_along(matrices)) whole[rows == k, columns == k] <- matrices[[k]]
  whole
}
