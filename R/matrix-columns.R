# Operations on each column of a matrix.

# rep.int() with counts is several times faster than rep(each =).
centre_columns <- function(x, centre = colMeans(x)) x - rep.int(centre, rep.int(nrow(x), ncol(x)))

# The weighted mean of each column, and its spread about that mean or about zero.
column_spreads <- function(x, weight, centred) {
  share <- weight / sum(weight)
  centre <- drop(crossprod(share, x))
  squares <- .Call(c_column_squares, list(
    x = x, rows = nrow(x), columns = ncol(x), weight = share, centre = centred * centre
  ))
  spread <- sqrt(squares)
  constant <- spread <= 1e-13 * abs(centre)
  spread[constant] <- abs(centre[constant])
  list(centre = unname(centre), spread = replace(spread, spread == 0, 1))
}

finite_or_zero <- function(x) replace(x, !is.finite(x), 0)

# x times `basis`, with its rows in the panels that C reads: see src/family/rows.h.
pack_design <- function(x, basis = NULL) {
  .Call(c_pack_design, list(x = x, rows = nrow(x), columns = ncol(x), basis = basis))
}

unpack_design <- function(panels, rows) {
  matrix(aperm(panels, c(1, 3, 2)), ncol = dim(panels)[2])[seq_len(rows), , drop = FALSE]
}

# iteration x chain x variable as draw x variable.
pooled_draws <- function(draws) {
  dim(draws) <- c(prod(dim(draws)[1:2]), dim(draws)[3])
  draws
}

# The inverse of that.
unpooled_draws <- function(draws, chains) array(draws, c(nrow(draws) / chains, chains, ncol(draws)))

# A lone matrix is not copied.
joined_columns <- function(matrices) {
  if (length(matrices) == 1) matrices[[1]] else do.call(cbind, unname(matrices))
}

# The product of every two columns: each row is the outer product of that row with itself.
row_products <- function(x) {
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
