# Restores users' functions from fits saved in format 1. That format stored a function's code and
# the values of the variables that it used. For an object from a package, it stored only the names
# of the object and the package.

thaw_format_1_scope <- function(snapshot, parent = stats_and_base_env()) {
  frame <- new.env(parent = parent)
  refer <- function(name, package) {
    delayedAssign(name, getExportedValue(package, name), assign.env = frame)
  }
  Map(refer, names(snapshot$packages), snapshot$packages)
  list2env(thaw_format_1_values(snapshot$values, frame), frame)
}

thaw_format_1_values <- function(values, parent = stats_and_base_env()) {
  lapply(values, function(value) {
    if (inherits(value, "lqmc_closure")) {
      as.function(c(value$formals, list(value$body)), envir = thaw_format_1_scope(value, parent))
    } else if (is.list(value) && !is.object(value) && is.null(dim(value))) {
      thaw_format_1_values(value, parent)
    } else {
      value
    }
  })
}

# Returns an environment with the functions of stats and base, in which a restored function looks up
# names that were not saved with it. For example, if the user had a numeric variable called `sd`,
# format 1 saved that variable and did not record the function sd().
stats_and_base_env <- function() {
  functions <- mget(getNamespaceExports("stats"), asNamespace("stats"), inherits = TRUE)
  list2env(functions, parent = baseenv())
}
