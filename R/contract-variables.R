# Builds the table of a model's variables. Every argument is recycled to the length of `name`.
new_variables <- function(
    name,
    role = "printed", # or "derived"; or "effect", for a random effect or the like, one of many
    bounds = bound_codes[["none"]], # the code of its standard range (such as positive), if any
    lower = lowest_values[bounds + 1], upper = highest_values[bounds + 1],
    # The index of the single sampled coordinate that the variable is a function of. It is NA if
    # there is no such coordinate, and 0 if the variable is integrated out.
    coordinate = seq_along(name),
    set = NA_integer_, # labels a set of variables whose Monte Carlo errors should be similar
    section = "parameter" # a category defined by the kind of model; the sampler ignores it
) {
  set <- as.integer(set)
  lapply(mget(names(formals(new_variables)), environment()), rep_len, length(name))
}

join_variables <- function(tables) do.call(Map, c(list(c), tables))

# Makes variable names unique, and distinct from the names that the posterior package reserves.
unique_names <- function(names) {
  make.unique(c(".chain", ".iteration", ".draw", ".log_weight", names))[-(1:4)]
}

# Replaces commas, brackets and spaces, which would break the index notation that the posterior and
# bayesplot packages parse.
safe_label <- function(text) gsub("[][,[:space:]]", ".", text)

indexed_names <- function(stem, count) sprintf("%s[%d]", stem, seq_len(count))

# Returns how many coordinates, counting from the first, are needed to cover all those before the
# random effects and all the hyperparameters.
leading_coordinate_count <- function(model) {
  min(model$dim, max(model$before_effects, model$hyperparameters$coordinates))
}

# Returns the blocks of variables whose quantiles can be estimated with gradient control variates
# (Stein's identity). These need the derivative of the log density with respect to each variable. A
# block lists its `variables`, and in `along` the elements of the model's gradient that it uses. On
# the unconstrained scale, the variables equal the matrix `map` times the quantities with respect to
# which those elements are taken.
stein_blocks <- function(model) UseMethod("stein_blocks")

#' @export
stein_blocks.default <- function(model) list(new_stein_block(seq_len(model$dim)))

new_stein_block <- function(variables, along = variables, map = outer(variables, along, "==") + 0) {
  if (length(variables) %in% seq_len(max_stein_variables)) {
    list(variables = variables, along = along, map = map)
  }
}

# The most variables in a block whose quantiles are estimated by Stein's identity. The limit is
# needed because every step multiplies the gradient by a square matrix of the block's dimension.
max_stein_variables <- 2000

# A model with up to this many coordinates has a dense preconditioner over all of them, including
# random effects. Applying it then costs less than generating the noise or evaluating any gradient.
all_dense_limit <- 64

# Above this many coordinates, a dense matrix costs more to estimate and use than it saves. The
# limit applies to both Newton's method and the preconditioner.
dense_limit <- 600

# Returns how many coordinates, from the first, get a full covariance matrix in the preconditioner,
# or 0 if there are too many. If the model has already made them nearly uncorrelated
# (`standardised`), the limit is a third of `dense_limit`. Beyond that, warm-up has fewer than about
# ten draws per coordinate, and an estimated covariance matrix would make matters worse.
dense_block_size <- function(model) {
  size <- if (model$dim <= all_dense_limit) model$dim else leading_coordinate_count(model)
  if (size > dense_limit / if (model$abilities$standardised) 3 else 1) 0 else size
}
