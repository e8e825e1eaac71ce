# Decides which variables of a Stan program to report, and how the program's parameters relate to
# its unconstrained coordinates. Stan does not provide this information, so it is inferred from
# trial evaluations. Each column of `points` is a point in the unconstrained coordinates, and the
# same column of `values` has the program's variables at that point.

# Returns the indices of the variables to report. Every parameter is reported. Any other variable
# must be finite, must not depend on random numbers and, if `wanted` is given, must be named there.
# `code` is the source code of the Stan program.
stan_reported_indices <- function(names, parameters, wanted, values, points, constrain, code) {
  stems <- stan_base_names(names)
  is_parameter <- names %in% parameters
  repeats <- evaluate_each_point(t(points)[rep(1:3, 4), , drop = FALSE], length(names), constrain)
  varied <- stems[rowSums(repeats != c(values), na.rm = TRUE) > 0]
  random <- stems %in% c(varied, random_generated_quantities(code))
  defined <- is.finite(rowSums(values))
  if (is.null(wanted)) {
    return(which(is_parameter | (!random & defined)))
  }
  if (!is.character(wanted) || !all(wanted %in% stems)) {
    abort_argument(
      "variables", wanted, "names from the Stan program",
      paste0("It has ", brief_list(unique(stems), 200), ".")
    )
  }
  drawn <- intersect(wanted, stems[random])
  if (length(drawn) > 0) {
    abort(
      "argument", "{.arg variables} has {.val {drawn}}, which Stan draws at random.",
      "Pass {.code as.matrix(fit)} to {.fn rstan::gqs} for that."
    )
  }
  which(is_parameter | (stems %in% wanted & defined))
}

# Returns a function that computes the `reported` variables at each row of `points`. Stan's
# generated quantities may fail at a proposal far in the tails. The variables are then NaN, which
# matters only if the sampler accepts that proposal.
stan_variables_function <- function(constrain, reported) {
  function(points) {
    t(evaluate_each_point(points, length(reported), function(point) constrain(point)[reported]))
  }
}

#' @export
check_variables.lqmc_model_stan <- function(model, values) {
  lost <- model$variables[!is.finite(rowSums(values))]
  if (length(lost) > 0) {
    failed <- length(lost) == length(model$variables)
    abort(
      "custom", "Stan gave no finite value of {.field {lost[1]}} where the density is positive.",
      if (failed) "Its generated quantities failed: {process$rejection}",
      if (!failed) "Leave it out with {.code model_stan(variables = )}."
    )
  }
}

# Builds the table of variables for a Stan model. `names` has the parameters first, and then the
# derived quantities. Parameter i is a function of the single unconstrained coordinate
# `coordinates[i]`, and its range has the code `bounds[i]` in `bound_codes`. Both are NA if no such
# coordinate is known.
stan_variables <- function(names, coordinates, bounds) {
  bounds <- bounds[seq_along(names)]
  new_variables(
    names, ifelse(seq_along(names) <= length(coordinates), "printed", "derived"),
    replace(bounds, is.na(bounds), 0L), coordinate = coordinates[seq_along(names)]
  )
}

# Finds the parameters that equal a single unconstrained coordinate, either directly or after a
# transformation such as log or logit (see to_unconstrained()). Returns, for each parameter, that
# coordinate (`from`) and the code of its range in `bound_codes` (`bounds`). Both are NA for other
# parameters, such as the elements of a simplex.
stan_parameter_transforms <- function(values, points) {
  from <- bounds <- rep(NA_integer_, nrow(values))
  sorted <- order(points[, 1])
  middles <- (points[sorted[-1], 1] + points[sorted[-length(sorted)], 1]) / 2
  for (kind in bound_codes[names(bound_codes) != "ratio"]) {
    free <- if (kind == 0) values else to_unconstrained(values, kind)
    if (kind == bound_codes[["correlation"]]) free <- 2 * free
    nearest <- sorted[1 + findInterval(free[, 1], middles)]
    found <- which(rowSums(abs(free - points[nearest, , drop = FALSE])) < 1e-8)
    from[found] <- nearest[found]
    bounds[found] <- kind
  }
  list(from = from, bounds = bounds)
}

# Returns a function that converts parameter values, as a named list or vector, to Stan's
# unconstrained coordinates.
stan_unconstrainer <- function(instance, parameters) {
  shapes <- instance$param_dims()
  stems <- stan_base_names(parameters)
  empty <- lapply(Filter(function(shape) prod(shape) == 0, shapes), array, data = numeric())
  function(values) {
    if (!is.list(values)) {
      values <- split(unname(values[parameters]), stems)
    }
    given <- intersect(names(values), stems)
    shaped <- Map(function(value, shape) {
      if (length(shape) > 0 && length(value) == prod(shape)) array(value, shape) else value
    }, values[given], shapes[given])
    instance$unconstrain_pars(c(shaped, empty))
  }
}

# Returns the last draw of each chain of `stanfit` as a column of unconstrained coordinates, or NULL
# if the fit has no usable draws.
last_stan_draws <- function(stanfit, parameters, unconstrain) {
  if (stanfit@mode != 0 || !all(parameters %in% stanfit@sim$fnames_oi)) {
    return(NULL)
  }
  draws <- rstan::extract(stanfit, permuted = FALSE, inc_warmup = TRUE)
  points <- lapply(seq_len(ncol(draws)), function(chain) {
    try_or_null(unconstrain(draws[nrow(draws), chain, ]))
  })
  do.call(cbind, Filter(is_numbers, points))
}

stan_init_reader <- function(unconstrain, parameters) {
  function(init) {
    if (is.matrix(init) && all(parameters %in% colnames(init))) {
      init <- lapply(seq_len(nrow(init)), function(i) init[i, ])
    } else if (all(parameters %in% names(init)) || (is.list(init) && !is.null(names(init)))) {
      init <- list(init)
    }
    if (!is.list(init)) {
      return(init)
    }
    points <- with_context(lapply(init, unconstrain), "argument", "Stan refused `init`")
    if (length(points) == 1) points[[1]] else do.call(rbind, points)
  }
}
