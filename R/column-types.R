# Conversion of data columns to standard types, for both the fitted data and `newdata`.
# as_plain_input() converts a variable before the formula is evaluated, and read_column() converts
# the result.

is_text <- function(x) is.character(x) || is.factor(x)

# Looks up each of `names` in `data`, and then in the environment `home`. Returns the values that
# are found, converted by as_plain_input().
look_up_inputs <- function(names, data, home) {
  values <- lapply(stats::setNames(nm = names), function(name) {
    if (is.list(data) && name %in% names(data)) {
      return(data[[name]])
    }
    # get0() fails on a missing function argument. That is ignored, as the formula may not use it.
    try_or_null(get0(name, home))
  })
  values <- values[!vapply(values, is.null, NA)]
  Map(as_plain_input, values, names(values))
}

# Converts a classed vector to plain numbers if its stored values differ from the numbers that it
# represents, as with integer64. Otherwise scale() and cbind() would compute with the raw bits.
# Other classes are kept, since functions in the formula may need them.
as_plain_input <- function(value, name) {
  if (is.data.frame(value)) {
    classed <- which(vapply(value, is.object, NA))
    if (length(classed) > 0) value[classed] <- lapply(as.list(value)[classed], as_plain_input, name)
    return(value)
  }
  if (inherits(value, "POSIXlt")) {
    return(as.POSIXct(value))
  }
  if (!is.object(value) || !is.numeric(unclass(value)) || is.factor(value)) {
    return(value)
  }
  numbers <- classed_as_double(value, name)
  stored <- as.double(as.vector(unclass(value)))
  wide <- inherits(value, "integer64")
  if (!wide && identical(numbers, stored)) {
    return(value)
  }
  shape <- attributes(value)[intersect(c("dim", "dimnames"), names(attributes(value)))]
  if (wide && any(abs(numbers) >= 2^53, na.rm = TRUE)) {
    # Distinct identifiers of 2^53 or more could round to the same double, so they are kept as
    # strings until a number is needed.
    numbers <- as.character(value)
    shape$class <- c("lqmc_digits", "character")
  }
  `attributes<-`(numbers, shape)
}

classed_as_double <- function(value, name) {
  # The as.double() methods of these classes exist only once their package is loaded.
  packages <- c(integer64 = "bit64", haven_labelled_spss = "haven")
  for (package in packages[inherits(value, names(packages), which = TRUE) > 0]) {
    if (!requireNamespace(package, quietly = TRUE)) {
      abort("data", "{.field {name}} is {describe(value)}, which needs the package {package}.")
    }
  }
  if (inherits(value, "AsIs")) oldClass(value) <- setdiff(oldClass(value), "AsIs")
  numbers <- with_context(
    suppressWarnings(as.double(value)), "data", sprintf("`%s` cannot be read as numbers", name)
  )
  if (length(numbers) != length(unclass(value))) {
    abort("data", "{.field {name}} is {describe(value)}, which cannot be read as numbers.")
  }
  missing <- is.na(value)
  replace(as.vector(numbers), if (length(missing) == length(numbers)) missing & !is.na(numbers), NA)
}

# Converts an evaluated formula variable to a standard type, with text in UTF-8. `measured` decides
# what happens to integers too large for a double to hold exactly. If it is TRUE, they are rounded
# to doubles. If it is FALSE, as for a grouping variable, they become strings and so stay distinct.
read_column <- function(values, name, measured = TRUE) {
  values <- as_plain_input(values, name)
  if (inherits(values, "lqmc_digits")) {
    values <- unclass(values)
    if (measured) storage.mode(values) <- "double"
  } else if (is.factor(values)) {
    labels <- as_utf8(levels(values))
    if (anyDuplicated(labels)) {
      values <- factor(labels[values], unique(labels), ordered = is.ordered(values))
    } else {
      attr(values, "levels") <- labels
    }
  } else if (is.character(values)) {
    values <- labels_as_utf8(values)
  } else if (inherits(values, "vctrs_vctr") && is.atomic(values) && !inherits(values, "difftime")) {
    values <- as.vector(unclass(values))
  }
  values
}

# Converts text to UTF-8 with composed accents (Unicode NFC), so that labels that look equal are
# equal strings. A byte that is invalid in the declared encoding is escaped, for example as "<fc>".
as_utf8 <- function(text) {
  foreign <- has_non_ascii(text)
  if (any(foreign)) {
    valid <- iconv(enc2utf8(text[foreign]), "UTF-8", "UTF-8", sub = "byte")
    text[foreign] <- utf8::utf8_normalize(valid)
  }
  text
}

# Converts a character column to UTF-8. The conversion writes an invalid byte as an escape such as
# "<fc>", which sorts before the letters and so could change the reference level. If that happens,
# the column is returned as a factor, with its levels sorted as they were before the conversion (by
# their bytes).
labels_as_utf8 <- function(values) {
  distinct <- unique(as.vector(unclass(values)))
  labels <- as_utf8(distinct)
  text <- structure(labels[match(unclass(values), distinct)], dim = dim(values))
  if (is.matrix(values) || all(has_non_ascii(labels) == has_non_ascii(distinct))) {
    return(text)
  }
  factor(text, unique(labels[order(`Encoding<-`(distinct, "bytes"), method = "radix")]))
}

has_non_ascii <- function(text) grepl("[^\001-\177]", text, perl = TRUE, useBytes = TRUE)

column_type <- function(x) {
  if (inherits(x, c("difftime", "units"))) {
    unit <- attr(x, "units")
    if (is.list(unit)) unit <- paste(c(toString(unit$numerator), unit$denominator), collapse = "/")
    return(paste("measured in", unit))
  }
  if (inherits(x, c("Date", "POSIXct"))) {
    return(if (inherits(x, "Date")) "a Date" else "a POSIXct")
  }
  if (!is.numeric(x)) {
    return(paste("a", class(x)[1]))
  }
  if (NCOL(x) == 1) "numeric" else sprintf("a matrix of %d columns", ncol(x))
}

check_same_type <- function(values, fitted, name) {
  if (column_type(values) != column_type(fitted)) {
    abort("newdata", "{.field {name}} was {column_type(fitted)} in the fit, but is
                      {column_type(values)} in {.arg newdata}.")
  }
  values
}

# Returns an empty vector with the factor levels, unit or time zone of a variable, or NULL if it has
# none. A fit saves this so that `newdata` can be given the same attributes, on which functions in
# the formula, such as as.numeric(), depend.
input_prototype <- function(value) {
  if (is.factor(value)) {
    return(factor(NULL, levels(value), exclude = NULL, ordered = is.ordered(value)))
  }
  if (inherits(value, c("Date", "POSIXct", "difftime", "units"))) copy_class(numeric(), value)
}

# Gives a variable of `newdata` the levels, unit or time zone that it had in the fitted data.
# `prototype` comes from input_prototype().
conform_input <- function(values, prototype, name) {
  if (is.null(prototype) || !is.atomic(values) || (is.logical(values) && all(is.na(values)))) {
    return(values)
  }
  if (is.factor(prototype)) {
    known <- levels(prototype)
    level <- match_levels(values, known)
    labels <- ifelse(is.na(level), level_labels(values), known[level])
    levels <- union(known, labels[!is.na(labels)])
    return(factor(labels, levels, exclude = NULL, ordered = is.ordered(prototype)))
  }
  if (is.character(values) && inherits(prototype, "Date")) {
    dates <- as.Date(values, "%Y-%m-%d")
    if (identical(format(dates), as.vector(values))) values <- dates
  }
  if (inherits(values, "difftime") && inherits(prototype, "difftime")) {
    values <- as.difftime(as.numeric(values, units = units(prototype)), units = units(prototype))
  }
  if (inherits(values, "POSIXct")) attr(values, "tzone") <- attr(prototype, "tzone")
  check_same_type(values, prototype, name)
}

# Returns a list of columns as a data frame. Unlike data.frame(), it leaves matrix columns whole.
new_data_frame <- function(columns, rows) structure(columns, class = "data.frame", row.names = rows)

# Gives `numbers` the class, units and time zone of `column`, so that dates stay dates.
copy_class <- function(numbers, column) {
  kept <- intersect(c("class", "units", "tzone"), names(attributes(column)))
  `attributes<-`(numbers, attributes(column)[kept])
}
