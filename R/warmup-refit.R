# Where a linear predictor is uncertain, as with a few binary rows for each level, the likelihood's
# curvature at the mode is far from its average over the posterior. Short runs find that average,
# and the transport is fitted to it.

# A function of the model and draws of its coordinates that gives a better transport. NULL if the
# linear predictor has an sd under 1 at the variances' mode: there is then little to gain.
transport_refitter <- function(model, layout, data, family, prior) {
  free <- variance_positions(model)
  point <- model$mode$point
  nudge <- replace(spread_normals(length(point)), free, 0)
  centre <- state_at(model, point, data, family)
  change <- state_at(model, point + nudge, data, family)$eta - centre$eta
  unit <- predictor_unit(family, centre$parameters, centre$eta)
  if (!isTRUE(mean((change / unit)^2) > 1) && length(layout$isolated) == 0) {
    return(NULL)
  }
  function(model, points) {
    sums <- list(linear = 0, score = 0, information = 0, beta = 0)
    for (draw in seq_len(nrow(points))) {
      state <- state_at(model, points[draw, ], data, family)
      values <- working_values(data, family, state$eta, state$parameters)
      sums <- Map(`+`, sums, c(values, state["beta"]))
    }
    means <- lapply(sums, `/`, nrow(points))
    problem <- working_problem(data, means)
    if (length(layout$isolated) > 0) {
      unshifted <- working_problem(data, replace(means, "linear", list(0 * means$linear)))
      problem[c("beta", "residual")] <- list(means$beta, unshifted$response)
    }
    fit_transport(model, layout, problem, prior, model$mode$point)
  }
}

# The variances are usually well above their mode, and each round starts from where the last ended.
refit_transport <- function(model, refitter, settings) {
  if (is.null(refitter)) {
    return(model)
  }
  free <- variance_positions(model)
  settings[c("momentum", "kernel", "chains")] <- list(TRUE, kernel_underdamped(), 16)
  for (steps in c(8, 8, 64)) {
    start <- find_start(model, settings)
    warm <- settle_step(new_warm(model, start$state, start$metric), settings)
    warm <- warm_stage(warm_stage(warm, settings, 12, trace = FALSE), settings, steps)
    states <- pooled_draws(warm$run$draws)
    points <- trace_model(model, states, warm$metric, coordinates = TRUE)$coordinates
    model$mode$point[free] <- colMeans(points)[free]
    model$transport <- refitter(model, points)
  }
  model
}
