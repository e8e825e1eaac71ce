# A random slope on a covariate far from 0, such as a calendar year, has a correlation of nearly -1
# with its random intercept, where an LKJ prior has almost no mass. The default priors therefore
# apply after the term's columns are orthogonalised. For one slope, that means centring it.
#
# A term's `centring` is a unit upper triangular matrix U. If b is one level's vector of random
# effects, the centred effects are U b, and the model matrix Z becomes Z U^-1. The sampler works
# with the centred effects, and the C code converts them back for reporting.

# Returns a term's design `rows` with the columns of its model matrix orthogonalised.
with_centred_columns <- function(rows, centring) {
  if (!is.null(centring)) rows$z[] <- rows$z %*% backsolve(centring, diag(nrow(centring)))
  rows
}

# Converts the random effects of `terms` from their original to their centred form. `values` is a
# variable x draw matrix.
with_centred_effects <- function(values, terms) {
  for (term in Filter(function(term) !is.null(term$centring), terms)) {
    for (draw in seq_len(ncol(values))) {
      effects <- matrix(values[term$effects, draw], nrow(term$effects))
      values[term$effects, draw] <- tcrossprod(effects, term$centring)
    }
  }
  values
}

# Returns the inverse of a centring matrix in row-major order for C, or NULL if there is none.
inverse_centring_for_c <- function(centring) {
  if (!is.null(centring)) c(t(backsolve(centring, diag(nrow(centring)))))
}

# Returns the indices, among a random-effect term's sds and correlations, of those that change when
# its covariates are centred.
indices_changed_by_centring <- function(centring) {
  if (is.null(centring)) {
    return(integer())
  }
  which(c(rowSums(centring != 0) > 1, rep(TRUE, choose(nrow(centring), 2))))
}

# Converts draws of a term's sds and correlations to the sds and correlations of its centred
# effects. `values` has a row for each draw, with the sds first.
centred_sds_and_cors <- function(values, centring) {
  size <- nrow(centring)
  sds <- seq_len(size)
  correlations <- correlation_matrices(values, seq_len(ncol(values))[-sds], sds)
  covariances <- matrix(correlations, nrow(values)) * outer_by_row(values[, sds, drop = FALSE])
  covariances <- tcrossprod(covariances, kronecker(centring, centring))
  sds <- sqrt(pmax(covariances[, seq(1, size^2, by = size + 1), drop = FALSE], 0))
  cbind(sds, finite_or_zero(covariances / outer_by_row(sds))[, upper.tri(centring), drop = FALSE])
}
