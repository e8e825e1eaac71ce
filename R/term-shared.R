# Random-effect terms with the same label, such as the p in (1 | p | g), form one term of the model,
# with one covariance matrix. A design stores each as it was written in its formula. That is called
# a piece, and it enters one linear predictor.

# Returns the terms of all responses as written, before terms with the same label are joined.
term_pieces <- function(design) do.call(c, unname(lapply(design$responses, `[[`, "terms")))

# Returns the response in whose formula a term was first written.
first_response_with_term <- function(term, design) {
  has_term <- function(response) term$index %in% lapply(response$terms, `[[`, "index")
  Find(has_term, design$responses)
}

# Returns the index of the model term that each of `pieces` (the terms as written in the formulas)
# belongs to. Terms whose effects are derived from other variables, as in mo(), are numbered last.
term_index_of_pieces <- function(pieces) {
  keys <- vapply(seq_along(pieces), function(k) {
    piece <- pieces[[k]]
    if (is.null(piece[["id"]])) as.character(k) else paste(piece$id, piece$group, sep = "\r")
  }, "")
  match(keys, unique(keys[order(vapply(pieces, is_derived, NA))]))
}

# Groups `values`, one for each term as written in the formulas (`pieces`), and applies `join` to
# each group. Terms are grouped if they have the same label, such as the p in (1 | p | g).
combine_by_term <- function(values, pieces, join) {
  unname(lapply(split(as.list(values), term_index_of_pieces(pieces)), join))
}

# Returns the terms of a design's formulas. Terms with one label, such as the p in (1 | p | g),
# are joined into one.
joined_terms <- function(design) {
  pieces <- term_pieces(design)
  combine_by_term(pieces, pieces, function(same) {
    replace(same[[1]], "columns", list(unlist(lapply(same, `[[`, "columns"))))
  })
}

# Joins a list of results of term_rows() for terms with one label, as in (1 | p | g). They cover
# the same observations, but each has an NA level where its response is missing. The joined term has
# no `moments`. That field serves to compute the sd of a term's contribution to a single linear
# predictor, and a joined term may enter several.
join_term_designs <- function(same) {
  rows <- same[[1]]
  each <- function(name) lapply(same, `[[`, name)
  rows$level <- do.call(pmin, c(each("level"), na.rm = TRUE))
  if (anyNA(rows$level)) rows$level[is.na(rows$level)] <- 1L
  rows$predictor <- rep(unlist(each("predictor")), vapply(each("z"), ncol, 0L))
  if (length(same) > 1) {
    rows[c("z", "spread", "moments")] <- list(
      do.call(cbind, each("z")), unlist(each("spread")), NULL
    )
  }
  rows
}

# Gives terms with one label, such as the p in (1 | p | g), the same levels: the union of the
# levels in their responses.
unify_levels <- function(designs) {
  designs <- with_term_indices(designs)
  pieces <- term_pieces(list(responses = designs))
  check_shared_labels(pieces)
  for (same in combine_by_term(seq_along(pieces), pieces, unlist)) {
    keys <- lapply(pieces[same], `[[`, "keys")
    keys <- unique(unlist(keys[order(-lengths(keys))]))
    pieces[same] <- lapply(pieces[same], replace, c("keys", "levels"), list(keys, key_labels(keys)))
  }
  lapply(designs, function(x) replace(x, "terms", list(as.list(pieces[term_indices(x$terms)]))))
}

check_shared_labels <- function(pieces) {
  labelled <- Filter(function(piece) !is.null(piece[["id"]]), pieces)
  for (same in split(labelled, vapply(labelled, `[[`, "", "id"))) {
    groups <- term_group_names(same)
    written <- unique(vapply(same, `[[`, "", "grouping"))
    if (length(written) > 1) {
      abort("formula", "The label {.code {same[[1]]$id}} is given to terms of {.field {written}}.",
            "Random effects can be correlated only if they belong to the same groups.")
    }
    size <- sum(lengths(lapply(same[groups == groups[1]], `[[`, "columns")))
    if (size > limits$term_size) {
      abort("formula", "The terms labelled {.code {same[[1]]$id}} have {size} random effects per
                        level; the limit is {limits$term_size}.")
    }
  }
}
