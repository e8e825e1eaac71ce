#' The mean squared error of samplers, against the length of the run
#'
#' Runs every combination of `driver`, `kernel` and `m` in independent replicates, and measures the
#' squared error of plain averages against a ground truth, averaged over coordinates. Memory does
#' not grow with the run. If you have set a plan with [future::plan()], the replicates run on its
#' workers, with the same results.
#'
#' @section The sampler of a fit:
#' `plot(mse_study(fit))` shows what CUD noise gains for a tuned fit. It runs that fit's own kernel,
#' step and preconditioner from where its chains stand, on its driver and on pseudo-random numbers.
#' The averages have no control variates, but they do integrate out what the fit integrated out. The
#' truth is a far longer run of the same sampler, if that has no step-size bias.
#'
#' @section Two different curves:
#' By default each point is a complete run of its own, as in the paper. With `curve = "within"` the
#' points are the running average of one run, at the largest `m`. That curve is different for two
#' reasons. A CUD sequence is balanced over its whole period, so part of one gains much less, and
#' the error drops sharply at the end. And a [step_decay()] is stretched over the run, so a short
#' complete run has smaller steps than the start of a long one.
#'
#' @param model An `lqmc_model`, or an `lqmc_fit` whose model is to be used.
#' @param m A vector of whole numbers: the runs have `2^m - 1` steps. `NULL` means `10:16`, or up to
#'   `8:13` for a tuned fit's own sampler.
#' @param truth An `lqmc_truth` from [ground_truth()]; a list of numeric vectors named by integrand;
#'   a numeric vector of the posterior means; or `NULL` to compute one. A warning says if its own
#'   squared error is more than a tenth of any MSE.
#' @param ... Must be empty.
#' @param kernel One of the [kernels], or a list of them, optionally named. `NULL` means a tuned
#'   fit's own sampler, and otherwise `kernel_ula(0.001)`.
#' @param driver One of the [drivers], or a list of them, whose names become `method`. The first is
#'   the baseline for reduction factors. `NULL` sets [driver_iid()] beside that fit's own driver, or
#'   beside the paper's `driver_cud("chen", "rotation")`.
#' @param integrands Any of `"mean"`, `"square"` and `"positive"` (\eqn{x_j}, \eqn{x_j^2} and
#'   \eqn{1\{x_j > 0\}}), or a list that also holds named functions like the `f` of [expectation()].
#'   For a study, `NULL` means those that `truth` has; or else all three, and the first two for a
#'   fit's own sampler.
#' @param replicates A whole number, at least 2.
#' @param init,warmup As for [lqmc()]. `NULL` for `warmup` means none for a given step size.
#' @param curve A string: `"complete"` or `"within"`.
#' @param vectorised `TRUE` if your integrands take a matrix with a row for each draw.
#' @inheritParams lqmc
#' @return An object of class `lqmc_study`: see [summary.lqmc_study()].
#' @export
#' @examples
#' study <- mse_study(model_double_well(), m = 10:14, kernel = kernel_ula(0.05), seed = 1)
#' summary(study)
#' plot(study)
mse_study <- function(model, m = NULL, truth = NULL, ..., kernel = NULL, driver = NULL,
                      integrands = NULL, replicates = 20, init = NULL, warmup = NULL,
                      curve = c("complete", "within"), vectorised = FALSE, seed = NULL,
                      threads = NULL) {
  check_supplied("model")
  check_dots_empty(...)
  fit <- if (uses_fit_sampler(model, kernel, init)) model
  if (is.null(fit)) {
    model <- study_model(model, threads)
  } else {
    fit <- ensure_tuned(check_fit(fit, "model"), check_threads(threads))
    model <- sampled_model(fit)
    kernel <- fit$kernel
    driver <- driver %||% fit_study_drivers(fit)
    m <- m %||% own_lengths(fit, model, labelled_drivers(driver))
  }
  curve <- check_choice(curve, "curve", c("complete", "within"))
  seed <- check_seed(seed)
  cells <- study_grid(
    model, m %||% 10:16, kernel %||% kernel_ula(0.001), driver %||% paper_drivers(), replicates,
    init, warmup, seed, threads, curve
  )
  truth <- check_truth(truth, model)
  # By default, a study of a fit omits the indicator of x > 0 (the "positive" integrand), because
  # the sign of a coefficient is often certain and leaves no Monte Carlo error to measure.
  usual <- setdiff(names(builtin_integrands), if (!is.null(fit) && is.null(truth)) "positive")
  if (!is.null(truth)) usual <- intersect(usual, truth$table$integrand)
  integrands <- check_integrands(integrands %||% usual, vectorised)
  truth <- truth %||% if (isTRUE(fit$kernel$adjusted)) {
    long_run_truth(fit, model, cells, integrands)
  } else {
    compute_ground_truth(model, integrands, "auto", NULL, seed, check_threads(threads))
  }
  lacking <- setdiff(names(integrands), truth$table$integrand)
  if (length(lacking) > 0) abort("argument", "{.arg truth} has no values for {.val {lacking}}.")

  score <- function(averages, name) {
    squared_errors(averages, truth$table$value[truth$table$integrand == name], name)
  }
  study <- new_study(
    run_study_grid(model, cells, integrands, score, curve, fit), model$label, curve, cells, truth
  )
  warn_if_truth_is_imprecise(study)
}

study_model <- function(model, threads) {
  if (!inherits(model, "lqmc_fit")) {
    return(check_and_open_model(model))
  }
  reopen_fit_model(ensure_tuned(check_fit(model, "model"), check_threads(threads)))
}

# Returns the checked settings and the labels for each combination of run length, driver and kernel.
study_grid <- function(model, m, kernel, driver, replicates, init, warmup, seed, threads, curve) {
  kernels <- labelled_list(kernel, "kernel", "lqmc_kernel", function(x) format(check_kernel(x)))
  drivers <- labelled_drivers(driver)
  if (!is_numbers(m)) abort_argument("m", m, "whole numbers, such as 10:16")
  m <- sort(unique(as.numeric(m)))
  replicates <- check_count(replicates, "replicates", 2, limits$chains)
  init <- check_init(init, model, replicates)
  grid <- expand.grid(
    m = if (curve == "within") max(m) else m, method = names(drivers), kernel = names(kernels),
    stringsAsFactors = FALSE
  )
  lapply(seq_len(nrow(grid)), function(i) {
    kernel <- kernels[[grid$kernel[i]]]
    settings <- check_settings(
      grid$m[i], replicates, kernel, drivers[[grid$method[i]]],
      warmup %||% if (!is_tuned(kernel)) 0,
      seed, threads, control_variates = FALSE, max_draws = 4
    )
    check_settings_for_model(settings, model)
    c(settings, list(init = init, labels = as.list(grid[i, c("method", "kernel", "m")])))
  })
}

paper_drivers <- function() list(LMC = driver_iid(), LQMC = driver_cud("chen", "rotation"))

labelled_drivers <- function(driver) {
  labelled_list(driver, "driver", "lqmc_driver", function(x) {
    if (!check_driver(x)$random) {
      abort(
        "argument",
        "Each {.arg driver} of a study must be randomised, or its replicates are all alike."
      )
    }
    if (x$kind == "iid") "LMC" else "LQMC"
  })
}

labelled_list <- function(x, name, class, label) {
  if (inherits(x, class)) x <- list(x)
  if (!is.list(x) || length(x) == 0) abort_argument(name, x, paste("a", name, "or a list of them"))
  labels <- vapply(x, label, "")
  named <- which(!names(x) %in% c("", NA))
  labels[named] <- names(x)[named]
  stats::setNames(x, make.unique(labels, " "))
}

# Runs each element of `cells`, a combination of run length, driver and kernel, and returns the
# study's table. `score` takes a value x replicate matrix of averages and the integrand's name, and
# returns one row of the table.
run_study_grid <- function(model, cells, integrands, score, curve = "complete", own_fit = NULL) {
  lengths <- vapply(cells, function(cell) 2^cell$m - 1, 0)
  bar <- delayed_progress_bar("Study", sum(lengths))
  on.exit(bar$close())
  rows <- lapply(seq_along(cells), function(i) {
    cell <- cells[[i]]
    steps <- lengths[i]
    first <- if (curve == "within") min(4, cell$m) else cell$m
    stops <- unique(round(2^seq(first, cell$m, by = 0.25)) - 1)
    ready <- if (is.null(own_fit)) {
      prepare_sampler(start_and_warm_up_chains(choose_coordinates(model, cell), cell), cell, steps)
    } else {
      prepare_fit_study_sampler(own_fit, model, cell, steps)
    }
    if (cell$adapts) ready$sampler$driven <- cud_column_count(ready$sampler, cell$driver, steps)
    averages <- average_integrands(
      ready, new_period(cell$driver, steps, cell$seed, i - 1), integrands, stops,
      function(done) bar$update(sum(lengths[seq_len(i - 1)]) + done)
    )
    Map(function(at_stop, n) {
      scores <- do.call(rbind, Map(score, at_stop, names(at_stop)))
      data.frame(cell$labels, n = n, integrand = names(at_stop), scores, row.names = NULL)
    }, averages, stops)
  })
  do.call(rbind, unlist(rows, recursive = FALSE))
}

# Returns the MSE, its standard error, and its split into squared bias and variance. The estimate of
# squared bias is unbiased, so it can be slightly negative.
squared_errors <- function(averages, truth, name) {
  if (length(truth) != nrow(averages)) {
    abort(
      "argument",
      "{.arg truth} has {length(truth)} value{?s} for {.val {name}}, which gives {nrow(averages)}."
    )
  }
  by_replicate <- rbind(colMeans((averages - truth)^2))
  variance <- mean(chain_mcse(averages)^2) * ncol(averages)
  c(
    mse = mean(by_replicate), se = chain_mcse(by_replicate),
    squared_bias = mean(by_replicate) - variance, variance = variance
  )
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
