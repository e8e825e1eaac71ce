# A random-effect term whose levels have a known sparse precision matrix, such as the inverse of a
# pedigree's relationship matrix. Every row of the matrix is a level, with or without observations.
# `written$spec` has the matrix's `entries`, and the `typical_sd` of an observed level.
term_precision <- function() {
  sparse_term_kind(
    function(written, unit) matrix_from_entries(written$spec$entries),
    set_levels = check_known_levels("precision matrix"),
    unseen = refuse_unknown_levels("precision matrix"),
    note = function(written, design) levels_note(written, ", with a known precision matrix"),
    describe = function(written, design) {
      paste0(describe_group_term(written), ", with a known precision matrix between levels")
    }
  )
}

# The typical variance of a level is the mean over at most this many of the observed levels.
most_sampled_variances <- 500

# Changes the kind of the terms that have a matrix in `precisions`, from check_precisions().
add_precisions <- function(design, precisions) {
  design$terms <- lapply(design$terms, function(term) {
    if (term$kind != "group" || !term$group %in% names(precisions)) {
      return(term)
    }
    entries <- precisions[[term$group]]
    keys <- if (length(term$parts) > 1) gsub(":", "\r", entries$labels) else entries$labels
    term[c("kind", "keys", "levels")] <- list("precision", keys, key_labels(keys))
    term <- term_kind(term)$set_levels(term, design$frame)
    seen <- sort(unique(match(observation_level_keys(design$frame, term, design$frame), keys)))
    variances <- inverse_diagonal(
      sparse_cholesky(matrix_from_entries(entries)),
      seen[evenly_spaced_indices(length(seen), most_sampled_variances)]
    )
    replace(term, "spec", list(list(entries = entries, typical_sd = sqrt(mean(variances)))))
  })
  design
}

# Returns a design's `precisions` argument, as update() needs it.
stored_precisions <- function(design) {
  terms <- Filter(function(term) term$kind == "precision", term_pieces(design))
  names(terms) <- term_group_names(terms)
  lapply(terms[!duplicated(names(terms))], function(term) {
    entries <- term$spec$entries
    `dimnames<-`(matrix_from_entries(entries), list(entries$labels, entries$labels))
  })
}

# Checks the `precisions` argument, and returns the entries of each matrix with its `labels`.
# `groups` are the model's grouping factors, and `taken` are those that have a covariance matrix.
check_precisions <- function(precisions, groups, taken) {
  both <- intersect(names(precisions), taken)
  if (length(both) > 0) {
    abort("covariance", "{.field {both}} is in both {.arg covariances} and {.arg precisions}.")
  }
  check_matrices_by_group(precisions, "precisions", groups, function(x, group) {
    refuse <- matrix_refusal("precision matrix", group)
    entries <- named_sparse_entries(x, refuse)
    x <- matrix_from_entries(entries)
    check_sparse_symmetric(x, entries$labels, refuse)
    if (is.null(try_or_null(suppressWarnings(sparse_cholesky(x))))) {
      refuse("is not positive definite.",
             "For a matrix of neighbouring areas, use {.fn car}.")
    }
    c(nonzero_entries((x + Matrix::t(x)) / 2), entries["labels"])
  })
}

# Returns the non-zero entries of a dense or sparse square matrix, and the `labels` of its rows.
named_sparse_entries <- function(x, refuse) {
  if (is.data.frame(x)) x <- as.matrix(x)
  is_matrix <- inherits(x, "Matrix") || (is.matrix(x) && (is.numeric(x) || is.logical(x)))
  if (!is_matrix || nrow(x) != ncol(x) || nrow(x) == 0) {
    refuse("must be a square numeric matrix, not {describe(x)}.")
  }
  labels <- square_matrix_labels(x, refuse)
  entries <- nonzero_entries(if (is.matrix(x)) array(as.numeric(x), dim(x)) else x)
  entries$second <- match(colnames(x) %||% labels, labels)[entries$second]
  wrong <- which(!is.finite(entries$weights))[1]
  if (!is.na(wrong)) {
    refuse("is not finite between {.val {labels[c(entries$first[wrong], entries$second[wrong])]}}.")
  }
  c(entries, list(labels = as_utf8(labels)))
}

check_sparse_symmetric <- function(x, labels, refuse) {
  excess <- nonzero_entries(abs(x - Matrix::t(x)) - 1e-6 * abs(x + Matrix::t(x)))
  wrong <- which(excess$weights > 1e-12 * max(abs(x)))[1]
  if (!is.na(wrong)) {
    refuse("is not symmetric: see {.val {labels[c(excess$first[wrong], excess$second[wrong])]}}.")
  }
}
