# The one place that decides what a column is, for a fit and for `newdata` alike. read_input() sees
# a value before the formula computes with it, and read_column() sees the result.

is_text <- function(x) is.character(x) || is.factor(x)

# The values of those `names` that exist, from `data` or else from `home`.
read_inputs <- function(names, data, home) {
  values <- lapply(stats::setNames(nm = names), function(name) {
    if (is.list(data) && name %in% names(data)) {
      return(data[[name]])
    }
    # An argument without a value, which the formula need not be about to use.
    tryCatch(get0(name, home), error = function(error) NULL)
  })
  values <- values[!vapply(values, is.null, NA)]
  Map(read_input, values, names(values))
}

# A class whose numbers are not the ones that it stores is converted by its own methods, or scale()
# and cbind() would compute with the bits. Any other keeps its class for the formula's functions.
read_input <- function(value, name) {
  if (is.data.frame(value)) {
    classed <- which(vapply(value, is.object, NA))
    if (length(classed) > 0) value[classed] <- lapply(as.list(value)[classed], read_input, name)
    return(value)
  }
  if (inherits(value, "POSIXlt")) {
    return(as.POSIXct(value))
  }
  if (!is.object(value) || !is.numeric(unclass(value)) || is.factor(value)) {
    return(value)
  }
  numbers <- class_numbers(value, name)
  stored <- as.double(as.vector(unclass(value)))
  wide <- inherits(value, "integer64")
  if (!wide && identical(numbers, stored)) {
    return(value)
  }
  shape <- attributes(value)[intersect(c("dim", "dimnames"), names(attributes(value)))]
  if (wide && any(abs(numbers) >= 2^53, na.rm = TRUE)) {
    # Doubles would merge such identifiers, so they stay digits until a number is needed.
    numbers <- as.character(value)
    shape$class <- c("lqmc_digits", "character")
  }
  `attributes<-`(numbers, shape)
}

class_numbers <- function(value, name) {
  # Without its package loaded, a class has no methods.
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

# `measured` is FALSE for a column that only names groups.
read_column <- function(values, name, measured = TRUE) {
  values <- read_input(values, name)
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
    values <- read_labels(values)
  } else if (inherits(values, "vctrs_vctr") && is.atomic(values) && !inherits(values, "difftime")) {
    values <- as.vector(unclass(values))
  }
  values
}

# Converts text from its declared encoding, and composes accents that are stored apart, so that
# equal labels are equal strings. R writes a byte that is not valid in that encoding as "<fc>".
as_utf8 <- function(text) {
  foreign <- beyond_ascii(text)
  if (any(foreign)) text[foreign] <- utf8::utf8_normalize(enc2utf8(text[foreign]))
  text
}

# An escaped byte would sort before the letters, and so change the reference level of a factor.
# Such labels become a factor whose levels have the order of their bytes.
read_labels <- function(values) {
  distinct <- unique(as.vector(unclass(values)))
  labels <- as_utf8(distinct)
  text <- structure(labels[match(unclass(values), distinct)], dim = dim(values))
  if (is.matrix(values) || all(beyond_ascii(labels) == beyond_ascii(distinct))) {
    return(text)
  }
  factor(text, unique(labels[order(`Encoding<-`(distinct, "bytes"), method = "radix")]))
}

beyond_ascii <- function(text) grepl("[^\001-\177]", text, perl = TRUE, useBytes = TRUE)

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

# What as.numeric() and the like would make of an input, beyond its values: its levels or its unit.
input_prototype <- function(value) {
  if (is.factor(value)) {
    return(factor(NULL, levels(value), exclude = NULL, ordered = is.ordered(value)))
  }
  if (inherits(value, c("Date", "POSIXct", "difftime", "units"))) {
    kept <- intersect(c("class", "units", "tzone"), names(attributes(value)))
    `attributes<-`(numeric(), attributes(value)[kept])
  }
}

# An input of `newdata`, with the levels or the unit that the fit's had.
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
