#' Sample a posterior by Langevin quasi-Monte Carlo
#'
#' Fits a regression or mixed model from a formula, or samples a model from [models] or
#' [model_custom()]. By default there is nothing to tune: warm-up finds a start, a preconditioner
#' and a step size, and the run is as long as `tolerance` needs. Give a kernel a step size to get
#' the plain algorithm of Liu (2023) instead.
#'
#' @section Run length:
#' Without `m`, a run ends when the `error` of every mean is within `tolerance` posterior sds, and
#' those of the printed parameters' sds and interval ends are within 2 and 5 times that. The sds and
#' intervals of effects and of derived quantities, and all of a discrete derived quantity, have true
#' errors but never lengthen a run or fail it. An ordinary regression goes on until its errors are
#' 0.005 sd or less, if that takes under about a second.
#'
#' @section Warnings:
#' The budget is about a minute of one core (2e11 operations, and from 2^10 to 2^22 steps). For
#' [model_custom()] that is up to 2.5 million gradients, and a Stan or TMB model has about as many
#' as a default run of NUTS. A run stops early once it is seen to need over twice its budget.
#' `max_m` sets a budget of `2^max_m` steps instead, which is used to the end. A fit comes with a
#' warning if it misses its tolerance, if its chains disagree, or if its proposals still diverge at
#' a shorter step. A chain that itself runs off to infinity is an error.
#'
#' @section Several modes:
#' Outliers under a Student t, a prior in conflict with the data, zero inflation, a nonlinear
#' formula or your own density can give a posterior several modes. Warm-up then searches from starts
#' that differ in those ways, and from `init`, and weighs the modes by their mass. If more than one
#' matters, the default kernel samples their mixture, in up to 40 coordinates, and the print names
#' them. Otherwise the chains start in the heaviest. The errors then allow for any mode that they do
#' not visit, and a warning names the modes if that passes the tolerance. A mode that no start leads
#' to is missed.
#'
#' @section Memory and limits:
#' Means and sds accumulate over every step, and so do the quantiles of a tuned fit. The stored
#' draws serve predictions, `loo()` and other packages. A tuned fit whose length `tolerance` picks
#' stores about 4,000 in all, down to 500 for large data, and more for a tolerance under 0.01.
#' Otherwise each chain stores up to 2^16. By default they never pass 2^24 values (128 MB), and
#' `max_draws` overrides all this. Thinning keeps one draw at a random place in each stretch.
#'
#' `m` is at most 32, a model has at most 2^20 unknowns, a run at most 1,024 chains, and at most
#' 2^28 values can be stored. A larger request is refused before it allocates.
#'
#' @section Threads and clusters:
#' The draws depend on the seed, and not on `threads`. If you have set a plan with
#' [future::plan()], warm-up runs in your R session and the chains then run on the workers, each
#' with one thread unless you set `threads`, again with the same draws.
#'
#' @param model An `lqmc_model`: see [models], [model_stan()], [model_tmb()] and [model_custom()].
#' @param m A whole number: each chain takes `2^m - 1` steps. `NULL` lets `tolerance` decide.
#' @param chains A whole number of independently randomised chains. Their spread gives the error, so
#'   use at least 8. `NULL` means 16, or 1 for a driver that is not randomised.
#' @param kernel One of the [kernels]. With `NULL` warm-up chooses among those without step-size
#'   bias; a model without a potential gets the tuned [kernel_leimkuhler()].
#' @param driver One of the [drivers]. `NULL` is [driver_cud()]. In a tuned run it drives one
#'   coordinate for each 12 steps, the coefficients and variance parameters first; any others get
#'   pseudo-random noise.
#' @param init The start: one number, a numeric vector with a value for each variable, or a matrix
#'   with a row for each chain. With a given step size it is used as it is, and `NULL` means 0. With
#'   a preconditioner each row is one more start in the search for modes. For a formula it is on the
#'   log scale for positive parameters, `nu - 1` and sds, the logit scale for probabilities and
#'   `ndt`, and the inverse tanh scale for partial correlations. Thresholds are the one nearest the
#'   median, and then the logs of the gaps; if they need not rise, one of them and the others'
#'   distances from it. Random slopes with default [priors] are those of centred predictors.
#' @param warmup A whole number of steps to run first and leave out. With a given step size they
#'   come from the shortest period that is long enough, and `NULL` means an eighth of the run. With
#'   tuning the count is approximate and at least 50, and `NULL` goes on until it has settled.
#' @param seed A whole number. R's own random numbers are left as they were. With `NULL` a seed is
#'   drawn from them, so [set.seed()] decides.
#' @param threads A whole number. `NULL` uses the cores that are free to R: see
#'   [lqmc_capabilities()].
#' @param tolerance A positive number: the wanted `error`, in posterior sds. `NULL` means 0.01 if
#'   `m` is not given, and no target if it is.
#' @param precondition,control_variates `TRUE` or `FALSE`: whether warm-up rescales the posterior,
#'   and whether the gradient is used to sharpen the summary. `NULL` means `TRUE` for a tuned
#'   kernel and `FALSE` for a given step size.
#' @param max_m A whole number: `tolerance` may choose up to `2^max_m` steps. `NULL` gives the
#'   default budget.
#' @param max_draws A whole number: the most draws that each chain stores, or `NULL`.
#' @param ... For the generic, the arguments of a method. A method takes no others.
#' @return An object of class `lqmc_fit`, and also `lqmc_regression` for a formula. It is plain
#'   data, which [saveRDS()] keeps whole and later versions will open. See [summary.lqmc_fit()],
#'   [plot.lqmc_fit()], [expectation()], [extend()] and [predict.lqmc_regression()].
#' @references Liu, S. (2023). Langevin quasi-Monte Carlo. \doi{10.48550/arXiv.2309.12664}
#' @export
#' @examples
#' lqmc(breaks ~ wool * tension, data = warpbreaks, family = poisson(), seed = 1)
#'
#' # Algorithm 1 of the paper
#' model <- model_logistic(cbind(1, scale(mtcars$wt)), mtcars$am)
#' lqmc(model, m = 14, chains = 20, kernel = kernel_ula(0.01),
#'      driver = driver_cud("chen", "rotation"), init = 0, warmup = 0, seed = 1)
lqmc <- function(...) {
  # The model or formula is picked out of `...`, because a formal argument called `model` would
  # capture `m =` by partial matching.
  names <- ...names() %||% character(...length())
  position <- c(which(names %in% c("model", "formula")), which(is.na(names) | names == ""))[1]
  if (is.na(position)) abort("argument", "{.fn lqmc} needs a {.arg formula} or a {.arg model}.")
  written <- as.list(substitute(list(...)))[-1]
  first <- withCallingHandlers(...elt(position), error = function(error) {
    refuse_brms_formula(written[[position]])
  })
  for (one in if (is.list(first) && !is.object(first)) first else list(first)) {
    if (is.object(one)) refuse_brms_formula(one)
  }
  UseMethod("lqmc", if (is_formula_like(first)) ~1 else first)
}

#' @export
lqmc.default <- function(...) {
  abort(
    "argument", "{.fn lqmc} needs a {.arg formula} or a {.arg model} as its first argument.",
    "For example {.code lqmc(y ~ x, data)}, or {.code lqmc(model_logistic(x, y))}."
  )
}

#' @rdname lqmc
#' @export
lqmc.lqmc_model <- function(model, m = NULL, chains = NULL, kernel = NULL, driver = NULL,
                            init = NULL, warmup = NULL, seed = NULL, threads = NULL,
                            tolerance = NULL, ..., precondition = NULL, control_variates = NULL,
                            max_m = NULL, max_draws = NULL) {
  check_dots_empty(...)
  model <- check_and_open_model(model)
  settings <- check_settings(
    m, chains, kernel, driver, warmup, seed, threads, tolerance, precondition, control_variates,
    max_m, max_draws, exact = has_potential(model)
  )
  check_settings_for_model(settings, model)
  settings$init <- check_init(init, model, settings$chains)
  warn_if_unreliable(sample_model(model, settings))
}
