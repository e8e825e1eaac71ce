# Builds a condition whose `type` is "error" or "warning". Each element of `lines` is a cli
# template, evaluated in `frame`: the first states the problem, and the rest are hints.
new_condition <- function(type, class, lines, data, frame) {
  lines <- gsub("\\s+", " ", lines)
  marked <- grepl("[{}]", lines)
  lines[marked] <- vapply(lines[marked], cli::format_inline, "", .envir = frame)
  message <- paste(lines, collapse = paste0("\n", cli::symbol$info, " "))
  classes <- c(paste("lqmc", type, class, sep = "_"), paste0("lqmc_", type), type, "condition")
  structure(c(list(message = message, call = NULL), data), class = classes)
}

abort <- function(class, ..., data = list(), frame = parent.frame()) {
  stop(new_condition("error", class, c(...), data, frame))
}

warn <- function(class, ..., data = list()) {
  warning(new_condition("warning", class, c(...), data, parent.frame()))
}

abort_argument <- function(name, value, wanted, hint = NULL) {
  abort("argument", "{.arg {name}} must be {wanted}, not {describe(value)}.", hint)
}

# Reports a missing or inconsistent field in an lqmc object. The C code also calls this function.
abort_malformed <- function(what) {
  abort(
    "malformed",
    "The object is damaged: its field {.field {what}} is missing or inconsistent.",
    "Build it again with the package's own functions, and do not edit it by hand."
  )
}

# Evaluates `code`, and rethrows any error from outside lqmc with the given `class`, and with
# `context` before its message.
with_context <- function(code, class, context) {
  withCallingHandlers(code, error = function(error) {
    if (!inherits(error, "lqmc_error")) abort(class, "{context}: {conditionMessage(error)}")
  })
}

# Returns the value of `code`, or NULL if it raises an error.
try_or_null <- function(code) tryCatch(code, error = function(error) NULL)

# Returns a short description of `value` for an error message, such as "a 3 x 2 numeric matrix".
describe <- function(value) {
  if (is.null(value)) {
    return("NULL")
  }
  if (is.matrix(value)) {
    return(sprintf("a %d x %d %s matrix", nrow(value), ncol(value), mode(value)))
  }
  if (!is.atomic(value) || is.object(value)) {
    return(sprintf("an object of class <%s>", class(value)[1]))
  }
  if (length(value) %in% 1:4) {
    return(strtrim(deparse1(as.vector(value), control = NULL), 60))
  }
  sprintf("a %s vector of length %d", mode(value), length(value))
}

# Joins phrases as in "a, b and c". With semicolons, the last phrase keeps its separator.
english_list <- function(items, separator = ", ") {
  count <- length(items)
  if (count < 2) {
    return(paste(items, collapse = ""))
  }
  last <- if (separator == ", ") " and " else paste0(separator, "and ")
  paste0(paste(items[-count], collapse = separator), last, items[count])
}

format_count <- function(x) format(x, big.mark = ",", scientific = FALSE, trim = TRUE)

`%||%` <- function(x, otherwise) if (is.null(x)) otherwise else x

# Checks that a suggested package is installed. `feature` names what needs it, for the message.
check_package <- function(package, feature) {
  if (!requireNamespace(package, quietly = TRUE)) {
    abort("package", "{feature} needs the package {.pkg {package}}.", "Install it, and try again.")
  }
}

# Joins as many whole items as fit in about `width` characters, and counts the rest.
brief_list <- function(items, width) {
  shown <- max(1, sum(cumsum(nchar(items, "width") + 2) <= width))
  left <- length(items) - shown
  paste0(toString(utils::head(items, shown)), if (left > 0) paste(" and", left, "more"))
}
