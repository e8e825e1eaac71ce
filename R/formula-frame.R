# The design is all that a fit keeps of its formula and data. It holds no environment.
read_design <- function(formula, data, family, extras, na_action, contrasts, auxiliary = list()) {
  if (!is.null(data) && !is.list(data) && !is.environment(data)) {
    abort_argument("data", data, "a data frame")
  }
  home <- if (is.environment(data)) data else environment(formula) %||% globalenv()
  parts <- lapply(c(list(formula[[3]]), auxiliary), read_terms, formula, data, home)
  fixed <- lapply(parts, `[[`, "fixed")
  bars <- in_predictors(parts, "bars")
  smooths <- in_predictors(parts, "smooths")
  each <- function(items, f) unlist(lapply(items, f), use.names = FALSE)
  variables <- unique(c(
    each(fixed, term_variables), each(smooths, function(smooth) smooth$variables),
    each(bars, function(bar) c(term_variables(bar$effects), bar$parts))
  ))
  inputs <- read_inputs(names_in(c(variables, extras)), data, home)
  refuse_foreign_terms(variables, inputs, home)
  computing <- function(code) {
    with_context(naming_absent(code, c(variables, extras), data, home), "data", unbuildable)
  }
  rows <- computing(NROW(suppressWarnings(eval(variables[[1]], inputs, home))))
  frame <- computing(
    read_frame(variables, inputs, data, home, c(extras, list(row = seq_len(rows))))
  )
  refuse_penalised_columns(frame)
  expressions <- frame_expressions(frame, extras, inputs, home)
  by_row <- names(inputs)[names(inputs) %in% names(data) | vapply(inputs, varies_by_row, NA, rows)]
  per_row <- intersect(names_in(expressions), by_row)

  predictors <- predictor_columns(fixed, bars, smooths)
  groups <- group_columns(bars)
  frame[] <- Map(read_column, frame, names(frame), !names(frame) %in% setdiff(groups, predictors))
  frame <- drop_incomplete(frame, na_action, home)
  kept <- frame[["(row)"]]
  frame[["(row)"]] <- NULL
  computed <- Filter(function(name) !identical(expressions[[name]], as.name(name)), names(frame))
  hidden <- intersect(names_in(expressions[computed]), per_row)
  check_labels(frame, predictors, groups, expressions, !is.null(make_family(family)$contrasts))
  frame <- code_predictors(frame, predictors, contrasts)
  frame <- with_regions(frame, smooths, predictor_columns(fixed, bars, NULL))
  linear <- Map(linear_part, fixed, c(list(NULL), auxiliary))
  list(
    formula = as.call(as.list(formula)), family = family, fixed = linear[[1]]$fixed,
    frame = frame, expressions = expressions, predictors = predictors,
    offsets = c(linear[[1]]$offsets, intersect("(offset)", names(frame))),
    auxiliary = linear[-1], # the same for each parameter that has a linear predictor
    per_row = per_row, prototypes = lapply(inputs[per_row], input_prototype),
    inputs = input_rows(inputs[hidden], kept), # those that the frame does not hold as they are
    scope = freeze_scope(
      c(expressions, extras$subset, each(smooths, function(smooth) smooth$options)), home, by_row
    ),
    terms = as.list(do.call(c, lapply(bars, complete_term, frame = frame))),
    smooths = smooths,
    # The rest come with complete_design().
    labels = NULL, form = NULL, # of the response
    covariances = NULL, prior_only = FALSE,
    priors = NULL, # those that were given
    arguments = NULL, # frozen: see `settings_to_keep`
    coefficients = NULL, shrunk = NULL # their names, and those of the ones under a horseshoe
  )
}

# The group terms or smooths of all linear predictors, each with the number of its own.
in_predictors <- function(parts, kind) {
  as.list(do.call(c, lapply(seq_along(parts), function(k) {
    lapply(parts[[k]][[kind]], c, list(predictor = k))
  })))
}

linear_part <- function(fixed, written) {
  offsets <- vapply(term_variables(fixed)[attr(fixed, "offset")], column_name, "")
  environment(fixed) <- baseenv()
  list(written = written, fixed = stats::delete.response(fixed), offsets = offsets)
}

predictor_columns <- function(fixed, terms, smooths) {
  effects <- lapply(group_terms(terms), `[[`, "effects")
  unique(c(unlist(lapply(c(unname(fixed), effects), used_variables)), smooth_columns(smooths)))
}

group_columns <- function(terms) unique(unlist(lapply(terms, function(term) names(term$parts))))

# Every variable of the formula, before any row is dropped for being incomplete.
read_frame <- function(variables, inputs, data, home, extras) {
  right <- Reduce(function(left, next_one) call("+", left, next_one), variables[-1], 1)
  columns <- names(inputs) %in% names(data) & is.data.frame(data)
  whole <- stats::as.formula(
    call("~", variables[[1]], right), list2env(inputs[!columns], parent = home)
  )
  data <- if (is.data.frame(data)) {
    structure(inputs[columns], class = "data.frame", row.names = .row_names_info(data, 0))
  }
  request <- as.call(c(
    quote(stats::model.frame), list(whole, data = quote(data), na.action = NULL), extras
  ))
  eval(request)
}

unbuildable <- "The model frame cannot be built"

# How to compute each column from new data, with poly() and the like fixed at their fitted bases.
frame_expressions <- function(frame, extras, inputs, home) {
  expressions <- as.list(attr(attr(frame, "terms"), "predvars"))[-1]
  names(expressions) <- names(frame)[seq_along(expressions)]
  for (name in c("offset", "weights", "se")) {
    column <- sprintf("(%s)", name)
    if (column %in% names(frame)) expressions[[column]] <- extras[[name]]
  }
  expressions[[1]] <- fix_event_coding(expressions[[1]], inputs, home)
  lapply(expressions, fix_summaries, inputs, home)
}

# The mean in I(x - mean(x)) must stay that of the fitted rows, and so must a nested scale().
fix_summaries <- function(expression, inputs, home) {
  summaries <- c("mean", "sd", "var", "median", "mad", "min", "max", "range", "quantile", "sum")
  if (!is.call(expression) || is_call_to(expression, c("function", "~", "with"))) {
    return(expression)
  }
  for (i in which(vapply(as.list(expression), is.call, NA))) {
    part <- expression[[i]]
    value <- if (is_call_to(part, c(summaries, "scale", "poly", "ns", "bs"))) {
      tryCatch(suppressWarnings(eval(part, inputs, home)), error = function(error) NULL)
    }
    expression[[i]] <- if (is_call_to(part, summaries) && is.atomic(value) && length(value) > 0) {
      value
    } else {
      fix_summaries(stats::makepredictcall(value, part), inputs, home)
    }
  }
  expression
}

# Such a value must come from `newdata`. Any other is kept with the fit.
varies_by_row <- function(value, rows) {
  if (is.environment(value)) value <- as.list(value)
  if (is.list(value) && !is.object(value)) {
    return(any(vapply(value, NROW, 0) == rows))
  }
  !is.function(value) && NROW(value) == rows
}

# One filter over response, predictors, groups, weights and offsets.
drop_incomplete <- function(frame, na_action, home) {
  attr(frame, "terms") <- NULL
  if (is.character(na_action) && length(na_action) == 1 && !na_action %in% c("", NA)) {
    na_action <- get0(na_action, home, "function") %||% get0(na_action, asNamespace("stats"))
  }
  if (!is.null(na_action)) check_function(na_action, "na.action")
  if (anyNA(frame, recursive = TRUE)) {
    incomplete <- frame
    if (!is.null(na_action)) frame <- tryCatch(na_action(frame), error = function(error) frame)
    if (!is.data.frame(frame) || anyNA(frame, recursive = TRUE) || nrow(frame) == 0) {
      column <- names(which.max(vapply(incomplete, function(values) sum(is.na(values)), 0)))
      row <- row.names(incomplete)[!stats::complete.cases(incomplete[column])][1]
      outcome <- if (NROW(frame) == 0) "no rows are left" else "`na.action` does not drop it"
      abort("data", paste0("{.field {column}} is missing in row {row}, and ", outcome, "."),
            data = list(variable = column, row = row))
    }
  }
  if (nrow(frame) == 0) {
    abort("data", "There are no rows to fit: check {.arg data} and {.arg subset}.")
  }
  frame
}
