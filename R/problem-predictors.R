# Computes a regression's linear predictors in R. See new_problem() for the `problem` argument.

# Converts `points` from the sampler's coordinates to the model's variables, with a column for each
# point. The variables are reordered so that row i corresponds to coordinate i. If a term's columns
# were orthogonalised for fitting, the random effects returned are those that multiply the
# orthogonalised columns.
ordered_variables <- function(problem, model, points) {
  values <- t(variables_at_states(model, points))
  values[seq_along(problem$order), ] <- values[problem$order, ]
  with_centred_effects(values, problem$terms)
}

# Returns the linear predictors. `values` has a column for each draw, which holds the coefficients,
# the hyperparameters in the sampler's coordinates, and then the random effects.
#
# For one draw, the result is an observation x predictor matrix. For several, each such matrix is
# flattened into one column of the result.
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

# Returns the contribution of the "derived" terms to the linear predictors, averaged over the draws,
# or 0 if there are none. The effects of a derived term, such as a monotonic term, are a nonlinear
# function of the coordinates. The normal approximation therefore treats them as an offset.
derived_term_offsets <- function(problem, values) {
  derived <- which(vapply(problem$data$terms, is_derived, NA))
  if (length(derived) == 0) {
    return(0)
  }
  count <- nrow(problem$data$x)
  values <- cbind(values)
  zeros <- rep(list(matrix(0, count, ncol(values))), ncol(problem$data$offsets))
  matrix(unlist(lapply(add_terms(zeros, problem, values, derived), rowMeans)), count)
}

# Evaluates the model at `points`, which are in the sampler's coordinates. Returns a list of the
# linear_predictors() (`eta`), the derived_term_offsets() (`derived`), and the distributional
# parameters of each response (`parameters`).
evaluate_predictors <- function(problem, model, points) {
  values <- ordered_variables(problem, model, points)
  parameters <- lapply(problem$responses, function(response) {
    block <- values[response$coordinates, , drop = FALSE]
    if (length(threshold_names(response$family)) > 0) {
      thresholds <- match(response$thresholds, problem$order)
      block <- centre_columns(values[thresholds, , drop = FALSE], values[max(response$columns), ])
    }
    as_family_parameter_list(response$family, t(block))
  })
  hyperparameters <- setdiff(seq_along(problem$order), coefficient_columns(problem))
  values[hyperparameters, ] <- t(matrix(points, ncol = model$dim))[hyperparameters, ]
  list(
    eta = linear_predictors(problem, values), derived = derived_term_offsets(problem, values),
    parameters = parameters
  )
}

# Selects one response's part of `eta`, a result of linear_predictors(), and returns it in the same
# form.
extract_response_eta <- function(problem, response, eta) {
  offsets <- problem$data$offsets
  if (length(response$predictors) == ncol(offsets)) {
    return(eta)
  }
  block <- matrix(eta, length(offsets))[col(offsets) %in% response$predictors, , drop = FALSE]
  if (ncol(block) == 1) matrix(block, nrow(offsets)) else block
}

# Returns each observation's score and information for the linear predictors of all responses,
# multiplied by the frequency weights. `at` is a result of evaluate_predictors(). `curvature_of`
# computes them for one response, and is row_curvature() or starting_curvature().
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

# Returns the responses' starting values, in the form of a result of evaluate_predictors().
starting_predictors <- function(problem) {
  starts <- lapply(problem$responses, function(response) response$data$start)
  list(
    eta = bind_columns(lapply(starts, function(start) cbind(start$eta))),
    derived = problem$derived, parameters = lapply(starts, `[[`, "parameters")
  )
}

# Returns for each coordinate the index of the linear predictor that it enters, or NA.
predictor_of_each_coordinate <- function(problem, dim) {
  predictors <- as.integer(problem$data$predictor)[seq_len(dim)]
  for (t in seq_along(problem$data$terms)) {
    effects <- problem$terms[[t]]$effects
    predictors[effects] <- problem$data$terms[[t]]$predictor[col(effects)]
  }
  predictors
}

# Returns the index of the response that each linear predictor belongs to.
response_of_each_predictor <- function(problem) {
  rep(seq_along(problem$responses), lengths(lapply(problem$responses, `[[`, "predictors")))
}

# Takes a response's weighted least-squares problem at its starting values, and returns two things.
# `triangle` is the R factor of its QR factorisation, divided by the residual sd. `units` has the
# natural scale of each linear predictor: a change that noticeably alters one observation's
# likelihood, such as the residual sd of a Gaussian response.
starting_qr_and_units <- function(response, prior_only) {
  data <- response$data
  family <- response$family
  triangle <- starting_qr_factor(data, family)
  sd <- if (family$scaling == 0) {
    1
  } else if (prior_only) {
    response$spread * sqrt(response$precision)
  } else if (is_nonlinear(data)) {
    data$start$parameters[[1]]^(-family$scaling / 2)
  } else {
    check_residual_variation(triangle, response$count, family)
    starting_sigma(triangle, data, response$count, response$precision)
  }
  units <- data$start$units %||%
    if (response$weighs_by_se) response$spread else sd / sqrt(response$precision)
  units <- rep_len(units, density_predictor_count(family))
  units[1] <- units[1] * typical_link_unit(response)
  list(triangle = triangle / sd, units = c(units, nonlinear_param_scales(data, family, units[1])))
}

has_one_predictor <- function(problem) ncol(problem$data$offsets) == 1
