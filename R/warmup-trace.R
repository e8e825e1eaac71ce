# A trace is some draws of the states with what the model said at each, a row for each draw. The
# metric, the control variates and the grid are all fitted to it.

# The draws that a window keeps: enough for a dense block, a flow and the control variates, unless
# they would take more memory than the second figure.
traced_draws <- 2048

traced_values <- 2^22

fewest_traced_steps <- 8

traced_steps <- function(steps, state, width = nrow(state)) {
  kept <- max(fewest_traced_steps, min(traced_draws, traced_values / width) %/% ncol(state))
  unique(ceiling(seq_len(min(steps, kept)) * max(1, steps / kept)))
}

# Evaluates the model for a trace of the variables `columns`.
new_trace <- function(model, states, metric, columns = seq_len(traced_variables(model))) {
  values <- trace_model(model, states, metric, max(columns))
  pick <- function(x) if (columns[1] == 1) x else x[, columns, drop = FALSE]
  list(
    states = states, gradient = values$gradient, by_variables = values$by_variables,
    variables = pick(values$variables), variances = pick(values$variances),
    columns = columns,
    model_gradient = NULL # in the model's coordinates, from which `gradient` follows for any metric
  )
}

# The trace that a run stored. Its `gradient` waits for the metric to be final.
run_trace <- function(run) {
  trace <- run[c("states", "by_variables", "draws", "variances", "model_gradient")]
  names(trace)[3] <- "variables"
  lapply(trace, function(values) if (!is.null(values)) pooled_draws(values))
}

# A run's trace under a metric that is final. Where a flow moves other coordinates with the
# hyperparameters, their derivatives in `by_variables` depend on it, and must be found again.
settle_trace <- function(trace, model, metric) {
  if (!is.null(metric$flow$other_location)) {
    return(new_trace(model, trace$states, metric))
  }
  trace$gradient <- through_metric(model, trace$states, metric, trace$model_gradient)$gradient
  trace$columns <- seq_len(ncol(trace$variables))
  trace
}

# The regression of integrated effects on their control variates needs the `fewest` draws, and more
# for each dense `coordinate`. It gets the `usual` number if those hold no more than so many
# `values`.
effect_draws <- c(fewest = 16, coordinate = 8, usual = 160, values = 2^17)

# A list of the trace and one more of any integrated effects. Those hardly vary, and may be far more
# than the states, so they have fewer draws.
with_effects <- function(trace, model, metric) {
  count <- length(model$variables)
  leading <- ncol(trace$variables)
  check_variables(model, t(trace$variables))
  if (leading == count) {
    return(list(trace))
  }
  few <- max(
    effect_draws[["fewest"]] + effect_draws[["coordinate"]] * dense_size(model),
    min(effect_draws[["usual"]], effect_draws[["values"]] %/% count)
  )
  states <- trace$states[evenly_spaced(nrow(trace$states), few), , drop = FALSE]
  list(trace, new_trace(model, states, metric, (leading + 1):count))
}
