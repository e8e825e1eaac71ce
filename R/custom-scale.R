# The transformation from a custom model's parameters to the unconstrained coordinates that are
# sampled. The inverse is custom_evaluate() in src/model/custom.h.

check_bounds <- function(lower, upper, variables) {
  ends <- list(
    lower = bound_for_each_variable(lower, "lower", variables, -Inf),
    upper = bound_for_each_variable(upper, "upper", variables, Inf)
  )
  j <- which(ends$lower >= ends$upper)[1]
  if (!is.na(j)) {
    abort(
      "argument", "{.arg lower} must be below {.arg upper}, but for {.field {variables[j]}} they are
                   {ends$lower[j]} and {ends$upper[j]}."
    )
  }
  ends
}

bound_for_each_variable <- function(bound, name, variables, none) {
  named <- !is.null(names(bound))
  if (!is.numeric(bound) || is.object(bound) || anyNA(bound) ||
        !(named || length(bound) %in% c(1, length(variables)))) {
    wanted <- sprintf("one number, %d numbers, or a named vector", length(variables))
    abort_argument(name, bound, wanted)
  }
  if (!named) {
    return(rep_len(as.numeric(bound), length(variables)))
  }
  unknown <- names(bound)[!names(bound) %in% variables | duplicated(names(bound))]
  if (length(unknown) > 0) {
    abort(
      "argument", "Each name in {.arg {name}} must be that of one variable, but
                   {.val {unknown[1]}} is not.", "The variables are {brief_list(variables, 60)}."
    )
  }
  replace(rep(none, length(variables)), match(names(bound), variables), as.numeric(bound))
}

# Returns the code in `bound_codes` of the standard range that each parameter's range resembles. It
# is "probability" for any finite interval, "scale" for any range with only a lower limit, and
# otherwise "none".
bound_codes_by_shape <- function(ends) {
  two_ended <- is.finite(ends$upper)
  bound_codes[ifelse(is.finite(ends$lower), ifelse(two_ended, "probability", "scale"), "none")]
}

# Returns the model on the scale on which the user wrote it, with no change of variables.
untransformed_model <- function(model) {
  model$layout[c("lower", "upper", "map")] <- NULL
  model
}

# Stops unless every point, a column of `values`, lies strictly within the model's bounds.
check_within_bounds <- function(values, model, name) {
  outside <- which(values <= model[["lower"]] | values >= model[["upper"]])[1]
  if (!is.na(outside)) {
    j <- (outside - 1) %% model$dim + 1 # nolint: object_usage_linter.
    abort(
      "argument", "{.arg {name}} must be inside the bounds, but {.field {model$variables[j]}} is
                   {values[outside]}, not between {model$lower[j]} and {model$upper[j]}."
    )
  }
  values
}

# Transforms each column of `values` from the model's parameters to the sampler's coordinates. It
# applies a log or logit to bounded parameters, and then the model's linear map, if any.
to_model_coordinates <- function(model, values) {
  if (!is.null(model[["lower"]])) {
    distance <- function(gap) log(ifelse(is.finite(gap), gap, 1))
    above <- distance(values - model$lower)
    below <- distance(model$upper - values)
    bounded <- is.finite(model$lower) | is.finite(model$upper)
    values[bounded, ] <- (above - below * ifelse(is.finite(model$lower), 1, -1))[bounded, ]
  }
  map <- model[["map"]]
  if (is.null(map)) {
    return(values)
  }
  centred <- values[map$order + 1, , drop = FALSE] - map$shift
  rows <- rep(seq_len(model$dim), diff(map$starts))
  unname(rowsum(map$values * centred[map$columns + 1, , drop = FALSE], rows))
}

# Builds the linear map from a model's unconstrained parameters x to the sampler's coordinates:
#   coordinates = T %*% (x[order] - shift).
# T is sparse and lower triangular, with T[rows[i], columns[i]] = values[i]. By default it is the
# identity. C reads the result as lq_map in src/model/kinds.h.
new_linear_map <- function(order, shift = 0 * order, rows = seq_along(order), columns = rows,
                           values = 1 + 0 * rows) {
  sorted <- order(rows, columns)
  list(
    order = as.integer(order - 1), shift = as.numeric(shift),
    starts = as.integer(cumsum(c(0, tabulate(rows)))),
    columns = as.integer(columns[sorted] - 1),
    values = as.numeric(values[sorted])
  )
}

variable_table_with_bounds <- function(names, ends) {
  bounds <- range_bound_codes(ends$lower, ends$upper)
  new_variables(
    names, bounds = replace(bounds, is.na(bounds), 0L), lower = ends$lower, upper = ends$upper
  )
}
