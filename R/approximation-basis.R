# Finds a matrix `basis` such that the coefficients are `basis %*% w`, where the elements of w are
# nearly uncorrelated and of unit scale in the posterior. This holds whatever the units and
# collinearity of the model matrix. The prior is written as extra rows of a least-squares problem,
# and the basis comes from a QR factorisation of the data with those rows appended.
#
# If `diagonal` is TRUE, which is for least squares, both the information and the prior precision of
# w are made diagonal. The posterior precision is then diagonal for every sigma.
#
# Coefficients with a hierarchical prior, such as a horseshoe, are not transformed. The elements of
# w for the other coefficients are made nearly uncorrelated with them.
#
# A Student t prior is replaced by a normal prior with the same centre, whose log density has the
# same slope at `distances` from that centre. If `distances` is NULL, they are found by iteration.
standardise_coefficients <- function(problem, diagonal, distances = NULL) {
  triangle <- problem$triangle
  size <- ncol(triangle) - 1
  columns <- seq_len(size)
  if (size == 0) {
    return(list(start = numeric(), prior = matrix(0, 0, 1)))
  }
  table <- problem$priors[, columns, drop = FALSE]
  combinations <- prior_combination_matrix(problem)
  shrunk <- !columns %in% nonhierarchical_columns(problem)
  order <- order(shrunk)
  back <- order(order)
  root_precision <- (table["kind", ] > 0 & !shrunk) / table["scale", ]
  heavy <- is_student_t(table)
  # C needs a basis that does not mix linear predictors, even if the prior correlates them.
  within <- cbind(outer(problem$data$predictor, problem$data$predictor, "=="), TRUE)
  for (pass in seq_len(if (any(heavy) && is.null(distances)) 8 else 1)) {
    if (pass > 1) {
      distances <- minus_prior_centre(problem, backsolve(stacked, stacked[, size + 1], size)[back])
    }
    if (!is.null(distances)) {
      spread <- table["df", ] * table["scale", ]^2 + distances^2
      root_precision[heavy] <- sqrt((table["df", ] + 1) / spread)[heavy]
    }
    prior <- root_precision * cbind(combinations, table["location", ])
    stacked <- qr_upper_factor(rbind(triangle, (prior * within)[!shrunk, ])[, c(order, size + 1)])
    stacked[which(shrunk[order]), ] <- diag(size + 1)[which(shrunk[order]), ]
  }
  inverse <- stacked[back, back, drop = FALSE]
  start <- stacked[back, size + 1]
  basis <- backsolve(stacked, diag(size), size)[back, back, drop = FALSE]
  # A prior may be placed on a linear combination of coefficients, such as the intercept at the
  # predictors' means. Each row of `combinations` defines one of these. Only the rows `centred`
  # differ from those of the identity matrix.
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
    prior_rows = prior, # the prior's least-squares rows for the untransformed coefficients
    conflict = misfit > 9 + size && !any(shrunk) # whether the prior is far from the data
  )
}

# Returns an orthogonal matrix by which to rotate the standardised coefficients w, or NULL if none
# is needed. If some priors have bounds, the rotation makes the bounds involve only a few elements
# of w. Otherwise, if `diagonal` is TRUE, it makes the prior precision of w diagonal.
#
# The priors are placed on `quantities %*% w`, and the prior precision of w is crossprod(root).
basis_rotation <- function(problem, quantities, root, diagonal) {
  restricted <- restricted_columns(problem)
  if (length(restricted) == 0) {
    # In this basis a g-prior's precision is already diagonal, and rounding errors would decide its
    # eigenvectors. The basis is therefore rotated only if some off-diagonal entry is not
    # negligible.
    precision <- if (diagonal) crossprod(root)
    rotates <- diagonal && any(abs(precision[upper.tri(precision)]) > 1e-9 * min(diag(precision)))
    return(if (rotates) eigen(precision, symmetric = TRUE)$vectors)
  }
  # If a linear predictor has k bounded coefficients, the rotation makes them depend only on the
  # last k of its coordinates. The bounds then skew only those few coordinates, and a normalising
  # flow can correct for that.
  rotation <- diag(nrow(root))
  for (columns in split(seq_len(nrow(root)), problem$data$predictor)) {
    chosen <- intersect(restricted, columns)
    if (length(chosen) > 0) {
      weights <- t(quantities[chosen, columns, drop = FALSE])
      rotation[columns, rev(columns)] <- qr.Q(qr(weights, tol = 0), complete = TRUE)
    }
  }
  rotation
}

# Each prior is placed on a linear combination of the `coefficients`. Returns the value of each
# combination minus the location of its prior.
minus_prior_centre <- function(problem, coefficients) {
  drop(prior_combination_matrix(problem) %*% coefficients) -
    problem$priors["location", seq_along(coefficients)]
}

# Returns the indices of the coefficients that have no hierarchical prior, such as a horseshoe.
nonhierarchical_columns <- function(problem) {
  setdiff(coefficient_columns(problem), term_coef_positions(problem$terms, column_count(problem)))
}
