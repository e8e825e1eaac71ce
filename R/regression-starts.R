# Starts from which a regression's other modes may be found. Each is laid out as `init` is: the
# coefficients, the coordinates of the hyperparameters, and the effects. `values` is such a
# vector at a mode that is known, and `built` is from build_around().

other_starts <- function(built, values) {
  problem <- built$problem
  c(
    do.call(c, lapply(problem$responses, function(response) {
      c(
        curve_starts(problem, response, values),
        if (has_outliers(response)) outlier_starts(built, response, values),
        if (response$family$zeros == "inflated") zero_starts(problem, response, values)
      )
    })),
    if (isTRUE(built$standard$conflict)) conflict_starts(problem, values),
    heavy_prior_starts(problem, values, one_by_one = FALSE),
    if (problem$model$global <= most_searched_coordinates) {
      do.call(c, over_terms(problem, "other_starts", function(starts, term, rows) {
        starts(
          term, rows, values, triangle = problem$triangle, curvature = curvature_at(problem, values)
        )
      }))
    }
  )
}

# The score and the information of the rows at a start, with the families' scales in them.
curvature_at <- function(problem, values) {
  at <- starting_predictors(with_start(problem, values))
  curvature <- problem_curvature(problem, at)
  scales <- response_scales(problem, values)[predictor_responses(problem)]
  # Least squares has the response as its linear predictor.
  score <- newton_target(curvature) -
    newton_target(
      list(
        score = 0 * at$eta, information = curvature$information,
        linear = at$eta - problem$data$offsets - at$derived
      )
    )
  by_column <- function(x) x * rep(rep_len(scales, ncol(x)), each = nrow(x))
  list(score = by_column(score), information = by_column(curvature$information))
}

# A start whose coefficients have changed, with hyperparameters that allow them.
admit_coefficients <- function(problem, values) {
  Reduce(function(values, term) term_kind(term)$admit(term, values), problem$terms, values)
}

# A row can be written off by a heavy tail, or by a sigma of its own.
has_outliers <- function(response) {
  family <- response$family
  family$heavy_tailed || ("sigma" %in% family$varying && is.null(response$data$se))
}

# Outliers may stand out only once the effects are taken off, or may have been absorbed by them.
outlier_starts <- function(built, response, values) {
  problem <- built$problem
  data <- response$data
  own <- response$columns[data$predictor == 1]
  if (length(own) == 0) {
    return(list())
  }
  x <- predictor_matrix(data, 1)
  se <- relative_sds(data)
  # Whether a Student t prior holds is left to heavy_prior_starts().
  prior <- built$standard$prior_rows[own, c(own, ncol(problem$data$x) + 1), drop = FALSE] *
    !is_student_t(problem$priors)[own]
  most <- if (has_effects(problem$terms)) 2 else 6
  without_effects <- replace(values, -seq_len(problem$model$global), 0)
  do.call(c, lapply(unique(list(values, without_effects)), function(start) {
    y <- data$y - linear_predictors(problem, replace(start, own, 0))[, response$predictors[1]]
    # A search down a funnel can end where the effects are not finite.
    if (!all(is.finite(y))) {
      return(list())
    }
    do.call(c, lapply(robust_fits(x / se, y / se, data$frequency, prior, most), function(fit) {
      start <- admit_coefficients(problem, replace(start, own, fit$coefficients))
      start <- with_parameter(response, start, "nu", log(0.5))
      # A formula for sigma may follow the residuals, or leave the outliers to the tails.
      sigmas <- list(fit$scale, abs(y - x %*% fit$coefficients) + fit$scale / 2)
      follows <- "sigma" %in% response$family$varying && sum(data$predictor == 2) > 1
      lapply(sigmas[seq_len(1 + follows)], function(sigma) {
        with_parameter(response, start, "sigma", log(sigma))
      })
    }))
  }))
}

# Either every zero is an extra one, and says nothing of the mean, or hardly any is.
zero_starts <- function(problem, response, values) {
  data <- response$data
  share <- stats::weighted.mean(data$zero, data$frequency)
  if (share == 0) {
    return(list())
  }
  ignoring <- replace(values, -seq_len(problem$model$global), 0)
  if (any(data$predictor == 1)) {
    ignoring[response$columns[data$predictor == 1]] <- least_squares(
      predictor_matrix(data, 1), cbind(data$start$eta)[, 1] - data$offset,
      data$frequency * !data$zero
    )
  }
  # One Newton step of a logistic regression for the zeros.
  logits <- stats::qlogis(share) + (data$zero - share) / (share * (1 - share))
  varies <- "zi" %in% response$family$varying
  extra <- with_parameter(response, ignoring, "zi", if (varies) logits else stats::qlogis(share))
  list(admit_coefficients(problem, extra), with_parameter(response, values, "zi", log(share / 20)))
}

# Sets a family's parameter on the scale of its link: as near as may be, if it has a formula.
with_parameter <- function(response, values, name, linked) {
  data <- response$data
  predictor <- match(name, response$family$varying)
  if (is.na(predictor)) {
    position <- match(name, other_parameter_names(response$family), 0)
    return(replace(values, response$coordinates[position], linked[1]))
  }
  wanted <- linked - data$auxiliary_offset[, predictor]
  replace(
    values, response$columns[data$predictor == 1 + predictor],
    least_squares(predictor_matrix(data, 1 + predictor), wanted, data$frequency)
  )
}

# For each coordinate, 1 if raising it spreads the response, -1 if lowering it does, and else 0.
spreading_signs <- function(problem) {
  model <- problem$model
  signs <- numeric(model$dim)
  signs[which(model$table$bounds == bounds_of[["scale"]])] <- 1
  precisions <- unlist(lapply(problem$responses, function(response) {
    response$coordinates[which(other_parameter_names(response$family) %in% c("shape", "phi"))]
  }))
  replace(signs, precisions, -1)
}

# Where a prior and the data conflict, any one scale may swell to absorb it: a mode for each.
conflict_starts <- function(problem, values) {
  signs <- spreading_signs(problem)
  lapply(which(signs != 0), function(j) replace(values, j, values[j] + 5 * signs[j]))
}

# A Student t prior can hold its coefficient at its centre, or let it go to the data. These starts
# hold all and release all, or else change one coefficient of a mode at a time.
heavy_prior_starts <- function(problem, values, one_by_one, most = 6) {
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
  wanted <- abs(prior_distances(problem, fit_with(far))) / table["scale", ]
  contested <- which(heavy & wanted > 2)
  now <- prior_distances(problem, values[columns])
  flipped <- ifelse(abs(now) / table["scale", ] < wanted / 2, far, 0)
  choices <- if (one_by_one) {
    lapply(utils::head(contested[order(-wanted[contested])], most), function(j) {
      replace(now, j, flipped[j])
    })
  } else if (length(contested) > 0) {
    list(far, 0 * far)
  }
  # The rows of a coefficient that is held away from the data need more spread.
  do.call(c, lapply(choices, function(distances) {
    start <- replace(values, columns, fit_with(distances))
    swells <- any(distances[contested] == 0)
    unique(list(start, start + 3 * swells * spreading_signs(problem)))
  }))
}
