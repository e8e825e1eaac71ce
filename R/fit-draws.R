# Access to a fit's stored draws, and to the positions of a regression's variables in them.

# Returns the stored draws as a draw x variable matrix, resampled if they are weighted. If `count`
# is given, that many draws are taken, spread evenly over the chains and iterations.
some_draws <- function(fit, count = NULL) {
  draws <- pooled_draws(fit$draws)
  # The data differ between imputations, so each draw's row name records its imputation.
  if (is_pooled(fit)) rownames(draws) <- rep(imputation_ids(fit), fit$chains)
  weights <- stored_draw_weights(fit)
  if (!is.null(weights)) {
    draws <- draws[resample(rep(weights, fit$chains), nrow(draws)), , drop = FALSE]
  }
  if (is.null(count)) {
    return(draws)
  }
  # A run that met `tolerance` early may have stored fewer than `count` draws. Draws are then
  # repeated, so that a script that asks for a fixed number does not fail. Repetition can bring the
  # total to at most 256 draws for each chain.
  room <- if (!is.null(fit$tolerance)) min(fit$max_draws, 256) * fit$chains
  count <- check_count(count, "ndraws", high = max(nrow(draws), room))
  rows <- thinned_steps(nrow(draws), min(count, nrow(draws)), fit$seed)
  draws[rep_len(rows, count), , drop = FALSE]
}

family_parameter_draws <- function(fit, r, draws, family = fit_family(fit, r)) {
  response <- response_positions(fit$model$design)[[r]]
  positions <- c(response$thresholds, response$parameters)[seq_along(parameter_names(family))]
  as_family_parameter_list(family, draws[, positions, drop = FALSE])
}

# Returns the named positions of the coefficients and thresholds of the responses `r`. For a fit
# without a formula, returns the positions of all the variables.
coefficient_positions <- function(fit, r = TRUE) {
  if (!has_formula(fit)) {
    return(stats::setNames(seq_along(fit$model$variables), fit$model$variables))
  }
  positions <- lapply(response_positions(fit$model$design)[r], `[`, c("coefficients", "thresholds"))
  positions <- as.integer(unlist(positions))
  stats::setNames(positions, as.character(fit$model$design$coefficients)[positions])
}

# Returns the random-effect terms of the responses `r`. Terms with a common label, as in
# (1 | p | g), count as one term, which may also have effects in other responses. In each term:
#   positions       locates the variables of the whole term in the draws
#   names, columns  are the names and covariance-matrix columns of the effects in `r` alone
fitted_group_terms <- function(fit, r) {
  pieces <- response_group_terms(fit, r)
  positions <- piece_positions(fit$model)
  combine_by_term(pieces, pieces, function(same) {
    located <- positions[term_indices(same)]
    list(
      group = same[[1]]$group, levels = same[[1]]$levels, positions = located[[1]]$whole,
      names = unlist(lapply(same, `[[`, "columns")),
      columns = unlist(lapply(located, `[[`, "columns"))
    )
  })
}

response_group_terms <- function(fit, r) {
  random_effect_terms(term_pieces(list(responses = fit_responses(fit, r))))
}

# Returns each draw's covariance matrix for some `columns` of a random-effect term, as a draw x
# column x column array.
covariance_matrices <- function(draws, positions, columns = seq_along(positions$sd)) {
  sds <- draws[, positions$sd[columns], drop = FALSE]
  correlation_matrices(draws, positions$correlation, columns) * c(outer_by_row(sds))
}
