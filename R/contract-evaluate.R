# Evaluates the model at each row of `states`: see lq_points in src/runner/path.h. The logical
# arguments `potential` (the negative log density), `gradient` and `coordinates` select what is
# returned. The values of the first `reported` variables are returned too, and with `controls` the
# model's control variates for them, if it has any.
#
# For a model written in R, the potential is evaluated by default, because the user's gradient
# function may rely on the potential function having been called first.
evaluate_states <- function(model, states, metric = NULL, reported = 0,
                            potential = model$abilities$calls_r && has_potential(model),
                            coordinates = FALSE, gradient = TRUE, model_gradient = NULL,
                            controls = FALSE) {
  .Call(c_evaluate, list(
    model = model, state = states, metric = metric, potential = potential, reported = reported,
    coordinates = coordinates, gradient = gradient, model_gradient = model_gradient,
    controls = controls, path = simd_index()
  ))
}

# Converts `model_gradient`, a gradient with respect to the model's coordinates, to the gradient
# with respect to `states`. This is the chain rule for the preconditioner `metric`, and the model
# itself is not evaluated. If `coordinates` is TRUE, the result also has the model's coordinates at
# each state.
gradient_wrt_states <- function(model, states, metric, model_gradient, coordinates = FALSE) {
  evaluate_states(model, states, metric, 0, FALSE, coordinates, model_gradient = model_gradient)
}

variables_at_states <- function(model, states, metric = NULL, reported = length(model$variables)) {
  evaluate_states(model, states, metric, reported, gradient = FALSE)$variables
}

has_potential <- function(model) model$abilities$potential

# Returns the gradient, the potential and, optionally, the variables at each column of `state`.
evaluate_model <- function(model, state, metric = NULL, potential = has_potential(model),
                           variables = FALSE) {
  reported <- variables * length(model$variables)
  values <- evaluate_states(model, t(matrix(state, model$dim)), metric, reported, potential)
  list(
    gradient = t(values$gradient), variables = if (variables) t(values$variables),
    potential = values$potential
  )
}

states_to_coordinates <- function(model, states, metric) {
  states <- rbind(states)
  drop(gradient_wrt_states(model, states, metric, states, coordinates = TRUE)$coordinates)
}

# Returns the potential (negative log density) at each point evaluated in `values`, or 0 if the
# model gives only a gradient. The result is Inf wherever the potential or gradient is not finite.
potential_or_inf <- function(values) {
  potential <- (values$potential %||% 0) + 0 * colSums(values$gradient)
  replace(potential, !is.finite(potential), Inf)
}

# Compares the model's derivative along `direction` with a central difference of its potential.
# Returns both, and their relative `difference` beyond what rounding error could explain. The scale
# of the coordinates is unknown, so several step sizes are tried and the closest match is used. No
# step is larger than `room` / 2.
compare_gradient <- function(model, point, direction, metric = NULL, room = Inf) {
  widths <- 10^-c(2, 4, 5, 6, 8, 10) * max(1, abs(sum(point * direction)))
  widths <- pmin(widths, room / 2)
  values <- evaluate_model(model, point + outer(direction, c(0, widths, -widths)), metric)
  exact <- sum(values$gradient[, 1] * direction)
  sides <- matrix(values$potential[-1], ncol = 2)
  numerical <- (sides[, 1] - sides[, 2]) / (2 * widths)
  rounding <- 1e-14 * (1 + abs(values$potential[1])) / widths[1]
  difference <- pmax(abs(numerical - exact) - rounding, 0) / (abs(exact) + abs(numerical) + 1e-300)
  difference[!is.finite(difference)] <- Inf
  best <- which.min(difference)
  c(gradient = exact, numerical = numerical[best], difference = difference[best])
}

gradient_hint <- "{.arg gradient} must be the gradient of the negative log density, and both must be
                  finite at the point."
