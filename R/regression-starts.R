# Starting points for the search for a regression's other modes. Each start is ordered like `init`:
# the coefficients, the coordinates of the hyperparameters, and the random effects. Throughout,
# `values` is such a vector at a known mode, and `built` is from build_model_near().

other_starts <- function(built, values) {
  problem <- built$problem
  c(
    do.call(c, lapply(problem$responses, function(response) {
      c(
        other_nls_starts(problem, response, values),
        if (allows_outliers(response)) outlier_starts(built, response, values),
        if (response$family$zeros == "inflated") zero_inflation_starts(problem, response, values)
      )
    })),
    if (isTRUE(built$standard$conflict)) prior_conflict_starts(problem, values),
    student_t_prior_starts(problem, values, one_by_one = FALSE),
    if (problem$model$global <= most_searched_coordinates) {
      do.call(c, map_term_method(problem, "other_starts", function(starts, term, rows) {
        starts(
          term, rows, values, triangle = problem$triangle, curvature = curvature_at(problem, values)
        )
      }))
    }
  )
}

# Returns each observation's score and information at `values`. Unlike in row_curvature(), they
# include any dispersion factor, such as 1 / sigma^2.
curvature_at <- function(problem, values) {
  at <- starting_predictors(with_starting_values(problem, values))
  curvature <- problem_curvature(problem, at)
  scales <- response_scale_factors(problem, values)[response_of_each_predictor(problem)]
  # The score is computed as W (z - eta), where W is the information and z is the working response
  # of iteratively reweighted least squares. `curvature$score` cannot be used directly, because for
  # a Gaussian likelihood it is 0, and `curvature$linear` holds the response.
  score <- weighted_working_response(curvature) -
    weighted_working_response(
      list(
        score = 0 * at$eta, information = curvature$information,
        linear = at$eta - problem$data$offsets - at$derived
      )
    )
  by_column <- function(x) x * rep(rep_len(scales, ncol(x)), each = nrow(x))
  list(score = by_column(score), information = by_column(curvature$information))
}

# Adjusts the hyperparameters in the starting point `values` so that its coefficients are plausible
# a priori. For example, a large slope under a horseshoe prior is given a large local scale.
fit_scales_to_start <- function(problem, values) {
  Reduce(function(values, term) term_kind(term)$admit(term, values), problem$terms, values)
}

# Returns TRUE if the model can absorb outliers, through heavy tails or a formula for sigma.
allows_outliers <- function(response) {
  family <- response$family
  family$heavy_tailed || ("sigma" %in% family$varying && is.null(response$data$se))
}

# Returns starts from robust fits, both with and without the random effects. Outliers may stand out
# only once the random effects are subtracted, or may have been absorbed by them.
outlier_starts <- function(built, response, values) {
  problem <- built$problem
  data <- response$data
  columns <- response$columns[data$predictor == 1]
  if (length(columns) == 0) {
    return(list())
  }
  x <- predictor_matrix(data, 1)
  se <- relative_residual_sds(data)
  # Student t priors are left out, since student_t_prior_starts() explores the modes that they
  # cause.
  prior <- built$standard$prior_rows[columns, c(columns, ncol(problem$data$x) + 1), drop = FALSE] *
    !is_student_t(problem$priors)[columns]
  most <- if (has_effects(problem$terms)) 2 else 6
  drop_random_effects <- replace(values, -seq_len(problem$model$global), 0)
  do.call(c, lapply(unique(list(values, drop_random_effects)), function(start) {
    y <- data$y - linear_predictors(problem, replace(start, columns, 0))[, response$predictors[1]]
    # The random effects may not be finite if the search for the known mode drove a scale to 0.
    if (!all(is.finite(y))) {
      return(list())
    }
    do.call(c, lapply(robust_fits(x / se, y / se, data$frequency, prior, most), function(fit) {
      start <- fit_scales_to_start(problem, replace(start, columns, fit$coefficients))
      start <- with_parameter(response, start, "nu", log(0.5))
      # If sigma has a formula with covariates, it can grow at the outliers. Two starting values are
      # then tried: a constant sigma, and one that follows the absolute residuals.
      sigmas <- list(fit$scale, abs(y - x %*% fit$coefficients) + fit$scale / 2)
      follows <- "sigma" %in% response$family$varying && sum(data$predictor == 2) > 1
      lapply(sigmas[seq_len(1 + follows)], function(sigma) {
        with_parameter(response, start, "sigma", log(sigma))
      })
    }))
  }))
}

# Returns two starts for a zero-inflated response. In the first, every zero is structural and
# carries no information about the mean. In the second, almost no zero is structural.
zero_inflation_starts <- function(problem, response, values) {
  data <- response$data
  fraction <- stats::weighted.mean(data$zero, data$frequency)
  if (fraction == 0) {
    return(list())
  }
  ignoring <- replace(values, -seq_len(problem$model$global), 0)
  if (any(data$predictor == 1)) {
    ignoring[response$columns[data$predictor == 1]] <- least_squares(
      predictor_matrix(data, 1), cbind(data$start$eta)[, 1] - data$offset,
      data$frequency * !data$zero
    )
  }
  # `logits` is the working response for a logistic regression of the indicator y == 0 on the
  # covariates. Regressing it on them by least squares takes one Newton step from a constant fit.
  logits <- stats::qlogis(fraction) + (data$zero - fraction) / (fraction * (1 - fraction))
  varies <- "zi" %in% response$family$varying
  extra <- with_parameter(response, ignoring, "zi", if (varies) logits else stats::qlogis(fraction))
  list(
    fit_scales_to_start(problem, extra), with_parameter(response, values, "zi", log(fraction / 20))
  )
}

# Sets the distributional parameter `name` in the starting point `values`. `linked` is its new value
# on the link scale, such as log(sigma). If the parameter has a formula, `linked` may vary by
# observation, and the formula's coefficients are fitted to it by least squares.
with_parameter <- function(response, values, name, linked) {
  data <- response$data
  predictor <- match(name, response$family$varying)
  if (is.na(predictor)) {
    position <- match(name, nonthreshold_names(response$family), 0)
    return(replace(values, response$coordinates[position], linked[1]))
  }
  wanted <- linked - data$auxiliary_offset[, predictor]
  replace(
    values, response$columns[data$predictor == 1 + predictor],
    least_squares(predictor_matrix(data, 1 + predictor), wanted, data$frequency)
  )
}

# Returns for each coordinate 1 if raising it increases the spread of the response, -1 if lowering
# it does, and 0 otherwise.
dispersion_signs <- function(problem) {
  model <- problem$model
  signs <- numeric(model$dim)
  signs[which(model$table$bounds == bound_codes[["scale"]])] <- 1
  precisions <- unlist(lapply(problem$responses, function(response) {
    response$coordinates[which(nonthreshold_names(response$family) %in% c("shape", "phi"))]
  }))
  replace(signs, precisions, -1)
}

# Returns a start for each scale parameter, with that scale inflated. When a prior conflicts with
# the data, any one scale may grow to absorb the conflict, and each can give a mode.
prior_conflict_starts <- function(problem, values) {
  signs <- dispersion_signs(problem)
  lapply(which(signs != 0), function(j) replace(values, j, values[j] + 5 * signs[j]))
}

# Under a Student t prior, a coefficient can have one mode near the prior's centre and another near
# the data's estimate. Returns two starts, with all such coefficients near their priors' centres or
# all near their estimates. With `one_by_one`, each start instead moves one coefficient of the known
# mode `values` to its other mode.
student_t_prior_starts <- function(problem, values, one_by_one, most = 6) {
  columns <- coefficient_columns(problem)
  table <- problem$priors[, columns, drop = FALSE]
  heavy <- is_student_t(table)
  if (!any(heavy)) {
    return(list())
  }
  fit_with <- function(distances) {
    standard <- standardise_coefficients(problem, FALSE, distances)
    drop(standard$basis %*% standard$start)
  }
  far <- 1e6 * table["scale", ]
  wanted <- abs(minus_prior_centre(problem, fit_with(far))) / table["scale", ]
  contested <- which(heavy & wanted > 2)
  now <- minus_prior_centre(problem, values[columns])
  flipped <- ifelse(abs(now) / table["scale", ] < wanted / 2, far, 0)
  choices <- if (one_by_one) {
    lapply(utils::head(contested[order(-wanted[contested])], most), function(j) {
      replace(now, j, flipped[j])
    })
  } else if (length(contested) > 0) {
    list(far, 0 * far)
  }
  # A coefficient held at its prior's centre, far from the data's estimate, leaves large residuals.
  # Such a start is therefore tried again with larger scale parameters, such as sigma.
  do.call(c, lapply(choices, function(distances) {
    start <- replace(values, columns, fit_with(distances))
    swells <- any(distances[contested] == 0)
    unique(list(start, start + 3 * swells * dispersion_signs(problem)))
  }))
}
