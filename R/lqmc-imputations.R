# Data that mice has imputed. Each completed set is fitted under the first one's design and priors.

# A list of them, or NULL if `data` is not a mids.
completed_sets <- function(data) {
  if (!inherits(data, "mids")) {
    return(NULL)
  }
  if (!requireNamespace("mice", quietly = TRUE)) {
    abort("data", "{.arg data} is a {.cls mids}, which needs the mice package.")
  }
  sets <- with_context(mice::complete(data, "all"), "data", "`data` cannot be completed")
  if (length(sets) < 2) {
    abort("data", "One imputation cannot show the uncertainty of the missing values.",
          "Give {.fn mice::mice} an {.arg m} of 20 or so.")
  }
  unname(unclass(sets))
}

# Each imputation stores this many draws, unless the pool needs more of it.
draws_per_imputation <- 2^10

settings_for_imputations <- function(settings, count) {
  if (is.list(settings$kernel$step_size)) {
    abort("argument", "The draws of a decreasing step have weights, and cannot be pooled.")
  }
  wanted <- max(draws_per_imputation, pooled_draws_wanted / count)
  replace(settings, "max_draws", settings$max_draws %||% ceiling(wanted / settings$chains))
}

# `first` is the fit of the first of the `sets`, and `subset` the expression that chose its rows.
pool_imputations <- function(first, sets, subset, home, settings) {
  design <- first$model$design
  # Variables from outside the data are the same in every set.
  outside <- design_data(design, setdiff(design$per_row, names(sets[[1]])))
  rows <- match(row.names(design$frame), row.names(sets[[1]]))
  chosen <- lapply(sets, function(set) eval(subset, set, home))
  if (length(unique(chosen)) > 1 || anyNA(rows)) {
    abort("data", "{.arg subset} must pick the same rows, once each, in every imputation.",
          "Take the subset before imputing.")
  }
  bar <- lazy_progress("Imputations", length(sets))
  on.exit(bar$close())
  others <- lapply(seq_along(sets)[-1], function(k) {
    bar$update(k - 1)
    own <- design_on(design, cbind(sets[[k]][rows, , drop = FALSE], outside))
    if (!identical(regression_variables(own)$table$name, regression_variables(design)$table$name)) {
      abort("data", "Imputation {k} has other groups than the first, so their effects cannot be
                     pooled.", "Leave out the rows whose group is missing.")
    }
    settings$seed <- refit_seed(first, k)
    fit <- suppressWarnings(refit_on(first$model, own, settings), classes = "lqmc_warning_data")
    replace(fit, "call", list(first$call))
  })
  pool_fits(c(list(first), others))
}

imputed_fits <- function(fit) lapply(fit$imputations, check_regression)

# A seed of its own for each of a fit's refits.
refit_seed <- function(fit, number) (abs(fit$seed) + number) %% .Machine$integer.max
