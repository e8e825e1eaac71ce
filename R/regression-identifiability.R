# Refuses models whose variance components are not identifiable. A proper prior would still give a
# posterior, but the split of the total variance, and so any correlation, would come from the prior
# alone.

# Stops if the data cannot identify the sd of a random effect. `rows` is from
# prepared_observations().
check_identifiable <- function(model, rows) {
  if (!has_effects(model$terms)) {
    return(invisible())
  }
  pinned <- is_fixed_by_prior(model)
  pieces <- piece_positions(model)
  is_free <- function(term) !any(pinned[unlist(pieces[[term$index]]$whole[c("sd", "correlation")])])
  Map(function(data, design, positions) {
    free <- Filter(has_one_membership, Filter(is_free, data$terms))
    terms <- Filter(function(term) term$kind == "group", free)
    family <- design_family(design)
    refuse_repeated_terms(terms)
    for (residual in Filter(is_residual, free)) refuse_subject_effects(terms, residual)
    of_sigma <- c(positions$parameters[1], positions$coefficients[data$predictor == 2])
    if (has_free_sigma(design, data) && !any(pinned[of_sigma], na.rm = TRUE)) {
      refuse_confounded_sigma(c(terms, Filter(is_observation_level_smooth, free)), data, design)
    }
    if (has_single_trial_outcomes(family, data)) refuse_single_trial_effects(terms)
  }, rows, model$design$responses, response_positions(model$design))
}

# A prior is narrow enough to identify a scale parameter if it puts 90% of its mass within this
# factor of some value.
narrow_prior_factor <- 2

# Returns whether each variable (apart from the random effects) is fixed by its prior: the prior is
# a constant or, for an sd or a family's parameter, very narrow.
is_fixed_by_prior <- function(model) {
  kinds <- table_kinds(model$priors)
  is_scale <- model$table$section[seq_along(kinds)] %in% c("sd", "parameter")
  narrow <- vapply(seq_along(kinds), function(j) {
    if (!is_scale[j] || kinds[j] %in% c("exponential", "flat", "constant")) {
      return(FALSE)
    }
    prior <- model$priors[, j]
    bounds <- c(max(prior[["lower"]], 0), prior[["upper"]])
    below <- truncated_cdf(prior_distributions(model$priors[, j, drop = FALSE])[[1]], bounds)
    centres <- abs(c(
      prior[["location"]], exp(prior[["location"]]), prior[["scale"]] * prior[["df"]]^c(-1, 1),
      mean(bounds)
    ))
    isTRUE(any(below(centres * narrow_prior_factor) - below(centres / narrow_prior_factor) > 0.9))
  }, NA)
  narrow | kinds == "constant"
}

# Returns whether the residuals are normal with an unknown sd that random effects could be
# confounded with. This is so if sigma is common to all observations, or if its formula gives each
# combination of factor levels a separate sigma.
has_free_sigma <- function(design, data) {
  family <- design_family(design)
  if (!family$density %in% c("gaussian", "lognormal") || has_se(design)) {
    return(FALSE)
  }
  if (!"sigma" %in% family$varying) {
    return(TRUE)
  }
  x <- predictor_matrix(data, 2)
  ncol(x) > 0 && nrow(unique(cbind(x, data$auxiliary_offset[, 1]))) <= ncol(x)
}

# Returns whether a smooth amounts to an independent random effect for each observation, as s(row,
# bs = "re") does.
is_observation_level_smooth <- function(term) {
  term$kind == "smooth" && term$levels == nrow(term$z) &&
    max(abs(stats::cov2cor(tcrossprod(term_basis_matrix(term))) - diag(term$levels))) < 1e-8
}

refuse_confounded_sigma <- function(terms, data, design) {
  terms <- Filter(function(term) term$predictor == 1, terms)
  for (group in unique(term_group_names(terms))) {
    same <- terms[term_group_names(terms) == group]
    if (all(data$frequency <= 1) && can_mimic_residuals(same, data[["precision"]] %||% 1)) {
      single <- !anyDuplicated(same[[1]]$level)
      abort(
        "identifiability",
        "Each observation of {.field {names(design$frame)[1]}} has a random effect of its own in
         {.field {group}}, so the data cannot separate {.field sigma} from the sd of those random
         effects.",
        if (single) {
          "Remove that term. If the standard errors are known, give them as {.arg se}."
        } else {
          "Write {.code (1 | {group})}. For an unstructured covariance between repeated measures,
           use {.code unstr(visit, id)}."
        },
        "If the residual sd is known, give {.code prior_sigma = prior_constant()} its value."
      )
    }
  }
}

# Returns whether the random effects of these terms, which have the same grouping factor, can mimic
# the residuals exactly. That is so if some covariance S of the random effects makes Z S Z' equal to
# the residual covariance in every group, where Z holds the group's rows of the terms' columns.
can_mimic_residuals <- function(terms, precision) {
  level <- terms[[1]]$level
  blocks <- lapply(terms, function(term) orthonormal_columns(term$z * sqrt(precision)))
  z <- do.call(cbind, blocks)
  size <- ncol(z)
  if (max(tabulate(level)) > size) {
    return(FALSE)
  }
  block <- rep(seq_along(blocks), vapply(blocks, ncol, 0L))
  free <- c(outer(block, block, "=="))
  # The rows of `z` are scaled so that the residual covariance is the identity. S is chosen by least
  # squares to bring Z S Z' close to the identity, and the test is whether the fit is exact. Row g
  # of `grams` holds Z'Z for group g. The matrix of the normal equations is the sum over groups of
  # the Kronecker product of Z'Z with itself.
  grams <- t(matrix(vapply(split(seq_along(level), level), function(rows) {
    c(crossprod(z[rows, , drop = FALSE]))
  }, numeric(size^2)), size^2))
  normal <- matrix(aperm(array(crossprod(grams), rep(size, 4)), c(1, 3, 2, 4)), size^2)
  target <- colSums(grams)[free]
  solution <- qr.coef(pivoted_qr(normal[free, free, drop = FALSE], tol = 1e-10), target)
  sum(solution * target, na.rm = TRUE) > length(level) * (1 - 1e-8)
}

orthonormal_columns <- function(x) {
  decomposition <- pivoted_qr(x)
  qr.Q(decomposition)[, seq_len(decomposition$rank), drop = FALSE]
}

# Refuses two terms that give the same random effect to the same partition of the observations, such
# as intercepts for school and class when each school has one class.
refuse_repeated_terms <- function(terms) {
  scalar <- Filter(function(term) ncol(term$z) == 1 && is.null(term$written[["id"]]), terms)
  forms <- lapply(scalar, function(x) list(x$predictor, c(x$z), match(x$level, x$level)))
  again <- which(duplicated(forms))
  if (length(again) > 0) {
    abort_repeated_terms(term_group_names(scalar[vapply(forms, identical, NA, forms[[again[1]]])]))
  }
}

abort_repeated_terms <- function(groups) {
  abort(
    "identifiability", "The terms for {.field {unique(groups)}} give the same groups the same random
                        effect twice, so the data cannot separate their sds.",
    "Keep one of them. A term such as {.code (x || g)} already has a random intercept."
  )
}

# Returns whether each observation is a single binary or categorical outcome, whose variance is
# determined by its mean.
has_single_trial_outcomes <- function(family, data) {
  (has_trials(family) || !is.null(family$categories)) &&
    all(data$trials * data$frequency <= 1)
}

# Refuses a random intercept with one binary or categorical outcome per level. A term with a label,
# as in (1 | p | g), is allowed, since its correlation with another response is identified.
refuse_single_trial_effects <- function(terms) {
  for (term in terms) {
    if (all(term$z == 1) && !anyDuplicated(term$level) && is.null(term$written[["id"]])) {
      abort(
        "identifiability",
        "Each level of {.field {term$group}} has a single outcome, so the data cannot identify the
         sd of the random effects.", "Remove that term. It would only inflate the coefficients."
      )
    }
  }
}

# Refuses a random effect of each subject that an unstructured covariance of the subject's
# `residual` term already includes, because it is the same for everyone at a visit.
refuse_subject_effects <- function(terms, residual) {
  partition <- function(term) match(term$level, term$level)
  for (term in Filter(function(term) identical(partition(term), partition(residual)), terms)) {
    if (any(apply(term$z, 2, is_constant_within, visit_indices(residual)))) {
      abort(
        "identifiability", "{.fn unstr} already gives the visits of {.field {residual$group}} an
                            unrestricted covariance, so the random effects of {.field {term$group}}
                            add nothing.",
        "Remove that term."
      )
    }
  }
}
