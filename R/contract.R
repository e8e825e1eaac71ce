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
      "limit", "The model has {format_count(length(variables$name))} parameters; the limit is 2^20."
    )
  }
  structure(
    list(
      format = saved_format, label = label, variables = unique_variable_names(variables$name),
      table = list2DF(variables[-1]), # a row for each variable
      before_effects = sum(variables$role != "effect"), # random effects are the last variables
      dim = dim, # the number of coordinates, which are what the sampler moves
      abilities = abilities, hyperparameters = hyperparameters,
      cost = cost, # rough operations per gradient; sets the run's budget and interrupt checks
      layout = layout, # the model as C reads it; NULL in a saved fit until open_model() rebuilds it
      # NULL, or a list that describes the mode at which warm-up starts:
      # - `point` is the mode, and `axes` is a square root of the inverse Hessian there.
      # - `table` has the probability, means and sds of each mode, if there are several.
      # - `rivals` lists the other modes, if the kernel with a mixture proposal may sample them.
      # - `plateau_axes` is set if the last of those is a plateau with no peak, and gives its
      #   spread.
      # - `heavy_tailed` is TRUE if the likelihood or a prior has heavy tails. Warm-up may then try
      #   a mixture proposal in place of Langevin steps, even if there is only one mode.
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
    # Whether the density is known to be smooth and positive everywhere, and the variables to be
    # well behaved. It is FALSE for a custom model, a nonlinear formula or a power link.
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
# - `coordinates` gives their indices, which are consecutive.
# - `bounds` gives the range of each as a code from `bound_codes`. The coordinate itself is the
#   hyperparameter transformed to the real line, for example by log or logit.
# - The first `shared` of them each affect many coordinates, as the sd of a random intercept does.
#   The rest each affect one, as a horseshoe's local scales do.
new_hyperparameters <- function(coordinates = integer(), bounds = integer(),
                                shared = length(coordinates)) {
  list(coordinates = coordinates, bounds = as.integer(bounds), shared = shared)
}

# Prepares a model for evaluation by building its `layout`, the form that the C code reads.
# `coordinates` is the reparameterisation to sample in, as saved in a fit. If it is NULL, the model
# is not reparameterised.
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

# Returns the model prepared for minibatch gradients. If an `anchor` point is given, the gradient at
# x is estimated as the full gradient at the anchor, plus a minibatch estimate of the difference
# between the gradients at x and at the anchor. Only models with positive `batch_rows` need a
# method.
for_batches <- function(model, anchor) UseMethod("for_batches")

# Returns the limit on the number of gradient evaluations in a run of default length. `per_step` is
# the number that one step takes. The limit is finite only if the cost of a gradient is unknown, as
# for a Stan or TMB model.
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
  cat("Variables (", length(x$variables), "): ", brief_list(x$variables, 70), "\n", sep = "")
  invisible(x)
}
