# This file decides when warm-up uses the importance-weighted independence sampler, and how far the
# tails of its proposal are stretched.

# With more coordinates than this, too few independent proposals have an appreciable importance
# weight.
most_independent_coordinates <- 24

# Returns whether the independence sampler is an option. The posterior must have one mode, and any
# random effects must be integrated out or be among the flow's hyperparameters. Curved ridges are
# excluded: the importance weights are uneven there, and a Langevin kernel is up to four times
# faster.
allows_independence_sampler <- function(warm, settings) {
  model <- warm$model
  all(
    settings$chooses_kernel, is.null(warm$modes), model$dim <= most_independent_coordinates,
    model$abilities$integrates || length(model$hyperparameters$coordinates) == model$dim,
    !model$hyperparameters$curved, !is.null(warm$metric)
  )
}

# Returns whether to use the independence sampler from the start of warm-up. This is done only for a
# `regular` (smooth, everywhere positive) model with random effects. Without them, MALA is as good.
suits_independence_sampler <- function(warm, settings) {
  model <- warm$model
  allows_independence_sampler(warm, settings) && model$abilities$regular &&
    model$before_effects < length(model$variables)
}

# The trial run of the independence sampler has this many draws and steps: see chain_steps().
independence_trial_size <- c(draws = 256, steps = 8)

# For a model that is not `regular` (known to be smooth and positive everywhere), tries the
# independence sampler after warm-up, and keeps it if its acceptance rate is high enough and no
# proposal leaves the support.
try_independence_sampler <- function(warm, settings) {
  if (warm$model$abilities$regular || !allows_independence_sampler(warm, settings) || !warm$agree ||
        is.null(warm$controls)) {
    return(warm)
  }
  trial <- replace(warm, "proposal", "independent")
  trial["least_stretch"] <- list(min_tail_stretch(warm$model, warm$metric))
  trial <- warm_stage(trial, settings, chain_steps(independence_trial_size, settings))
  suits <- mean(trial$run$acceptance) > least_acceptance(warm$model) && !leaves_support(trial$run)
  trial[c("run", "trace")] <- list(NULL)
  if (suits) trial else replace(warm, "stages", trial$stages)
}

least_acceptances <- c(regular = 0.15, other = 0.3)

# Returns the lowest acceptance rate at which the independence sampler is kept. It is higher for a
# model that is not `regular` (known to be smooth and positive everywhere), because nothing is known
# about that model's tails.
least_acceptance <- function(model) {
  least_acceptances[[if (model$abilities$regular) "regular" else "other"]]
}

# `warm$misfit` is each coordinate's departure from normality after preconditioning. Until it is
# measured it takes one of these values, for a linear preconditioner or for a normalising flow.
unmeasured_misfit <- c(linear = 1, flow = 0.2)

# The independence proposal has heavier tails than a normal, by a "stretch" for each coordinate. The
# stretch is `least`, plus up to `most` as the coordinate's posterior departs from normality. For
# small departures, the addition is `most` times `slope` times the departure. All stretches are
# scaled down if the sum of their squares exceeds `total`.
tail_stretch <- c(least = 0.02, most = 0.25, slope = 4, total = 0.2)

# Returns the independence sampler's tuning parameters. The proposal's tails are stretched most in
# the coordinates that the flow fits worst, whose credible intervals also extend furthest. Until the
# fit has been measured, every coordinate gets a generous stretch.
independence_tuning <- function(warm) {
  map <- if (is.null(warm$metric$flow)) "linear" else "flow"
  misfit <- warm$misfit %||% rep(unmeasured_misfit[[map]], warm$model$dim)
  # The proposal's tails are stretched further for a model that is not `regular` (known to be well
  # behaved). Such a model may report exp() of a coordinate, whose mean depends on the tail, and a
  # run that seldom visits the tail understates that mean's standard error.
  unknown <- if (warm$model$abilities$regular) 0 else tail_stretch[["most"]] / warm$model$dim
  need <- pmin(sqrt(misfit), tail_stretch[["slope"]] * misfit, 1)
  stretch <- pmax(
    tail_stretch[["least"]] + unknown + tail_stretch[["most"]] * need, warm$least_stretch %||% 0
  )
  step <- min(1, sqrt(tail_stretch[["total"]] / sum(stretch^2)))
  list(step = step, stretch = stretch, leapfrogs = 1)
}

# Both warm-up and sampling would miss a long plateau of low density. So the density is evaluated
# along each axis, and the proposal is stretched to reach any region whose mass could shift a
# posterior mean by this many sds.
negligible_mean_shift <- 3e-4

# A standard normal exceeds this in absolute value about once in a thousand draws.
rare_normal_deviate <- 3.3

# To find mass far out in the tails, the density is evaluated along each axis, once in each interval
# between these distances from the mode (in posterior sds). For a `regular` (smooth, everywhere
# positive) model, the intervals are visited in the groups listed in `tail_probe_stages`, and an
# axis is dropped once no appreciable mass can lie further out.
tail_probe_distances <- 4 * 1.25^(0:12)
tail_probe_stages <- list(1:2, 3:4, 5:12)

min_tail_stretch <- function(model, metric) {
  edges <- tail_probe_distances
  middles <- sqrt(edges[-1] * edges[-length(edges)])
  axes <- cbind(diag(model$dim), -diag(model$dim))
  potential <- function(states) {
    try_or_null(suppressWarnings(finite_potential(evaluate_model(model, states, metric))))
  }
  peak <- potential(numeric(model$dim))
  densities <- matrix(0, length(middles), ncol(axes))
  stages <- if (model$abilities$regular) tail_probe_stages else list(seq_along(middles))
  going <- seq_len(ncol(axes))
  for (rows in stages) {
    potentials <- potential(axes[, going, drop = FALSE] %x% t(middles[rows]))
    if (!isTRUE(is.finite(peak)) || is.null(potentials)) {
      return(NULL)
    }
    densities[rows, going] <- exp(peak - potentials) / sqrt(2 * pi)
    going <- which(densities[max(rows), ] * max(edges)^2 > negligible_mean_shift / 10)
    if (length(going) == 0) break
  }
  beyond <- upper.tri(diag(length(middles)), diag = TRUE) %*% (densities * middles * diff(edges))
  reach <- matrix(edges[1 + colSums(beyond > negligible_mean_shift)], model$dim)
  (pmax(reach[, 1], reach[, 2]) / rare_normal_deviate - 1) / (1.5 + rare_normal_deviate^2)
}
