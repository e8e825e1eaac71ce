# This file decides when warm-up uses the importance-weighted independence sampler, and how far the
# tails of its proposal are stretched. For each coordinate, the sampler draws a standard normal x
# and proposes x (1 + s (1.5 + x^2)). The "stretch" s makes the tails heavier.

# With more coordinates than this, too few independent proposals have an appreciable importance
# weight.
most_independent_coordinates <- 24

# Returns whether the independence sampler is an option. The posterior must have one mode and few
# coordinates. Either the model integrates out random effects, or every coordinate is a
# hyperparameter, which the normalising flow can transform.
allows_independence_sampler <- function(warm, settings) {
  model <- warm$model
  all(
    settings$chooses_kernel, is.null(warm$modes), model$dim <= most_independent_coordinates,
    model$abilities$integrates || length(model$hyperparameters$coordinates) == model$dim,
    !is.null(warm$metric)
  )
}

# Returns whether to use the independence sampler from the start of warm-up. The model must be
# `regular` (known to be smooth and positive everywhere) and have random effects.
starts_with_independence_sampler <- function(warm, settings) {
  model <- warm$model
  allows_independence_sampler(warm, settings) && model$abilities$regular &&
    model$before_effects < length(model$variables)
}

# The trial run of the independence sampler has this many draws and steps: see stage_length().
independence_trial_size <- c(draws = 256, steps = 8)

# After a Langevin warm-up, the independence sampler is tried for a `regular` model whose `misfit`
# (see below) sums to less than `total`, and it is kept if its acceptance rate exceeds `acceptance`.
# On 40 such models it took about 0.7 of the time, and a quarter where a variance has a long tail.
# If no coordinate's misfit is above `least`, the posterior is so nearly normal that MALA does as
# well. The looser limits, `slow`, apply once a run has shown that the Langevin chains mix slowly.
late_independence_limits <- list(
  usual = c(least = 0.02, total = 1, acceptance = 0.45),
  slow = c(least = 0, total = 2, acceptance = 0.25)
)

suits_late_independence_trial <- function(warm, settings, limits) {
  if (!warm$model$abilities$regular) {
    return(allows_independence_sampler(warm, settings))
  }
  all(
    settings$chooses_kernel, is.null(warm$modes), !is.null(warm$metric),
    warm$model$dim <= all_dense_limit,
    !is_replicate(settings), # a replicate's run is too short to repay the trial
    isTRUE(max(warm$misfit) > limits[["least"]] && sum(warm$misfit) < limits[["total"]])
  )
}

# Tries the independence sampler after a Langevin warm-up, and keeps it if its acceptance rate is
# high enough and no proposal leaves the support.
try_independence_sampler <- function(warm, settings, limits = late_independence_limits$usual) {
  if (!uses_langevin(warm) || !warm$agree || is.null(warm$controls) ||
        warm$cuts > 0 || !suits_late_independence_trial(warm, settings, limits)) {
    return(warm)
  }
  trial <- replace(warm, "proposal", "independent")
  trial["least_stretch"] <- list(min_tail_stretch(warm$model, warm$metric))
  trial <- warmup_pass(trial, settings, stage_length(independence_trial_size, settings))
  regular <- warm$model$abilities$regular
  least <- if (regular) limits[["acceptance"]] else least_acceptance(warm$model)
  suits <- mean(trial$run$acceptance) > least && !leaves_support(trial$run)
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

# `warm$misfit` measures each coordinate's departure from a standard normal after preconditioning.
# It is the mean of (g - z)^2, for the state z and the gradient g of the negative log density. Until
# it is measured it takes one of these values, for a linear preconditioner or a normalising flow.
unmeasured_misfit <- c(linear = 1, flow = 0.2)

# These constants set each coordinate's stretch from its misfit (see above):
#   stretch = least + most * min(slope * misfit, sqrt(misfit), 1).
# If the sum of the squared stretches exceeds `total`, all are scaled down in proportion. At
# most `others` coordinates that are not hyperparameters get their full stretch.
tail_stretch <- c(least = 0.02, most = 0.25, slope = 4, total = 0.2, others = 4)

# Returns the independence sampler's tuning parameters. The stretch is largest for the coordinates
# that the flow fits worst, which also have the longest tails. Until the misfit has been measured,
# every coordinate gets a large stretch.
independence_tuning <- function(warm) {
  map <- if (is.null(warm$metric$flow)) "linear" else "flow"
  misfit <- warm$misfit %||% rep(unmeasured_misfit[[map]], warm$model$dim)
  # The stretch is larger for a model that is not `regular`, because nothing is known about the
  # variables that it reports. One might be exp() of a coordinate, whose mean depends on the tail. A
  # run that seldom visits the tail would understate that mean's Monte Carlo standard error.
  unknown <- if (warm$model$abilities$regular) 0 else tail_stretch[["most"]] / warm$model$dim
  need <- pmin(sqrt(misfit), tail_stretch[["slope"]] * misfit, 1)
  stretch <- tail_stretch[["least"]] + unknown + tail_stretch[["most"]] * need
  # The other coordinates are nearly normal given the hyperparameters, and stretching each of many
  # would spread the weights.
  others <- setdiff(seq_along(stretch), warm$model$hyperparameters$coordinates)
  stretch[others] <- stretch[others] * min(1, sqrt(tail_stretch[["others"]] / length(others)))
  stretch <- pmax(stretch, warm$least_stretch %||% 0)
  step <- min(1, sqrt(tail_stretch[["total"]] / sum(stretch^2)))
  list(step = step, stretch = stretch, leapfrogs = 1)
}

# Both warm-up and sampling could miss a long plateau of low density, so min_tail_stretch() searches
# for one along each axis. A region is ignored if its mass would shift a posterior mean by less than
# this many posterior sds. The proposal is stretched to reach any other region.
negligible_mean_shift <- 3e-4

# A standard normal exceeds this in absolute value about once in a thousand draws.
rare_normal_deviate <- 3.3

# These distances from the centre of the posterior, in sds, divide each half of each axis into 12
# intervals. The density is evaluated at one point in each interval. For a `regular` (smooth,
# everywhere positive) model, this is done in stages: intervals 1-2, then 3-4, then 5-12. The search
# in a direction stops early if no appreciable mass can lie further out.
tail_probe_distances <- 4 * 1.25^(0:12)
tail_probe_stages <- list(1:2, 3:4, 5:12)

min_tail_stretch <- function(model, metric) {
  edges <- tail_probe_distances
  middles <- sqrt(edges[-1] * edges[-length(edges)])
  axes <- cbind(diag(model$dim), -diag(model$dim))
  potential <- function(states) {
    try_or_null(suppressWarnings(potential_or_inf(evaluate_model(model, states, metric))))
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
