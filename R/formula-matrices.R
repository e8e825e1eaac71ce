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

# The numbers behind a frame's linear predictor. `level` is NA for a new group.
design_predictors <- function(design, frame) {
  rows <- attr(frame, "row.names")
  for (name in intersect(design$predictors, names(frame))) {
    if (!is.factor(frame[[name]])) check_finite(unclass(frame[[name]]), name, rows)
  }
  offset <- numeric(nrow(frame))
  for (name in design$offsets) {
    offset <- offset + numeric_response(frame[[name]], sub("^[(](.*)[)]$", "\\1", name), rows)
  }
  terms <- Map(function(term, index) {
    keys <- group_keys(frame, term, design$frame)
    z <- term_matrix(term, frame)
    z[, term$left_out] <- 0
    list(
      group = term$group, z = z, keys = keys, level = match(keys, term$keys),
      levels = length(term$keys), sd_names = sd_names(term), predictor = term$predictor,
      index = term$index %||% index
    )
  }, design$terms, seq_along(design$terms))
  x <- design_matrix(design$fixed, frame)
  if (length(threshold_names(design_family(design))) > 0) x <- x[, -1, drop = FALSE]
  list(x = x, intercept = attr(design$fixed, "intercept") == 1, offset = offset, terms = terms)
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
  for (name in intersect(c(response_fields, "offset"), names(data))) {
    data[[name]] <- data[[name]][rows]
  }
  data$x <- data$x[rows, , drop = FALSE]
  data$names <- data[["names"]][rows]
  data$terms <- lapply(data$terms, function(term) {
    term$z <- term$z[rows, , drop = FALSE]
    term[c("level", "keys")] <- list(term$level[rows], term$keys[rows])
    term
  })
  data
}

design_notes <- function(design) {
  dropped <- length(attr(design$frame, "na.action"))
  groups <- unique(vapply(design$terms, function(term) {
    sprintf("%s (%s levels)", term$group, format_count(length(term$keys)))
  }, ""))
  paste(
    c(
      sprintf("%s family, %s link", design$family$name, design$family$link),
      response_notes(design),
      paste0(
        format_count(nrow(design$frame)), " rows",
        if (dropped > 0) sprintf(" (%s dropped for missing values)", format_count(dropped))
      ),
      groups
    ),
    collapse = "; "
  )
}

response_notes <- function(design) {
  family <- design_family(design)
  if (is_censored(design)) {
    return(sprintf("%s censored", format_count(sum(!is_exact(design_response(design))))))
  }
  if (is.null(family$categories)) {
    return(if (!is.null(design$labels)) sprintf("success is \"%s\"", design$labels[2]))
  }
  empty <- design$labels[category_counts(design_response(design), length(design$labels)) == 0]
  c(
    if (is.null(family$predictors)) {
      cli::ansi_strtrim(paste(design$labels, collapse = " < "), 60)
    } else {
      sprintf("against \"%s\"", design$labels[1])
    },
    if (length(empty) > 0) paste("no row is", quoted_values(empty))
  )
}
