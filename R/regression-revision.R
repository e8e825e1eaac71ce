# The initial default priors use only the spread of the response and of the covariates. They can
# still dominate the data: the information may be concentrated in a few observations, or a parameter
# may be far larger than the response suggests. The defaults are therefore checked at the posterior
# mode, and revised until none of them conflicts with the likelihood there.

# Limits within which a prior has a negligible effect. Suppose that an estimate is `z` prior sds
# from the prior mean, and that the prior supplies a `fraction` of the total information. The prior
# then shifts the estimate by about z sqrt(fraction) standard errors, or at most 0.14 within these
# limits.
negligible_prior_limits <- c(z = 1, fraction = 0.02)

# If the likelihood has no maximum, as under separation, the default prior is meant to determine the
# estimate. It is then widened only if the posterior mode is more than this many prior sds from the
# prior mean. If that distance is z, the log likelihood is still rising at the mode, at a rate that
# would gain z^2 over the same distance again.
most_z_without_maximum <- 2.5

# A default prior's scale is revised only if it is too small by this factor, as each revision needs
# a new search for the mode.
least_widening <- 2

# Returns new `defaults` for resolve_priors() that suit the posterior mode, or NULL if the current
# ones need no change.
revised_default_priors <- function(priors, built, rows) {
  if (!any(priors$is_default)) {
    return(NULL)
  }
  variables <- variables_at_states(built$model, built$model$mode$point)
  if (!all(is.finite(variables))) {
    return(NULL)
  }
  defaults <- priors$defaults
  values <- drop(prior_independent_values(built$model, variables))
  is_scalar <- built$model$table$section[seq_along(values)] %in% c("parameter", "sd")
  # Holding the random effects at their modes makes the residuals look far more skewed than they
  # are, so the mode exaggerates a skewness parameter. Such a parameter is recognised by its normal
  # prior. In a model with random effects, no normal prior of a distributional parameter or sd is
  # revised.
  if (has_effects(built$model$terms)) is_scalar[table_kinds(priors$table) == "normal"] <- FALSE
  # The priors are checked at every posterior mode, since a minor mode may have little mass only
  # because a prior is narrow. A plateau (see regression-plateau.R) is left out, because its
  # location comes from the priors and not from the data.
  others <- built$model$mode[["table"]]$means
  if (!is.null(built$model$mode[["plateau_axes"]])) others <- others[, -ncol(others), drop = FALSE]
  at_modes <- rbind(values, if (!is.null(others)) prior_independent_values(built$model, t(others)))
  for (k in seq_len(nrow(at_modes))) {
    needed <- widened_prior_scales(priors$table, at_modes[k, ]) * (priors$is_default & is_scalar)
    defaults$least_scales <- pmax(defaults$least_scales, needed)
  }
  modes <- responses_at_mode(built, rows, priors, variables, values)
  defaults$responses <- Map(revised_response_default_priors, defaults$responses, modes)
  changed <- !identical(defaults, priors$defaults)
  # If sigma has collapsed towards 0, the search did not find a true mode, so nothing is revised.
  if (changed && is.null(describe_collapsed_sigma(built$model, c(variables)))) defaults
}

# Returns a wider scale for each prior whose element of `values` has a prior z-score above
# `least_widening` in absolute value, and 0 for the other priors. The new scale reduces the z-score
# to 1 / least_widening.
widened_prior_scales <- function(table, values) {
  z <- abs(finite_or_zero(prior_z_scores(table, values)))
  has_scale <- table_kinds(table) %in% c("normal", "student_t", "exponential", "gamma", "lognormal")
  least_widening * z * table["scale", ] * (has_scale & z > least_widening)
}

revised_response_default_priors <- function(defaults, mode) {
  before <- defaults$formulas
  defaults$formulas <- Map(revised_formula_g_prior, before, list(mode), seq_along(before))
  if (!is.null(defaults$thresholds)) {
    # A threshold next to an empty category has no maximum likelihood estimate, so its distance from
    # its prior mean is ignored.
    counts <- category_counts(mode$data, length(defaults$thresholds) + 1)
    z <- mode$threshold_z[counts[-1] > 0 & counts[-length(counts)] > 0]
    if (sum(z^2) > negligible_prior_limits[["z"]]^2 ||
          !identical(defaults$formulas[[1]], before[[1]])) {
      defaults$thresholds <- c(mode$parameters$threshold)
    }
  }
  defaults
}

# Returns the revised default prior of the formula with this `number`, given the posterior `mode`
# from responses_at_mode().
revised_formula_g_prior <- function(default, mode, number) {
  defaulted <- default$columns[mode$is_default[default$columns]]
  z <- mode$z[defaulted]
  revised <- if (!mode$family$least_squares && !default$independent) {
    g_prior_at_mle(default, mode, number, far = sum(z^2) > negligible_prior_limits[["z"]]^2)
  }
  if (is.null(revised) && sum(z^2) > most_z_without_maximum^2) {
    revised <- g_prior_covering_mode(
      default, z, mode$prior_rows[defaulted, default$columns, drop = FALSE]
    )
  }
  if (is.null(revised) && number == 1 && mode$family$heavy_tailed && length(defaulted) > 0) {
    revised <- g_prior_covering_robust_fit(default, mode, defaulted)
  }
  widen_g_prior_for_random_effects(revised %||% default, mode)
}

# Outliers in a covariate inflate its spread, and so narrow the default prior of its slope. That
# prior can suppress the posterior mode at which those observations are treated as outliers. Returns
# a default prior widened to cover the coefficients of the best robust regression fit, or NULL if
# the current prior covers them. `defaulted` lists the columns that have the default prior.
g_prior_covering_robust_fit <- function(default, mode, defaulted) {
  columns <- default$columns
  x <- predictor_matrix(mode$data, 1)
  y <- mode$data$y - mode$eta[, 1] + drop(x %*% mode$coefficients[columns])
  se <- relative_residual_sds(mode$data)
  rows <- mode$prior_rows[, c(columns, ncol(mode$prior_rows)), drop = FALSE]
  given <- rows[setdiff(columns, defaulted), , drop = FALSE]
  for (fit in robust_fits(x / se, y / se, mode$data$frequency, given, most = 1)) {
    z <- drop(rows[defaulted, , drop = FALSE] %*% c(fit$coefficients, -1))
    if (sum(z^2) > most_z_without_maximum^2) {
      return(g_prior_covering_mode(default, z, rows[defaulted, seq_along(columns), drop = FALSE]))
    }
  }
}

# Returns the default prior recomputed at the maximum likelihood estimate. Returns NULL if the
# current prior has a negligible effect, if there is no well-defined maximum, or if the new prior
# would hardly differ. `far` is TRUE if the posterior mode is far from the prior mean.
g_prior_at_mle <- function(default, mode, number, far) {
  x <- formula_columns(mode$data, mode$family, number)
  curvature <- formula_curvature(mode, default, mode$eta)
  least_unit <- revised_least_unit(default, mode, number, curvature)
  if (!far && least_unit == default$least_unit && is_prior_negligible(default, x, curvature)) {
    return(NULL)
  }
  default$least_unit <- least_unit
  maximum <- maximise_formula_likelihood(mode, default, x, curvature)
  if (is.null(maximum)) {
    return(NULL)
  }
  # The revised g-prior weights each observation by its Fisher information. The weight is capped at
  # 1 / least_unit^2 per trial, since overdispersion and random effects make an observation less
  # informative than the likelihood suggests.
  information <- scalar_information(maximum$curvature)
  counted <- pmin(1, finite_or_zero(mode$data$frequency * mode$data$trials / information) /
                    least_unit^2)
  weight <- counted * information
  root <- information_root(x, counted * maximum$curvature$information) / sqrt(sum(weight))
  eta <- maximum$eta - predictor_offsets(mode$data, mode$family)
  eta <- eta[, default$predictors, drop = FALSE]
  centre <- colSums(weight * eta) / sum(weight) * !is.null(default$constant)
  covariance <- crossprod(sqrt(weight / sum(weight)) * centre_columns(eta, centre))
  spread <- sqrt(sum(covariance * contrast_precision(length(centre))) / length(centre))
  revised <- replace(default, c("weight", "root", "centre", "unit"), list(
    weight, make_root_full_rank(root, default$root), centre, max(default$unit, least_unit, spread)
  ))
  if (g_priors_differ_much(default, revised)) revised
}

# Returns the revised `least_unit` of a default prior: a change in the linear predictor that
# noticeably alters one observation's likelihood. The initial value is usually kept, but it can be
# far too small for a nonlinear parameter or for the mean of a truncated response. In those two
# cases it is replaced by 1 / sqrt(mean information per observation), if that is much larger.
revised_least_unit <- function(default, mode, number, curvature) {
  hidden <- !predictor_table(mode$data, mode$family)$is_direct[default$predictors[1]] ||
    (number == 1 && mode$is_truncated)
  unit <- sqrt(sum(mode$data$frequency * mode$data$trials) / sum(scalar_information(curvature)))
  if (hidden && is.finite(unit) && unit > least_widening * default$least_unit) {
    unit
  } else {
    default$least_unit
  }
}

# Returns TRUE if the prior supplies a negligible fraction of the information in every direction.
is_prior_negligible <- function(default, x, curvature) {
  relative <- backsolve(
    qr_upper_factor(g_prior_precision_root(default)), t(information_root(x, curvature$information)),
    transpose = TRUE
  )
  excess <- tcrossprod(relative) - diag(1 / negligible_prior_limits[["fraction"]], nrow(relative))
  !is.null(try_or_null(chol(excess)))
}

g_priors_differ_much <- function(default, revised) {
  root <- g_prior_precision_root(default)
  widening <- backsolve(qr_upper_factor(g_prior_precision_root(revised)), t(root), transpose = TRUE)
  shift <- root %*% rep_len(g_prior_mean(revised) - g_prior_mean(default), ncol(root))
  norm(widening, "2") > least_widening || sum(shift^2) > negligible_prior_limits[["z"]]^2
}

# Shifts and widens a default prior so that a point beta, such as the posterior mode, is within one
# prior sd of its mean. `z` is `rows %*% (beta - prior mean)`, where `rows` is a square root of the
# prior precision. The shift adds a constant to each linear predictor, so the prior means of the
# slopes stay at 0.
g_prior_covering_mode <- function(default, z, rows) {
  if (!is.null(default$constant)) {
    levels <- rows %*% kronecker(diag(length(default$centre)), default$constant)
    shift <- least_squares(levels, z, 1)
    default$centre <- default$centre + shift
    z <- z - levels %*% shift
  }
  replace(default, "unit", default$unit * max(1, sqrt(sum(z^2))))
}

# Widens a default prior to allow for random effects, which reduce the information about the
# coefficients. If the random effects' contribution to the linear predictor has a root mean square
# far above the prior's scale (`unit`), that becomes the new scale. If a smooth is strongly
# correlated with the formula's columns, this is recorded in `smooths` for conditional_priors().
widen_g_prior_for_random_effects <- function(default, mode) {
  weight <- default$weight / sum(default$weight)
  if (!is.null(mode$group_effects)) {
    spread <- sqrt(max(colSums(weight * mode$group_effects[, default$predictors, drop = FALSE]^2)))
    if (spread > least_widening * default$unit) default$unit <- spread
  }
  smooths <- Filter(function(rows) rows$predictor %in% default$predictors, mode$smooths)
  if (length(smooths) == 0 || length(default$columns) == 0) {
    return(default)
  }
  x <- mode$data$x[, default$columns, drop = FALSE]
  products <- do.call(cbind, lapply(smooths, function(rows) {
    crossprod(weight * x, term_basis_matrix(rows)) * rows$sd *
      (mode$data$predictor[default$columns] == rows$predictor)
  }))
  overlap <- function(products) {
    norm(backsolve(qr_upper_factor(default$root), products, transpose = TRUE), "2")
  }
  allowed <- max(default$unit, if (!is.null(default$smooths)) overlap(default$smooths))
  if (overlap(products) > least_widening * allowed) default$smooths <- products
  default
}
