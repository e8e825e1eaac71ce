# The quantities that have a regression's priors, from draws of its variables. Each function returns
# a matrix with a row for each draw and a column for each leading variable.

# These values are independent under the prior, with the distributions in the model's table.
prior_values <- function(model, draws) {
  centred_values(model, draws, t(model$centring$weights))
}

# These values have the marginal_priors(). They are the variables themselves wherever those have a
# prior that is easy to read, even if it is a joint one.
marginal_values <- function(model, draws) {
  marginals <- set_marginals(model$centring, model$priors[, column_variables(model), drop = FALSE])
  weights <- do.call(rbind, c(
    list(matrix(0, 0, column_count(model))), lapply(marginals, `[[`, "values")
  ))
  centred <- centred_columns(model)
  centred_values(model, draws, replace(weights, cbind(seq_along(centred), centred), 0))
}

# The model's table of priors, with each jointly normal coefficient's marginal in its place.
marginal_priors <- function(model) {
  table <- model$priors
  columns <- column_variables(model)
  marginals <- set_marginals(model$centring, table[, columns, drop = FALSE])
  for (k in which(lengths(model$centring$sets) > 1)) {
    table[c("location", "scale"), columns[model$centring$sets[[k]]]] <-
      rbind(marginals[[k]]$location, marginals[[k]]$scale)
  }
  table
}

# `weights` has a row for each centred column, which says what is added to its coefficient.
centred_values <- function(model, draws, weights) {
  centring <- model$centring
  values <- draws[, seq_len(model$global), drop = FALSE]
  columns <- column_variables(model)
  coefficients <- values[, columns, drop = FALSE]
  shifts <- 0 * coefficients
  shifts[, centred_columns(model)] <- tcrossprod(coefficients, weights)
  discs <- exp(cbind(0, coefficients %*% centring$disc_means))
  factors <- discs[, 1 + centring$scaled_by, drop = FALSE]
  values[, columns] <- (coefficients + shifts) * factors
  for (set in threshold_sets(model)) {
    column <- which(columns %in% set)
    gaps <- intersect(set, gap_positions(model))
    values[, set] <- draws[, set] + shifts[, column]
    values[, gaps] <- abs(draws[, gaps] - draws[, gaps + sign(columns[column] - gaps)])
    values[, set] <- values[, set] * factors[, column]
  }
  for (t in which(lengths(centring$terms) > 0)) {
    own <- model$terms[[t]]$hyperparameters
    values[, own] <- centred_covariances(values[, own, drop = FALSE], centring$terms[[t]])
  }
  values
}
