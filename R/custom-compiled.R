# Stan and TMB models hold external pointers, which are valid only in the R process that made them.
# A fit therefore stores no pointers, and looks its model up in a cache of recently used models.

# Records where a compiled model came from. `maker` is the name of the function that built it, and
# `names` are the names of its parameters as the compiled code takes them. `read_init` converts
# `init` from Stan's or TMB's format to a row for each chain.
new_model_source <- function(maker, names, read_init = identity) {
  list(maker = maker, names = names, read_init = read_init, session = process$session)
}

is_compiled <- function(model) !is.null(model[["source"]])

# The cost of a Stan or TMB gradient is unknown, so a run of default length is limited to about as
# many gradient evaluations as NUTS would use. NUTS is assumed to run for 8,000 iterations. Each
# iteration is assumed to take four times as many gradients as one lqmc step, and at least 12.
#' @export
gradient_allowance.lqmc_model_custom <- function(model, per_step) {
  if (is_compiled(model)) 8000 * max(12, 4 * per_step) else Inf
}

compiled_pointer_fields <- c("joint", "report", "source")

# The size of the cache of compiled models. It is small because each model holds its data.
model_cache_size <- 8

cache_compiled_model <- function(model) {
  live <- model[c(intersect(compiled_pointer_fields, names(model)), "variables")]
  others <- Filter(function(known) !identical(known$joint, live$joint), process$compiled)
  process$compiled <- utils::head(c(list(live), others), model_cache_size)
  with_custom_layout(model)
}

# Stops unless the Stan or TMB model was built in this R process, and then caches it. The process is
# identified by the environment `session`, which is no longer identical() once saved and reloaded.
check_compiled_loaded <- function(model) {
  if (!identical(model$source$session, process$session)) abort_not_loaded(model, "Use its result.")
  cache_compiled_model(model)
}

restore_compiled <- function(model) {
  for (known in process$compiled) {
    if (identical(known$variables, model$variables) && length(known$source$names) == model$dim) {
      candidate <- with_custom_layout(replace(model, names(known), known))
      if (is.list(model[["probe"]]) && matches_saved_evaluation(candidate)) {
        candidate$probe <- NULL
        return(candidate)
      }
    }
  }
  abort_not_loaded(model, "The fit will then find the model. Its summary and draws do not need it.")
}

abort_not_loaded <- function(model, hint) {
  abort(
    "not_live", "This needs the compiled model, which is not loaded in this R process.",
    paste("Call {.fn {model$source$maker}} here, as before, on the same program and data.", hint)
  )
}

# Calls `evaluate` on each row of `points`, and returns its `count` values as one column for each
# point. A column is NaN if the compiled code threw a C++ error.
evaluate_each_point <- function(points, count, evaluate) {
  points <- t(points)
  values <- matrix(NaN, count, ncol(points))
  done <- 0
  while (done < ncol(points)) {
    tryCatch(
      for (i in (done + 1):ncol(points)) {
        done <- i
        values[, i] <- evaluate(points[, i])
      },
      "C++Error" = function(error) process$rejection <- conditionMessage(error)
    )
  }
  values
}

# Vectorises `evaluate`, which takes one point and returns the gradient followed by the potential
# (negative log density). The new function takes a matrix with a point in each row. A C++ error or a
# non-finite value is treated as zero density.
vectorise_gradient_and_potential <- function(evaluate) {
  function(points) {
    values <- evaluate_each_point(points, ncol(points) + 1, evaluate)
    if (!is.finite(sum(values))) {
      values[, !is.finite(colSums(values))] <- c(rep(NaN, ncol(points)), Inf)
    }
    t(values)
  }
}

check_installed <- function(package, maker) {
  if (!requireNamespace(package, quietly = TRUE)) {
    abort("argument", "{.fn {maker}} needs the package {.pkg {package}}, which is not installed.")
  }
}
