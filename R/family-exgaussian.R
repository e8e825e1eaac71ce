family_exgaussian <- function(spec) {
  new_family(
    spec, "identity", "exgaussian", cost = 130, read = read_numbers, log_concave = TRUE,
    support = c(-Inf, Inf), tail_cost = 700, scale = gaussian_centre_spread_function(spec),
    start = function(data) {
      list(eta = data$y, parameters = list(sigma = 1, beta = residual_sd_and_skewness(data)$sd / 2))
    },
    parameters = list(
      sigma = sigma_parameter(), beta = replace(sigma_parameter(), "argument", "prior_aux")
    ),
    scaling = -2
  )
}

# Returns the standard deviation and skewness of the least-squares residuals.
residual_sd_and_skewness <- function(data) {
  x <- data$x[, data$predictor == 1, drop = FALSE]
  y <- data$y - data$offset
  if (ncol(x) %in% seq_len(nrow(x) / 2)) y <- y - x %*% least_squares(x, y, data$frequency)
  moments <- column_spreads(cbind(y), data$frequency, centred = TRUE)
  standard <- (y - moments$centre) / moments$spread
  list(sd = moments$spread, skewness = stats::weighted.mean(standard^3, data$frequency))
}
