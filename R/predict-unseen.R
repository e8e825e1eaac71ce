# Describes the random effects of groups that have no observations. Marginal predictions and
# cross-validation both integrate over the distribution of these effects, given all the others. Each
# kind of term gives that distribution through its `unseen` method.

# Removes random effects from the observations `rows`, so that the caller can integrate over them.
# `is_dropped(term)` says whether to remove a term's effects, as one logical value or one for each
# observation.
#
# Given all other effects, the removed part of the linear predictor is normal. It is written as
# mean + sum over k of loadings[[k]] Z_k, where the Z_k are independent standard normal variables.
# Returns the new `rows`, the `mean` and the list of `loadings`. The mean and each loading are draw
# x observation matrices. A loading's name identifies its Z_k, so loadings from two calls have the
# same name if they multiply the same variable.
drop_random_effects <- function(fit, rows, draws, is_dropped) {
  mean <- matrix(0, nrow(draws), nrow(rows$x))
  loadings <- list()
  positions <- piece_positions(fit$model)
  design <- fit_response(fit, rows$r)
  # A multiple-membership term puts an observation in several groups. These are assumed to be
  # distinct, so each membership is treated as having a separate random effect.
  rows$terms <- split_all_memberships(rows$terms)
  membership <- sequence(rle(term_indices(rows$terms))$lengths)
  for (t in seq_along(rows$terms)) {
    term <- rows$terms[[t]]
    dropped <- is_dropped(term)
    if (!any(dropped)) next
    piece <- positions[[term$index]]
    z <- term$z * dropped
    keys <- unique(term$keys[dropped])
    unseen <- term_kind(term)$unseen(design, term, keys, draws, piece$whole, NULL)
    key <- match(term$keys, keys, nomatch = 1L)
    for (j in seq_len(ncol(z) * !is.null(unseen$effects))) {
      means <- lapply(unseen$effects, function(x) matrix(x, nrow(draws))[, piece$columns[j]])
      mean <- mean + do.call(cbind, means[key]) * rep(z[, j], each = nrow(draws))
    }
    scale <- if (is.matrix(unseen$scale)) unseen$scale[, key, drop = FALSE] else unseen$scale
    root <- covariance_roots(draws, piece$whole)
    for (k in seq_len(dim(root)[3])) {
      name <- paste(piece$number, membership[t], k)
      loadings[[name]] <- (loadings[[name]] %||% 0) +
        scale * tcrossprod(matrix(root[, piece$columns, k], nrow(draws)), z)
    }
    rows$terms[[t]]$z <- term$z - z
  }
  list(rows = rows, mean = mean, loadings = loadings)
}

# Each element of `unseen` is a result of drop_random_effects(), and describes the normal variable
# that some random effects add to a linear predictor. Returns an array in which [k, , ] is the
# Cholesky factor of the covariance matrix of these variables. Here k runs over all pairs of draw
# and observation, with the draw varying fastest.
unseen_effects_cholesky <- function(unseen) {
  covariances <- array(0, c(length(unseen[[1]]$mean), length(unseen), length(unseen)))
  for (a in seq_along(unseen)) {
    for (b in seq_len(a)) {
      shared <- intersect(names(unseen[[a]]$loadings), names(unseen[[b]]$loadings))
      products <- Map(`*`, unseen[[a]]$loadings[shared], unseen[[b]]$loadings[shared])
      covariances[, a, b] <- Reduce(`+`, products, 0)
    }
  }
  batch_cholesky(covariances)
}
