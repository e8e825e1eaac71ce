# The interface between the sampler and a model. Each kind of model is an S3 class, with methods for
# whichever of the generics below it needs.

# The version of the format in which models and fits are saved. Any change to the format needs a new
# version number: see saved-formats.R.
saved_format <- 14L

# Builds a model. `variables` comes from new_variables(), and `...` holds any fields specific to
# this kind of model.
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
      before_effects = sum(variables$role != "effect"), # random effects are the last variables
      dim = dim, # the number of coordinates, which are what the sampler moves
      abilities = abilities, hyperparameters = hyperparameters,
      cost = cost, # rough operations per gradient; sets the run's budget and interrupt checks
      layout = layout, # the model as C reads it; NULL in a saved fit until open_model() rebuilds it
      # The mode at which warm-up starts, if known: a `point`, and `axes`, a square root of the
      # inverse Hessian. With several modes, `table` holds their probabilities, means and sds.
      # `rivals` lists the other modes, if a kernel with a mixture proposal may sample them.
      # `heavy_tailed` is TRUE if that kernel may beat Langevin steps even with a single mode.
      mode = NULL,
      # NULL, or a function that takes the model and draws of its coordinates, and returns the same
      # model reparameterised to suit those draws better.
      refit = NULL,
      ...
    ),
    class = c(paste0("lqmc_model_", kinds), "lqmc_model")
  )
}

new_abilities <- function(
    potential = TRUE, # whether the model gives its potential (-log density) and not just a gradient
    # Whether the density is known to be smooth and positive everywhere, and the variables reported
    # from the draws are known to be well behaved.
    regular = TRUE,
    handwritten = FALSE, # whether a user wrote both potential and gradient, which may disagree
    calls_r = FALSE, # whether the model is evaluated in R, on one thread and one chain at a time
    portable = TRUE, # whether the model can be sent to another process
    batch_rows = 0, # the number of observations that minibatches are drawn from; 0 if unsupported
    standardised = FALSE, # whether coordinates before the random effects are nearly uncorrelated
    integrates = FALSE # whether some of the model's variables are integrated out
) {
  mget(names(formals(new_abilities)), environment())
}

# Describes a model's hyperparameters, on which the spread of other coordinates may depend.
# `coordinates` are their consecutive indices. Each is the log or logit of a quantity whose range is
# coded in `bounds` (see `bound_codes`). `shared` counts those, at the start, that each govern many
# coordinates. `curved` is TRUE if their posterior lies along a curved ridge, as it does for the
# logs of a spline's weights.
new_hyperparameters <- function(coordinates = integer(), bounds = integer(),
                                shared = length(coordinates), curved = FALSE) {
  list(coordinates = coordinates, bounds = as.integer(bounds), shared = shared, curved = curved)
}

# Prepares a model for evaluation by building its `layout`, the form that the C code reads.
# `coordinates` is a parameterisation saved by coordinates_of(), or NULL for the untransformed one.
open_model <- function(model, coordinates = NULL) UseMethod("open_model")

#' @export
open_model.default <- function(model, coordinates = NULL) model

# Returns the model as plain data, to be saved in a fit. `point` is any point that the run visited;
# a method may save the gradient there, to check the model when it is restored.
close_model <- function(model, point = NULL) UseMethod("close_model")

#' @export
close_model.default <- function(model, point = NULL) replace(model, "layout", list(NULL))

# Reparameterises the model so that its posterior is closer to a standard normal. `init` is NULL, or
# has a column for each point from which to search for modes.
standardise_model <- function(model, init) UseMethod("standardise_model")

#' @export
standardise_model.default <- function(model, init) model

# Returns the reparameterisation that a model uses for sampling, as plain data for open_model() to
# restore, or NULL if it uses none.
coordinates_of <- function(model) UseMethod("coordinates_of")

#' @export
coordinates_of.default <- function(model) NULL

# Returns a model of the same posterior with fewer coordinates, if some variables can be integrated
# out exactly.
integrate_out <- function(model) UseMethod("integrate_out")

#' @export
integrate_out.default <- function(model) model

# Prepares the model for minibatch gradients. Given an `anchor` point, a minibatch estimates the
# change in the gradient from that point. Only models with positive `batch_rows` need a method.
for_batches <- function(model, anchor) UseMethod("for_batches")

# Returns the most gradient evaluations allowed in a default run, when each step takes `per_step` of
# them. The limit is for models whose cost per gradient is unknown, such as Stan or TMB models.
gradient_allowance <- function(model, per_step) UseMethod("gradient_allowance")

#' @export
gradient_allowance.default <- function(model, per_step) Inf

# Signals an error if `values`, which has a row per variable, shows that the model failed to compute
# some variables.
check_variables <- function(model, values) UseMethod("check_variables")

#' @export
check_variables.default <- function(model, values) invisible()

# Returns any fault in the model itself that the posterior `means` reveal, and that a longer run
# would not fix, or NULL. The fault is a list of a condition `class`, a `line` of text and `hints`.
model_flaw <- function(model, means) UseMethod("model_flaw")

#' @export
model_flaw.default <- function(model, means) NULL

#' @export
print.lqmc_model <- function(x, ...) {
  cat("<lqmc_model> ", x$label, "\n", sep = "")
  cat("Variables (", length(x$variables), "): ", toString(x$variables, width = 70), "\n", sep = "")
  invisible(x)
}
