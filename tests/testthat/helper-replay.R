# Each kernel in plain R. `u` has a row for each step; the result has a row for each draw.

replay_ula <- function(gradient, theta, steps, u) {
  steps <- rep_len(steps, nrow(u))
  do.call(rbind, lapply(seq_len(nrow(u)), function(k) {
    theta <<- theta - steps[k] * gradient(theta) + sqrt(2 * steps[k]) * qnorm(u[k, ])
  }))
}

replay_leimkuhler <- function(gradient, theta, h, u) {
  noise <- qnorm(u)
  replay_ula(gradient, theta, h, pnorm((noise + noise[c(nrow(u), seq_len(nrow(u) - 1)), ]) / 2))
}

replay_mala <- function(pair, theta, h, u, variance = 2 * h, limit = Inf) {
  last <- ncol(u)
  drifted <- function(x) x - h * pmin(pmax(pair$gradient(x), -limit), limit)
  log_proposal <- function(to, from) -sum((to - drifted(from))^2) / (2 * variance)
  do.call(rbind, lapply(seq_len(nrow(u)), function(k) {
    proposal <- drifted(theta) + sqrt(variance) * qnorm(u[k, -last])
    log_odds <- pair$potential(theta) - pair$potential(proposal) +
      log_proposal(theta, proposal) - log_proposal(proposal, theta)
    if (log(u[k, last]) < log_odds) theta <<- proposal
    theta
  }))
}

first_chain <- function(fit) matrix(as.array(fit)[, 1, ], ncol = fit$model$dim)

# Rows of Algorithm 1's matrix from the paper's seed, and the fit that they drive.
paper_rows <- function(width, m = 10) cud_matrix(m, width, "chen", "rotation", seed = 7)

paper_fit <- function(model, kernel, chains = 8, m = 10, ...) {
  quick(
    model, m = m, chains = chains, kernel = kernel, driver = driver_cud("chen", "rotation"),
    init = 0.1, warmup = 0, seed = 7, ...
  )
}

# The momentum starts as the last row's noise.
replay_underdamped <- function(pair, theta, u, leapfrogs, persistence, drift, kick = drift / 2,
                               limit = Inf) {
  last <- ncol(u)
  force <- function(x) pmin(pmax(pair$gradient(x), -limit), limit)
  momentum <- qnorm(u[nrow(u), -last])
  do.call(rbind, lapply(seq_len(nrow(u)), function(k) {
    start <- persistence * momentum + sqrt(1 - persistence^2) * qnorm(u[k, -last])
    x <- theta
    p <- start
    for (leap in seq_len(leapfrogs)) {
      p <- p - kick * force(x)
      x <- x + drift * p
      p <- p - kick * force(x)
    }
    accepted <- log(u[k, last]) < pair$potential(theta) - pair$potential(x) + sum(start^2 - p^2) / 2
    momentum <<- if (accepted) p else -start
    if (accepted) theta <<- x
    theta
  }))
}

# A model under a fit's preconditioner, in plain R.
whitened_pair <- function(pair, metric) {
  theta <- function(z) drop(metric$centre + metric$root %*% z)
  list(
    theta = theta, potential = function(z) pair$potential(theta(z)),
    gradient = function(z) drop(crossprod(metric$root, pair$gradient(theta(z))))
  )
}

# The uniforms that drove the first chain of a tuned fit, whose stride was chosen to suit it.
tuned_rows <- function(fit, width) {
  stride <- fit$periods[[1]]$stride
  cud_matrix(log2(fit$periods[[1]]$steps + 1), width, "harase", "digital", fit$seed, NULL, stride)
}
