# The random effects of levels that have no observations. Marginal predictions and cross-validation
# both integrate over their conditional distribution, which a term's `unseen` method gives.

# Removes a term's random effects from the observations for which `is_dropped(term)` is TRUE. Given
# all other effects, the removed contribution is normal. Returns the new `rows`, the contribution's
# `mean`, and its `loadings` on independent standard normals, in a list named by term. The mean and
# each loading are matrices of draw x observation.
without_effects <- function(fit, rows, draws, is_dropped) {
  mean <- matrix(0, nrow(draws), nrow(rows$x))
  loadings <- list()
  positions <- piece_positions(fit$model)
  design <- fit_response(fit, rows$r)
  # A multiple-membership term puts an observation in several groups. These are assumed to be
  # distinct, so each membership is treated as having a separate random effect.
  rows$terms <- all_memberships(rows$terms)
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

# `unseen` is a list of results of without_effects(), each describing the normal contribution of
# some random effects to a linear predictor. Returns the Cholesky factor of the covariance of these
# contributions, as (draw x observation) x contribution x contribution.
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
