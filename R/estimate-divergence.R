# A chain cannot enter a region that is far too sharp for its step, such as a funnel's neck. All
# chains then miss it alike, and the one sign is that proposals towards it diverge. A smaller step
# cures mere steepness, so that is tried first.

# A proposal that only crossed an boundary of the support has not diverged.
divergences <- function(run) max(sum(run$divergent - run$outside), 0)

# On the centred eight schools the bias, in sds, is about 30 times the proportion of such proposals.
divergent_fraction <- 1e-4

# One or two can come of any chain's visit to a far tail.
fewest_divergences <- 3

diverges <- function(fit) {
  per_step <- fit$moments[["divergent"]] %||% 0
  has_tuned_step(fit$kernel) && round(per_step * fit$steps) >= fewest_divergences &&
    per_step / fit$chains > divergent_fraction
}

divergence_problem <- function(fit) {
  if (diverges(fit)) {
    share <- 100 * fit$moments$divergent / fit$chains
    line <- sprintf("%.2g%% of proposals diverged, so the chains may have missed a region", share)
    hint <- if (fit$model$abilities$regular) {
      "Some scale can come very near 0. Try a simpler model, or a prior that keeps it from there."
    } else {
      "A funnel needs a non-centred form: effects as `sd * z`, with standard normal `z`."
    }
    list(class = "convergence", line = line, hints = hint)
  }
}
