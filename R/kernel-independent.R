# The kernel of src/kernel/independent.h. It is not exported: it works only after a warm-up that has
# found it to.
independent_kernel <- function() {
  new_kernel("independent", "Weighted independence sampler", NULL, tuned_share = 1, adjusted = TRUE)
}

# It needs few coordinates and one mode. Without group terms MALA is as good.
suits_independent <- function(model) {
  model$kind == "marginal" && has_latent_scales(model) && model$dim <= 24 &&
    length(model$mode$rivals) == 0 && is.null(model$mode[["table"]])
}

# A custom model must show that it suits, and be small enough for a flow to take all its
# coordinates. An edge or a second mode rules it out.
try_independent <- function(warm, settings) {
  whole <- length(warm$model[["leaders"]]) == warm$model$dim && !is.null(warm$metric)
  if (!whole || !settings$chooses_kernel || !warm$agree || is.null(warm$controls) ||
        !is.null(warm$modes)) {
    return(warm)
  }
  trial <- replace(warm, "independent", TRUE)
  trial["least_stretch"] <- list(reaching_stretch(warm$model, warm$metric))
  trial <- warm_stage(trial, settings, max(8, 256 %/% settings$chains))
  suits <- mean(trial$run$acceptance) > least_acceptance(warm$model) &&
    !leaves_support(trial$run, warm$model)
  if (suits) replace(trial, "run", list(NULL)) else replace(warm, "stages", trial$stages)
}

# Nothing is known of a custom model's tails, so its flow must fit better.
least_acceptance <- function(model) if (model$kind == "custom") 0.3 else 0.15

# The proposal's tails are stretched most where the flow fits worst, which is also where an interval
# ends far out. Until that is known, all are stretched well.
independent_motion <- function(warm) {
  misfit <- warm$misfit %||% rep(if (is.null(warm$metric$flow)) 1 else 0.2, warm$model$dim)
  # A custom model may report something like exp() of a coordinate, whose mean rests on its tail. A
  # run that seldom goes there understates its error.
  unknown <- if (warm$model$kind == "custom") 0.25 / warm$model$dim else 0
  stretch <- pmax(
    0.02 + unknown + 0.25 * pmin(sqrt(misfit), 4 * misfit, 1), warm$least_stretch %||% 0
  )
  list(step = min(1, sqrt(0.2 / sum(stretch^2))), stretch = stretch, leapfrogs = 1)
}

# A shelf far below the peak is missed by warm-up's draws, and would be by the run's. So the density
# is traced along each axis, and the proposals are stretched to reach wherever it could still move a
# mean by `unreached_influence` sds.
unreached_influence <- 3e-4

# The noise passes this once in a thousand steps.
rare_noise <- 3.3

reaching_stretch <- function(model, metric) {
  edges <- 4 * 1.25^(0:12)
  middles <- sqrt(edges[-1] * edges[-length(edges)])
  states <- cbind(0, cbind(diag(model$dim), -diag(model$dim)) %x% t(middles))
  potentials <- unless_failing(suppressWarnings(
    finite_potential(evaluate_model(model, states, metric))
  ))
  if (!isTRUE(is.finite(potentials[1]))) {
    return(NULL)
  }
  densities <- matrix(exp(potentials[1] - potentials[-1]), length(middles)) / sqrt(2 * pi)
  beyond <- upper.tri(diag(length(middles)), diag = TRUE) %*% (densities * middles * diff(edges))
  reach <- matrix(edges[1 + colSums(beyond > unreached_influence)], model$dim)
  (pmax(reach[, 1], reach[, 2]) / rare_noise - 1) / (1.5 + rare_noise^2)
}
