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
  model$priors["kind", ] == 0 & leading_bounds(model) != bounds_of[["probability"]]
}

leading_bounds <- function(model) model$table$bounds[seq_len(model$global)]

# The log of what makes the priors, as C has them, integrate to 1.
log_prior_constant <- function(model) {
  refuse_flat_priors(model, "There is no marginal likelihood")
  terms <- model_terms(model)
  in_terms <- unlist(lapply(terms, `[`, c("hyperparameters", "effects")), use.names = FALSE)
  own <- setdiff(seq_len(model$global), in_terms)
  sum(
    log_constants(model$priors[, own, drop = FALSE], model$table$bounds[own]),
    -vapply(
      threshold_sets(model), function(set) log_chance_of_order(table_laws(model$priors[, set])), 0
    ),
    vapply(terms, function(term) term_kind(term)$log_constant(term), 0)
  )
}

# The marginal prior of each leading variable, as a distribution function; NULL where it is flat.
# That of a centred intercept or threshold is for its value at the means of the predictors.
prior_marginals <- function(model) {
  laws <- table_laws(model$priors)
  marginals <- Map(truncated_law, laws, leading_bounds(model))
  flat <- is_improper(model)
  for (set in threshold_sets(model)) {
    if (!any(flat[set])) marginals[set] <- ordered_marginals(laws[set])
  }
  with_terms_own(replace(marginals, flat, list(NULL)), model, "marginals")
}

# Lets each term replace the elements for the variables whose prior it computes.
with_terms_own <- function(values, model, method) {
  for (term in model_terms(model)) {
    own <- term_kind(term)[[method]](term)
    values[as.integer(names(own))] <- own
  }
  values
}
