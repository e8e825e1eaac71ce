# A Stan or TMB model lives behind pointers, which do not outlast this R process or reach another.
# A fit keeps none of them. It finds its model again among those that this process has lately used.

# `maker` is the function that builds the model. `names` are those of what its functions take, and
# `read_init` turns an `init` in the other package's own form into a row for each chain.
new_source <- function(maker, names, read_init = identity) {
  list(maker = maker, names = names, read_init = read_init, session = process$session)
}

is_compiled <- function(model) !is.null(model[["source"]])

# A compiled gradient may take any time, so a default run is held to about as many as one of NUTS
# takes. That is 8,000 iterations, each of at least a dozen, and of four times as many as a step
# here.
#' @export
gradient_allowance.lqmc_model_custom <- function(model, per_step) {
  if (is_compiled(model)) 8000 * max(12, 4 * per_step) else Inf
}

live_fields <- c("joint", "report", "source")

# Each model holds its data, so only a few are kept.
remembered_models <- 8

remember_model <- function(model) {
  live <- model[c(intersect(live_fields, names(model)), "variables")]
  others <- Filter(function(known) !identical(known$joint, live$joint), process$compiled)
  process$compiled <- utils::head(c(list(live), others), remembered_models)
  with_custom_layout(model)
}

# An environment that has been saved and read back is no longer the same one.
check_source <- function(model) {
  if (!identical(model$source$session, process$session)) abort_not_live(model, "Use its result.")
  remember_model(model)
}

with_source <- function(model) {
  for (known in process$compiled) {
    if (identical(known$variables, model$variables) && length(known$source$names) == model$dim) {
      candidate <- with_custom_layout(replace(model, names(known), known))
      if (is.list(model[["probe"]]) && passes_probe(candidate)) {
        candidate$probe <- NULL
        return(candidate)
      }
    }
  }
  abort_not_live(model, "The fit then finds it. Its summary, plots and draws need no model.")
}

abort_not_live <- function(model, hint) {
  abort(
    "not_live", "This needs the compiled model, which is not loaded in this R process.",
    paste("Call {.fn {model$source$maker}} here, as before, on the same program and data.", hint)
  )
}

# A column of `count` values for each row of `points`; NaN where the compiled code threw an error.
by_point <- function(points, count, evaluate) {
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

# The `joint` function of lq_custom, from one that takes a point and returns its gradient and then
# its potential. An error, or a value that is not finite, is a density of zero.
joint_by_row <- function(evaluate) {
  function(points) {
    values <- by_point(points, ncol(points) + 1, evaluate)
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
