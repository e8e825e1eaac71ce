# Returns starting values for a family whose distributional parameters have no predictors.
constant_parameter_start <- function(data, family) {
  start <- family$start(data)
  if (!is.null(data[["precision"]])) {
    # The model's dispersion parameter refers to an observation with a precision weight of 1. The
    # family's starting value refers to one of typical weight, so it is rescaled.
    start$parameters[[1]] <- start$parameters[[1]] / typical_precision(data)^(1 / family$scaling)
  }
  start
}

# Returns starting values when distributional parameters have linear predictors. Each parameter
# starts where it would if it were constant. `units` gives the natural scale of each linear
# predictor, such as sigma for a Gaussian mean.
varying_parameter_start <- function(data, family) {
  plain <- family$plain
  data$start <- constant_parameter_start(data, plain)
  start <- c(data$start, list(units = rep(1, density_predictor_count(family))))
  start$parameters[setdiff(family$varying, names(start$parameters))] <- 1
  has_columns <- tabulate(data$predictor, predictor_count(data, family)) > 0
  if (plain$scaling != 0) {
    data[c("x", "predictor")] <-
      list(predictor_matrix(data, 1), data$predictor[data$predictor == 1])
    triangle <- starting_qr_factor(data, plain)
    if (is.null(data$se)) check_residual_variation(triangle, sum(data$frequency), plain)
    sigma <- starting_sigma(triangle, data, sum(data$frequency), typical_precision(data))
    start$units[1] <- sigma / sqrt(typical_precision(data))
    start$parameters[[1]] <- sigma^(-2 / plain$scaling)
  }
  offsets <- data$auxiliary_offset[, seq_along(family$varying), drop = FALSE]
  levels <- Map(function(link, value, k) {
    if (has_columns[k + 1]) link$apply(value) - mean(offsets[, k]) else 0
  }, varying_parameter_links(family), start$parameters[family$varying], seq_along(family$varying))
  start$eta <- cbind(start$eta, centre_columns(offsets, -unlist(levels)))
  start
}

# Returns a starting sigma: the least-squares residual sd, or the response's overall sd if too few
# degrees of freedom remain. `triangle` is the R factor in the QR decomposition of the weighted
# [X y]. `count` is the sum of the frequency weights, and `precision` is the typical precision
# weight.
starting_sigma <- function(triangle, data, count, precision) {
  last <- ncol(triangle)
  spare <- count - (last - 1)
  overall <- location_scale(replace(data, "y", data$start["eta"]))$spread * sqrt(precision)
  if (spare >= 2 && nrow(data$x) > last) {
    max(abs(triangle[last, last]) / sqrt(spare), 1e-12 * overall)
  } else {
    overall
  }
}

# A perfect fit with positive residual degrees of freedom makes the posterior improper, with
# infinite mass at sigma = 0 or at an infinite shape.
check_residual_variation <- function(triangle, count, family) {
  last <- ncol(triangle)
  decomposition <- pivoted_qr(triangle[, -last, drop = FALSE], tol = 1e-13)
  residual <- if (last > 1) qr.resid(decomposition, triangle[, last]) else triangle
  perfect <- sum(residual^2) <= 1e-28 * sum(triangle[, last]^2)
  if (perfect && count > decomposition$rank) refuse_exact_fit(family)
}

refuse_exact_fit <- function(family) {
  abort(
    "improper",
    "The predictors fit the response exactly, so the posterior of
     {.field {names(family$parameters)[1]}} is improper.",
    "Check for a constant response, or a predictor that was computed from it."
  )
}
