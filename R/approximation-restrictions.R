# A restriction is a change of variables that enforces the bounds of a prior, or fixes a parameter
# at one value: see src/prior/restriction.h. Its tuning affects mixing, but not the posterior.

# Returns a set of restrictions in the form that C reads: see lq_restriction. Each restriction
# replaces the coordinates x by x + d (c - u), where:
# - u = a'x is the unbounded quantity, and a is a column of `weights`;
# - c = smooth_clamp(rate * (u - centre) + shift) is its bounded value, with settings from `map`;
# - d is a column of `directions`.
#
# `variables` gives the position of each restricted parameter among the coefficients, or among the
# hyperparameters. Its reported value is clamped between `least` and `greatest`, to remove rounding
# error. `potential` is a constant to add to the negative log density.
new_restrictions <- function(variables, weights, directions, map, least, greatest, potential = 0) {
  potential <- potential - log(map$rate) + (map$lower == map$upper) * log(2 * pi) / 2
  each <- c(map, list(least = least, greatest = greatest, potential = potential))
  c(
    list(variables = as.integer(variables - 1), weights = weights, directions = directions),
    lapply(each, function(x) rep_len(as.numeric(x), length(variables)))
  )
}

# A parameter that is fixed at one value keeps a dummy coordinate, which is normal about that value
# with this standard deviation.
fixed_coordinate_sd <- 0.1

# Returns the default settings of smooth_clamp(), which maps the real line smoothly into the bounds
# in `ends`. With these settings, a value well inside its bounds is left unchanged.
default_clamp_spec <- function(ends) {
  constant <- ends$lower == ends$upper
  c(ends, list(
    softness = ifelse(constant, 1, pmin(1, (ends$upper - ends$lower) / 2)),
    centre = ifelse(constant, ends$lower, 0), rate = ifelse(constant, 1 / fixed_coordinate_sd, 1),
    shift = 0
  ))
}

# Maps the unbounded coordinates `x` to the point within the bounds at which the model is evaluated.
# If `back` is TRUE, it applies the inverse map. A value that is on or beyond a bound has no
# inverse, so it is first moved just inside the bound.
apply_restrictions <- function(restrictions, x, back = FALSE) {
  if (is.null(restrictions)) {
    return(x)
  }
  u <- drop(crossprod(restrictions$weights, x))
  moved <- if (back) {
    restrictions$centre + (smooth_unclamp(restrictions, u) - restrictions$shift) / restrictions$rate
  } else {
    smooth_clamp(restrictions, restrictions$rate * (u - restrictions$centre) + restrictions$shift)
  }
  x + drop(restrictions$directions %*% (moved - u))
}

# Maps `t` smoothly into the bounds. The result is the mean of min(max(X, lower), upper), where X is
# normal with mean `t` and sd `softness`. `ends` holds `lower`, `upper` and `softness`.
smooth_clamp <- function(ends, t) {
  excess <- function(end) {
    distance <- pmin(abs(t - end) / ends$softness, 40)
    stats::dnorm(distance) - distance * stats::pnorm(-distance)
  }
  pmin(pmax(t, ends$lower), ends$upper) + ends$softness * (excess(ends$lower) - excess(ends$upper))
}

# Inverts smooth_clamp(), which maps the real line into the bounds in `ends`, by bisection.
smooth_unclamp <- function(ends, values) {
  margin <- pmin(ends$softness, ends$upper - ends$lower) / 10
  values <- ifelse(values <= ends$lower, ends$lower + margin, values)
  values <- ifelse(values >= ends$upper, ends$upper - margin, values)
  t <- values
  for (step in 2^(3:-30)) t <- t + step * ends$softness * sign(values - smooth_clamp(ends, t))
  ifelse(ends$lower == ends$upper, 0, t)
}

# Returns the changes of variables that keep hyperparameters within their priors' bounds, or fix
# them at one value. Returns NULL if no hyperparameter is bounded or fixed.
hyperparameter_restrictions <- function(problem) {
  positions <- setdiff(seq_len(ncol(problem$priors)), coefficient_columns(problem))
  chosen <- which(has_prior_bounds(problem$priors)[positions])
  if (length(chosen) == 0) {
    return(NULL)
  }
  ends <- problem$priors[c("lower", "upper"), positions[chosen], drop = FALSE]
  bounds <- problem$model$table$bounds[problem$order]
  ceilings <- 1 + 0 * bounds
  floors <- 0 * bounds
  for (response in problem$responses) {
    power <- response$coordinates[free_links(response$parameters) == "power"]
    floors[power] <- tweedie_powers[1]
    ceilings[power] <- diff(tweedie_powers)
    is_logit <- free_links(response$parameters) == "logit"
    bounds[response$coordinates[is_logit]] <- bound_codes[["probability"]]
    ceilings[response$coordinates[is_logit]] <-
      response$parameters$known[response$parameters$links > 0][is_logit]
  }
  bounds <- replace(bounds, floors > 0, bound_codes[["probability"]])[positions[chosen]]
  ceilings <- ceilings[positions[chosen]]
  standard <- function(x) (x - floors[positions[chosen]]) / ceilings
  linked <- function(x) ifelse(is.finite(x) & bounds > 0, to_unconstrained(standard(x), bounds), x)
  map <- default_clamp_spec(list(lower = linked(ends["lower", ]), upper = linked(ends["upper", ])))
  units <- outer(seq_along(positions), chosen, "==") + 0
  # The log density in C includes the log Jacobian of each parameter's transformation to the real
  # line. That term does not belong there if the parameter is fixed at one value. It is cancelled by
  # adding the same amount, log(slopes), to the negative log density (`potential`).
  slopes <- ceilings * constraint_derivatives(standard(ends["lower", ]), bounds)
  new_restrictions(
    chosen, units, units, map, ends["lower", ], ends["upper", ],
    potential = log(ifelse(map$lower == map$upper, slopes, 1))
  )
}

# Maps the hyperparameters in `point` into their priors' bounds, or with `back` applies the inverse.
# The other coordinates are unchanged.
apply_hyperparameter_bounds <- function(problem, point, back = FALSE) {
  restrictions <- hyperparameter_restrictions(problem)
  positions <- column_count(problem) + seq_len(NROW(restrictions$weights))
  replace(point, positions, apply_restrictions(restrictions, point[positions], back))
}

# Returns the indices of the coefficients whose priors have bounds, or fix them at one value.
restricted_columns <- function(problem) {
  which(has_prior_bounds(problem$priors)[coefficient_columns(problem)])
}

# The `softness` of smooth_clamp(), in posterior sds. It is the distance over which the map from the
# real line bends as it nears a bound. The value is a compromise. A coefficient concentrated near
# its bound has an exponential posterior, and a value of 2 would make that almost normal on the
# unbounded scale. But when the bound is a few sds away, a smaller value distorts the posterior
# less.
clamp_smoothing_sds <- 1.5

# Returns the changes of variables that keep coefficients within their priors' bounds or fix them at
# one value, or NULL if none is needed.
#
# They are tuned to the posterior that the model would have without the bounds. In that posterior
# the coefficients are roughly `basis %*% (mean + root %*% z)`, where z is standard normal. If
# `basis` is NULL, that posterior is unknown and default settings are used.
coefficient_restrictions <- function(problem, basis, mean, root) {
  chosen <- restricted_columns(problem)
  if (length(chosen) == 0) {
    return(NULL)
  }
  combinations <- prior_combination_matrix(problem)[chosen, , drop = FALSE]
  weights <- if (is.null(basis)) combinations else combinations %*% basis
  ends <- list(lower = problem$priors["lower", chosen], upper = problem$priors["upper", chosen])
  spread <- weights %*% root
  sd <- sqrt(rowSums(spread^2))
  map <- if (is.null(basis)) {
    default_clamp_spec(ends)
  } else {
    tuned_clamp_spec(ends, drop(weights %*% mean), sd, tcrossprod(spread / sd))
  }
  # Enforcing a bound on one coefficient also moves those that are correlated with it. It must not
  # move coefficients with a horseshoe prior, because each of these has its own local scale.
  root[-nonhierarchical_columns(problem), ] <- 0
  directions <- root %*% t(weights %*% root / sd)
  directions <- directions %*% solve(weights %*% directions / sd, diag(1 / sd, length(sd)), tol = 0)
  is_single <- rowSums(combinations != 0) == 1
  new_restrictions(
    chosen, t(weights), directions, map,
    ifelse(is_single, ends$lower, -Inf), ifelse(is_single, ends$upper, Inf)
  )
}

# Returns the settings of smooth_clamp(), which maps the real line into the bounds `ends`. They are
# tuned to quantities that, without those bounds, would be normal with the given `centre`, `sd` and
# `correlation`.
tuned_clamp_spec <- function(ends, centre, sd, correlation) {
  inside <- truncated_mean_sd(correlation, (ends$lower - centre) / sd, (ends$upper - centre) / sd)
  ends$softness <- clamp_smoothing_sds * inside$sd * sd
  shift <- smooth_unclamp(ends, centre + sd * inside$centre)
  slope <- stats::pnorm(ends$upper, shift, ends$softness) -
    stats::pnorm(ends$lower, shift, ends$softness)
  rate <- ifelse(ends$lower == ends$upper, 1 / sd, inside$sd / slope)
  c(ends, list(centre = centre, rate = rate, shift = shift))
}

# Approximates the mean (`centre`) and `sd` of each element of x, where x is N(0, correlation)
# truncated to lower < x < upper. The mode of x may be on a bound, so its density is first
# multiplied by (x - lower) (upper - x) for each element, omitting infinite bounds. The result is
# the Laplace approximation to that product.
truncated_mean_sd <- function(correlation, lower, upper) {
  precision <- solve(correlation + diag(1e-12, nrow(correlation)), tol = 0)
  margin <- pmin(1, (upper - lower) / 2)
  x <- pmin(pmax(0, lower + margin), upper - margin)
  free <- which(lower < upper)
  sd <- rep(1, length(x))
  for (iteration in seq_len(100 * (length(free) > 0))) {
    room <- cbind(x - lower, upper - x)[free, , drop = FALSE]
    covariance <- solve(precision[free, free] + diag(rowSums(room^-2), length(free)), tol = 0)
    sd[free] <- sqrt(diag(covariance))
    step <- drop(covariance %*% (1 / room[, 1] - 1 / room[, 2] - (precision %*% x)[free]))
    if (max(abs(step) / sd[free]) < 0.01) break
    x[free] <- x[free] + step / max(1, cbind(-step, step) / room / 0.9)
  }
  list(centre = x, sd = sd)
}

# Tunes the change of variables that enforces the bounds on the coefficients, and returns the
# updated model. The tuning uses the normal approximation at the hyperparameters in `point`.
tune_coefficient_restrictions <- function(model, problem, standard, point) {
  if (is.null(model$layout$of_coefficients)) {
    return(model)
  }
  columns <- coefficient_columns(problem)
  model$layout["of_coefficients"] <- list(NULL)
  points <- matrix(
    replace(point, -model$hyperparameters$coordinates, 0), model$dim, max(columns) + 1
  )
  points[cbind(columns, columns + 1)] <- 1
  w <- standard$inverse %*% ordered_variables(problem, model, t(points))[columns, , drop = FALSE]
  model$layout$of_coefficients <-
    coefficient_restrictions(problem, standard$basis, w[, 1], w[, -1, drop = FALSE] - w[, 1])
  model
}
