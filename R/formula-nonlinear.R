# Reads a nonlinear formula, whose right side is a function of covariates and named parameters. Each
# parameter has its own linear predictor.

# Returns the formulas of `nonlinear`, one for each parameter. As in nlme, `a + b ~ x` gives the
# same formula to both parameters.
check_nonlinear <- function(nonlinear) {
  if (is_call_to(nonlinear, "~")) nonlinear <- list(nonlinear)
  if (!is.null(nonlinear) && !(is.list(nonlinear) && all_are(nonlinear, is_call_to, "~"))) {
    abort_argument("nonlinear", nonlinear, "a named list of formulas, such as list(a = ~ 1)")
  }
  names <- Map(function(formula, name) {
    written <- if (length(formula) == 3) all.vars(formula[[2]])
    names <- setdiff(c(name, written), c("", NA))
    if (length(names) == 0 || (length(names) > 1 && !name %in% c("", NA))) {
      abort("formula", "{.code {deparse1(formula)}} in {.arg nonlinear} needs a parameter's name.",
            "For example {.code nonlinear = list(a = ~ 1 + (1 | g), b = ~ 1)}.")
    }
    names
  }, nonlinear, element_names(nonlinear))
  formulas <- stats::setNames(rep(as.list(nonlinear), lengths(names)), unlist(names))
  twice <- names(formulas)[duplicated(names(formulas))]
  if (length(twice) > 0) abort("formula", "{.arg nonlinear} has two formulas for {.field {twice}}.")
  refuse_empty_formulas(formulas)
  formulas
}

# Parses the right side of a nonlinear formula into an `expression`. Each maximal subexpression that
# has no parameters, such as log(x) in a * log(x), is computed in advance. It becomes a column of
# the model frame if it has a value for each observation, and otherwise a number. The result lists
# these two kinds of subexpression in `columns` and `constants`.
read_nonlinear_expression <- function(formula, parameters, family, data, home) {
  right <- formula[[3]]
  check_nonlinear_parameter_names(parameters, right, family, data)
  inputs <- look_up_inputs(setdiff(all.vars(formula), parameters), data, home)
  columns <- constants <- list()
  response <- column_name(formula[[2]])
  read <- function(node) {
    if (!any(all.vars(node) %in% parameters)) {
      leaf <- read_data_subexpression(node, inputs, data, home)
      if (is.numeric(leaf)) {
        constants <<- c(constants, node)
        return(leaf)
      }
      columns[[column_name(leaf)]] <<- leaf
      return(as.name(column_name(leaf)))
    }
    if (is.name(node)) {
      return(node)
    }
    check_nonlinear_call(node, parameters, home)
    as.call(c(as.name(function_name(node)), lapply(as.list(node)[-1], read)))
  }
  expression <- read(right)
  if (response %in% names(columns)) {
    abort("formula", "The response {.field {response}} is also among the predictors.")
  }
  nodes <- length(compile_program(expression, parameters, names(columns))$operations)
  if (nodes > limits$program_nodes) {
    abort("limit", "The formula has {nodes} operations; the limit is {limits$program_nodes}.")
  }
  expression <- new_expression(expression, parameters, as.character(names(columns)))
  list(expression = expression, columns = columns, constants = constants)
}

check_nonlinear_parameter_names <- function(parameters, right, family, data) {
  unused <- setdiff(parameters, all.vars(right))
  if (length(unused) > 0) {
    abort("formula", "{.arg nonlinear} names {.field {unused}}, which the formula does not use.",
          if (any(unused %in% names(family$parameters))) "Give that formula in {.arg auxiliary}.")
  }
  taken <- intersect(parameters, c(if (is.list(data)) names(data), names(family$parameters), "mu"))
  if (length(taken) > 0) {
    abort("formula", "{.field {taken}} in {.arg nonlinear} is also a column of {.arg data}, or a
                      parameter of the family.", "Give the nonlinear parameter another name.")
  }
}

# Evaluates a subexpression that has no parameters. Returns its value if it is constant, and
# otherwise the name or call that computes it as a column of a model frame.
read_data_subexpression <- function(node, inputs, data, home) {
  if (contains_special_term(node, home)) {
    abort("formula", "{.code {deparse1(node)}} cannot be used directly in a nonlinear formula.",
          "Put a term in a parameter's formula, as in {.code nonlinear = list(a = ~ (1 | g))}.")
  }
  value <- with_context(
    explain_absent_vars(eval(node, inputs, home), list(node), data, home, parameter_hint), "data",
    sprintf("`%s` cannot be computed", deparse1(node))
  )
  check_subexpression_value(value, node)
  if (length(value) == 1 && !(is.data.frame(data) && nrow(data) == 1 &&
                                any(all.vars(node) %in% names(data)))) {
    return(check_finite(as.numeric(value), deparse1(node)))
  }
  if (is.logical(value)) node <- call("+", call("(", without_parentheses(node)), 0)
  if (is.name(node)) node else call("I", without_parentheses(node))
}

check_subexpression_value <- function(value, node) {
  if (is_text(value) || NCOL(value) != 1 || !(is.numeric(unclass(value)) || is.logical(value))) {
    abort(
      "data", "{.code {deparse1(node)}} is {describe(value)}, but a nonlinear formula computes with
               single columns of numbers.",
      if (is.function(value)) parameter_hint else "A factor goes in a parameter's formula, as in
                                                   {.code nonlinear = list(a = ~ g)}."
    )
  }
}

parameter_hint <- "If it is a parameter, give it a formula in {.arg nonlinear}, and a prior."

# Returns TRUE if an expression contains a random-effect term, s(), t2(), mo() or ar1(). In a
# nonlinear formula these would be evaluated as ordinary R code, so that (1 | g) would be a logical
# "or".
contains_special_term <- function(node, home) {
  if (is_call_to(node, c("+", "-", "*", "("))) {
    return(any(vapply(as.list(node)[-1], contains_special_term, NA, home)))
  }
  (is_call_to(node, c("s", "t2", "mo", "ar1")) && is_special_term(node, home)) ||
    (is_bar(node) && !is_call_to(without_parentheses(node[[3]]), comparison_operators))
}

comparison_operators <- c("<", ">", "<=", ">=", "==", "!=")

# Error messages suggest these replacements for functions that a nonlinear formula does not support.
nonlinear_replacements <- c(
  inv_logit = "plogis(x)", expit = "plogis(x)", logit = "qlogis(x)", Phi = "pnorm(x)",
  max = "pmax(x, y)", min = "pmin(x, y)", fmax = "pmax(x, y)", fmin = "pmin(x, y)", pow = "x^y",
  square = "x^2", fabs = "abs(x)", "if" = "ifelse(test, yes, no)"
)

check_nonlinear_call <- function(node, parameters, home) {
  name <- function_name(node)
  definition <- called_function(node, home)
  if (!name %in% program_functions || (!is.null(definition) && !is_from_package(definition))) {
    refuse_nonlinear_function(node, definition)
  }
  if (name == "ifelse" && any(all.vars(matched_arguments(node)$test) %in% parameters)) {
    refuse_nonlinear_function(quote(x > 0), NULL)
  }
}

is_from_package <- function(f) is.primitive(f) || isNamespace(environment(f))

refuse_nonlinear_function <- function(node, definition) {
  name <- deparse1(node[[1]])
  instead <- nonlinear_replacements[name]
  offered <- grep("^[a-z]", program_functions, value = TRUE) # nolint: object_usage_linter.
  abort(
    "formula", "A nonlinear formula cannot apply {.code {name}} to a parameter.",
    if (!is.na(instead)) {
      "Write {.code {instead}}."
    } else if (name %in% comparison_operators) {
      "The formula must be differentiable. For a change of slope, write {.code pmax(x - knot, 0)};
       for a step, {.code plogis((x - knot) / width)}."
    } else if (is.function(definition) && !is_from_package(definition)) {
      "Write its body in the formula: {.code {strtrim(deparse1(body(definition)), 200)}}."
    },
    "It takes arithmetic, {paste0(offered, '()', collapse = ', ')}, and {.fn SSlogis} and the other
     self-starting models. Any function may be applied to the data alone."
  )
}

# Stops with advice if a self-starting model such as SSlogis() is used without the argument
# `nonlinear`. The model's parameters would otherwise be reported only as missing variables.
refuse_self_start_as_linear <- function(right, data, home) {
  if (!is_call_to(without_parentheses(right), self_starting_models)) {
    return(invisible())
  }
  absent <- absent_variables(list(right), data, home)
  if (length(absent) > 0) {
    formulas <- toString(paste(absent, "= ~ 1")) # nolint: object_usage_linter.
    abort("formula", "{.field {absent}} {?is/are} not in {.arg data}.",
          "For parameters, write {.code nonlinear = list({formulas})}, and give each a prior.")
  }
}

# Returns the names of the model-frame columns that may be infinite. These are the computed columns,
# such as log(dose), that only the nonlinear expression uses. A curve in log(dose) can have a finite
# limit at a dose of 0.
columns_allowing_infinity <- function(design) {
  covariates <- design$predictors$mu$expression$covariates
  computed <- Filter(function(name) !is.name(design$expressions[[name]]), covariates)
  fixed <- lapply(design$predictors, `[[`, "fixed")
  setdiff(computed, covariate_columns(fixed, design$terms, design[["smooths"]]))
}

# Returns the `expression` with its compiled program, and the matrix of its `covariates` in `frame`.
expression_with_covariates <- function(expression, frame) {
  names <- expression$covariates
  expression$program <- compile_program(expression$call, expression$parameters, names)
  values <- as.numeric(unlist(lapply(frame[names], as.numeric), use.names = FALSE))
  list(
    expression = expression,
    covariates = matrix(values, nrow(frame), length(names), dimnames = list(NULL, names))
  )
}
