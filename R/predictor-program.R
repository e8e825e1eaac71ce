# Compiles a nonlinear formula to a "program", a list of elementary operations (nodes) that C
# evaluates: see src/predictor/program.h.

# The R names of the elementary operations, in the order of the C enum lq_operation.
program_operations <- c(
  "parameter", "column", "constant", "+", "-", "*", "/", "^", ".larger", ".where", "exp", ".log",
  "sqrt", ".logistic", ".normal", "lgamma", "log1p", "expm1", "sin", "cos", "asin", "atan", "tanh",
  "asinh"
)

binary_operations <- program_operations[4:10]

# The other functions that a formula may apply to a parameter, defined in terms of the elementary
# operations. Their arguments are named as in the R functions.
# nolint start: object_name_linter, object_usage_linter.
program_expansions <- list(
  I = function(x) x,
  abs = function(x) .larger(x, -x),
  log = function(x, base = 2.718281828459045) .log(x) / .log(base),
  log2 = function(x) log(x, 2),
  log10 = function(x) log(x, 10),
  tan = function(x) sin(x) / cos(x),
  acos = function(x) 1.570796326794897 - asin(x),
  sinh = function(x) (expm1(x) - expm1(-x)) / 2,
  cosh = function(x) (exp(x) + exp(-x)) / 2,
  acosh = function(x) .log(x + sqrt(x - 1) * sqrt(x + 1)),
  atanh = function(x) (log1p(x) - log1p(-x)) / 2,
  gamma = function(x) exp(lgamma(x)),
  lbeta = function(a, b) lgamma(a) + lgamma(b) - lgamma(a + b),
  beta = function(a, b) exp(lbeta(a, b)),
  plogis = function(q, location = 0, scale = 1) .logistic((q - location) / scale),
  qlogis = function(p, location = 0, scale = 1) location + scale * (.log(p) - log1p(-p)),
  pnorm = function(q, mean = 0, sd = 1) .normal((q - mean) / sd),
  dnorm = function(x, mean = 0, sd = 1) exp(-0.5 * ((x - mean) / sd)^2) / sd / 2.5066282746310002,
  pmax = function(x, y) .larger(x, y),
  pmin = function(x, y) -.larger(-x, -y),
  ifelse = function(test, yes, no) .where(yes, abs(test)) + .where(no, 1 - .where(1, abs(test))),
  SSasymp = function(input, Asym, R0, lrc) Asym + (R0 - Asym) * exp(-exp(lrc) * input),
  SSasympOff = function(input, Asym, lrc, c0) Asym * (1 - exp(-exp(lrc) * (input - c0))),
  SSasympOrig = function(input, Asym, lrc) Asym * (1 - exp(-exp(lrc) * input)),
  SSbiexp = function(input, A1, lrc1, A2, lrc2) {
    A1 * exp(-exp(lrc1) * input) + A2 * exp(-exp(lrc2) * input)
  },
  SSfol = function(Dose, input, lKe, lKa, lCl) {
    Dose * exp(lKe + lKa - lCl) * (exp(-exp(lKe) * input) - exp(-exp(lKa) * input)) /
      (exp(lKa) - exp(lKe))
  },
  SSfpl = function(input, A, B, xmid, scal) A + (B - A) * .logistic((input - xmid) / scal),
  SSgompertz = function(x, Asym, b2, b3) Asym * exp(-b2 * b3^x),
  SSlogis = function(input, Asym, xmid, scal) Asym * .logistic((input - xmid) / scal),
  SSmicmen = function(input, Vm, K) Vm * input / (K + input),
  SSweibull = function(x, Asym, Drop, lrc, pwr) Asym - Drop * exp(-exp(lrc) * x^pwr)
)
# nolint end

self_starting_models <- grep("^SS", names(program_expansions), value = TRUE)

# The names of the functions that a user may apply to a parameter in a nonlinear formula.
program_functions <- c(
  "(", grep("^[.]", program_operations[-(1:3)], value = TRUE, invert = TRUE),
  names(program_expansions)
)

# Compiles `expression`, which may contain only numbers, calls to `program_functions`, and the names
# in `parameters` and `columns`.
compile_program <- function(expression, parameters, columns) {
  program <- new.env()
  program$keys <- character()
  program$nodes <- list()
  program$names <- list(parameter = parameters, column = columns)
  # The C code takes the last node as the program's value. Nodes are reused, so the node that
  # computes `expression` need not be the last. A new node for `expression + 0` is therefore
  # appended.
  add_node(program, "+", compile_node(expression, program), compile_node(0, program), fresh = TRUE)
  field <- function(k) unlist(lapply(program$nodes, `[[`, k))
  list(
    operations = match(field(1), program_operations) - 1L, left = as.integer(field(2) - 1),
    right = as.integer(field(3) - 1), constants = as.numeric(field(4)),
    parameters = length(parameters), column_count = length(columns)
  )
}

# Adds the nodes that compute `expression`, and returns the index of the node that has its value.
compile_node <- function(expression, program) {
  if (is.numeric(expression)) {
    return(add_node(program, "constant", constant = expression))
  }
  if (is.name(expression)) {
    places <- vapply(program$names, match, 0L, x = as.character(expression))
    return(add_node(program, names(which(!is.na(places))), places[!is.na(places)]))
  }
  if (is_call_to(expression, ".node")) {
    return(expression[[2]])
  }
  name <- function_name(expression)
  expression[-1] <- lapply(as.list(expression)[-1], function(operand) {
    call(".node", compile_node(operand, program))
  })
  operands <- vapply(as.list(expression)[-1], `[[`, 0, 2)
  if (name %in% names(program_expansions)) {
    return(compile_node(inline_function_call(expression), program))
  }
  compile_operation(name, operands, program)
}

compile_operation <- function(name, operands, program) {
  if (length(operands) == 1 && name %in% c("(", "{", "+")) {
    return(operands)
  }
  if (length(operands) == 1 && name == "-") operands <- c(compile_node(0, program), operands)
  if (length(operands) != 1 + name %in% binary_operations) {
    abort("formula", "{.fn {name}} has the wrong number of arguments in the formula.")
  }
  constants <- lapply(program$nodes[operands], function(node) {
    if (node[[1]] == "constant") node[[4]]
  })
  if (name == ".log" && !is.null(constants[[1]])) {
    return(add_node(program, "constant", constant = suppressWarnings(log(constants[[1]]))))
  }
  neutral <- c("+" = 0, "-" = 0, "*" = 1, "/" = 1, "^" = 1)[name]
  if (isTRUE(constants[2][[1]] == neutral)) {
    return(operands[1])
  }
  # A square is computed as a product, which avoids the logarithm in a general power.
  if (name == "^" && isTRUE(constants[[2]] == 2)) {
    return(add_node(program, "*", operands[1], operands[1]))
  }
  add_node(program, name, operands[1], operands[length(operands)])
}

# Adds a node and returns its index. If the program already has an identical node, that node is
# reused, so a repeated subexpression is computed once. `fresh = TRUE` forces a new node.
add_node <- function(program, operation, left = 1, right = 1, constant = 0, fresh = FALSE) {
  key <- sprintf("%s %d %d %a", operation, left, right, as.numeric(constant))
  if (!fresh && key %in% program$keys) {
    return(match(key, program$keys))
  }
  program$keys <- c(program$keys, key)
  program$nodes <- c(program$nodes, list(list(operation, left, right, constant)))
  length(program$keys)
}

inline_function_call <- function(call) {
  definition <- program_expansions[[function_name(call)]]
  arguments <- matched_arguments(call)
  do.call(substitute, list(body(definition), arguments))
}

# Returns the arguments of a call to one of `program_expansions`, named and with defaults filled in.
matched_arguments <- function(call) {
  name <- function_name(call)
  definition <- program_expansions[[name]]
  given <- try_or_null(as.list(match.call(definition, call))[-1])
  arguments <- utils::modifyList(as.list(formals(definition)), as.list(given))
  if (is.null(given) || any(vapply(arguments, identical, NA, quote(expr = )))) { # nolint
    abort(
      "formula", "In a nonlinear formula, {.fn {name}} takes {.arg {names(formals(definition))}},
                  and no other arguments."
    )
  }
  arguments
}

# Returns the approximate number of arithmetic operations, per observation, needed to evaluate a
# program and its derivatives. The numbers below are the costs of the `program_operations`, in
# order.
program_cost <- function(program) {
  sum(c(rep(2, 3), 6, 6, 6, 10, 70, 6, 6, 25, 30, 12, 35, 70, 120, rep(300, 8))[
    program$operations + 1
  ])
}
