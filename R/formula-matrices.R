# The model matrix of `terms` from a frame whose columns are already computed.
design_matrix <- function(terms, frame) {
  used <- used_variables(terms)
  names <- vapply(term_variables(terms), column_name, "")
  columns <- lapply(stats::setNames(nm = names), function(name) {
    if (name %in% used) frame[[name]] else integer(nrow(frame))
  })
  frame <- structure(columns, class = "data.frame", row.names = c(NA, -nrow(frame)), terms = terms)
  # Its row names stay: removing them would copy a matrix that may be most of the memory in use.
  with_context(stats::model.matrix(terms, frame), "data", "The model matrix cannot be built")
}

# The numbers behind a frame's linear predictors, for a design from keep_parts(). `part` says whose
# each column of x is. A part that was not kept has columns of 0.
design_predictors <- function(design, frame) {
  check_columns_finite(frame, design$kept$predictors)
  parts <- linear_parts(design)
  kept <- seq_along(parts) %in% design$kept$parts
  frames <- lapply(kept, function(is) if (is) frame else design$frame[0, , drop = FALSE])
  smooths <- design[["smooths"]]
  smooth_part <- vapply(smooths, `[[`, 0, "predictor")
  bases <- Map(smooth_basis, smooths, frames[smooth_part])
  blocks <- lapply(seq_along(parts), function(k) {
    x <- design_matrix(parts[[k]]$fixed, frames[[k]])
    if (length(threshold_names(design_family(design))) > 0) x <- x[, -1, drop = FALSE]
    free <- lapply(bases[smooth_part == k], function(x) x[, colnames(x) != "", drop = FALSE])
    list(x = joined_columns(c(list(x), free)), plain = ncol(x))
  })
  widths <- vapply(blocks, function(block) ncol(block$x), 0L)
  x <- joined_columns(Map(function(block, is, label) {
    if (!is) block$x <- matrix(0, nrow(frame), ncol(block$x))
    if (is && !is.null(label)) colnames(block$x) <- for_each_predictor(colnames(block$x), label)
    block$x
  }, blocks, kept, c(list(NULL), names(design[["auxiliary"]]))))
  offsets <- part_offsets(design, frame)
  intercepts <- vapply(parts, function(part) attr(part$fixed, "intercept") == 1, NA)
  list(
    x = x, part = rep(seq_along(parts), widths),
    in_smooth = sequence(widths) > rep(vapply(blocks, `[[`, 0L, "plain"), widths),
    intercept = intercepts[1], has_intercept = intercepts, offset = offsets[, 1],
    auxiliary_offset = offsets[, -1, drop = FALSE], se = read_se(frame),
    terms = lapply(design$terms, term_rows, design, frame, bases)
  )
}

fitted_predictors <- function(design) {
  design_predictors(keep_parts(design, seq_along(linear_parts(design))), design$frame)
}

check_columns_finite <- function(frame, names) {
  for (name in names) {
    if (!is.factor(frame[[name]])) check_finite(unclass(frame[[name]]), name, row.names(frame))
  }
}

# A lone matrix is not copied.
joined_columns <- function(matrices) {
  if (length(matrices) == 1) matrices[[1]] else do.call(cbind, unname(matrices))
}

part_offsets <- function(design, frame) {
  parts <- linear_parts(design)
  offsets <- matrix(0, nrow(frame), length(parts))
  for (k in design$kept$parts) {
    for (name in parts[[k]]$offsets) {
      offsets[, k] <- offsets[, k] +
        numeric_response(frame[[name]], sub("^[(](.*)[)]$", "\\1", name), attr(frame, "row.names"))
    }
  }
  if ("(se)" %in% design$kept$offsets) {
    offsets[, 1 + match("sigma", names(design$auxiliary))] <- log(read_se(frame))
  }
  offsets
}

# `level` is NA for a new group. For a smooth it is the row of the `loadings`: see lq_term in C.
term_rows <- function(term, design, frame, bases) {
  rows <- list(
    group = term$group, z = NULL, keys = NULL, level = NULL, levels = length(term$keys),
    sd_names = sd_names(term), predictor = term$predictor, index = term$index,
    smooth = term[["smooth"]], loadings = NULL, kinship = NULL, kin_normaliser = NULL,
    covariance = NULL # of the levels, in the rows that are fitted
  )
  if (is_smooth(term)) {
    penalty <- design$smooths[[term$smooth[1]]]$penalty
    return(with_columns(rows, bases[[term$smooth[1]]][, penalty == term$smooth[2], drop = FALSE]))
  }
  keys <- group_keys(frame, term, design$frame)
  z <- term_matrix(term, frame)
  z[, term$left_out] <- 0
  replace(rows, c("z", "keys", "level"), list(z, keys, match(keys, term$keys)))
}

# A smooth's functions at each row, and a smooth with those.
term_columns <- function(term) term$z[, 1] * term$loadings[term$level, , drop = FALSE]

with_columns <- function(term, columns) {
  rows <- nrow(columns)
  replace(term, c("z", "level", "loadings"), list(matrix(1, rows, 1), seq_len(rows), columns))
}

# Rows of no weight or no trials say nothing, and must not sway a default prior either.
is_informative <- function(response) response$frequency * response$trials > 0

informative_rows <- function(data) {
  keep <- is_informative(data)
  if (!any(keep)) abort("data", "There are no rows to fit: all have zero weight or no trials.")
  if (all(keep)) data else subset_rows(data, keep)
}

response_fields <- c("y", "trials", "frequency", "lower", "upper", "zero")

subset_rows <- function(data, rows) {
  for (name in intersect(c(response_fields, "offset", "se"), names(data))) {
    data[[name]] <- data[[name]][rows]
  }
  data$x <- data$x[rows, , drop = FALSE]
  data$auxiliary_offset <- data[["auxiliary_offset"]][rows, , drop = FALSE]
  data$names <- data[["names"]][rows]
  data$terms <- lapply(data$terms, function(term) {
    term$z <- term$z[rows, , drop = FALSE]
    term[c("level", "keys")] <- list(term$level[rows], term$keys[rows])
    term
  })
  data
}
