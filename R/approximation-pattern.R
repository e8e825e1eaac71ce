# Returns the sparsity pattern of the Cholesky factor of the approximate posterior precision matrix.
# The first rows are the random effects of the sparse terms, level by level. The last `corner` rows
# are dense, and hold the other random effects and the coefficients.
#
# The pattern is in compressed sparse column form (`start`, `row`), and `place` gives the model
# coordinate of each row. It is `exact` if it has every entry of the information J'WJ. Otherwise it
# keeps only the dense rows and a block for each level. `blocks` then lists the factor's rows for
# each term, as a matrix with a row per level and a column per random intercept or slope.
cholesky_pattern <- function(problem, model) {
  columns <- coefficient_columns(model)
  # In a least-squares problem with no random effects, the coefficients are transformed so that
  # their information and prior precision are both diagonal.
  diagonal <- problem$least_squares && length(problem$terms) == 0 &&
    has_one_predictor(problem) && length(restricted_columns(problem)) == 0
  if (diagonal) {
    return(new_pattern(columns, list(keys = (columns - 1) * length(columns) + columns), 0))
  }
  precisions <- model$layout$terms
  forms <- vapply(precisions, `[[`, "", "form")
  effects <- lapply(problem$terms, `[[`, "effects")
  # Random-effect terms are ordered to limit fill-in of the Cholesky factor. Those with the most
  # levels come first, so that nested terms cause none. But a term whose prior precision has more
  # entries than a narrow band goes last, as it would fill in later rows.
  entries <- vapply(precisions, function(term) {
    sum(!duplicated(term$first * as.numeric(model$dim) + term$second))
  }, 0)
  linked <- entries > 2 * lengths(effects) * vapply(effects, ncol, 0)
  sparse <- intersect(order(linked, -vapply(effects, nrow, 0)), which(forms != "dense"))
  before <- unlist(lapply(effects[sparse], t))
  corner <- union(setdiff(unlist(effects[forms == "dense"]), columns), setdiff(columns, before))
  row_of <- replace(integer(model$dim), before, seq_along(before))
  key <- function(a, b) {
    (pmin(row_of[a], row_of[b]) - 1) * as.numeric(length(before)) + pmax(row_of[a], row_of[b])
  }
  prior_keys <- unlist(
    lapply(precisions[sparse], function(term) key(term$first + 1, term$second + 1))
  )
  within <- symbolic_cholesky(prior_keys, length(before), length(corner), Inf)
  whole <- if (!any(forms == "diagonal")) within
  if (!is.null(whole) && length(all_memberships(problem$data$terms[sparse])) > 1) {
    shared <- cross_term_keys(problem, sparse, key)
    budget <- 2 * within$updates + cholesky_budget(model, problem)
    whole <- symbolic_cholesky(c(prior_keys, shared), length(before), length(corner), budget)
  }
  new_pattern(
    c(before, corner), whole %||% within, length(corner),
    blocks = if (is.null(whole)) lapply(effects[sparse], function(x) array(row_of[x], dim(x))),
    alone = unlist(effects[forms == "diagonal"])
  )
}

# Returns the number of operations that the Cholesky factorisation may spend on entries that link
# different random-effect terms. This is a few times the cost of the likelihood. It is far more for
# a Gaussian response, where keeping those entries lets the random effects be integrated out.
cholesky_budget <- function(model, problem) {
  max(5e4, 2 * model$layout$cost) * if (problem$least_squares) 8 else 1
}

# Returns the linear indices (keys) of the entries of the information matrix that link random
# effects of different terms. Two random effects are linked if they occur in the same observation,
# unless they belong to different responses with independent residuals.
cross_term_keys <- function(problem, numbers, key) {
  rows <- lapply(problem$data$terms[numbers], split_memberships)
  effects <- lapply(problem$terms[rep(numbers, lengths(rows))], `[[`, "effects")
  rows <- do.call(c, rows)
  responses <- lapply(rows, function(term) predictor_responses(problem)[term$predictor])
  present <- lapply(responses, function(indices) {
    Reduce(`|`, lapply(problem$responses[indices], function(x) !(x$data[["absent"]] %||% FALSE)))
  })
  pairs <- which(upper.tri(diag(length(rows))), arr.ind = TRUE)
  unlist(Map(function(a, b) {
    linked <- rescor_term(problem) > 0 || any(responses[[a]] %in% responses[[b]])
    seen <- which(rep_len(linked & present[[a]] & present[[b]], length(rows[[a]]$level)))
    cells <- rows[[a]]$level[seen] + rows[[b]]$level[seen] * as.numeric(rows[[a]]$levels)
    seen <- seen[!duplicated(cells)]
    first <- effects[[a]][rows[[a]]$level[seen], , drop = FALSE]
    second <- effects[[b]][rows[[b]]$level[seen], , drop = FALSE]
    lapply(seq_len(ncol(second)), function(k) key(first, second[, k]))
  }, pairs[, 1], pairs[, 2]))
}

# Performs a symbolic Cholesky factorisation. `keys` are the linear indices of the non-zeros in a
# lower triangle with `size` rows. Returns the `keys` with the fill-in added, and the number of
# `updates` to factorise it with `corner` more dense rows; or NULL if that exceeds `budget`.
symbolic_cholesky <- function(keys, size, corner, budget) {
  keys <- sort(unique(as.numeric(keys))) - 1
  keys <- .Call(c_fill_pattern, list(
    start = c(0L, cumsum(tabulate(keys %/% size + 1, size))), row = as.integer(keys %% size),
    budget = budget
  ))
  updates <- sum(choose(c(tabulate((keys - 1) %/% size + 1, size) + corner, seq_len(corner)), 2))
  if (!is.null(keys) && updates <= budget) list(keys = keys, updates = updates)
}

# Builds the sparsity pattern of a Cholesky factor, in compressed sparse column form: see
# cholesky_pattern(). `filled$keys` are the linear indices of the non-zeros in its sparse rows, and
# `corner` dense rows are appended to those.
new_pattern <- function(place, filled, corner, blocks = NULL, alone = NULL) {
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
