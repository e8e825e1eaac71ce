# Which entries the approximation's sparse factor has. Its rows are the effects of the sparse terms,
# level by level, and then a dense `corner` of the other terms' effects and the coefficients.
#
# The pattern has the coordinate at each row's `place`, and for each column its `start` among the
# entries, with their `row`. It is `exact` if it has all of J'WJ. If not, it keeps only the corner
# and the `blocks` within each level, which are matrices of rows, as level x column.
factor_pattern <- function(problem, model) {
  columns <- coefficient_columns(model)
  # With no terms, the basis has made both matrices of a least-squares problem diagonal.
  diagonal <- problem$least_squares && length(problem$terms) == 0 &&
    has_one_predictor(problem) && length(restricted_columns(problem)) == 0
  if (diagonal) {
    return(new_pattern(columns, list(keys = (columns - 1) * length(columns) + columns), 0))
  }
  precisions <- model$layout$terms
  forms <- vapply(precisions, `[[`, "", "form")
  effects <- lapply(problem$terms, `[[`, "effects")
  # Terms with most levels come first, so that nested ones cause no fill; but not if their own
  # precision, being more than a band, would pass its entries on to the rest.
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
  own <- unlist(lapply(precisions[sparse], function(term) key(term$first + 1, term$second + 1)))
  within <- fill_pattern(own, length(before), length(corner), Inf)
  whole <- if (!any(forms == "diagonal")) within
  if (!is.null(whole) && length(all_memberships(problem$data$terms[sparse])) > 1) {
    shared <- shared_rows(problem, sparse, key)
    budget <- 2 * within$updates + factor_budget(model, problem)
    whole <- fill_pattern(c(own, shared), length(before), length(corner), budget)
  }
  new_pattern(
    c(before, corner), whole %||% within, length(corner),
    blocks = if (is.null(whole)) lapply(effects[sparse], function(x) array(row_of[x], dim(x))),
    alone = unlist(effects[forms == "diagonal"])
  )
}

# The entries between terms may cost a few times what the likelihood does; and far more for a
# Gaussian response, whose effects they then let be integrated out.
factor_budget <- function(model, problem) {
  max(5e4, 2 * model$layout$cost) * if (problem$least_squares) 8 else 1
}

# The keys of the entries between effects of different terms that some row has both of. Responses
# whose residuals are independent have none between them.
shared_rows <- function(problem, numbers, key) {
  rows <- lapply(problem$data$terms[numbers], term_memberships)
  effects <- lapply(problem$terms[rep(numbers, lengths(rows))], `[[`, "effects")
  rows <- do.call(c, rows)
  responses <- lapply(rows, function(own) predictor_responses(problem)[own$predictor])
  present <- lapply(responses, function(own) {
    Reduce(`|`, lapply(problem$responses[own], function(x) !(x$data[["absent"]] %||% FALSE)))
  })
  pairs <- which(upper.tri(diag(length(rows))), arr.ind = TRUE)
  unlist(Map(function(a, b) {
    linked <- residual_term(problem) > 0 || any(responses[[a]] %in% responses[[b]])
    seen <- which(rep_len(linked & present[[a]] & present[[b]], length(rows[[a]]$level)))
    cells <- rows[[a]]$level[seen] + rows[[b]]$level[seen] * as.numeric(rows[[a]]$levels)
    seen <- seen[!duplicated(cells)]
    first <- effects[[a]][rows[[a]]$level[seen], , drop = FALSE]
    second <- effects[[b]][rows[[b]]$level[seen], , drop = FALSE]
    lapply(seq_len(ncol(second)), function(k) key(first, second[, k]))
  }, pairs[, 1], pairs[, 2]))
}

# The `keys` of a lower triangle of this `size` with those that its factor adds, and the `updates`
# that factorising takes beside a `corner`. NULL if they pass the `budget`.
fill_pattern <- function(keys, size, corner, budget) {
  keys <- sort(unique(as.numeric(keys))) - 1
  keys <- .Call(c_fill_pattern, list(
    start = c(0L, cumsum(tabulate(keys %/% size + 1, size))), row = as.integer(keys %% size),
    budget = budget
  ))
  updates <- sum(choose(c(tabulate((keys - 1) %/% size + 1, size) + corner, seq_len(corner)), 2))
  if (!is.null(keys) && updates <= budget) list(keys = keys, updates = updates)
}

# Every column of the `filled` part goes on through the corner.
new_pattern <- function(place, filled, corner, blocks = NULL, alone = NULL) {
  size <- length(place) - corner
  sparse <- c(tabulate((filled$keys - 1) %/% size + 1, size), integer(corner))
  counts <- sparse + c(rep(corner, size), rev(seq_len(corner)))
  row <- sequence(counts, length(place) - counts + 1)
  row[sequence(counts) <= rep(sparse, counts)] <- (filled$keys - 1) %% size + 1
  list(
    place = as.integer(place), start = as.integer(cumsum(c(0, counts))), row = as.integer(row),
    corner = corner, exact = is.null(blocks), blocks = blocks,
    alone = alone # the coordinates of the effects whose terms have the form "diagonal"
  )
}
