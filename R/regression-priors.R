# The priors of a design's variables are the user's, or else the defaults. This gives their `table`,
# the `centres` of the predictors, and the names of any slopes that are `shrunk`.
resolve_priors <- function(design, rows) {
  each <- Map(resolve_response_priors, unname(response_designs(design)), rows)
  joined <- function(name, join = c) do.call(join, lapply(each, `[[`, name))
  check_named_priors(named_priors(design$priors[["prior"]]), joined("names"), "prior", "slopes")
  coefficients <- joined("coefficients", cbind)
  design$shrunk <- design$coefficients[which(is_horseshoe(coefficients))]
  before <- cumsum(c(0L, lengths(lapply(each, `[[`, "centres"))))[seq_along(each)]
  of_terms <- hyperpriors(design, joined("terms"), sum(rows[[1]]$frequency * rows[[1]]$trials))
  list(
    table = cbind(coefficients, joined("parameters", cbind), of_terms), centres = joined("centres"),
    intercepts = unlist(Map(`+`, lapply(each, `[[`, "intercepts"), before)), shrunk = design$shrunk,
    ignored_means = joined("ignored_means")
  )
}

resolve_response_priors <- function(design, data) {
  family <- fitting_family(design)
  given <- design$priors
  # Weighting by trials makes every way of writing the same data give the same priors.
  weight <- data$frequency * data$trials
  scale <- response_scale(data, family)
  named <- with_nonlinear_priors(named_priors(given[["prior"]]), design, data)
  scales <- part_scales(data, family, scale, named$units)
  spreads <- column_spreads(data$x, weight, centred = data$has_intercept[data$part])
  own <- Map(function(name, parameter) {
    prior <- given[[parameter$argument]]
    if (!inherits(prior, "lqmc_prior")) prior <- prior[[name]]
    names <- parameter$names %||% name
    if (is.null(parameter$known)) {
      prior <- prior %||% parameter$default(data, scale)
      prior_table(prior, length(names), names, parameter$argument)
    }
  }, names(family$parameters), family$parameters)
  ordered <- vapply(family$parameters, `[[`, "", "link") == "ordered"
  coefficients <- coefficient_priors(given, named$priors, data, family, scales, spreads$spread)
  centred <- data$has_intercept & vapply(seq_along(data$has_intercept), function(k) {
    name <- data$coefficients[match(k, data$part)]
    prior <- if (k == 1) given$prior_intercept else named$priors[[name]]
    is.null(prior) || isTRUE(prior$centred)
  }, NA)
  # These are in units of the intercept's column, which for thresholds is -1.
  means <- spreads$centre * (!data$is_intercept) * sign(spreads$centre[data$intercepts])
  linear <- seq_len(ncol(coefficients))
  list(
    coefficients = do.call(cbind, c(list(coefficients), unname(own[ordered]))),
    parameters = do.call(cbind, unname(own[!ordered])),
    # Those that `prior` may have.
    names = c(
      data$coefficients[linear][!data$is_intercept[linear] | data$part[linear] > 1], named$names
    ),
    centres = means * centred[data$part], intercepts = as.integer(data$intercepts - 1),
    terms = Map(function(rows, spread) {
      unit <- scales$spread[predictor_parts(family)[rows$predictor]]
      list(spread = spread, unit = rep(unit, length(spread)))
    }, data$terms, term_spreads(data, centred = TRUE)),
    # If the intercept's prior is where every predictor is 0, these are the means that it ignores.
    ignored_means = means * (data$part == 1 & data$has_intercept[1] & !centred[1])
  )
}

# A prior that is named for a nonlinear parameter is that of its intercept, or without one, of all
# its coefficients. This gives the `priors` by coefficient, the `names` that a parameter may go by,
# and the `units` of the parameters, which are the scales of those priors.
with_nonlinear_priors <- function(priors, design, data) {
  parameters <- names(design[["nonlinear"]]$parts)
  full <- for_each_predictor(parameters, design$response_name)
  parts <- 1 + length(design[["auxiliary"]]) + seq_along(parameters)
  covered <- lapply(parts, function(k) {
    data$coefficients[which(data$part == k & (data$is_intercept | !data$has_intercept[k]))]
  })
  for (k in seq_along(parameters)) {
    prior <- priors[[full[k]]] %||% priors[[parameters[k]]]
    if (!is.null(prior)) priors[setdiff(covered[[k]], names(priors))] <- list(prior)
  }
  lacking <- parameters[!vapply(covered, function(names) all(names %in% names(priors)), NA)]
  if (length(lacking) > 0) {
    example <- paste(lacking, "= prior_normal(location, scale)") # nolint: object_usage_linter.
    abort(
      "prior", "The nonlinear parameter{?s} {.field {lacking}} need{?s/} a prior.",
      "No default suits every formula. Write {.code prior = list({toString(example)})}, with values
       that are plausible in the parameter's own units."
    )
  }
  units <- vapply(covered, function(names) {
    max(0, vapply(priors[names], prior_unit, 0))
  }, 0)
  list(priors = priors, names = c(parameters, full), units = replace(units, units == 0, 1))
}

prior_unit <- function(prior) {
  switch(prior$kind,
    uniform = (max(prior$upper) - min(prior$lower)) / 2, constant = max(abs(prior$location)),
    max(prior$scale)
  )
}

# The priors of all the terms' hyperparameters. `pieces` has the `spread` and the `unit` of the
# columns of each, and `count` is the number of rows.
hyperpriors <- function(design, pieces, count) {
  terms <- design_terms(design)
  scales <- by_term(pieces, term_pieces(design), function(same) do.call(Map, c(list(c), same)))
  table <- do.call(cbind, Map(function(written, own) {
    term_kind(written)$default_priors(written, own$spread, own$unit, design$priors, count)
  }, terms, scales[seq_along(terms)]))
  variables <- hyperparameter_variables(terms)
  table <- table[, variables$order, drop = FALSE]
  sds <- which(variables$table$section == "sd")
  names <- variables$table$name
  table <- set_priors(table, shared_prior(design$priors$prior_sd), names, sds, "prior_sd")
  some <- named_priors(design$priors$prior_sd)
  check_named_priors(some, names[sds], "prior_sd", "sds")
  for (name in names(some)) {
    table <- set_priors(table, some[[name]], names, match(name, names), "prior_sd")
  }
  table
}

# Estimates may agree better than their standard errors say, and must not then tighten the priors.
response_scale <- function(data, family) {
  scale <- family$scale(data)
  if (!is.null(data$se)) {
    scale$spread <- max(scale$spread, stats::weighted.mean(data$se^-2, data$frequency)^-0.5)
  }
  scale
}

# The centre and the spread of each part's linear predictor. A parameter's is centred on the link of
# the value that is typical under its own default prior.
# A nonlinear parameter's spread is among `units`.
part_scales <- function(data, family, scale, units) {
  centres <- vapply(seq_along(family$varying), function(k) {
    prior <- family$parameters[[family$varying[k]]]$default(data, scale)
    (if (prior$kind == "exponential") log(prior$scale) else prior$location) -
      stats::weighted.mean(data$auxiliary_offset[, k], data$frequency)
  }, 0)
  spreads <- vapply(family$parameters[family$varying], `[[`, 0, "spread")
  about_zero <- !data$has_intercept[1 + seq_along(centres)]
  list(
    centre = unname(c(scale$centre[1], centres, 0 * units)),
    spread = unname(c(scale$spread, sqrt(spreads^2 + about_zero * centres^2), units))
  )
}

# Thresholds are not here: they have the intercept's prior, among the family's parameters.
coefficient_priors <- function(given, named, data, family, scales, spreads) {
  linear <- seq_len(length(data$coefficients) - length(threshold_names(family)))
  names <- data$coefficients[linear]
  part <- data$part[linear]
  intercept <- data$is_intercept[linear]
  units <- scales$spread[part] / ifelse(intercept, 1, spreads[linear])
  extreme <- names[!(units > 1e-100 & units < 1e100)]
  if (length(extreme) > 0) {
    abort("data", "{.field {extreme}} is on a scale too far from the response's to compute with.")
  }
  table <- normal_table(scales$centre[part] * intercept, 2.5 * units)
  table <- set_priors(table, given$prior_intercept, names, intercept & part == 1, "prior_intercept")
  shared <- shared_prior(given[["prior"]])
  if (identical(shared$kind, "horseshoe")) {
    shrunk <- !intercept & part == 1 & !data$in_smooth[linear]
    table[, shrunk] <- horseshoe_table(units[shrunk])
  } else {
    table <- set_priors(table, shared, names, !intercept & part == 1, "prior")
  }
  for (name in intersect(names(named), names)) {
    if (isTRUE(named[[name]]$centred) && !intercept[match(name, names)]) refuse_centred("prior")
    table <- set_priors(table, named[[name]], names, match(name, names), "prior")
  }
  table
}
