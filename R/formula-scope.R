# Looks up the names in a formula, and reports those that cannot be found.

# Returns the environment in which the names of a formula are looked up if they are not columns.
formula_environment <- function(formula, data) {
  if (is.environment(data)) data else environment(formula) %||% globalenv()
}

# The formulas in `auxiliary`, such as sigma ~ x, may have been written in other environments than
# the main formula. Returns `home`, one environment in which all the formulas can be evaluated, and
# `sides`, the right sides of the auxiliary formulas. If two formulas use one name for different
# values, the name is changed in the later formula, as from `k` to `k.1`.
merge_formula_scopes <- function(formula, auxiliary, data, extras) {
  home <- formula_environment(formula, data)
  taken <- all_names_in(c(formula, extras))
  bindings <- list()
  sides <- lapply(auxiliary, function(written) written[[length(written)]])
  for (k in seq_along(sides)) {
    where <- if (!is.environment(data)) environment(auxiliary[[k]])
    for (name in setdiff(all.names(sides[[k]]), c(names(data), "."))) {
      is_variable <- name %in% all.vars(sides[[k]])
      meaning <- function(frame) {
        try_or_null(get0(name, frame, if (is_variable) "any" else "function"))
      }
      value <- if (!is.null(where)) meaning(where)
      if (is.null(value) || identical(value, bindings[[name]] %||% meaning(home))) next
      alias <- name
      if (name %in% taken) alias <- utils::tail(make.unique(c(taken, names(data), name)), 1)
      bindings[[alias]] <- value
      renamed <- stats::setNames(list(as.name(alias)), name)
      sides[[k]] <- do.call(substitute, list(sides[[k]], renamed))
    }
    taken <- c(taken, all.names(sides[[k]]))
  }
  list(home = if (length(bindings) > 0) list2env(bindings, parent = home) else home, sides = sides)
}

# A formula may use constants and functions from outside the data, such as `k` in poly(x, k). The
# design of each response stores their values. Returns a named list of the stored values that
# `expressions` refer to. `responses` is a list of such designs.
stored_formula_constants <- function(responses, expressions) {
  names <- setdiff(all_names_in(expressions), c(unlist(lapply(responses, `[[`, "per_row")), "."))
  constants <- do.call(c, lapply(unname(responses), function(response) {
    parameters <- response$predictors$mu$expression$parameters
    mget(setdiff(names, parameters), thaw(response$scope), ifnotfound = list(NULL), inherits = TRUE)
  }))
  constants <- constants[lengths(constants) > 0]
  constants[!duplicated(names(constants))]
}

# Returns the names of the variables in `expressions` that are in neither `data` nor the environment
# `home`. Finding a function does not count if the name is used as a variable. For example, `time`
# in y ~ time + x is absent if `data` has no such column, although R has a function time().
absent_variables <- function(expressions, data, home) {
  names <- free_names(list_call(expressions))$variables
  bare <- unlist(lapply(expressions, operand_names))
  Filter(function(name) {
    value <- try_or_null(get0(name, home))
    is.null(value) || (is.function(value) && name %in% bare)
  }, setdiff(names, c(names(data), ".")))
}

# Returns the names that appear alone or as operands in a formula, where they cannot be meant as
# functions.
operand_names <- function(expression) {
  operators <- c(
    "~", "+", "-", "*", "/", ":", "^", "(", "|", "||", "log", "Surv", "cbind", "offset"
  )
  if (is_call_to(expression, operators)) {
    unlist(lapply(as.list(expression)[-1], operand_names))
  } else if (is.name(expression)) {
    as.character(expression)
  }
}

# Evaluates `code`, which computes `expressions`. If it fails and a variable is missing, the error
# names that variable.
explain_absent_vars <- function(code, expressions, data, home, hint = NULL) {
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
      if (is.list(data)) absent_column_hint(absent, data), hint, data = list(variable = absent[1])
    )
  })
}

# Returns a hint about the most likely reason why the `absent` columns are not in `data`, as a
# message template for abort(). If `only_guesses` is TRUE, the only hint offered is "Did you mean
# ...?", and the result is NULL if no column has a similar name.
absent_column_hint <- function(absent, data, only_guesses = FALSE) {
  quoted <- function(text) gsub("([{}])", "\\1\\1", brief_list(paste0("`", text, "`"), 120))
  columns <- as_utf8(names(data))
  if (length(columns) == 0) {
    return(NULL)
  }
  plain <- function(text) gsub("[._]", "", fold_case(text))
  distances <- utils::adist(plain(absent), plain(columns))
  # If a file starts with a byte-order mark, read.csv() may name its first column "X...age" instead
  # of "age". Such a name counts as a match.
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
