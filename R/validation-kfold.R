#' @rdname cross_validation
#' @exportS3Method loo::kfold
kfold.lqmc_regression <- function(x, K = 10, ..., # nolint: object_name_linter.
                                  folds = NULL, group = NULL, seed = NULL, resp = NULL) {
  if (has_more_fits(...)) {
    abort("argument", "{.fn kfold} takes one fit.",
          "Give each the same {.arg seed}, and compare the results with {.fn loo::loo_compare}.")
  }
  check_method_dots(...)
  fit <- check_regression(x, "x")
  observations <- cv_observations(fit, resp)
  fold <- with_seed(seed, make_folds(fit, observations, check_count(K, "K", low = 2), folds, group))
  held <- split(seq_along(fold), fold)
  if (length(held) < 2) abort("argument", "Cross-validation needs two or more {.arg folds}.")
  found <- do.call(rbind, map_with_progress("Refitting", seq_along(held), function(k) {
    unname(refit_and_score_held_out(fit, observations, observations$repeats[held[[k]]], k))
  }))[order(unlist(held)), ]
  warn_if_elpd_is_noisy(found[, 2])
  within <- unlist(map_blocks(fit, observations, log_mean_exp), use.names = FALSE)
  pointwise <- elpd_columns(found[, 1], within[observations$repeats])
  colnames(pointwise) <- c("elpd_kfold", "p_kfold", "kfoldic")
  estimates <- matrix(0, 3, 2, dimnames = list(colnames(pointwise), c("Estimate", "SE")))
  with_loo_totals(structure(
    list(estimates = estimates, pointwise = pointwise), class = c("kfold", "loo"),
    K = length(held), dims = c(stored_draw_count(fit), length(fold)), folds = fold
  ), observations)
}

# Returns the fold of each observation.
make_folds <- function(fit, observations, count, folds, group) {
  row <- observations$row[observations$repeats]
  design <- model_data(fit$model$design)
  if (!is.null(folds)) {
    if (!is.null(group)) abort("argument", "Give {.arg folds} or {.arg group}, not both.")
    if (!is.numeric(folds)) {
      abort_argument(
        "folds", folds, "a number for each row", "For whole groups, give {.arg group}."
      )
    }
    return(read_per_row_argument(design, folds, "folds")[row])
  }
  unit <- if (is.null(group)) seq_along(row) else read_per_row_argument(design, group, "group")[row]
  unit <- match(unit, unique(unit))
  rep_len(seq_len(count), max(unit))[sample.int(max(unit))][unit]
}
