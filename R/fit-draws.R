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

parameter_draws <- function(fit, r, draws, family = fit_family(fit, r)) {
  own <- response_positions(fit$model$design)[[r]]
  positions <- c(own$thresholds, own$parameters)[seq_along(parameter_names(family))]
  parameter_list(family, draws[, positions, drop = FALSE])
}

# Returns the named positions of the coefficients and thresholds of the responses `r`. Without a
# formula, they are those of all the variables.
coefficient_positions <- function(fit, r = TRUE) {
  if (!has_formula(fit)) {
    return(stats::setNames(seq_along(fit$model$variables), fit$model$variables))
  }
  positions <- lapply(response_positions(fit$model$design)[r], `[`, c("coefficients", "thresholds"))
  positions <- as.integer(unlist(positions))
  stats::setNames(positions, as.character(fit$model$design$coefficients)[positions])
}

# The group terms of the responses `r`, each with the `positions` of its whole term, and which
# `columns` of that it has.
fitted_group_terms <- function(fit, r) {
  pieces <- response_group_terms(fit, r)
  positions <- piece_positions(fit$model)
  by_term(pieces, pieces, function(same) {
    own <- positions[vapply(same, `[[`, 0, "index")]
    list(
      group = same[[1]]$group, levels = same[[1]]$levels, positions = own[[1]]$whole,
      names = unlist(lapply(same, `[[`, "columns")), columns = unlist(lapply(own, `[[`, "columns"))
    )
  })
}

response_group_terms <- function(fit, r) {
  group_terms(term_pieces(list(responses = fit_responses(fit, r))))
}

# The covariance matrices of some columns of a term, as draw x column x column.
covariance_matrices <- function(draws, positions, columns = seq_along(positions$sd)) {
  sds <- draws[, positions$sd[columns], drop = FALSE]
  correlation_matrices(draws, positions$correlation, columns) * c(row_products(sds))
}
