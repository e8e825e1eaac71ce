default_probs <- c(0.025, 0.5, 0.975)

# Returns quantiles of the `chosen` variables and their Monte Carlo errors, as probability x
# variable matrices.
#
# A run uses every step to estimate each variable's distribution function F at a few fixed points.
# The points are called knots, and together they form the grid. Quantiles are interpolated between
# the knots on the scale of normal scores, qnorm(F). If the fit has no grid that can be trusted,
# sample quantiles of the stored draws are used instead.
posterior_quantiles <- function(fit, probabilities, chosen = seq_along(fit$model$variables),
                          errors = TRUE) {
  if (!has_valid_grid(fit)) {
    return(stored_draw_quantiles(fit, probabilities, chosen, errors))
  }
  found <- grid_quantiles(fit, fit$moments, probabilities, chosen)
  finer <- if (!is.null(fit$half_step)) {
    grid_quantiles(fit, fit$half_step$moments, probabilities, chosen)
  }
  bias <- step_size_bias(fit, found$value, finer$value)
  found$mcse <- sqrt((found$noise * mcse_inflation(fit))^2 + found$interpolation^2)
  # If the chains missed modes of total probability e, any cumulative probability p may be wrong by
  # e. `shift` is the resulting error in qnorm(p), which is e / dnorm(qnorm(p)).
  shift <- (fit$estimates[["left_out"]]$share %||% 0) / stats::dnorm(stats::qnorm(probabilities))
  found$error <- sqrt(found$mcse^2 + bias^2 + (shift * found$slope)^2)
  if (uses_mixture(fit)) found$mcse <- reducible_quantile_errors(found, fit, chosen)
  lost <- which(colSums(!is.finite(found$value)) > 0 | is_discrete(fit)[chosen])
  if (length(lost) > 0) {
    stored <- stored_draw_quantiles(fit, probabilities, chosen[lost], errors)
    for (name in names(stored)) found[[name]][, lost] <- stored[[name]]
  }
  found[c("value", "mcse", "error")]
}

# Tests whether the fit has estimates of the distribution functions at the knots that can be
# trusted. Estimates that use Stein's identity assume that the gradient of the log density has
# posterior mean 0. They are not trusted if a proposal left the support, or if the run's average
# gradient is too far from 0.
has_valid_grid <- function(fit) {
  !is.null(fit$grid) && !(fit$grid$controlled && (fit$moments$bounded || fit$estimates$unbalanced))
}

# Flags constants and integer-valued derived quantities, whose distribution functions cannot be
# interpolated between knots.
is_discrete <- function(fit) {
  derived <- which(fit$model$table$role == "derived")
  first <- matrix(fit$draws[1, , derived], fit$chains)
  replace(is_constant(fit), derived[colSums(first != round(first)) == 0], TRUE)
}

grid_quantiles <- function(fit, moments, probabilities, chosen) {
  scores <- stats::qnorm(pmin(pmax(moments$shares[, chosen, drop = FALSE], 0), 1))
  knots <- fit$grid$knots[, chosen, drop = FALSE]
  # Correlations can be concentrated near -1 or 1, so they are interpolated on the atanh scale,
  # where their distribution is much closer to normal.
  piled <- which(fit$grid$by_atanh & fit$model$table$bounds[chosen] == bound_codes[["correlation"]])
  knots[, piled] <- atanh(pmin(pmax(knots[, piled], 1e-15 - 1), 1 - 1e-15))
  found <- .Call(c_grid_quantiles, list(
    knots = knots, scores = scores, wanted = stats::qnorm(probabilities),
    errors = moments$share_errors[, chosen] / stats::dnorm(scores)
  ))
  found$value[, piled] <- tanh(found$value[, piled])
  for (name in c("noise", "interpolation", "slope")) {
    found[[name]][, piled] <- found[[name]][, piled] * (1 - found$value[, piled]^2)
  }
  if (uses_mixture(fit)) found <- multimodal_quantiles(found, fit, moments, probabilities, chosen)
  # Extrapolation beyond the outer knots may leave the variable's range, so quantiles are clamped.
  end <- function(name) rep(fit$model$table[[name]][chosen], each = length(probabilities))
  found$value[] <- pmin(pmax(found$value, end("lower")), end("upper"))
  found
}

# Recomputes quantiles for a multimodal posterior. The run estimates each distribution function at a
# grid of points (knots), but smooth interpolation between them fails across a gap between modes. So
# the grid gives only the probability between adjacent knots, and the stored draws give the
# distribution within each such interval.
multimodal_quantiles <- function(found, fit, moments, probabilities, chosen) {
  for (j in seq_along(chosen)) {
    draws <- sort(fit$draws[, , chosen[j]])
    knots <- fit$grid$knots[, chosen[j]]
    cdf <- cummax(c(0, pmin(moments$shares[, chosen[j]], 1), 1))
    ranks <- c(0, findInterval(knots, draws), length(draws))
    at <- function(y, p) stats::approx(cdf, y, p, rule = 2, ties = "ordered")$y
    quantile_at <- function(p) {
      stats::approx(c(seq_along(draws) - 0.5), draws, at(ranks, p), rule = 2)$y
    }
    stretch <- pmin(findInterval(probabilities, cdf), length(cdf) - 1)
    within <- sqrt(
      (probabilities - cdf[stretch]) * (cdf[stretch + 1] - probabilities) /
        (1 + diff(ranks)[stretch])
    )
    errors <- moments$share_errors[, chosen[j]]
    noise <- if (anyNA(errors)) {
      NA
    } else {
      at(errors[c(1, seq_along(errors), length(errors))], probabilities)
    }
    # With n stored draws, a cumulative probability can be resolved only to about 1 / n. That error
    # is added to the error of interpolation, which would otherwise be 0 at a knot.
    within <- sqrt(within^2 + length(draws)^-2)
    width <- pmax(2 * sqrt(noise^2 + within^2), 8 / length(draws), na.rm = TRUE)
    slope <- (quantile_at(probabilities + width) - quantile_at(probabilities - width)) / (2 * width)
    found$value[, j] <- quantile_at(probabilities)
    found$noise[, j] <- noise * slope
    found$interpolation[, j] <- within * slope
    found$slope[, j] <- slope * stats::dnorm(stats::qnorm(probabilities))
  }
  found
}

# Returns the quantile errors that decide when a run on a multimodal posterior can stop. In a gap
# between modes, a tiny error in the probability p moves the quantile a long way, so the run might
# never stop. Each error is therefore divided by the slope of the quantile against qnorm(p), in
# posterior sds, if that slope exceeds 1. A normal distribution has slope 1.
#
# The errors are 0 if very few draws are stored, since a longer run cannot then help.
reducible_quantile_errors <- function(found, fit, chosen) {
  steepness <- found$slope / rep(fit$estimates$sd[chosen], each = nrow(found$slope))
  found$mcse / pmax(finite_or_zero(steepness), 1) * (stored_draw_count(fit) >= 512)
}

# Returns sample quantiles of the stored draws. The standard error of the proportion of draws below
# a quantile comes from the spread between chains, and is converted to the variable's scale by the
# slope of the quantile function.
stored_draw_quantiles <- function(fit, probabilities, chosen, errors) {
  whole <- identical(chosen, seq_along(fit$model$variables))
  draws <- if (whole) fit$draws else fit$draws[, , chosen, drop = FALSE]
  weights <- stored_draw_weights(fit)
  value <- quantiles_of_draws(draws, probabilities, weights)
  if (!errors) {
    return(list(value = value))
  }
  count <- prod(dim(draws)[1:2])
  weight <- (weights %||% rep(1, nrow(draws))) / sum(weights %||% nrow(draws))
  mcse <- do.call(rbind, lapply(seq_along(probabilities), function(i) {
    p <- probabilities[i]
    below <- weight * (draws <= rep(value[i, ], each = count))
    ends <- pmin(pmax(p + c(-2, 2) * sqrt(p * (1 - p) / count), 0), 1)
    slope <- diff(quantiles_of_draws(draws, ends, weights)) / diff(ends)
    proportion_below_mcse(below, fit) * slope
  }))
  list(value = value, mcse = mcse, error = mcse + step_size_bias(fit, value))
}

# Returns the standard error of each variable's proportion of draws below a quantile. `below` holds
# the weighted indicators, as an iteration x chain x variable array.
proportion_below_mcse <- function(below, fit) {
  error <- chain_mcse(t(colSums(below)), fit$driver$random) * mcse_inflation(fit)
  if (!is_pooled(fit)) {
    return(error)
  }
  means <- rowsum(colMeans(aperm(below, c(2, 1, 3))), imputation_ids(fit)) * length(fit$imputations)
  pmax(error, chain_mcse(t(means)))
}

draws_for_c <- function(draws) {
  shape <- dim(draws)
  list(draws = draws, iterations = shape[1], chains = shape[2], variables = shape[3])
}

# Returns sample quantiles as a probability x variable matrix. `weights` has one value for each
# iteration, or is NULL.
quantiles_of_draws <- function(draws, probabilities, weights = NULL) {
  if (is.null(weights)) {
    return(.Call(c_quantiles, c(draws_for_c(draws), list(probabilities = probabilities))))
  }
  weights <- rep(weights, dim(draws)[2])
  quantiles <- apply(pooled_draws(draws), 2, function(values) {
    sorted <- order(values)
    middles <- (cumsum(weights[sorted]) - weights[sorted] / 2) / sum(weights)
    stats::approx(middles, values[sorted], probabilities, rule = 2, ties = "ordered")$y
  })
  matrix(quantiles, length(probabilities))
}

# Returns each variable's largest Monte Carlo error among its 2.5%, 50% and 97.5% quantiles, with
# and without the step-size bias. Returns NULL if quantiles come only from the stored draws.
worst_quantile_errors <- function(fit) {
  if (is.null(fit$grid)) {
    return(NULL)
  }
  found <- posterior_quantiles(fit, default_probs)
  worst <- function(errors) pmax(errors[1, ], errors[2, ], errors[3, ])
  list(
    quantile_error = worst(if (anyNA(found$error)) found$mcse else found$error),
    quantile_mcse = worst(found$mcse)
  )
}
