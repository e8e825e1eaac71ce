# Sparse linear algebra for many posterior draws at once: see src/validation/envelope.h. Every
# matrix here has a row for each draw. A sparse matrix has a column for each entry of its envelope.

# Returns a matrix of `count` columns, in which column into[k] is the sum over k of
# weights[k] * x[, x_columns[k]] * y[, y_columns[k]]. Terms whose `into` is NA are left out.
sum_columns <- function(x, into, count, x_columns = seq_along(into), weights = 1, y = NULL,
                        y_columns = x_columns) {
  kept <- !is.na(into)
  indices <- function(values) as.integer(values[kept]) - 1L
  .Call(c_sum_columns, list(
    draws = nrow(x), count = count, into = indices(into), x = x, x_columns = indices(x_columns),
    y = y, y_columns = indices(y_columns),
    weights = as.numeric(rep_len(weights, length(into))[kept])
  ))
}

# Returns the smallest envelope of a symmetric matrix of order `size` that holds the diagonal and
# the entries (rows[k], columns[k]). It has the `first` column of each row, the `row` and `column`
# of each of its entries, and the positions of the `diagonal` among those.
new_envelope <- function(size, rows, columns) {
  lower <- pmin(rows, columns)
  sorted <- order(lower, decreasing = TRUE, na.last = NA)
  first <- replace(seq_len(size), pmax(rows, columns)[sorted], lower[sorted])
  widths <- seq_len(size) - first + 1L
  list(
    first = first, row = rep(seq_len(size), widths), column = sequence(widths, first),
    diagonal = cumsum(widths)
  )
}

envelope_positions <- function(envelope, rows, columns) {
  envelope$diagonal[pmax(rows, columns)] - abs(rows - columns)
}

# Returns each draw's Cholesky factor. Its diagonal is at least that of the factor `least`.
envelope_cholesky <- function(envelope, values, least = NULL) {
  .Call(c_envelope_cholesky, list(
    draws = nrow(values), first = as.integer(envelope$first) - 1L, values = values, least = least
  ))
}

envelope_solve <- function(envelope, factor, x, transpose = FALSE) {
  .Call(c_envelope_solve, list(
    draws = nrow(x), first = as.integer(envelope$first) - 1L, factor = factor, x = x,
    transpose = transpose
  ))
}

envelope_multiply <- function(envelope, factor, x, transpose = FALSE) {
  ends <- envelope[if (transpose) c("column", "row") else c("row", "column")]
  sum_columns(factor, ends[[1]], ncol(x), y = x, y_columns = ends[[2]])
}
