# The weighted least-squares problem that approximates a likelihood about some linear predictors.

# Those net of the offset, with the score and the information of one copy of each row. Both are
# for phi = 1: see src/model/transport.h.
working_values <- function(data, family, eta, parameters, at_start = FALSE) {
  phi <- information_scale(family, parameters)
  values <- if (length(family$varying) > 0) {
    varying_working(data, family, eta, parameters, at_start)
  } else if (is.null(family$working)) {
    working_by_differences(data, family, eta, parameters)
  } else {
    family$working(data, eta, parameters)
  }
  list(
    linear = eta - as.vector(predictor_offsets(data, family)), score = values$score / phi,
    information = values$information / phi
  )
}

# Where the log density is flat or convex, the score stands in for the curvature and keeps a Newton
# step short.
working_by_differences <- function(data, family, eta, parameters, predictor = 1L,
                                   unit = predictor_unit(family, parameters)) {
  step <- unit / 1000
  values <- family_at(family, "log_density", data, eta, parameters, -1:1 + 0, predictor, step)
  score <- finite_or_zero((values[3, ] - values[1, ]) / (2 * step))
  curvature <- finite_or_zero(2 * values[2, ] - values[1, ] - values[3, ]) / step^2
  list(score = score, information = pmax(curvature, score^2 / 16))
}

information_scale <- function(family, parameters) {
  if (family$scaling == 0) 1 else parameters[[1]]^family$scaling
}

# `data` with a response and a weight for each row. With several predictors, each row becomes one
# for each of them, multiplied through by a root of its information matrix.
working_problem <- function(data, values, least = 1e-8) {
  count <- NCOL(values$score)
  if (count == 1) {
    information <- pmax(values$information, least)
    data$response <- values$linear + values$score / information
    data$weight <- data$frequency * information
    return(data)
  }
  rows <- nrow(data$x)
  ridge <- rep(least * diag(count), each = rows)
  root <- lower_roots(array(values$information + ridge, c(rows, count, count)))
  response <- solve_roots(root, values$score)
  for (k in seq_len(count)) response[, k] <- response[, k] + rowSums(root[, , k] * values$linear)
  stacked <- subset_rows(data, rep(seq_len(rows), count))
  loadings <- matrix(aperm(root, c(1, 3, 2)), ncol = count)
  stacked$x <- stacked$x * loadings[, data$owner]
  stacked$terms <- lapply(stacked$terms, function(term) {
    replace(term, "z", list(term$z * loadings[, term$predictor]))
  })
  c(stacked, list(response = as.vector(response), weight = stacked$frequency))
}

# The Cholesky factors of many matrices, as matrix x row x column.
lower_roots <- function(matrices) {
  root <- 0 * matrices
  for (i in seq_len(dim(matrices)[2])) {
    for (j in seq_len(i)) {
      rest <- matrices[, i, j] - rowSums(root[, i, , drop = FALSE] * root[, j, , drop = FALSE])
      root[, i, j] <- if (i == j) sqrt(pmax(rest, 0)) else finite_or_zero(rest / root[, j, j])
    }
  }
  root
}

# Each of those factors' inverse times a row of `values`.
solve_roots <- function(root, values) {
  for (k in seq_len(ncol(values))) {
    before <- seq_len(k - 1)
    known <- rowSums(matrix(root[, k, before] * values[, before], nrow(values)))
    values[, k] <- finite_or_zero((values[, k] - known) / root[, k, k])
  }
  values
}

starting_values <- function(data, family) {
  working_values(data, family, data$start$eta, data$start$parameters, at_start = TRUE)
}

# The triangle of that problem at the start. Several predictors are taken one at a time, so that
# the basis that comes of it keeps them apart.
starting_triangle <- function(data, family) {
  values <- starting_values(data, family)
  count <- predictor_count(family)
  if (count == 1) {
    problem <- working_problem(data, values)
    return(design_triangle(data$x, problem$response, problem$weight))
  }
  last <- ncol(data$x) + 1
  triangle <- matrix(0, last, last)
  for (k in seq_len(count)) {
    own <- which(data$owner == k)
    problem <- working_problem(data, list(
      linear = values$linear[, k], score = values$score[, k],
      information = values$information[, (k - 1) * count + k]
    ))
    block <- design_triangle(data$x[, own, drop = FALSE], problem$response, problem$weight)
    triangle[own, c(own, last)] <- block[seq_along(own), ]
  }
  triangle
}

# The linear predictors, coefficients and parameters at a point. `data$x` is in the model's basis.
state_at <- function(model, point, data, family) {
  model$basis <- NULL
  values <- drop(evaluate_model(model, point, potential = FALSE, variables = TRUE)$variables)
  columns <- ncol(data$x)
  thresholds <- length(threshold_names(family)) > 0
  own <- values[columns - thresholds + seq_along(parameter_names(family))]
  if (thresholds) {
    values[columns] <- own[model$parameters$links == 0]
    own <- own - values[columns]
  }
  list(
    eta = linear_predictors(list(model = model, data = data, family = family), values),
    beta = values[seq_len(columns)],
    parameters = parameter_list(family, rbind(own, deparse.level = 0))
  )
}

# From the coefficients and effects among `values`, for the `data` of a `model` and `family`.
linear_predictors <- function(problem, values) {
  data <- problem$data
  count <- predictor_count(problem$family)
  eta <- data$x %*% (values[seq_len(ncol(data$x))] * outer(data$owner, seq_len(count), "==")) +
    predictor_offsets(data, problem$family)
  first <- problem$model$global
  for (term in data$terms) {
    effects <- matrix(values[first + seq_len(term$levels * ncol(term$z))], term$levels)
    first <- first + length(effects)
    if (is_smooth(term)) effects <- term$loadings %*% effects
    eta[, term$predictor] <- eta[, term$predictor] +
      rowSums(term$z * effects[term$level, , drop = FALSE])
  }
  if (count == 1) drop(eta) else eta
}

# The change in a linear predictor that matters to one row.
predictor_unit <- function(family, parameters, eta = NULL) {
  if (length(family$varying) > 0) {
    unit <- predictor_unit(family$plain, row_parameters(family, eta, parameters))
    return(cbind(unit, matrix(1, nrow(eta), ncol(eta) - 1)))
  }
  if (abs(family$scaling) == 2) information_scale(family, parameters)^-0.5 else 1
}
