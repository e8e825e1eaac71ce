abort_chain_failure <- function(run, sampler, stage) {
  faulty <- which(run$fault != 0)
  chain <- faulty[which.min(run$fault_step[faulty])]
  step <- run$fault_step[chain]
  step_size <- step_size_at(sampler$kernel, max(step, 1))
  if (step == 0) {
    abort_divergence(
      chain, step, step_size, stage, "the gradient or the potential is not finite at the start",
      "Choose an {.arg init} where the density is positive."
    )
  }
  unstable <- run$fault[chain] == 2
  abort_divergence(
    chain, step, step_size, stage,
    if (unstable) "the step size exceeds the stability limit" else "the gradient is not finite",
    c(
      smaller_step_hint,
      if (!unstable && !sampler$model$abilities$regular) {
        "Check that the model's functions cannot return NaN, and declare any bounds."
      }
    )
  )
}

smaller_step_hint <- "Try a smaller {.arg step_size}, or {.code step_size = NULL} to have it tuned."

abort_divergence <- function(chain, step, step_size, stage, cause, hints) {
  abort(
    "divergence",
    "{stage} diverged in chain {chain} at step {format_count(step)}, with step size
     {signif(step_size, 6)}: {cause}.",
    hints,
    data = list(chain = chain, step = step, step_size = step_size)
  )
}

check_not_diverged_or_stuck <- function(run, sampler, steps) {
  check_variables(sampler$model, run$mean)
  escaped <- which(!(colSums(abs(run$mean) + sqrt(run$variance)) < 1e100) %in% TRUE)
  if (length(escaped) > 0) {
    abort_divergence(
      escaped[1], steps, sampler$kernel$step, "Sampling", "the draws exceed 1e100",
      "Check that the density is proper, and that the gradient is that of -log density."
    )
  }
  stuck <- which(run$acceptance * steps < 0.01)
  # A chain that rejects every proposal is an error, unless the kernel is importance-weighted. Such
  # a kernel averages over its proposals even if the chain never moves, and R-hat detects any
  # remaining problem.
  if (length(stuck) > 0 && steps >= 50 && !is_importance_weighted(sampler$kernel)) {
    abort_divergence(
      stuck[1], steps, sampler$kernel$step, "Sampling", "every proposal was rejected",
      smaller_step_hint
    )
  }
}
