# Reduces a design to the linear predictors that are needed for the expected response, or for the
# distributional parameter `dpar` if that is given. The random effects are set to zero, or averaged
# over if `marginal` is TRUE.
design_for_effects_plot <- function(design, dpar = NULL, marginal = FALSE, kind = "mean") {
  needed <- needed_predictors(design, kind, dpar)
  keep_predictors(keep_re_form_terms(design, marginal_re_form(NA, marginal)), needed)
}

# Collects the inputs of the conditional effects plots of response `r`. Other functions take the
# result as their argument `setting`. `asked` is a list of the user's arguments `dpar`,
# `conditions`, `level` and `marginal`.
effect_plot_inputs <- function(fit, r, asked, kind = "mean") {
  dpar <- check_dpar(asked$dpar, fit_response(fit, r))
  design <- design_for_effects_plot(fit_response(fit, r), dpar, asked$marginal, kind)
  data <- required_design_data(design, effects_plot_variables(design))
  response <- observed_response(design)
  discrete <- vapply(names(data), is_discrete_predictor, NA, data, design)
  weight <- response$frequency * is_informative(response)
  list(
    fit = fit, r = r, design = design, family = design_family(design), dpar = dpar, data = data,
    response = response, discrete = discrete,
    typical = Map(typical_value, data, discrete, list(weight)),
    conditions = check_conditions(asked$conditions, data), # a row for each panel
    re_form = marginal_re_form(NA, asked$marginal), has_no_mean = FALSE, # see effect_panels()
    tails = 0.5 + c(-0.5, 0.5) * check_probability(asked$level, "level")
  )
}

# Returns the user's `conditions`, the values at which to hold some covariates, as a data frame. A
# list is expanded to every combination of its values. A data frame keeps its distinct rows.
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

# Returns the value at which each covariate is held in an effects plot: the value in row k of the
# user's `conditions` if it is given there, and otherwise the covariate's typical value.
held_covariates <- function(setting, k) {
  replace(setting$typical, names(setting$conditions), lapply(setting$conditions, `[`, k))
}

# Returns a label for row k of the conditions. It names only the covariates that differ between
# conditions, and is empty if none does.
condition_label <- function(conditions, k) {
  varying <- Filter(function(values) length(unique(values)) > 1, conditions)
  paste(names(varying), vapply(varying, function(x) format_short(x)[k], ""), sep = " = ",
        collapse = ", ")
}

format_short <- function(values) format(values, digits = 3, trim = TRUE, justify = "none")

# Returns TRUE for each fitted observation that should be drawn in the panel for row k of the user's
# `conditions`. A discrete covariate must equal its value in row k. A continuous covariate is
# matched to the nearest of its values in `conditions`: with age = c(30, 60), an age of 40 goes to
# the panel for 30. A covariate that has only one value in `conditions` is ignored.
rows_matching_condition <- function(setting, k) {
  Reduce(`&`, Map(function(values, name) {
    settings <- sort(unique(values))
    nearest <- nearest_index(setting$data[[name]], settings, setting$discrete[[name]])
    length(settings) == 1 | nearest %in% match(values[k], settings)
  }, setting$conditions, names(setting$conditions)), rep(TRUE, nrow(setting$data)))
}

# Returns a phrase for each thing that a plot holds fixed. It leaves out the covariates `varied` in
# every panel, and the conditions that differ between panels, which their titles give.
held_phrases <- function(setting, varied) {
  differing <- names(Filter(function(values) length(unique(values)) > 1, setting$conditions))
  values <- held_covariates(setting, 1)
  values <- values[setdiff(names(values), c(varied, differing))]
  c(
    unlist(Map(function(value, name) {
      if (is.matrix(value)) {
        return(paste(name, "at its means"))
      }
      # The mean of a centred predictor is 0 apart from rounding error.
      if (is.numeric(value) && abs(value) < 1e-6 * max(abs(setting$data[[name]]))) value <- 0
      paste(name, "=", format_short(value))
    }, values, names(values)), use.names = FALSE),
    if (length(response_group_terms(setting$fit, setting$r)) > 0) {
      if (inherits(
        setting$re_form, "lqmc_averaging"
      )) "random effects averaged over" else "random effects at 0"
    }
  )
}

# A caption lists at most this many of the predictors that are held fixed.
most_held_phrases <- 12

held_caption <- function(phrases) {
  left <- length(phrases) - most_held_phrases
  if (left > 1) {
    phrases <- c(
      phrases[seq_len(most_held_phrases - 1)], paste(left, "more at their mean or mode"),
      phrases[length(phrases)]
    )
  }
  if (length(phrases) > 0) paste0("Held fixed when not plotted: ", toString(phrases), ".")
}
