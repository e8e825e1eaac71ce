# Predictions that need several calls to C, and are therefore summarised in R: predictions averaged
# over new groups, and predictions for observations whose data differ between imputations.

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

# Returns a matrix of predictions with a row for each draw. With multiple imputation, each draw uses
# the completed data of the imputation that its row name gives.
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

# Regresses each column of `values` on the matching column of `link`, as lq_regress() in
# src/runner/draws.h does. The four rows of the result are the mean of `values`, the mean of `link`,
# the slope, and the fraction of the variance of `values` that is due to its most extreme draw.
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

# Returns, for each imputation, the fields of its observations that differ from those in `first`,
# the first imputation's. `rows_of` extracts the observations from one imputation's fit.
imputation_differences <- function(fit, first, rows_of) {
  lapply(imputed_fits(fit), function(one) {
    fields <- rows_of(one)
    fields[!mapply(identical, fields, first[names(fields)])]
  })
}
