family_gamma <- function(spec) {
  new_family(
    spec, c("log", "inverse", "identity"), "gamma", cost = 25,
    log_concave = TRUE, support = c(0, Inf), tail_cost = 3000, of_log = TRUE,
    read = function(y, column) read_positive(y, column, zeros = "hurdle_gamma"),
    upper_tail = function(y, mu, parameters, trials) {
      stats::pgamma(y * parameters$shape / mu, parameters$shape, lower.tail = FALSE)
    },
    transform = with_log_response, constant = log_jacobian,
    scale = function(data) {
      net <- data$y - data$offset
      centre <- max(net) + log(stats::weighted.mean(exp(net - max(net)), data$frequency))
      list(centre = centre, spread = max(1, location_scale(data)$spread))
    },
    start = function(data) list(eta = data$y, parameters = list(shape = 1)),
    parameters = list(shape = precision_parameter("prior_shape", function(data, scale) {
      # log(y) has variance trigamma(shape), which is close to 1 / shape + 1 / shape^2.
      variance <- column_spreads(cbind(data$y - data$offset), data$frequency, TRUE)$spread^2
      (1 + sqrt(1 + 4 * variance)) / (2 * variance)
    })),
    scaling = 1
  )
}
