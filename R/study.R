#' Compare samplers by their mean squared error
#'
#' Runs every combination of `driver`, `kernel` and `m` in independent replicates. It measures the
#' mean squared error (MSE) of plain averages against the true posterior expectations, averaged over
#' the parameters. If you have set a plan with [future::plan()], the replicates run on its workers,
#' with the same results.
#'
#' @section The sampler of a fit:
#' `plot(mse_study(fit))` shows how much a fit gains from its completely uniformly distributed (CUD)
#' noise. It runs the fit's own kernel, step size and preconditioner, once with the fit's driver and
#' once with pseudo-random numbers. The chains start where the fit's ended, unless you give `init`
#' or change `precondition`. The averages use no control variates. Parameters that the fit
#' integrated out are integrated out here too. If the sampler is tuned and has no step-size bias,
#' the true values come from a much longer run of it.
#'
#' @section A sampler of your own:
#' `model` may be a function, such as a Gibbs sampler. It takes a matrix of uniforms with a row for
#' each step and `dim` columns, and returns a numeric vector of estimates. It is called once for
#' each replicate, in this R process.
#'
#' You must then give `truth`, as a numeric vector with a value for each estimate. A named list of
#' vectors splits the estimates into panels. Estimates are matched to `truth` by name if they have
#' its names, and otherwise by position. The printed study calls the two methods "pseudo-random" and
#' "CUD", but its tables call them `"LMC"` and `"LQMC"`. The arguments that describe a Langevin
#' sampler do not apply.
#'
#' @section Complete runs and running averages:
#' By default, each point on a curve is a separate, complete run, as in the paper. With
#' `curve = "within"`, the points are the running average of one run, at the largest `m`. That curve
#' differs for two reasons. A CUD sequence is evenly spread only over its whole period, so the error
#' drops sharply at the end of the run. And [step_decay()] is stretched to fit each run, so a short
#' run has smaller steps than the start of a long one.
#'
#' @param model An `lqmc_model`, an `lqmc_fit`, a named list of those, or a function that is a
#'   sampler of your own.
#' @param m A vector of whole numbers: the runs have `2^m - 1` steps. `NULL` means `10:16`. For a
#'   tuned fit it means `8:13`, or fewer if the model is expensive. With generators from
#'   [cud_generator()], it means their values of `m`.
#' @param truth The true expectations. Give the result of [ground_truth()], a list of numeric
#'   vectors named by integrand, or a numeric vector of the posterior means. For a list of models,
#'   give a list of those with the same names. `NULL` computes them. You get a warning if the
#'   squared error of the computed values is more than a tenth of any MSE.
#' @param ... Must be empty.
#' @param kernel One of the [kernels], or a list of them, optionally named. `NULL` means a fit's own
#'   kernel, and otherwise `kernel_ula(0.001)`.
#' @param driver One of the [drivers], or a list of them, whose names label the methods. The first
#'   is the baseline for the reduction factors. `NULL` compares [driver_iid()] with a CUD driver.
#'   That is the paper's `driver_cud("chen", "rotation")` for a model, the fit's driver for a fit,
#'   and [driver_cud()] for a sampler of your own.
#' @param integrands The functions whose expectations are estimated. The built-in ones are `"mean"`
#'   (\eqn{x_j}), `"square"` (\eqn{x_j^2}), `"positive"` (\eqn{1\{x_j > 0\}}{1(x_j > 0)}) and
#'   `"cross"` (\eqn{x_j x_{j+1}}). A list may also hold named functions, like the `f` of
#'   [expectation()]. `NULL` means those that `truth` has. Without `truth`, it means the first
#'   three, or the first two for a fit.
#' @param replicates A whole number, at least 2.
#' @param init,warmup As in [sampler_settings], except that there is no warm-up by default if you
#'   give a step size.
#' @param curve A string: `"complete"` for a separate run at each `m`, or `"within"` for the running
#'   average of one run.
#' @param vectorised `TRUE` if your integrands take a matrix with a row for each draw.
#' @param precondition `TRUE` or `FALSE`: whether warm-up rescales the posterior to about unit
#'   variance. A step size is then on that scale. `NULL` means `TRUE`, unless you give a step size.
#' @param dim For a sampler of your own, a whole number: the uniforms that each step uses.
#' @param seed A whole number that makes the study reproducible, or `NULL` to use R's random number
#'   generator. A run's noise also depends on its position among the values of `m`, the drivers and
#'   the kernels.
#' @inheritParams lqmc
#' @inheritParams extend
#' @return An object of class `lqmc_study`: see [summary.lqmc_study()]. Its elements `model` and
#'   `truth` can be reused in [lqmc_theory()], [ground_truth()] or another study. With several
#'   models, each is a named list. A sampler of your own is not stored. [saveRDS()] saves the whole
#'   study.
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
      "The ground truth is too imprecise: for {.val {names(which.max(ratio))}}, its own squared
       error is {signif(100 * max(ratio, na.rm = TRUE), 2)}% of the smallest MSE.",
      "Pass a {.arg truth} from {.fn ground_truth} with a larger {.arg m}."
    )
  }
  study
}
