# The kernel of src/kernel/independent.h. It is not exported: it works only after a warm-up that has
# found it to.
independent_kernel <- function() {
  new_kernel("independent", "Weighted independence sampler", NULL, tuned_share = 1, adjusted = TRUE)
}

# It needs few coordinates and one mode. Without group terms MALA is as good.
suits_independent <- function(model) {
  model$kind == "marginal" && model$dim %in% 2:24 && length(model$mode$rivals) == 0
}

# The proposal's tails are stretched most where the flow fits worst, which is also where an interval
# ends far out. Until that is known, all are stretched well.
independent_motion <- function(warm) {
  misfit <- warm$misfit %||% rep(if (is.null(warm$metric$flow)) 1 else 0.2, warm$model$dim)
  stretch <- 0.02 + 0.25 * pmin(sqrt(misfit), 4 * misfit, 1)
  list(step = min(1, sqrt(0.2 / sum(stretch^2))), stretch = stretch, leapfrogs = 1)
}
