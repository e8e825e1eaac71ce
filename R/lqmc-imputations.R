# Fits multiply imputed data. Every completed data set uses the design and priors of the first.

# mice, SPSS, SAS and Stata stack the imputations in one data frame, with a column that numbers
# them. These are the names of that column, including the forms that read.csv() produces. Imputation
# 0 is the original, incomplete data.
imputation_columns <- c(".imp", "Imputation_", "_Imputation_", "X_Imputation_", "_mi_m", "X_mi_m")

# Returns the list of completed data sets in `data`, or NULL if it is a single data set. `used`
# names the variables in the call. Stacked data are not split if the call uses the column that
# numbers the imputations.
imputed_data_sets <- function(data, used = NULL) {
  sets <- if (inherits(data, "mids")) {
    if (!requireNamespace("mice", quietly = TRUE)) {
      abort("data", "{.arg data} is a {.cls mids}, which needs the mice package.")
    }
    with_context(mice::complete(data, "all"), "data", "`data` cannot be completed")
  } else if (inherits(data, c("amelia", "imputationList"))) {
    data$imputations
  } else if (is.data.frame(data)) {
    split_stacked_imputations(data, used)
  } else if (is.list(data) && length(data) > 0 && all_are(data, is.data.frame) &&
               !any(names(data) %in% used)) {
    data[!element_names(data) %in% "0"]
  }
  if (!is.null(sets)) check_imputed_data_sets(lapply(unname(unclass(sets)), as.data.frame))
}

split_stacked_imputations <- function(data, used) {
  column <- setdiff(intersect(imputation_columns, names(data)), used)[1]
  numbers <- if (!is.na(column)) as.character(unclass(as.vector(data[[column]])))
  if (length(unique(numbers)) < 2) {
    return(NULL)
  }
  data <- as.data.frame(data)[names(data) != column]
  lapply(split(seq_along(numbers), factor(numbers, setdiff(numbers, "0"))), function(rows) {
    if (!is.null(data[[".id"]])) rows <- rows[order(match(data$.id[rows], data$.id))]
    `row.names<-`(data[rows, , drop = FALSE], NULL)
  })
}

check_imputed_data_sets <- function(sets) {
  if (length(sets) < 2) {
    abort("data", "One imputation cannot show the uncertainty of the missing values.",
          "Give {.fn mice::mice} an {.arg m} of 20 or so.")
  }
  shapes <- lapply(sets, function(set) list(nrow(set), names(set), set[[".id"]]))
  if (length(unique(shapes)) > 1) {
    abort("data", "The imputations in {.arg data} must have the same rows and columns.",
          "Choose the rows before imputing. For one data set, give one data frame.")
  }
  lapply(sets, `row.names<-`, attr(sets[[1]], "row.names"))
}

# By default, the fit to each imputation stores at least this many draws, over all its chains. With
# few imputations each fit stores more, so that together they have `pooled_draws_wanted`.
draws_per_imputation <- 2^10

settings_for_imputations <- function(settings, count) {
  if (is.list(settings$kernel$step_size)) {
    abort("argument", "Draws with a decreasing step size are weighted, and cannot be pooled.")
  }
  wanted <- max(draws_per_imputation, pooled_draws_wanted / count)
  replace(settings, "max_draws", settings$max_draws %||% ceiling(wanted / settings$chains))
}

# Fits the remaining imputations and pools all the fits. `first` is the fit to the first of `sets`,
# and `subset` is the expression that selected its observations.
pool_imputations <- function(first, sets, subset, home, settings) {
  design <- first$model$design
  # Variables from outside `data` are the same in every imputation.
  fitted <- model_data(design)
  outside <- design_data(fitted, setdiff(fitted$per_row, names(sets[[1]])))
  rows <- match(row.names(fitted$frame), row.names(sets[[1]]))
  chosen <- lapply(sets, function(set) eval(subset, set, home))
  if (length(unique(chosen)) > 1 || anyNA(rows)) {
    abort("data", "{.arg subset} must pick the same rows, once each, in every imputation.",
          "Take the subset before imputing.")
  }
  refuse_dropped_imputed_rows(design, sets)
  others <- map_with_progress("Imputations", seq_along(sets)[-1], function(k) {
    imputed <- design_with_data(design, cbind(sets[[k]][rows, , drop = FALSE], outside))
    lost <- Map(function(first, other) setdiff(row.names(first$frame), row.names(other$frame)),
                design$responses, imputed$responses)
    if (length(unlist(lost)) > 0) refuse_invalid_imputation(k, unlist(lost)[1])
    if (!identical(regression_variables(imputed)$table$name,
                   regression_variables(design)$table$name)) {
      abort("data", "Imputation {k} has different groups from the first, so their random effects
                     cannot be pooled.", "Leave out the rows whose group is missing.")
    }
    settings$seed <- refit_seed(first, k)
    fit <- suppressWarnings(refit_on(first$model, imputed, settings), classes = "lqmc_warning_data")
    replace(fit, "call", list(first$call))
  })
  pool_fits(c(list(first), others))
}

# An imputed value can make the formula undefined, as when log(x) meets a negative x. The fit to the
# first imputation then drops that observation as missing, although it may be valid in the other
# imputations. Raises an error if this has happened.
refuse_dropped_imputed_rows <- function(design, sets) {
  for (one in design$responses) {
    used <- intersect(one$per_row, names(sets[[1]]))
    dropped <- intersect(names(attr(one$frame, "na.action")), row.names(sets[[1]]))
    values <- lapply(sets, function(set) do.call(paste, unname(set[dropped, used, drop = FALSE])))
    imputed <- Reduce(`|`, lapply(values, `!=`, values[[1]]))
    invalid <- dropped[imputed & stats::complete.cases(sets[[1]][dropped, used, drop = FALSE])]
    if (length(invalid) > 0 && all(one$per_row %in% used)) refuse_invalid_imputation(1, invalid[1])
  }
}

refuse_invalid_imputation <- function(number, row) {
  abort(
    "data", "In imputation {number}, row {row} has an imputed value for which the formula cannot be
             computed, such as the log of a negative number.",
    "Impute the transformed variable, or use a method that imputes only observed values, such as
     {.code method = \"pmm\"}.", data = list(row = row)
  )
}

imputed_fits <- function(fit) lapply(fit$imputations, check_regression)

# Returns the seed for refit number `number` of a fit, so that each refit has a different seed.
refit_seed <- function(fit, number) (abs(fit$seed) + number) %% .Machine$integer.max
