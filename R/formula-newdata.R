# Builds a model frame from `newdata`. `design` must come from keep_predictors(), which selects some
# of the linear predictors. The frame has the columns that those predictors use, and any further
# columns named in `also`.
newdata_model_frame <- function(design, newdata, also = character()) {
  if (is.list(newdata) && !is.data.frame(newdata)) {
    newdata <- with_context(
      as.data.frame(newdata, optional = TRUE), "newdata", "`newdata` is not a table"
    )
  }
  if (!is.data.frame(newdata)) abort_argument("newdata", newdata, "a data frame")
  grouping <- design$kept$groups
  predictors <- design$kept$columns
  needed <- unique(c(predictors, design$kept$offsets, grouping, also))
  used <- source_variables(design, needed)
  lacking <- setdiff(used, names(newdata))
  if (length(lacking) > 0) {
    abort(
      "newdata", "{.arg newdata} lacks {.field {lacking}}.",
      if (any(lacking %in% grouping)) "To leave the random effects out, use {.code re.form = NA}.",
      absent_column_hint(
        lacking, newdata[setdiff(names(newdata), used)], only_guesses = length(newdata) > 1
      )
    )
  }
  inputs <- look_up_inputs(used, newdata, emptyenv())
  inputs <- Map(conform_input, inputs, as.list(design$prototypes)[names(inputs)], names(inputs))
  scope <- thaw(design$scope)
  columns <- lapply(stats::setNames(nm = needed), function(name) {
    values <- with_context(
      eval(design$expressions[[name]], inputs, scope),
      "newdata", sprintf("`%s` cannot be computed from `newdata`", name)
    )
    if (NROW(values) != nrow(newdata)) {
      abort("newdata", "{.field {name}} does not have a value for each row of {.arg newdata}.",
            "In the fit, write it in terms of the columns of {.arg data}.")
    }
    values <- read_column(values, name, !name %in% setdiff(grouping, predictors))
    if (name %in% predictors) conform_newdata_column(values, design$frame[[name]], name) else values
  })
  new_data_frame(columns, attr(newdata, "row.names"))
}

conform_newdata_column <- function(values, fitted, name) {
  if (is.factor(fitted)) {
    level <- match_levels(values, levels(fitted))
    unseen <- unique(level_labels(values[is.na(level) & !is.na(values)]))
    if (length(unseen) > 0) {
      abort(
        "newdata", "{.field {name}} has a level that the fit has not seen: {.val {unseen}}.",
        "Its levels are {.val {levels(fitted)}}."
      )
    }
    return(structure(
      level, levels = levels(fitted), class = class(fitted), contrasts = attr(fitted, "contrasts")
    ))
  }
  if (is.logical(values) && all(is.na(values))) {
    return(as.numeric(values))
  }
  check_same_type(values, fitted, name)
}
