# The three integrands of the LQMC paper, each applied to every variable, and the product of each
# variable with the next. `of_draws` evaluates one on a matrix of draws, and `of_run` reads its mean
# from the averages that C accumulates in a run. `names` names its values, given the variables.
builtin_integrands <- list(
  mean = list(
    label = "x[j]", of_draws = function(draws) draws, of_run = function(run) run$mean
  ),
  square = list(
    label = "x[j]^2", of_draws = function(draws) draws^2,
    of_run = function(run) run$variance + run$mean^2
  ),
  positive = list(
    label = "bold(1)*group('{', x[j] > 0, '}')", of_draws = function(draws) (draws > 0) + 0,
    of_run = function(run) run$positive
  ),
  cross = list(
    label = "x[j]*x[j + 1]", of_draws = function(draws) t(adjacent_products(t(draws))),
    of_run = function(run) run$adjacent_covariance + adjacent_products(run$mean),
    names = function(variables) paste(variables[-length(variables)], "*", variables[-1])
  )
)

# Returns the product of each row of a matrix with the next row.
adjacent_products <- function(x) x[-nrow(x), , drop = FALSE] * x[-1, , drop = FALSE]

# Returns the names of a built-in integrand's values for a model, or NULL for any other integrand.
builtin_value_names <- function(name, model) {
  if (name %in% names(builtin_integrands) && !is.null(model)) {
    (builtin_integrands[[name]]$names %||% identity)(model$variables)
  }
}

# Returns a named list of integrands. A user's integrand has only the field `of_draws`, a function
# of a draw x variable matrix.
check_integrands <- function(integrands, vectorised, model) {
  vectorised <- check_flag(vectorised, "vectorised")
  if (is.function(integrands)) integrands <- list(f = integrands)
  if (!(is.character(integrands) || is.list(integrands)) || length(integrands) == 0) {
    abort_argument("integrands", integrands, "names of built-in integrands, or named functions")
  }
  names <- element_names(integrands)
  checked <- lapply(seq_along(integrands), function(i) {
    f <- integrands[[i]]
    if (!is.function(f)) {
      names[i] <<- check_choice(f, "integrands", names(builtin_integrands))
      return(builtin_integrands[[names[i]]])
    }
    if (names[i] %in% c("", NA, names(builtin_integrands))) {
      abort("argument", "Each function in {.arg integrands} needs a name of its own.")
    }
    list(of_draws = function(draws) integrand_values(f, draws, vectorised))
  })
  if (anyDuplicated(names)) abort_argument("integrands", names, "all different")
  if ("cross" %in% names && length(model$variables) < 2) {
    abort("argument", "The integrand {.val cross} needs a model with at least two variables.")
  }
  stats::setNames(checked, names)
}

is_builtin <- function(integrand) !is.null(integrand$of_run)

# Runs the chains, and returns the running average of each integrand (a value x chain matrix) at
# each of the step counts in `stops`.
average_integrands <- function(ready, period, integrands, stops = period$steps, progress = NULL) {
  builtin <- vapply(integrands, is_builtin, NA)
  variables <- ready$sampler$model$variables
  custom <- lapply(integrands[!builtin], function(f) running_average(f$of_draws, TRUE, variables))
  sums <- lapply(integrands[builtin], function(f) 0)
  weight <- 0
  averages <- list()
  visit <- function(run, end) {
    for (average in custom) average$add(run$draws, segment_draw_weights(ready$sampler, run, end))
    sums <<- Map(function(sum, f) sum + run$weight * f$of_run(run), sums, integrands[builtin])
    weight <<- weight + run$weight
    if (end %in% stops) {
      values <- c(lapply(sums, `/`, weight), lapply(custom, function(average) average$value()))
      averages[[length(averages) + 1]] <<- values[names(integrands)]
    }
  }
  wants <- c(
    "positive", intersect("cross", names(integrands)),
    if (isTRUE(ready$sampler$conditional)) "conditional"
  )
  run_in_segments(
    ready$sampler, period, ready$position, visit, stops,
    store = !all(builtin), wants = wants, progress = progress, distribute = TRUE
  )
  averages
}
