# Two kinds of prediction need several calls to the C code, and are therefore summarised in R. One
# is averaged over the random effects of new groups. The other is for observations whose data differ
# between multiple imputations.

needs_several_passes <- function(rows) !is.null(rows[["imputed"]]) || has_averaged_terms(rows)

# Computes predictions that need several calls to C. Like evaluate_family(), it returns the draws,
# or their quantiles at `probabilities`, or the `moments` described at control_variate_moments().
# `layers` is the number of categories or linear predictors, and the result has a column for each.
# Down a column, the values for one observation come before those for the next.
multipass_values <- function(fit, rows, draws, kind, layers, simulate, added, probabilities = NULL,
                             moments = FALSE) {
  do.call(rbind, lapply(row_blocks(nrow(rows$x), nrow(draws)), function(chosen) {
    block <- subset_rows(rows, chosen)
    of_kind <- function(kind) {
      multipass_draws(fit, block, draws, kind, simulate, added[, chosen, drop = FALSE])
    }
    values <- of_kind(kind)
    if (moments) {
      link <- if (layers == 1 && kind != "link") of_kind("link") else values
      values <- control_variate_moments(values, link)
    } else if (!is.null(probabilities)) {
      values <- column_quantiles(values, probabilities)
    }
    matrix(values, ncol = layers)
  }))
}

# Returns a matrix of predictions with a row for each draw. With multiple imputation, each draw is
# combined with the completed data set to which it was fitted. The row names of `draws` give the
# numbers of those data sets.
multipass_draws <- function(fit, rows, draws, kind, simulate, added) {
  imputed <- rows[["imputed"]]
  if (is.null(imputed)) {
    return(matrix(marginal_prediction_draws(fit, rows, draws, kind, simulate), nrow(draws)))
  }
  under <- function(k, indices) {
    completed <- replace(rows, c(names(imputed[[k]]), "imputed"), c(imputed[[k]], list(NULL)))
    if (!is.null(rows[["replaced"]])) {
      completed$replaced$values <- rows$replaced$values[indices, , drop = FALSE]
    }
    matrix(predict_rows(
      fit, completed, draws[indices, , drop = FALSE], kind, simulate = simulate,
      added = added[indices, , drop = FALSE]
    ), length(indices))
  }
  every <- seq_len(nrow(draws))
  # A draw with no imputation label, such as the posterior mean, is averaged over all imputations.
  if (!all((rownames(draws) %||% "") %in% seq_along(imputed))) {
    return(Reduce(`+`, lapply(seq_along(imputed), under, every)) / length(imputed))
  }
  groups <- split(every, as.integer(rownames(draws)))
  values <- do.call(rbind, Map(under, as.integer(names(groups)), groups))
  values[order(unlist(groups)), , drop = FALSE]
}

# Returns the summaries that posterior_mean_predictions() needs, as lq_least_squares_line() in
# src/runner/draws.h does. Each column of `values` has the draws of one prediction y, and the same
# column of `link` has the draws of its linear predictor eta. The four rows of the result are
# mean(y), mean(eta), the least-squares slope of y on eta, and max(d^2) / sum(d^2), where d = y -
# mean(y). The last is the fraction of the variance that is due to the most extreme draw.
control_variate_moments <- function(values, link) {
  deviations <- centre_columns(link)
  squares <- centre_columns(values)^2
  rbind(
    colMeans(values), colMeans(link), colSums(values * deviations) / colSums(deviations^2),
    c(column_quantiles(squares, 1)) / colSums(squares)
  )
}

column_quantiles <- function(values, probabilities) {
  if (length(probabilities) > 0) {
    quantiles_of_draws(array(as.numeric(values), c(nrow(values), 1, ncol(values))), probabilities)
  }
}

# Returns, for each imputation, the fields of its observations (such as the model matrix) that
# differ from the first imputation's. Fields that do not differ are left out to save memory.
# `rows_of(one)` returns the observations of the fit to one imputation, and `first` is its result
# for the first imputation.
fields_differing_by_imputation <- function(fit, first, rows_of) {
  lapply(imputed_fits(fit), function(one) {
    fields <- rows_of(one)
    fields[!mapply(identical, fields, first[names(fields)])]
  })
}
