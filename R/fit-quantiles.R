usual_probabilities <- c(0.025, 0.5, 0.975)

# Quantiles of the `chosen` variables with their errors, each probability x variable. A tuned fit
# has them from every step, and any other from its stored draws.
fit_quantiles <- function(fit, probabilities, chosen = seq_along(fit$model$variables),
                          errors = TRUE) {
  # Stein's estimate fails with the other control variates.
  usable <- !is.null(fit$grid) &&
    (is.null(fit$grid$stein) || !(fit$moments$bounded || fit$estimates$unbalanced))
  if (!usable) {
    return(stored_quantiles(fit, probabilities, chosen, errors))
  }
  found <- grid_quantiles(fit, fit$moments, probabilities, chosen)
  finer <- if (!is.null(fit$half_step)) {
    grid_quantiles(fit, fit$half_step$moments, probabilities, chosen)
  }
  bias <- step_size_bias(fit, found$value, finer$value)
  found$mcse <- sqrt((found$noise * error_allowance(fit))^2 + found$interpolation^2)
  found$error <- sqrt(found$mcse^2 + bias^2)
  lost <- which(colSums(!is.finite(found$value)) > 0 | is_discrete(fit, chosen))
  if (length(lost) > 0) {
    stored <- stored_quantiles(fit, probabilities, chosen[lost], errors)
    for (name in names(stored)) found[[name]][, lost] <- stored[[name]]
  }
  found[c("value", "mcse", "error")]
}

# A Stan program may report constants and whole numbers, which no curve between knots can follow.
is_discrete <- function(fit, chosen) {
  if (is.null(fit$model[["report"]])) {
    return(FALSE)
  }
  first <- matrix(fit$draws[1, , chosen], ncol = length(chosen))
  is_constant(fit)[chosen] | colSums(first != round(first)) == 0
}

grid_quantiles <- function(fit, moments, probabilities, chosen) {
  scores <- stats::qnorm(pmin(pmax(moments$shares[, chosen, drop = FALSE], 0), 1))
  found <- .Call(c_grid_quantiles, list(
    knots = fit$grid$knots[, chosen], scores = scores, wanted = stats::qnorm(probabilities),
    errors = moments$share_errors[, chosen] / stats::dnorm(scores)
  ))
  # Past the knots a line may leave the variable's range.
  bounds <- finite_or_zero(variable_bounds(fit$model)[chosen])
  end <- function(name, usual) {
    rep(fit$model[[name]][chosen] %||% usual[bounds + 1], each = length(probabilities))
  }
  found$value[] <- pmax(found$value, end("lower", lowest_values))
  found$value[] <- pmin(found$value, end("upper", highest_values))
  found
}

# The error is that of the share of draws below the quantile, which the chains' spread gives, on the
# scale of the variable.
stored_quantiles <- function(fit, probabilities, chosen, errors) {
  whole <- identical(chosen, seq_along(fit$model$variables))
  draws <- if (whole) fit$draws else fit$draws[, , chosen, drop = FALSE]
  weights <- stored_weights(fit)
  value <- draw_quantiles(draws, probabilities, weights)
  if (!errors) {
    return(list(value = value))
  }
  count <- prod(dim(draws)[1:2])
  weight <- (weights %||% rep(1, nrow(draws))) / sum(weights %||% nrow(draws))
  mcse <- do.call(rbind, lapply(seq_along(probabilities), function(i) {
    p <- probabilities[i]
    shares <- t(colSums(weight * (draws <= rep(value[i, ], each = count))))
    ends <- pmin(pmax(p + c(-2, 2) * sqrt(p * (1 - p) / count), 0), 1)
    slope <- diff(draw_quantiles(draws, ends, weights)) / diff(ends)
    chain_error(shares, fit$driver$random) * slope * error_allowance(fit)
  }))
  list(value = value, mcse = mcse, error = mcse + step_size_bias(fit, value))
}

draws_call <- function(draws) {
  shape <- dim(draws)
  list(draws = draws, iterations = shape[1], chains = shape[2], variables = shape[3])
}

# A probability x variable matrix. `weights` has one value for each iteration, or is NULL.
draw_quantiles <- function(draws, probabilities, weights = NULL) {
  if (is.null(weights)) {
    return(.Call(c_quantiles, c(draws_call(draws), list(probabilities = probabilities))))
  }
  weights <- rep(weights, dim(draws)[2])
  quantiles <- apply(pooled_draws(draws), 2, function(values) {
    sorted <- order(values)
    middles <- (cumsum(weights[sorted]) - weights[sorted] / 2) / sum(weights)
    stats::approx(middles, values[sorted], probabilities, rule = 2, ties = "ordered")$y
  })
  matrix(quantiles, length(probabilities))
}

# For each variable, the largest error of the summary's quantiles, with the step-size bias and
# without. NULL if they come from the draws.
worst_quantile_errors <- function(fit) {
  if (is.null(fit$grid)) {
    return(NULL)
  }
  found <- fit_quantiles(fit, usual_probabilities)
  worst <- function(errors) pmax(errors[1, ], errors[2, ], errors[3, ])
  list(
    quantile_error = worst(if (anyNA(found$error)) found$mcse else found$error),
    quantile_mcse = worst(found$mcse)
  )
}
