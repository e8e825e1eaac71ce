# The rows of a regression as its model has them. Each category has its own copy of the columns, and
# `predictor` says which linear predictor has each. Thresholds add a last column of -1.
model_rows <- function(data, family) {
  data <- family$transform(data)
  # A problem sorts the rows, and this finds them again.
  data$position <- seq_along(data$frequency)
  thresholds <- threshold_names(family)
  data$coefficients <- c(for_each_predictor(colnames(data$x), family$predictors), thresholds)
  if (length(thresholds) > 0) {
    data[c("x", "formula", "in_smooth")] <-
      list(cbind(data$x, -1), c(data$formula, 1L), c(data$in_smooth, FALSE))
  }
  data$predictor <- predictor_copies(data$formula, predictor_table(data, family))
  if (length(data$predictor) > ncol(data$x)) {
    if (nrow(data$x) * as.numeric(length(data$predictor)) > limits$matrix_values) {
      abort("limit", "The copies of the model matrix for each category would pass 2^29 values.")
    }
    columns <- rep_len(seq_along(data$formula), length(data$predictor))
    data[c("x", "formula", "in_smooth")] <-
      list(data$x[, columns, drop = FALSE], data$formula[columns], data$in_smooth[columns])
  }
  data$intercepts <- match(data$predictor, data$predictor)
  if (length(thresholds) > 0) data$intercepts[data$formula == 1] <- ncol(data$x)
  data$is_intercept <- data$has_intercept[data$formula] &
    data$intercepts == seq_along(data$predictor)
  start <- if (length(family$varying) > 0) varying_start else plain_start
  data$start <- start(without_expression(data), family)
  data
}

for_each_predictor <- function(names, labels) {
  if (is.null(labels)) names else sprintf("%s_%s", rep(labels, each = length(names)), names)
}

# Gives several responses the same rows, those with the `ids`. A response is `absent` from some,
# which are copies of its first row with no weight.
align_rows <- function(rows, ids = NULL) {
  every <- lapply(rows, `[[`, "id")
  ids <- ids %||% if (length(rows) == 1) every[[1]] else sort(unique(unlist(every)))
  if (all_are(every, identical, ids)) {
    return(lapply(rows, replace, "absent", list(logical(length(ids)))))
  }
  lapply(rows, function(data) {
    own <- match(ids, data$id)
    data <- subset_rows(data, replace(own, is.na(own), 1L))
    data$frequency[is.na(own)] <- 0
    replace(data, c("absent", "id"), list(is.na(own), ids))
  })
}

# Rows with the same number are of one kind in every response. `encoded` is a list from
# encode_rows().
part_keys <- function(encoded, rows) {
  keys <- Map(function(own, data) {
    key <- rep_len(own$case + length(row_cases) * own$first + 1, length(data$frequency))
    replace(key, data[["absent"]], 0)
  }, encoded, rows)
  Reduce(function(keys, own) {
    both <- keys * (max(own) + 1) + own
    match(both, sort(unique(both)))
  }, keys)
}

# C takes rows of a kind together, in whole panels. Copies of no weight fill those up.
sort_into_parts <- function(rows, families) {
  keys <- part_keys(Map(encode_rows, rows, families), rows)
  if (all(keys == keys[1])) {
    return(rows)
  }
  parts <- split(seq_along(keys), as.integer(keys))
  order <- unlist(
    lapply(parts, function(own) c(own, rep(own[1], -length(own) %% panel_rows))), FALSE, FALSE
  )
  lapply(rows, function(data) {
    data <- subset_rows(data, order)
    data$frequency[duplicated(order)] <- 0
    data
  })
}

# One row that says nothing, whatever the unknowns are.
without_information <- function(data) {
  data <- subset_rows(data, 1)
  data$x[] <- data$frequency <- 0
  data$terms <- lapply(data$terms, function(term) replace(term, "z", list(0 * term$z)))
  data
}

# C takes rows in panels of this many: see src/family/rows.h.
panel_rows <- 8
