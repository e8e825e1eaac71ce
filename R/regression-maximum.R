# Examines and maximises the likelihood of one formula's coefficients, with all other variables held
# at the posterior mode. regression-revision.R uses the results to revise the default priors.

# Returns, for each response, the quantities at the posterior mode that are needed to revise its
# default priors. The functions below receive one such list as `mode`. Its observations are ordered
# as in `rows`. `variables` holds the model's variables at the mode, and `values` is their
# prior_independent_values().
responses_at_mode <- function(built, rows, priors, variables, values) {
  problem <- built$problem
  columns <- coefficient_columns(problem)
  z <- prior_z_scores(priors$table, values)
  ordered <- c(ordered_variables(problem, built$model, built$model$mode$point))
  at <- if (!problem$least_squares) {
    c(evaluate_predictors(problem, built$model, built$model$mode$point),
      list(groups = group_effects(problem, ordered)))
  }
  Map(function(response, data, design, r) {
    indices <- response$columns
    mode <- list(
      data = data, family = response$family, is_truncated = is_truncated(design),
      coefficients = ordered[indices], z = z[problem$order[indices]],
      is_default = priors$is_default[problem$order[indices]],
      # The prior_z_scores() of the ordinal thresholds. They are set to 0 under a user's prior, and
      # for the threshold that acts as the intercept, which is already included in `z`.
      threshold_z = (z * priors$is_default)[response$thresholds] *
        !response$thresholds %in% problem$order[indices],
      # The coefficients' priors, written as pseudo-observations. A row (x, y) stands for the prior
      # x' beta ~ normal(y, 1).
      prior_rows =
        built$standard$prior_rows[indices, c(indices, length(columns) + 1), drop = FALSE],
      is_free = !has_prior_bounds(problem$priors)[indices],
      smooths = smooth_terms_with_sds(built$model, data, variables)
    )
    if (response$family$least_squares) {
      return(mode)
    }
    places <- positions_in_sorted_data(response, data)
    rescale_to_unit_discrimination(c(mode, list(
      eta = at$eta[places, response$predictors, drop = FALSE], parameters = at$parameters[[r]],
      group_effects = at$groups[places, response$predictors, drop = FALSE]
    )))
  }, problem$responses, rows, unname(built$model$design$responses), seq_along(rows))
}

# Returns the position of each observation of `data` in `response$data`. The latter has the same
# observations, but they are sorted by type and padded with rows of zero weight.
positions_in_sorted_data <- function(response, data) {
  used <- response$data$frequency > 0
  which(used)[match(seq_along(data$frequency), response$data$position[used])]
}

# Returns (value - location) / scale for each prior, using the log of the value for a lognormal
# prior. For a gamma prior, the result is the value divided by the prior mean.
prior_z_scores <- function(table, values) {
  kinds <- table_kinds(table)
  values[kinds == "lognormal"] <- log(abs(values[kinds == "lognormal"]))
  (values - table["location", ]) / table["scale", ] / ifelse(kinds == "gamma", table["df", ], 1)
}

# Returns the random effects' contribution to the linear predictors, as a matrix with a row for each
# observation and a column for each linear predictor.
group_effects <- function(problem, values) {
  zeros <- rep(list(matrix(0, nrow(problem$data$x))), ncol(problem$data$offsets))
  grouped <- which(vapply(problem$data$terms, is_random, NA))
  do.call(cbind, add_terms(zeros, problem, cbind(values), grouped))
}

# Returns the smooth terms in `data`, the observations of one response. Each term gains a field
# `sd`, the value of its sd parameter in `variables`.
smooth_terms_with_sds <- function(model, data, variables) {
  lapply(Filter(function(term) !is_grouped(term) && !is_derived(term), data$terms), function(term) {
    c(term, list(sd = variables[piece_positions(model)[[term$index]]$sd]))
  })
}

# Reparameterises an ordinal model's `mode` so that the discrimination `disc` is 1 at the covariate
# means. With d as the fitted `disc` at those means, `disc` is divided by d, and the mean's linear
# predictor and the thresholds are multiplied by d. The likelihood is unchanged, and the default
# priors apply on this new scale.
rescale_to_unit_discrimination <- function(mode) {
  for (k in setdiff(formulas_without_intercept(mode$family), 1)) {
    columns <- mode$data$formula == k
    means <- column_spreads(mode$data$x[, columns, drop = FALSE], mode$data$frequency, TRUE)$centre
    log_disc <- sum(means * mode$coefficients[columns])
    mode$eta[, c(1, k)] <- cbind(mode$eta[, 1] * exp(log_disc), mode$eta[, k] - log_disc)
    mode$parameters$threshold <- mode$parameters$threshold * exp(log_disc)
  }
  mode
}

# An observation counts as perfectly fitted if information * least_unit^2 and |score| * least_unit
# are both below this (see new_g_prior() for `least_unit`). If only such observations determine some
# linear combination of the coefficients, the data are separated in that direction.
min_observation_information <- 1e-9

# Returns each observation's `score` and `information` with respect to the linear predictors of one
# formula, evaluated at `eta`. Both are set to 0 for perfectly fitted observations.
formula_curvature <- function(mode, default, eta) {
  whole <- row_curvature(mode$data, mode$family, eta, mode$parameters, least = 0)
  indices <- default$predictors
  weight <- mode$data$frequency * dispersion_factor(mode$family, mode$parameters)
  curvature <- lapply(list(
    score = whole$score[, indices, drop = FALSE],
    information =
      whole$information[, outer(indices, (indices - 1) * ncol(whole$score), "+"), drop = FALSE]
  ), function(x) finite_or_zero(weight * x))
  counts <- pmax(
    scalar_information(curvature) * default$least_unit^2,
    rowSums(abs(curvature$score)) * default$least_unit
  ) > min_observation_information
  lapply(curvature, `*`, counts)
}

# Returns each observation's Fisher information as one number. With k linear predictors, as for a
# categorical response, the information is a matrix I and the result is trace(I V) / k. Here V is
# the inverse of contrast_precision(), so the result does not depend on the reference category.
scalar_information <- function(curvature) {
  count <- ncol(curvature$score)
  drop(curvature$information %*% c(solve(contrast_precision(count)))) / count
}

# Returns the upper Cholesky factor of the coefficients' information matrix, when every linear
# predictor has the model matrix x. Row i of `information` is the flattened information matrix of
# observation i.
information_root <- function(x, information) {
  count <- sqrt(ncol(information))
  if (count == 1) {
    return(weighted_qr_factor(x, c(information)))
  }
  roots <- batch_cholesky(array(information, c(nrow(x), count, count)))
  size <- count * ncol(x)
  qr_upper_factor(do.call(rbind, lapply(seq_len(count), function(k) {
    later <- do.call(cbind, lapply(k:count, function(l) roots[, l, k] * x))
    cbind(matrix(0, ncol(later), size - ncol(later)), weighted_qr_factor(later, rep(1, nrow(x))))
  })))
}

# The limit on Newton steps. About five are usual, and up to twenty when separation drives some
# fitted values to their limits.
max_likelihood_steps <- 25

# A maximum of the likelihood is sought only if the total information, times least_unit^2, is at
# least this much per coefficient. One binary observation with probability 1/2 has this information.
min_information_per_column <- 1 / 4

# Maximises the likelihood over one formula's coefficients by Newton's method. Any priors that the
# user gave them are included as penalties, but the default prior is not. Returns the linear
# predictors `eta` and their `curvature` at the maximum, or NULL if there is no well-defined
# maximum. If the data are separated in some direction, `curvature` has no information in that
# direction.
maximise_formula_likelihood <- function(mode, default, x, curvature) {
  columns <- default$columns
  free <- mode$is_free[columns]
  given <- mode$prior_rows[columns[!mode$is_default[columns] & free], , drop = FALSE]
  misfit <- drop(given %*% c(mode$coefficients, -1))
  given <- given[, columns, drop = FALSE]
  fallback <- g_prior_precision_root(default)[, free, drop = FALSE]
  eta <- mode$eta
  for (iteration in seq_len(max_likelihood_steps)) {
    information <- scalar_information(curvature) * default$least_unit^2
    if (!any(free) || sum(information) < min_information_per_column * length(columns)) {
      return(NULL)
    }
    root <- rbind(information_root(x, curvature$information), given)
    root <- qr_upper_factor(root[, free, drop = FALSE])
    gradient <- c(crossprod(x, curvature$score)) - drop(crossprod(given, misfit))
    step <- numeric(length(columns))
    step[free] <- drop(chol2inv(make_root_full_rank(root, fallback)) %*% gradient[free])
    gain_at <- log_likelihood_along(mode, default, x, eta, step)
    length <- best_step_length(function(length) {
      gain_at(length) - (sum((misfit + length * given %*% step)^2) - sum(misfit^2)) / 2
    })
    change <- length * x %*% matrix(step, ncol(x))
    if (max(abs(change[information > 0, ])) < 0.01 * default$least_unit) break
    eta[, default$predictors] <- eta[, default$predictors] + change
    misfit <- misfit + length * drop(given %*% step)
    curvature <- formula_curvature(mode, default, eta)
  }
  if (has_likelihood_peak(mode, default, x, eta, curvature)) list(eta = eta, curvature = curvature)
}

# Returns a function of the step length that gives the change in log likelihood when one formula's
# coefficients move by that multiple of `step`.
log_likelihood_along <- function(mode, default, x, eta, step) {
  change <- 0 * eta
  change[, default$predictors] <- x %*% matrix(step, ncol(x))
  by_row <- function(length) {
    evaluate_at_eta(mode$family, "log_density", mode$data, eta + length * change, mode$parameters)
  }
  start <- by_row(0)
  function(length) {
    gain <- sum(mode$data$frequency * (by_row(length) - start))
    if (is.na(gain)) -Inf else gain
  }
}

# A line search over powers of 2: returns the step length that most increases the objective, or 0 if
# none does. `gain_at(length)` gives the increase. Lengths above 1 are tried because, under
# separation, Newton steps approach fitted probabilities of 0 or 1 only slowly.
best_step_length <- function(gain_at) {
  length <- 1
  gain <- gain_at(1)
  while (gain <= 0 && length > 2^-10) {
    length <- length / 2
    gain <- gain_at(length)
  }
  while (gain > 0 && length >= 1 && length < 2^10) {
    longer <- gain_at(2 * length)
    if (longer <= gain) break
    length <- 2 * length
    gain <- longer
  }
  if (gain > 0) length else 0
}

# A maximum counts as well defined only if the log likelihood is lower by this much at three
# standard errors from it. A quadratic log likelihood is lower by 4.5. That of a log Poisson rate
# with one event is lower by 2.05 on its flatter side. A log likelihood that levels off, as for a
# weakly identified zero inflation, fails the test.
min_log_likelihood_drop <- 1.5

# Returns whether `eta` is a well-defined maximum: the log likelihood must fall by
# `min_log_likelihood_drop` on both sides. Only one direction is tested, that with the least
# information relative to the prior. Directions with no information at all are not considered.
has_likelihood_peak <- function(mode, default, x, eta, curvature) {
  prior <- g_prior_precision_root(default)
  inverse <- backsolve(
    make_root_full_rank(information_root(x, curvature$information), 1e6 * prior), diag(ncol(prior))
  )
  step <- 3 * drop(inverse %*% svd(prior %*% inverse, 0, 1)$v)
  gain_at <- log_likelihood_along(mode, default, x, eta, step)
  slope <- sum(step * crossprod(x, curvature$score))
  max(gain_at(1) - slope, gain_at(-1) + slope) < -min_log_likelihood_drop
}
