# Where everything lies in the sparse factor. Its rows are the group effects, the terms with most
# levels first (so nested terms cause no fill), and then the coefficients.
transport_layout <- function(model, data, family) {
  effects <- order_effects(model, data$terms, predictor_count(family))
  size <- model$dim - model$global + ncol(data$x)
  coefficients <- size - ncol(data$x) + seq_len(ncol(data$x))
  key <- function(row, column) (column - 1) * as.numeric(size) + row
  for (i in seq_along(effects)) {
    effects[[i]]$keys <- outer(effects[[i]]$all_rows, coefficients, function(a, b) key(b, a))
  }
  corner <- lower_triangle(outer(coefficients, coefficients, key), seq_along(coefficients))
  pairs <- effect_pairs(effects, key)
  within <- vapply(pairs, `[[`, NA, "within")
  keys_of <- function(pairs) {
    c(corner, unlist(lapply(c(effects, pairs), `[[`, "keys")), unlist(lapply(pairs, `[[`, "prior")))
  }

  # The factorisation may cost a few times what the likelihood does; and far more for a Gaussian
  # response, whose effects it then integrates out.
  budget <- max(5e4, 2 * model$cost) * if (family$least_squares) 8 else 1
  pattern <- if (!all(within)) fill_pattern(keys_of(pairs), size, budget)
  exact <- all(within) || !is.null(pattern)
  if (is.null(pattern)) {
    pairs <- pairs[within]
    pattern <- sort(unique(keys_of(pairs)))
  }

  place <- integer(size)
  place[coefficients] <- seq_along(coefficients)
  for (i in seq_along(effects)) {
    place[effects[[i]]$all_rows] <- effects[[i]]$place
    seen <- match(effects[[i]]$seen, effects[[i]]$all_rows)
    effects[[i]]$coefficient_slots <- findInterval(effects[[i]]$keys[seen, ], pattern)
  }
  for (i in seq_along(pairs)) pairs[[i]]$slots <- findInterval(pairs[[i]]$keys, pattern)
  counts <- tabulate((pattern - 1) %/% size + 1, size)
  list(
    size = size, exact = exact, effects = effects, pairs = pairs, coefficients = coefficients,
    corner = findInterval(corner, pattern), place = as.integer(place),
    start = c(0L, cumsum(counts)), row = as.integer((pattern - 1) %% size + 1),
    updates = sum(counts * (counts - 1) / 2)
  )
}

# One entry for each column of each term, with the factor's row for each row of the working
# problem, which has `copies` of the data's.
order_effects <- function(model, terms, copies) {
  levels <- vapply(terms, `[[`, 0, "levels")
  sizes <- vapply(terms, function(term) ncol(term$z), 0)
  first_place <- model$global + cumsum(c(0, levels * sizes))
  first_sd <- model$likelihood$columns + length(free_links(model)) + cumsum(c(0, sizes))
  effects <- list()
  first_row <- 0
  for (t in order(-levels)) {
    for (k in seq_len(sizes[t])) {
      all_rows <- as.integer(first_row + (seq_len(levels[t]) - 1) * sizes[t] + k)
      row <- rep(all_rows[terms[[t]]$level], copies)
      effects[[length(effects) + 1]] <- list(
        term = t, column = k, row = row, seen = unique(row), all_rows = all_rows,
        place = first_place[t] + (k - 1) * levels[t] + seq_len(levels[t]), sd = first_sd[t] + k
      )
    }
    first_row <- first_row + levels[t] * sizes[t]
  }
  effects
}

# `prior` holds a term's own blocks, which are needed even for a level with no rows.
effect_pairs <- function(effects, key) {
  indices <- which(upper.tri(diag(length(effects)), diag = TRUE), arr.ind = TRUE)
  Map(function(first, second) {
    a <- effects[[first]]
    b <- effects[[second]]
    keys <- key(b$row, a$row)
    distinct <- unique(keys)
    within <- a$term == b$term
    list(
      first = first, second = second, within = within, keys = distinct,
      cell = match(keys, distinct), prior = if (within) key(b$all_rows, a$all_rows)
    )
  }, indices[, 1], indices[, 2])
}

# The sorted keys of a matrix's lower triangle with those that its factor adds; NULL if that takes
# more than `budget` updates.
fill_pattern <- function(keys, size, budget) {
  keys <- sort(unique(keys)) - 1
  .Call(c_fill_pattern, list(
    start = c(0L, cumsum(tabulate(keys %/% size + 1, size))), row = as.integer(keys %% size),
    size = size, budget = budget
  ))
}
