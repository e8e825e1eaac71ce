# All that the sampler knows of a model. A kind of model is a class, with methods for whichever of
# the generics below it needs.

# The layout of a saved model or fit. A change to it needs a new number: see saved-formats.R.
saved_format <- 14L

# `variables` is from new_variables(), and `...` has the fields that describe the model's own kind.
new_model <- function(kinds, label, variables, ..., dim = length(variables$name),
                      abilities = new_abilities(), hyperparameters = new_hyperparameters(),
                      cost = 1, layout = NULL) {
  if (length(variables$name) > limits$dim) {
    abort(
      "limit", "The model has {format_count(length(variables$name))} unknowns; the limit is 2^20."
    )
  }
  structure(
    list(
      format = saved_format, label = label, variables = unique_names(variables$name),
      table = list2DF(variables[-1]), # a row for each variable
      before_effects = sum(variables$role != "effect"), # the effects are the last variables
      dim = dim, # the number of coordinates, which are what the sampler moves
      abilities = abilities, hyperparameters = hyperparameters,
      cost = cost, # roughly the arithmetic in one gradient; it spaces interrupts and bounds a run
      layout = layout, # what C reads; it is NULL in a saved fit, until open_model() makes it again
      # Where warm-up starts, if that is known: a `point` with its `axes`. With several modes, there
      # is also their `table`, and the `rivals` of that point if a mixture may cover them. It is
      # `heavy_tailed` if a mixture may also suit a single mode better than Langevin steps do.
      mode = NULL,
      # NULL, or a function of the model and draws of its coordinates, which gives the same model in
      # coordinates that suit those draws better.
      refit = NULL,
      ...
    ),
    class = c(paste0("lqmc_model_", kinds), "lqmc_model")
  )
}

new_abilities <- function(
    potential = TRUE, # whether it gives its potential, as well as the gradient
    regular = TRUE, # whether it is known to be smooth and positive everywhere, with tame variables
    handwritten = FALSE, # whether a user wrote both of those, so that they may not match
    calls_r = FALSE, # whether R computes it, on one thread and a chain at a time
    portable = TRUE, # whether it can be sent to another process
    batch_rows = 0, # how many rows a minibatch is drawn from, if it has minibatches
    standardised = FALSE, # whether its leading coordinates are nearly uncorrelated already
    integrates = FALSE # whether it has integrated some of its variables out
) {
  mget(names(formals(new_abilities)), environment())
}

# Hyperparameters are the adjacent `coordinates` on which the spread of the others may depend. Each
# has the `bounds_of` what it is the log or logit of. The first `shared` govern many others each.
# They are `curved` if they lie along bent ridges, as the logs of a spline's weights do.
new_hyperparameters <- function(coordinates = integer(), bounds = integer(),
                                shared = length(coordinates), curved = FALSE) {
  list(coordinates = coordinates, bounds = as.integer(bounds), shared = shared, curved = curved)
}

# Gives a model its `layout`, in the `coordinates` that coordinates_of() once gave, or plain ones.
open_model <- function(model, coordinates = NULL) UseMethod("open_model")

#' @export
open_model.default <- function(model, coordinates = NULL) model

# The model as a fit saves it: plain data that says what it is. `point` is one that it was run at.
close_model <- function(model, point = NULL) UseMethod("close_model")

#' @export
close_model.default <- function(model, point = NULL) replace(model, "layout", list(NULL))

# The model in coordinates of its own choice, in which it is nearer to a standard normal. `init` is
# NULL, or has a column for each point from which to look for modes.
standardise_model <- function(model, init) UseMethod("standardise_model")

#' @export
standardise_model.default <- function(model, init) model

# The coordinates that a model chose, as plain data; or NULL if it made no choice.
coordinates_of <- function(model) UseMethod("coordinates_of")

#' @export
coordinates_of.default <- function(model) NULL

# The same posterior with fewer coordinates, if some variables can be integrated out exactly.
integrate_out <- function(model) UseMethod("integrate_out")

#' @export
integrate_out.default <- function(model) model

# The model ready for minibatches. With an `anchor` point, they estimate the gradient's change from
# there. Only a model with `batch_rows` needs a method.
for_batches <- function(model, anchor) UseMethod("for_batches")

# The most gradients that a default run may take, if each step takes `per_step`. This is for a model
# whose `cost` is only a guess.
gradient_allowance <- function(model, per_step) UseMethod("gradient_allowance")

#' @export
gradient_allowance.default <- function(model, per_step) Inf

# Stops if `values`, with a row for each variable, show that the model failed to report some.
check_variables <- function(model, values) UseMethod("check_variables")

#' @export
check_variables.default <- function(model, values) invisible()

# NULL, or what the posterior `means` show to be wrong with the model, as fit_problem() gives it. No
# longer run would mend that.
model_flaw <- function(model, means) UseMethod("model_flaw")

#' @export
model_flaw.default <- function(model, means) NULL

#' @export
print.lqmc_model <- function(x, ...) {
  cat("<lqmc_model> ", x$label, "\n", sep = "")
  cat("Variables (", length(x$variables), "): ", toString(x$variables, width = 70), "\n", sep = "")
  invisible(x)
}
