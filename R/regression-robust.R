# The local optima of a regression with Cauchy errors. Each believes some of the rows and takes the
# others for outliers, as the modes of a Student t regression do.

# Up to `most` fits, the likeliest first, each with its `coefficients` and `scale`. The `prior` is
# rows of x and y with standard normal errors, which are always believed.
robust_fits <- function(x, y, frequency, prior, most) {
  decomposition <- pivoted_qr(x)
  rank <- decomposition$rank
  if (rank == 0 || sum(frequency > 0) <= rank + 1) {
    return(list())
  }
  q <- qr.Q(decomposition)[, seq_len(rank), drop = FALSE]
  rows <- telling_rows(list(x = x, q = q, y = y, frequency = frequency))
  # With few rows to spare, Cauchy errors would let the scale fall to 0.
  rows$df <- max(1, 2 * rank / (sum(frequency) - rank))
  map <- finite_or_zero(qr.coef(decomposition, q))
  rows$prior <- list(q = prior[, -ncol(prior), drop = FALSE] %*% map, y = prior[, ncol(prior)])
  rows$scale <- stats::mad(qr.resid(decomposition, y))
  fits <- settle_fits(rows, lapply(believed_rows(rows), weighted_fit, rows = rows))
  fits <- settle_fits(rows, c(fits, contrary_fits(rows, fits[[1]])))
  lapply(utils::head(fits, most), function(fit) {
    list(coefficients = drop(map %*% fit$coefficients), scale = fit$scale)
  })
}

# Of a large table, the rows of most leverage and an even sample that stands for the others.
telling_rows <- function(rows, most = 2000) {
  ranked <- order(-rowSums(rows$q^2))
  ranked <- ranked[rows$frequency[ranked] > 0]
  if (length(ranked) > most) {
    others <- sort(ranked[-seq_len(most / 4)])
    sample <- others[thinned_steps(length(others), 3 * most / 4, 0)]
    rows$frequency[sample] <- rows$frequency[sample] *
      sum(rows$frequency[others]) / sum(rows$frequency[sample])
    ranked <- c(ranked[seq_len(most / 4)], sample)
  }
  lapply(rows, take_rows, ranked)
}

# Sets of rows to start from: all; those of little leverage; those that are not far out in a column;
# and random sets of about as many rows as coefficients, which are likely to hold no outlier.
believed_rows <- function(rows) {
  count <- length(rows$y)
  size <- ncol(rows$q)
  leverages <- rank(-rowSums(rows$q^2), ties.method = "first") / count
  usual <- apply(cbind(rows$x, rows$y), 2, function(values) {
    distances <- abs(values - stats::median(values))
    distances <= 5 * stats::median(distances) | stats::median(distances) == 0
  }, simplify = FALSE)
  # Each costs about count * size^2 operations at every step.
  affordable <- min(24, max(4, 2e7 %/% (count * size^2)))
  uniforms <- matrix(random_uniforms(count * affordable, 0, streams$modes), count)
  unique(c(
    list(rep(TRUE, count), leverages > 0.1, leverages > 0.4, Reduce(`&`, usual)),
    utils::head(Filter(Negate(all), usual), affordable),
    lapply(seq_len(affordable), function(i) rank(uniforms[, i]) <= size)
  ))
}

# The other rows still decide whatever the weighted ones leave open.
weighted_fit <- function(weights, rows, scale = rows$scale / 10) {
  weighted <- rows$q * ((weights + 1e-10) * rows$frequency)
  prior <- rows$prior$q * scale^2 / (1 + 1 / rows$df)
  products <- crossprod(weighted, rows$q) + crossprod(prior, rows$prior$q)
  sums <- crossprod(weighted, rows$y) + crossprod(prior, rows$prior$y)
  list(coefficients = solve(products, sums, tol = 0), scale = NULL, products = products)
}

# One step of the EM algorithm, or only the residuals and weights if `moves` is FALSE.
improve_fit <- function(fit, rows, moves = TRUE) {
  residuals <- drop(rows$y - rows$q %*% fit$coefficients)
  least <- 1e-9 * max(abs(rows$y - mean(rows$y))) + 1e-100
  scale <- max(fit$scale %||% stats::median(abs(residuals)), least)
  spreads <- 1 + (residuals / scale)^2 / rows$df
  if (moves) {
    fit <- weighted_fit(1 / spreads, rows, scale)
    scale <- sqrt(stats::weighted.mean(residuals^2, rows$frequency / spreads))
  }
  c(fit[c("coefficients", "products")], list(
    scale = scale, residuals = residuals, weights = 1 / spreads,
    deviance = sum(rows$frequency * ((rows$df + 1) * log(spreads) + 2 * log(scale))) +
      sum((rows$prior$y - rows$prior$q %*% fit$coefficients)^2)
  ))
}

# Most starts soon agree on which rows are outliers, and only one of those goes on.
settle_fits <- function(rows, fits) {
  for (steps in c(2, 3, 8)) {
    for (step in seq_len(steps)) fits <- lapply(fits, improve_fit, rows)
    fits <- lapply(fits, improve_fit, rows, moves = FALSE)
    fits <- distinct_optima(fits[order(vapply(fits, `[[`, 0, "deviance"))], function(one, other) {
      max(abs(one$weights - other$weights)) < 0.4
    })
  }
  fits
}

# Fits that believe one of the outliers, or doubt one of the rows of most leverage. The rows are
# those for which the change costs the others least.
contrary_fits <- function(rows, fit, most = 6) {
  moves <- rows$q %*% solve(fit$products, tol = 0)
  leverages <- rowSums(moves * rows$q)
  outliers <- which(fit$weights < 0.2)
  outliers <- utils::head(outliers[order((fit$residuals^2 / leverages)[outliers])], most)
  influence <- leverages * fit$weights * rows$frequency
  believed <- lapply(outliers, function(i) {
    fit$coefficients <- fit$coefficients + moves[i, ] * fit$residuals[i] / leverages[i]
    replace(fit, "scale", list(NULL))
  })
  doubted <- lapply(utils::head(order(-influence), min(most, sum(influence > 0.25))), function(i) {
    weighted_fit(replace(fit$weights, i, 0), rows, fit$scale)
  })
  c(believed, doubted)
}
