# Reads the arguments of a model that may have several responses. Each response uses the
# observations that have no missing values in the variables of its formulas.

# Returns a list of the arguments for each response: its `formula`, `family`, `auxiliary`,
# `nonlinear`, `extras`, `priors` and `weight_type`. The list is named only if there are several
# responses.
split_by_response <- function(formula, data, family, auxiliary, nonlinear, extras, priors,
                              weight_type, home) {
  if (!is.null(weight_type) && is.null(extras$weights)) {
    abort("argument", "{.arg weight_type} describes {.arg weights}, and there are none.")
  }
  several_families <- is.list(family) && !is.object(family)
  if (!several_families) family <- as_family(family)
  formulas <- response_formulas(formula, data, several_families || is_gaussian_family(family), home)
  labels <- names(formulas)
  families <- if (several_families) {
    lapply(in_response_order(family, formulas, "family"), as_family)
  } else {
    rep(list(family), length(formulas))
  }
  assigned <- list(auxiliary = list(auxiliary), nonlinear = list(check_nonlinear(nonlinear)))
  if (!is.null(labels)) {
    offered <- lapply(families, function(x) modellable_parameters(make_family(check_family(x))))
    assigned$auxiliary <- assign_to_responses(
      flatten_formula_list(auxiliary, labels), offered, labels, "auxiliary"
    )
    assigned$nonlinear <- assign_to_responses(
      check_nonlinear(flatten_formula_list(nonlinear, labels)), lapply(formulas, all.vars), labels,
      "nonlinear"
    )
  }
  Map(function(formula, family, auxiliary, nonlinear, k) {
    list(
      formula = formula, family = family, auxiliary = auxiliary, nonlinear = nonlinear,
      extras = response_extras(extras, labels, k), priors = response_priors(priors, labels, k),
      weight_type = response_weight_type(weight_type, labels, k)
    )
  }, formulas, families, assigned$auxiliary, assigned$nonlinear, seq_along(formulas))
}

is_gaussian_family <- function(family) make_family(check_family(family))$density == "gaussian"

# Returns a list of two-sided formulas, one for each response. If `may_split` is TRUE, a response
# with several columns is split into one response for each column.
response_formulas <- function(formula, data, may_split, home) {
  formulas <- lapply(if (is.list(formula)) formula else list(formula), check_formula, home)
  if (length(formulas) == 1) {
    formula <- formulas[[1]]
    formulas <- if (may_split) split_matrix_response(formula, data)
    if (length(formulas) < 2) {
      return(list(formula))
    }
  }
  if (length(formulas) > limits$term_size) {
    abort("limit", "There are {length(formulas)} responses; the limit is {limits$term_size}.")
  }
  responses <- lapply(formulas, `[[`, 2)
  given <- element_names(formulas)
  labels <- ifelse(given %in% c("", NA), vapply(responses, response_label, ""), safe_label(given))
  twice <- c(labels[duplicated(labels)], vapply(responses[duplicated(responses)], deparse1, ""))
  if (length(twice) > 0) abort("formula", "The response {.field {twice[1]}} has two formulas.")
  others <- lapply(setdiff(if (is.list(data)) names(data), variable_names_in(responses)), as.name)
  stats::setNames(lapply(formulas, expand_dot, others), labels)
}

response_label <- function(response) gsub("[^[:alnum:]._]", "", column_name(response))

# Expands `.` in a formula to the sum of `columns`, the data columns that no response uses.
expand_dot <- function(formula, columns) {
  if (length(columns) > 0) {
    dot <- call("(", join_calls("+", columns))
    formula[[3]] <- do.call(substitute, list(formula[[3]], list(. = dot)))
  }
  formula
}

# Returns a formula for each column of a response that is cbind(y1, y2) or a matrix, as in lm().
split_matrix_response <- function(formula, data) {
  response <- without_parentheses(formula[[2]])
  columns <- if (is_call_to(response, "cbind")) {
    as.list(response)[-1]
  } else {
    name <- if (is.name(response)) as.character(response)
    value <- look_up_inputs(name, data, formula_environment(formula, data))[1][[1]]
    if (is.matrix(value) && !inherits(value, "Surv")) {
      index <- seq_len(ncol(value)) + 0
      names(index) <- colnames(value) %||% paste0(response, index)
      lapply(index, function(j) bquote(.(response)[, .(j)]))
    }
  }
  lapply(columns, function(column) `[[<-`(formula, 2, column))
}

# Returns `values` in the order of the responses, matched by name or else by position.
in_response_order <- function(values, formulas, argument) {
  named <- !is.null(names(values)) && length(formulas) > 1
  if (length(values) != length(formulas) || (named && !setequal(names(values), names(formulas)))) {
    abort("argument", "A list for {.arg {argument}} needs one element for each response.",
          if (length(formulas) > 1) "They are {.field {names(formulas)}}.")
  }
  if (named) values[names(formulas)] else values
}

# Flattens a list of formulas that is nested by response, so that list(y1 = list(sigma = ~ x))
# becomes list(y1_sigma = ~ x).
flatten_formula_list <- function(formulas, labels) {
  if (is_call_to(formulas, "~")) formulas <- list(formulas)
  if (!is.list(formulas)) {
    return(formulas)
  }
  do.call(c, Map(function(value, name) {
    if (is_call_to(value, "~") && length(value) == 3 && name %in% c("", NA)) {
      name <- all.vars(value[[2]])
      value[[2]] <- NULL
    }
    if (!name[1] %in% labels || !is.list(value)) {
      return(stats::setNames(rep(list(value), length(name)), name))
    }
    nested <- flatten_formula_list(value, NULL)
    stats::setNames(nested, prefix_with_labels(names(nested), name))
  }, unname(formulas), element_names(formulas)))
}

# Returns, for each response, the `formulas` that apply to it. `offered` lists the parameters of
# each response that may have a formula. A formula named `y1_sigma` applies to response y1 alone. A
# formula named `sigma` applies to every response that has this parameter, except one that has its
# own formula for it.
assign_to_responses <- function(formulas, offered, labels, argument) {
  if (!is.null(formulas) && !is.list(formulas)) {
    abort_argument(argument, formulas, "a named list of formulas")
  }
  known <- c(unlist(offered), unlist(Map(prefix_with_labels, offered, labels)))
  wrong <- c(setdiff(names(formulas), known), names(formulas)[duplicated(names(formulas))])
  if (length(wrong) > 0) {
    abort(
      "formula", "{.arg {argument}} names {.val {wrong}}, which is not one parameter of the
                  responses.",
      "Name it as in {.code sigma = ~ x} for all of them, or {.code {labels[1]}_sigma = ~ x} for
       one."
    )
  }
  Map(function(names, label) pick_by_label(formulas, names, label), offered, labels)
}

# Picks from the list `values` the element for each parameter in `names`, for the response `label`.
# An element such as `y1_sigma` is preferred to `sigma`. A parameter with neither is left out.
pick_by_label <- function(values, names, label) {
  chosen <- ifelse(
    prefix_with_labels(names, label) %in% names(values), prefix_with_labels(names, label), names
  )
  stats::setNames(as.list(values)[chosen], names)[chosen %in% names(values)]
}

# Returns response k's part of `extras`, the arguments that are evaluated in the data. `weights`,
# `offset` and `se` apply to every response, unless they are written as a list such as list(y1 = w).
response_extras <- function(extras, labels, k) {
  listed <- names(extras) != "subset" & vapply(extras, is_call_to, NA, "list") & !is.null(labels)
  if (any(c("lower", "upper") %in% names(extras[["truncated"]]))) listed[["truncated"]] <- FALSE
  extras[listed] <- Map(function(written, name) {
    if (length(written) < 2 || is.null(names(written)) || !all(names(written)[-1] %in% labels)) {
      abort("argument", "A list for {.arg {name}} needs names among {.field {labels}}.")
    }
    as.list(written)[[labels[k]]]
  }, extras[listed], names(extras)[listed])
  Filter(Negate(is.null), extras)
}

# Returns the priors for response k. The priors of the intercept and of the distributional
# parameters may be lists, named by response (`y1`) or by variable (`y1_sigma`).
response_priors <- function(priors, labels, k) {
  if (is.null(labels)) {
    return(priors)
  }
  variables <- c(prior_intercept = "(Intercept)", prior_sigma = "sigma", prior_shape = "shape")
  for (argument in names(variables)[vapply(priors[names(variables)], is_prior_list, NA)]) {
    given <- check_prior_list(priors[[argument]], argument, function(prior, name) prior)
    full <- paste0(labels, "_", variables[[argument]])
    refuse_unknown_priors(given, c(labels, full), argument, "responses")
    priors[argument] <- list(given[[full[k]]] %||% given[[labels[k]]])
  }
  if (is_prior_list(priors$prior_aux)) {
    bare <- names(priors$prior_aux)
    for (label in labels[order(-nchar(labels))]) {
      prefixed <- startsWith(bare %||% "", paste0(label, "_"))
      bare[prefixed] <- substring(bare[prefixed], nchar(label) + 2)
    }
    if (!is.null(bare)) priors$prior_aux <- pick_by_label(priors$prior_aux, unique(bare), labels[k])
  }
  priors
}

# Decides whether the responses have correlated residuals. By default, the residuals are independent
# if one response is a covariate of another, as in a mediation model. The data could not then
# distinguish the coefficient of that covariate from a residual correlation.
resolve_rescor <- function(rescor, designs) {
  if (!is.null(rescor)) check_flag(rescor, "rescor")
  gaussian <- vapply(designs, function(x) {
    design_family(x)$density == "gaussian" && !is_censored(x) && !is_truncated(x)
  }, NA)
  weights <- lapply(designs, function(x) c(x$expressions[["(weights)"]], x$weight_type))
  possible <- length(designs) > 1 && all(gaussian) && length(unique(weights)) == 1
  if (isTRUE(rescor) && !possible) {
    abort(
      "family", "{.code rescor = TRUE} needs two or more Gaussian responses, with no censoring or
                 truncation and the same {.arg weights}.",
      "For other families, give each a term such as {.code (1 | p | row)}, with a level for each
       row."
    )
  }
  predicts <- response_dependency_matrix(designs)
  rescor %||% (possible && !any(predicts) && !any(vapply(designs, has_se_or_observation_term, NA)))
}

# Returns TRUE in two cases where a response should not have correlated residuals by default. In the
# first, its standard errors are known, so its residuals are sampling errors. In the second, it has
# a labelled term (1 | p | g) in which g has a level for each observation. Those random effects
# already model the correlation between responses.
has_se_or_observation_term <- function(design) {
  has_se(design) || any(vapply(random_effect_terms(design$terms), function(term) {
    !is.null(term[["id"]]) && length(term$keys) == nrow(design$frame)
  }, NA))
}

# Returns a logical matrix whose element (i, j) is TRUE if response i is a covariate of response j.
# Stops if the responses depend on each other in a cycle, because the formulas would then not define
# a joint density.
response_dependency_matrix <- function(designs) {
  behind <- function(columns) lapply(designs, function(x) source_variables(x, columns(x)))
  predictors <- behind(function(design) design$columns)
  # A variable on both sides of one formula, such as dose in log(y / dose) ~ dose, counts as a
  # covariate and not as part of the response.
  responses <- Map(setdiff, behind(function(design) names(design$frame)[1]), predictors)
  predicts <- vapply(predictors, function(used) {
    vapply(responses, function(variables) any(variables %in% used), NA)
  }, logical(length(designs)))
  paths <- Reduce(function(paths, k) paths %*% predicts > 0, seq_along(designs), predicts)
  if (any(paths)) {
    abort("formula", "The responses {.field {names(designs)[rowSums(paths) > 0]}} predict each
                      other, so their formulas are not one model.", "Take one of them out.")
  }
  predicts
}

# Combines the data variables of several responses in one data frame. It has every row that any
# response uses, in the order of the data. Returns a list of this `frame` and its `rows`,
# `expressions` and `per_row`, which model_data() explains.
joint_data <- function(designs, formulas, data) {
  rows <- sort(unique(unlist(lapply(designs, `[[`, "rows"))))
  names <- character(length(rows))
  inputs <- list()
  for (k in seq_along(designs)) {
    names[match(designs[[k]]$rows, rows)] <- row.names(designs[[k]]$frame)
    home <- formula_environment(formulas[[k]], data)
    columns <- input_rows(look_up_inputs(designs[[k]]$per_row, data, home), floor(rows))
    inputs[names(columns)] <- columns
  }
  list(
    rows = rows, frame = new_data_frame(inputs, make.unique(names)),
    expressions = lapply(stats::setNames(nm = names(inputs)), as.name), per_row = names(inputs)
  )
}
