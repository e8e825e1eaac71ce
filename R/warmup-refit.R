# refit_coordinates() makes one pilot run for each element of `refit_steps`. A run discards its
# first `refit_burn_in` steps, and then keeps as many steps as that element gives.
refit_steps <- c(8, 8, 64)
refit_burn_in <- 12

# Reparameterises a model that has a `refit` function, using the draws of short pilot runs. Most of
# the hyperparameters' posterior mass usually lies far from their mode, so each run starts where the
# previous one ended.
refit_coordinates <- function(model, settings) {
  if (is.null(model$refit)) {
    return(model)
  }
  settings[c("momentum", "kernel", "chains")] <- list(TRUE, kernel_underdamped(), default_chains)
  for (steps in refit_steps) {
    start <- find_start(model, settings)
    warm <- tune_step_size(new_warmup_state(model, start$state, start$metric), settings)
    warm <- warm_stage(warm_stage(warm, settings, refit_burn_in, trace = FALSE), settings, steps)
    model <- model$refit(model, state_coordinates(model, warm$trace$states, warm$metric))
  }
  replace(model, "refit", list(NULL))
}
