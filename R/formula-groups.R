# One written group term as the terms that it stands for: a/b nests, and || separates the effects.
read_bar <- function(written) {
  diagonal <- is_call_to(written, "diag")
  bar <- if (diagonal) without_parentheses(written[[2]]) else written
  if (length(split_terms(bar[[2]])$bars) + length(split_terms(bar[[3]])$bars) > 0) {
    abort(
      "formula", "{.code (x | g)} is lqmc's nearest equivalent of {.code ({deparse1(bar)})}.",
      "A group term has one bar, and its effects are correlated only with each other."
    )
  }
  effects <- list(right_terms(bar[[2]]))
  if (!is.null(attr(effects[[1]], "offset"))) {
    abort("formula", "An offset cannot stand inside the group term {.code ({deparse1(bar)})}.")
  }
  if (is_call_to(bar, "||") && !diagonal) effects <- separate_effects(effects[[1]])
  groups <- grouping_factors(bar)
  do.call(c, lapply(effects, function(effects) {
    lapply(groups, function(parts) {
      list(
        group = paste(names(parts), collapse = ":"), parts = parts, effects = effects,
        diagonal = diagonal
      )
    })
  }))
}

separate_effects <- function(effects) {
  slopes <- lapply(attr(effects, "term.labels"), function(label) call("+", 0, str2lang(label)))
  if (length(slopes) == 0) {
    return(list(effects))
  }
  lapply(c(if (attr(effects, "intercept") == 1) 1, slopes), right_terms)
}

# For each grouping factor, the named expressions whose combinations are its levels.
grouping_factors <- function(bar) {
  terms <- right_terms(bar[[3]])
  factors <- attr(terms, "factors")
  if (length(factors) == 0 || attr(terms, "intercept") == 0 || !is.null(attr(terms, "offset"))) {
    abort("formula", "The right of the bar in {.code ({deparse1(bar)})} must name a column.")
  }
  variables <- term_variables(terms)
  names(variables) <- vapply(variables, column_name, "")
  groups <- lapply(seq_len(ncol(factors)), function(j) variables[factors[, j] > 0])
  # The order of the terms, and of the parts of their names, is that of saved fits.
  operator <- function_name(without_parentheses(bar[[3]]))
  if (operator %in% c("*", "%in%")) groups <- lapply(groups, rev)
  if (operator == "/") rev(groups) else groups
}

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

join_keys <- function(labels) do.call(paste, c(unname(labels), sep = "\r"))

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

# Adds the levels, in order, and the names of the columns. diag() becomes a term for each column.
complete_term <- function(term, frame) {
  if (any(lengths(frame[names(term$parts)]) != nrow(frame))) {
    abort("formula", "The group {.field {term$group}} must be a single column.")
  }
  columns <- unname(lapply(frame[names(term$parts)], `[`, group_cells(frame, term$parts)$first))
  sorted <- do.call(order, c(columns, method = "radix"))
  keys <- unique(join_keys(lapply(columns, level_labels))[sorted])
  names <- colnames(design_matrix(term$effects, frame[1, , drop = FALSE]))
  size <- length(names)
  if (size == 0 || (size > limits$term_size && !term$diagonal)) {
    abort(
      "formula",
      "The term for {.field {term$group}} has {size} effects a level; it needs
       1 to {limits$term_size}."
    )
  }
  levels <- make.unique(gsub("\r", "_", keys, fixed = TRUE))
  lapply(if (term$diagonal) seq_len(size) else list(NULL), function(pick) {
    new_term(
      term$group, keys, levels, names[pick %||% TRUE], term$predictor, term$parts, term$effects,
      pick
    )
  })
}

new_term <- function(group, keys, levels, columns, predictor, parts = NULL, effects = NULL,
                     pick = NULL, smooth = NULL) {
  list(
    group = group, parts = parts, effects = effects, # as read_bar() gives them
    keys = keys, levels = levels, # to match rows by, and to show
    columns = columns, pick = pick, # the names of the effects, and for diag() which one this has
    predictor = predictor,
    smooth = smooth # or NULL: the smooth and the penalty whose coefficients are its levels
  )
}

is_smooth <- function(term) !is.null(term[["smooth"]])

group_terms <- function(terms) Filter(Negate(is_smooth), terms)

term_matrix <- function(term, frame) {
  z <- design_matrix(term$effects, frame)
  if (is.null(term$pick)) z else z[, term$pick, drop = FALSE]
}

# Commas and brackets would break the index notation that posterior and bayesplot parse.
index_safe <- function(text) gsub("[][,[:space:]]", ".", text)

effect_labels <- function(term) {
  index_safe(sub("(^|_)\\(Intercept\\)$", "\\1Intercept", term$columns))
}

sd_names <- function(term) {
  paste0(if (is_smooth(term)) "sds_" else paste0("sd_", index_safe(term$group), "__"),
         effect_labels(term))
}

cor_names <- function(term) {
  labels <- effect_labels(term)
  pairs <- which(upper.tri(diag(length(labels))), arr.ind = TRUE)
  sprintf("cor_%s__%s__%s", index_safe(term$group), labels[pairs[, 1]], labels[pairs[, 2]])
}

effect_names <- function(term) {
  if (is_smooth(term)) {
    return(indexed_names(paste0("s_", effect_labels(term)), length(term$levels)))
  }
  levels <- make.unique(index_safe(term$levels))
  labels <- rep(effect_labels(term), each = length(levels))
  sprintf("r_%s[%s,%s]", index_safe(term$group), levels, labels)
}
