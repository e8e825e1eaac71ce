# Returns TRUE for anything that glm() accepts as a formula, including a string or an unevaluated
# call. Also returns TRUE for a list whose first element is such a formula.
is_formula_like <- function(x) {
  if (is.list(x) && !is.object(x)) {
    return(length(x) > 0 && is_formula_like(x[[1]]))
  }
  inherits(x, "formula") || is_call_to(x, "~") ||
    (is.character(x) && any(grepl("~", x, fixed = TRUE, useBytes = TRUE)))
}

check_formula <- function(formula, home) {
  refuse_brms_formula(formula)
  if (is.character(formula)) {
    formula <- with_context(str2lang(paste(formula, collapse = " ")), "formula", bad_formula)
  }
  if (!is_call_to(formula, "~") || length(formula) != 3) {
    abort("formula", "{.arg formula} needs a response, as in {.code y ~ x}.")
  }
  if (inherits(formula, "formula")) formula else eval(formula, home)
}

is_group_term <- function(expression) {
  is_call_to(expression, c("|", "||")) || is_random_structure(expression) ||
    (is_call_to(expression, c("diag", "ar1")) && length(expression) == 2 && is_bar(expression[[2]]))
}

# Separates the terms for which `picks` returns TRUE, by default the random-effect terms, from the
# right side of a formula. Returns a list of them as `bars`, and the rest as `fixed` (NULL if
# nothing is left). For example, x + (1 | g) gives the bar 1 | g and the fixed part x. Only formula
# operators are searched, so a `|` inside I() or ifelse() remains R's logical "or".
split_terms <- function(right, picks = is_group_term) {
  if (picks(right)) {
    return(list(fixed = NULL, bars = list(right)))
  }
  operator <- function_name(right)
  if (!operator %in% formula_operators) {
    return(list(fixed = right, bars = list()))
  }
  sides <- lapply(as.list(right)[-1], split_terms, picks)
  bars <- do.call(c, lapply(sides, `[[`, "bars"))
  if (length(bars) == 0) {
    return(list(fixed = right, bars = bars))
  }
  if (!operator %in% c("+", "-", "(")) {
    abort(
      "formula",
      "A {if (is_group_term(bars[[1]])) 'random-effect term' else 'smooth'} cannot be part of the
       interaction {.code {deparse1(right)}}.",
      "For a slope that varies by group, write {.code (x | g)}; for a curve, {.code s(x, by = g)}."
    )
  }
  last <- sides[[length(sides)]]
  if (operator == "-") {
    bars <- bars[!vapply(bars, deparse1, "") %in% vapply(last$bars, deparse1, "")]
  }
  rest <- Filter(Negate(is.null), lapply(sides, `[[`, "fixed"))
  keeps_operator <- length(rest) == length(sides) || (operator == "-" && !is.null(last$fixed))
  list(
    fixed = if (keeps_operator) as.call(c(right[[1]], rest)) else if (length(rest) > 0) rest[[1]],
    bars = bars
  )
}

# Parses the right side of one linear predictor. Returns the terms object of its `fixed` effects,
# with any `.` expanded, its random-effect terms (`bars`) and its `smooths`.
read_terms <- function(right, formula, data, home) {
  if (is_call_to(right, c("|", "||")) && !identical(right[[2]], 1)) {
    warn("formula", "The whole of {.code {deparse1(right)}} is read as one random-effect term.",
         "Put a random-effect term in parentheses, as in {.code y ~ x + (1 | g)}.")
  }
  parsed <- split_terms(right, function(term) {
    if (is_structured_term(term)) is_structured_term(term, home) else is_group_term(term)
  })
  bars <- do.call(c, lapply(parsed$bars, read_group_term))
  # A term that leaves out its linear trend, as rw2() does, has it as a fixed effect.
  trends <- Filter(Negate(is.null), lapply(bars, `[[`, "linear"))
  if (length(trends) > 0) parsed$fixed <- join_calls("+", c(parsed$fixed %||% 1, trends))
  smooths <- split_terms(parsed$fixed %||% 1, function(term) is_smooth_term(term, home))
  fixed <- stats::as.formula(call("~", formula[[2]], smooths$fixed %||% 1), environment(formula))
  fixed <- with_context(stats::terms(fixed, data = data), "formula", bad_formula)
  parsed <- list(
    fixed = fixed, bars = bars,
    smooths = lapply(unique(smooths$bars), read_smooth, home)
  )
  response <- column_name(formula[[2]])
  covariates <- covariate_columns(list(fixed), Filter(Negate(is_random), bars), parsed$smooths)
  if (response %in% covariates) {
    abort("formula", "The response {.field {response}} is also among the predictors.")
  }
  parsed
}

variable_names_in <- function(expressions) all.vars(list_call(expressions))
