# The three integrands of the LQMC paper, each applied to every variable. `of_draws` evaluates one
# on a matrix of draws, and `of_run` reads its mean from the averages that C accumulates in a run.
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
  )
)

# Returns a named list of integrands. A user's integrand has only the field `of_draws`, a function
# of a draw x variable matrix.
check_integrands <- function(integrands, vectorised) {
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
  wants <- c("positive", if (isTRUE(ready$sampler$conditional)) "conditional")
  run_in_segments(
    ready$sampler, period, ready$position, visit, stops,
    store = !all(builtin), wants = wants, progress = progress, distribute = TRUE
  )
  averages
}
