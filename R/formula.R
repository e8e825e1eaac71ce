#' @section Formulas:
#' The fixed part is read as [glm()] reads it, and group terms as lme4 does: `(x | g)`, `(x || g)`,
#' `(1 | a/b)` and `(1 | a:b)`, crossed or nested. `diag(x | g)` makes every effect independent,
#' also those of a factor's levels, which `||` leaves correlated. A bar inside a function, as in
#' `I(a | b)`, is R's own "or". Coefficients have the names that `glm()` gives.
#' Then come `sigma` or `shape`, and the group terms as brms names them: `sd_g__Intercept`,
#' `cor_g__Intercept__x` and `r_g[level,Intercept]`. Commas, brackets and spaces in a level become
#' dots, and a name that is already taken gains `.1`.
#'
#' A binomial response is 0 and 1, logical, a factor or text with two values (the second is
#' success), `cbind(successes, failures)`, or a proportion with the trials as `weights`.
#'
#' @section Columns:
#' A number with a class, such as `integer64`, is converted by its own methods. Levels are matched
#' by value: the number 100000 is the level `"1e+05"`, and a label is the same in any encoding. Text
#' that is neither UTF-8 nor valid in the locale is taken as Windows-1252. Blank levels, levels that
#' differ only in case or spaces, and a stray word among numbers give a warning. A column that is
#' plainly numbers read as text is refused; write `factor(x)` if they are categories.
#'
#' @param formula A two-sided formula, or a string that holds one, with group terms if wanted.
#' @param data A data frame. Variables not in it are looked up where the formula was written.
#' @param family [gaussian()], [binomial()] with the logit or probit link, [poisson()] or
#'   [neg_binomial()]; as an object, a function or a name.
#' @param prior,prior_intercept,prior_sigma,prior_sd,prior_cor,prior_shape [priors] for the
#'   coefficients other than the intercept, the intercept, the Gaussian `sigma`, the group sds, the
#'   group correlations and the negative binomial `shape`. `NULL` gives a default that scales with
#'   the data. A prior for something that the model lacks has no effect.
#' @param weights A numeric vector of frequencies, evaluated in `data`. A weight of 3 gives the same
#'   posterior as the row three times over. They are not precision or survey weights.
#' @param offset A numeric vector, evaluated in `data`, that is added to the linear predictor along
#'   with any `offset()` in the formula.
#' @param subset A logical or index vector, evaluated in `data`: the rows to use.
#' @param na.action A function or its name, as for [glm()].
#' @param contrasts A named list, as for [glm()], or `NULL`.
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
                         control_variates = NULL, max_m = NULL, max_draws = NULL) {
  check_dots_empty(...)
  formula <- check_formula(formula, parent.frame())
  family <- check_family(family)
  refuse_unattached_priors(match.call(), parent.frame())
  given <- check_priors(prior, prior_intercept, prior_sigma, prior_sd, prior_cor, prior_shape)
  settings <- check_settings(
    m, chains, kernel, driver, warmup, seed, threads, tolerance, precondition, control_variates,
    max_m, max_draws
  )
  extras <- list(
    weights = substitute(weights), offset = substitute(offset), subset = substitute(subset)
  )
  design <- read_design(
    formula, data, family, Filter(Negate(is.null), extras), na.action, contrasts
  )
  response <- read_response(design$frame, family)
  rows <- informative_rows(c(response, design_predictors(design, design$frame)))
  design[c("labels", "form", "coefficients", "priors")] <- list(
    response$labels, response$form, colnames(rows$x), given
  )

  priors <- resolve_priors(given, rows, family)
  check_proper(rows, family, priors)
  model <- regression_model(rows, design, priors)
  check_settings_fit(settings, model)
  settings$init <- check_init(init, model, settings$chains)
  model <- complete_regression(model, rows, family, priors, settings)
  rm(rows, response)

  fit <- sample_model(model, settings)
  fit$design <- design
  fit$call <- plain_call(match.call(), design)
  class(fit) <- c("lqmc_regression", class(fit))
  warn_if_unreliable(fit)
}

# A formula, family or function that do.call() has put in the call would carry an environment.
plain_call <- function(call, design) {
  call[[1]] <- quote(lqmc)
  call$formula <- design$formula
  if (!is.null(call$family) && !is.language(call$family)) call$family <- family_call(design$family)
  if (is.function(call$na.action)) {
    bare <- utils::removeSource(call$na.action)
    call$na.action <- call("function", formals(bare), body(bare))
  }
  call
}

family_call <- function(family) {
  maker <- if (family$name == "neg_binomial") "lqmc" else "stats"
  head <- call("::", as.name(maker), as.name(family$name))
  as.call(c(head, link = family$link, shape = family$shape))
}

check_regression <- function(fit, name = "fit") {
  check_class(fit, name, "lqmc_regression", "a fit from `lqmc()` with a formula")
  check_fit(fit, name)
  check_model(fit$model)
  check_intact(design_intact(fit$design, fit$model))
  check_intact(c(call = is.call(fit$call)))
  fit
}

design_intact <- function(design, model) {
  effects <- unlist(lapply(design$terms, effect_names))
  c(
    frame = is.data.frame(design$frame) && nrow(design$frame) > 0,
    formula = is.call(design$formula) && inherits(design$fixed, "terms"),
    expressions = setequal(names(design$expressions), names(design$frame)),
    predictors = all_are(design[c("predictors", "per_row", "offsets")], is.character),
    scope = is.raw(design$scope$bytes) || is.list(design$scope$values),
    family = isTRUE(design$family$link %in% family_links[[design$family$name]]),
    keys = all_are(design$terms, function(term) length(term$keys) == length(term$levels)),
    terms = identical(unique_names(regression_variables(design)), model$variables),
    global = isTRUE(model$global == model$dim - length(effects))
  )
}
