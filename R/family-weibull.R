family_weibull <- function(spec) log_location_scale_family(spec, "weibull")

# Builds a family in which log(y) is eta plus an error divided by `shape`, as in
# survival::survreg().
log_location_scale_family <- function(spec, density) {
  family <- new_family(
    spec, "log", density, cost = 25, read = read_positive, log_concave = TRUE,
    support = c(0, Inf), tail_cost = 50, of_log = TRUE,
    transform = with_log_response, constant = log_jacobian, inverts_link = FALSE, in_mean = "shape",
    scale = function(data) {
      scale <- if (is_censored(spec)) censored_moments(data, family) else location_scale(data)
      list(centre = scale$centre, spread = max(1, scale$spread), of_log = scale$spread)
    },
    start = function(data) {
      list(eta = data$y, parameters = list(shape = 1 / location_scale(data)$spread))
    },
    parameters = list(
      shape = precision_parameter("prior_shape", function(data, scale) 1 / scale$of_log)
    ),
    scaling = 2
  )
  family
}
