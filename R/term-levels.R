# Which of a group term's levels each row has.

# The distinct combinations of a term's parts: the first row of each, and which one each row has.
group_cells <- function(frame, parts) {
  cell <- Reduce(function(cell, column) {
    column <- if (is.factor(column)) as.integer(column) else as.vector(unclass(column))
    code <- match(column, column)
    if (is.null(cell)) code else match(key <- cell * (length(code) + 1) + code, key)
  }, frame[names(parts)], NULL)
  first <- which(cell == seq_along(cell))
  list(first = first, cell = match(cell, first))
}

# The levels that some rows have, in order.
level_keys <- function(term, frame) {
  columns <- unname(lapply(frame[names(term$parts)], `[`, group_cells(frame, term$parts)$first))
  sorted <- do.call(order, c(columns, method = "radix"))
  unique(join_keys(lapply(columns, level_labels))[sorted])
}

join_keys <- function(labels) do.call(paste, c(unname(labels), sep = "\r"))

key_labels <- function(keys) make.unique(gsub("\r", "_", keys, fixed = TRUE))

# One string for each row: the key of a fitted level if the row's values match it, else a new one.
group_keys <- function(frame, term, fitted) {
  cells <- group_cells(frame, term$parts)
  columns <- lapply(frame[names(term$parts)], `[`, cells$first)
  keys <- join_keys(lapply(columns, level_labels))
  if (!all(keys %in% term$keys)) {
    known <- do.call(cbind, strsplit(paste0(term$keys, "\r"), "\r", fixed = TRUE))
    keys <- join_keys(lapply(seq_along(columns), function(i) {
      name <- names(columns)[i]
      fitted_labels(columns[[i]], unique(known[i, ]), fitted[[name]], name)
    }))
  }
  keys[cells$cell]
}
