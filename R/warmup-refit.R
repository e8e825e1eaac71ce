# Each refit has `refit_burn_in` steps, and then keeps the draws of so many more.
refit_steps <- c(8, 8, 64)
refit_burn_in <- 12

# A model may offer to choose better coordinates once it has seen some draws. Short runs give it
# those. Its hyperparameters are usually far from their mode, so each starts where the last ended.
refit_coordinates <- function(model, settings) {
  if (is.null(model$refit)) {
    return(model)
  }
  settings[c("momentum", "kernel", "chains")] <- list(TRUE, kernel_underdamped(), default_chains)
  for (steps in refit_steps) {
    start <- find_start(model, settings)
    warm <- settle_step(new_warm(model, start$state, start$metric), settings)
    warm <- warm_stage(warm_stage(warm, settings, refit_burn_in, trace = FALSE), settings, steps)
    model <- model$refit(model, state_coordinates(model, warm$trace$states, warm$metric))
  }
  replace(model, "refit", list(NULL))
}
