# Group terms that are written with one label, as in (1 | p | g), are one term of the model, with
# one covariance. A design keeps each as it was written: a piece, which loads on one predictor.

# The pieces of all of a design's responses.
term_pieces <- function(design) do.call(c, unname(lapply(design$responses, `[[`, "terms")))

# Returns the response in whose formula a term was first written.
term_response <- function(term, design) {
  has_term <- function(response) term$index %in% lapply(response$terms, `[[`, "index")
  Find(has_term, design$responses)
}

# For each piece, the number of its term. Terms without effects of their own come last.
term_numbers <- function(pieces) {
  keys <- vapply(seq_along(pieces), function(k) {
    piece <- pieces[[k]]
    if (is.null(piece[["id"]])) as.character(k) else paste(piece$id, piece$group, sep = "\r")
  }, "")
  match(keys, unique(keys[order(vapply(pieces, is_derived, NA))]))
}

# `join` makes one of the `values` that belong to a term's pieces.
by_term <- function(values, pieces, join) {
  unname(lapply(split(as.list(values), term_numbers(pieces)), join))
}

# The terms of a design's formulas, each with the columns of all its pieces.
joined_terms <- function(design) {
  pieces <- term_pieces(design)
  by_term(pieces, pieces, function(same) {
    replace(same[[1]], "columns", list(unlist(lapply(same, `[[`, "columns"))))
  })
}

# The same for their loadings on rows that all pieces have. A row whose response is absent has NA
# as its level. The sds of different predictors have no spread in common.
join_term_rows <- function(same) {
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

# Gives the pieces of each term the same levels: all that any of their responses has.
share_levels <- function(designs) {
  pieces <- term_pieces(list(responses = designs))
  owner <- rep(seq_along(designs), lengths(lapply(designs, `[[`, "terms")))
  check_shared_labels(pieces)
  for (same in by_term(seq_along(pieces), pieces, unlist)) {
    keys <- lapply(pieces[same], `[[`, "keys")
    keys <- unique(unlist(keys[order(-lengths(keys))]))
    pieces[same] <- lapply(pieces[same], replace, c("keys", "levels"), list(keys, key_labels(keys)))
  }
  Map(function(design, k) replace(design, "terms", list(as.list(pieces[owner == k]))),
      designs, seq_along(designs))
}

check_shared_labels <- function(pieces) {
  labelled <- Filter(function(piece) !is.null(piece[["id"]]), pieces)
  for (same in split(labelled, vapply(labelled, `[[`, "", "id"))) {
    groups <- term_groups(same)
    written <- unique(vapply(same, `[[`, "", "grouping"))
    if (length(written) > 1) {
      abort("formula", "The label {.code {same[[1]]$id}} is given to terms of {.field {written}}.",
            "Effects can be correlated only if they belong to the same groups.")
    }
    size <- sum(lengths(lapply(same[groups == groups[1]], `[[`, "columns")))
    if (size > limits$term_size) {
      abort("formula", "The terms labelled {.code {same[[1]]$id}} have {size} effects a level; the
                        limit is {limits$term_size}.")
    }
  }
}
