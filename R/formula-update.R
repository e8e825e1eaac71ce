# Builds the formulas for update(), by applying the user's changes to the formulas of the fit.

updated_formula <- function(design, change, home) {
  formula <- eval(design$formula, home)
  if (is.null(change) && !"." %in% all.vars(formula)) {
    return(formula)
  }
  formula[[3]] <- expanded_rhs(design, 1)
  if (is.null(change)) {
    return(formula)
  }
  if (is.list(change)) {
    return(lapply(change, updated_formula, design = design, home = home))
  }
  update <- if (is_nonlinear(design$predictors$mu)) substitute_dots else stats::update.formula
  with_context(update(formula, change), "formula", "The formula cannot be updated")
}

# Updates a nonlinear formula. A `.` on the left of `change` stands for the old left side, and a `.`
# on the right for the old right side. update.formula() cannot be used, because it would expand the
# arithmetic as if it were model terms.
substitute_dots <- function(formula, change) {
  change <- stats::as.formula(change)
  filled <- function(side, old) {
    if (is.call(old) && !identical(side, quote(.))) old <- call("(", old)
    do.call(substitute, list(side, list(. = old)))
  }
  if (length(change) == 3) formula[[2]] <- filled(change[[2]], formula[[2]])
  formula[[3]] <- filled(change[[length(change)]], formula[[3]])
  formula
}

# Returns the updated formulas of all responses. `changes` is one formula or a list of formulas. A
# formula is matched to a response by its name in the list, or else by its left side.
#
# A formula with neither a name nor an explicit left side, such as . ~ . + x, is applied to every
# response if it is given alone. If it is the kth in a list, it is applied to the kth response. A
# formula for a response that is not in the fit is used as it is written.
updated_formulas <- function(design, changes, home) {
  if (!has_several_responses(design)) {
    return(updated_formula(design$responses[[1]], changes, home))
  }
  formulas <- lapply(design$responses, updated_formula, NULL, home)
  if (is.null(changes)) {
    return(formulas)
  }
  listed <- is.list(changes)
  changes <- lapply(if (listed) changes else list(changes), function(change) {
    with_context(stats::as.formula(change, home), "formula", "The formula cannot be updated")
  })
  for (k in seq_along(changes)) {
    change <- changes[[k]]
    left <- if (length(change) == 3 && !"." %in% all.vars(change[[2]])) change[[2]]
    labels <- c(
      setdiff(names(changes)[k], ""), names(Filter(function(x) identical(x[[2]], left), formulas))
    )[1]
    if (is.na(labels) && is.null(left)) labels <- names(design$responses)[if (listed) k else TRUE]
    if (!all(labels %in% names(design$responses))) {
      formulas <- c(formulas, stats::setNames(list(change), names(changes)[k] %||% ""))
      if (!listed) {
        return(change)
      }
    } else {
      formulas[labels] <- lapply(design$responses[labels], updated_formula, change, home)
    }
  }
  formulas
}

# Returns the formulas that the user gave for `responses` in one argument of lqmc(), or NULL if
# there are none. `argument` is "auxiliary" or "nonlinear".
stored_formulas <- function(responses, argument, home) {
  formulas <- formulas_by_dpar(responses, function(design) {
    sides <- expanded_rhs_list(design, given_predictors(design, argument))
    lapply(sides, function(side) eval(call("~", side), home))
  })
  if (length(formulas) > 0) formulas
}

# Expands `.` in the new `formulas` of distributional or nonlinear parameters. The dot stands for
# the same parameter's formula in `old`, or for an intercept if it had none. For example,
# sigma ~ . + z becomes sigma ~ x + z if the old formula was sigma ~ x.
updated_parameter_formulas <- function(formulas, old, home) {
  if (inherits(formulas, "formula")) formulas <- list(formulas)
  if (!is.list(formulas) || !all_are(formulas, inherits, "formula")) {
    return(formulas)
  }
  Map(function(formula, name) {
    if (!"." %in% all.vars(formula)) {
      return(formula)
    }
    name <- formula_parameter_name(formula, name)
    before <- unique(old[names(old) == name | endsWith(names(old) %||% "", paste0("_", name)) &
                           !name %in% names(old)])
    if (length(before) > 1) {
      abort("formula", "The responses have different formulas for {.field {name}}, so a dot cannot
                        stand for them.", "Name one, as in {.code {names(old)[1]} = ~ . + x}.")
    }
    side <- formula[[length(formula)]]
    formula[[length(formula)]] <- stats::update.formula(c(before, ~1)[[1]], call("~", side))[[2]]
    given <- look_up_inputs(setdiff(all.vars(side), "."), NULL, environment(formula) %||% home)
    environment(formula) <- list2env(given, parent = home)
    formula
  }, formulas, element_names(formulas))
}

# Returns the `arguments` of lqmc() for the new fit, with `data` set to the data stored in the
# design. The original `subset` has already been applied to those data. If weights, offsets or
# similar arguments cannot be recomputed from the stored variables, their values in the model frame
# are used. `changed` names the arguments that the user gave to update(), which are left alone.
arguments_with_stored_data <- function(design, arguments, changed, home) {
  several <- has_several_responses(design)
  design <- model_data(design)
  data <- design_data(design)
  for (name in setdiff(intersect(row_arguments, names(arguments)), changed)) {
    column <- sprintf("(%s)", name)
    if ((several && name != "subset") || !is.null(design[[name]])) next
    if (!column %in% names(design$frame)) {
      arguments[[name]] <- NULL
    } else if (!all(source_variables(design, column) %in% names(data)) ||
                 length(absent_variables(arguments[name], data, home)) > 0) {
      data[[column]] <- design$frame[[column]]
      arguments[[name]] <- as.name(column)
    }
  }
  replace(arguments, "data", list(data))
}

# These arguments of lqmc() are evaluated in the data.
row_arguments <- c("weights", "offset", "subset", "se", "truncated")
