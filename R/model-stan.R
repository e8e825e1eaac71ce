#' A Stan model
#'
#' Samples the posterior of a Stan program that rstan has compiled. The results have Stan's names,
#' and are on its constrained scale. If the program rejects a point, the density there is zero.
#'
#' `rstan::sampling(program, data, chains = 0)` gives a `stanfit` without running NUTS. If the
#' `stanfit` does have draws of every parameter, warm-up starts from the last draw of each chain.
#'
#' The `init` of [lqmc()] may be in Stan's form: a named list of the parameters' values, or one such
#' list for each chain. It may also be a vector or matrix that names every parameter, such as
#' `coef(fit)`. Unnamed values, and the `theta` of [model_potential()], are on Stan's unconstrained
#' scale.
#'
#' @section Saving, and other processes:
#' A compiled model works only in the R process that made it, and in forks of that process. A saved
#' fit can be printed, summarised and plotted anywhere. But [extend()] and [mse_study()] need the
#' compiled model, and so does [expectation()] if the draws were thinned. They look for it among the
#' eight models last used in the R process. In a new session, build the model again before you call
#' them.
#'
#' With [future::plan()], the chains run in parallel only on `multicore` workers.
#'
#' @param stanfit A `stanfit` from rstan, or a fit from rstanarm or brms. The parameters then have
#'   the names that its Stan program gives them.
#' @param variables A character vector: the transformed parameters and generated quantities to
#'   report, named without their indices. `NULL` means all except those that use random numbers.
#'   Each real-valued one adds to the time, because its mean must also meet the tolerance.
#' @return An object of class `lqmc_model`.
#' @seealso [model_tmb()], [model_custom()], and `vignette("custom-models", package = "lqmc")`.
#' @export
#' @examples
#' \donttest{
#' if (requireNamespace("rstanarm", quietly = TRUE)) {
#'   nuts <- rstanarm::stan_glm(mpg ~ wt, data = mtcars, chains = 1, refresh = 0, seed = 1)
#'   lqmc(model_stan(nuts), seed = 1)
#' }
#' }
model_stan <- function(stanfit, variables = NULL) {
  check_supplied("stanfit")
  stanfit <- check_stanfit(stanfit)
  instance <- stanfit@.MISC$stan_fit_instance
  # rstan's exported functions wrap these methods, and take four times as long on a small model.
  log_density <- instance$grad_log_prob
  write_out <- instance$constrain_pars
  constrain <- function(point) unlist(write_out(point), use.names = FALSE)
  joint <- vectorise_gradient_and_potential(function(point) {
    gradient <- log_density(point, TRUE)
    -c(gradient, attr(gradient, "log_prob"))
  })
  coordinates <- bracket_stan_indices(instance$unconstrained_param_names(FALSE, FALSE))
  if (length(coordinates) == 0) abort("argument", "{.arg stanfit} has no parameters to sample.")
  names <- bracket_stan_indices(instance$constrained_param_names(TRUE, TRUE))
  parameters <- names[seq_along(instance$constrained_param_names(FALSE, FALSE))]
  unconstrain <- stan_unconstrainer(instance, parameters)
  inits <- last_stan_draws(stanfit, parameters, unconstrain)
  points <- stan_test_points(joint, inits, length(coordinates))
  values <- evaluate_each_point(t(points), length(names), constrain)
  if (!all(is.finite(values[1, ]))) {
    abort("custom", "The Stan model's generated quantities failed: {process$rejection}")
  }
  reported <- stan_reported_indices(
    names, parameters, variables, values, points, constrain, stanfit@stanmodel@model_code
  )
  links <- stan_parameter_transforms(values[seq_along(parameters), , drop = FALSE], points)
  leading <- guess_stan_hyperparameters(coordinates)
  order <- c(leading, setdiff(seq_along(coordinates), leading))
  shapes <- bound_codes_by_shape(list(
    lower = lowest_values[links$bounds + 1], upper = highest_values[links$bounds + 1]
  ))[match(leading, links$from)]
  model <- new_custom_model(
    "stan", paste("Stan model", stanfit@model_name),
    stan_variables(names[reported], match(links$from, order), links$bounds), length(coordinates),
    vectorised = TRUE,
    functions = list(joint = joint, report = stan_variables_function(constrain, reported)),
    hyperparameters = replace(shapes, is.na(shapes), 0L), map = new_linear_map(order),
    inits = inits[order, , drop = FALSE],
    source = new_model_source("model_stan", coordinates, stan_init_reader(unconstrain, parameters))
  )
  cache_compiled_model(model)
}

check_stanfit <- function(stanfit) {
  route <- stanfit_hint(stanfit)
  if (inherits(stanfit, "stanreg") && is.list(stanfit)) stanfit <- stanfit[["stanfit"]]
  if (inherits(stanfit, "brmsfit") && is.list(stanfit)) stanfit <- stanfit[["fit"]]
  if (!isS4(stanfit) || !identical(c(class(stanfit)), "stanfit")) {
    abort_argument("stanfit", stanfit, "a `stanfit` from rstan", route)
  }
  check_installed("rstan", "model_stan")
  if (is.null(try_or_null(rstan::get_num_upars(stanfit)))) {
    abort(
      "not_live", "{.arg stanfit} has no compiled model that is loaded in this R process.",
      "It may have been saved, made by CmdStan, or given data that it refused.", route
    )
  }
  stanfit
}

# model_stan() needs a `stanfit` whose compiled code is loaded in this R process. Returns a hint,
# for an error message, on how to get one from the object that the user gave.
stanfit_hint <- function(given) {
  if (any(startsWith(class(given), "CmdStan"))) {
    return("lqmc cannot call CmdStan. Compile the program with rstan, as in
            {.code rstan::stan(file, data = data, chains = 0)}.")
  }
  if (inherits(given, "brmsfit") && is.list(given) && identical(given$backend, "cmdstanr")) {
    return("{.code brms::add_rstan_model(fit)} compiles one with rstan.")
  }
  if (inherits(given, c("stanreg", "brmsfit"))) {
    return("{.code update(fit, chains = 1, iter = 2, warmup = 1)} loads it again.")
  }
  "{.code rstan::sampling(program, data, chains = 0)} makes one without sampling."
}

# Rewrites Stan's names such as "a.1.2" in the form "a[1,2]".
bracket_stan_indices <- function(names) {
  indexed <- grepl(".", names, fixed = TRUE)
  names[indexed] <- paste0(chartr(".", ",", sub(".", "[", names[indexed], fixed = TRUE)), "]")
  names
}

stan_base_names <- function(names) sub("[[].*", "", names)

# Returns three points of positive density, as columns. They are near the first of `inits`, or near
# the origin if `inits` is NULL.
stan_test_points <- function(joint, inits, dim) {
  noise <- random_normals(dim, 96, 0, streams$check)
  process$rejection <- NULL
  for (width in c(0.3, if (is.null(inits)) c(2, 6) else 1e-3)) {
    for (columns in list(1:3, 4:96)) {
      points <- (inits[, 1] %||% 0) + width * noise[, columns, drop = FALSE]
      usable <- which(is.finite(joint(t(points))[, dim + 1]))
      if (length(usable) >= 3) {
        return(points[, usable[1:3], drop = FALSE])
      }
    }
  }
  abort(
    "divergence", "The Stan model's density is zero at every point that was tried.",
    if (!is.null(process$rejection)) "Stan said: {process$rejection}",
    "Declare the parameters' bounds, or give a {.arg stanfit} with a few draws to start from."
  )
}

# Returns the indices of the coordinates that are guessed to be hyperparameters. In a large model,
# the long parameter vectors usually depend on the short ones. The Stan program's parameters are
# therefore sorted by length, and whole parameters are taken from the shortest up, to a total of at
# most `most_guessed_hyperparameters` elements.
guess_stan_hyperparameters <- function(coordinates) {
  stems <- stan_base_names(coordinates)
  sizes <- sort(table(factor(stems, unique(stems))))
  which(stems %in% names(sizes)[cumsum(sizes) <= most_guessed_hyperparameters])
}
