family_weibull <- function(spec) {
  of_log <- censored_density(
    function(y, eta, parameters) {
      z <- parameters$shape * (y - eta)
      z - exp(z) + log(parameters$shape)
    },
    function(lower, upper, parameters) {
      log_extreme_interval(lower * parameters$shape, upper * parameters$shape)
    }
  )
  moment <- function(eta, parameters, k) exp(k * eta + lgamma(1 + k / parameters$shape))
  new_family(
    spec, "log", "weibull", cost = if (is_censored(spec)) 50 else 25, read = read_lifetimes,
    transform = log_response, log_density = on_own_scale(of_log),
    draw = function(eta, parameters, trials) {
      stats::rweibull(length(eta), parameters$shape, exp(eta))
    },
    mean = function(eta, parameters) moment(eta, parameters, 1),
    variance = function(eta, parameters, trials) {
      moment(eta, parameters, 2) - moment(eta, parameters, 1)^2
    },
    scale = function(data) {
      scale <- if (is_censored(spec)) {
        censored_scale(data, function(eta, spread) of_log(data, eta, list(shape = 1 / spread)))
      } else {
        location_scale(data)
      }
      list(centre = scale$centre, spread = max(1, scale$spread), of_log = scale$spread)
    },
    start = function(data) {
      list(eta = data$y, parameters = list(shape = 1 / location_scale(data)$spread))
    },
    working = numerical_working(of_log, function(parameters) 1 / parameters$shape),
    parameters = list(
      shape = precision_parameter("prior_shape", function(data, scale) 1 / scale$of_log)
    ),
    scaling = 2, encode = encode_censored, saturates = open_ends, check = refuse_one_sided
  )
}
