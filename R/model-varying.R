# The start and the working problem where parameters have linear predictors of their own. The
# information between two predictors is taken as 0.

# Each parameter starts as it would in the plain family. `units` are those of the predictors.
varying_start <- function(data, family) {
  plain <- family$plain
  data$start <- plain$start(data)
  start <- c(data$start, list(units = rep(1, predictor_count(family))))
  if (plain$scaling != 0) {
    data$x <- data$x[, data$owner == 1, drop = FALSE]
    triangle <- starting_triangle(data, plain)
    if (is.null(data$se)) check_residual_variation(triangle, data, plain)
    start$units[1] <- starting_sigma(triangle, data)
    start$parameters[[1]] <- start$units[1]^(-2 / plain$scaling)
  }
  offsets <- data$auxiliary_offset
  levels <- Map(function(link, value, k) {
    if (any(data$owner == k + 1)) link$apply(value) - mean(offsets[, k]) else 0
  }, varying_links(family), start$parameters[family$varying], seq_along(family$varying))
  start$eta <- cbind(start$eta, centre_columns(offsets, -unlist(levels)))
  start
}

# At the start the mean fits every row, which says nothing of the other predictors: they then stay
# where they are.
varying_working <- function(data, family, eta, parameters, at_start) {
  count <- ncol(eta)
  unit <- predictor_unit(family, parameters, eta)
  each <- lapply(seq_len(count), function(k) {
    if (k == 1 && !is.null(family$working)) {
      family$working(data, eta[, 1], row_parameters(family, eta, parameters))
    } else if (k > 1 && at_start) {
      list(score = numeric(nrow(eta)), information = 0.5)
    } else {
      working_by_differences(data, family, eta, parameters, k, unit[, k])
    }
  })
  information <- matrix(0, nrow(eta), count^2)
  for (k in seq_len(count)) information[, (k - 1) * count + k] <- each[[k]]$information
  list(score = do.call(cbind, lapply(each, `[[`, "score")), information = information)
}
