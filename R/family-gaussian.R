family_gaussian <- function(spec) {
  censored <- is_censored(spec)
  family <- new_family(
    spec, "identity", "gaussian", cost = 6, read = read_numbers, log_concave = TRUE,
    support = c(-Inf, Inf), tail_cost = 108,
    constant = function(data) -log(2 * pi) / 2,
    scale = function(data) if (censored) censored_moments(data, family) else location_scale(data),
    start = function(data) {
      sigma <- if (censored) location_scale(data)$spread else 1
      list(eta = data$y, parameters = list(sigma = sigma))
    },
    parameters = list(sigma = sigma_parameter()), scaling = -2, least_squares = TRUE
  )
  family
}

sigma_parameter <- function() {
  new_parameter("log", "prior_sigma", function(data, scale) {
    prior_exponential(1 / (scale$spread * sqrt(typical_precision(data))))
  })
}

# Returns the Gaussian family's function for the centre and spread of the linear predictor, which
# set the default priors. Other families whose linear predictor is the mean use the same function.
gaussian_centre_spread_function <- function(spec) family_gaussian(spec)$scale

# Returns the mean and sd of the response less its offset, on the scale of the linear predictor.
location_scale <- function(data) {
  column_spreads(cbind(data$y - data$offset), data$frequency, centred = data$intercept)
}
