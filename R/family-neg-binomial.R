family_neg_binomial <- function(spec) {
  poisson <- family_poisson(spec)
  new_family(
    spec, count_links, "neg_binomial", cost = 65, read = read_counts,
    log_concave = TRUE, support = c(0, Inf), tail_cost = 4000,
    upper_tail = function(y, mu, parameters, trials) {
      stats::pnbinom(y, parameters$shape, mu = mu, lower.tail = FALSE)
    },
    constant = function(data) {
      known <- if (is.null(spec$shape)) 0 else lgamma(data$y + spec$shape) - lgamma(spec$shape)
      poisson$constant(data) + known
    },
    scale = poisson$scale,
    start = function(data) {
      list(eta = poisson$start(data)$eta, parameters = list(shape = spec$shape %||% 1))
    },
    parameters = list(shape = new_parameter("log", "prior_shape", function(data, scale) {
      prior_exponential(1 / max(10, stats::weighted.mean(data$y, data$frequency)))
    }, known = spec$shape)),
    encode = function(data) list(tally = data$y), saturates = poisson$saturates, discrete = TRUE
  )
}
