# The table of a model's variables. Every argument is recycled to the length of `name`.
new_variables <- function(
    name,
    role = "printed", # or "effect", for one of many that nobody reads singly; or "derived"
    bounds = bounds_of[["none"]], # the standard range that it has, if any
    lower = lowest_values[bounds + 1], upper = highest_values[bounds + 1],
    # The one coordinate that it is a function of; NA if there is none, and 0 if it is integrated.
    coordinate = seq_along(name),
    set = NA_integer_, # a number that it shares with variables whose errors should be alike
    section = "parameter" # what it is to its own kind of model; the sampler does not read this
) {
  set <- as.integer(set)
  lapply(mget(names(formals(new_variables)), environment()), rep_len, length(name))
}

join_variables <- function(tables) do.call(Map, c(list(c), tables))

# The reserved names are those of the posterior package.
unique_names <- function(names) {
  make.unique(c(".chain", ".iteration", ".draw", ".log_weight", names))[-(1:4)]
}

# Commas and brackets would break the index notation that posterior and bayesplot parse.
index_safe <- function(text) gsub("[][,[:space:]]", ".", text)

indexed_names <- function(stem, count) sprintf("%s[%d]", stem, seq_len(count))

# How many coordinates come before the effects that are not hyperparameters.
leading_coordinates <- function(model) {
  min(model$dim, max(model$before_effects, model$hyperparameters$coordinates))
}

# Stein's identity gives a variable's quantiles from the derivative of the potential in that
# variable. Each block of this list has some `variables`, and the elements of the model's gradient
# in its variables that they move `along`. Their unbounded values are its `map` times those.
stein_blocks <- function(model) UseMethod("stein_blocks")

#' @export
stein_blocks.default <- function(model) list(new_stein_block(seq_len(model$dim)))

new_stein_block <- function(variables, along = variables, map = outer(variables, along, "==") + 0) {
  if (length(variables) %in% seq_len(most_stein_variables)) {
    list(variables = variables, along = along, map = map)
  }
}

# Each step multiplies the gradient by a square matrix of this side.
most_stein_variables <- 2000

# A model with up to this many coordinates has a dense preconditioner over all of them, effects too.
# Its cost is then below that of the noise, and of any gradient.
all_dense_limit <- 64

# Past this many coordinates, a dense matrix over them costs more to estimate and to use than it
# saves. It limits Newton's method and the preconditioner alike.
dense_limit <- 600

# How many leading coordinates get a dense block. Warm-up has about ten draws for each of a third of
# that limit, and with fewer, its estimate is worse than a model's own standardisation.
dense_size <- function(model) {
  size <- if (model$dim <= all_dense_limit) model$dim else leading_coordinates(model)
  if (size > dense_limit / if (model$abilities$standardised) 3 else 1) 0 else size
}
