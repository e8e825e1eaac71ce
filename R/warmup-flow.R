# Fits the flow of src/kernel/flow.h to draws of the model's coordinates and the gradient there.
# Returns it with the draws' states under it. With `searches`, it tries several orders.
fit_flow <- function(coordinates, gradient, leaders, bounds, searches = FALSE) {
  y <- coordinates[, leaders, drop = FALSE]
  pulls <- gradient[, leaders, drop = FALSE]
  # Correlations first: their quantiles have the weakest control variates, and CUD noise balances
  # best what depends on one column. Then the widest, as the others change along its long tails.
  widths <- colSums(centre_columns(y)^2)
  orders <- list(order(bounds != bounds_of[["correlation"]], -widths))
  if (searches) {
    scales <- bounds == bounds_of[["scale"]]
    orders <- unique(list(order(!scales, -widths), order(!scales, widths), seq_along(leaders)))
  }
  warps <- fit_warps(y, pulls %*% score_directions(y, pulls), bounds)
  warped <- apply_warps(y, pulls, warps)
  fits <- lapply(orders, fit_leaders, warped)
  best <- fits[[which.min(finite_or_zero(vapply(fits, `[[`, 0, "deviance")))]]

  count <- length(leaders)
  features <- best$features
  states <- coordinates
  states[, leaders[best$order]] <- best$states
  flow <- list(
    first = leaders[1] - 1, order = best$order - 1L, warps = warps[, best$order, drop = FALSE],
    location = best$location, log_scale = best$log_scale
  )
  if (count < ncol(coordinates)) {
    fitted <- fit_conditional(coordinates, gradient, features[, seq_len(count + 1)], passes = 1)
    flow[c("follower_location", "follower_log_scale")] <- fitted[c("location", "log_scale")]
    states[, -leaders] <- fitted$states[, -leaders]
  }
  list(flow = flow, states = states)
}

# Each warped leader given those before it in `order`.
fit_leaders <- function(order, warped) {
  u <- warped$u[, order, drop = FALSE]
  count <- length(order)
  features <- cbind(1, u, sqrt(1 + u^2))
  location <- log_scale <- matrix(0, ncol(features), count)
  states <- u
  for (i in seq_len(count)) {
    used <- c(1, 1 + seq_len(i - 1), 1 + count + seq_len(i - 1))
    fitted <- fit_conditional(
      u[, i, drop = FALSE], warped$scores[, order[i], drop = FALSE], features[, used, drop = FALSE],
      passes = if (i > 1) 3 else 0
    )
    location[used, i] <- fitted$location
    log_scale[used, i] <- fitted$log_scale
    states[, i] <- fitted$states
  }
  list(
    order = order, features = features, location = location, log_scale = log_scale, states = states,
    deviance = sum(states^2) + 2 * sum(colSums(features) * log_scale)
  )
}

# A warp (src/kernel/warp.h) for each column.
fit_warps <- function(values, scores, bounds) {
  .Call(c_fit_warps, list(values = values, scores = scores, rows = nrow(values), bounds = bounds))
}

# Each value's `u`, and the `scores` of u.
apply_warps <- function(values, scores, warps) {
  .Call(c_apply_warps, list(
    values = values, scores = scores, rows = nrow(values), columns = ncol(values), warps = warps
  ))
}

# The gradient along any direction in which a variable rises by 1 averages to that variable's own
# score. These directions make it least noisy. The values are `map` times the coordinates.
score_directions <- function(values, pulls, map = NULL,
                             directions = ridge_slopes(centre_columns(pulls), values)) {
  rise <- if (is.null(map)) diag(directions) else colSums(t(map) * directions)
  finite_or_zero(directions / rep(rise, each = nrow(directions)))
}

# Each column of x as normal, with a mean and a log sd that are linear in the features: Fisher
# scoring of the likelihood. Stein's identities, E g = 0 and E z g = 1, take out most of the noise,
# and a slope that does not stand out from what is left is shrunk.
fit_conditional <- function(x, gradient, features, passes) {
  rows <- nrow(x)
  if (passes == 0) {
    return(list(location = 0, log_scale = 0, states = x))
  }
  products <- crossprod(features)
  inverse <- solve(products + diag(c(0, rep(2, ncol(features) - 1))))
  regress <- function(y) inverse %*% crossprod(features, y)
  by_column <- function(values) rep.int(values, rep.int(rows, ncol(x)))
  location <- regress(x)
  residual <- x - features %*% location
  scale <- pmax(sqrt(colMeans(residual^2)), 1e-8)
  log_scale <- rbind(log(scale), matrix(0, ncol(features) - 1, ncol(x)))
  scale <- by_column(scale)
  for (pass in seq_len(passes)) {
    z <- residual / scale
    pull <- gradient * scale
    trust <- pmin(1 / colMeans(pull^2), 1)
    excess <- z - by_column(trust) * pull
    location <- location + regress(excess * scale)
    stretch <- regress(z * excess) / 2
    stretch[1, ] <- stretch[1, ] + (trust - 1) / 2
    log_scale <- log_scale + stretch / rep(
      pmax(1, 2 * sqrt(colSums(stretch[-1, , drop = FALSE]^2))), each = nrow(stretch)
    )
    if (ncol(x) > 8) {
      noise <- 2 * outer(diag(inverse), colMeans(excess^2))
      location <- shrink_slopes(location, noise * rep(exp(2 * log_scale[1, ]), each = nrow(noise)))
      log_scale <- shrink_slopes(log_scale, noise)
    }
    residual <- x - features %*% location
    scale <- exp(features %*% log_scale)
  }
  list(location = location, log_scale = log_scale, states = residual / scale)
}

# Empirical Bayes over the columns, for every row but the first.
shrink_slopes <- function(slopes, noise) {
  signal <- pmax(rowMeans(slopes^2 - noise), 0)
  kept <- finite_or_zero(pmax(signal / (signal + noise), 1 - 8 * noise / slopes^2))
  rbind(slopes[1, ], (slopes * kept)[-1, , drop = FALSE])
}
