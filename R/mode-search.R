# The search for a posterior's modes from many starts, and the weight of each.

# A mode is dropped if its proportion of the mass times its squared distance, in sds, is below this.
# It then moves no figure by 0.0001 sd, even if its mass is ten times what Laplace's method says.
negligible_influence <- 1e-5

# The modes that matter, heaviest first, each with its `share` of the mass. `climb(start)` gives a
# mode from weigh_mode(), or NULL. `neighbours(mode)` gives further starts, which are tried for each
# mode that matters until `most` searches have been made.
explore_modes <- function(modes, starts, climb, neighbours, most) {
  modes <- add_new_modes(list(), modes)
  repeat {
    starts <- utils::head(starts, most)
    most <- most - length(starts)
    modes <- weighty_modes(add_new_modes(modes, lapply(starts, climb)))
    fresh <- which(!vapply(modes, `[[`, NA, "explored"))
    if (most <= 0 || length(fresh) == 0) {
      return(modes)
    }
    starts <- do.call(c, lapply(modes[fresh], neighbours))
    modes <- lapply(modes, replace, "explored", TRUE)
  }
}

# Adds to a result of find_mode() what a normal approximation says of it. Coordinates that are not
# `free` count as standard normal. `log_volume` is that of the model's unit cube, where modes in
# different coordinates are to be compared.
weigh_mode <- function(model, mode, free = seq_len(model$dim), log_volume = 0) {
  noise <- random_normals(model$dim, 16, 0, streams$modes)
  noise[free, ] <- mode$axes %*% noise[free, , drop = FALSE]
  # Short steps keep the sd of a variable such as exp(x) from resting on one far point.
  reach <- 0.25
  points <- t(mode$point + cbind(0, reach * noise))
  values <- trace_model(model, points, NULL, length(model$variables), gradient = FALSE)
  means <- values$variables[1, ]
  changes <- centre_columns(values$variables[-1, , drop = FALSE], means) / reach
  new_mode(
    mode, means, sqrt(colMeans(changes^2) + (values$variances[1, ] %||% 0)),
    log_volume - mode$potential + c(determinant(mode$axes)$modulus)
  )
}

new_mode <- function(found, means, sds, log_mass) {
  list(
    point = found$point, axes = found$axes, # as find_mode() gives them
    potential = found$potential,
    means = finite_or_zero(means), sds = finite_or_zero(sds), # of the variables
    log_mass = log_mass, share = 1, explored = FALSE,
    origin = NULL # what the caller needs to go on from it
  )
}

add_new_modes <- function(modes, found) {
  is_same <- function(known, mode) {
    apart <- finite_or_zero(abs(mode$means - known$means) / pmin(mode$sds, known$sds))
    max(apart) < 1
  }
  distinct_optima(Filter(function(mode) isTRUE(is.finite(mode$log_mass)), found), is_same, modes)
}

# Many searches end at one optimum. Each of those `found` joins the `kept` ones in turn, unless
# `is_same(known, optimum)` holds for one that is there already.
distinct_optima <- function(found, is_same, kept = list()) {
  for (optimum in found) {
    if (!any(vapply(kept, is_same, NA, optimum))) kept <- c(kept, list(optimum))
  }
  kept
}

weighty_modes <- function(modes) {
  if (length(modes) == 0) {
    return(modes)
  }
  modes <- modes[order(-vapply(modes, `[[`, 0, "log_mass"))]
  main <- modes[[1]]
  masses <- exp(vapply(modes, `[[`, 0, "log_mass") - main$log_mass)
  squared_distances <- vapply(modes, function(mode) {
    max(finite_or_zero(((mode$means - main$means)^2 + mode$sds^2) / main$sds^2), 1)
  }, 0)
  kept <- masses * squared_distances > negligible_influence
  Map(replace, modes[kept], "share", masses[kept] / sum(masses[kept]))
}

# What a fit keeps of several modes; NULL for one.
mode_table <- function(modes) {
  if (length(modes) > 1) {
    columns <- function(name) do.call(cbind, lapply(modes, `[[`, name))
    list(shares = vapply(modes, `[[`, 0, "share"), means = columns("means"), sds = columns("sds"))
  }
}

# Points on lines out from a mode at which the density is rising again, the likeliest first. There
# are two lines for each coordinate in `along`: one moves it alone, and on the other the rest follow
# it as they do near the mode. `farthest` is in sds, and `deepest` a drop in the log density.
rising_points <- function(model, mode, free = seq_len(model$dim), along = free, farthest = 200,
                          deepest = Inf) {
  if (length(along) == 0) {
    return(list())
  }
  own <- match(along, free)
  covariances <- tcrossprod(mode$axes, mode$axes[own, , drop = FALSE])
  sds <- sqrt(covariances[cbind(own, seq_along(own))])
  directions <- matrix(0, model$dim, 2 * length(own))
  directions[free, seq_along(own)] <- covariances / rep(sds, each = length(free))
  directions[cbind(along, length(own) + seq_along(own))] <- sds
  if (length(free) == 1) directions <- directions[, 1, drop = FALSE]
  distances <- 2 * 1.5^(0:floor(log(farthest / 2, 1.5)))
  moves <- cbind(directions, -directions) %x% t(distances)
  values <- evaluate_model(model, mode$point + moves)
  drops <- matrix(finite_potential(values) - mode$potential, length(distances))
  rising <- colSums(values$gradient * moves) < 0 | rbind(FALSE, diff(drops) < 0)
  drops[!(rising & drops < deepest) %in% TRUE] <- Inf
  best <- cbind(apply(drops, 2, which.min), seq_len(ncol(drops)))
  found <- order(drops[best])[seq_len(sum(is.finite(drops[best])))]
  lapply(found, function(line) mode$point + moves[, (line - 1) * nrow(drops) + best[line, 1]])
}

# A search can also come to rest on a plateau, or on a slope that is too gentle for it to see.
is_peak <- function(model, mode) {
  sides <- evaluate_model(model, mode$point + 2 * cbind(mode$axes, -mode$axes))
  all(finite_potential(sides) > mode$potential + 0.01)
}

# Past this many coordinates, too few of a mixture's draws have any weight.
most_mixture_coordinates <- 40
