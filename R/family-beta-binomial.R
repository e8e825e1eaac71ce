family_beta_binomial <- function(spec) {
  binomial <- family_binomial(spec)
  new_family(
    spec, "logit", "beta_binomial", cost = 380, read = read_successes,
    constant = binomial$constant, scale = binomial$scale, upper_tail = beta_binomial_upper_tail,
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

# Returns P(Y > y) by summing the probabilities of the shorter tail, through the ratios of
# successive terms. The arguments are draw x observation matrices.
beta_binomial_upper_tail <- function(y, mu, parameters, trials) {
  vapply(seq_len(ncol(y)), function(i) {
    n <- trials[1, i]
    lower <- y[1, i] < n / 2
    shapes <- list(mu[, i] * parameters$phi[, i], (1 - mu[, i]) * parameters$phi[, i])
    a <- shapes[[2 - lower]]
    b <- shapes[[1 + lower]]
    log_term <- lbeta(a, n + b) - lbeta(a, b)
    total <- 0 * a
    for (k in seq_len(if (lower) y[1, i] + 1 else n - y[1, i]) - 1) {
      total <- total + exp(log_term)
      log_term <- log_term + log((n - k) / (k + 1) * (k + a) / (n - k - 1 + b))
    }
    if (lower) 1 - total else total
  }, mu[, 1])
}
