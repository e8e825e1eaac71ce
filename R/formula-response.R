# The response as y, trials (1 unless binomial) and frequency, with the label counted as success.
read_response <- function(frame, family, labels = NULL) {
  y <- frame[[1]]
  name <- names(frame)[1]
  rows <- attr(frame, "row.names")
  weights <- read_weights(frame)
  response <- if (family$name == "binomial") {
    binomial_response(y, name, weights, rows, labels)
  } else {
    y <- numeric_response(y, name, rows)
    if (family$name != "gaussian") y <- check_counts(y, name, rows)
    list(y = y, trials = rep(1, length(y)))
  }
  response$frequency <- response$frequency %||% weights
  response
}

read_weights <- function(frame) {
  weights <- frame[["(weights)"]]
  if (is.null(weights)) {
    return(rep(1, nrow(frame)))
  }
  rows <- attr(frame, "row.names")
  weights <- numeric_response(weights, "weights", rows)
  check_rows(weights >= 0, weights, "weights", "zero or more", rows)
  weights
}

numeric_response <- function(y, name, rows) {
  if (is_text(y)) {
    refuse_numbers_as_text(read_numerals(y), name)
    abort(
      "data", "{.field {name}} must be numeric, but it is a {class(y)[1]}.",
      "For a response with two categories, use {.code family = binomial()}."
    )
  }
  if (NCOL(y) != 1 || !(is.numeric(unclass(y)) || is.logical(y))) {
    abort(
      "data", "{.field {name}} must be one numeric column, not {describe(y)}.",
      "For {.code cbind(successes, failures)}, use {.code family = binomial()}."
    )
  }
  check_finite(as.numeric(y), name, rows)
}

check_rows <- function(ok, values, name, wanted, rows = seq_along(ok), hint = NULL) {
  if (!all(ok)) {
    first <- which(!ok)[1]
    abort(
      "data", "{.field {name}} must be {wanted}, but row {rows[first]} holds {values[first]}.",
      hint,
      data = list(variable = name, row = rows[first])
    )
  }
}

is_whole <- function(x) abs(x - round(x)) <= 1e-9 * pmax(1, abs(x))

check_counts <- function(y, name, rows) {
  check_rows(y >= 0 & is_whole(y), y, name, "counts (whole numbers from 0)", rows)
  round(y)
}

binomial_response <- function(y, name, weights, rows, labels) {
  if (is_text(y)) {
    return(c(binary_labels(y, name, labels), list(trials = rep(1, length(y)))))
  }
  if (NCOL(y) == 2) {
    counts <- lapply(1:2, function(j) {
      check_counts(numeric_response(y[, j], name, rows), name, rows)
    })
    return(list(y = counts[[1]], trials = counts[[1]] + counts[[2]], form = "counts"))
  }
  labels <- if (is.logical(y)) c("FALSE", "TRUE") else c("0", "1")
  y <- numeric_response(y, name, rows)
  hint <- "Give {.code cbind(successes, failures)}, or proportions with trials as {.arg weights}."
  check_rows(y >= 0 & y <= 1, y, name, "between 0 and 1", rows, hint)
  if (all(y == 0 | y == 1)) {
    return(list(y = y, trials = rep(1, length(y)), labels = labels))
  }
  # A proportion may have been rounded to a few decimals, as glm() allows.
  whole <- abs(y * weights - round(y * weights)) < 1e-3 & is_whole(weights)
  check_rows(whole, y, name, "a whole count of successes over its weight", rows, hint)
  list(
    y = round(y * weights), trials = round(weights), frequency = rep(1, length(y)), form = "share"
  )
}

# `labels`, if known from a fit, are failure and success. A factor keeps its two levels even if one
# is unused, so that rows all holding the second are all successes.
binary_labels <- function(y, name, labels = NULL) {
  labels <- labels %||% if (is.factor(y) && nlevels(y) == 2) levels(y) else levels(factor(y))
  level <- match_levels(y, labels)
  if (length(labels) != 2 || anyDuplicated(folded(labels)) || any(is.na(level) & !is.na(y))) {
    values <- levels(factor(y))
    numerals <- read_numerals(y)
    if (any(numerals$dressed)) refuse_numbers_as_text(numerals, name)
    abort(
      "data",
      "A binary response needs two levels, but {.field {name}} has {length(values)}:
       {.val {values}}.",
      if (length(unique(folded(values))) > 3) {
        "lqmc has no family for ordered or unordered categories."
      } else {
        "Correct any differences of case or spacing, or make it a factor with two levels."
      }
    )
  }
  list(y = level - 1, labels = labels)
}
