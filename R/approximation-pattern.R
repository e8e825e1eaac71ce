# Returns the sparsity pattern of the Cholesky factor of the approximate posterior precision matrix.
# The factor's first rows are sparse, and hold random effects, level by level. Its last rows are
# dense. They hold the coefficients, and the random effects of terms such as smooths.
#
# The fields of the result are:
# - `start`, `row`: the positions of the non-zeros, in compressed sparse column form.
# - `place`: the model coordinate that each row of the factor stands for.
# - `corner`: the number of dense rows.
# - `exact`: whether the pattern has every non-zero entry of the information matrix. If that would
#   be too expensive, the sparse rows keep only the information within each level of each term.
# - `blocks`: NULL if `exact`. Otherwise it has a matrix for each sparse term, whose entry (i, j) is
#   the factor's row for the term's jth random intercept or slope at level i.
cholesky_pattern <- function(problem, model) {
  columns <- coefficient_columns(model)
  # In a least-squares problem with no random effects, the coefficients are transformed so that
  # their information and prior precision are both diagonal.
  diagonal <- problem$least_squares && length(problem$terms) == 0 &&
    has_one_predictor(problem) && length(restricted_columns(problem)) == 0
  if (diagonal) {
    return(new_cholesky_pattern(columns, list(keys = (columns - 1) * length(columns) + columns), 0))
  }
  precisions <- model$layout$terms
  forms <- vapply(precisions, `[[`, "", "form")
  effects <- lapply(problem$terms, `[[`, "effects")
  # Random-effect terms are ordered to limit fill-in of the Cholesky factor. Terms with more levels
  # come first, which gives no fill-in if the terms are nested. The exception is a term whose prior
  # precision has more non-zeros than a narrow band matrix (`linked`). It goes last, because it
  # would cause fill-in for the terms after it.
  entries <- vapply(precisions, function(term) {
    sum(!duplicated(term$first * as.numeric(model$dim) + term$second))
  }, 0)
  linked <- entries > 2 * lengths(effects) * vapply(effects, ncol, 0)
  sparse <- intersect(order(linked, -vapply(effects, nrow, 0)), which(forms != "dense"))
  before <- unlist(lapply(effects[sparse], t))
  if (any(forms == "graph")) before <- with_little_fill(before, problem, precisions, sparse)
  corner <- union(setdiff(unlist(effects[forms == "dense"]), columns), setdiff(columns, before))
  row_of <- replace(integer(model$dim), before, seq_along(before))
  key <- function(a, b) {
    (pmin(row_of[a], row_of[b]) - 1) * as.numeric(length(before)) + pmax(row_of[a], row_of[b])
  }
  prior_keys <- unlist(
    lapply(precisions[sparse], function(term) key(term$first + 1, term$second + 1))
  )
  most <- if (any(forms == "graph")) limits$factor_operations else Inf
  within <- symbolic_cholesky(prior_keys, length(before), length(corner), most)
  if (is.null(within)) {
    abort("limit", "The random effects are too densely linked for a sparse Cholesky factor.",
          "Remove the levels that have no data and do not connect levels with data.")
  }
  whole <- if (!any(forms == "diagonal")) within
  if (!is.null(whole) && length(split_all_memberships(problem$data$terms[sparse])) > 1) {
    shared <- cross_term_nonzero_positions(problem, sparse, key)
    budget <- 2 * within$updates +
      (model[["cholesky_budget"]] %||% cholesky_operation_budget(model, problem))
    whole <- symbolic_cholesky(c(prior_keys, shared), length(before), length(corner), budget)
  }
  new_cholesky_pattern(
    c(before, corner), whole %||% within, length(corner),
    blocks = if (is.null(whole)) lapply(effects[sparse], function(x) array(row_of[x], dim(x))),
    alone = unlist(effects[forms == "diagonal"])
  )
}

# Reorders the `coordinates` of the terms with the indices `sparse` to limit fill-in. The effects of
# one level stay together.
with_little_fill <- function(coordinates, problem, precisions, sparse) {
  effects <- lapply(problem$terms[sparse], `[[`, "effects")
  sizes <- rep(vapply(effects, ncol, 0L), vapply(effects, nrow, 0L))
  node <- replace(integer(max(coordinates)), coordinates, rep(seq_along(sizes), sizes))
  key <- function(a, b) (node[a] - 1) * as.numeric(length(sizes)) + node[b] - 1
  keys <- unique(c(
    unlist(lapply(precisions[sparse], function(term) key(term$first + 1, term$second + 1))),
    cross_term_nonzero_positions(problem, sparse, key)
  ))
  graph <- graph_matrix(keys %/% length(sizes) + 1, keys %% length(sizes) + 1, length(sizes))
  coordinates[order(match(node[coordinates], fill_reducing_order(graph)))]
}

# Returns the number of extra operations that the Cholesky factorisation may spend on entries that
# link different random-effect terms. The budget is twice the cost of evaluating the model, or more
# for a small model. It is 8 times larger for least squares, because the random effects can be
# integrated out if those entries are kept.
cholesky_operation_budget <- function(model, problem) {
  max(5e4, 2 * model$layout$cost) * if (problem$least_squares) 8 else 1
}

# Returns the positions of the non-zeros in the information matrix that link random effects of
# different terms. Two random effects are linked if they enter the same observation, unless they
# belong to different responses with independent residuals. `numbers` selects the terms, and
# `key(a, b)` gives the position of the entry for coordinates a and b, as an index into the matrix
# stored by columns.
cross_term_nonzero_positions <- function(problem, numbers, key) {
  rows <- lapply(problem$data$terms[numbers], split_memberships)
  effects <- lapply(problem$terms[rep(numbers, lengths(rows))], `[[`, "effects")
  rows <- do.call(c, rows)
  responses <- lapply(rows, function(term) response_of_each_predictor(problem)[term$predictor])
  present <- lapply(responses, function(indices) {
    Reduce(`|`, lapply(problem$responses[indices], function(x) !(x$data[["absent"]] %||% FALSE)))
  })
  pairs <- which(upper.tri(diag(length(rows))), arr.ind = TRUE)
  unlist(Map(function(a, b) {
    linked <- resid_cor_index(problem) > 0 || any(responses[[a]] %in% responses[[b]])
    seen <- which(rep_len(linked & present[[a]] & present[[b]], length(rows[[a]]$level)))
    cells <- rows[[a]]$level[seen] + rows[[b]]$level[seen] * as.numeric(rows[[a]]$levels)
    seen <- seen[!duplicated(cells)]
    first <- effects[[a]][rows[[a]]$level[seen], , drop = FALSE]
    second <- effects[[b]][rows[[b]]$level[seen], , drop = FALSE]
    lapply(seq_len(ncol(second)), function(k) key(first, second[, k]))
  }, pairs[, 1], pairs[, 2]))
}

# Finds which entries of a Cholesky factor are non-zero. The matrix has `size` rows, and `keys`
# gives the non-zeros in its lower triangle, as indices into the matrix stored by columns.
#
# Returns the factor's `keys`, and `updates`, the number of multiply-adds needed to compute the
# factor when `corner` dense rows are appended. Returns NULL if `updates` exceeds `budget`.
symbolic_cholesky <- function(keys, size, corner, budget) {
  keys <- sort(unique(as.numeric(keys))) - 1
  keys <- .Call(c_fill_pattern, list(
    start = c(0L, cumsum(tabulate(keys %/% size + 1, size))), row = as.integer(keys %% size),
    budget = budget
  ))
  updates <- sum(choose(c(tabulate((keys - 1) %/% size + 1, size) + corner, seq_len(corner)), 2))
  if (!is.null(keys) && updates <= budget) list(keys = keys, updates = updates)
}

# Builds the list that cholesky_pattern() returns. `filled$keys` gives the non-zeros in the factor's
# sparse rows, as in symbolic_cholesky(). `corner` dense rows are appended to those rows.
new_cholesky_pattern <- function(place, filled, corner, blocks = NULL, alone = NULL) {
  size <- length(place) - corner
  sparse <- c(tabulate((filled$keys - 1) %/% size + 1, size), integer(corner))
  counts <- sparse + c(rep(corner, size), rev(seq_len(corner)))
  row <- sequence(counts, length(place) - counts + 1)
  row[sequence(counts) <= rep(sparse, counts)] <- (filled$keys - 1) %% size + 1
  list(
    place = as.integer(place), start = as.integer(cumsum(c(0, counts))), row = as.integer(row),
    corner = corner, exact = is.null(blocks), blocks = blocks,
    alone = alone # the coordinates of random effects that get only a diagonal entry in the factor
  )
}
