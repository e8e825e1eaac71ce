# Converts draws of a regression's variables to the quantities that its priors are placed on. The
# *_quantities() functions return a matrix with a row for each draw and a column for each variable
# apart from the random effects.

# Returns the quantities that are independent a priori, with the distributions in `model$priors`.
prior_independent_values <- function(model, draws) {
  apply_centring(model, draws, t(model$centring$weights))
}

# Converts draws to the quantities whose priors marginal_priors() gives. Unlike
# prior_independent_values(), it does not decorrelate coefficients that have a joint normal prior,
# since each one's marginal prior is easier to interpret. It does still apply the other
# transformations. For example, an intercept whose prior is at the covariate means is converted to
# the intercept at those means.
marginal_prior_quantities <- function(model, draws) {
  marginals <- block_priors(model$centring, model$priors[, coef_positions(model), drop = FALSE])
  weights <- do.call(rbind, c(
    list(matrix(0, 0, column_count(model))), lapply(marginals, `[[`, "values")
  ))
  centred <- centred_columns(model)
  apply_centring(model, draws, replace(weights, cbind(seq_along(centred), centred), 0))
}

# Returns the model's table of priors, with the conditional prior of each jointly normal coefficient
# replaced by its marginal prior.
marginal_priors <- function(model) {
  table <- model$priors
  columns <- coef_positions(model)
  marginals <- block_priors(model$centring, table[, columns, drop = FALSE])
  for (k in which(lengths(model$centring$sets) > 1)) {
    table[c("location", "scale"), columns[model$centring$sets[[k]]]] <-
      rbind(marginals[[k]]$location, marginals[[k]]$scale)
  }
  table
}

# Applies the transformations of new_centring() to draws of the variables, but with the given
# `weights`. If j is the ith of the centred_columns(), coefficient j becomes
# beta[j] + sum(weights[i, ] * beta). A threshold whose prior is on a gap is replaced by that gap.
apply_centring <- function(model, draws, weights) {
  centring <- model$centring
  values <- draws[, seq_len(model$global), drop = FALSE]
  columns <- coef_positions(model)
  coefficients <- values[, columns, drop = FALSE]
  shifts <- 0 * coefficients
  shifts[, centred_columns(model)] <- tcrossprod(coefficients, weights)
  discs <- exp(cbind(0, coefficients %*% centring$disc_means))
  factors <- discs[, 1 + centring$scaled_by, drop = FALSE]
  values[, columns] <- (coefficients + shifts) * factors
  for (set in threshold_sets(model)) {
    column <- which(columns %in% set)
    gaps <- intersect(set, threshold_gap_positions(model))
    values[, set] <- draws[, set] + shifts[, column]
    values[, gaps] <- abs(draws[, gaps] - draws[, gaps + sign(columns[column] - gaps)])
    values[, set] <- values[, set] * factors[, column]
  }
  for (t in which(lengths(centring$terms) > 0)) {
    hyper <- model$terms[[t]]$hyperparameters
    values[, hyper] <- centred_sds_and_cors(values[, hyper, drop = FALSE], centring$terms[[t]])
  }
  values
}
