#' Cross-validation and model comparison
#'
#' These are methods for the generics of the loo package. They estimate how well a model predicts
#' new data, as its expected log predictive density (elpd).
#'
#' `loo()` approximates leave-one-out cross-validation by Pareto smoothed importance sampling. The
#' approximation is unreliable for an observation whose Pareto k is above 0.7. With `k_threshold`,
#' the model is refitted without each such observation. Its k is then reported as 0, and the
#' attribute `refitted` lists it.
#'
#' `kfold()` refits the model for each fold. Refits keep the priors of the full fit, and do not need
#' the original data. They warn if the Monte Carlo error of the elpd may exceed 1.
#'
#' `loo_compare()` and `loo_model_weights()` accept fits as well as the results of `loo()`. If the
#' fits store different numbers of draws, give `loo_model_weights()` the fits. `loo(a, b)` returns
#' each fit's result in `loos`, and their comparison in `diffs`.
#'
#' A row with a frequency weight of 3 counts as three observations. With several responses, an
#' observation includes all of them, unless `resp` selects some. Responses with correlated residuals
#' are always left out together.
#'
#' @section Leaving out a group:
#' `loo(fit, group = "g")` estimates how well the model predicts a new subject, site or study. It
#' leaves out all of a group's observations at once, without refitting, and scores their joint
#' density. `kfold(fit, group = "g")` instead scores each observation of a held-out group
#' separately, so the two results cannot be compared. If many groups have a high Pareto k, as is
#' common with spatial terms, use `kfold()`.
#'
#' @section Random effects:
#' `loo()` integrates out every random effect that belongs only to the data that are left out. For a
#' group, those are its random intercepts and slopes, and those of any levels nested in it. For one
#' observation, they include an observation-level random effect or an `ar1()` effect. The latter is
#' conditional on both earlier and later times, so it measures interpolation, not forecasting.
#' `waic()` and [log_lik()] are conditional on all the random effects.
#'
#' @param x An `lqmc_regression`: a fit from [lqmc()] with a formula.
#' @param ... More fits, except for `kfold()`. For `loo_model_weights()`, also the named arguments
#'   of [loo::loo_model_weights()].
#' @param save_psis,cores,is_method As for [loo::loo()]. By default lqmc does the Pareto smoothing
#'   itself, on the threads of [lqmc_capabilities()]. `save_psis = TRUE` leaves it to the loo
#'   package, which needs far more time and memory.
#' @param k_threshold A positive number, usually 0.7, or `NULL` for no refits.
#' @param K A whole number of folds. With `group`, it is at most the number of groups.
#' @param folds A numeric vector with each observation's fold, as from
#'   [loo::kfold_split_stratified()]. `NULL` assigns the folds at random.
#' @param group The name of a variable of the fit, or a vector with a value for each observation.
#'   Whole groups are then left out. `NULL` leaves out single observations.
#' @param resp A character vector: which of several responses to predict. `NULL` means all.
#' @param seed A whole number for the folds, or `NULL` to use R's random number generator.
#' @return What the generic returns for other models. The result of `kfold()` has the attribute
#'   `folds`.
#' @name cross_validation
#' @examples
#' if (requireNamespace("loo", quietly = TRUE)) {
#'   line <- lqmc(mpg ~ wt, data = mtcars, seed = 1)
#'   curve <- update(line, . ~ . + I(wt^2))
#'   print(loo::loo_compare(line, curve))
#'   print(loo::kfold(line, K = 4, seed = 1))
#' }
NULL

# nolint start: object_name_linter, object_length_linter.

#' @rdname cross_validation
#' @exportS3Method loo::loo
loo.lqmc_regression <- function(x, ..., save_psis = FALSE, cores = getOption("mc.cores", 1),
                                is_method = "psis", k_threshold = NULL, resp = NULL,
                                group = NULL) {
  if (has_more_fits(...)) {
    group <- shared_group_values(list(x, ...), group)
    return(compare_fits_by_loo(list(x, ...), as.list(substitute(list(x, ...)))[-1], function(fit) {
      loo::loo(fit, save_psis = save_psis, cores = cores, is_method = is_method,
               k_threshold = k_threshold, resp = resp, group = group)
    }))
  }
  check_method_dots(...)
  fit <- check_regression(x, "x")
  if (!is.null(k_threshold)) check_positive(k_threshold, "k_threshold")
  observations <- cv_observations(fit, resp, group, integrate = TRUE)
  method <- if (check_flag(save_psis, "save_psis") || !identical(is_method, "psis") ||
                  !is.null(observations$whole)) {
    loo_package_method(fit, observations, save_psis, cores, is_method)
  } else {
    own_psis_method(
      fit, observations, if (missing(cores)) default_threads() else check_threads(cores)
    )
  }
  blocks <- map_blocks(fit, observations, function(values, chosen) {
    list(result = method$of_block(values, chosen), lpd = attr(values, "lpd") %||% (NA * chosen))
  })
  result <- method$combine(lapply(blocks, `[[`, "result"))
  lpd <- unlist(lapply(blocks, `[[`, "lpd"))[observations$repeats]
  result$pointwise[!is.na(lpd), "p_loo"] <- (lpd - result$pointwise[, "elpd_loo"])[!is.na(lpd)]
  if (!is.null(k_threshold)) result <- refit_high_k(result, fit, observations, k_threshold)
  high <- sum(result$diagnostics$pareto_k > 0.7)
  if (high > 0 && is.null(k_threshold)) {
    units <- if (is.null(group)) "observation{?s}" else "group{?s}"
    warn(
      "loo",
      paste("{high}", units, "{?has/have} a Pareto k above 0.7, so the estimate is unreliable."),
      "Add {.code k_threshold = 0.7} to refit without each. For many, use {.fn loo::kfold}."
    )
  }
  with_loo_totals(result, observations)
}

#' @rdname cross_validation
#' @exportS3Method loo::waic
waic.lqmc_regression <- function(x, ..., resp = NULL) {
  if (has_more_fits(...)) {
    written <- as.list(substitute(list(x, ...)))[-1]
    return(compare_fits_by_loo(list(x, ...), written, function(fit) loo::waic(fit, resp = resp)))
  }
  check_method_dots(...)
  fit <- check_regression(x, "x")
  observations <- cv_observations(fit, resp)
  blocks <- suppressWarnings(map_blocks(fit, observations, function(x, ...) loo::waic(x)))
  result <- with_loo_totals(combine_loo_blocks(blocks, observations$repeats), observations)
  high <- sum(result$pointwise[, "p_waic"] > 0.4)
  if (high > 0) warn("loo", "{high} observation{?s} {?has/have} a p_waic above 0.4: use {.fn loo}.")
  result
}

#' @rdname cross_validation
#' @exportS3Method loo::loo_compare
loo_compare.lqmc_regression <- function(x, ..., k_threshold = NULL, resp = NULL, group = NULL) {
  group <- shared_group_values(list(x, ...), group)
  written <- as.list(substitute(list(x, ...)))[-1]
  loo::loo_compare(criteria_for_models(list(x, ...), written, function(fit) {
    loo::loo(fit, k_threshold = k_threshold, resp = resp, group = group)
  }))
}

#' @rdname cross_validation
#' @exportS3Method loo::loo_model_weights
loo_model_weights.lqmc_regression <- function(x, ...) {
  given <- list(x, ...)
  models <- vapply(given, inherits, NA, c("lqmc_fit", "loo"))
  known <- names(formals(loo::loo_model_weights.default))
  unknown <- setdiff(element_names(given)[!models], known)
  if (length(unknown) > 0) abort_unknown_args(unknown, known)
  refuse_different_responses(lapply(Filter(has_formula, given), check_regression))
  loos <- criteria_for_models(given[models], as.list(substitute(list(x, ...)))[-1][models])
  # loo refuses results from different numbers of draws, although the weights do not depend on them.
  loos <- lapply(loos, function(x) structure(x, dims = c(dim(loos[[1]])[1], dim(x)[2])))
  do.call(loo::loo_model_weights, c(list(loos), given[!models]))
}

# nolint end

# The two ways to turn log densities into a loo result. Each has a function `of_block` for
# map_blocks(), and a function to `combine` the blocks.

own_psis_method <- function(fit, observations, threads) {
  list(
    of_block = function(values, chosen) leave_one_out(values, fit$chains, threads),
    combine = function(blocks) {
      results <- do.call(cbind, blocks)[, observations$repeats, drop = FALSE]
      as_psis_loo(results, stored_draw_count(fit))
    }
  )
}

loo_package_method <- function(fit, observations, save_psis, cores, is_method) {
  criterion <- function(values, chosen) {
    leaving <- log_density_for_loo_weights(fit, observations, values, chosen)
    # loo's Pareto k warnings are muffled. They would be repeated for each block of observations,
    # and would come before the observations with high k have been refitted.
    result <- withCallingHandlers(
      loo::loo(
        leaving, r_eff = relative_efficiency(leaving, fit$chains), cores = cores,
        save_psis = save_psis || !is.null(observations$whole), is_method = is_method
      ),
      warning = function(w) if (grepl("Pareto", conditionMessage(w))) invokeRestart("muffleWarning")
    )
    if (is.null(observations$whole)) result else loo_for_response_subset(result, values, save_psis)
  }
  repeats <- observations$repeats
  if (save_psis) {
    list(of_block = function(values, chosen) values, combine = function(blocks) {
      criterion(do.call(cbind, blocks)[, repeats, drop = FALSE], repeats)
    })
  } else {
    list(of_block = criterion, combine = function(blocks) combine_loo_blocks(blocks, repeats))
  }
}

# `result` is a loo result that leaves out all of an observation's responses together. This function
# keeps its importance weights, but recomputes the pointwise elpd for only the responses being
# assessed. `values` holds the log densities of those responses.
loo_for_response_subset <- function(result, values, save_psis) {
  elpd <- log_mean_exp(stats::weights(result$psis_object) + values) + log(nrow(values))
  result$pointwise[, c("elpd_loo", "p_loo", "looic")] <- elpd_columns(elpd, log_mean_exp(values))
  if (!save_psis) result["psis_object"] <- list(NULL)
  result
}

# Returns the `criterion` for each model, named by its argument name or else by the expression that
# the user wrote.
criteria_for_models <- function(models, written, criterion = loo::loo) {
  if (length(models) < 2) abort("argument", "A comparison needs two or more fits.")
  labels <- element_names(models)
  for (i in which(labels == "")) {
    labels[i] <- if (is.language(written[[i]])) deparse1(written[[i]]) else paste0("model", i)
  }
  is_fit <- !vapply(models, inherits, NA, "loo")
  fits <- Map(check_regression, models[is_fit], labels[is_fit])
  refuse_cox_beside_parametric(fits)
  stats::setNames(replace(models, is_fit, lapply(fits, criterion)), make.unique(labels))
}

# Returns the values of the variable `group` from the first of the `fits` that has it, so that a
# model with a grouping factor can be compared with one that lacks it.
shared_group_values <- function(fits, group) {
  fits <- Filter(function(fit) inherits(fit, "lqmc_regression"), fits)
  for (fit in if (is_string(group)) fits) {
    values <- try_or_null(
      read_per_row_argument(model_data(check_regression(fit)$model$design), group)
    )
    if (!is.null(values)) {
      return(values)
    }
  }
  group
}

has_more_fits <- function(...) ...length() > 0 && inherits(..1, "lqmc_fit")

# Returns the criterion for each of several fits, with their comparison, in the format of brms.
compare_fits_by_loo <- function(models, written, criterion) {
  others <- !vapply(models, inherits, NA, "lqmc_fit")
  if (any(others)) {
    abort_unknown_args(names(models)[others] %||% "", c("k_threshold", "resp", "group"))
  }
  loos <- criteria_for_models(models, written, criterion)
  structure(list(loos = loos, diffs = loo::loo_compare(loos)), class = "lqmc_loos")
}

#' @export
print.lqmc_loos <- function(x, ...) {
  for (label in names(x$loos)) {
    cat("Model ", label, ":\n", sep = "")
    print(x$loos[[label]], ...)
    cat("\n")
  }
  print(x$diffs, ...)
  invisible(x)
}

combine_loo_blocks <- function(blocks, repeats) {
  result <- blocks[[1]]
  result$pointwise <- do.call(rbind, lapply(blocks, `[[`, "pointwise"))[repeats, , drop = FALSE]
  for (name in names(result$diagnostics)) {
    result$diagnostics[[name]] <- unlist(lapply(blocks, function(x) x$diagnostics[[name]]))[repeats]
  }
  result
}

refit_high_k <- function(result, fit, observations, threshold) {
  high <- which(result$diagnostics$pareto_k > threshold)
  distinct <- unique(observations$repeats[high])
  score <- if (is.null(observations$groups)) refit_and_score_held_out else refit_and_score_group
  refit <- function(i) score(fit, observations, i, i)
  found <- matrix(as.numeric(unlist(map_with_progress("Refitting", distinct, refit))), 2)
  found <- found[, match(observations$repeats[high], distinct), drop = FALSE]
  warn_if_elpd_is_noisy(replace(0 * observations$repeats, high, found[2, ]))
  within <- result$pointwise[high, "elpd_loo"] + result$pointwise[high, "p_loo"]
  result$pointwise[high, c("elpd_loo", "p_loo", "looic")] <- elpd_columns(found[1, ], within)
  result$diagnostics$pareto_k[high] <- 0
  result$diagnostics$n_eff[high] <- stored_draw_count(fit)
  structure(result, refitted = high)
}
