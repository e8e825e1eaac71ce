# Beside other effects a known covariance enters by its inverse, so that all share a factor. That
# dense block may be far larger for a Gaussian response, whose effects it integrates out.
add_covariances <- function(data, family, precondition) {
  groups <- !vapply(data$terms, is_smooth, NA)
  known <- which(!vapply(data$terms, function(term) is.null(term$covariance), NA))
  if (length(known) == 0) {
    return(data)
  }
  sizes <- vapply(data$terms, function(term) ncol(term$z), 0)
  rows <- sum(sizes[known] * vapply(data$terms[known], `[[`, 0, "levels"))
  affordable <- precondition && rows <= if (family$least_squares) 600 else 64
  data$terms[known] <- if (affordable && sum(sizes[groups]) > 1) {
    lapply(data$terms[known], with_kinship)
  } else {
    information <- cbind(starting_values(data, family)$information)
    lapply(data$terms[known], function(term) {
      own <- information[, (term$predictor - 1) * (predictor_count(family) + 1) + 1]
      with_loadings(term, data$frequency * own)
    })
  }
  data
}

# See src/model/kinship.h.
with_kinship <- function(term) {
  root <- chol(term$covariance)
  replace(term, c("kinship", "kin_normaliser"), list(chol2inv(root), sum(log(diag(root)))))
}

# Otherwise A becomes loadings B with B B' = A, and the effects behind them are independent. Of all
# such B, this one makes B' D B diagonal, for the information D of each level. The term's part of
# the transport is then diagonal too, and is not a dense factorisation at every step.
with_loadings <- function(term, information) {
  rows <- split(information * term$z[, 1]^2, factor(term$level, seq_len(term$levels)))
  totals <- vapply(rows, sum, 0, USE.NAMES = FALSE)
  root <- sqrt(pmax(finite_or_zero(totals / mean(totals)), 1e-4))
  spectrum <- eigen(term$covariance * tcrossprod(root), symmetric = TRUE)
  term$loadings <- spectrum$vectors * outer(1 / root, sqrt(pmax(spectrum$values, 0)))
  term
}

# The columns of all smooths, or NULL. The transport treats them as it does those of x.
smooth_block <- function(data) {
  do.call(cbind, lapply(Filter(is_smooth, data$terms), term_columns))
}
