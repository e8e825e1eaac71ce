# Finds the local optima of a regression with Cauchy errors. Like the modes of a Student t
# regression, each optimum fits some of the observations and treats the others as outliers.

# Returns up to `most` fits, best first, each with its `coefficients` and residual `scale`. Each row
# (a, b) of the matrix `prior` stands for the prior a' beta ~ normal(b, 1). These rows enter the fit
# as pseudo-observations that are never treated as outliers.
robust_fits <- function(x, y, frequency, prior, most) {
  decomposition <- pivoted_qr(x)
  rank <- decomposition$rank
  if (rank == 0 || sum(frequency > 0) <= rank + 1) {
    return(list())
  }
  q <- qr.Q(decomposition)[, seq_len(rank), drop = FALSE]
  rows <- subsample_by_leverage(list(x = x, q = q, y = y, frequency = frequency))
  # The errors are normally Cauchy (df = 1). With few observations per coefficient, a Cauchy fit
  # could interpolate some of them and let the scale fall to 0, so df is then raised.
  rows$df <- max(1, 2 * rank / (sum(frequency) - rank))
  map <- finite_or_zero(qr.coef(decomposition, q))
  rows$prior <- list(q = prior[, -ncol(prior), drop = FALSE] %*% map, y = prior[, ncol(prior)])
  rows$scale <- stats::mad(qr.resid(decomposition, y))
  fits <- run_robust_em(rows, lapply(starting_subsets(rows), weighted_regression, rows = rows))
  fits <- run_robust_em(rows, c(fits, neighbouring_robust_fits(rows, fits[[1]])))
  lapply(utils::head(fits, most), function(fit) {
    list(coefficients = drop(map %*% fit$coefficients), scale = fit$scale)
  })
}

# Reduces a large data set to the observations of highest leverage, and an evenly spaced sample of
# the others, reweighted to represent them all.
subsample_by_leverage <- function(rows, most = 2000) {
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

# Returns subsets of the observations from which to start fits, in the hope that one has no
# outliers:
# - all the observations;
# - those of low leverage;
# - those near the median in every column, or in one column;
# - random subsets with one observation per coefficient.
starting_subsets <- function(rows) {
  count <- length(rows$y)
  size <- ncol(rows$q)
  leverages <- rank(-rowSums(rows$q^2), ties.method = "first") / count
  usual <- apply(cbind(rows$x, rows$y), 2, function(values) {
    distances <- abs(values - stats::median(values))
    distances <= 5 * stats::median(distances) | stats::median(distances) == 0
  }, simplify = FALSE)
  # The number of subsets is limited by their cost: each takes about count * size^2 operations at
  # every EM step of the fit that starts from it.
  affordable <- min(24, max(4, 2e7 %/% (count * size^2)))
  uniforms <- matrix(random_uniforms(count * affordable, 0, streams$modes), count)
  unique(c(
    list(rep(TRUE, count), leverages > 0.1, leverages > 0.4, Reduce(`&`, usual)),
    utils::head(Filter(Negate(all), usual), affordable),
    lapply(seq_len(affordable), function(i) rank(uniforms[, i]) <= size)
  ))
}

# Fits weighted least squares, with the prior as pseudo-observations. A tiny amount is added to
# every weight, so that the coefficients are identified even if most of the `weights` are 0.
weighted_regression <- function(weights, rows, scale = rows$scale / 10) {
  weighted <- rows$q * ((weights + 1e-10) * rows$frequency)
  prior <- rows$prior$q * scale^2 / (1 + 1 / rows$df)
  products <- crossprod(weighted, rows$q) + crossprod(prior, rows$prior$q)
  sums <- crossprod(weighted, rows$y) + crossprod(prior, rows$prior$y)
  list(coefficients = solve(products, sums, tol = 0), scale = NULL, products = products)
}

# Takes one EM step for a regression with Student t errors. If `moves` is FALSE, the coefficients
# and scale are held fixed, and only the residuals, weights and deviance are updated.
robust_em_step <- function(fit, rows, moves = TRUE) {
  residuals <- drop(rows$y - rows$q %*% fit$coefficients)
  least <- 1e-9 * max(abs(rows$y - mean(rows$y))) + 1e-100
  scale <- max(fit$scale %||% stats::median(abs(residuals)), least)
  spreads <- 1 + (residuals / scale)^2 / rows$df
  if (moves) {
    fit <- weighted_regression(1 / spreads, rows, scale)
    scale <- sqrt(stats::weighted.mean(residuals^2, rows$frequency / spreads))
  }
  c(fit[c("coefficients", "products")], list(
    scale = scale, residuals = residuals, weights = 1 / spreads,
    deviance = sum(rows$frequency * ((rows$df + 1) * log(spreads) + 2 * log(scale))) +
      sum((rows$prior$y - rows$prior$q %*% fit$coefficients)^2)
  ))
}

# Runs EM from each fit, and returns the distinct results, best first. Most starts soon agree on
# which observations are outliers, so duplicates are dropped after each round.
run_robust_em <- function(rows, fits) {
  for (steps in c(2, 3, 8)) {
    for (step in seq_len(steps)) fits <- lapply(fits, robust_em_step, rows)
    fits <- lapply(fits, robust_em_step, rows, moves = FALSE)
    fits <- distinct_optima(fits[order(vapply(fits, `[[`, 0, "deviance"))], function(one, other) {
      max(abs(one$weights - other$weights)) < 0.4
    })
  }
  fits
}

# Returns new starts near `fit`, each of which either fits one of its outliers or excludes one of
# its most influential observations. The outliers chosen are those that can be fitted with the least
# harm to the other observations.
neighbouring_robust_fits <- function(rows, fit, most = 6) {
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
    weighted_regression(replace(fit$weights, i, 0), rows, fit$scale)
  })
  c(believed, doubted)
}
