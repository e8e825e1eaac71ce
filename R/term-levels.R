# Matches observations to the levels of a random-effect term.

# Finds the distinct combinations of the grouping variables named in `parts`. In the result, `first`
# is the index of the first observation with each combination, and `cell` is the index of each
# observation's combination.
distinct_groups <- function(frame, parts) {
  cell <- Reduce(function(cell, column) {
    column <- if (is.factor(column)) as.integer(column) else as.vector(unclass(column))
    code <- match(column, column)
    if (is.null(cell)) code else match(key <- cell * (length(code) + 1) + code, key)
  }, frame[names(parts)], NULL)
  first <- which(cell == seq_along(cell))
  list(first = first, cell = match(cell, first))
}

# Returns the sorted keys of the term's levels that occur in `frame`. A key is a string that
# identifies a level, made by joining the labels of its grouping variables.
level_keys <- function(term, frame) {
  columns <- unname(lapply(frame[names(term$parts)], `[`, distinct_groups(frame, term$parts)$first))
  sorted <- do.call(order, c(columns, method = "radix"))
  unique(join_keys(lapply(columns, level_labels))[sorted])
}

join_keys <- function(labels) do.call(paste, c(unname(labels), sep = "\r"))

key_labels <- function(keys) make.unique(gsub("\r", "_", keys, fixed = TRUE))

# Returns the key of each observation's level. An observation whose grouping variables match a
# fitted level gets the key of that level. Any other observation gets a new key.
observation_level_keys <- function(frame, term, fitted) {
  cells <- distinct_groups(frame, term$parts)
  columns <- lapply(frame[names(term$parts)], `[`, cells$first)
  keys <- join_keys(lapply(columns, level_labels))
  if (!all(keys %in% term$keys)) {
    known <- do.call(cbind, strsplit(paste0(term$keys, "\r"), "\r", fixed = TRUE))
    keys <- join_keys(lapply(seq_along(columns), function(i) {
      name <- names(columns)[i]
      match_group_labels(columns[[i]], unique(known[i, ]), fitted[[name]], name)
    }))
  }
  keys[cells$cell]
}

with_levels_of <- function(written, frame) {
  keys <- level_keys(written, frame)
  replace(written, c("keys", "levels"), list(keys, key_labels(keys)))
}
