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

bind_variable_tables <- function(tables) do.call(Map, c(list(c), tables))

# Makes variable names unique, and distinct from the names that the posterior package reserves.
unique_variable_names <- function(names) {
  make.unique(c(".chain", ".iteration", ".draw", ".log_weight", names))[-(1:4)]
}

# Replaces commas, brackets and spaces, which would break the index notation that the posterior and
# bayesplot packages parse.
safe_label <- function(text) gsub("[][,[:space:]]", ".", text)

indexed_names <- function(stem, count) sprintf("%s[%d]", stem, seq_len(count))

# Returns the smallest k such that the first k coordinates include all the hyperparameters, and all
# the coordinates that come before the random effects.
leading_coordinate_count <- function(model) {
  min(model$dim, max(model$before_effects, model$hyperparameters$coordinates))
}

# Returns a list of blocks of variables whose quantiles can be estimated with gradient control
# variates (Stein's identity). This needs the derivative of the log density with respect to each
# variable, which is found from the model's gradient by the chain rule.
#
# A block has three fields. `variables` indexes its variables, and `along` indexes the elements of
# the gradient that it uses. Let u be the quantities with respect to which those elements are
# derivatives. The variables, on their unconstrained scale, are then `map %*% u`.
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

# Returns the number k of leading coordinates that get a full covariance matrix in the
# preconditioner. Returns 0 if k would exceed `dense_limit`.
#
# The limit is a third as large if the model has already made those coordinates nearly uncorrelated
# (`standardised`). Above that size, warm-up has fewer than about ten draws per coordinate, and the
# noise in an estimated covariance matrix would outweigh its benefit.
dense_block_size <- function(model) {
  size <- if (model$dim <= all_dense_limit) model$dim else leading_coordinate_count(model)
  if (size > dense_limit / if (model$abilities$standardised) 3 else 1) 0 else size
}
