# Builds a regression's priors from those that the user gave, with defaults for the other variables.

# Returns the `table` of priors, their `centring` (the linear combinations of variables that they
# are placed on), whether each prior `is_default`, and the names of any slopes that are `shrunk` by
# a horseshoe prior. `defaults` is NULL, or the `defaults` field of an earlier result after
# revised_defaults() has adjusted it.
resolve_priors <- function(design, rows, defaults = NULL) {
  designs <- unname(design$responses)
  each <- Map(
    resolve_response_priors, designs, rows, defaults$responses %||% vector("list", length(rows))
  )
  joined <- function(name, join = c) do.call(join, lapply(each, `[[`, name))
  check_named_priors(named_priors(design$priors[["prior"]]), joined("names"), "prior", "slopes")
  coefficients <- joined("coefficients", cbind)
  design$shrunk <- design$coefficients[which(is_horseshoe(coefficients))]
  of_terms <- term_hyperpriors(design, joined("terms"), sum(rows[[1]]$frequency * rows[[1]]$trials))
  table <- cbind(coefficients, joined("parameters", cbind), of_terms$table)
  if (!is.null(defaults)) table["scale", ] <- pmax(table["scale", ], defaults$least_scales)
  list(
    table = table, centring = join_centrings(lapply(each, `[[`, "centring"), of_terms$centring),
    is_default = c(
      joined("default_coefficients"), joined("default_parameters"), of_terms$is_default
    ),
    defaults = list(
      responses = lapply(each, `[[`, "defaults"),
      least_scales = defaults$least_scales %||% numeric(ncol(table))
    ),
    shrunk = design$shrunk, ignored_means = lapply(each, `[[`, "ignored_means")
  )
}

resolve_response_priors <- function(design, data, defaults) {
  family <- fitting_family(design)
  given <- given_priors(design, data)
  spreads <- column_spreads(
    data$x, data$frequency * data$trials, centred = data$has_intercept[data$formula]
  )
  # A column whose squares overflow is refused first, since the default scales are computed from it.
  refuse_extreme_columns(data, !is.finite(spreads$spread))
  defaults <- defaults %||% initial_default_priors(data, family, given)
  coefficients <- coefficient_priors(given, defaults, data, spreads)
  ordered <- vapply(family$parameters, `[[`, "", "link") == "ordered"
  linear <- seq_len(ncol(data$x) - any(ordered))
  thresholds <- if (any(ordered)) {
    threshold_priors(family, given$intercept, coefficients$table[, ncol(data$x)], defaults)
  }
  scale <- replace(defaults$scale, "spread", defaults$formulas[[1]]$least_unit)
  parameters <- parameter_priors(family$parameters[!ordered], design$priors, data, scale)
  formula_of <- predictor_table(data, family)$formula
  list(
    coefficients = cbind(coefficients$table[, linear, drop = FALSE], thresholds),
    default_coefficients = c(
      given$is_default[linear], rep(is.null(given$intercept), length(threshold_names(family)))
    ),
    parameters = parameters$table, default_parameters = parameters$is_default,
    centring = with_disc_scaling(coefficients$centring, data, family, given, spreads),
    terms = lapply(data$terms, function(rows) {
      term_prior_scales(rows, defaults$formulas[[formula_of[rows$predictor]]])
    }),
    defaults = defaults, names = given$names,
    # The means of the slopes' columns if the user's intercept prior applies where all covariates
    # are 0, and otherwise zeros. warn_if_intercept_shifts() uses them to judge that prior.
    ignored_means = slope_means(data, spreads) * (data$formula == 1 & data$has_intercept[1]) *
      !(given$is_default | given$centred)[data$intercepts]
  )
}

# Returns the priors that the user gave for a response's coefficients: the prior `shared` by the
# mean's slopes, the `intercept` prior, and the priors `named` for single coefficients. For each
# column, flags say whether its prior `is_default`, whether it is `shrunk` by a horseshoe, and
# whether it is an intercept with a `centred` prior. `names` lists the names that `prior` may use,
# and `nonlinear_units` has the scale of each nonlinear parameter.
given_priors <- function(design, data) {
  priors <- design$priors
  named <- expand_nonlinear_priors(named_priors(priors[["prior"]]), design, data)
  shared <- shared_prior(priors[["prior"]])
  names <- data$coefficients[seq_len(ncol(data$x))]
  of_mean <- data$formula == 1
  nameable <- !(of_mean & data$is_intercept)
  by_name <- nameable & names %in% names(named$priors)
  is_horseshoe <- identical(shared$kind, "horseshoe")
  by_shared <- !is.null(shared) & of_mean & nameable & !by_name & !(is_horseshoe & data$in_smooth)
  centred <- !nameable & isTRUE(priors$prior_intercept$centred)
  centred[by_name] <- vapply(named$priors[names[by_name]], function(x) isTRUE(x$centred), NA)
  if (any(centred & !data$is_intercept)) refuse_centred("prior")
  list(
    shared = shared, intercept = priors$prior_intercept, named = named$priors[names[by_name]],
    is_default = !by_name & !by_shared & (nameable | is.null(priors$prior_intercept)),
    shrunk = is_horseshoe & by_shared, centred = centred,
    names = c(names[nameable], named$names), nonlinear_units = named$units
  )
}

# A prior named for a nonlinear parameter applies to its intercept, or to all its coefficients if it
# has no intercept. Returns the `priors` by coefficient, the `names` that may refer to a parameter,
# and the `units` of the parameters, which are the scales of their priors.
expand_nonlinear_priors <- function(priors, design, data) {
  parameters <- data$expression$parameters
  full <- prefix_with_labels(parameters, design$response_name)
  formulas <- match(parameters, names(design$predictors))
  covered <- lapply(formulas, function(k) {
    data$coefficients[which(data$formula == k & (data$is_intercept | !data$has_intercept[k]))]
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

# Returns the `table` of priors for a response's model-matrix columns, and their `centring` (the
# linear combinations of coefficients that they are placed on). In an ordinal model, one threshold
# acts as the intercept, with a column of -1. That column gets the threshold's default prior.
coefficient_priors <- function(given, defaults, data, spreads) {
  names <- data$coefficients[seq_len(ncol(data$x))]
  intercept <- data$is_intercept
  units <- vapply(defaults$formulas, `[[`, 0, "least_unit")[data$formula] /
    ifelse(intercept, 1, spreads$spread)
  refuse_extreme_columns(data, !(units > 1e-100 & units < 1e100))
  table <- normal_prior_table(0, prior_width * units)
  if (is.null(defaults$thresholds)) {
    chosen <- intercept & data$formula == 1
    table <- set_priors(table, given$intercept, names, chosen, "prior_intercept")
  }
  table[, given$shrunk] <- horseshoe_prior_table(units[given$shrunk])
  if (!identical(given$shared$kind, "horseshoe")) {
    table <- set_priors(table, given$shared, names, !intercept & data$formula == 1, "prior")
  }
  for (name in names(given$named)) {
    table <- set_priors(table, given$named[[name]], names, match(name, names), "prior")
  }

  sets <- as.list(which(given$centred))
  weights <- slope_means(data, spreads) * outer(data$intercepts, which(given$centred), "==")
  for (default in defaults$formulas) {
    columns <- default$columns
    # The joint default prior is factorised into conditional priors, in the order of `rank`. The
    # intercept comes first, so that the slopes' prior does not depend on it: its prior may be flat.
    # Slopes with a user's prior come last and are only conditioned on, so their priors are
    # unchanged.
    rank <- 2 * (!intercept[columns]) + !given$is_default[columns]
    leading <- columns[order(rank)][sort(rank) < 3]
    kept <- given$is_default[leading]
    if (!any(kept)) next
    found <- conditional_priors(default, order(rank), length(leading))
    table[c("location", "scale"), leading[kept]] <- rbind(found$location, found$scale)[, kept]
    added <- matrix(0, length(names), sum(kept))
    added[columns, ] <- found$weights[, kept]
    weights <- cbind(weights, added)
    sets <- c(sets, unname(split(leading[kept], !intercept[leading[kept]])))
  }
  owner <- rep(seq_along(sets), lengths(sets))
  used <- sort(unique(owner[colSums(weights != 0) > 0]))
  list(table = table, centring = new_centring(
    length(names), sets[used], intercept[vapply(sets[used], `[`, 0L, 1)],
    weights[, owner %in% used, drop = FALSE]
  ))
}

refuse_extreme_columns <- function(data, extreme) {
  if (any(extreme)) {
    abort("data", "{.field {data$coefficients[which(extreme)]}} is on a scale too far from the
                   response's to compute with.")
  }
}

# Returns the mean of each slope's column, divided by the value in the intercept's column (1, or -1
# for thresholds).
slope_means <- function(data, spreads) {
  spreads$centre * (!data$is_intercept) * sign(spreads$centre[data$intercepts])
}

# A formula for the ordinal discrimination `disc` multiplies the mean's coefficients and the
# thresholds by a factor that depends on the origin of the covariates in that formula. To remove
# this dependence, the default priors are placed on the coefficients and thresholds times `disc` at
# the covariate means.
with_disc_scaling <- function(centring, data, family, given, spreads) {
  means <- spreads$centre * (data$formula %in% setdiff(formulas_without_intercept(family), 1))
  if (all(means == 0)) {
    return(centring)
  }
  scaled_by <- as.integer(given$is_default & data$formula == 1)
  replace(centring, c("disc_means", "scaled_by"), list(cbind(means, deparse.level = 0), scaled_by))
}

# Returns the prior table for an ordinal response's thresholds. By default, ordered thresholds have
# lognormal priors on the gaps between them. Normal priors on the thresholds would each act as an
# extra observation in a category, which inflates the slopes if there are many categories. `origin`
# is the prior of the threshold that acts as the intercept, as a column of the prior table.
threshold_priors <- function(family, prior, origin, defaults) {
  names <- threshold_names(family)
  if (!is.null(prior)) {
    return(prior_table(prior, length(names), names, "prior_intercept"))
  }
  distances <- defaults$thresholds
  table <- normal_prior_table(origin[["location"]] + distances, origin[["scale"]] + 0 * distances)
  if (family$parameters$threshold$sorted && length(names) > 1) {
    table[, -match(0, distances)] <-
      prior_table(prior_lognormal(log(diff(distances)), prior_width), length(names) - 1)
  }
  table
}

# Returns the prior that the user gave for one of a family's parameters, or NULL.
given_parameter_prior <- function(priors, name, parameter) {
  prior <- priors[[parameter$argument]]
  if (inherits(prior, "lqmc_prior")) prior else prior[[name]]
}

# Returns the user's prior for the non-decision time `ndt` as a table. Returns NULL if there is
# none, or if it is a flat or beta prior, whose range is set by the smallest response.
given_ndt_prior <- function(design) {
  parameter <- design_family(design)$parameters[["ndt"]]
  if (!is.null(parameter) && is.null(parameter$known)) {
    prior <- given_parameter_prior(design$priors, "ndt", parameter)
    table <- if (!is.null(prior)) prior_table(prior, 1)
    if (!is.null(prior) && !table_kinds(table) %in% c("flat", "beta")) table
  }
}

# Returns the `table` of priors for a family's estimated parameters, and whether each `is_default`.
parameter_priors <- function(parameters, priors, data, scale) {
  parameters <- Filter(function(parameter) is.null(parameter$known), parameters)
  given <- Map(given_parameter_prior, list(priors)[length(parameters) > 0], names(parameters),
               parameters)
  tables <- Map(function(name, parameter, prior) {
    names <- parameter$names %||% name
    prior_table(prior %||% parameter$default(data, scale), length(names), names, parameter$argument)
  }, names(parameters), parameters, given)
  list(
    table = do.call(cbind, unname(tables)),
    is_default = rep(vapply(given, is.null, NA), vapply(tables, ncol, 0L))
  )
}

# Returns the `table` of priors for all the terms' hyperparameters, whether each is an sd whose
# prior `is_default`, and each term's `centring` (the linear map of its random effects that the
# priors apply to). `pieces` has a result of term_prior_scales() for each term in each formula, and
# `count` is the number of observations.
term_hyperpriors <- function(design, pieces, count) {
  terms <- all_model_terms(design)
  variables <- hyperparameter_variables(terms)
  names <- variables$table$name
  sds <- which(variables$table$section == "sd")
  shared <- shared_prior(design$priors$prior_sd)
  some <- named_priors(design$priors$prior_sd)
  check_named_priors(some, names[sds], "prior_sd", "sds")
  is_default <- seq_along(names) %in% sds & is.null(shared) & !names %in% names(some)
  pieces <- combine_by_term(pieces, term_pieces(design), identity)[seq_along(terms)]
  each <- Map(function(written, same, t) {
    field <- function(name) lapply(same, `[[`, name)
    # A user's prior for the correlations applies to the random effects as written in the formula,
    # so the term's columns are made orthogonal only under the default prior.
    centres <- is.null(design$priors$prior_cor) && length(unlist(field("spread"))) > 1
    spread <- unlist(field(if (centres) "centred_spread" else "spread"))
    list(
      table = term_kind(written)$default_priors(
        written, spread, unlist(field("unit")), design$priors, count
      ),
      centring = if (centres) {
        term_centring(field("centring"), is_default[intersect(sds, which(variables$term == t))])
      }
    )
  }, terms, pieces, seq_along(terms))
  table <- do.call(cbind, lapply(each, `[[`, "table"))[, variables$order, drop = FALSE]
  table <- set_priors(table, shared, names, sds, "prior_sd")
  for (name in names(some)) {
    table <- set_priors(table, some[[name]], names, match(name, names), "prior_sd")
  }
  list(table = table, is_default = is_default, centring = lapply(each, `[[`, "centring"))
}

# Returns the matrix that maps a term's random effects to those of its orthogonalised columns, or
# NULL if it is the identity. `pieces` has its diagonal blocks, one for each formula in which the
# term appears. A random effect is not transformed if the user gave the prior of its sd.
term_centring <- function(pieces, is_default) {
  centring <- block_diagonal(pieces)
  identity <- diag(nrow(centring))
  centring[!is_default, ] <- identity[!is_default, ]
  if (any(centring != identity)) centring
}
