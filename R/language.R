# Helpers for inspecting R calls and terms objects.

is_call_to <- function(expression, names) function_name(expression) %in% names

# Returns the name of the function in a call, without any `package::` prefix. Returns "" if the
# expression is not a call to a named function.
function_name <- function(expression) {
  head <- if (is.call(expression)) expression[[1]]
  if (is.call(head) && deparse1(head[[1]]) %in% c("::", ":::")) head <- head[[3]]
  if (is.name(head)) as.character(head) else ""
}

without_parentheses <- function(expression) {
  while (is_call_to(expression, "(")) expression <- expression[[2]]
  expression
}

# The operators that have a special meaning in a model formula.
formula_operators <- c("+", "-", "(", "*", ":", "/", "^", "%in%")

is_bar <- function(expression) is_call_to(without_parentheses(expression), c("|", "||"))

# Returns the column name that model.frame() gives to a formula variable.
column_name <- function(expression) {
  paste(deparse(expression, 500, backtick = is.call(expression)), collapse = " ")
}

rhs_terms <- function(right) {
  with_context(stats::terms(stats::as.formula(call("~", right), baseenv())), "formula", bad_formula)
}

term_variables <- function(terms) as.list(attr(terms, "variables"))[-1]

# Returns the column names of the variables that appear in at least one term. The response and any
# offsets appear in none.
term_column_names <- function(terms) {
  factors <- attr(terms, "factors")
  names <- vapply(term_variables(terms), column_name, "")
  if (length(factors) == 0) character() else names[rowSums(factors) > 0]
}

# Stops if a smooth or a random-effect term has a constant or a dot where it needs a variable, as in
# s(1) or s(.). A formula would read these as the intercept and as "all other columns".
refuse_constant_variables <- function(variables) {
  constant <- Filter(function(x) !is.language(x) || identical(x, quote(.)), variables)
  if (length(constant) > 0) {
    abort("formula", "A smooth or a random-effect term has {.code {deparse1(constant[[1]])}} where
                      it needs a variable.")
  }
}

bad_formula <- "The formula cannot be read"

# Returns all names in a list of expressions, including the names of the functions called.
all_names_in <- function(expressions) all.names(list_call(expressions))

# Returns the names of a list or vector, with "" for each element that has none.
element_names <- function(x) names(x) %||% character(length(x))

# Joins expressions with a binary operator, as in a + b + c.
join_calls <- function(operator, expressions) {
  Reduce(function(left, right) call(operator, left, right), unname(expressions))
}

list_call <- function(expressions) as.call(c(quote(list), expressions))

# Removes the backticks that quote non-syntactic names in deparsed code.
without_backticks <- function(text) gsub("\\\\([`\\\\])|`", "\\1", text)
