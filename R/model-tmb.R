#' A TMB or RTMB model
#'
#' Samples the density \eqn{\exp(-f)}{exp(-f)}, where \eqn{f} is the objective function of a model
#' from `MakeADFun()`. Any random effects are sampled with the parameters, so the result does not
#' depend on the Laplace approximation. That is used only for preconditioning. If the objective is
#' not finite at a point, the density there is zero.
#'
#' lqmc adds no priors. A parameter that has none in the objective has a flat prior, on the scale on
#' which it is declared. For a log standard deviation, as in glmmTMB, the posterior is then
#' improper. It behaves as if it were proper when the data rule out a standard deviation near zero.
#' Otherwise the chains drift, the fit warns or stops, and you should add a prior to the objective.
#'
#' glmmTMB's `gamma()` prior on a standard deviation lacks a Jacobian, which lqmc adds. Its `lkj()`
#' prior also lacks one, and gives a warning. An object from `TMB::normalize()` is refused.
#'
#' The fit lists the parameters and then the random effects, with TMB's names and an index.
#' Parameters in `profile`, and glmmTMB's fixed effects under REML, come last among the parameters.
#' `init` and the `theta` of [model_potential()] use that order, unless they have TMB's own names
#' and order, as `object$env$last.par` does. `object` is not modified.
#' @inheritSection model_stan Saving, and other processes
#' @param object A list from `MakeADFun()` of the TMB or RTMB package, or a fit from glmmTMB.
#' @return An object of class `lqmc_model`.
#' @references Monnahan, C. C. and others (2026). \doi{10.48550/arXiv.2603.02437}
#' @seealso [model_stan()], [model_custom()], and `vignette("custom-models", package = "lqmc")`.
#' @export
#' @examples
#' \donttest{
#' if (requireNamespace("glmmTMB", quietly = TRUE)) {
#'   point <- glmmTMB::glmmTMB(Reaction ~ Days + (1 | Subject), lme4::sleepstudy)
#'   lqmc(model_tmb(point$obj), seed = 1)
#' }
#' }
model_tmb <- function(object) {
  check_supplied("object")
  object <- check_tmb(object)
  inside <- object$env
  start <- inside$last.par.best %||% inside$par
  random <- as.integer(inside$random)
  fixed <- setdiff(seq_along(start), random)
  # Under `profile` or REML, TMB lists some ordinary parameters among its random effects. Those are
  # counted here as parameters, not as random effects.
  parameters <- union(fixed, c(random[inside$profile == 1], reml_coefficients(inside)))
  order <- union(parameters, random)
  joint <- tmb_potential_and_gradient(inside, order)
  if (!all(is.finite(with_context(joint(rbind(start[order])), "not_live", tmb_hint)))) {
    abort("divergence", "The TMB model's objective or its gradient is not finite at its start.")
  }
  laplace <- if (length(random) > 0) {
    preserving_tmb_state(inside, tmb_laplace_map_and_modes(object, start, fixed, order))
  }
  variables <- add_indices_to_tmb_names(names(start))[order]
  model <- new_custom_model(
    "tmb", paste("TMB model", inside$DLL),
    tmb_variables(variables, length(parameters), length(fixed)), length(start),
    vectorised = TRUE, functions = list(joint = joint), map = laplace$map,
    hyperparameters = if (length(fixed) <= 2 * most_guessed_hyperparameters) 0L * fixed,
    inits = if (is.null(laplace)) cbind(unname(start[order])),
    source = new_model_source("model_tmb", variables, tmb_init_reader(names(start), order))
  )
  if (!is.null(laplace)) model$mode <- tmb_mode_record(model, laplace$modes)
  cache_compiled_model(model)
}

# Builds the table of a TMB model's variables. `names` lists first the parameters that TMB
# optimises, then any that it profiles or integrates out for REML, and then the random effects.
# `fixed` is the size of the first group, each member of which equals one coordinate. `parameters`
# is the size of the first two groups together. The random effects are printed only if the model has
# no other variables.
tmb_variables <- function(names, parameters, fixed) {
  place <- seq_along(names)
  new_variables(
    names, ifelse(place <= parameters | parameters == 0, "printed", "effect"),
    coordinate = replace(place, place > fixed, NA)
  )
}

tmb_hint <- "The TMB model does not run in this R process; load its library, or build it again"

check_tmb <- function(object) {
  if (inherits(object, "glmmTMB") && is.list(object)) object <- object[["obj"]]
  inside <- if (is.list(object)) object[["env"]]
  if (!is.environment(inside) || !all_are(list(inside$f, object$fn, object$gr), is.function)) {
    abort_argument("object", object, "a model from `MakeADFun()` of TMB or RTMB")
  }
  check_installed("TMB", "model_tmb")
  if (isTRUE(inside$intern) || length(inside$integrate) > 0 || isTRUE(inside$ADreport)) {
    abort(
      "argument", "{.arg object} no longer holds the joint density.",
      "Call {.fn MakeADFun} without {.arg intern}, {.arg integrate} and {.arg ADreport}."
    )
  }
  if (is.function(inside$f_old)) {
    abort(
      "argument",
      "{.arg object} is from {.fn normalize}, and its joint density lacks that constant.",
      "Call {.fn MakeADFun} on a template that normalises its densities itself, as {.fn GMRF} does
       by default."
    )
  }
  if (length(inside$par) == 0) abort("argument", "{.arg object} has no parameters to sample.")
  object
}

# Adds indices to the names, since TMB repeats a vector's name for each of its elements.
add_indices_to_tmb_names <- function(names) {
  index <- stats::ave(seq_along(names), names, FUN = seq_along)
  ifelse(names %in% names[index > 1], sprintf("%s[%d]", names, index), names)
}

# Evaluates `code` and then restores the TMB object's state. TMB stores the last points that it
# evaluated, and uses them in its reports and predictions.
preserving_tmb_state <- function(inside, code) {
  before <- mget(tmb_state_fields, inside, ifnotfound = list(NULL))
  on.exit(list2env(before, inside))
  code
}

tmb_state_fields <- c(
  "last.par", "last.par1", "last.par2", "last.par.ok", "last.par.best", "value.best", "tracemgc",
  "tracepar", "inner.control", "silent"
)

# Returns a function that gives the gradient and the value of the TMB model's negative log joint
# density: see vectorise_gradient_and_potential(). Element i of a point is TMB's parameter number
# `order[i]`.
tmb_potential_and_gradient <- function(inside, order) {
  objective <- inside$f
  back <- order(order)
  jacobians <- count_missing_jacobians(inside)
  by_row <- vectorise_gradient_and_potential(function(point) {
    point <- point[back]
    value <- objective(point, order = 0) - sum(jacobians * point)
    c((objective(point, order = 1, doforward = 0) - jacobians)[order], value)
  })
  function(points) preserving_tmb_state(inside, by_row(points))
}

tmb_init_reader <- function(names, order) {
  function(init) if (identical(names(init), names)) unname(init[order]) else init
}
