# Recovers the data variables from which a fit's model frame was computed, such as x for the column
# log(x). Other packages and the effects plot need to vary the variables themselves.

# Returns the given `rows` of each vector or matrix in the list `inputs`, and drops other elements.
input_rows <- function(inputs, rows) {
  lapply(Filter(is.atomic, inputs), function(values) {
    take_rows(if (is.matrix(values)) values else unname(values), rows)
  })
}

# Returns a data frame with a row for each fitted observation and a column for each variable in
# `names`. A variable that the fit has not stored is left out.
design_data <- function(design, names = design$per_row) {
  plain <- Filter(function(name) is.name(design$expressions[[name]]), names(design$frame))
  columns <- c(design$inputs, design$frame[plain])
  new_data_frame(columns[intersect(names, names(columns))], attr(design$frame, "row.names"))
}

# Returns the result of design_data(), or raises an error if the fit lacks any variable in `names`.
required_design_data <- function(design, names) {
  data <- design_data(design, names)
  lacking <- setdiff(names, names(data))
  if (length(lacking) > 0) {
    abort(
      "argument", "The fit does not hold the variable{?s} {.field {lacking}}.",
      "It keeps the columns that its formula names: {.field {names(design_data(design))}}. If it was
       saved before lqmc 0.4.0, fit it again."
    )
  }
  data
}

# Returns the names of the data variables from which these `columns` of the model frame are
# computed.
source_variables <- function(design, columns) {
  intersect(variable_names_in(design$expressions[columns]), design$per_row)
}

# Reads an argument, such as the folds for cross-validation, that gives a value for each fitted
# observation. `value` is either the vector of those values or the name of a variable of the fit,
# or of several joined by colons. Returns the vector, without any values for rows that were dropped
# as incomplete.
read_per_row_argument <- function(design, value, name) {
  if (is_string(value)) {
    parts <- if (value %in% design$per_row) value else strsplit(value, ":", fixed = TRUE)[[1]]
    data <- required_design_data(design, parts)
    value <- if (ncol(data) == 1) data[[1]] else do.call(paste, c(unname(data), sep = ":"))
  }
  dropped <- attr(design$frame, "na.action")
  if (length(dropped) > 0 && length(value) == nrow(design$frame) + length(dropped)) {
    value <- value[-dropped]
  }
  if (!is.atomic(value) || length(value) != nrow(design$frame) || anyNA(value)) {
    wanted <- "the name of a variable of the fit, or a value for each of its rows"
    abort_argument(name, value, wanted)
  }
  value
}
