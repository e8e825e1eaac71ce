# A random slope on a predictor far from 0, such as a calendar year, is correlated with its random
# intercept at nearly -1, where an LKJ prior has no mass. So the default priors of a term are on the
# effects of its columns once those are made orthogonal, which for one slope is to centre it.
#
# The term's `centring` is the unit upper triangular matrix that takes the user's effects to those.
# The sampler moves the centred effects, and C reports the user's.

# The `rows` of a term with its columns made orthogonal.
with_centred_columns <- function(rows, centring) {
  if (!is.null(centring)) rows$z[] <- rows$z %*% backsolve(centring, diag(nrow(centring)))
  rows
}

# Returns `values`, which has a column of variables for each draw, with the centred effects of these
# `terms` in place of the user's.
with_centred_effects <- function(values, terms) {
  for (term in Filter(function(term) !is.null(term$centring), terms)) {
    for (draw in seq_len(ncol(values))) {
      effects <- matrix(values[term$effects, draw], nrow(term$effects))
      values[term$effects, draw] <- tcrossprod(effects, term$centring)
    }
  }
  values
}

# The inverse of a centring by rows, as C reads it; or NULL.
uncentring_layout <- function(centring) {
  if (!is.null(centring)) c(t(backsolve(centring, diag(nrow(centring)))))
}

# The positions, among a term's sds and correlations, of those that a centring changes.
centred_hyperparameters <- function(centring) {
  if (is.null(centring)) {
    return(integer())
  }
  which(c(rowSums(centring != 0) > 1, rep(TRUE, choose(nrow(centring), 2))))
}

# From draws of a term's sds and then its correlations, to those of its centred effects.
centred_covariances <- function(values, centring) {
  size <- nrow(centring)
  sds <- seq_len(size)
  correlations <- correlation_matrices(values, seq_len(ncol(values))[-sds], sds)
  covariances <- matrix(correlations, nrow(values)) * row_products(values[, sds, drop = FALSE])
  covariances <- tcrossprod(covariances, kronecker(centring, centring))
  sds <- sqrt(pmax(covariances[, seq(1, size^2, by = size + 1), drop = FALSE], 0))
  cbind(sds, finite_or_zero(covariances / row_products(sds))[, upper.tri(centring), drop = FALSE])
}
