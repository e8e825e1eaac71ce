# What a regression's priors come to, variable by variable and as a whole.

# For what needs the prior to be a distribution.
refuse_flat_priors <- function(model, consequence) {
  improper <- model$variables[which(is_improper(model))]
  if (length(improper) > 0) {
    abort(
      "improper", "{consequence} under the flat prior on {.field {improper}}.", proper_prior_hint
    )
  }
}

is_improper <- function(model) {
  model$priors["kind", ] == 0 & model$table$upper[seq_len(model$global)] == Inf
}

# The log of what makes the priors, as C has them, integrate to 1.
log_prior_constant <- function(model) {
  refuse_flat_priors(model, "There is no marginal likelihood")
  terms <- model_terms(model)
  in_terms <- unlist(lapply(terms, `[`, c("hyperparameters", "effects")), use.names = FALSE)
  # C has the whole density of a baseline's shares.
  own <- setdiff(seq_len(model$global), c(in_terms, which(model$table$section == "baseline")))
  sum(
    log_constants(
      model$priors[, own, drop = FALSE], model$table$lower[own], upper_ends(model)[own]
    ),
    -vapply(conditioned_sets(model), function(set) {
      log_order_probability(prior_distributions(model$priors[, set]))
    }, 0),
    vapply(terms, function(term) term_kind(term)$log_constant(term), 0),
    restricted_correlation_constants(model)
  )
}

# Their terms have normalised them over the whole range of a correlation.
restricted_correlation_constants <- function(model) {
  own <- which(model$table$section %in% correlation_sections)
  own <- own[is_restricted(model$priors)[own]]
  whole <- (highest_values - lowest_values)[model$table$bounds[own] + 1]
  widths <- model$table$upper[own] - model$table$lower[own]
  log(whole / replace(widths, widths == 0, 1))
}

# The marginal prior of each leading variable, as a distribution function; NULL where it is flat.
# Each is that of the variable's marginal_values().
prior_marginals <- function(model) {
  ends <- prior_ends(model)
  marginal_priors <- prior_distributions(marginal_priors(model), ends$upper)
  marginals <- Map(truncated_cdf, marginal_priors, Map(c, ends$lower, ends$upper))
  flat <- is_improper(model)
  for (set in conditioned_sets(model)) {
    if (!any(flat[set])) marginals[set] <- ordered_marginals(marginal_priors[set])
  }
  # The rescaled weights of a Cox baseline have no marginal in closed form.
  rescaled <- model$table$section[seq_along(flat)] == "baseline" & revises_constants(model$design)
  with_terms_own(replace(marginals, flat | rescaled, list(NULL)), model, "marginals")
}

# The range of each prior, within that of its variable.
prior_ends <- function(model) {
  own <- seq_len(model$global)
  list(
    lower = replace(pmax(model$table$lower[own], model$priors["lower", ]), gap_positions(model), 0),
    upper = pmin(upper_ends(model), model$priors["upper", ])
  )
}

# The greatest value of each leading variable under its prior. It is the likelihood that keeps `ndt`
# below the least response, so a prior that is given for it goes on beyond that.
upper_ends <- function(model) {
  own <- unlist(Map(function(design, positions) {
    if (!is.null(given_ndt_prior(design))) utils::tail(positions$parameters, 1)
  }, model$design$responses, response_positions(model$design)))
  replace(model$table$upper[seq_len(model$global)], own, Inf)
}

# Lets each term replace the elements for the variables whose prior it computes.
with_terms_own <- function(values, model, method) {
  for (term in model_terms(model)) {
    own <- term_kind(term)[[method]](term)
    given <- table_kinds(model$priors)[as.integer(names(own))] %in% c("uniform", "constant")
    values[as.integer(names(own))[!given]] <- own[!given]
  }
  values
}
