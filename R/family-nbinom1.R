# The negative binomial family whose variance, mu (1 + phi), is linear in the mean.
family_nbinom1 <- function(spec) {
  poisson <- family_poisson(spec)
  new_family(
    spec, "log", "nbinom1", cost = 200, read = read_counts, support = c(0, Inf), tail_cost = 4000,
    upper_tail = function(y, mu, parameters, trials) {
      stats::pnbinom(y, mu / parameters$phi, mu = mu, lower.tail = FALSE)
    },
    constant = poisson$constant, scale = poisson$scale,
    start = function(data) list(eta = poisson$start(data)$eta, parameters = list(phi = 1)),
    # The ratio of the counts' variance to their mean is 1 + phi if the predictors explain nothing.
    parameters = list(phi = new_parameter("log", "prior_aux", function(data, scale) {
      counts <- column_spreads(cbind(data$y), data$frequency, centred = TRUE)
      prior_exponential(1 / max(10, finite_or_zero(counts$spread^2 / counts$centre)))
    })),
    saturates = poisson$saturates, discrete = TRUE
  )
}
