# Diagnostics for divergent proposals. A chain cannot enter a region whose curvature is far too high
# for its step size, such as the neck of a funnel. All chains then miss that region, and the only
# sign is that proposals towards it diverge. Before reporting this, the sampler tries a smaller step
# size, which is enough where the density is only steep.

# Counts the divergent proposals, excluding those that only crossed a boundary of the support.
count_divergences <- function(run) max(sum(run$divergent - run$outside), 0)

# A fit is unreliable if more than this proportion of proposals diverge. In the centred eight
# schools model, the bias in posterior sds is about 30 times the proportion that diverge.
max_divergent_fraction <- 1e-4

# Fewer divergences than this are ignored, as any chain's visit to a far tail can cause one or two.
min_divergences <- 3

diverges <- function(fit) {
  per_step <- fit$moments[["divergent"]] %||% 0
  has_tuned_step(fit$kernel) && round(per_step * fit$steps) >= min_divergences &&
    per_step / fit$chains > max_divergent_fraction
}

# Returns the condition class, text and hint of a warning about divergences, or NULL if too few
# proposals diverged to matter.
divergence_failure <- function(fit) {
  if (diverges(fit)) {
    percent <- 100 * fit$moments$divergent / fit$chains
    line <- sprintf("%.2g%% of proposals diverged, so the chains may have missed a region", percent)
    hint <- if (fit$model$abilities$regular) {
      "A scale parameter may be very near 0. Try a simpler model, or a prior that avoids 0."
    } else {
      "Try a non-centred parameterisation: random effects as `sd * z`, with `z` standard normal."
    }
    list(class = "convergence", line = line, hints = hint)
  }
}
