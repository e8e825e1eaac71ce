# Approximates each observation's log density by a quadratic in its linear predictors. With e as the
# linear predictors minus their offsets, and d = e - linear,
#
#   log density ~= constant + score' d - d' information d / 2.
#
# Returns the matrices `linear`, `score` and `information`, each with a row per observation. They
# are evaluated at `eta`, an observation x predictor x draw array, and averaged over the draws. For
# a Gaussian likelihood, the expansion is about the response instead, so the score is 0.
#
# `score` and `information` omit the frequency weight and any dispersion factor, such as
# 1 / sigma^2: see phi in src/approximation/approximation.h.
row_curvature <- function(data, family, eta, parameters, least = least_information) {
  offsets <- predictor_offsets(data, family)
  if (family$least_squares) {
    information <- (data[["precision"]] %||% 1) + 0 * offsets
    return(list(linear = data$y - offsets, score = 0 * offsets, information = information))
  }
  eta <- matrix(eta, length(offsets))
  read <- seq_len(density_predictor_count(family))
  chained <- is_nonlinear_or_power_link(data, family)
  averages <- ncol(eta) > 1 && !chained
  values <- evaluate_at_eta(family, "curvature", data, eta, parameters, moments = averages)
  if (averages) values <- values[c(TRUE, FALSE, FALSE, FALSE)]
  values <- matrix(values, ncol = max(read) * (max(read) + 1)) /
    mean(dispersion_factor(family, parameters))
  diagonal <- read * (max(read) + 1)
  if (family$scaling != 0) least <- least * typical_precision(data)
  least <- least / c(data$start$units, 1)[1]^(2 * (read == 1))
  if (!chained) {
    least[1] <- least[1] / stats::median(family$eta_unit(eta[seq_len(nrow(offsets)), 1]))^2
  }
  values[, diagonal] <- pmax(values[, diagonal], rep(least, each = nrow(values)))
  if (chained) {
    dim(values) <- c(ncol(eta), nrow(offsets), ncol(values))
    if (has_power_link(family)) values <- power_link_chain_rule(values, data, family, eta)
    values <- nonlinear_chain_rule(values, data, family, eta)
  }
  first <- seq_len(ncol(offsets))
  list(
    linear = rowMeans(eta) - offsets, score = values[, first, drop = FALSE],
    information = values[, -first, drop = FALSE]
  )
}

# A lower bound on an observation's information, which keeps its Newton step bounded. It applies
# with the linear predictor in its natural units, such as sigma for a Gaussian mean.
least_information <- 1e-8

dispersion_factor <- function(family, parameters) {
  if (family$scaling == 0) 1 else parameters[[1]]^family$scaling
}

# Returns each observation's diagonal entry of the information matrix for linear predictor k.
diagonal_information <- function(curvature, k) {
  curvature$information[, (k - 1) * ncol(curvature$score) + k]
}

# Returns row_curvature() at the starting values. The starting mean fits each observation almost
# exactly, so the residuals say nothing about distributional parameters such as sigma. Their linear
# predictors are therefore given a score of 0, so that they do not move, and an information of 0.5,
# which is typical for a log or logit link.
starting_curvature <- function(data, family, eta = data$start$eta,
                               parameters = data$start$parameters) {
  curvature <- row_curvature(data, family, eta, parameters)
  others <- 1 + seq_along(family$varying)
  curvature$score[, others] <- 0
  curvature$information[, (others - 1) * ncol(curvature$score) + others] <- 0.5
  curvature
}

# Returns the R factor from the QR factorisation of the weighted least-squares problem at the
# starting values. Each linear predictor is factorised separately, because C needs a basis in which
# each coordinate affects the coefficients of only one linear predictor.
starting_qr_factor <- function(data, family) {
  curvature <- starting_curvature(data, family)
  blocks <- lapply(seq_len(predictor_count(data, family)), function(k) {
    information <- diagonal_information(curvature, k)
    augmented_qr_factor(
      predictor_matrix(data, k),
      curvature$linear[, k] + finite_or_zero(curvature$score[, k] / information),
      data$frequency * information
    )
  })
  combine_qr_factors(blocks, lapply(seq_along(blocks), function(k) which(data$predictor == k)))
}

# Combines the R factors of separate least-squares problems into one block-diagonal factor, whose
# last column is for the response. `columns` lists the columns that each problem occupies.
combine_qr_factors <- function(triangles, columns) {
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

# Returns the natural scale of the linear predictors `eta` of the mean and of any distributional
# parameters: the change that noticeably alters one observation's distribution. It is sigma for a
# Gaussian mean, and 1 for a log or logit link.
predictor_natural_scale <- function(family, parameters, eta, precision = NULL) {
  if (length(family$varying) > 0) parameters <- parameters_by_observation(family, eta, parameters)
  unit <- if (residual_scale_power(family) == 0) 1 else parameters[[1]]^residual_scale_power(family)
  if (residual_scale_power(family) != 0) unit <- unit / sqrt(precision %||% 1)
  cbind(unit * family$eta_unit(eta[, 1]), matrix(1, nrow(eta), ncol(eta) - 1))
}
