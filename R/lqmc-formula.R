#' @section Formulas:
#' The fixed part is read as [glm()] reads it, and group terms as lme4 does: `(x | g)`, `(x || g)`,
#' `(1 | a/b)` and `(1 | a:b)`, crossed or nested. `diag(x | g)` makes every effect independent,
#' also those of a factor's levels, which `||` leaves correlated. A bar inside a function, as in
#' `I(a | b)`, is R's own "or". Coefficients have the names that `glm()` gives.
#' Then come the family's own variables, and the group terms as brms names them: `sd_g__Intercept`,
#' `cor_g__Intercept__x` and `r_g[level,Intercept]`. Commas, brackets and spaces in a level become
#' dots, and a name that is already taken gains `.1`.
#'
#' Random effects whose sds the data cannot identify are refused: one for each observation of a
#' Gaussian or binary response, or two factors with the same groups. `se`, `covariances` or a
#' [prior_constant()] can identify them.
#'
#' [structured_terms] describes `gp()`, `car()`, `rw1()`, `rw2()`, `unstr()` and `mm()`.
#'
#' @section Smooths:
#' `s()` and `t2()` are built by mgcv, and take the arguments of [mgcv::s()] and [mgcv::t2()] other
#' than `id` and `sp`. The part that the penalties leave free joins the coefficients, as `sx_1`.
#' Each penalty gives a term with an sd, `sds_sx_1`, and coefficients `s_sx_1[k]`. A factor in `by`
#' gives a curve for each level; the curves are centred, so put the factor in the formula too.
#' The curves of `bs = "sz"` share one sd. The regions of `bs = "mrf"` are those of its map, with or
#' without rows. `re.form` never drops a smooth.
#'
#' @section Formulas for other parameters:
#' `auxiliary` gives a linear predictor to any of a family's parameters except `nu`, `power` and
#' the cutpoints. Its link is the log
#' for one that is positive, the logit for a probability or `ndt`, and the identity for `alpha`. It
#' may hold group terms, smooths and offsets. Its variables carry the parameter's name, as in
#' `sigma_(Intercept)` and `sd_g__sigma_Intercept`, and their priors go by those names in `prior`
#' and `prior_sd`. The `dpar` of [predict.lqmc_regression()] and of the effects plot shows the
#' parameter itself. Each formula finds its constants where it was written. A name that means two
#' things gains `.1` for the second.
#'
#' Effects in two formulas are independent, unless their terms share a label, as the `p` in
#' `(1 | p | g)`. Terms with one label have one covariance, across the mean, `auxiliary`,
#' `nonlinear` and the responses.
#'
#' @section Several responses:
#' Give a list of formulas, or for a Gaussian family `cbind(y1, y2) ~ x`. A response takes its name
#' from the list, or else from the left of its formula. Its variables carry that name, as in
#' `y1_(Intercept)`, `y1_sigma` and `sd_g__y1_Intercept`, and the methods of a fit take it as
#' `resp`. Each response uses the rows that are complete for its own formulas.
#'
#' `family` may be a list, in the same order or by name. Any other argument serves every response,
#' unless it says which: `auxiliary = list(y1_sigma = ~ x)`, `weights = list(y1 = w)`, or
#' `prior_sigma = list(y1 = prior_exponential())`.
#'
#' Residuals are correlated, as `rescor_y1__y2`, if all responses are Gaussian and uncensored, with
#' the same weights. That is not the default if one response predicts another, as in a mediation:
#' the data cannot tell that slope from such a correlation. Nor is it the default with `se`, where
#' `rescor = TRUE` means that the sampling errors are correlated.
#'
#' @section Nonlinear formulas:
#' With `nonlinear`, the right of the formula is an expression in the data and in parameters, on the
#' scale of the link. Each parameter has a formula, which may hold group terms and smooths, and
#' needs a normal or Student t prior under its name in `prior`. That is the prior of its intercept,
#' and its slopes and sds have default priors. Variables are named as
#' `a_(Intercept)` and `sd_g__a_Intercept`, and `dpar = "a"` predicts the parameter itself. To keep
#' one positive, write `exp(log_a)`.
#'
#' Any function may be applied to the data alone, and these to the parameters:
#'
#' * arithmetic, `abs()`, `sqrt()`, `pmax()`, `pmin()`, and `ifelse()` with a test of the data;
#' * `exp()`, `expm1()`, `log()`, `log1p()`, `log2()`, `log10()`, and the trigonometric and
#'   hyperbolic functions with their inverses;
#' * `gamma()`, `lgamma()`, `beta()`, `lbeta()`, `plogis()`, `qlogis()`, `pnorm()` and `dnorm()`;
#' * [SSlogis()] and the other self-starting models of stats, whose own starts are tried too.
#'
#' @section Monotonic effects:
#' `mo(x)` takes an ordered factor, or numbers whose distinct values are its levels. It may be in an
#' interaction. Its coefficient is the whole change from the first level to the last, and takes
#' `prior`. Each step has a proportion of that, named for the level that it reaches, as
#' `share_mo(x)[high]`. The proportions are uniform.
#'
#' @section Autocorrelation:
#' `ar1(time | g)` gives each time in each group an effect, with the sd `sd_g__ar1`. `ar1_g` is
#' the correlation of two in one group that are the commonest gap apart, and it takes `prior_cor`.
#' The print gives that gap. At `k` times the gap, the correlation is `ar1_g^k`. For a single series
#' write `ar1(time | 1)`. A Gaussian response keeps independent residuals beside those effects, as
#' in glmmTMB, whose `ar1(0 + time | g)` is also read.
#'
#' Times are numbers, dates, or a factor whose levels are one step apart. They may have gaps, and
#' come in any order. Their unit does not matter. A factor whose levels are plainly out of order, as
#' `V1`, `V10`, `V2`, is refused. The correlation is positive if some gap is not a multiple of the
#' commonest. A new time is predicted from the fitted ones before and after it.
#'
#' @section Weights:
#' With `weight_type = "frequency"`, a weight of 3 stands for three identical observations, in
#' `loo()` too. A weight that is not whole multiplies the observation's log-likelihood.
#'
#' With `weight_type = "precision"`, the weights are inverse variances up to a factor, as in [lm()]
#' and lme4. An observation with the weight `w` has the scale `sigma / sqrt(w)` in the families
#' `gaussian`, `student`, `skew_normal` and `lognormal`, the shape `shape * w` in `Gamma`, the
#' precision `phi * w` in `beta`, and the dispersion `phi / w` in `tweedie`. `newdata` needs the
#' weights for whatever depends on that, such as a prediction interval. If the variances themselves
#' are known, give `se` instead.
#'
#' Without `weight_type`, whole numbers are frequencies for a discrete or censored response, and
#' trials for a binomial proportion. Other weights are refused, unless they are all 0 or 1. A row of
#' weight 0 is left out.
#'
#' @section Surveys:
#' `data` may be a design from [survey::svydesign()] or [survey::svrepdesign()]. Sampling weights
#' with no clusters or strata may instead be given as `weights`, with `weight_type = "survey"`. Each
#' log-likelihood is multiplied by its weight, scaled to a mean of 1. The draws of this
#' pseudo-posterior are then stretched to have the design-based (sandwich) covariance, as in
#' Williams and Savitsky (2021), \doi{10.1111/insr.12376}. The intervals make no allowance for a
#' design with few degrees of freedom, which the print gives.
#'
#' A survey fit has one response and only fixed effects, and is not a Cox model. It has no Bayes
#' factor, cross-validation or simulation study.
#'
#' @section Columns:
#' A number with a class, such as `integer64`, is converted by its own methods. Levels are matched
#' by value: the number 100000 is the level `"1e+05"`, and a label is the same in any declared
#' encoding. Bytes that are not valid text are shown as `<fc>`; read such a file with its
#' `fileEncoding`. Blank levels, levels that differ only in case or spaces, and a stray word among
#' numbers give a warning. A column that is plainly numbers read as text is refused; write
#' `factor(x)` if they are categories.
#'
#' @param formula A two-sided formula, or a string that holds one, with group terms if wanted; or a
#'   list of those, one for each response.
#' @section Missing predictors:
#' Rows with a missing value are dropped, unless `data` holds several imputations. That is the
#' result of [mice::mice()] or of Amelia, a list of completed data frames, or a stack of them that
#' is numbered by a column `.imp`, `Imputation_`, `_Imputation_` or `_mi_m`. Each of the imputations
#' is then fitted, under the priors, contrasts and bases of the first, and the result is a fit of
#' their pooled posterior. Its sd follows Rubin's rules, and its `error` also counts the finite
#' number of imputations. Convergence is judged within each, and `$imputations` has their fits.
#'
#' Predictions and [log_lik()] for the fitted rows take each draw with its own imputation. Plots,
#' reference grids and residuals take the observed values from the first. `loo()` and `waic()`
#' average over the imputations. Refits for cross-validation, and marginal likelihoods, are not
#' offered.
#'
#' @param data A data frame, a survey design, or several imputations. Variables not in it are looked
#'   up where the formula was written.
#' @param family One of the families in [lqmc_family()]; as a name, an object or a function. A list
#'   has one for each response.
#' @param prior,prior_intercept,prior_sigma,prior_sd,prior_cor,prior_shape [priors] for the
#'   coefficients other than the intercept, the intercept or thresholds, `sigma`, the group sds, the
#'   correlations and `shape`. `NULL` gives a default that scales with the data. A prior for
#'   something that the model lacks gives a warning. `prior` may also be [prior_horseshoe()], and
#'   `prior` and `prior_sd` may be lists, named by variable.
#' @param prior_aux A prior for any other parameter of the family, such as `nu`, `phi` or `zi`; or
#'   a list of priors with those names, or with `range` or `rho` for [structured_terms]; or `NULL`.
#' @param weights A numeric vector, evaluated in `data`: see the section on weights.
#' @param weight_type `"frequency"`, `"precision"`, `"survey"` or `NULL`: what the `weights` mean.
#'   With several responses it may be a list, named by response.
#' @param offset A numeric vector, evaluated in `data`, that is added to the linear predictor along
#'   with any `offset()` in the formula.
#' @param subset A logical or index vector, evaluated in `data`: the rows to use.
#' @param na.action A function or its name, as for [glm()].
#' @param contrasts A named list, as for [glm()], or `NULL`.
#' @param auxiliary A list of one-sided formulas, named by parameter, such as
#'   `list(sigma = ~ x, zi = ~ z + (1 | g))`; or `NULL`.
#' @param se A positive numeric vector, evaluated in `data`: known residual sds, in place of
#'   `sigma`. A term with a level for each row then makes a random-effects meta-analysis.
#' @param covariances A list of positive definite matrices, named by grouping factor; or `NULL`. The
#'   effects of that factor have the matrix times their sd squared as covariance. Levels are matched
#'   by its row names, and one that is there but not in the data is predicted from the others.
#' @param precisions Like `covariances`, but with the inverse matrices, which may be sparse. This
#'   suits a large pedigree or phylogeny, as `ginverse` does in MCMCglmm. Every row of a matrix gets
#'   an effect, with or without data.
#' @param knots A list of numeric vectors, named by variable, as for [mgcv::gam()]; or `NULL`. A
#'   cyclic smooth takes the two ends of its cycle.
#' @param prior_only `TRUE` samples the prior alone, for prior predictive checks. The data still set
#'   the design and the scale of the default priors. `m` then defaults to 13.
#' @param nonlinear A list of one-sided formulas, named by the parameters of a nonlinear formula,
#'   such as `list(a = ~ 1 + (1 | g), b = ~ 1)`; or `NULL`. As in nlme, `a + b ~ 1` serves two.
#' @param rescor `TRUE` or `FALSE`: whether the residuals of several responses are correlated.
#'   `NULL` means that they are, where that is possible and the data can tell.
#' @param truncated A list with `lower`, `upper` or both, or `NULL`: rows could be seen only within
#'   those bounds. Each is a number, or a numeric vector that is evaluated in `data`. See
#'   [lqmc_family()].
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
