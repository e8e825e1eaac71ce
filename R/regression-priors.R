# Builds a regression's priors from those that the user gave, with defaults for the other variables.

# Combines the user's priors with the defaults. The argument `defaults` is NULL at first, and later
# a result of revised_default_priors(). Returns a list of:
# - `table`, the prior table;
# - `centring`, the transformed variables that the priors are placed on: see new_centring();
# - `is_default`, a flag for each prior;
# - `defaults`, the settings of the default priors, for revised_default_priors();
# - `shrunk`, the names of any slopes with a horseshoe prior;
# - `ignored_means`, for warn_if_intercept_biases_slopes().
resolve_priors <- function(design, rows, defaults = NULL) {
  designs <- unname(design$responses)
  each <- Map(
    resolve_response_priors, designs, rows, defaults$responses %||% vector("list", length(rows))
  )
  joined <- function(name, join = c) do.call(join, lapply(each, `[[`, name))
  refuse_unknown_priors(named_priors(design$priors[["prior"]]), joined("names"), "prior", "slopes")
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
  family <- working_family(design)
  given <- given_priors(design, data)
  spreads <- column_spreads(
    data$x, data$frequency * data$trials, centred = data$has_intercept[data$formula]
  )
  # A column whose squares overflow is refused first, since the default scales are computed from it.
  refuse_badly_scaled_columns(data, !is.finite(spreads$spread))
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
    centring = with_discrimination_scaling(coefficients$centring, data, family, given, spreads),
    terms = lapply(data$terms, function(rows) {
      term_prior_scales(rows, defaults$formulas[[formula_of[rows$predictor]]])
    }),
    defaults = defaults, names = given$names,
    # The covariate means, for warn_if_intercept_biases_slopes(). They are set to 0 unless the user
    # gave an intercept prior without `centred = TRUE`, since only such a prior needs that check.
    ignored_means = slope_means(data, spreads) * (data$formula == 1 & data$has_intercept[1]) *
      !(given$is_default | given$centred)[data$intercepts]
  )
}

# Sorts out the priors that the user gave for a response's coefficients. Returns a list of:
# - `shared`, the prior for all the mean's slopes, if any;
# - `intercept`, the prior for the mean's intercept, if any;
# - `named`, the priors given to single coefficients by name;
# - `is_default`, `shrunk` and `centred`, which flag the columns that have the default prior, a
#   horseshoe prior, or an intercept prior with `centred = TRUE`;
# - `names`, the names that are valid in the list `prior`;
# - `nonlinear_units`, the prior scale of each nonlinear parameter.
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
  if (any(centred & !data$is_intercept)) refuse_centred_prior("prior")
  list(
    shared = shared, intercept = priors$prior_intercept, named = named$priors[names[by_name]],
    is_default = !by_name & !by_shared & (nameable | is.null(priors$prior_intercept)),
    shrunk = is_horseshoe & by_shared, centred = centred,
    names = c(names[nameable], named$names), nonlinear_units = named$units
  )
}

# The user may give a prior under the name of a nonlinear parameter. It applies to that parameter's
# intercept, or to all its coefficients if it has no intercept. This function adds those
# coefficients to the named list `priors`. It returns that list, the valid `names` of the nonlinear
# parameters, and the scale of each one's prior (`units`).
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
    max(0, vapply(priors[names], prior_scale, 0))
  }, 0)
  list(priors = priors, names = c(parameters, full), units = replace(units, units == 0, 1))
}

prior_scale <- function(prior) {
  switch(prior$kind,
    uniform = (max(prior$upper) - min(prior$lower)) / 2, constant = max(abs(prior$location)),
    max(prior$scale)
  )
}

# Returns the prior `table` for a response's model-matrix columns, and their new_centring(). In an
# ordinal model, one threshold acts as the intercept and has a column of -1s. That column always
# gets the default prior here, and threshold_priors() applies any prior that the user gave.
coefficient_priors <- function(given, defaults, data, spreads) {
  names <- data$coefficients[seq_len(ncol(data$x))]
  intercept <- data$is_intercept
  units <- vapply(defaults$formulas, `[[`, 0, "least_unit")[data$formula] /
    ifelse(intercept, 1, spreads$spread)
  refuse_badly_scaled_columns(data, !(units > 1e-100 & units < 1e100))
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
    # The joint default prior is factorised so that each coefficient is conditioned on those after
    # it in the order of `rank`. The intercept comes first, so that no slope's prior depends on it,
    # since the user may have given it a flat prior. Slopes with the default prior come next. Slopes
    # with a user's prior come last, and keep that prior.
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

refuse_badly_scaled_columns <- function(data, extreme) {
  if (any(extreme)) {
    abort("data", "{.field {data$coefficients[which(extreme)]}} has a scale that is too different
                   from the response's. Rescale it.")
  }
}

# Returns the weights m for which intercept + sum(m * beta) is the intercept at the covariate means.
# They are the means of the slopes' columns, negated if the intercept is an ordinal threshold.
slope_means <- function(data, spreads) {
  spreads$centre * (!data$is_intercept) * sign(spreads$centre[data$intercepts])
}

# If the ordinal discrimination `disc` has a formula, shifting a covariate in that formula rescales
# the mean's coefficients and the thresholds. The default priors should not depend on such a shift.
# They are therefore placed on d times each coefficient and threshold, where d is `disc` at the
# covariate means. This function records that scaling in `centring`.
with_discrimination_scaling <- function(centring, data, family, given, spreads) {
  means <- spreads$centre * (data$formula %in% setdiff(formulas_without_intercept(family), 1))
  if (all(means == 0)) {
    return(centring)
  }
  scaled_by <- as.integer(given$is_default & data$formula == 1)
  replace(centring, c("disc_means", "scaled_by"), list(cbind(means, deparse.level = 0), scaled_by))
}

# Returns the prior table for an ordinal response's thresholds. `prior` is the user's prior, or
# NULL. `origin` is the default prior of the threshold that acts as the intercept, as a column of a
# prior table.
#
# By default, ordered thresholds have lognormal priors on the gaps between neighbours. Normal priors
# on the thresholds would each act as an extra observation in a category, which inflates the slopes
# if there are many categories.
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

# Returns the user's prior for the non-decision time `ndt` as a prior table, or NULL if there is
# none. A flat or beta prior also gives NULL, because it is defined on the interval from 0 to the
# smallest response, and so depends on the data.
given_non_decision_time_prior <- function(design) {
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

# Builds the priors of all the terms' hyperparameters. `pieces` has a term_prior_scales() for each
# term in each formula, and `count` is the number of observations. Returns the prior `table`, flags
# for the sds that have the default prior (`is_default`), and each term's term_centring()
# (`centring`).
term_hyperpriors <- function(design, pieces, count) {
  terms <- all_model_terms(design)
  variables <- hyperparameter_variables(terms)
  names <- variables$table$name
  sds <- which(variables$table$section == "sd")
  shared <- shared_prior(design$priors$prior_sd)
  some <- named_priors(design$priors$prior_sd)
  refuse_unknown_priors(some, names[sds], "prior_sd", "sds")
  is_default <- seq_along(names) %in% sds & is.null(shared) & !names %in% names(some)
  pieces <- combine_by_term(pieces, term_pieces(design), identity)[seq_along(terms)]
  each <- Map(function(written, same, t) {
    field <- function(name) lapply(same, `[[`, name)
    # By default, the priors describe the random effects of the term's orthogonalised columns. If
    # the user gave `prior_cor`, they describe the random effects as written in the formula.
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
  others <- named_priors(design$priors$prior_aux)
  for (j in which(variables$table$section %in% c("range", "spatial fraction"))) {
    prior <- others[[names[j]]] %||% others[[sub("_.*", "", names[j])]]
    table <- set_priors(table, prior, names, j, "prior_aux")
  }
  list(table = table, is_default = is_default, centring = lapply(each, `[[`, "centring"))
}

# Returns the matrix C for which the term's priors describe C u, where u holds the random effects of
# one level. Returns NULL if C is the identity. `pieces` has the diagonal blocks of C, from
# term_prior_scales(), one for each formula in which the term appears. A random effect is not
# transformed if the user gave the prior of its sd.
term_centring <- function(pieces, is_default) {
  centring <- block_diagonal(pieces)
  identity <- diag(nrow(centring))
  centring[!is_default, ] <- identity[!is_default, ]
  if (any(centring != identity)) centring
}
