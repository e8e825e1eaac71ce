regression_variables <- function(design) {
  each_term <- function(names) unlist(lapply(design$terms, names))
  as.character(c(
    design$coefficients, dispersion_name(design$family),
    each_term(sd_names), each_term(cor_names), each_term(effect_names)
  ))
}

# The outline of a formula's model, which is enough to refuse an impossible request. `global` counts
# the variables that are not group effects.
regression_model <- function(data, design, priors) {
  variables <- regression_variables(design)
  if (length(variables) == 0) abort("formula", "The formula has nothing to estimate.")
  has_dispersion <- !is.null(dispersion_name(design$family))
  terms <- lapply(data$terms, function(term) {
    list(size = ncol(term$z), levels = term$levels, lkj_shape = priors$lkj_shape)
  })
  effects <- sum(vapply(terms, function(term) term$size * term$levels, 0))
  new_model(
    "regression", if (has_dispersion || effects > 0) "mixed" else "glm",
    deparse1(design$formula), variables,
    cost = 1, likelihood = list(rows = nrow(data$x)), global = length(variables) - effects,
    has_dispersion = has_dispersion, terms = terms, priors = priors$table, centres = priors$centres
  )
}

# Adds the likelihood. With a preconditioner, the coordinates are standardised as well.
complete_regression <- function(model, data, family, priors, settings) {
  triangle <- starting_triangle(data, family)
  gaussian <- family$name == "gaussian"
  if (gaussian) check_residual_variation(triangle, data)
  residual_sd <- if (gaussian) starting_sigma(triangle, data) else 1
  warn_if_intercept_pulls(triangle, data, priors, residual_sd)
  standard <- if (settings$precondition) {
    standardise_coefficients(model, triangle, residual_sd, gaussian)
  }
  wide <- settings$precondition && model$kind == "glm" && dense_size(model) == 0
  if (wide) standard <- restandardise(model, standard, data, family)
  model$basis <- standard$basis
  init <- settings$init[, 1]
  if (settings$precondition && model$kind == "mixed") {
    for (t in which(vapply(model$terms, `[[`, 0, "size") > 1)) {
      model$terms[[t]]$moments <- term_moments(data$terms[[t]]$z, data$frequency * data$trials)
    }
    init <- to_spreads(init %||% starting_point(model, data, residual_sd), model)
  }
  total_weight <- sum(data$frequency)
  if (gaussian) data <- compress_rows(data, triangle)
  model$likelihood <- regression_likelihood(data, family, model[["basis"]], total_weight)
  model$terms <- Map(function(outline, term) {
    c(outline, list(level = term$level - 1L, z = as.numeric(term$z)))
  }, model$terms, data$terms)
  group_columns <- sum(vapply(model$terms, `[[`, 0, "size"))
  model$cost <- likelihood_cost(model$likelihood) + 6 * nrow(data$x) * group_columns +
    (1 + gaussian) * ncol(data$x)^2 + 10 * model$dim
  if (!settings$precondition) {
    return(model)
  }
  if (model$kind == "mixed") {
    return(add_transport(model, data, family, standard, init))
  }
  model$mode <- coefficient_mode(model, standard, init, wide)
  model
}

# A wide model is standardised at its mode already.
coefficient_mode <- function(model, standard, init, wide) {
  start <- if (is.null(init)) standard$start else drop(standard$inverse %*% init)
  start <- drop(usable_starts(model, cbind(start), given = TRUE))
  if (wide && is.null(init)) list(point = start) else search_from(model, start)
}

# For src/model/spread.h. The ridge keeps a term's spread from 0 when its columns are collinear.
term_moments <- function(z, weight) {
  moments <- unname(crossprod(z, weight * z)) / sum(weight)
  diag(moments) <- diag(moments) * 1.0001 + (diag(moments) == 0)
  moments
}

# From log sds to the coordinates of src/model/spread.h, near enough for a search to start from.
to_spreads <- function(point, model) {
  last <- length(model$centres) + model$has_dispersion
  for (term in model$terms) {
    sds <- last + seq_len(term$size)
    last <- last + term$size
    if (is.null(term$moments)) next
    spread <- log(sum(diag(term$moments) * exp(2 * point[sds]))) / 2
    point[sds] <- c(spread, point[sds[-1]] - point[sds[1]])
  }
  point
}

starting_triangle <- function(data, family) {
  working <- working_response(starting_predictor(data, family), data, family)
  design_triangle(data$x, working$response, working$weight)
}

regression_likelihood <- function(data, family, basis, total_weight) {
  binomial <- family$name == "binomial"
  summed <- binomial || family$name == "poisson"
  new_likelihood(
    if (binomial) family$link else family$name, data$x,
    y = if (summed) data$y * data$frequency else data$y,
    weight = data$frequency * data$trials, offset = data$offset,
    dispersion = family$shape %||% 1, basis = basis, total_weight = total_weight
  )
}

# A basis in which the coefficients are nearly uncorrelated and of unit scale, whatever the units
# and collinearity of the columns. It comes from a QR factorisation of the data stacked on the
# prior. For a Gaussian it makes both of them diagonal, so that it suits every sigma.
standardise_coefficients <- function(model, triangle, residual_sd, gaussian) {
  size <- ncol(triangle) - 1
  columns <- seq_len(size)
  if (size == 0) {
    return(list(start = numeric(), prior = matrix(0, 0, 1)))
  }
  table <- model$priors[, columns, drop = FALSE]
  combinations <- diag(size)
  combinations[1, ] <- combinations[1, ] + model$centres
  root_precision <- (table["kind", ] > 0) / table["scale", ]
  heavy <- table["kind", ] == 2
  for (pass in seq_len(if (any(heavy)) 8 else 1)) {
    if (pass > 1) {
      # A t prior pulls less on a coefficient that is far from its centre.
      distance <- drop(combinations %*% backsolve(inverse, start)) - table["location", ]
      spread <- table["df", ] * table["scale", ]^2 + distance^2
      root_precision[heavy] <- sqrt((table["df", ] + 1) / spread)[heavy]
    }
    prior <- root_precision * cbind(combinations, table["location", ])
    stacked <- upper_root(rbind(triangle / residual_sd, prior))
    inverse <- stacked[columns, columns, drop = FALSE]
    start <- stacked[columns, size + 1]
  }
  basis <- backsolve(inverse, diag(size))
  # Only the first row of `combinations` is not that of the identity.
  root <- root_precision * rbind(combinations[1, ] %*% basis, basis[-1, , drop = FALSE])
  if (gaussian) {
    rotation <- eigen(crossprod(root), symmetric = TRUE)$vectors
    basis <- basis %*% rotation
    root <- root %*% rotation
    inverse <- crossprod(rotation, inverse)
    start <- drop(crossprod(rotation, start))
  }
  misfit <- stacked[size + 1, size + 1]^2 - (triangle[size + 1, size + 1] / residual_sd)^2
  list(
    basis = basis, inverse = inverse, start = start, prior = cbind(root, prior[, size + 1]),
    conflict = misfit > 9 + size
  )
}

starting_sigma <- function(triangle, data) {
  last <- ncol(triangle)
  spare <- sum(data$frequency) - (last - 1)
  overall <- column_spreads(cbind(data$y - data$offset), data$frequency, data$intercept)$spread
  if (spare >= 2 && nrow(data$x) > last) {
    max(abs(triangle[last, last]) / sqrt(spare), 1e-12 * overall)
  } else {
    overall
  }
}
