family_gaussian <- function(spec) {
  censored <- is_censored(spec)
  log_density <- censored_density(
    function(y, eta, parameters) stats::dnorm(y, eta, parameters$sigma, log = TRUE),
    function(lower, upper, parameters) {
      log_symmetric_interval(lower / parameters$sigma, upper / parameters$sigma, links$probit)
    }
  )
  scale <- function(data) {
    if (!censored) {
      return(location_scale(data))
    }
    censored_scale(data, function(eta, spread) log_density(data, eta, list(sigma = spread)))
  }
  new_family(
    spec, "identity", "gaussian", cost = if (censored) 60 else 6,
    read = function(y, column) read_censored(y, column) %||% read_numbers(y, column),
    log_density = log_density,
    draw = function(eta, parameters, trials) stats::rnorm(length(eta), eta, parameters$sigma),
    variance = function(eta, parameters, trials) rep_len(parameters$sigma^2, length(eta)),
    scale = scale,
    start = function(data) {
      sigma <- if (censored) location_scale(data)$spread else 1
      list(eta = data$y, parameters = list(sigma = sigma))
    },
    working = if (censored) {
      numerical_working(log_density, function(parameters) parameters$sigma)
    } else {
      function(data, eta, parameters) {
        precision <- parameters$sigma^-2
        list(score = (data$y - eta) * precision, information = rep(precision, length(eta)))
      }
    },
    parameters = list(sigma = sigma_parameter()), scaling = -2, least_squares = !censored,
    encode = encode_censored, saturates = open_ends, check = refuse_one_sided
  )
}

sigma_parameter <- function() {
  new_parameter("log", "prior_sigma", function(data, scale) prior_exponential(1 / scale$spread))
}

# The mean and sd of a response on the scale of the linear predictor.
location_scale <- function(data) {
  column_spreads(cbind(data$y - data$offset), data$frequency, centred = data$intercept)
}
