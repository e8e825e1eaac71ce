# The rows of a regression as its model has them. Each linear predictor has its own copy of the
# columns, and `owner` says whose each is. Thresholds add a last column of -1.
model_rows <- function(data, family) {
  data <- family$transform(data)
  thresholds <- threshold_names(family)
  if (length(thresholds) > 0) data$x <- cbind(data$x, -1)
  width <- ncol(data$x)
  count <- predictor_count(family)
  data$owner <- rep(seq_len(count), each = width)
  data$intercepts <- (data$owner - 1L) * width + if (length(thresholds) > 0) width else 1L
  data$is_intercept <- data$intercept & data$intercepts == seq_along(data$owner)
  names <- colnames(data$x)[seq_len(width - (length(thresholds) > 0))]
  data$coefficients <- c(for_each_predictor(names, family$predictors), thresholds)
  if (count > 1) {
    if (length(data$x) * as.numeric(count) > limits$matrix_values) {
      abort("limit", "The {count} copies of the model matrix would pass 2^29 values.")
    }
    data$x <- data$x[, rep(seq_len(width), count), drop = FALSE]
  }
  data$start <- family$start(data)
  data
}

predictor_count <- function(family) max(1L, length(family$predictors))

for_each_predictor <- function(names, labels) {
  if (is.null(labels)) names else sprintf("%s_%s", rep(labels, each = length(names)), names)
}

# As lq_case in src/family/rows.h.
row_cases <- c(observed = 0L, zero = 1L, below = 2L, between = 3L, above = 4L)

# Each row's data for C, with its case and its `first` parameter. `tally` is a count, whose distinct
# values the density needs.
encode_rows <- function(data, family) {
  rows <- list(
    y = data$y, extra = NULL, weight = data$frequency, case = 0L, first = 0L, tally = NULL
  )
  own <- family$encode(data)
  replace(rows, names(own), own)
}

part_keys <- function(encoded) encoded$case + length(row_cases) * encoded$first

# C takes rows of a kind together, in whole panels. Copies of no weight fill those up.
sort_into_parts <- function(data, family) {
  keys <- part_keys(encode_rows(data, family))
  if (all(keys == keys[1])) {
    return(data)
  }
  parts <- split(seq_along(keys), as.integer(keys))
  order <- unlist(
    lapply(parts, function(rows) c(rows, rep(rows[1], -length(rows) %% 8))), FALSE, FALSE
  )
  data <- subset_rows(data, order)
  data$frequency[duplicated(order)] <- 0
  data$start$eta <- drop(as.matrix(data$start$eta)[order, ])
  data
}
