is_numbers <- function(x) is.numeric(x) && length(x) > 0 && all(is.finite(x))

is_number <- function(x) length(x) == 1 && is_numbers(x)

check_count <- function(x, name, low = 1, high = .Machine$integer.max, hint = NULL) {
  x <- read_column(x, name)
  if (!is_number(x) || x != round(x) || x < low || x > high) {
    wanted <- sprintf("a whole number from %s to %s", format_count(low), format_count(high))
    abort_argument(name, x, wanted, hint)
  }
  as.numeric(x)
}

# Values must lie between 1e-100 and 1e100, so that their squares and reciprocals are finite.
check_positive <- function(x, name, single = TRUE) {
  x <- read_column(x, name)
  if (!is_numbers(x) || (single && length(x) > 1) || any(x <= 0)) {
    abort_argument(name, x, if (single) "a finite positive number" else "finite positive numbers")
  }
  if (any(x < 1e-100 | x > 1e100)) abort_argument(name, x, "between 1e-100 and 1e100")
  stats::setNames(as.numeric(x), if (!single) names(x))
}

check_probability <- function(x, name) {
  if (!is_number(x) || x <= 0 || x >= 1) abort_argument(name, x, "a number between 0 and 1")
  as.numeric(x)
}

check_flag <- function(x, name) {
  if (!is_flag(x)) abort_argument(name, x, "TRUE or FALSE")
  isTRUE(x)
}

# As in match.arg(), passing the whole vector of choices selects the first.
check_choice <- function(x, name, choices) {
  if (identical(x, choices)) {
    return(choices[1])
  }
  if (!is.character(x) || length(x) != 1 || !x %in% choices) {
    abort_argument(name, x, paste("one of", toString(dQuote(choices, FALSE))))
  }
  choices[match(x, choices)]
}

check_choices <- function(x, name, choices) {
  if (!is.character(x) || length(x) == 0 || !all(x %in% choices)) {
    abort_argument(name, x, paste("among", toString(dQuote(choices, FALSE))))
  }
  x
}

check_function <- function(x, name) {
  if (!is.function(x)) abort_argument(name, x, "a function")
  x
}

check_class <- function(x, name, class, wanted) {
  if (!inherits(x, class) || !is.list(x)) abort_argument(name, x, wanted)
  x
}

check_matrix <- function(x, name) {
  x <- as_plain_input(x, name)
  if (is.data.frame(x)) x[] <- lapply(x, read_column, name)
  if (is.data.frame(x) && all(vapply(x, is.numeric, NA))) x <- as.matrix(x)
  if (inherits(x, "lqmc_digits")) x <- read_column(x, name)
  if (!(is.numeric(x) || is.logical(x)) || length(x) == 0 || length(dim(x)) > 2) {
    abort_argument(name, x, "a numeric matrix with at least one row and column")
  }
  x <- as.matrix(unclass(x))
  storage.mode(x) <- "double"
  check_finite(x, name)
}

check_finite <- function(x, name, rows = seq_len(NROW(x))) {
  if (length(x) > 0 && !isTRUE(max(-min(x), max(x)) <= 1e100)) {
    bad <- which(!is.finite(x) | abs(x) > 1e100)
    bad <- bad[which.min((bad - 1) %% NROW(x))]
    abort(
      "data",
      "{.arg {name}} must be finite, but row {rows[(bad - 1) %% NROW(x) + 1]} holds {x[bad]}.",
      "Remove or correct that row. Values above 1e100 count as infinite."
    )
  }
  x
}

check_supplied <- function(..., frame = parent.frame()) {
  for (name in c(...)) {
    if (eval(call("missing", as.name(name)), frame)) {
      abort("argument", "{.arg {name}} is missing, and has no default.")
    }
  }
}

check_dots_empty <- function(...) {
  given <- ...names() %||% character(...length())
  if (length(given) > 0) abort_unknown_args(given, names(formals(sys.function(sys.parent()))))
}

# Checks the `...` of a method that other packages call. They pass on arguments of their own, so an
# unknown one is ignored, unless it could change the result. That is so if it has no name, looks
# like a misspelling, or means something for other packages' models. `harmless` names exceptions.
check_method_dots <- function(..., harmless = NULL) {
  known <- setdiff(names(formals(sys.function(sys.parent()))), "...")
  given <- ...names() %||% character(...length())
  matters <- vapply(seq_along(given), function(i) {
    name <- given[i]
    if (is.na(name) || name == "") {
      return(TRUE)
    }
    !name %in% harmless && (is_misspelling(name, known) || changes_result(name, ...elt(i), known))
  }, NA)
  if (any(matters)) abort_unknown_args(given[matters], known)
}

# Says whether `name` begins one of the `known` names, or is a typing error away from one.
is_misspelling <- function(name, known) {
  plain <- function(x) tolower(gsub("[._]", "", x))
  allowed <- findInterval(nchar(known), c(4, 7))
  sorted <- function(x) {
    vapply(strsplit(plain(x), ""), function(x) paste(sort(x), collapse = ""), "")
  }
  any(
    utils::adist(plain(name), plain(known)) <= allowed, startsWith(known, name),
    sorted(name) == sorted(known)
  )
}

abort_unknown_args <- function(given, known) {
  given[is.na(given) | given == ""] <- "(unnamed)"
  known <- setdiff(known, "...")
  for (name in given) refuse_foreign_argument(name, known)
  close <- known[utils::adist(given[1], known) <= 2]
  abort(
    "argument",
    "Unknown argument{?s}: {.arg {given}}.",
    if (length(close) > 0) {
      "Did you mean {.arg {close[1]}}?"
    } else {
      "The valid arguments are {.arg {known}}."
    }
  )
}
