# Writes tests/testthat/fixtures/mixed-gaussian.csv. The coefficients and effects are integrated out
# exactly, and the variance parameters by importance sampling on 16 scrambled Sobol' sets.
source("tools/reference-problem.R")
library(Matrix)

# From canonical partial correlations, which are independent Beta variables under LKJ(1).
correlation_root <- function(partial, size) {
  root <- diag(size)
  for (i in seq_len(size)[-1]) {
    own <- partial[(i - 1) * (i - 2) / 2 + seq_len(i - 1)]
    root[i, seq_len(i)] <- c(own, 1) * cumprod(c(1, sqrt(1 - own^2)))
  }
  root
}

# A function of the variance parameters that gives the log posterior, those parameters, and the
# conditional means and variances of the rest. It takes log sigma; for each term the log of the sd
# that it adds to a row, and the log ratios of its later sds to its first; and the atanh of the
# partial correlations. From log sds, the Jacobian is 1.
marginal_posterior <- function(problem) {
  effects <- sum(problem$counts)
  columns <- effects + seq_len(ncol(problem$x))
  loadings <- do.call(cbind, problem$loadings) # of a model whose terms are all smooths
  if (is.null(loadings)) {
    loadings <- sparseMatrix(c(row(problem$z)), c(problem$effect), x = c(problem$z))
  }
  design <- cbind(Matrix(loadings, sparse = TRUE), problem$x)
  y <- problem$y - problem$offset
  owner <- rep(seq_along(problem$sizes), problem$sizes)
  first <- cumsum(problem$counts) - problem$counts
  pairs <- which(outer(owner, owner, "==") & upper.tri(diag(length(owner)), TRUE), arr.ind = TRUE)
  pair <- rep(seq_len(nrow(pairs)), problem$counts[pairs[, 1]])
  level <- sequence(problem$counts[pairs[, 1]])
  blocks <- cbind(first[pairs[pair, 1]] + level, first[pairs[pair, 2]] + level)
  root <- problem$centring / problem$scale
  prior <- bdiag(Diagonal(effects, 0), crossprod(root))
  data <- crossprod(design)
  precision <- forceSymmetric(
    abs(data) + abs(prior) + sparseMatrix(blocks[, 1], blocks[, 2], x = 1, dims = dim(data))
  )
  entries <- cbind(precision@i + 1, rep(seq_len(ncol(precision)), diff(precision@p)))
  slots <- match(paste(blocks[, 1], blocks[, 2]), paste(entries[, 1], entries[, 2]))
  data <- data[entries]
  prior <- prior[entries]
  factor <- Cholesky(precision, LDL = FALSE, super = FALSE, Imult = 2 * sum(precision@x))
  score <- as.numeric(crossprod(design, y))
  prior_score <- c(numeric(effects), crossprod(root, problem$location / problem$scale))
  shown <- c(columns, problem$shown)
  axes <- outer(seq_along(score), shown, "==") + 0
  moments <- base::crossprod(problem$z) / length(y)
  positive <- seq_along(problem$means)
  partial_owner <- rep(seq_along(problem$sizes), choose(problem$sizes, 2))
  powers <- unlist(lapply(problem$sizes, function(k) (k + 1 - sequence(seq_len(k - 1))) / 2))

  function(theta) {
    scales <- exp(theta[positive])
    partial <- tanh(theta[-positive])
    inverse <- diag(length(owner))
    correlations <- NULL
    log_density <- sum(powers * log1p(-partial^2))
    for (t in seq_along(problem$sizes)) {
      lower <- correlation_root(partial[partial_owner == t], problem$sizes[t])
      correlations <- c(correlations, base::tcrossprod(lower)[upper.tri(lower)])
      own <- 1 + which(owner == t)
      ratios <- c(1, scales[own[-1]])
      spread <- sqrt(sum(moments[owner == t, owner == t] * base::tcrossprod(ratios * lower)))
      scales[own] <- ratios * scales[own[1]] / spread
      lower <- scales[own] * lower
      inverse[owner == t, owner == t] <- base::chol2inv(base::t(lower))
      log_density <- log_density - problem$counts[owner == t][1] * sum(log(base::diag(lower)))
    }
    standard <- scales / problem$means
    log_priors <- ifelse(is.na(problem$df), -standard, dt(standard, problem$df, log = TRUE))
    log_density <- log_density + sum(log(scales), log_priors)
    values <- data / scales[1]^2 + prior
    values[slots] <- values[slots] + inverse[pairs][pair]
    precision@x <- values
    updated <- .updateCHMfactor(factor, precision, 0)
    sides <- cbind(score / scales[1]^2 + prior_score, axes)
    solved <- matrix(solve(updated, sides, system = "A")@x, nrow(sides))
    log_density <- log_density - length(y) * theta[1] - sum(y^2) / (2 * scales[1]^2) +
      sum(sides[, 1] * solved[, 1]) / 2 - sum(log(updated@x[updated@p[seq_along(score)] + 1]))
    c(
      log_density, scales, correlations, solved[shown, 1],
      solved[cbind(shown, 1 + seq_along(shown))]
    )
  }
}

# A product of t distributions along `axes`, with tails that reach an sd's shelf near zero.
# Far-out points, which have no mass, are left out.
weighted_sample <- function(posterior, centre, axes, count, seed) {
  u <- pmin(pmax(spacefillr::generate_sobol_owen_set(count, length(centre), seed), 1e-9), 1 - 1e-7)
  standard <- qt(u, 2)
  theta <- t(centre + 0.8 * axes %*% t(standard))
  near <- apply(abs(t(theta) - centre), 2, max) < 11
  values <- lapply(which(near), function(i) {
    tryCatch(posterior(theta[i, ]), error = function(error) NA, warning = function(warning) NA)
  })
  usable <- which(near)[vapply(values, function(x) all(is.finite(x)), NA)]
  values <- do.call(rbind, values[which(near) %in% usable])
  log_weight <- values[, 1] - rowSums(dt(standard[usable, ], 2, log = TRUE))
  weight <- exp(log_weight - max(log_weight))
  list(theta = theta[usable, ], weight = weight / sum(weight), values = values[, -1])
}

sample_figures <- function(sample, coefficients) {
  weight <- sample$weight
  free <- ncol(sample$theta)
  shown <- (ncol(sample$values) - free) / 2
  figures <- function(x, variance, quantile) {
    mean <- sum(weight * x)
    sd <- sqrt(sum(weight * ((x - mean)^2 + variance)))
    c(mean = mean, sd = sd, vapply(reference_probabilities, quantile, 0, mean, sd))
  }
  variances <- lapply(seq_len(free), function(j) {
    x <- sample$values[, j]
    sorted <- order(x)
    middles <- cumsum(weight[sorted]) - weight[sorted] / 2
    figures(x, 0, function(p, ...) approx(middles, x[sorted], p, ties = "ordered")$y)
  })
  mixtures <- lapply(free + seq_len(shown), function(j) {
    x <- sample$values[, j]
    variance <- sample$values[, shown + j]
    figures(x, variance, function(p, mean, sd) {
      excess <- function(q) sum(weight * pnorm(q, x, sqrt(variance))) - p
      uniroot(excess, mean + c(-8, 8) * sd, tol = 1e-7 * sd)$root
    })
  })
  do.call(rbind, append(mixtures, variances, coefficients))
}

cases <- chosen_cases(textbook_cases(gaussian = TRUE), "mixed")
for (name in names(cases)) {
  problem <- reference_problem(cases[[name]])
  effects <- sum(problem$counts)
  usual <- if (is_hard(cases[[name]])) 2^11 else if (ncol(problem$z) > 2) 2^16 else 2^14
  count <- if (effects > 1e4) 2^8 else if (effects > 1000) 2^12 else usual
  posterior <- marginal_posterior(problem)
  ratios <- sequence(problem$sizes) > 1
  start <- c(
    log(problem$means[1] / 2) * c(1, !ratios), numeric(sum(choose(problem$sizes, 2)))
  )
  mode <- optim(
    start, function(theta) -posterior(theta)[1], method = "L-BFGS-B", lower = start - 4,
    upper = start + 4, hessian = TRUE
  )
  moments <- list(center = mode$par, cov = solve(mode$hessian))
  for (round in 1:3) {
    axes <- t(chol(moments$cov))
    pilot <- weighted_sample(posterior, moments$center, axes, min(count, 2048), round)
    moments <- cov.wt(pilot$theta, pilot$weight)
  }
  sets <- simplify2array(lapply(1:16, function(set) {
    sample <- weighted_sample(posterior, moments$center, t(chol(moments$cov)), count, 7919 * set)
    sample_figures(sample, ncol(problem$x))
  }))
  errors <- apply(sets, 1:2, sd) / 4
  colnames(errors) <- paste0(colnames(errors), "_se")
  save_reference(
    name, problem$variables, cbind(apply(sets, 1:2, mean), errors),
    reference_file(cases[[name]], "mixed-gaussian.csv")
  )
  message(name, ": largest error ", signif(max(errors / sets[, "sd", 1]), 2), " sd")
}
