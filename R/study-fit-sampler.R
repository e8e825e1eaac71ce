# An MSE study of the sampler that a fit has already tuned. It reuses the fit's kernel, step size
# and preconditioner, with no new warm-up.

uses_fit_sampler <- function(fit, kernel, init) {
  inherits(fit, "lqmc_fit") && is_tuned(check_fit(fit, "model")$kernel) && is.null(init) &&
    (is.null(kernel) || identical(kernel, fit$kernel))
}

fit_study_drivers <- function(fit) {
  quasi <- fit$driver$kind == "cud" && fit$driver$random
  list(LMC = driver_iid(), LQMC = if (quasi) fit$driver else driver_cud())
}

# Returns the default values of m, the log2 run length: from three to six of them, as many as can be
# run in a few seconds.
own_lengths <- function(fit, model, drivers) {
  shortest <- max(8, vapply(drivers, smallest_m, 0))
  affordable <- affordable_log2_steps(fit, model, fit$sampler$kernel$leapfrogs %||% 1) - 6
  shortest:min(shortest + 5, max(affordable, shortest + 2))
}

# Does the work of prepare_sampler() for a fit that is already tuned. Each replicate starts from a
# copy of one of the fit's chains, and is run on pseudo-random numbers until copies of the same
# chain have decorrelated. `cell` has the settings for one run length, driver and kernel.
prepare_fit_study_sampler <- function(fit, model, cell, steps) {
  fit$driver <- driver_iid()
  sampler <- sampler_for_period(fit, model, cell$threads, 0, steps)
  state <- fit$position$state[, rep_len(seq_len(fit$chains), cell$chains), drop = FALSE]
  parting <- cell$warmup %||% ceiling(20 / mixing_rate(sampler$kernel))
  position <- list(state = state)
  if (parting > 0) {
    period <- new_period(driver_iid(), parting, cell$seed, streams$burn_in)
    position <- position_after(run_chains(sampler, period, position,
      wants = "states_only"))["state"]
  }
  list(sampler = sampler, position = position)
}

# Estimates the true posterior expectations with the fit's sampler, which must have no step-size
# bias. It averages 16 CUD-driven runs, each eight times the study's longest. At an MSE rate of 1/n
# or better, their average has at most 1/128 of the MSE of that longest run.
long_run_truth <- function(fit, model, cells, integrands) {
  cell <- replace(cells[[1]], c("chains", "warmup"), list(16, NULL))
  steps <- 2^min(limits$m, max(vapply(cells, `[[`, 0, "m"), 5) + 3) - 1
  ready <- prepare_fit_study_sampler(fit, model, cell, steps)
  ready$sampler$driven <- cud_column_count(ready$sampler, driver_cud(), steps)
  period <- new_period(driver_cud(), steps, cell$seed, streams$scrambles)
  averages <- average_integrands(ready, period, integrands)[[1]]
  new_truth(lapply(averages, replicate_mean_and_se), "long run", model)
}
