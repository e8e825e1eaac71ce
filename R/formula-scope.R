# Where a formula's names are looked up, and what to say when one is nowhere.

# The formulas in `auxiliary` may have been written elsewhere than the main one. Returns the `home`
# that serves them all, and their `sides`. A name with two meanings gets a suffix for the second.
shared_scope <- function(formula, auxiliary, data, extras) {
  home <- if (is.environment(data)) data else environment(formula) %||% globalenv()
  taken <- every_name(c(formula, extras))
  own <- list()
  sides <- lapply(auxiliary, function(written) written[[length(written)]])
  for (k in seq_along(sides)) {
    where <- if (!is.environment(data)) environment(auxiliary[[k]])
    for (name in setdiff(all.names(sides[[k]]), c(names(data), "."))) {
      is_variable <- name %in% all.vars(sides[[k]])
      meaning <- function(frame) {
        unless_failing(get0(name, frame, if (is_variable) "any" else "function"))
      }
      value <- if (!is.null(where)) meaning(where)
      if (is.null(value) || identical(value, own[[name]] %||% meaning(home))) next
      alias <- name
      if (name %in% taken) alias <- utils::tail(make.unique(c(taken, names(data), name)), 1)
      own[[alias]] <- value
      renamed <- stats::setNames(list(as.name(alias)), name)
      sides[[k]] <- do.call(substitute, list(sides[[k]], renamed))
    }
    taken <- c(taken, all.names(sides[[k]]))
  }
  list(home = if (length(own) > 0) list2env(own, parent = home) else home, sides = sides)
}

# The constants and functions in some `expressions` that some `responses` of a fit have kept.
design_constants <- function(responses, expressions) {
  names <- setdiff(every_name(expressions), c(unlist(lapply(responses, `[[`, "per_row")), "."))
  own <- do.call(c, lapply(unname(responses), function(response) {
    parameters <- response$predictors$mu$expression$parameters
    mget(setdiff(names, parameters), thaw(response$scope), ifnotfound = list(NULL), inherits = TRUE)
  }))
  own <- own[lengths(own) > 0]
  own[!duplicated(names(own))]
}

# A column that is missing may have the name of a function, as `time` does.
absent_variables <- function(expressions, data, home) {
  names <- free_names(as.call(c(quote(list), expressions)))$variables
  bare <- unlist(lapply(expressions, bare_variables))
  Filter(function(name) {
    value <- unless_failing(get0(name, home))
    is.null(value) || (is.function(value) && name %in% bare)
  }, setdiff(names, c(names(data), ".")))
}

# Those that stand alone or in arithmetic, where no function could be meant.
bare_variables <- function(expression) {
  operators <- c(
    "~", "+", "-", "*", "/", ":", "^", "(", "|", "||", "log", "Surv", "cbind", "offset"
  )
  if (is_call_to(expression, operators)) {
    unlist(lapply(as.list(expression)[-1], bare_variables))
  } else if (is.name(expression)) {
    as.character(expression)
  }
}

# For code that computes `expressions`. If it fails for want of a variable, the error says so.
naming_absent <- function(code, expressions, data, home, hint = NULL) {
  withCallingHandlers(code, error = function(error) {
    absent <- absent_variables(expressions, data, home)
    if (length(absent) == 0) {
      return()
    }
    abort(
      "data",
      if (is.list(data)) {
        "{.field {absent}} {?is/are} not found in {.arg data}, or where the formula was written."
      } else {
        "{.field {absent}} {?is/are} not found where the formula was written."
      },
      if (is.list(data)) column_hint(absent, data), hint, data = list(variable = absent[1])
    )
  })
}

# A hint for the likeliest cause of columns being `absent`, as a template for abort().
column_hint <- function(absent, data, only_guesses = FALSE) {
  quoted <- function(text) gsub("([{}])", "\\1\\1", toString(paste0("`", text, "`"), 120))
  columns <- as_utf8(names(data))
  if (length(columns) == 0) {
    return(NULL)
  }
  plain <- function(text) gsub("[._]", "", folded(text))
  distances <- utils::adist(plain(absent), plain(columns))
  # A byte-order mark is read as a few letters in front of the first name.
  distances[endsWith(columns[1], paste0(".", absent)) & length(columns) > 1, 1] <- 0
  close <- apply(distances, 1, min) <= pmin(2, nchar(absent) %/% 3)
  if (any(close)) {
    return(paste0("Did you mean ", quoted(columns[max.col(-distances, "first")[close]]), "?"))
  }
  if (only_guesses) {
    return(NULL)
  }
  if (length(columns) == 1) {
    return(paste0(
      "There is a single column, ", quoted(columns), ". If it came from a file, that may have a
       title row, or semicolons or tabs between its columns: see `skip` and `sep` in `read.csv()`."
    ))
  }
  in_rows <- any(vapply(data, function(x) is_text(x) && any(utils::head(x, 5) %in% absent), NA))
  paste0(
    "The columns are ", quoted(columns), ".",
    if (in_rows) " The name is among the first rows, as when a title row stands above the header."
  )
}
