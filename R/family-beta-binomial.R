family_beta_binomial <- function(spec) {
  binomial <- family_binomial(spec)
  new_family(
    spec, "logit", "beta_binomial", cost = 380, read = read_successes,
    log_density = function(data, eta, parameters) {
      shapes <- beta_shapes(eta, parameters$phi)
      failures <- data$trials - data$y
      against <- (eta < 0 & data$y > 0) | (eta > 0 & failures > 0)
      lchoose(data$trials, data$y) + lbeta(shapes$first + data$y, shapes$second + failures) -
        lbeta(shapes$first, shapes$second) - shapes$beyond * against
    },
    draw = function(eta, parameters, trials) {
      stats::rbinom(length(eta), trials, draw_shares(eta, parameters$phi))
    },
    variance = function(eta, parameters, trials) {
      stats::dlogis(eta) / trials * (parameters$phi + trials) / (parameters$phi + 1)
    },
    scale = binomial$scale,
    start = function(data) list(eta = binomial$start(data)$eta, parameters = list(phi = 10)),
    # As for the negative binomial, the likelihood levels off, so the prior's tail must be light.
    parameters = list(phi = new_parameter("log", "prior_aux", function(data, scale) {
      prior_exponential(1 / max(10, stats::weighted.mean(data$trials, data$frequency)))
    })),
    encode = function(data) list(extra = data$trials - data$y, tally = data$trials),
    saturates = binomial$saturates, discrete = TRUE,
    check = function(data, name) {
      if (all(data$trials == 1)) {
        abort(
          "data", "Every row of {.field {name}} is one trial, which says nothing of {.field phi}.",
          "Use {.code binomial()}, or give {.code cbind(successes, failures)}."
        )
      }
    }
  )
}
