# The marginal distributions and the normalising constant of a regression's prior.

# Stops if any prior is improper. `consequence` begins the message, and says what cannot be done.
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

# Returns the log normalising constant that C omits from the joint prior density.
joint_prior_log_normaliser <- function(model) {
  refuse_flat_priors(model, "There is no marginal likelihood")
  terms <- model_terms(model)
  in_terms <- unlist(lapply(terms, `[`, c("hyperparameters", "effects")), use.names = FALSE)
  # Variables outside the model's terms are normalised here, except for the weights of a Cox
  # baseline hazard, whose prior density C already normalises.
  others <- setdiff(seq_len(model$global), c(in_terms, which(model$table$section == "baseline")))
  sum(
    log_prior_normaliser(
      model$priors[, others, drop = FALSE], model$table$lower[others], upper_limits(model)[others]
    ),
    -vapply(order_conditioned_thresholds(model), function(set) {
      log_order_probability(prior_distributions(model$priors[, set]))
    }, 0),
    vapply(terms, function(term) term_kind(term)$log_constant(term), 0),
    bounded_cor_log_normalisers(model)
  )
}

# Returns a correction to the log normalising constant for each correlation with a bounded prior.
# The term's own constant assumes a uniform prior over the correlation's full range, so the
# correction is log(full width / width between the bounds).
bounded_cor_log_normalisers <- function(model) {
  indices <- which(model$table$section %in% correlation_sections)
  indices <- indices[has_prior_bounds(model$priors)[indices]]
  whole <- (highest_values - lowest_values)[model$table$bounds[indices] + 1]
  widths <- model$table$upper[indices] - model$table$lower[indices]
  log(whole / replace(widths, widths == 0, 1))
}

# Returns the marginal prior distribution function of each variable apart from the random effects,
# or NULL where the prior is flat. Some priors are placed on a transformed variable, such as the
# intercept at the covariate means. The distribution function is then that of the transformed
# variable: see marginal_prior_quantities().
marginal_prior_cdfs <- function(model) {
  ends <- prior_bounds(model)
  marginal_priors <- prior_distributions(marginal_priors(model), ends$upper)
  marginals <- Map(truncated_cdf, marginal_priors, Map(c, ends$lower, ends$upper))
  flat <- is_improper(model)
  for (set in order_conditioned_thresholds(model)) {
    if (!any(flat[set])) marginals[set] <- ordered_threshold_marginal_cdfs(marginal_priors[set])
  }
  # A Cox baseline hazard's weights are rescaled when its time scale is estimated from the data, and
  # then have no marginal prior in closed form.
  rescaled <- model$table$section[seq_along(flat)] == "baseline" & revises_constants(model$design)
  with_term_priors(replace(marginals, flat | rescaled, list(NULL)), model, "marginals")
}

# Returns the `lower` and `upper` bounds of each prior, intersected with its variable's range.
prior_bounds <- function(model) {
  global <- seq_len(model$global)
  list(
    lower = replace(
      pmax(model$table$lower[global], model$priors["lower", ]), threshold_gap_positions(model), 0
    ),
    upper = pmin(upper_limits(model), model$priors["upper", ])
  )
}

# Returns the upper limit at which each variable's prior is truncated, ignoring the prior's own
# bounds. This is normally the upper end of the variable's range. For a user's prior on the
# non-decision time `ndt` it is Inf, because it is the likelihood that keeps `ndt` below the
# smallest response.
upper_limits <- function(model) {
  ndt <- unlist(Map(function(design, positions) {
    if (!is.null(given_non_decision_time_prior(design))) utils::tail(positions$parameters, 1)
  }, model$design$responses, response_positions(model$design)))
  replace(model$table$upper[seq_len(model$global)], ndt, Inf)
}

# Some priors, such as horseshoe and LKJ priors, are defined by a model term and not by the prior
# table. This function fills in their entries of `values`, which has an element for each variable.
# `method` names the term's function that supplies them: "marginals" for distribution functions, or
# "notes" for text. Variables with a uniform or constant prior are left unchanged.
with_term_priors <- function(values, model, method) {
  for (term in model_terms(model)) {
    of_term <- term_kind(term)[[method]](term)
    given <- table_kinds(model$priors)[as.integer(names(of_term))] %in% c("uniform", "constant")
    values[as.integer(names(of_term))[!given]] <- of_term[!given]
  }
  values
}

# Returns the log prior density of each variable that print() shows, as a draw x variable matrix.
# Variables with flat, uniform or constant priors have no column. All the correlations of one
# random-effect term share a single column.
log_priors <- function(model, draws) {
  values <- prior_independent_values(model, draws)
  # A horseshoe's variables are the logs of its global scale tau and its slab scale c. Its priors
  # are on tau and 1 / c^2, so the draws are converted to these.
  scales <- which(model$table$section == "log scale" & model$table$role == "printed")
  values[, scales] <- exp(values[, scales] * rep(c(1, -2), each = nrow(values)))
  ends <- prior_bounds(model)
  ends$lower[scales] <- 0
  level <- c("flat", "uniform", "constant", "horseshoe", "lkj")
  columns <- setdiff(
    which(!table_kinds(model$priors) %in% level),
    which(model$table$role != "printed" | model$table$section %in% c("baseline", "share"))
  )
  table <- model$priors[, columns, drop = FALSE]
  densities <- Map(
    function(prior, j, mass) prior$log_density(values[, j]) - mass, prior_distributions(table),
    columns, log_prior_masses(table, ends$lower[columns], ends$upper[columns])
  )
  names(densities) <- model$variables[columns]
  for (term in term_positions(model)) {
    columns <- unlist(term[correlation_sections], use.names = FALSE)
    if (length(columns) == 0 || table_kinds(model$priors)[columns[1]] != "lkj") next
    size <- (1 + sqrt(1 + 8 * length(columns))) / 2
    root <- batch_cholesky(correlation_matrices(values, columns, seq_len(size)))
    diagonal <- matrix(root, nrow(values))[, seq(1, size^2, by = size + 1)]
    shape <- lkj_shape(list(priors = model$priors[, columns, drop = FALSE]))
    densities[[model$variables[columns[1]]]] <-
      finite_or_zero(2 * (shape - 1) * rowSums(log(diagonal)))
  }
  matrix(as.numeric(unlist(densities)), nrow(draws), dimnames = list(NULL, names(densities)))
}
