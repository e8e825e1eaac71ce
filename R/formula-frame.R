# Builds the design of one response from its formulas and data: see new_design(). `auxiliary` and
# `nonlinear` hold the right sides of the parameters' formulas. `extras` holds the unevaluated
# arguments that are looked up in the data, such as `weights` and `subset`.
read_design <- function(formula, data, family, extras, na_action, contrasts, auxiliary = list(),
                        nonlinear = list()) {
  if (!is.null(data) && !is.list(data) && !is.environment(data)) {
    abort_argument("data", data, "a data frame")
  }
  home <- formula_environment(formula, data)
  truncated <- constant_truncation_bounds(extras[["truncated"]], data, home)
  extras$truncated <- if (is.null(truncated)) truncation_matrix_call(extras[["truncated"]])
  plain <- make_family(family)
  mean <- read_mean_formula(formula, names(nonlinear), plain, data, home)
  sides <- c(list(unqualify_strata(mean$side)), auxiliary, nonlinear)
  parsed <- lapply(sides, read_terms, formula, data, home)
  if (plain$stratifies) parsed[[1]] <- with_strata_term(parsed[[1]], home)
  fixed <- lapply(parsed, `[[`, "fixed")
  bars <- collect_predictor_terms(parsed, "bars")
  smooths <- collect_predictor_terms(parsed, "smooths")
  each <- function(items, f) unlist(lapply(items, f), use.names = FALSE)
  others <- c(
    each(smooths, function(smooth) smooth$variables),
    each(bars, function(bar) c(term_variables(bar$effects), bar$parts, bar[["covariates"]]))
  )
  refuse_constant_variables(others)
  variables <- unique(c(each(fixed, term_variables), unname(mean$columns), others))
  inputs <- look_up_inputs(variable_names_in(c(variables, extras)), data, home)
  monotonic <- monotonic_variables(variables, c(variables[1], others), home)
  strata <- plain$stratifies & vapply(variables, is_strata_term, NA, home)
  refuse_foreign_terms(
    replace(variables, monotonic, lapply(variables[monotonic], `[[`, 2))[!strata], inputs, home
  )
  specials <- c(
    if (any(monotonic)) list(mo = identity),
    if (any(strata)) list(strata = function(...) eval(strata_call(sys.call()), parent.frame()))
  )
  computing <- function(code) {
    with_context(
      explain_absent_vars(code, c(variables, extras), data, home), "data", model_frame_error_message
    )
  }
  rows <- computing(NROW(suppressWarnings(eval(variables[[1]], inputs, home))))
  frame <- computing(build_model_frame(
    variables, c(inputs, specials), data, home, c(extras, list(row = seq_len(rows)))
  ))
  refuse_penalised_columns(frame)
  monotonic <- names(frame)[which(monotonic)]
  expressions <- frame_expressions(frame, extras, inputs, home)
  expressions[monotonic] <- lapply(expressions[monotonic], `[[`, 2)
  strata <- names(frame)[which(strata)]
  expressions[strata] <- lapply(expressions[strata], strata_call)
  by_row <- names(inputs)[names(inputs) %in% names(data) | vapply(inputs, varies_by_row, NA, rows)]
  per_row <- intersect(variable_names_in(expressions), by_row)

  stratum <- unlist(lapply(bars, function(bar) if (bar$kind == "strata") bar$group))
  predictors <- union(names(mean$columns), covariate_columns(fixed, bars, smooths))
  groups <- grouping_factor_columns(bars)
  frame[] <- Map(read_column, frame, names(frame), !names(frame) %in% setdiff(groups, predictors))
  frame <- drop_incomplete(frame, na_action, home)
  kept <- frame[["(row)"]]
  frame[["(row)"]] <- NULL
  computed <- Filter(function(name) !identical(expressions[[name]], as.name(name)), names(frame))
  hidden <- intersect(variable_names_in(expressions[computed]), per_row)
  frame[monotonic] <- Map(as_monotonic_factor, frame[monotonic], monotonic)
  grouping <- c(stratum, setdiff(smooth_factors(smooths), covariate_columns(fixed, bars, NULL)))
  check_text_column_typos(frame, setdiff(predictors, grouping), c(groups, grouping), expressions,
               !is.null(plain$contrasts))
  frame <- apply_contrasts(frame, predictors, contrasts)
  frame <- add_mrf_levels_to_frame(frame, smooths, covariate_columns(fixed, bars, NULL))
  arguments <- rep(c("formula", "auxiliary", "nonlinear"), lengths(list(1, auxiliary, nonlinear)))
  linear <- Map(read_predictor, fixed, c(list(formula[[3]]), sides[-1]), arguments)
  names(linear) <- c("mu", names(sides)[-1])
  linear$mu[c("offsets", "expression")] <- list(
    c(linear$mu$offsets, intersect("(offset)", names(frame))), mean[["expression"]]
  )
  options <- do.call(c, lapply(c(smooths, bars), function(term) unname(term[["options"]])))
  with_residual_jitter(list(
    formula = as.call(as.list(formula)), family = family,
    predictors = linear, # see new_predictor()
    frame = frame, expressions = expressions, # the model frame, and how to compute its columns
    columns = predictors, # the frame's columns that a model matrix or nonlinear formula uses
    truncated = if (length(truncated) > 0) truncated, # constant bounds: see formula-truncation.R
    rows = row_identifiers(kept), # row numbers in the data, used to align several responses
    per_row = per_row, prototypes = lapply(inputs[per_row], input_prototype),
    inputs = input_rows(inputs[hidden], kept), # data variables used by the frame's computed columns
    scope = freeze_scope(
      c(expressions, extras$subset, mean$constants, options), home, by_row
    ),
    terms = as.list(do.call(c, c(
      lapply(bars, add_term_levels, frame, home),
      unname(Map(monotonic_terms, lapply(linear, `[[`, "fixed"), seq_along(linear), list(frame)))
    ))),
    smooths = smooths, strata = stratum, # `strata` names the frame's column of strata
    # The fields below are placeholders, filled in by read_model() or when the priors are set.
    response_name = NULL, rescor = FALSE, # used only if there are several responses
    # `labels` are the response's categories, and `form` is the form in which it was given, such as
    # "counts". `data_constants` are the summaries of the data that the family depends on.
    labels = NULL, form = NULL, data_constants = NULL, weight_type = NULL,
    covariances = NULL, prior_only = FALSE,
    priors = NULL, # the priors that the user gave
    coefficients = NULL # the names of the coefficients
  ))
}

# Reads the formula for the mean. Returns a list whose element `side` has the linear terms, which
# are normally the formula's whole right side.
#
# A nonlinear formula has no linear terms, so `side` is 0. For an ordinal family it is 1, because
# the thresholds take the place of an intercept. For any nonlinear formula, the list also has the
# elements that read_nonlinear_expression() returns.
read_mean_formula <- function(formula, parameters, family, data, home) {
  if (length(parameters) == 0) {
    refuse_self_start_as_linear(formula[[3]], data, home)
    return(list(side = formula[[3]]))
  }
  side <- as.numeric(length(threshold_names(family)) > 0)
  c(list(side = side), read_nonlinear_expression(formula, parameters, family, data, home))
}

# Returns TRUE for each of `variables` that is a call to mo(), a monotonic effect. Stops if mo() is
# nested in another call. Also stops if mo() is in `elsewhere`, which lists the response and the
# variables of the smooths and random-effect terms.
monotonic_variables <- function(variables, elsewhere, home) {
  monotonic <- vapply(variables, is_monotonic_term, NA, home)
  for (term in variables[monotonic]) {
    if (length(term) != 2 || !(names(term)[2] %||% "") %in% c("", "x")) {
      abort("formula", "{.fn mo} takes one ordered predictor, not {.code {deparse1(term)}}.")
    }
  }
  nested <- Filter(function(term) {
    inner <- if (is_monotonic_term(term, home)) term[[2]] else term
    "mo" %in% setdiff(all.names(inner), all.vars(inner)) && is_special_term(quote(mo()), home)
  }, variables)
  misplaced <- c(nested, Filter(function(term) is_monotonic_term(term, home), elsewhere))
  if (length(misplaced) > 0) {
    abort("formula", "{.code {deparse1(misplaced[[1]])}} cannot be used there: {.fn mo} is a term of
                      the fixed effects, alone or in an interaction.")
  }
  monotonic
}

# Returns a unique identifier for each observation, normally its row number in the data. If `subset`
# repeats a row, the nth copy is identified by the row number plus 1 - 1 / n.
row_identifiers <- function(kept) {
  if (!anyDuplicated(kept)) {
    return(kept)
  }
  kept + 1 - 1 / stats::ave(kept, kept, FUN = seq_along)
}

# Collects the random-effect terms (`kind` = "bars") or the smooths (`kind` = "smooths") of all
# linear predictors in one list. Each gains a field `predictor`, the index of its linear predictor.
collect_predictor_terms <- function(parsed, kind) {
  tagged <- function(k) lapply(parsed[[k]][[kind]], c, list(predictor = k))
  as.list(do.call(c, lapply(seq_along(parsed), tagged)))
}

read_predictor <- function(fixed, written, argument) {
  offsets <- vapply(term_variables(fixed)[attr(fixed, "offset")], column_name, "")
  environment(fixed) <- baseenv()
  new_predictor(argument, written, stats::delete.response(fixed), offsets)
}

# Returns the names of the model-frame columns that are treated as covariates. These include the
# variables of a term that is not random, such as the strata of a Cox model. They do not include the
# grouping factor of a random effect, which can have new levels.
covariate_columns <- function(fixed, terms, smooths) {
  terms <- Filter(function(term) !is.null(term[["effects"]]) && !is_derived(term), terms)
  of_terms <- lapply(terms, function(term) {
    names(c(term[["covariates"]], if (!is_random(term)) term$parts))
  })
  effects <- lapply(terms, `[[`, "effects")
  unique(c(
    unlist(c(lapply(c(unname(fixed), effects), term_column_names), of_terms)),
    smooth_columns(smooths)
  ))
}

grouping_factor_columns <- function(terms) {
  unique(unlist(lapply(random_effect_terms(terms), function(term) names(term$parts))))
}

# Returns the model frame of all the `variables`, including the rows that have missing values.
build_model_frame <- function(variables, inputs, data, home, extras) {
  right <- join_calls("+", c(1, variables[-1]))
  columns <- names(inputs) %in% names(data) & is.data.frame(data)
  whole <- stats::as.formula(
    call("~", variables[[1]], right), list2env(inputs[!columns], parent = home)
  )
  data <- if (is.data.frame(data)) new_data_frame(inputs[columns], .row_names_info(data, 0))
  request <- list(quote(stats::model.frame), whole, data = quote(data), na.action = NULL)
  eval(as.call(c(request, extras)))
}

model_frame_error_message <- "The model frame cannot be built"

# Returns the expression that computes each column of the model frame from new data. Functions such
# as poly() keep the bases that they had in the fit.
frame_expressions <- function(frame, extras, inputs, home) {
  expressions <- as.list(attr(attr(frame, "terms"), "predvars"))[-1]
  names(expressions) <- names(frame)[seq_along(expressions)]
  for (name in c("offset", "weights", "se", "truncated")) {
    column <- sprintf("(%s)", name)
    if (column %in% names(frame)) expressions[[column]] <- extras[[name]]
  }
  expressions[[1]] <- recode_event_status(expressions[[1]], inputs, home)
  lapply(expressions, freeze_data_summaries, inputs, home)
}

# Replaces summaries of the data in an expression by their values. A prediction from I(x - mean(x))
# then uses the mean of the fitted data, not that of the new data. Likewise, a nested call to
# scale(), poly(), ns() or bs() keeps the scaling or basis that it had in the fit.
freeze_data_summaries <- function(expression, inputs, home) {
  summaries <- c("mean", "sd", "var", "median", "mad", "min", "max", "range", "quantile", "sum")
  if (!is.call(expression) || is_call_to(expression, c("function", "~", "with"))) {
    return(expression)
  }
  for (i in which(vapply(as.list(expression), is.call, NA))) {
    inner <- expression[[i]]
    freezes <- is_call_to(inner, c(summaries, "scale", "poly", "ns", "bs"))
    value <- if (freezes) try_or_null(suppressWarnings(eval(inner, inputs, home)))
    expression[[i]] <- if (is_call_to(inner, summaries) && is.atomic(value) && length(value) > 0) {
      value
    } else {
      freeze_data_summaries(stats::makepredictcall(value, inner), inputs, home)
    }
  }
  expression
}

# Returns TRUE if `value` has an element for each observation. Predictions must take such a variable
# from `newdata`, whereas any other value is stored with the fit.
varies_by_row <- function(value, rows) {
  if (is.environment(value)) value <- as.list(value)
  if (is.list(value) && !is.object(value)) {
    return(any(vapply(value, NROW, 0) == rows))
  }
  !is.function(value) && NROW(value) == rows
}

# Applies `na.action` once to the whole model frame: response, covariates, groups, weights and
# offsets.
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
