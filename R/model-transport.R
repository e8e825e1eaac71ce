# Builds the change of variables of src/model/transport.h: the pattern of its sparse factor, and a
# quadratic approximation to the likelihood, refitted at the mode until that settles.

add_transport <- function(model, data, family, standard, start) {
  start <- replace(numeric(model$dim), variance_positions(model), start[variance_positions(model)])
  # A horseshoe's local scales have no mode worth finding, and warm-up moves them.
  free <- intersect(variance_positions(model), seq_len(headline_count(model)))
  data$x <- likelihood_design(model$likelihood)
  layout <- if (!family$least_squares || length(data$terms) > 0 || !is.null(model$horseshoe)) {
    transport_layout(model, data, family)
  }
  model$cost <- model$cost + sum(6 * layout$updates, 12 * length(layout$row), 60 * layout$size)
  if (family$least_squares && !isFALSE(layout$exact)) {
    fit_to <- function(response, prior) {
      if (is.null(layout)) {
        return(diagonal_transport(data$x, response, data$frequency, prior))
      }
      fit_transport(
        model, layout, c(data, list(response = response, weight = data$frequency)), prior
      )
    }
    model$transport <- fit_to(data$y - data$offset, standard$prior)
    model["marginal"] <- list(marginal_parts(model, data, standard, fit_to))
    best <- c(exact_mode(model, start, free), model["transport"])
  } else {
    best <- settle_transport(model, layout, data, family, standard$prior, start, free)
  }
  axes <- diag(model$global)
  if (all(is.finite(best$axes))) axes[free, free] <- limit_axes(best$axes)
  model$transport <- best$transport
  # Past this, the marginal potential is a difference of large numbers.
  if (isTRUE(model$marginal$squares * exp(family$scaling * best$point[free[1]]) > 1e10)) {
    model$marginal <- NULL
  }
  model$mode <- list(point = best$point, axes = axes)
  list(
    model = model,
    refitter = if (!family$least_squares || length(layout$isolated) > 0) {
      transport_refitter(model, layout, data, family, standard$prior)
    }
  )
}

exact_mode <- function(model, point, free) {
  variances <- variance_positions(model)
  mode <- if (!is.null(model$marginal)) {
    find_mode(marginal_view(model), point[variances], match(free, variances))
  }
  if (!isTRUE(mode$converged)) {
    return(find_mode(model, point, free))
  }
  mode$point <- replace(point, variances, mode$point)
  mode
}

settle_transport <- function(model, layout, data, family, prior, point, free) {
  eta <- data$start$eta
  state <- state_at(model, point, data, family)
  mode <- list(point = point, axes = diag(length(free)))
  for (iteration in seq_len(20)) {
    previous <- mode$point
    values <- working_values(data, family, eta, state$parameters, at_start = iteration == 1)
    model$transport <- fit_transport(model, layout, working_problem(data, values), prior, previous)
    mode <- find_mode(model, previous, free, mode$axes)
    state <- state_at(model, mode$point, data, family)
    change <- state$eta - eta
    settled <- if (family$least_squares) {
      max(abs(mode$point - previous)) < 0.1
    } else {
      max(abs(change) / predictor_unit(family, state$parameters, eta)) < 0.05
    }
    if (!isFALSE(settled)) break
    eta <- eta + damped_change(change, family)
  }
  c(mode, model["transport"])
}

# A Newton step on a log or logit scale can overshoot by far.
damped_change <- function(change, family) {
  within <- function(change, limit) change * min(1, limit / max(abs(change)))
  limit <- if (family$link == "identity") Inf else 3
  if (length(family$varying) == 0) {
    return(within(change, limit))
  }
  cbind(within(change[, 1], limit), pmin(pmax(change[, -1], -1), 1))
}

# No log sd is known worse than this, whatever the curvature at its mode.
limit_axes <- function(axes) axes * pmin(1, 1.5 / sqrt(rowSums(axes^2)))

# Where the search for the mode starts: each group term explains a quarter of the residual variance.
# `units` are those of the linear predictors, the mean's first, and `spreads` those of each term.
starting_point <- function(model, data, units, spreads) {
  values <- start_values(data)
  scaling <- model$parameters$scaling
  if (scaling != 0) values[1] <- units[1]^(-2 / scaling)
  sds <- Map(function(term, spread) {
    units[min(term$predictor, length(units))] / 2 / spread
  }, data$terms, spreads)
  start <- c(
    numeric(ncol(data$x)), parameter_coordinates(model, values), log(as.numeric(unlist(sds)))
  )
  start <- c(start, numeric(model$dim - length(start)))
  replace(start, horseshoe_positions(model), horseshoe_start(model))
}
