# Computes a regression's linear predictors in R. See new_problem() for the `problem` argument.

# Converts `points` from the sampler's coordinates to the model's variables, with a column for each
# point. The rows are in the order of the coordinates (`problem$order`). If a term's columns were
# orthogonalised for fitting, its random effects are those of the orthogonalised columns.
ordered_variables <- function(problem, model, points) {
  values <- t(state_variables(model, points))
  values[seq_along(problem$order), ] <- values[problem$order, ]
  with_centred_effects(values, problem$terms)
}

# Returns the linear predictors, with their values ordered as an observation x predictor x draw
# array. `values` has a column for each draw, which holds the coefficients, the hyperparameters in
# the sampler's coordinates, and then the random effects.
linear_predictors <- function(problem, values) {
  data <- problem$data
  values <- cbind(values)
  eta <- lapply(seq_len(ncol(data$offsets)), function(k) {
    predictor_matrix(data, k) %*% values[which(data$predictor == k), , drop = FALSE]
  })
  eta <- do.call(rbind, add_terms(eta, problem, values, seq_along(data$terms))) + c(data$offsets)
  if (ncol(values) == 1) matrix(eta, nrow(data$x)) else eta
}

# Adds the terms with these `numbers` to `eta`, a list with an observation x draw matrix for each
# linear predictor.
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
      for (one in split_memberships(rows)) eta[[k]] <- eta[[k]] + one$z[, j] * effects[one$level, ]
    }
  }
  eta
}

# Returns the contribution to each linear predictor of the terms that are nonlinear in the sampler's
# coordinates, such as monotonic effects, averaged over the draws. The normal approximation to the
# posterior treats this contribution as an offset.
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

# Returns the linear predictors `eta` at `points`, the part of them that is `derived` from terms
# nonlinear in the coordinates, and a list of the `parameters` of each response's family.
predictors_at <- function(problem, model, points) {
  values <- ordered_variables(problem, model, points)
  parameters <- lapply(problem$responses, function(response) {
    block <- values[response$coordinates, , drop = FALSE]
    if (length(threshold_names(response$family)) > 0) {
      thresholds <- match(response$thresholds, problem$order)
      block <- centre_columns(values[thresholds, , drop = FALSE], values[max(response$columns), ])
    }
    parameter_list(response$family, t(block))
  })
  hyperparameters <- setdiff(seq_along(problem$order), coefficient_columns(problem))
  values[hyperparameters, ] <- t(matrix(points, ncol = model$dim))[hyperparameters, ]
  list(
    eta = linear_predictors(problem, values), derived = derived_offsets(problem, values),
    parameters = parameters
  )
}

# Extracts one response's linear predictors from `eta`, keeping the layout.
extract_response_eta <- function(problem, response, eta) {
  offsets <- problem$data$offsets
  if (length(response$predictors) == ncol(offsets)) {
    return(eta)
  }
  block <- matrix(eta, length(offsets))[col(offsets) %in% response$predictors, , drop = FALSE]
  if (ncol(block) == 1) matrix(block, nrow(offsets)) else block
}

# Returns each observation's score and information for the linear predictors of all responses,
# multiplied by the frequency weights. `at` is a result of predictors_at(). `curvature_of` computes
# them for one response, and is row_curvature() or starting_curvature().
problem_curvature <- function(problem, at, curvature_of = row_curvature) {
  count <- ncol(problem$data$offsets)
  linear <- score <- 0 * problem$data$offsets
  information <- matrix(0, nrow(score), count^2)
  for (r in seq_along(problem$responses)) {
    response <- problem$responses[[r]]
    eta <- extract_response_eta(problem, response, at$eta)
    curvature <- curvature_of(response$data, response$family, eta, at$parameters[[r]])
    k <- response$predictors
    linear[, k] <- curvature$linear
    score[, k] <- response$data$frequency * curvature$score
    information[, outer(k, (k - 1) * count, "+")] <- response$data$frequency * curvature$information
  }
  list(linear = linear - at$derived, score = score, information = information)
}

# Returns the responses' starting values, in the form of a result of predictors_at().
starting_predictors <- function(problem) {
  starts <- lapply(problem$responses, function(response) response$data$start)
  list(
    eta = bind_columns(lapply(starts, function(start) cbind(start$eta))),
    derived = problem$derived, parameters = lapply(starts, `[[`, "parameters")
  )
}

# Returns for each coordinate the index of the linear predictor that it enters, or NA.
coordinate_predictors <- function(problem, dim) {
  predictors <- as.integer(problem$data$predictor)[seq_len(dim)]
  for (t in seq_along(problem$data$terms)) {
    effects <- problem$terms[[t]]$effects
    predictors[effects] <- problem$data$terms[[t]]$predictor[col(effects)]
  }
  predictors
}

# Returns the index of the response that each linear predictor belongs to.
predictor_responses <- function(problem) {
  rep(seq_along(problem$responses), lengths(lapply(problem$responses, `[[`, "predictors")))
}

# Returns the R factor (`triangle`) from the QR factorisation of a response's starting least-squares
# fit, divided by the residual sd. Also returns `units`: for each linear predictor, a change large
# enough to affect one observation's likelihood, such as the residual sd of a Gaussian response.
starting_qr_and_units <- function(response, prior_only) {
  data <- response$data
  family <- response$family
  triangle <- starting_qr_factor(data, family)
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
