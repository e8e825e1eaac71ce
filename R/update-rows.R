# Finds the data for update(). The data named in the original call are used if they can still be
# found. Otherwise, the data stored in the fit are used.

# Returns `arguments` with `data` filled in. `changed` names the arguments given to update().
with_fit_data <- function(fit, arguments, changed, home) {
  data <- try_or_null(list(eval(fit$call$data, home)))
  if (is_survey_fit(fit) && !"weights" %in% names(fit$call)) {
    if (!is_survey_design(data[[1]])) {
      abort(
        "argument", "{.fn update} cannot find the fit's survey design.", "Give {.arg data} again."
      )
    }
    return(replace(arguments, "data", data))
  }
  sets <- if (is_pooled(fit)) try_or_null(imputed_data_sets(data[[1]]))
  rows <- sets[[1]] %||% data[[1]]
  found <- if (!is.null(data)) rebuild_model_frames(fit, rows, arguments$na.action, home)
  if (is_pooled(fit) && (is.null(found) || is.null(sets))) {
    abort("argument", "{.fn update} cannot find the fit's imputations.", "Give {.arg data} again.")
  }
  if (is.null(found)) {
    return(with_stored_data(fit, arguments, changed, home))
  }
  stored <- lapply(fit$model$design$responses, `[[`, "frame")
  if (!isTRUE(all.equal(lapply(found, lapply, as.vector), lapply(stored, lapply, as.vector)))) {
    warn(
      "data", "The {.arg data} that {.fn update} finds here differ from the fit's own, and the new
               fit uses those found here.", "Give {.fn update} the {.arg data} that you mean."
    )
  }
  arguments$data <- data[[1]]
  arguments
}

# Rebuilds the fit's model frames from `data`. Returns NULL if that fails, as when a variable is
# missing.
rebuild_model_frames <- function(fit, data, na_action, home) {
  designs <- fit$model$design$responses
  if (is.object(data) && !is.data.frame(data) && !is.environment(data)) {
    return(NULL)
  }
  # The arguments of update() may give a new value to a constant that the old formulas use. The old
  # model frames need the old values, so those are restored from the fit.
  home <- updated_formula_env(fit, NULL, NULL, parent.env(home))
  extras <- as.list(fit$call)[intersect(row_arguments, names(fit$call))]
  extras$truncated <- model_data(fit$model$design)[["truncated"]] %||% extras[["truncated"]]
  try_or_null(suppressWarnings(Map(function(design, k) {
    sides <- function(argument) expanded_rhs_list(design, predictors_in_argument(design, argument))
    read_design(
      eval(call("~", design$formula[[2]], expanded_rhs(design, 1)), home), data, design$family,
      response_extras(extras, names(designs), k), na_action %||% stats::na.omit, NULL,
      sides("auxiliary"), sides("nonlinear")
    )$frame
  }, designs, seq_along(designs))))
}

with_stored_data <- function(fit, arguments, changed, home) {
  design <- model_data(fit$model$design)
  arguments <- arguments_with_stored_data(fit$model$design, arguments, changed, home)
  data <- arguments$data
  formulas <- Filter(
    function(x) inherits(x, "formula"),
    unlist(c(arguments$formula, arguments$auxiliary, arguments$nonlinear))
  )
  parameters <- c(
    names(arguments$nonlinear), unlist(lapply(fit$model$design$responses, dpar_names))
  )
  lacking <- unique(c(
    setdiff(intersect(variable_names_in(formulas), design$per_row), names(data)),
    unlist(lapply(formulas, function(x) {
      absent_variables(list(without_correlation_labels(x)), data, environment(x))
    })),
    absent_variables(arguments[intersect(row_arguments, names(arguments))], data, home)
  ))
  lacking <- setdiff(lacking, parameters)
  if (length(lacking) > 0) {
    abort(
      "argument", "{.fn update} cannot find the fit's {.arg data}, and the fit does not hold
                   {.field {lacking}}.", "Give {.arg data} again."
    )
  }
  if ("subset" %in% intersect(changed, names(fit$call))) {
    abort(
      "argument", "{.fn update} cannot find the fit's {.arg data}, and the fit holds only the rows
                   of its own {.arg subset}.", "Give {.arg data} again."
    )
  }
  arguments
}
