# A regression's predictors, in R. See regression-problem.R for what a problem is.

# The variables at each row of `points`, as columns, in the order of the coordinates behind them.
# The effects are those of the problem's columns, which may be centred.
ordered_variables <- function(problem, model, points) {
  values <- t(state_variables(model, points))
  values[seq_along(problem$order), ] <- values[problem$order, ]
  with_centred_effects(values, problem$terms)
}

# The linear predictors as family_at() takes them. `values` has a column for each draw, which is
# laid out as a start is: see regression-starts.R.
linear_predictors <- function(problem, values) {
  data <- problem$data
  values <- cbind(values)
  eta <- lapply(seq_len(ncol(data$offsets)), function(k) {
    predictor_matrix(data, k) %*% values[which(data$predictor == k), , drop = FALSE]
  })
  eta <- do.call(rbind, add_terms(eta, problem, values, seq_along(data$terms))) + c(data$offsets)
  if (ncol(values) == 1) matrix(eta, nrow(data$x)) else eta
}

# `eta` is a list with a matrix of row x draw for each predictor.
add_terms <- function(eta, problem, values, numbers) {
  for (t in numbers) {
    rows <- problem$data$terms[[t]]
    term <- problem$terms[[t]]
    for (j in seq_len(ncol(rows$z))) {
      effects <- if (is_derived(rows)) {
        t(term_kind(rows)$derive(
          rows$written, values[term$coefficient, ], t(values[term$hyperparameters, , drop = FALSE])
        ))
      } else {
        values[term$effects[, j], , drop = FALSE]
      }
      if (!is_grouped(rows) && !is_derived(rows)) effects <- rows$loadings %*% effects
      k <- rows$predictor[j]
      for (one in term_memberships(rows)) eta[[k]] <- eta[[k]] + one$z[, j] * effects[one$level, ]
    }
  }
  eta
}

# The mean over the draws of the part of each predictor that is not linear in the coordinates. The
# approximation takes it as an offset.
derived_offsets <- function(problem, values) {
  derived <- which(vapply(problem$data$terms, is_derived, NA))
  if (length(derived) == 0) {
    return(0)
  }
  count <- nrow(problem$data$x)
  values <- cbind(values)
  zeros <- rep(list(matrix(0, count, ncol(values))), ncol(problem$data$offsets))
  matrix(unlist(lapply(add_terms(zeros, problem, values, derived), rowMeans)), count)
}

# The linear predictors `eta` at some points, with their `derived` offsets, and a list of the
# `parameters` of each response's family.
predictors_at <- function(problem, model, points) {
  values <- ordered_variables(problem, model, points)
  parameters <- lapply(problem$responses, function(response) {
    own <- values[response$coordinates, , drop = FALSE]
    if (length(threshold_names(response$family)) > 0) {
      thresholds <- match(response$thresholds, problem$order)
      own <- centre_columns(values[thresholds, , drop = FALSE], values[max(response$columns), ])
    }
    parameter_list(response$family, t(own))
  })
  hyperparameters <- setdiff(seq_along(problem$order), coefficient_columns(problem))
  values[hyperparameters, ] <- t(matrix(points, ncol = model$dim))[hyperparameters, ]
  list(
    eta = linear_predictors(problem, values), derived = derived_offsets(problem, values),
    parameters = parameters
  )
}

# One response's part of `eta`, in the same layout.
own_predictors <- function(problem, response, eta) {
  if (length(problem$responses) == 1) {
    return(eta)
  }
  count <- nrow(problem$data$x)
  own <- array(
    eta, c(count, ncol(problem$data$offsets), length(eta) / length(problem$data$offsets))
  )
  own <- own[, response$predictors, , drop = FALSE]
  matrix(own, if (dim(own)[3] == 1) count else count * length(response$predictors))
}

# The row_curvature() of all responses, for the rows with their weights. `at` is as predictors_at()
# gives it. `curvature_of` may be starting_curvature().
problem_curvature <- function(problem, at, curvature_of = row_curvature) {
  each <- Map(function(response, parameters) {
    own <- curvature_of(
      response$data, response$family, own_predictors(problem, response, at$eta), parameters
    )
    weight <- response$data$frequency
    list(linear = own$linear, score = weight * own$score, information = weight * own$information)
  }, problem$responses, at$parameters)
  whole <- each[[1]]
  if (length(each) > 1) {
    count <- ncol(problem$data$offsets)
    whole <- list(
      linear = do.call(cbind, lapply(each, `[[`, "linear")),
      score = do.call(cbind, lapply(each, `[[`, "score")),
      information = matrix(0, nrow(problem$data$x), count^2)
    )
    for (r in seq_along(each)) {
      own <- problem$responses[[r]]$predictors
      whole$information[, outer(own, (own - 1) * count, "+")] <- each[[r]]$information
    }
  }
  replace(whole, "linear", list(whole$linear - at$derived))
}

# Where the responses start, as predictors_at() would give it.
starting_predictors <- function(problem) {
  starts <- lapply(problem$responses, function(response) response$data$start)
  list(
    eta = joined_columns(lapply(starts, function(start) cbind(start$eta))),
    derived = problem$derived, parameters = lapply(starts, `[[`, "parameters")
  )
}

# For each coordinate, the number of the linear predictor that it loads on, or NA.
coordinate_predictors <- function(problem, dim) {
  predictors <- as.integer(problem$data$predictor)[seq_len(dim)]
  for (t in seq_along(problem$data$terms)) {
    effects <- problem$terms[[t]]$effects
    predictors[effects] <- problem$data$terms[[t]]$predictor[col(effects)]
  }
  predictors
}

# The response that each linear predictor feeds.
predictor_responses <- function(problem) {
  rep(seq_along(problem$responses), lengths(lapply(problem$responses, `[[`, "predictors")))
}

# A response's `triangle` at its start, over the residual sd, and the `units` of its predictors.
starting_fit <- function(response, prior_only) {
  data <- response$data
  family <- response$family
  triangle <- starting_triangle(data, family)
  sd <- if (family$scaling == 0) {
    1
  } else if (prior_only) {
    response$spread * sqrt(response$precision)
  } else if (has_expression(data)) {
    data$start$parameters[[1]]^(-family$scaling / 2)
  } else {
    check_residual_variation(triangle, response$count, family)
    starting_sigma(triangle, data, response$count, response$precision)
  }
  units <- data$start$units %||%
    if (response$weighs_by_se) response$spread else sd / sqrt(response$precision)
  units <- rep_len(units, density_predictor_count(family))
  units[1] <- units[1] * typical_link_unit(response)
  list(triangle = triangle / sd, units = c(units, expression_units(data, family, units[1])))
}

has_one_predictor <- function(problem) ncol(problem$data$offsets) == 1
