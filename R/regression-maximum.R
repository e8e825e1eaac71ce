# The likelihood of one formula's coefficients near the posterior mode, with everything else held at
# the mode. The revision of the default priors reads it: see regression-revision.R.

# Returns what the revision needs of the mode for each response, on the response's own `rows`.
# `variables` are those at the mode, and `values` their prior_values().
response_modes <- function(built, rows, priors, variables, values) {
  problem <- built$problem
  columns <- coefficient_columns(problem)
  table <- problem$priors[, columns, drop = FALSE]
  z <- prior_z(priors$table, values)
  ordered <- c(ordered_variables(problem, built$model, built$model$mode$point))
  at <- if (!problem$least_squares) {
    c(predictors_at(problem, built$model, built$model$mode$point),
      list(groups = group_effects(problem, ordered)))
  }
  smooths <- problem_smooths(built$model, rows, variables)
  Map(function(response, data, design, r) {
    own <- response$columns
    mode <- list(
      data = data, family = response$family, is_truncated = is_truncated(design),
      coefficients = ordered[own], z = z[problem$order[own]],
      is_default = priors$is_default[problem$order[own]],
      # The origin of the thresholds is one of the coefficients.
      threshold_z = (z * priors$is_default)[response$thresholds] *
        !response$thresholds %in% problem$order[own],
      # The least-squares rows of the priors, with their targets as the last column.
      prior_rows = built$standard$prior_rows[own, c(own, length(columns) + 1), drop = FALSE],
      is_free = !is_restricted(table)[own], smooths = smooths[[r]]
    )
    if (response$family$least_squares) {
      return(mode)
    }
    places <- problem_places(response, data)
    at_typical_disc(c(mode, list(
      eta = at$eta[places, response$predictors, drop = FALSE], parameters = at$parameters[[r]],
      group_effects = at$groups[places, response$predictors, drop = FALSE]
    )))
  }, problem$responses, rows, unname(built$model$design$responses), seq_along(rows))
}

# Where each of a response's own rows is in its problem, which has sorted them, and padded them with
# copies of no weight.
problem_places <- function(response, data) {
  used <- response$data$frequency > 0
  which(used)[match(seq_along(data$frequency), response$data$position[used])]
}

# How many scales each value is from the location of its prior. That of a gamma prior is measured in
# its means.
prior_z <- function(table, values) {
  kinds <- table_kinds(table)
  values[kinds == "lognormal"] <- log(abs(values[kinds == "lognormal"]))
  (values - table["location", ]) / table["scale", ] / ifelse(kinds == "gamma", table["df", ], 1)
}

# What the random effects of groups add to each linear predictor, as row x predictor.
group_effects <- function(problem, values) {
  zeros <- rep(list(matrix(0, nrow(problem$data$x))), ncol(problem$data$offsets))
  grouped <- which(vapply(problem$data$terms, is_random, NA))
  do.call(cbind, add_terms(zeros, problem, cbind(values), grouped))
}

# For each response, the rows of its smooths, each with its `sd` among the `variables`.
problem_smooths <- function(model, rows, variables) {
  pieces <- do.call(c, lapply(rows, `[[`, "terms"))
  is_smooth <- vapply(pieces, function(piece) !is_grouped(piece) && !is_derived(piece), NA)
  if (any(is_smooth)) {
    pieces <- Map(function(piece, positions) c(piece, list(sd = variables[positions$sd])),
                  pieces, piece_positions(model))
  }
  owner <- rep(seq_along(rows), lengths(lapply(rows, `[[`, "terms")))
  lapply(seq_along(rows), function(r) pieces[is_smooth & owner == r])
}

# The same fit with the typical `disc` of an ordinal response moved into its mean and thresholds,
# since those products have the default priors.
at_typical_disc <- function(mode) {
  for (k in setdiff(formulas_without_intercept(mode$family), 1)) {
    own <- mode$data$formula == k
    means <- column_spreads(mode$data$x[, own, drop = FALSE], mode$data$frequency, TRUE)$centre
    log_disc <- sum(means * mode$coefficients[own])
    mode$eta[, c(1, k)] <- cbind(mode$eta[, 1] * exp(log_disc), mode$eta[, k] - log_disc)
    mode$parameters$threshold <- mode$parameters$threshold * exp(log_disc)
  }
  mode
}

# An observation with less information than this, in the unit of its linear predictor, is fitted
# perfectly. If such observations alone determine a direction, the data are separated along it.
least_row_information <- 1e-9

# Returns the `score` and the `information` of each row at the linear predictors `eta`, in the
# predictors of one formula.
formula_curvature <- function(mode, default, eta) {
  whole <- row_curvature(mode$data, mode$family, eta, mode$parameters, least = 0)
  own <- default$predictors
  weight <- mode$data$frequency * information_scale(mode$family, mode$parameters)
  curvature <- lapply(list(
    score = whole$score[, own, drop = FALSE],
    information = whole$information[, outer(own, (own - 1) * ncol(whole$score), "+"), drop = FALSE]
  ), function(x) finite_or_zero(weight * x))
  counts <- pmax(
    row_information(curvature) * default$least_unit^2,
    rowSums(abs(curvature$score)) * default$least_unit
  ) > least_row_information
  lapply(curvature, `*`, counts)
}

# One number for each row's information. For a categorical response it is an average over the
# contrasts that does not depend on the reference category.
row_information <- function(curvature) {
  count <- ncol(curvature$score)
  drop(curvature$information %*% c(solve(contrast_precision(count)))) / count
}

# The upper triangular root of the information of the coefficients, where each linear predictor has
# a copy of the columns x. `information` has each row's matrix in a row.
information_root <- function(x, information) {
  count <- sqrt(ncol(information))
  if (count == 1) {
    return(weighted_root(x, c(information)))
  }
  roots <- lower_roots(array(information, c(nrow(x), count, count)))
  size <- count * ncol(x)
  upper_root(do.call(rbind, lapply(seq_len(count), function(k) {
    later <- do.call(cbind, lapply(k:count, function(l) roots[, l, k] * x))
    cbind(matrix(0, ncol(later), size - ncol(later)), weighted_root(later, rep(1, nrow(x))))
  })))
}

# Newton's method takes about five steps, and up to twenty where it drives separated observations to
# their limits.
most_likelihood_steps <- 25

# Each coefficient needs the information of one balanced binary observation.
least_information_per_column <- 1 / 4

# Maximises the likelihood over one formula's coefficients, under the priors that the user gave
# them. Returns the linear predictors `eta` and their `curvature` at the maximum, or NULL if the
# data do not determine it. Directions along which the data are separated are left with no
# information.
likelihood_maximum <- function(mode, default, x, curvature) {
  own <- default$columns
  free <- mode$is_free[own]
  given <- mode$prior_rows[own[!mode$is_default[own] & free], , drop = FALSE]
  misfit <- drop(given %*% c(mode$coefficients, -1))
  given <- given[, own, drop = FALSE]
  fallback <- default_root(default)[, free, drop = FALSE]
  eta <- mode$eta
  for (iteration in seq_len(most_likelihood_steps)) {
    information <- row_information(curvature) * default$least_unit^2
    if (!any(free) || sum(information) < least_information_per_column * length(own)) {
      return(NULL)
    }
    root <- rbind(information_root(x, curvature$information), given)
    root <- upper_root(root[, free, drop = FALSE])
    gradient <- c(crossprod(x, curvature$score)) - drop(crossprod(given, misfit))
    step <- numeric(length(own))
    step[free] <- drop(chol2inv(with_full_rank(root, fallback)) %*% gradient[free])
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
  if (is_bounded(mode, default, x, eta, curvature)) list(eta = eta, curvature = curvature)
}

# Returns a function that gives the change in the log likelihood at a multiple of this `step` in one
# formula's coefficients.
log_likelihood_along <- function(mode, default, x, eta, step) {
  change <- 0 * eta
  change[, default$predictors] <- x %*% matrix(step, ncol(x))
  by_row <- function(length) {
    family_at(mode$family, "log_density", mode$data, eta + length * change, mode$parameters)
  }
  start <- by_row(0)
  function(length) {
    gain <- sum(mode$data$frequency * (by_row(length) - start))
    if (is.na(gain)) -Inf else gain
  }
}

# The power of 2 that has the highest gain, or 0 if none gains. Long steps take observations that
# are fitted ever better to their limit at once.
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

# Three standard errors from its maximum, a quadratic log likelihood has fallen by 4.5, and that of
# the log rate of a single event by 2.05. One that levels off, as for a weakly identified zero
# inflation, has fallen by less than this.
least_fall <- 1.5

# Whether the likelihood falls on both sides, in the direction that it determines worst relative to
# the prior. Directions in which it has no information at all are left to the prior.
is_bounded <- function(mode, default, x, eta, curvature) {
  prior <- default_root(default)
  inverse <- backsolve(
    with_full_rank(information_root(x, curvature$information), 1e6 * prior), diag(ncol(prior))
  )
  step <- 3 * drop(inverse %*% svd(prior %*% inverse, 0, 1)$v)
  gain_at <- log_likelihood_along(mode, default, x, eta, step)
  slope <- sum(step * crossprod(x, curvature$score))
  max(gain_at(1) - slope, gain_at(-1) + slope) < -least_fall
}
