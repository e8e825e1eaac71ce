# A Gaussian likelihood is unchanged by rotating its rows, and most can then be dropped. Without
# groups, the triangle of the data's QR factorisation is all that is left.
compress_rows <- function(data, triangle) {
  if (length(data$terms) == 0) {
    return(as_gaussian_rows(triangle))
  }
  cell <- Reduce(function(cell, term) {
    key <- (cell - 1) * as.numeric(term$levels) + term$level
    match(key, unique(key))
  }, data$terms, 1)
  z <- do.call(cbind, lapply(data$terms, `[[`, "z"))
  if (2 * max(cell) * ncol(z) > length(cell)) {
    return(data)
  }
  rows <- rotate_cells(sqrt(data$frequency) * cbind(z, data$x, data$y - data$offset), cell, ncol(z))
  compressed <- as_gaussian_rows(rows$values[, -seq_len(ncol(z)), drop = FALSE])
  owner <- rep(seq_along(data$terms), vapply(data$terms, function(term) ncol(term$z), 0))
  compressed$terms <- lapply(seq_along(data$terms), function(t) {
    list(
      z = rows$values[, which(owner == t), drop = FALSE], levels = data$terms[[t]]$levels,
      level = data$terms[[t]]$level[match(rows$cell, cell)], predictor = 1L
    )
  })
  compressed
}

# Gram-Schmidt on the first `size` columns, within every cell of rows that share their levels. Each
# cell keeps at most `size` rows. The remainder has no group effects, and becomes one triangle.
rotate_cells <- function(values, cell, size) {
  values <- unname(values)
  lengths <- sqrt(rowsum(values[, seq_len(size), drop = FALSE]^2, cell))
  kept <- list()
  for (k in seq_len(size)) {
    length <- sqrt(rowsum(values[, k]^2, cell))
    independent <- length > 1e-12 * lengths[, k]
    direction <- values[, k] * ifelse(independent, 1 / length, 0)[cell]
    projection <- unname(rowsum(direction * values, cell))
    values <- values - direction * projection[cell, , drop = FALSE]
    kept[[k]] <- cbind(seq_along(length), projection)[independent, , drop = FALSE]
  }
  last <- ncol(values)
  remainder <- design_triangle(values[, -c(seq_len(size), last), drop = FALSE], values[, last])
  rows <- do.call(rbind, c(kept, list(cbind(1, matrix(0, nrow(remainder), size), remainder))))
  list(cell = rows[, 1], values = rows[, -1, drop = FALSE])
}

# From a matrix whose last column is the response.
as_gaussian_rows <- function(values) {
  rows <- plain_rows(values[, -ncol(values), drop = FALSE], values[, ncol(values)])
  c(rows, list(start = list(eta = rows$y)))
}
