# Where everything lies in the sparse factor. Its rows are the group effects, the terms with most
# levels first (so nested terms cause no fill) and those with a kinship last, then the smooths' and
# the coefficients. Those two make a dense `corner`; but too many under a horseshoe are `isolated`,
# with a diagonal entry each.
transport_layout <- function(model, data, family) {
  # The factorisation may cost a few times what the likelihood does; and far more for a Gaussian
  # response, whose effects it then integrates out.
  budget <- max(5e4, 2 * model$cost) * if (family$least_squares) 8 else 1
  all_effects <- order_effects(model, data$terms, predictor_count(family))
  smooth <- vapply(all_effects, function(effect) is_smooth(data$terms[[effect$term]]), NA)
  effects <- all_effects[!smooth]
  size <- model$dim - model$global + ncol(data$x)
  coefficients <- size - ncol(data$x) + seq_len(ncol(data$x))
  shrunk <- shrunk_columns(model)
  isolated <- if (length(shrunk) > 300) shrunk else integer()
  corner <- c(
    unlist(lapply(all_effects[smooth], `[[`, "all_rows")),
    setdiff(coefficients, coefficients[isolated])
  )
  key <- function(row, column) (column - 1) * as.numeric(size) + row
  for (i in seq_along(effects)) {
    effects[[i]]$keys <- outer(effects[[i]]$all_rows, corner, function(a, b) key(b, a))
  }
  corner_keys <- lower_triangle(outer(corner, corner, key), seq_along(corner))
  isolated_keys <- key(coefficients, coefficients)[isolated]
  # Loadings would fill in the block of any two effects.
  loaded <- any(vapply(effects, function(effect) !is.null(effect$loadings), NA))
  pairs <- effect_pairs(effects, key, across = !loaded)
  within <- vapply(pairs, `[[`, NA, "within")
  kin <- Filter(function(effect) effect$has_kinship, effects)
  kin_rows <- sort(unlist(lapply(kin, `[[`, "all_rows")))
  kin_keys <- if (length(kin) > 0) lower_triangle(outer(kin_rows, kin_rows, key), TRUE)
  keys_of <- function(pairs) {
    c(corner_keys, isolated_keys, kin_keys, unlist(lapply(c(effects, pairs), `[[`, "keys")))
  }

  budget <- budget + length(corner)^3 / 6 + (length(kin_rows) > 0) * length(c(kin_rows, corner))^3
  pattern <- if (!all(within)) fill_pattern(keys_of(pairs), size, budget)
  joint <- !loaded && (all(within) || !is.null(pattern))
  if (is.null(pattern)) {
    pairs <- pairs[within]
    pattern <- sort(unique(keys_of(pairs)))
  }

  place <- replace(integer(size), coefficients, seq_along(coefficients))
  for (effect in all_effects) place[effect$all_rows] <- effect$place
  with_slots <- function(item) c(item, list(slots = findInterval(item$keys, pattern)))
  counts <- tabulate((pattern - 1) %/% size + 1, size)
  list(
    size = size, effects = lapply(effects, with_slots), pairs = lapply(pairs, with_slots),
    joint = joint, # whether the terms' effects are factorised together
    exact = joint && length(isolated) == 0,
    smooths = all_effects[smooth], coefficients = coefficients, corner = corner,
    corner_slots = findInterval(corner_keys, pattern), isolated = isolated,
    isolated_slots = findInterval(isolated_keys, pattern), place = as.integer(place),
    start = c(0L, cumsum(counts)), row = as.integer((pattern - 1) %% size + 1),
    updates = sum(counts * (counts - 1) / 2)
  )
}

# One entry for each column of each term, with the factor's row for each row of the working
# problem, which has `copies` of the data's.
order_effects <- function(model, terms, copies) {
  levels <- vapply(terms, `[[`, 0, "levels")
  sizes <- vapply(terms, function(term) ncol(term$z), 0)
  smooth <- vapply(terms, is_smooth, NA)
  first_place <- model$global + cumsum(c(0, levels * sizes))
  first_sd <- model$likelihood$columns + length(free_links(model)) + cumsum(c(0, sizes))
  effects <- list()
  first_row <- 0
  kin <- !vapply(terms, function(term) is.null(term$kinship), NA)
  for (t in order(smooth, kin, -levels * !smooth)) {
    for (k in seq_len(sizes[t])) {
      all_rows <- as.integer(first_row + (seq_len(levels[t]) - 1) * sizes[t] + k)
      row <- if (!smooth[t]) rep(all_rows[terms[[t]]$level], copies)
      effects[[length(effects) + 1]] <- list(
        term = t, column = k, row = row, seen = unique(row), all_rows = all_rows,
        place = first_place[t] + (k - 1) * levels[t] + seq_len(levels[t]), sd = first_sd[t] + k,
        loadings = terms[[t]]$loadings, has_kinship = kin[t]
      )
    }
    first_row <- first_row + levels[t] * sizes[t]
  }
  effects
}

# Within a term there is an entry for every level, even one with no rows. Across terms, `cell` gives
# each row's entry.
effect_pairs <- function(effects, key, across) {
  terms <- vapply(effects, `[[`, 0, "term")
  wanted <- upper.tri(diag(length(effects)), diag = TRUE) & (across | outer(terms, terms, "=="))
  indices <- which(wanted, arr.ind = TRUE)
  Map(function(first, second) {
    a <- effects[[first]]
    b <- effects[[second]]
    within <- a$term == b$term
    keys <- if (within) key(b$all_rows, a$all_rows) else key(b$row, a$row)
    distinct <- unique(keys)
    list(
      first = first, second = second, within = within, keys = distinct,
      cell = if (!within) match(keys, distinct)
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
