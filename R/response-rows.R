# Prepares a response's observations for fitting. The family transforms them, the model matrix gets
# a column for each coefficient, and starting values are added.
#
# A categorical response repeats the columns for each category but the first, and `predictor` gives
# each column's linear predictor. An ordinal response gets a last column of -1. Its coefficient is
# the reference threshold, which is subtracted from the linear predictor.
prepare_observations <- function(data, family) {
  data <- family$transform(data)
  # The observations are later sorted for C, and `position` records their original order.
  data$position <- seq_along(data$frequency)
  thresholds <- threshold_names(family)
  data$coefficients <- c(prefix_with_labels(colnames(data$x), family$predictors), thresholds)
  if (length(thresholds) > 0) {
    data[c("x", "formula", "in_smooth")] <-
      list(cbind(data$x, -1), c(data$formula, 1L), c(data$in_smooth, FALSE))
  }
  data$predictor <- formula_predictor_indices(data$formula, predictor_table(data, family))
  if (length(data$predictor) > ncol(data$x)) {
    if (nrow(data$x) * as.numeric(length(data$predictor)) > limits$matrix_values) {
      abort("limit", "The copies of the model matrix for each category would exceed 2^29 values.")
    }
    columns <- rep_len(seq_along(data$formula), length(data$predictor))
    data[c("x", "formula", "in_smooth")] <-
      list(data$x[, columns, drop = FALSE], data$formula[columns], data$in_smooth[columns])
  }
  data$intercepts <- match(data$predictor, data$predictor)
  if (length(thresholds) > 0) data$intercepts[data$formula == 1] <- ncol(data$x)
  data$is_intercept <- data$has_intercept[data$formula] &
    data$intercepts == seq_along(data$predictor)
  start <- if (length(family$varying) > 0) varying_parameter_start else constant_parameter_start
  data$start <- start(without_nonlinear_formula(data), family)
  data
}

prefix_with_labels <- function(names, labels) {
  if (is.null(labels)) names else sprintf("%s_%s", rep(labels, each = length(names)), names)
}

# Gives every response in `rows` the same observations, identified by `ids`. Where a response was
# not observed, it gets a copy of its first observation with zero weight, marked as `absent`.
align_response_rows <- function(rows, ids = NULL) {
  every <- lapply(rows, `[[`, "id")
  ids <- ids %||% if (length(rows) == 1) every[[1]] else sort(unique(unlist(every)))
  if (all_are(every, identical, ids)) {
    return(lapply(rows, replace, "absent", list(logical(length(ids)))))
  }
  lapply(rows, function(data) {
    indices <- match(ids, data$id)
    data <- subset_rows(data, replace(indices, is.na(indices), 1L))
    data$frequency[is.na(indices)] <- 0
    replace(data, c("absent", "id"), list(is.na(indices), ids))
  })
}

# Returns an integer code for the type of each observation. Two observations have the same type if
# every response treats them alike: it is missing in both or in neither, has the same code in
# `row_cases` (such as exact or censored), and uses the same distributional parameters. `encoded` is
# a list of the results of encode_rows(), one for each response.
observation_type_keys <- function(encoded, rows) {
  keys <- Map(function(encoding, data) {
    key <- rep_len(encoding$case + length(row_cases) * encoding$first + 1, length(data$frequency))
    replace(key, data[["absent"]], 0)
  }, encoded, rows)
  Reduce(function(keys, next_keys) {
    both <- keys * (max(next_keys) + 1) + next_keys
    match(both, sort(unique(both)))
  }, keys)
}

# Sorts the observations into blocks of one type, such as exact or censored, which C evaluates
# together. Each block is padded to a multiple of `panel_rows` with copies that have zero weight.
sort_by_observation_type <- function(rows, families) {
  keys <- observation_type_keys(Map(encode_rows, rows, families), rows)
  if (all(keys == keys[1])) {
    return(rows)
  }
  blocks <- split(seq_along(keys), as.integer(keys))
  order <- unlist(
    lapply(blocks, function(block) c(block, rep(block[1], -length(block) %% panel_rows))),
    FALSE, FALSE
  )
  lapply(rows, function(data) {
    data <- subset_rows(data, order)
    data$frequency[duplicated(order)] <- 0
    data
  })
}

# Replaces the data by one observation with zero weight, so that the likelihood is constant.
prior_only_observations <- function(data) {
  data <- subset_rows(data, 1)
  data$x[] <- data$frequency <- 0
  data$terms <- lapply(data$terms, function(term) replace(term, "z", list(0 * term$z)))
  data
}

# C processes observations in groups (panels) of this size: see src/family/rows.h.
panel_rows <- 8
