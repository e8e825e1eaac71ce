# Two kinds of prediction need several calls to the C code, and are therefore summarised in R. One
# is averaged over the random effects of new groups. The other is for observations whose data differ
# between multiple imputations.

needs_several_passes <- function(rows) !is.null(rows[["imputed"]]) || has_averaged_terms(rows)

# Returns draws, quantiles or moments as evaluate_family() does, for predictions that need several
# calls to C. The result is a matrix with `layers` columns, one for each category or linear
# predictor.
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
      values <- regressed_moments(values, link)
    } else if (!is.null(probabilities)) {
      values <- column_quantiles(values, probabilities)
    }
    matrix(values, ncol = layers)
  }))
}

# Returns a matrix of predictions with a row for each draw. With multiple imputation, the row name
# of a draw is the number of the imputation that it came from. The prediction for that draw uses
# that imputation's completed data.
multipass_draws <- function(fit, rows, draws, kind, simulate, added) {
  imputed <- rows[["imputed"]]
  if (is.null(imputed)) {
    return(matrix(marginal_draws(fit, rows, draws, kind, simulate), nrow(draws)))
  }
  under <- function(k, indices) {
    completed <- replace(rows, c(names(imputed[[k]]), "imputed"), c(imputed[[k]], list(NULL)))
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

# Regresses the draws of each prediction (a column of `values`) on the draws of its linear predictor
# (the same column of `link`), as lq_regress() in src/runner/draws.h does. The result has four rows:
# the mean of `values`, the mean of `link`, the slope, and the fraction of the variance of `values`
# that is due to the most extreme draw.
regressed_moments <- function(values, link) {
  deviations <- centre_columns(link)
  squares <- centre_columns(values)^2
  rbind(
    colMeans(values), colMeans(link), colSums(values * deviations) / colSums(deviations^2),
    c(column_quantiles(squares, 1)) / colSums(squares)
  )
}

column_quantiles <- function(values, probabilities) {
  if (length(probabilities) > 0) {
    draw_quantiles(array(as.numeric(values), c(nrow(values), 1, ncol(values))), probabilities)
  }
}

# Returns a list with an element for each imputation, which holds only the fields of the
# observations that differ from the first imputation's. `first` is the first imputation's list of
# observations. The function `rows_of` extracts such a list from the fit to any one imputation.
imputation_differences <- function(fit, first, rows_of) {
  lapply(imputed_fits(fit), function(one) {
    fields <- rows_of(one)
    fields[!mapply(identical, fields, first[names(fields)])]
  })
}
