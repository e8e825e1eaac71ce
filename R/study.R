#' The mean squared error of samplers, against the length of the run
#'
#' Runs every combination of `driver`, `kernel` and `m` in independent replicates, and measures the
#' squared error of plain averages against a ground truth, averaged over coordinates. Memory does
#' not grow with the run. If you have set a plan with [future::plan()], the replicates run on its
#' workers, with the same results.
#'
#' @section The sampler of a fit:
#' `plot(mse_study(fit))` shows what CUD noise gains for a fit. It runs that fit's own kernel, step
#' size and preconditioner from where its chains stand, on its driver and on pseudo-random numbers.
#' The averages have no control variates, but they do integrate out what the fit integrated out. If
#' the sampler is tuned and has no step-size bias, the truth is a far longer run of it. If you give
#' `init` or another `precondition`, the fit's kernel starts afresh.
#'
#' @section A sampler of your own:
#' `model` may be a function, such as a Gibbs sampler, that takes a matrix of uniforms and returns a
#' numeric vector of estimates. The matrix has a row for each step and `dim` columns. The function
#' is called once for each replicate, in this R process. `truth` must then be given: a numeric
#' vector with a value for each estimate, or a named list of vectors to split the estimates into
#' panels. Estimates are matched to it by name if they have its names, and otherwise in order. The
#' arguments that describe a Langevin sampler do not apply.
#'
#' @section Two different curves:
#' By default each point is a complete run of its own, as in the paper. With `curve = "within"` the
#' points are the running average of one run, at the largest `m`. That curve is different for two
#' reasons. A CUD sequence is balanced over its whole period, so part of one gains much less, and
#' the error drops sharply at the end. And a [step_decay()] is stretched over the run, so a short
#' complete run has smaller steps than the start of a long one.
#'
#' @param model An `lqmc_model`; an `lqmc_fit`; a named list of those, each of which is studied with
#'   the same settings; or a function that is a sampler of your own.
#' @param m A vector of whole numbers: the runs have `2^m - 1` steps. `NULL` means `10:16`, or up to
#'   `8:13` for a tuned fit's own sampler, or those for which you gave a [cud_generator()].
#' @param truth An `lqmc_truth` from [ground_truth()]; a list of numeric vectors named by integrand;
#'   a numeric vector of the posterior means; or `NULL` to compute one. For a list of models, a list
#'   of those with the same names. A warning says if its own squared error is more than a tenth of
#'   any MSE.
#' @param ... Must be empty.
#' @param kernel One of the [kernels], or a list of them, optionally named. `NULL` means a fit's own
#'   kernel, and otherwise `kernel_ula(0.001)`.
#' @param driver One of the [drivers], or a list of them, whose names become `method`. The first is
#'   the baseline for reduction factors. `NULL` sets [driver_iid()] beside the paper's
#'   `driver_cud("chen", "rotation")` for a model, beside the fit's driver for a fit's own sampler,
#'   and beside [driver_cud()] for a sampler of your own.
#' @param integrands Any of `"mean"`, `"square"`, `"positive"` and `"cross"` (\eqn{x_j},
#'   \eqn{x_j^2}, \eqn{1\{x_j > 0\}} and \eqn{x_j x_{j+1}}), or a list that also holds named
#'   functions like the `f` of [expectation()]. For a study, `NULL` means those that `truth` has; or
#'   else the paper's first three, and the first two for a fit's own sampler.
#' @param replicates A whole number, at least 2.
#' @param init,warmup As for [lqmc()]. `NULL` for `warmup` means none if there is nothing to tune.
#' @param curve A string: `"complete"` or `"within"`.
#' @param vectorised `TRUE` if your integrands take a matrix with a row for each draw.
#' @param precondition `TRUE` or `FALSE`: whether warm-up rescales the posterior to about unit
#'   variance, so that a given step size is on that scale. `NULL` means `TRUE` for a tuned kernel,
#'   and `FALSE` for a given step size.
#' @param dim For a sampler of your own, a whole number: the uniforms that each step uses.
#' @inheritParams lqmc
#' @return An object of class `lqmc_study`: see [summary.lqmc_study()]. Its element `model` is the
#'   model, for [lqmc_theory()], [ground_truth()] or another study, and its element `truth` is the
#'   ground truth. With several models, each is a named list. A sampler of your own is not kept.
#' @export
#' @examples
#' study <- mse_study(model_double_well(), m = 10:14, kernel = kernel_ula(0.05), seed = 1)
#' summary(study)
#' plot(study)
#'
#' # A sweep over the dimension
#' normal <- function(d) model_linear(diag(d), numeric(d), 1)
#' normals <- list(`d = 2` = normal(2), `d = 20` = normal(20))
#' plot(mse_study(normals, 10:13, kernel = kernel_ula(0.05), integrands = c("mean", "cross")))
#'
#' # A sampler of your own: an autoregression whose stationary distribution is N(0, 1)
#' sampler <- function(u) mean(filter(0.6 * qnorm(u[, 1]), 0.8, "recursive")^2)
#' mse_study(sampler, 10:13, truth = 1, dim = 1, seed = 1)
mse_study <- function(model, m = NULL, truth = NULL, ..., kernel = NULL, driver = NULL,
                      integrands = NULL, replicates = 20, init = NULL, warmup = NULL,
                      curve = c("complete", "within"), vectorised = FALSE, seed = NULL,
                      threads = NULL, precondition = NULL, dim = NULL) {
  check_supplied("model")
  check_dots_empty(...)
  plan <- new_study_plan(
    m, kernel, driver, replicates, seed, threads, init, warmup, precondition,
    check_choice(curve, "curve", c("complete", "within"))
  )
  if (is.function(model)) {
    return(study_users_sampler(model, truth, dim, plan, integrands))
  }
  if (!is.null(dim)) {
    abort("argument", "{.arg dim} is only for a sampler of your own, which is a single function.",
          "To compare several samplers, make a study of each.")
  }
  study <- function(model, truth) study_one_model(model, truth, plan, integrands, vectorised)
  if (!is.list(model) || is.object(model)) {
    return(study(model, truth))
  }
  for (i in seq_along(model)) {
    if (!inherits(model[[i]], c("lqmc_fit", "lqmc_model"))) {
      abort_argument(sprintf("model[[%d]]", i), model[[i]], "a model or a fit")
    }
  }
  models <- labelled_list(model, "model", "lqmc_model", function(x) {
    if (inherits(x, "lqmc_fit")) x$model$label else x$label
  })
  if (!is.null(truth) && !(is.list(truth) && setequal(names(truth), names(models)))) {
    abort(
      "argument", "{.arg truth} must be a list with an element for each of {.val {names(models)}}."
    )
  }
  combine_studies(Map(study, models, truth[names(models)] %||% list(NULL)))
}

# Studies one model or fit, with the settings in `plan`.
study_one_model <- function(model, truth, plan, integrands, vectorised) {
  fit <- if (inherits(model, "lqmc_fit")) {
    ensure_tuned(check_fit(model, "model"), check_threads(plan$threads))
  }
  if (!is.null(fit)) plan <- with_fit_settings(plan, fit)
  own_fit <- if (!is.null(fit) && uses_fit_sampler(fit, plan)) fit
  model <- if (is.null(own_fit)) study_model(fit %||% model, plan$threads) else sampled_model(fit)
  if (!is.null(own_fit) && is_tuned(fit$kernel)) plan$m <- plan$m %||% own_lengths(fit, model, plan)
  cells <- study_grid(model, plan)

  truth <- check_truth(truth, model)
  integrands <- check_integrands(
    integrands %||% default_integrands(truth, !is.null(own_fit)), vectorised, model
  )
  truth <- truth %||% if (isTRUE(own_fit$kernel$adjusted) && is_tuned(own_fit$kernel)) {
    long_run_truth(own_fit, model, cells, integrands)
  } else {
    compute_ground_truth(model, integrands, "auto", NULL, plan$seed, check_threads(plan$threads))
  }
  lacking <- setdiff(names(integrands), truth$table$integrand)
  if (length(lacking) > 0) abort("argument", "{.arg truth} has no values for {.val {lacking}}.")

  table <- run_study_grid(
    cells, langevin_averages(model, integrands, own_fit), score_against(truth), plan$curve
  )
  kept <- fit$model %||% close_model(model)
  warn_if_truth_is_imprecise(new_study(table, model$label, plan, cells, truth, kept))
}

# By default, a study of a fit's own sampler omits the indicator of x > 0 (the "positive"
# integrand), because the sign of a coefficient is often certain and leaves no Monte Carlo error to
# measure.
default_integrands <- function(truth, is_own_sampler) {
  if (!is.null(truth)) {
    return(intersect(names(builtin_integrands), truth$table$integrand))
  }
  c("mean", "square", if (!is_own_sampler) "positive")
}

study_model <- function(model, threads) {
  if (!inherits(model, "lqmc_fit")) {
    return(check_and_open_model(model))
  }
  reopen_fit_model(ensure_tuned(check_fit(model, "model"), check_threads(threads)))
}

# Returns the function that scores one integrand's averages (a value x replicate matrix) against
# `truth`. It gives the MSE, its standard error, and its split into squared bias and variance. The
# estimate of squared bias is unbiased, so it can be slightly negative.
score_against <- function(truth) {
  function(averages, name) {
    values <- truth$table$value[truth$table$integrand == name]
    if (length(values) != nrow(averages)) {
      abort(
        "argument",
        "{.arg truth} has {length(values)} value{?s} for {.val {name}}, which gives
         {nrow(averages)}."
      )
    }
    by_replicate <- rbind(colMeans((averages - values)^2))
    variance <- mean(chain_mcse(averages)^2) * ncol(averages)
    c(
      mse = mean(by_replicate), se = chain_mcse(by_replicate),
      squared_bias = mean(by_replicate) - variance, variance = variance
    )
  }
}

warn_if_truth_is_imprecise <- function(study) {
  truth <- study$truth$table
  ratio <- tapply(truth$se^2, truth$integrand, mean)[study$table$integrand] / study$table$mse
  if (any(ratio > 0.1, na.rm = TRUE)) {
    warn(
      "truth",
      "The ground truth is too rough: for {.val {names(which.max(ratio))}}, its own squared error is
       {signif(100 * max(ratio, na.rm = TRUE), 2)}% of the smallest MSE.",
      "Pass a {.arg truth} from {.fn ground_truth} with a larger {.arg m}."
    )
  }
  study
}
