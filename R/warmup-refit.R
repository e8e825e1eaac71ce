# The numbers of steps kept from the successive pilot runs of reparameterise_by_pilot_runs(). Each
# run first discards `refit_burn_in` steps.
refit_steps <- c(8, 8, 64)
refit_burn_in <- 12

# Reparameterises a model by passing the draws of short pilot runs to its `refit` function, if it
# has one. The first parameterisation suits the hyperparameters' mode, but most of their posterior
# mass usually lies far from there. So there are several runs, each starting from the mean of the
# hyperparameters in the run before.
reparameterise_by_pilot_runs <- function(model, settings) {
  if (is.null(model$refit)) {
    return(model)
  }
  settings[c("momentum", "kernel", "chains")] <- list(TRUE, kernel_underdamped(), default_chains)
  for (steps in refit_steps) {
    start <- initial_metric_and_states(model, settings)
    warm <- tune_step_size(new_warmup_state(model, start$state, start$metric), settings)
    warm <- warmup_pass(warmup_pass(warm, settings, refit_burn_in, trace = FALSE), settings, steps)
    model <- model$refit(model, states_to_coordinates(model, warm$trace$states, warm$metric))
  }
  replace(model, "refit", list(NULL))
}
