# Returns an equivalent least-squares problem with fewer rows, where possible. A Gaussian likelihood
# is unchanged by an orthogonal rotation of the rows of the data, after which most rows can be
# dropped. Without random effects, only the R factor of the data's QR factorisation remains.
compress_problem <- function(problem) {
  if (!has_one_predictor(problem)) {
    return(problem)
  }
  response <- problem$responses[[1]]
  sd <- if (response$family$scaling == 0) 1 else problem$units[1] * sqrt(response$precision)
  rows <- compress_rows(
    replace(response$data, "terms", problem$data["terms"]), problem$triangle * sd
  )
  problem$data <- list(
    x = rows$x, predictor = rows$predictor, offsets = predictor_offsets(rows, response$family),
    terms = rows$terms
  )
  problem$responses[[1]]$data <- replace(
    rows, c("terms", "start"), list(list(), response$data$start)
  )
  problem
}

compress_rows <- function(data, triangle) {
  if (nrow(data$x) <= ncol(data$x) / 2 || !all_are(data$terms, has_one_membership)) {
    return(data)
  }
  if (length(data$terms) == 0) {
    return(matrix_to_observations(triangle))
  }
  smooth <- !vapply(data$terms, is_grouped, NA)
  widths <- vapply(data$terms[smooth], `[[`, 0, "levels")
  columns <- do.call(cbind, c(list(data$x), lapply(data$terms[smooth], term_basis_matrix)))
  wide <- replace(data, c("x", "terms"), list(columns, data$terms[!smooth]))
  rows <- if (any(!smooth)) {
    compress_groups(wide)
  } else if (nrow(wide$x) > ncol(wide$x)) {
    matrix_to_observations(augmented_qr_factor(wide$x, data$y - data$offset, data$frequency))
  }
  if (is.null(rows)) {
    return(data)
  }
  owner <- rep(c(0, seq_along(widths)), c(ncol(data$x), widths))
  data$terms[!smooth] <- rows$terms
  data$terms[smooth] <- Map(function(term, k) {
    with_loadings(term, rows$x[, owner == k, drop = FALSE])
  }, data$terms[smooth], seq_along(widths))
  replace(rows, c("x", "predictor", "terms"), list(
    rows$x[, owner == 0, drop = FALSE], data$predictor, data$terms
  ))
}

# Compresses the data of a mixed model with qr_by_cell(). A cell holds the observations that have
# the same level of every grouping factor. Returns NULL if this might not halve the number of rows.
compress_groups <- function(data) {
  cell <- Reduce(function(cell, term) {
    key <- (cell - 1) * as.numeric(term$levels) + term$level
    match(key, unique(key))
  }, data$terms, 1)
  z <- do.call(cbind, lapply(data$terms, `[[`, "z"))
  if (2 * max(cell) * ncol(z) > length(cell)) {
    return(NULL)
  }
  rows <- qr_by_cell(sqrt(data$frequency) * cbind(z, data$x, data$y - data$offset), cell, ncol(z))
  compressed <- matrix_to_observations(rows$values[, -seq_len(ncol(z)), drop = FALSE])
  owner <- rep(seq_along(data$terms), vapply(data$terms, function(term) ncol(term$z), 0))
  compressed$terms <- lapply(seq_along(data$terms), function(t) {
    replace(data$terms[[t]], c("z", "level", "keys"), list(
      rows$values[, which(owner == t), drop = FALSE], data$terms[[t]]$level[match(rows$cell, cell)],
      NULL
    ))
  })
  compressed
}

# Rotates the rows within each `cell`, so that few rows involve the random effects. The first `size`
# columns of `values` are the covariates Z of the random effects, and the last is the response.
#
# In each cell, Gram-Schmidt orthogonalisation gives Z = QR, and the cell's rows are replaced by
# Q' values, which has at most `size` rows. The residuals of this projection involve no random
# effects. They are therefore pooled over cells, and replaced by the R factor of their QR
# factorisation. Returns the new rows (`values`) and the `cell` of each.
qr_by_cell <- function(values, cell, size) {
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
  remainder <- augmented_qr_factor(values[, -c(seq_len(size), last), drop = FALSE], values[, last])
  rows <- do.call(rbind, c(kept, list(cbind(1, matrix(0, nrow(remainder), size), remainder))))
  list(cell = rows[, 1], values = rows[, -1, drop = FALSE])
}

# Converts a matrix, whose last column is the response, to a list of observations.
matrix_to_observations <- function(values) {
  unweighted_observations(values[, -ncol(values), drop = FALSE], values[, ncol(values)])
}
