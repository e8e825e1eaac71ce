# The changes of variables that keep to the bounds of priors: see src/prior/restriction.h. They
# affect only the speed of mixing.

# As C reads them. Each of `variables` is counted from the first coordinate that they act on, and
# has a column in `weights` and in `directions`. `map` has the fields of lq_restriction that say how
# u becomes c.
new_restrictions <- function(variables, weights, directions, map, least, greatest, potential = 0) {
  potential <- potential - log(map$rate) + (map$lower == map$upper) * log(2 * pi) / 2
  each <- c(map, list(least = least, greatest = greatest, potential = potential))
  c(
    list(variables = as.integer(variables - 1), weights = weights, directions = directions),
    lapply(each, function(x) rep_len(as.numeric(x), length(variables)))
  )
}

# The coordinate of a constant has this sd about it, and so is always near its value.
constant_spread <- 0.1

# Under this one, a coordinate that is well inside its bounds keeps its value.
plain_map <- function(ends) {
  constant <- ends$lower == ends$upper
  c(ends, list(
    softness = ifelse(constant, 1, pmin(1, (ends$upper - ends$lower) / 2)),
    centre = ifelse(constant, ends$lower, 0), rate = ifelse(constant, 1 / constant_spread, 1),
    shift = 0
  ))
}

# The point that the model sees at `x`; or with `back`, the reverse. Going back, a point outside the
# bounds is first brought inside.
restricted_point <- function(restrictions, x, back = FALSE) {
  if (is.null(restrictions)) {
    return(x)
  }
  u <- drop(crossprod(restrictions$weights, x))
  moved <- if (back) {
    restrictions$centre + (unsoftened(restrictions, u) - restrictions$shift) / restrictions$rate
  } else {
    softened(restrictions, restrictions$rate * (u - restrictions$centre) + restrictions$shift)
  }
  x + drop(restrictions$directions %*% (moved - u))
}

softened <- function(ends, t) {
  excess <- function(end) {
    distance <- pmin(abs(t - end) / ends$softness, 40)
    stats::dnorm(distance) - distance * stats::pnorm(-distance)
  }
  pmin(pmax(t, ends$lower), ends$upper) + ends$softness * (excess(ends$lower) - excess(ends$upper))
}

# By bisection.
unsoftened <- function(ends, values) {
  margin <- pmin(ends$softness, ends$upper - ends$lower) / 10
  values <- ifelse(values <= ends$lower, ends$lower + margin, values)
  values <- ifelse(values >= ends$upper, ends$upper - margin, values)
  t <- values
  for (step in 2^(3:-30)) t <- t + step * ends$softness * sign(values - softened(ends, t))
  ifelse(ends$lower == ends$upper, 0, t)
}

# Those of a problem's hyperparameters, or NULL.
hyperparameter_restrictions <- function(problem) {
  own <- setdiff(seq_len(ncol(problem$priors)), coefficient_columns(problem))
  chosen <- which(is_restricted(problem$priors)[own])
  if (length(chosen) == 0) {
    return(NULL)
  }
  ends <- problem$priors[c("lower", "upper"), own[chosen], drop = FALSE]
  bounds <- problem$model$table$bounds[problem$order]
  ceilings <- 1 + 0 * bounds
  for (response in problem$responses) {
    shares <- free_links(response$parameters) == "logit"
    bounds[response$coordinates[shares]] <- bounds_of[["probability"]]
    ceilings[response$coordinates[shares]] <-
      response$parameters$known[response$parameters$links > 0][shares]
  }
  bounds <- bounds[own[chosen]]
  ceilings <- ceilings[own[chosen]]
  linked <- function(x) ifelse(is.finite(x) & bounds > 0, unbound(x / ceilings, bounds), x)
  map <- plain_map(list(lower = linked(ends["lower", ]), upper = linked(ends["upper", ])))
  units <- outer(seq_along(own), chosen, "==") + 0
  # C's potential has the Jacobian of the link, which a constant must not keep.
  slopes <- ceilings * bound_slopes(ends["lower", ] / ceilings, bounds)
  new_restrictions(
    chosen, units, units, map, ends["lower", ], ends["upper", ],
    potential = log(ifelse(map$lower == map$upper, slopes, 1))
  )
}

# The same as restricted_point(), for the hyperparameters among a problem's coordinates.
restricted_hyperparameters <- function(problem, point, back = FALSE) {
  restrictions <- hyperparameter_restrictions(problem)
  own <- column_count(problem) + seq_len(NROW(restrictions$weights))
  replace(point, own, restricted_point(restrictions, point[own], back))
}

restricted_columns <- function(problem) {
  which(is_restricted(problem$priors)[coefficient_columns(problem)])
}

# At 2, the exponential distribution of a coefficient that is concentrated near its bound becomes
# all but normal. Less keeps a bound that is a few sds away from bending the posterior.
softness_in_sds <- 1.5

# Those of the coefficients, or NULL. Without their bounds, the coordinates in `basis` would be
# about normal, as `mean` plus `root` times standard normals. With no basis, nothing is known of
# that.
coefficient_restrictions <- function(problem, basis, mean, root) {
  chosen <- restricted_columns(problem)
  if (length(chosen) == 0) {
    return(NULL)
  }
  combinations <- prior_combinations(problem)[chosen, , drop = FALSE]
  weights <- if (is.null(basis)) combinations else combinations %*% basis
  ends <- list(lower = problem$priors["lower", chosen], upper = problem$priors["upper", chosen])
  spread <- weights %*% root
  sd <- sqrt(rowSums(spread^2))
  map <- if (is.null(basis)) {
    plain_map(ends)
  } else {
    fitted_map(ends, drop(weights %*% mean), sd, tcrossprod(spread / sd))
  }
  # A horseshoe's slopes have scales of their own, and must not be moved along.
  root[-unshrunk_columns(problem), ] <- 0
  directions <- root %*% t(weights %*% root / sd)
  directions <- directions %*% solve(weights %*% directions / sd, diag(1 / sd, length(sd)), tol = 0)
  own <- rowSums(combinations != 0) == 1
  new_restrictions(
    chosen, t(weights), directions, map, ifelse(own, ends$lower, -Inf), ifelse(own, ends$upper, Inf)
  )
}

# For quantities that would be normal without their bounds.
fitted_map <- function(ends, centre, sd, correlation) {
  inside <- confined_normal(correlation, (ends$lower - centre) / sd, (ends$upper - centre) / sd)
  ends$softness <- softness_in_sds * inside$sd * sd
  shift <- unsoftened(ends, centre + sd * inside$centre)
  slope <- stats::pnorm(ends$upper, shift, ends$softness) -
    stats::pnorm(ends$lower, shift, ends$softness)
  rate <- ifelse(ends$lower == ends$upper, 1 / sd, inside$sd / slope)
  c(ends, list(centre = centre, rate = rate, shift = shift))
}

# Roughly the `centre` and `sd` of normals with this correlation matrix, within their bounds. They
# are Laplace's, for the density times the distance from each bound.
confined_normal <- function(correlation, lower, upper) {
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

# The model with restrictions that suit its approximation at the hyperparameters of `point`.
fit_restrictions <- function(model, problem, standard, point) {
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
