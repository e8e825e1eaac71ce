# A fit's stored draws, and where a formula's variables are among them.

# Stored draws as draw x variable. `count` of them are spread evenly over the chains and the run.
some_draws <- function(fit, count = NULL) {
  draws <- pooled_draws(fit$draws)
  # The fitted rows differ between imputations, so each draw says which one it is of.
  if (is_pooled(fit)) rownames(draws) <- rep(imputation_of(fit), fit$chains)
  weights <- stored_weights(fit)
  if (!is.null(weights)) {
    draws <- draws[resample(rep(weights, fit$chains), nrow(draws)), , drop = FALSE]
  }
  if (is.null(count)) {
    return(draws)
  }
  # A script must not fail because `tolerance` was met in fewer steps than there was room to store.
  room <- if (!is.null(fit$tolerance)) min(fit$max_draws, 256) * fit$chains
  count <- check_count(count, "ndraws", high = max(nrow(draws), room))
  rows <- thinned_steps(nrow(draws), min(count, nrow(draws)), fit$seed)
  draws[rep_len(rows, count), , drop = FALSE]
}

parameter_draws <- function(fit, draws, family = design_family(fit$model$design)) {
  own <- own_positions(fit$model$design)
  positions <- c(own$thresholds, own$parameters)[seq_along(parameter_names(family))]
  parameter_list(family, draws[, positions, drop = FALSE])
}

# Those of the coefficients, with any thresholds; or of all variables, if there is no formula.
coefficient_positions <- function(fit) {
  own <- if (has_formula(fit)) fit$model$design[["positions"]]
  if (is.null(own)) seq_along(coefficient_names(fit)) else c(own$coefficients, own$thresholds)
}

# The group terms of a fit, or of a view, each with the `positions` of its whole term, and which
# `columns` of that it has.
fitted_group_terms <- function(fit) {
  pieces <- group_terms(with_indices(term_pieces(fit$model$design)))
  positions <- piece_positions(fit$model)
  by_term(pieces, pieces, function(same) {
    own <- positions[vapply(same, `[[`, 0, "index")]
    list(
      group = same[[1]]$group, levels = same[[1]]$levels, positions = own[[1]]$whole,
      names = unlist(lapply(same, `[[`, "columns")), columns = unlist(lapply(own, `[[`, "columns"))
    )
  })
}

# The covariance matrices of some columns of a term, as draw x column x column.
covariance_matrices <- function(draws, positions, columns = seq_along(positions$sd)) {
  sds <- draws[, positions$sd[columns], drop = FALSE]
  correlation_matrices(draws, positions$correlation, columns) * c(row_products(sds))
}
