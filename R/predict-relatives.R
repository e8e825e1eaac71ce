# The effects, draw x column, of each of some levels that are in a term's covariance matrix but not
# in the data. With L the Cholesky factor of that matrix, the fitted levels first, they are
# L_21 L_11^-1 (fitted effects) + L_22 (independent effects). `noise(label)` gives one of the last,
# or is NULL for the mean. The others keep the matrix's order, so a level gets the same effects
# whatever comes with it.
relatives_effects <- function(design, index, keys, draws, positions, noise) {
  term <- design$terms[[index]]
  covariance <- design$covariances[[term$group]]
  fitted <- covariance_rows(design, term$group, term$keys, "data")
  wanted <- covariance_rows(design, term$group, keys, "newdata")
  order <- union(fitted, seq_len(max(wanted)))
  root <- chol(covariance[order, order])
  own <- root[, match(wanted, order), drop = FALSE]
  weights <- backsolve(root, own, length(fitted))
  sources <- if (!is.null(noise)) setdiff(which(rowSums(own != 0) > 0), seq_along(fitted))
  independent <- lapply(rownames(covariance)[order[sources]], noise %||% identity)
  columns <- lapply(seq_len(ncol(positions)), function(k) {
    parts <- c(list(draws[, positions[, k], drop = FALSE]), lapply(independent, `[`, TRUE, k))
    do.call(cbind, parts) %*% rbind(weights, own[sources, , drop = FALSE])
  })
  lapply(seq_along(keys), function(i) vapply(columns, `[`, numeric(nrow(draws)), TRUE, i))
}
