# Calls of the C entry points, taken from real fits, and their file for replay.c.
library(lqmc)
package <- asNamespace("lqmc")

# The last run of chains that `code` makes, cut to `steps`, and its calls of the families.
calls_of <- function(code, steps = 24) {
  run <- NULL
  predictions <- list()
  spy <- function(name, record) {
    suppressMessages(trace(
      name, exit = bquote(.(record)(call)), print = FALSE, where = package
    ))
  }
  spy("run_in_process", function(call) run <<- call)
  spy("evaluate_family", function(call) {
    if (call$kind != "draw") predictions[[call$kind]] <<- c(call, integers = FALSE)
  })
  on.exit(suppressMessages(untrace(c("run_in_process", "evaluate_family"), where = package)))
  suppressWarnings(code)
  run$steps <- min(steps, run$steps)
  run$keep <- as.numeric(unique(c(1, run$steps)))
  run$effect_steps <- run$effect_steps[run$effect_steps <= run$steps]
  run$progress <- NULL
  run$threads <- 3
  points <- list(
    model = run$model, metric = run$metric, state = t(run$state), potential = TRUE,
    reported = length(run$model$variables), coordinates = TRUE, gradient = TRUE, controls = FALSE,
    path = run$path
  )
  entries <- rep(c("run", "evaluate", "predict"), c(1, 1, length(predictions)))
  Map(function(entry, call) c(call, entry = entry), entries, c(list(run, points), predictions))
}

write_value <- function(value, to) {
  types <- c(logical = 10L, integer = 13L, double = 14L, character = 16L, list = 19L)
  if (!typeof(value) %in% names(types)) {
    return(writeBin(c(0L, 0L), to))
  }
  value <- unclass(value)
  writeBin(c(types[[typeof(value)]], length(value)), to)
  if (is.character(value)) {
    for (text in lapply(value, charToRaw)) {
      writeBin(c(9L, length(text)), to)
      writeBin(text, to)
    }
  } else if (is.list(value)) {
    for (element in value) write_value(element, to)
  } else {
    writeBin(as.vector(value), to)
  }
  write_value(names(value), to)
}

write_calls <- function(calls, file) {
  to <- file(file, "wb")
  on.exit(close(to))
  write_value(unname(calls), to)
}
