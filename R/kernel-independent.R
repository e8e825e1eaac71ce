# The kernel of src/kernel/independent.h. It is not exported: it works only after a warm-up that has
# found it to.
independent_kernel <- function() {
  new_kernel("independent", "Weighted independence sampler", NULL, tuned_share = 1, adjusted = TRUE)
}

# It needs few coordinates and one mode. Without group terms MALA is as good.
suits_independent <- function(model) {
  model$kind == "marginal" && model$dim %in% 2:24 && length(model$mode$rivals) == 0
}

# A custom model must show that it suits, and be small enough for a flow to take all its
# coordinates. An edge or a second mode rules it out.
try_independent <- function(warm, settings) {
  whole <- length(warm$model[["leaders"]]) == warm$model$dim && !is.null(warm$metric)
  if (!whole || !settings$chooses_kernel || !warm$agree || is.null(warm$controls)) {
    return(warm)
  }
  trial <- warm_stage(replace(warm, "independent", TRUE), settings, max(8, 256 %/% settings$chains))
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
  stretch <- 0.02 + unknown + 0.25 * pmin(sqrt(misfit), 4 * misfit, 1)
  list(step = min(1, sqrt(0.2 / sum(stretch^2))), stretch = stretch, leapfrogs = 1)
}
