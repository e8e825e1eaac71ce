# Builds the model matrix of `terms` from a model frame whose variables are already evaluated.
design_matrix <- function(terms, frame) {
  used <- term_column_names(terms)
  names <- vapply(term_variables(terms), column_name, "")
  columns <- lapply(stats::setNames(nm = names), function(name) {
    values <- if (name %in% used) frame[[name]] else integer(nrow(frame))
    if (is_monotonic(values)) (as.integer(values) - 1) / (nlevels(values) - 1) else values
  })
  frame <- structure(columns, class = "data.frame", row.names = c(NA, -nrow(frame)), terms = terms)
  # The row names are kept, because removing them would copy a matrix that may take most of the
  # memory in use.
  with_context(stats::model.matrix(terms, frame), "data", "The model matrix cannot be built")
}

# Tests whether `values` is the factor that mo(x) makes for a monotonic predictor. Such a factor
# becomes a single column of the model matrix, with its levels coded as equally spaced numbers from
# 0 to 1.
is_monotonic <- function(values) inherits(values, "lqmc_steps")

check_columns_finite <- function(frame, names) {
  for (name in names) {
    if (!is.factor(frame[[name]])) check_finite(unclass(frame[[name]]), name, row.names(frame))
  }
}
