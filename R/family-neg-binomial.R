family_neg_binomial <- function(spec) {
  poisson <- family_poisson(spec)
  new_family(
    spec, "log", "neg_binomial", cost = 65, read = read_counts,
    log_density = function(data, eta, parameters) {
      near <- pmin(pmax(eta, -500), 500)
      stats::dnbinom(data$y, size = parameters$shape, mu = exp(near), log = TRUE) +
        data$y * pmin(eta - near, 0) - parameters$shape * pmax(eta - near, 0)
    },
    draw = function(eta, parameters, trials) {
      stats::rnbinom(length(eta), size = parameters$shape, mu = exp(eta))
    },
    variance = function(eta, parameters, trials) exp(eta) + exp(2 * eta) / parameters$shape,
    scale = poisson$scale,
    start = function(data) {
      list(eta = poisson$start(data)$eta, parameters = list(shape = spec$shape %||% 1))
    },
    working = function(data, eta, parameters) {
      plain <- poisson$working(data, eta)
      lapply(plain, `*`, parameters$shape / (parameters$shape + plain$information))
    },
    parameters = list(shape = new_parameter("log", "prior_shape", function(data, scale) {
      prior_exponential(1 / max(10, stats::weighted.mean(data$y, data$frequency)))
    }, known = spec$shape)),
    encode = function(data) list(tally = data$y), saturates = poisson$saturates, discrete = TRUE,
    log_zero = function(eta, parameters) {
      odds <- eta - log(parameters$shape)
      log(-parameters$shape * links$logit$log_complement(pmax(odds, -40))) + pmin(odds + 40, 0)
    },
    upper_quantile = function(p, eta, parameters) {
      stats::qnbinom(p, size = parameters$shape, mu = exp(eta), lower.tail = FALSE)
    }
  )
}
