# Predictions that take C several passes, and whose summaries are therefore made here: those that
# are averaged over new groups, and those of rows that differ between imputations.

is_composed <- function(rows) !is.null(rows[["imputed"]]) || has_averaged_terms(rows)

# As evaluate_family() gives them, but with a column for each of the `layers`.
composed_values <- function(fit, rows, draws, kind, layers, simulate, added, probabilities = NULL,
                            moments = FALSE) {
  do.call(rbind, lapply(row_blocks(nrow(rows$x), nrow(draws)), function(chosen) {
    block <- subset_rows(rows, chosen)
    of_kind <- function(kind) {
      composed_draws(fit, block, draws, kind, simulate, added[, chosen, drop = FALSE])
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

# A matrix with a row for each draw.
composed_draws <- function(fit, rows, draws, kind, simulate, added) {
  imputed <- rows[["imputed"]]
  if (is.null(imputed)) {
    return(matrix(marginal_draws(fit, rows, draws, kind, simulate), nrow(draws)))
  }
  under <- function(k, own) {
    completed <- replace(rows, c(names(imputed[[k]]), "imputed"), c(imputed[[k]], list(NULL)))
    matrix(predict_rows(
      fit, completed, draws[own, , drop = FALSE], kind, simulate = simulate,
      added = added[own, , drop = FALSE]
    ), length(own))
  }
  every <- seq_len(nrow(draws))
  # A posterior mean belongs to no one imputation.
  if (!all((rownames(draws) %||% "") %in% seq_along(imputed))) {
    return(Reduce(`+`, lapply(seq_along(imputed), under, every)) / length(imputed))
  }
  groups <- split(every, as.integer(rownames(draws)))
  values <- do.call(rbind, Map(under, as.integer(names(groups)), groups))
  values[order(unlist(groups)), , drop = FALSE]
}

# For each column and its `link`, what lq_regress() in src/runner/draws.h gives.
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

# For the fitted rows of each imputation, returns the fields that differ from the first's.
imputed_rows <- function(fit, first, rows_of) {
  lapply(imputed_fits(fit), function(one) {
    own <- rows_of(one)
    own[!mapply(identical, own, first[names(own)])]
  })
}
