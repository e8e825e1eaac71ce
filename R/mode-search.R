# Searches for a posterior's modes from many starting points, and estimates the mass of each.

# A mode's influence is its mass relative to the main mode, times its squared distance from the main
# mode in sds. A mode with less influence than this is dropped. Dropping it changes no estimate by
# as much as 0.0001 sd, even if its true mass is ten times the Laplace approximation.
negligible_influence <- 1e-5

# Searches for modes other than the known `modes`. Returns all the non-negligible modes in
# decreasing order of mass, each with its probability (`share`).
#
# `climb(start)` searches from one starting point, and returns a result of laplace_at_mode() or
# NULL. It is called first for each of `starts`, and then for the starting points that
# `neighbours(mode)` suggests for each non-negligible mode. At most `most` searches are made in all.
explore_modes <- function(modes, starts, climb, neighbours, most) {
  modes <- add_new_modes(list(), modes)
  repeat {
    starts <- utils::head(starts, most)
    most <- most - length(starts)
    modes <- drop_negligible_modes(add_new_modes(modes, lapply(starts, climb)))
    fresh <- which(!vapply(modes, `[[`, NA, "explored"))
    if (most <= 0 || length(fresh) == 0) {
      return(modes)
    }
    starts <- do.call(c, lapply(modes[fresh], neighbours))
    modes <- lapply(modes, replace, "explored", TRUE)
  }
}

# Computes the Laplace approximation at `mode`, a result of find_mode(). Returns the mode with its
# approximate log posterior mass, and the means and sds of the model's variables. Coordinates that
# are not `free` are treated as standard normal. `log_volume` is the log Jacobian determinant of the
# model's parameterisation, needed to compare modes found in different parameterisations.
laplace_at_mode <- function(model, mode, free = seq_len(model$dim), log_volume = 0) {
  noise <- random_normals(model$dim, 16, 0, streams$modes)
  noise[free, ] <- mode$axes %*% noise[free, , drop = FALSE]
  # The sds are estimated from draws of the normal approximation. The draws are shrunk towards the
  # mode by the factor `reach`, and the resulting sds are divided by it. Otherwise one extreme draw
  # could dominate the sd of a variable such as exp(x).
  reach <- 0.25
  points <- t(mode$point + cbind(0, reach * noise))
  values <- evaluate_states(model, points, NULL, length(model$variables), gradient = FALSE)
  means <- values$variables[1, ]
  changes <- centre_columns(values$variables[-1, , drop = FALSE], means) / reach
  new_mode(
    mode, means, sqrt(colMeans(changes^2) + (values$variances[1, ] %||% 0)),
    log_volume - mode$potential + c(determinant(mode$axes)$modulus)
  )
}

new_mode <- function(found, means, sds, log_mass) {
  list(
    point = found$point, axes = found$axes, # the mode and a square root of the inverse Hessian
    potential = found$potential,
    means = finite_or_zero(means), sds = finite_or_zero(sds), # one for each variable
    log_mass = log_mass, share = 1, explored = FALSE,
    origin = NULL # anything that the caller needs to continue the search from this mode
  )
}

add_new_modes <- function(modes, found) {
  is_same <- function(known, mode) {
    apart <- finite_or_zero(abs(mode$means - known$means) / pmin(mode$sds, known$sds))
    max(apart) < 1
  }
  distinct_optima(Filter(function(mode) isTRUE(is.finite(mode$log_mass)), found), is_same, modes)
}

# Removes duplicates, since many searches end at the same optimum. Each optimum in `found` is added
# to `kept` unless `is_same(known, optimum)` is true for one that is already there.
distinct_optima <- function(found, is_same, kept = list()) {
  for (optimum in found) {
    if (!any(vapply(kept, is_same, NA, optimum))) kept <- c(kept, list(optimum))
  }
  kept
}

drop_negligible_modes <- function(modes) {
  if (length(modes) == 0) {
    return(modes)
  }
  modes <- modes[order(-vapply(modes, `[[`, 0, "log_mass"))]
  with_mode_probabilities(modes[mode_influences(modes) > negligible_influence])
}

relative_masses <- function(modes) exp(vapply(modes, `[[`, 0, "log_mass") - modes[[1]]$log_mass)

with_mode_probabilities <- function(modes) {
  Map(replace, modes, "share", proportions(relative_masses(modes)))
}

# Returns the influence of each mode (see above), taking the first as the main one.
mode_influences <- function(modes) {
  main <- modes[[1]]
  relative_masses(modes) * vapply(modes, function(mode) {
    max(finite_or_zero(((mode$means - main$means)^2 + mode$sds^2) / main$sds^2), 1)
  }, 0)
}

# Returns the probabilities, means and sds of the modes for a fit to keep, or NULL for a single
# mode.
mode_table <- function(modes) {
  if (length(modes) > 1) {
    columns <- function(name) do.call(cbind, lapply(modes, `[[`, name))
    list(shares = vapply(modes, `[[`, 0, "share"), means = columns("means"), sds = columns("sds"))
  }
}

# Returns starting points for finding other modes, in decreasing order of density. The density is
# evaluated along rays that start at `mode`. If it falls and then rises again along a ray, the
# highest point at which it is rising becomes a starting point.
#
# Each coordinate in `along` is moved up and down in two ways, which gives four rays. The other
# coordinates either follow their conditional means under the normal approximation, or stay fixed. A
# starting point is at most `farthest` sds from the mode, and its log density is less than `deepest`
# below the mode's.
starts_past_dips <- function(model, mode, free = seq_len(model$dim), along = free, farthest = 200,
                             deepest = Inf) {
  if (length(along) == 0) {
    return(list())
  }
  indices <- match(along, free)
  covariances <- tcrossprod(mode$axes, mode$axes[indices, , drop = FALSE])
  sds <- sqrt(covariances[cbind(indices, seq_along(indices))])
  directions <- matrix(0, model$dim, 2 * length(indices))
  directions[free, seq_along(indices)] <- covariances / rep(sds, each = length(free))
  directions[cbind(along, length(indices) + seq_along(indices))] <- sds
  if (length(free) == 1) directions <- directions[, 1, drop = FALSE]
  distances <- 2 * 1.5^(0:floor(log(farthest / 2, 1.5)))
  moves <- cbind(directions, -directions) %x% t(distances)
  values <- evaluate_model(model, mode$point + moves)
  drops <- matrix(potential_or_inf(values) - mode$potential, length(distances))
  rising <- colSums(values$gradient * moves) < 0 | rbind(FALSE, diff(drops) < 0)
  drops[!(rising & drops < deepest) %in% TRUE] <- Inf
  best <- cbind(apply(drops, 2, which.min), seq_len(ncol(drops)))
  found <- order(drops[best])[seq_len(sum(is.finite(drops[best])))]
  lapply(found, function(line) mode$point + moves[, (line - 1) * nrow(drops) + best[line, 1]])
}

# Tests whether the density is lower two sds to either side of `mode`, along every column of
# `mode$axes`. This rejects a search that stopped on a plateau, or on a slope too gentle to detect.
is_local_density_maximum <- function(model, mode) {
  sides <- evaluate_model(model, mode$point + 2 * cbind(mode$axes, -mode$axes))
  all(potential_or_inf(sides) > mode$potential + 0.01)
}

# A mixture over the modes is used as a proposal distribution only for a model with at most this
# many coordinates. With more, too few of its draws have appreciable importance weight.
max_mixture_coordinates <- 40
