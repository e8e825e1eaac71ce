# Posterior figures by importance sampling in plain R. A fit's draws shape the proposal, which
# affects only the precision of the answer. `exact` is described in structured.R.

# Returns, for parameters `p`, the log likelihood with the coefficients and effects integrated out,
# and the coefficients' conditional means and variances. For counts, the integral is estimated
# without bias from antithetic draws of its Laplace approximation.
integrate_effects <- function(exact, x, y, offset, p) {
  covariance <- exact$covariance(p)
  if (exact$family == "gaussian") {
    root <- try(chol(covariance), silent = TRUE)
    if (inherits(root, "try-error")) {
      return(c(-Inf, numeric(2 * ncol(x))))
    }
    whitened <- backsolve(root, cbind(y, x), transpose = TRUE)
    inner <- chol(crossprod(whitened[, -1]) + diag(0.25, ncol(x)))
    half <- backsolve(inner, crossprod(whitened[, -1], whitened[, 1]), transpose = TRUE)
    return(c(
      (sum(half^2) - sum(whitened[, 1]^2)) / 2 - sum(log(diag(root)), log(diag(inner))),
      backsolve(inner, half), diag(chol2inv(inner))
    ))
  }
  root <- chol(covariance + 4 * tcrossprod(x) + diag(1e-9, nrow(x)))
  precision <- chol2inv(root)
  eta <- log(y + 0.5) - offset
  for (step in 1:4) {
    mean <- exp(eta + offset)
    inner <- chol(precision + diag(mean))
    eta <- drop(backsolve(inner, backsolve(inner, mean * eta + y - mean, transpose = TRUE)))
  }
  normals <- matrix(rnorm(8 * nrow(x)), nrow(x))
  draws <- eta + backsolve(inner, cbind(normals, -normals))
  pulls <- precision %*% draws
  logs <- colSums(
    dpois(y, exp(draws + offset), log = TRUE) - draws * pulls / 2
  ) + colSums(normals^2) / 2
  weights <- proportions(exp(logs - max(logs)))
  means <- 4 * crossprod(x, pulls)
  c(
    max(logs) + log(mean(exp(logs - max(logs)))) - sum(log(diag(root)), log(diag(inner))),
    means %*% weights,
    4 - 16 * colSums(x * (precision %*% x)) + means^2 %*% weights - (means %*% weights)^2
  )
}

# Returns the figures of one randomised set of points, as a figure x variable matrix.
importance_figures <- function(seed, exact, data, table, draws, points) {
  set.seed(seed)
  frame <- model.frame(exact$fixed, data)
  x <- model.matrix(exact$fixed, frame)
  sampled <- if (is.null(exact$density)) -seq_len(ncol(x)) else TRUE
  lower <- table$lower[sampled]
  width <- (table$upper - table$lower)[sampled]
  values <- t(draws[, sampled, drop = FALSE])
  pick <- function(open, positive, bounded) {
    open[is.finite(lower), ] <- positive[is.finite(lower), ]
    open[is.finite(width), ] <- bounded[is.finite(width), ]
    open
  }
  free <- suppressWarnings(pick(values, log(values - lower), qlogis((values - lower) / width)))
  scores <- qt(
    t(spacefillr::generate_sobol_owen_set(points, nrow(free), seed)) * 0.999998 + 1e-6, 4
  )
  u <- rowMeans(free) + crossprod(chol(cov(t(free))), scores)
  values <- `rownames<-`(pick(u, lower + exp(u), lower + width * plogis(u)), rownames(values))
  own <- seq_len(ncol(x))
  found <- apply(values, 2, function(p) {
    if (is.null(exact$density)) {
      given <- integrate_effects(exact, x, model.response(frame), model.offset(frame) %||% 0, p)
      return(given + c(exact$log_prior(p), 0 * given[-1]))
    }
    sum(exact$density(drop(x %*% p[own]), p[-own]), -p[own]^2 / 8, exact$log_prior(p[-own]))
  })
  found <- rbind(found)
  logs <- found[1, ] + colSums(pick(0 * u, u, dlogis(u, log = TRUE)) - dt(scores, 4, log = TRUE))
  weights <- proportions(exp(replace(logs, is.na(logs), -Inf) - max(logs, na.rm = TRUE)))
  found[, weights == 0] <- 0
  moments <- function(x, variance = 0) {
    c(sum(weights * x), sqrt(sum(weights * (x^2 + variance)) - sum(weights * x)^2))
  }
  cbind(
    if (nrow(found) > 1) vapply(own, function(j) {
      mean <- found[1 + j, ]
      variance <- pmax(found[1 + ncol(x) + j, ], 0)
      ends <- vapply(c(0.025, 0.975), function(p) {
        uniroot(
          function(q) sum(weights * pnorm(q, mean, sqrt(variance))) - p, c(-30, 30), tol = 1e-9
        )$root
      }, 0)
      c(moments(mean, variance), if (exact$family == "gaussian") ends else c(NA, NA))
    }, numeric(4)),
    apply(values, 1, function(x) {
      sorted <- order(x)
      below <- cumsum(weights[sorted]) - weights[sorted] / 2
      c(moments(x), approx(below, x[sorted], c(0.025, 0.975), ties = "ordered")$y)
    })
  )
}

# Returns the `value` and `error` of the mean, sd and interval ends of each of a fit's printed
# variables.
importance_answer <- function(exact, data, fit, sets = 12, points = 1024) {
  shown <- seq_len(fit$model$before_effects)
  each <- simplify2array(lapply(
    seq_len(sets), importance_figures, exact, data, lapply(fit$model$table, `[`, shown),
    as.matrix(fit)[, shown, drop = FALSE], points
  ))
  list(value = apply(each, 1:2, mean), error = apply(each, 1:2, sd) / sqrt(sets))
}
