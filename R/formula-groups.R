# Expands one random-effect term, as written in a formula, into a list of terms. Nested grouping
# factors, as in (1 | a/b), give a term for each level of nesting. A double bar, as in (x || g),
# gives separate terms for the random intercept and the random slope.
read_group_term <- function(written) {
  if (is_call_to(written, "ar1")) {
    return(list(new_parsed_term("autoregressive", series_variables(written))))
  }
  if (is_structured_term(written)) {
    return(list(read_structured_term(written)))
  }
  diagonal <- is_call_to(written, "diag")
  bar <- if (diagonal) without_parentheses(written[[2]]) else written
  id <- if (is_call_to(written, "|")) correlation_label(bar)
  if (!is.null(id)) bar[[2]] <- bar[[2]][[2]]
  if (length(split_terms(bar[[2]])$bars) + length(split_terms(bar[[3]])$bars) > 0) {
    abort(
      "formula", "{.code (x | g)} is lqmc's nearest equivalent of {.code ({deparse1(written)})}.",
      "Terms that are written {.code (x | p | g)}, with one label {.code p}, are correlated."
    )
  }
  effects <- list(rhs_terms(bar[[2]]))
  if (!is.null(attr(effects[[1]], "offset"))) {
    abort("formula", "An offset cannot be inside the random-effect term {.code ({deparse1(bar)})}.")
  }
  if (is_call_to(bar, "||") && !diagonal) effects <- split_uncorrelated_effects(effects[[1]])
  groups <- if (is_call_to(without_parentheses(bar[[3]]), "mm")) {
    list(read_memberships(without_parentheses(bar[[3]])))
  } else {
    lapply(grouping_factors(bar), function(parts) list(kind = "group", parts = parts))
  }
  do.call(c, lapply(effects, function(effects) {
    lapply(groups, function(fields) {
      do.call(new_parsed_term, c(fields, list(
        effects = effects, diagonal = diagonal, id = id,
        grouping = if (!is.null(id)) deparse1(bar[[3]])
      )), quote = TRUE)
    })
  }))
}

# Returns the label p of a term written (x | p | g), or NULL if it has none.
correlation_label <- function(bar) {
  label <- if (is_call_to(bar[[2]], "|")) bar[[2]][[3]]
  if (is.name(label) || (is.atomic(label) && length(label) == 1)) as.character(label)
}

# Removes the label p from each (x | p | g), so that it is not mistaken for a variable.
without_correlation_labels <- function(expression) {
  if (!is.call(expression)) {
    return(expression)
  }
  if (is_call_to(expression, "|") && !is.null(correlation_label(expression))) {
    expression[[2]] <- expression[[2]][[2]]
  }
  inner <- vapply(as.list(expression), is.call, NA)
  expression[inner] <- lapply(as.list(expression)[inner], without_correlation_labels)
  expression
}

# Returns the grouping variables and then the time of a term such as ar1(time | g), or glmmTMB's
# ar1(0 + time | g). With 1 in place of g, all observations form one series.
series_variables <- function(written) {
  bar <- without_parentheses(written[[2]])
  time <- without_zero_intercept(bar[[2]])
  groups <- if (identical(bar[[3]], 1)) list(list()) else grouping_factors(bar)
  operators <- c("+", "-", "*", ":", "/", "^", "%in%", "|", "||")
  if (!is_call_to(bar, "|") || length(groups) > 1 || !is.language(time) ||
        is_call_to(time, operators) || column_name(time) %in% names(groups[[1]])) {
    name <- function_name(written) # nolint: object_usage_linter.
    abort("formula", "{.code {deparse1(written)}} needs one time and one grouping factor.",
          "Write {.code {name}(time | g)} or {.code {name}(time | a:b)}; for one series,
           {.code {name}(time | 1)}.")
  }
  c(groups[[1]], stats::setNames(list(time), column_name(time)))
}

without_zero_intercept <- function(side) {
  side <- without_parentheses(side)
  if (!is_call_to(side, c("+", "-")) || length(side) != 3) {
    return(side)
  }
  zeros <- if (is_call_to(side, "+")) list(0, quote(-1)) else list(1)
  is_zero <- vapply(as.list(side)[-1], function(x) any(vapply(zeros, identical, NA, x)), NA)
  if (sum(is_zero) == 1) as.list(side)[-1][[which(!is_zero)]] else side
}

split_uncorrelated_effects <- function(effects) {
  slopes <- lapply(attr(effects, "term.labels"), function(label) call("+", 0, str2lang(label)))
  if (length(slopes) == 0) {
    return(list(effects))
  }
  lapply(c(if (attr(effects, "intercept") == 1) 1, slopes), rhs_terms)
}

# Returns a list with an element for each grouping factor on the right of the bar. The element is a
# named list of the variables that define the factor, such as a and b for a:b. Each combination of
# their values is a level.
grouping_factors <- function(bar) {
  terms <- rhs_terms(bar[[3]])
  factors <- attr(terms, "factors")
  if (length(factors) == 0 || attr(terms, "intercept") == 0 || !is.null(attr(terms, "offset"))) {
    abort("formula", "The right of the bar in {.code ({deparse1(bar)})} must name a column.")
  }
  variables <- term_variables(terms)
  names(variables) <- vapply(variables, column_name, "")
  groups <- lapply(seq_len(ncol(factors)), function(j) variables[factors[, j] > 0])
  # The order of the terms, and of the variables in their names, must match that in saved fits. So
  # a/b gives the factors a:b and a, in that order. In a*b and a %in% b, the interaction is named
  # b:a.
  operator <- function_name(without_parentheses(bar[[3]]))
  if (operator %in% c("*", "%in%")) groups <- lapply(groups, rev)
  if (operator == "/") rev(groups) else groups
}

# Completes a parsed term with the levels of its grouping factor, in order, and the names of its
# random effects. Returns a list of terms, because a diag() term is split into one term for each
# random effect.
add_term_levels <- function(term, frame, home) {
  if (any(lengths(frame[names(term$parts)]) != nrow(frame))) {
    abort("formula", "The group {.field {term$group}} must be a single column.")
  }
  options <- lapply(term$options, function(option) {
    with_context(eval(option, home), "formula", sprintf("`%s` cannot be found", deparse1(option)))
  })
  names <- colnames(design_matrix(term$effects, frame[1, , drop = FALSE]))
  size <- length(names)
  if (size == 0 || (size > limits$term_size && !term$diagonal)) {
    abort(
      "formula",
      "The term for {.field {term$group}} has {size} random effects per level; it must have 1 to
       {limits$term_size}."
    )
  }
  lapply(if (term$diagonal) seq_len(size) else list(NULL), function(pick) {
    written <- new_term(
      term$kind, term$group, NULL, NULL, names[pick %||% TRUE], term$predictor,
      term$parts, term$effects, pick, id = term$id, grouping = term$grouping,
      covariates = term$covariates
    )
    term_kind(term)$set_levels(term_kind(term)$configure(written, options, frame), frame)
  })
}
