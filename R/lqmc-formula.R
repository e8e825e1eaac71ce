#' @param formula A two-sided formula, or a string that holds one: see [formula_syntax]. For several
#'   responses, a list of formulas.
#' @param data A data frame, a survey design, or multiply imputed data: see [data_and_weights].
#'   Variables that it lacks are looked up in the formula's environment.
#' @param family The response distribution, as a name, a family object or a function: see
#'   [lqmc_family()]. For several responses, a list of families.
#' @param prior,prior_intercept,prior_sd,prior_cor The [priors] of the slopes, of the intercept or
#'   ordinal thresholds, of the random effects' standard deviations, and of their correlations.
#'   `NULL` gives a default that is scaled to the data. `prior` and `prior_sd` may be lists, named
#'   by parameter.
#' @param prior_sigma,prior_shape,prior_aux The [priors] of `sigma`, of `shape`, and of any other
#'   distributional parameter, such as `nu`, `phi` or `zi`. `prior_aux` may be a named list, which
#'   can also hold `range` and `rho` for [structured_terms].
#' @param prior_only `TRUE` samples the prior and ignores the response, for a prior predictive
#'   check.
#' @param weights A numeric vector, evaluated in `data`.
#' @param weight_type What the weights mean: `"frequency"`, `"precision"` (as in [lm()]) or
#'   `"survey"`. See [data_and_weights].
#' @param offset A numeric vector, evaluated in `data`. It is added to the linear predictor, along
#'   with any `offset()` in the formula.
#' @param subset,na.action,contrasts As for [glm()].
#' @param auxiliary A named list of one-sided formulas for dispersion, zero inflation or another
#'   distributional parameter, such as `list(sigma = ~ x, zi = ~ z)`.
#' @param nonlinear A named list of one-sided formulas for the parameters of a nonlinear model, such
#'   as `list(a = ~ 1 + (1 | g), b = ~ 1)`.
#' @param se A positive numeric vector, evaluated in `data`: the known standard errors of the
#'   response, for a meta-analysis. They replace `sigma`.
#' @param covariances,precisions Lists of known covariance matrices, or of their sparse inverses,
#'   named by grouping factor. They give phylogenetic and animal models: see [formula_syntax].
#' @param knots A list of numeric vectors, named by variable: the knots of smooths, as for
#'   [mgcv::gam()].
#' @param rescor `TRUE` or `FALSE`: whether several responses have correlated residuals. `NULL`
#'   usually means `TRUE` for Gaussian responses: see [formula_syntax].
#' @param truncated A list with `lower`, `upper` or both: the bounds outside which no response could
#'   have been observed. Each is a number, or a numeric vector that is evaluated in `data`.
#' @rdname lqmc
#' @export
lqmc.formula <- function(formula, # nolint: object_name_linter.
                         data = NULL, family = stats::gaussian(), prior = NULL,
                         prior_intercept = NULL, prior_sigma = NULL, prior_sd = NULL,
                         prior_cor = NULL, weights = NULL, offset = NULL, subset = NULL,
                         na.action = getOption("na.action"), # nolint: object_name_linter.
                         contrasts = NULL, ..., prior_shape = NULL, m = NULL, chains = NULL,
                         kernel = NULL, driver = NULL, init = NULL, warmup = NULL, seed = NULL,
                         threads = NULL, tolerance = NULL, precondition = NULL,
                         control_variates = NULL, max_m = NULL, max_draws = NULL,
                         prior_aux = NULL, auxiliary = NULL, se = NULL, covariances = NULL,
                         knots = NULL, prior_only = FALSE, nonlinear = NULL, rescor = NULL,
                         truncated = NULL, weight_type = NULL, precisions = NULL) {
  check_dots_empty(...)
  refuse_unattached_priors(match.call(), parent.frame())
  priors <- mget(setdiff(names(formals(check_priors)), "family"))
  extras <- Filter(Negate(is.null), list(
    weights = substitute(weights), offset = substitute(offset), subset = substitute(subset),
    se = substitute(se), truncated = substitute(truncated)
  ))
  # The user's expressions for `data` and similar arguments are saved here, because match.call()
  # gives only `..1` for an argument that was passed through another function's dots.
  written <- c(if (!missing(data)) list(data = substitute(data)), extras)
  survey <- if (is_survey_design(data)) data
  if (!is.null(survey)) data <- survey_variables(survey, extras, weight_type)
  sets <- imputed_data_sets(data, variable_names_in(c(formula, extras)))
  data <- sets[[1]] %||% data
  given <- split_by_response(
    formula, data, family, auxiliary, nonlinear, extras, priors,
    if (is.null(survey)) weight_type, parent.frame()
  )
  if (!is.null(survey)) given <- lapply(given, with_survey_weights, survey)
  arguments <- mget(intersect(settings_to_keep, names(match.call())))
  # A prior-only run has a fixed length, because a heavy-tailed prior may never meet a tolerance.
  if (check_flag(prior_only, "prior_only") && is.null(c(m, tolerance))) m <- min(13, max_m)
  settings <- check_settings(
    m, chains, kernel, driver, warmup, seed, threads, tolerance, precondition, control_variates,
    max_m, max_draws
  )
  if (!is.null(sets)) settings <- settings_for_imputations(settings, length(sets))
  design <- read_model(given, data, list(
    na_action = na.action, contrasts = contrasts, covariances = covariances, knots = knots,
    priors = priors, prior_only = prior_only, rescor = rescor, precisions = precisions
  ))
  if (missing(family) && any(vapply(design$responses, is_censored, NA))) {
    warn("data", "The response is censored and no {.arg family} was given, so this is a Gaussian
                  (tobit) model.",
         "For survival times, use {.code family = \"cox\"} or {.code \"weibull\"}. To confirm a
          tobit model, give {.code family = gaussian()}.")
  }
  design$arguments <- freeze(arguments)
  rows <- prepared_observations(design)
  design <- with_coefficient_names(design, rows)
  priors <- resolve_priors(design, rows)
  design["shrunk"] <- list(priors$shrunk)
  corrects <- any(vapply(design$responses, has_survey_weights, NA)) && !prior_only
  if (corrects) {
    check_survey_model(design, imputed = !is.null(sets))
    settings <- settings_for_survey(settings)
  }
  model <- regression_model(design, priors, nrow(rows[[1]]$x))
  check_regression_feasible(model, rows, settings)
  if (!prior_only) check_identifiable(model, rows)
  settings$init <- check_init(init, model, settings$chains)
  warn_of_unused_priors(model)
  model <- revise_priors_and_build(model, rows, settings, priors)
  rm(rows)

  fit <- sample_regression(model, settings)
  call <- as.call(replace(as.list(match.call()), names(written), written))
  fit$call <- call_without_environments(call, design)
  if (corrects) fit <- correct_for_survey(fit, survey, settings)
  if (!is.null(sets)) {
    home <- environment(given[[1]]$formula) %||% globalenv()
    fit <- pool_imputations(fit, sets, extras$subset, home, settings)
  }
  warn_if_unreliable(fit)
}

# These arguments are stored with a fit, because update() cannot recover them from the fit's other
# fields.
settings_to_keep <- c(
  "na.action", "contrasts", "knots", "m", "kernel", "init", "warmup", "threads", "precondition",
  "control_variates", "max_m", "max_draws", "seed", "tolerance", "rescor"
)

sample_regression <- function(model, settings) {
  fit <- sample_model(model, settings)
  class(fit) <- c("lqmc_regression", class(fit))
  # The insight package, and packages that use it, recognise a multivariate fit by this attribute.
  structure(fit, is_mv = if (has_several_responses(model$design)) "1")
}

# Returns the call with any formula, family or function objects replaced by expressions. do.call()
# puts such objects in a call, and their environments would be saved with the fit.
call_without_environments <- function(call, design) {
  call[[1]] <- quote(lqmc)
  call$formula <- design$formula
  written <- function(argument) {
    formulas_by_dpar(design$responses, function(response) {
      lapply(given_predictors(response, argument), function(predictor) call("~", predictor$written))
    })
  }
  plain <- list(
    family = by_response(design$responses, function(response) family_call(response$family)),
    auxiliary = written("auxiliary"), nonlinear = written("nonlinear")
  )
  for (name in names(plain)) {
    if (!is.null(call[[name]]) && (!is.language(call[[name]]) || is.object(call[[name]]))) {
      call[[name]] <- if (is.call(plain[[name]])) plain[[name]] else list_call(plain[[name]])
    }
  }
  bare <- function(value) {
    if (is.function(value)) value <- utils::removeSource(value)
    if (is.function(value)) call("function", formals(value), body(value)) else value
  }
  if (is.function(call$na.action)) call$na.action <- bare(call$na.action)
  if (is.list(call$contrasts)) call$contrasts <- list_call(lapply(call$contrasts, bare))
  call
}
