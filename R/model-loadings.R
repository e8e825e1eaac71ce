# A known covariance A becomes loadings B with B B' = A, and the effects behind them are
# independent. Of all such B, this one makes B' D B diagonal, for the information D of each level.
# The term's part of the transport is then diagonal too, and is not a dense factorisation at every
# step.
load_covariances <- function(data, family) {
  known <- which(!vapply(data$terms, function(term) is.null(term$covariance), NA))
  information <- if (length(known) > 0) cbind(starting_values(data, family)$information)
  for (t in known) {
    term <- data$terms[[t]]
    own <- information[, (term$predictor - 1) * (predictor_count(family) + 1) + 1]
    rows <- split(data$frequency * own * term$z[, 1]^2, factor(term$level, seq_len(term$levels)))
    totals <- vapply(rows, sum, 0, USE.NAMES = FALSE)
    root <- sqrt(pmax(finite_or_zero(totals / mean(totals)), 1e-4))
    spectrum <- eigen(term$covariance * tcrossprod(root), symmetric = TRUE)
    data$terms[[t]]$loadings <- spectrum$vectors * outer(1 / root, sqrt(pmax(spectrum$values, 0)))
  }
  data
}

# The columns of all smooths, or NULL. The transport treats them as it does those of x.
smooth_block <- function(data) {
  do.call(cbind, lapply(Filter(is_smooth, data$terms), term_columns))
}
