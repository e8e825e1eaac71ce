# An MSE study of a fit's own sampler. It reuses the fit's kernel, step size and preconditioner,
# with no new warm-up.

# Fills in the settings that a study's `plan` leaves open from those of the fit, unless the plan has
# another kernel.
with_fit_settings <- function(plan, fit) {
  if (is.null(plan$kernel) || identical(plan$kernel, fit$kernel)) {
    quasi <- is_cud(fit$driver) && fit$driver$random
    plan$kernel <- fit$kernel
    plan$drivers <- plan$drivers %||% beside_iid(if (quasi) fit$driver else driver_cud())
    plan$precondition <- plan$precondition %||% fit$sampler$preconditioned
  }
  plan
}

uses_fit_sampler <- function(fit, plan) {
  identical(plan$kernel, fit$kernel) && is.null(plan$init) &&
    plan$precondition == fit$sampler$preconditioned
}

# Returns the default values of m, the log2 run length, for a tuned fit: from three to six of them,
# as many as can be run in a few seconds.
own_lengths <- function(fit, model, plan) {
  shortest <- max(8, vapply(plan$drivers, smallest_m, 0))
  affordable <- affordable_log2_steps(fit, model, fit$sampler$kernel$leapfrogs %||% 1) - 6
  default_study_m(plan$drivers, shortest:min(shortest + 5, max(affordable, shortest + 2)))
}

# Copies of one chain are taken to have decorrelated after this many times 1 / mixing_rate() steps.
# A very small step size would need too many, so the number of `steps` is limited.
decorrelation_rule <- c(multiple = 20, steps = 2^16)

# Does the work of prepare_sampler() for a fit that is already tuned. Each replicate starts from a
# copy of one of the fit's chains, and is run on pseudo-random numbers until copies of the same
# chain have decorrelated. `cell` has the settings for one run length, driver and kernel.
prepare_fit_study_sampler <- function(fit, model, cell, steps) {
  fit$driver <- driver_iid()
  sampler <- sampler_for_period(fit, model, cell$threads, 0, steps)
  sampler$kernel$decay <- 0
  state <- fit$position$state[, rep_len(seq_len(fit$chains), cell$chains), drop = FALSE]
  needed <- ceiling(decorrelation_rule[["multiple"]] / mixing_rate(sampler$kernel))
  burn_in <- cell$given_warmup %||% min(needed, decorrelation_rule[["steps"]])
  position <- list(state = state)
  if (burn_in > 0) {
    period <- new_period(driver_iid(), burn_in, cell$seed, streams$burn_in)
    position <- run_chains(sampler, period, position, wants = "states_only")["state"]
  }
  # A decreasing step size is stretched over this run, as it was over the fit's.
  if (!is_tuned(fit$kernel)) sampler$kernel <- kernel_spec(fit$kernel, steps)
  list(sampler = sampler, position = position)
}

# Estimates the true posterior expectations with the fit's sampler, which must have no step-size
# bias. It averages 16 CUD-driven runs, each eight times the study's longest. At an MSE rate of 1/n
# or better, their average has at most 1/128 of the MSE of that longest run.
long_run_truth <- function(fit, model, cells, integrands) {
  cell <- replace(cells[[1]], c("chains", "given_warmup"), list(16, NULL))
  steps <- 2^min(limits$m, max(vapply(cells, `[[`, 0, "m"), 5) + 3) - 1
  ready <- prepare_fit_study_sampler(fit, model, cell, steps)
  ready$sampler <- adapt_sampler_to_driver(ready$sampler, driver_cud(), steps)
  period <- new_period(driver_cud(), steps, cell$seed, streams$scrambles)
  averages <- average_integrands(ready, period, integrands)[[1]]
  new_truth(lapply(averages, replicate_mean_and_se), "long run", model)
}
