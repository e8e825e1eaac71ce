# What the expected response, or a parameter, depends on with the group effects at zero, or
# averaged.
population_design <- function(design, dpar = NULL, marginal = FALSE, kind = "mean") {
  needed <- needed_predictors(design, kind, dpar)
  keep_predictors(keep_group_terms(design, averaging(NA, marginal)), needed)
}

# What the curves of one response are drawn from. `asked` has the `dpar`, `conditions`, `level` and
# `marginal` that the user gave.
effect_setting <- function(fit, r, asked, kind = "mean") {
  dpar <- check_dpar(asked$dpar, fit_response(fit, r))
  design <- population_design(fit_response(fit, r), dpar, asked$marginal, kind)
  data <- whole_data(design, population_variables(design))
  response <- design_response(design)
  discrete <- vapply(names(data), is_discrete_predictor, NA, data, design)
  weight <- response$frequency * is_informative(response)
  list(
    fit = fit, r = r, design = design, family = design_family(design), dpar = dpar, data = data,
    response = response, discrete = discrete,
    typical = Map(typical_value, data, discrete, list(weight)),
    conditions = check_conditions(asked$conditions, data), # a row for each panel
    re_form = averaging(NA, asked$marginal), has_no_mean = FALSE, # see effect_panels()
    tails = 0.5 + c(-0.5, 0.5) * check_probability(asked$level, "level")
  )
}

# A list stands for every combination of its values, and a data frame for its rows.
check_conditions <- function(conditions, data) {
  if (length(conditions) == 0) {
    return(data.frame(row.names = 1))
  }
  offered <- names(Filter(Negate(is.matrix), data))
  is_values <- function(x) is.atomic(x) && length(x) > 0 && !anyNA(x)
  names <- names(conditions) %||% NA
  if (!is.list(conditions) ||
        !all(names %in% offered, !duplicated(names), vapply(conditions, is_values, NA))) {
    abort_argument(
      "conditions", names(conditions) %||% conditions,
      paste("a list of values, named among", toString(offered))
    )
  }
  if (is.data.frame(conditions)) {
    return(unique(as.data.frame(conditions)))
  }
  expand.grid(lapply(conditions, unique), stringsAsFactors = FALSE, KEEP.OUT.ATTRS = FALSE)
}

# The typical values under one row of the conditions.
held_values <- function(setting, k) {
  replace(setting$typical, names(setting$conditions), lapply(setting$conditions, `[`, k))
}

# It names only those that vary, and is empty if none does.
condition_label <- function(conditions, k) {
  varying <- Filter(function(values) length(unique(values)) > 1, conditions)
  paste(names(varying), vapply(varying, function(x) short_values(x)[k], ""), sep = " = ",
        collapse = ", ")
}

short_values <- function(values) format(values, digits = 3, trim = TRUE, justify = "none")

# Whether each fitted row has the values of those conditions that vary, or is nearest to them.
meets_condition <- function(setting, k) {
  Reduce(`&`, Map(function(values, name) {
    settings <- sort(unique(values))
    nearest <- nearest_of(setting$data[[name]], settings, setting$discrete[[name]])
    length(settings) == 1 | nearest %in% match(values[k], settings)
  }, setting$conditions, names(setting$conditions)), rep(TRUE, nrow(setting$data)))
}
