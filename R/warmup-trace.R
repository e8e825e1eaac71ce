# A trace holds warm-up draws of the states, with the model's gradient and variables at each, as
# matrices with one row per draw. The metric, the control variates and the grid of knots for the
# quantiles are all fitted to it.

# An adaptation window stores this many draws, enough to fit a dense preconditioner, a flow and the
# control variates. It stores fewer if they would hold more than `most_trace_values` numbers.
traced_draws <- 2048

most_trace_values <- 2^22

fewest_traced_steps <- 8

steps_to_store <- function(steps, state, width = nrow(state)) {
  kept <- max(fewest_traced_steps, min(traced_draws, most_trace_values / width) %/% ncol(state))
  unique(ceiling(seq_len(min(steps, kept)) * max(1, steps / kept)))
}

# Builds a trace by evaluating the model at each row of `states`. Only the variables with indices
# `columns` are kept.
new_trace <- function(model, states, metric, columns = seq_len(traced_count(model))) {
  values <- evaluate_states(model, states, metric, max(columns), controls = TRUE)
  pick <- function(x) if (columns[1] == 1) x else x[, columns, drop = FALSE]
  list(
    states = states, gradient = values$gradient, by_variables = values$by_variables,
    variables = pick(values$variables), variances = pick(values$variances),
    controls = pick(values$controls), columns = columns,
    model_gradient = NULL # gradient before preconditioning; `gradient` is derived from it
  )
}

# Returns the trace that a run stored, with the chains pooled. finalise_trace() adds its `gradient`
# once the metric is final.
trace_from_run <- function(run) {
  trace <- run[c("states", "by_variables", "draws", "variances", "model_gradient")]
  names(trace)[3] <- "variables"
  lapply(trace, function(values) if (!is.null(values)) pooled_draws(values))
}

# The model is evaluated again at this many of the draws, or at ten for each coefficient that the
# control variates of a variable have, if that is more.
reevaluated_draws <- 512

# Completes a trace once the metric is final, by adding `gradient`, the gradient with respect to the
# states. It is found by transforming the stored `model_gradient` if that is enough. Otherwise the
# model is evaluated again, for its control variates or because a normalising flow that transforms
# coordinates other than the hyperparameters changes `by_variables`.
finalise_trace <- function(trace, model, metric) {
  dense <- dense_block_size(model)
  if (!is.null(metric$flow$other_location) || dense < model$dim) {
    slopes <- dense + length(metric$gains)
    rows <- evenly_spaced_indices(nrow(trace$states), max(reevaluated_draws, 10 * slopes))
    return(new_trace(model, trace$states[rows, , drop = FALSE], metric))
  }
  trace$gradient <- gradient_wrt_states(model, trace$states, metric, trace$model_gradient)$gradient
  trace$columns <- seq_len(ncol(trace$variables))
  trace
}

# These constants set the number of warm-up draws used to regress the integrated-out random effects
# on their control variates:
#   max(fewest + coordinate * d, min(usual, values / v)).
# Here d is the size of the preconditioner's full-covariance block, and v is the number of
# variables. So `values` limits the numbers stored, unless that would leave too few draws.
effect_draws <- c(fewest = 16, coordinate = 8, usual = 160, values = 2^17)

# Returns a list of traces: `trace` itself and, if any random effects are integrated out, a second
# trace for those effects. The second has fewer draws, because the effects may far outnumber the
# sampled coordinates, and their conditional means vary little between draws.
add_effects <- function(trace, model, metric) {
  count <- length(model$variables)
  leading <- ncol(trace$variables)
  check_variables(model, t(trace$variables))
  if (leading == count) {
    return(list(trace))
  }
  few <- max(
    effect_draws[["fewest"]] + effect_draws[["coordinate"]] * dense_block_size(model),
    min(effect_draws[["usual"]], effect_draws[["values"]] %/% count)
  )
  states <- trace$states[evenly_spaced_indices(nrow(trace$states), few), , drop = FALSE]
  list(trace, new_trace(model, states, metric, (leading + 1):count))
}
