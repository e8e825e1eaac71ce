# The quadratic approximation to each row's log density about some linear predictors `eta`, as
# family_at() takes them. It has the `linear` predictors net of the offsets, and the `score` and the
# `information` of one copy of the row, averaged over any draws. Each is a matrix with a row for
# each of the data's. The last two are for phi = 1: see src/approximation/approximation.h.
row_curvature <- function(data, family, eta, parameters, least = least_information) {
  offsets <- predictor_offsets(data, family)
  if (family$least_squares) {
    information <- (data[["precision"]] %||% 1) + 0 * offsets
    return(list(linear = data$y - offsets, score = 0 * offsets, information = information))
  }
  eta <- matrix(eta, length(offsets))
  read <- seq_len(density_predictor_count(family))
  chained <- is_transformed(data, family)
  averages <- ncol(eta) > 1 && !chained
  values <- family_at(family, "curvature", data, eta, parameters, moments = averages)
  if (averages) values <- values[c(TRUE, FALSE, FALSE, FALSE)]
  values <- matrix(values, ncol = max(read) * (max(read) + 1)) /
    mean(information_scale(family, parameters))
  diagonal <- read * (max(read) + 1)
  if (family$scaling != 0) least <- least * typical_precision(data)
  least <- least / c(data$start$units, 1)[1]^(2 * (read == 1))
  values[, diagonal] <- pmax(values[, diagonal], rep(least, each = nrow(values)))
  if (chained) {
    dim(values) <- c(ncol(eta), nrow(offsets), ncol(values))
    if (has_power_link(family)) values <- through_power_link(values, data, family, eta)
    values <- through_expression(values, data, family, eta)
  }
  first <- seq_len(ncol(offsets))
  list(
    linear = rowMeans(eta) - offsets, score = values[, first, drop = FALSE],
    information = values[, -first, drop = FALSE]
  )
}

# A row with less, in units of the change that matters to it, would have a Newton step of no bound.
least_information <- 1e-8

information_scale <- function(family, parameters) {
  if (family$scaling == 0) 1 else parameters[[1]]^family$scaling
}

# The information of linear predictor k with itself.
own_information <- function(curvature, k) {
  curvature$information[, (k - 1) * ncol(curvature$score) + k]
}

# At the start the mean fits every row, which says nothing of the other parameters' predictors. They
# then stay where they are, with the information that is usual for a log or a logit.
starting_curvature <- function(data, family, eta = data$start$eta,
                               parameters = data$start$parameters) {
  curvature <- row_curvature(data, family, eta, parameters)
  others <- 1 + seq_along(family$varying)
  curvature$score[, others] <- 0
  curvature$information[, (others - 1) * ncol(curvature$score) + others] <- 0.5
  curvature
}

# The triangle of the least-squares problem at the start. Several predictors are taken one at a
# time, so that the basis that comes of it keeps them apart.
starting_triangle <- function(data, family) {
  curvature <- starting_curvature(data, family)
  blocks <- lapply(seq_len(predictor_count(data, family)), function(k) {
    information <- own_information(curvature, k)
    design_triangle(
      predictor_matrix(data, k),
      curvature$linear[, k] + finite_or_zero(curvature$score[, k] / information),
      data$frequency * information
    )
  })
  stacked_triangles(blocks, lapply(seq_along(blocks), function(k) which(data$predictor == k)))
}

# The triangle of several least-squares problems, each in its own `columns`.
stacked_triangles <- function(triangles, columns) {
  if (length(triangles) == 1) {
    return(triangles[[1]])
  }
  last <- sum(lengths(columns)) + 1
  triangle <- matrix(0, last, last)
  for (k in seq_along(triangles)) {
    triangle[columns[[k]], c(columns[[k]], last)] <- triangles[[k]][seq_along(columns[[k]]), ]
  }
  triangle
}

# The change that matters to one row, in each of the predictors `eta` that the density reads.
predictor_unit <- function(family, parameters, eta, precision = NULL) {
  if (length(family$varying) > 0) parameters <- row_parameters(family, eta, parameters)
  unit <- if (unit_power(family) == 0) 1 else parameters[[1]]^unit_power(family)
  if (unit_power(family) != 0) unit <- unit / sqrt(precision %||% 1)
  cbind(unit * link_unit(family, eta[, 1]), matrix(1, nrow(eta), ncol(eta) - 1))
}
