# When warm-up takes the weighted independence kernel, and how far it stretches the proposals.

# Past this many coordinates, too few independent proposals have any weight.
most_independent_coordinates <- 24

# There must be one mode, and no effects but those that the flow takes or that are nearly normal.
# Along a bent ridge the weights are uneven, and Langevin steps end up to four times sooner.
may_be_independent <- function(warm, settings) {
  model <- warm$model
  all(
    settings$chooses_kernel, is.null(warm$modes), model$dim <= most_independent_coordinates,
    model$abilities$integrates || length(model$hyperparameters$coordinates) == model$dim,
    !model$hyperparameters$curved, !is.null(warm$metric)
  )
}

# A regular model takes it from the start, if it has effects. Without them MALA is as good.
suits_independent <- function(warm, settings) {
  model <- warm$model
  may_be_independent(warm, settings) && model$abilities$regular &&
    model$before_effects < length(model$variables)
}

# The size of the trial, as steps_for() takes it.
independent_trial <- c(draws = 256, steps = 8)

# Any other model must show after warm-up that the kernel suits it. An edge rules that out.
try_independent <- function(warm, settings) {
  if (warm$model$abilities$regular || !may_be_independent(warm, settings) || !warm$agree ||
        is.null(warm$controls)) {
    return(warm)
  }
  trial <- replace(warm, "proposal", "independent")
  trial["least_stretch"] <- list(reaching_stretch(warm$model, warm$metric))
  trial <- warm_stage(trial, settings, steps_for(independent_trial, settings))
  suits <- mean(trial$run$acceptance) > least_acceptance(warm$model) && !leaves_support(trial$run)
  trial[c("run", "trace")] <- list(NULL)
  if (suits) trial else replace(warm, "stages", trial$stages)
}

least_acceptances <- c(regular = 0.15, other = 0.3)

# Where nothing is known of the tails, the flow must fit better.
least_acceptance <- function(model) {
  least_acceptances[[if (model$abilities$regular) "regular" else "other"]]
}

# The misfit of each coordinate is taken as this until it has been measured.
unmeasured_misfit <- c(linear = 1, flow = 0.2)

# Each coordinate's tails are stretched by the `least`, and by up to `most` more as its misfit
# grows. That growth is linear at first, with this `slope`. The squares of the stretches that one
# proposal can bear add up to the `total`.
tail_stretch <- c(least = 0.02, most = 0.25, slope = 4, total = 0.2)

# The proposal's tails are stretched most where the flow fits worst, which is also where an interval
# ends far out. Until that is known, all are stretched well.
independent_motion <- function(warm) {
  map <- if (is.null(warm$metric$flow)) "linear" else "flow"
  misfit <- warm$misfit %||% rep(unmeasured_misfit[[map]], warm$model$dim)
  # A model that is not regular may report exp() of a coordinate, whose mean rests on its tail. A
  # run that seldom goes there understates its error.
  unknown <- if (warm$model$abilities$regular) 0 else tail_stretch[["most"]] / warm$model$dim
  need <- pmin(sqrt(misfit), tail_stretch[["slope"]] * misfit, 1)
  stretch <- pmax(
    tail_stretch[["least"]] + unknown + tail_stretch[["most"]] * need, warm$least_stretch %||% 0
  )
  step <- min(1, sqrt(tail_stretch[["total"]] / sum(stretch^2)))
  list(step = step, stretch = stretch, leapfrogs = 1)
}

# A shelf far below the peak is missed by warm-up's draws, and would be by the run's. So the density
# is traced along each axis, and the proposals are stretched to reach wherever it could still move a
# mean by `unreached_influence` sds.
unreached_influence <- 3e-4

# The noise passes this once in a thousand steps.
rare_noise <- 3.3

# The density is evaluated between these distances from the peak, in sds. A regular model takes them
# in stages, and follows an axis only while some mass could be left beyond.
traced_distances <- 4 * 1.25^(0:12)
traced_stages <- list(1:2, 3:4, 5:12)

reaching_stretch <- function(model, metric) {
  edges <- traced_distances
  middles <- sqrt(edges[-1] * edges[-length(edges)])
  axes <- cbind(diag(model$dim), -diag(model$dim))
  potential <- function(states) {
    unless_failing(suppressWarnings(finite_potential(evaluate_model(model, states, metric))))
  }
  peak <- potential(numeric(model$dim))
  densities <- matrix(0, length(middles), ncol(axes))
  stages <- if (model$abilities$regular) traced_stages else list(seq_along(middles))
  going <- seq_len(ncol(axes))
  for (rows in stages) {
    potentials <- potential(axes[, going, drop = FALSE] %x% t(middles[rows]))
    if (!isTRUE(is.finite(peak)) || is.null(potentials)) {
      return(NULL)
    }
    densities[rows, going] <- exp(peak - potentials) / sqrt(2 * pi)
    going <- which(densities[max(rows), ] * max(edges)^2 > unreached_influence / 10)
    if (length(going) == 0) break
  }
  beyond <- upper.tri(diag(length(middles)), diag = TRUE) %*% (densities * middles * diff(edges))
  reach <- matrix(edges[1 + colSums(beyond > unreached_influence)], model$dim)
  (pmax(reach[, 1], reach[, 2]) / rare_noise - 1) / (1.5 + rare_noise^2)
}
