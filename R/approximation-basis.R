# A basis in which the coefficients are nearly uncorrelated and of unit scale, whatever the units
# and collinearity of the columns. It comes from a QR factorisation of the data stacked on the
# prior. For least squares it makes both of them `diagonal`, so that it suits every sigma.
# Coefficients that are a term's effects stay as they are, and the others are measured net of them.
# A Student t prior counts as the normal that touches it at the coefficient's `distances` from its
# centre. Without those, they are found by turns from 0.
standardise_coefficients <- function(problem, diagonal, distances = NULL) {
  triangle <- problem$triangle
  size <- ncol(triangle) - 1
  columns <- seq_len(size)
  if (size == 0) {
    return(list(start = numeric(), prior = matrix(0, 0, 1)))
  }
  table <- problem$priors[, columns, drop = FALSE]
  combinations <- prior_combinations(problem)
  shrunk <- !columns %in% unshrunk_columns(problem)
  order <- order(shrunk)
  back <- order(order)
  root_precision <- (table["kind", ] > 0 & !shrunk) / table["scale", ]
  heavy <- is_student_t(table)
  # C needs a basis that keeps the linear predictors apart, though the prior may correlate them.
  within <- cbind(outer(problem$data$predictor, problem$data$predictor, "=="), TRUE)
  for (pass in seq_len(if (any(heavy) && is.null(distances)) 8 else 1)) {
    if (pass > 1) {
      distances <- prior_distances(problem, backsolve(stacked, stacked[, size + 1], size)[back])
    }
    if (!is.null(distances)) {
      spread <- table["df", ] * table["scale", ]^2 + distances^2
      root_precision[heavy] <- sqrt((table["df", ] + 1) / spread)[heavy]
    }
    prior <- root_precision * cbind(combinations, table["location", ])
    stacked <- upper_root(rbind(triangle, (prior * within)[!shrunk, ])[, c(order, size + 1)])
    stacked[which(shrunk[order]), ] <- diag(size + 1)[which(shrunk[order]), ]
  }
  inverse <- stacked[back, back, drop = FALSE]
  start <- stacked[back, size + 1]
  basis <- backsolve(stacked, diag(size), size)[back, back, drop = FALSE]
  # Only these rows of `combinations` are not those of the identity.
  centred <- centred_columns(problem)
  root <- basis
  root[centred, ] <- combinations[centred, , drop = FALSE] %*% basis
  root <- root_precision * root
  rotation <- if (!any(shrunk)) basis_rotation(problem, combinations %*% basis, root, diagonal)
  if (!is.null(rotation)) {
    basis <- basis %*% rotation
    root <- root %*% rotation
    inverse <- crossprod(rotation, inverse)
    start <- drop(crossprod(rotation, start))
  }
  misfit <- stacked[size + 1, size + 1]^2 - triangle[size + 1, size + 1]^2
  list(
    basis = basis, inverse = inverse, start = start,
    prior = cbind(root, prior[, size + 1])[!shrunk, , drop = FALSE],
    prior_rows = prior, # the same for the coefficients themselves
    conflict = misfit > 9 + size && !any(shrunk) # whether the prior is far from the data
  )
}

# NULL if the basis is to stay as it is. The `quantities` that have the priors, and the `root` of
# the prior's precision, are matrices on the coordinates.
basis_rotation <- function(problem, quantities, root, diagonal) {
  restricted <- restricted_columns(problem)
  if (length(restricted) == 0) {
    # A g-prior is diagonal already, and rounding errors would decide its eigenvectors.
    precision <- if (diagonal) crossprod(root)
    rotates <- diagonal && any(abs(precision[upper.tri(precision)]) > 1e-9 * min(diag(precision)))
    return(if (rotates) eigen(precision, symmetric = TRUE)$vectors)
  }
  # Those with bounds come to depend only on their predictor's last coordinates, where a flow can
  # follow their skew.
  rotation <- diag(nrow(root))
  for (own in split(seq_len(nrow(root)), problem$data$predictor)) {
    chosen <- intersect(restricted, own)
    if (length(chosen) > 0) {
      weights <- t(quantities[chosen, own, drop = FALSE])
      rotation[own, rev(own)] <- qr.Q(qr(weights, tol = 0), complete = TRUE)
    }
  }
  rotation
}

# How far each quantity that has a prior is from the centre of that prior.
prior_distances <- function(problem, coefficients) {
  drop(prior_combinations(problem) %*% coefficients) -
    problem$priors["location", seq_along(coefficients)]
}

unshrunk_columns <- function(problem) {
  setdiff(coefficient_columns(problem), term_coefficients(problem$terms, column_count(problem)))
}
