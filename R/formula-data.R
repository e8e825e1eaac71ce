# The variables behind a fit's model frame, which other packages and the effects plot vary.

input_rows <- function(inputs, rows) {
  lapply(Filter(is.atomic, inputs), function(values) {
    if (is.matrix(values)) values[rows, , drop = FALSE] else unname(values[rows])
  })
}

# A data frame of the fitted rows, with those variables among `names` that the fit has.
design_data <- function(design, names = design$per_row) {
  plain <- Filter(function(name) is.name(design$expressions[[name]]), names(design$frame))
  columns <- c(design$inputs, design$frame[plain])
  structure(
    columns[intersect(names, names(columns))], class = "data.frame",
    row.names = attr(design$frame, "row.names")
  )
}

# The same where every one is needed.
whole_data <- function(design, names) {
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

# The variables that some columns of the frame are computed from.
variables_behind <- function(design, columns) {
  intersect(names_in(design$expressions[columns]), design$per_row)
}

# A vector with a value for each fitted row, or the name of one.
column_or_values <- function(design, value, name) {
  if (is_string(value)) value <- whole_data(design, value)[[1]]
  if (!is.atomic(value) || length(value) != nrow(design$frame) || anyNA(value)) {
    wanted <- "the name of a variable of the fit, or a value for each of its rows"
    abort_argument(name, value, wanted)
  }
  value
}
