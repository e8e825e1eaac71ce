family_beta_binomial <- function(spec) {
  binomial <- family_binomial(spec)
  new_family(
    spec, "logit", "beta_binomial", cost = 380, read = read_successes,
    constant = binomial$constant, scale = binomial$scale,
    start = function(data) list(eta = binomial$start(data)$eta, parameters = list(phi = 10)),
    # As the precision phi grows, the likelihood levels off at the binomial one. The data cannot
    # then rule out a huge phi, so its prior needs a light tail.
    parameters = list(phi = new_parameter("log", "prior_aux", function(data, scale) {
      prior_exponential(1 / max(10, stats::weighted.mean(data$trials, data$frequency)))
    })),
    encode = function(data) list(extra = data$trials - data$y, tally = data$trials),
    saturates = binomial$saturates, discrete = TRUE,
    check = function(data, name) refuse_single_trials(data, name, "phi")
  )
}
