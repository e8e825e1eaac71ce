# Fits the normalising flow of src/kernel/flow.h to draws of the model's coordinates and the
# gradients at those draws. Returns the flow and the transformed draws (`states`). If `searches` is
# TRUE, several orderings of the hyperparameters are tried and the best is kept.
fit_flow <- function(coordinates, gradient, hyperparameters, searches = FALSE) {
  indices <- hyperparameters$coordinates
  bounds <- hyperparameters$bounds
  parents <- flow_parent_count(hyperparameters, nrow(coordinates))
  y <- coordinates[, indices, drop = FALSE]
  scores <- gradient[, indices, drop = FALSE]
  # The flow models each hyperparameter conditionally on earlier ones, so their order matters. These
  # rules set it, and earlier rules take priority:
  # * If the flow can condition on only some of the hyperparameters (`parents` of them), those on
  #   which many coordinates depend come first.
  # * Correlations come next. The first hyperparameter gains most from quasi-Monte Carlo, as it
  #   depends on only one column of uniforms. Correlations need that gain most, because their
  #   quantiles gain least from control variates.
  # * The rest follow in order of decreasing variance. A hyperparameter with a large variance has
  #   long tails, along which the conditional distributions of the others change.
  widths <- colSums(centre_columns(y)^2)
  minor <- parents < length(indices) & seq_along(indices) > hyperparameters$shared
  orders <- list(order(minor, bounds != bound_codes[["correlation"]], -widths))
  if (searches) {
    scales <- bounds == bound_codes[["scale"]]
    orders <- unique(list(order(!scales, -widths), order(!scales, widths), seq_along(indices)))
  }
  first <- orders[[1]][seq_len(parents)]
  directed <- scores
  directed[, first] <- scores[, first, drop = FALSE] %*%
    stein_score_directions(y[, first, drop = FALSE], scores[, first, drop = FALSE])
  maps <- fit_monotone_maps(y, directed, bounds)
  fits <- lapply(orders, fit_ordered_conditionals, invert_monotone_maps(y, scores, maps), parents)
  best <- fits[[which.min(finite_or_zero(vapply(fits, `[[`, 0, "deviance")))]]

  states <- coordinates
  flow <- list(
    first = indices[1] - 1, order = best$order - 1L, parents = parents,
    maps = maps[, best$order, drop = FALSE], location = best$location, log_scale = best$log_scale
  )
  if (length(indices) < ncol(coordinates)) {
    fitted <- fit_location_scale(coordinates, gradient, best$features[, seq_len(parents + 1)], 1)
    flow[c("other_location", "other_log_scale")] <- fitted[c("location", "log_scale")]
    states <- fitted$states
  }
  states[, indices[best$order]] <- best$states
  list(flow = flow, states = states, parents = indices[best$order[seq_len(parents)]])
}

# A "parent" is a hyperparameter on which the normalising flow conditions later coordinates. Each
# parent needs this many draws, because it adds four regression slopes for every later
# hyperparameter: those of u and sqrt(1 + u^2), in both the mean and the log sd. Here u is the
# parent transformed to be nearly standard normal.
draws_per_parent <- 40

# A flow's cost is proportional to (number of hyperparameters) * (number of parents), and this is
# the limit on that product. With 40 hyperparameters or fewer, all of them can be parents.
most_flow_links <- 1600

fewest_affordable_parents <- 4

# Returns the number of parents, the hyperparameters on which the flow conditions later coordinates.
# It is limited by the number of draws and by `most_flow_links`. If making every hyperparameter a
# parent would exceed `most_flow_links`, the only candidates are those on which many coordinates
# depend.
flow_parent_count <- function(hyperparameters, draws) {
  count <- length(hyperparameters$coordinates)
  useful <- if (count^2 <= most_flow_links) count else hyperparameters$shared
  affordable <- max(fewest_affordable_parents, most_flow_links %/% count)
  max(1, min(useful, draws %/% draws_per_parent, affordable))
}

scoring_passes <- 3

# Fits each hyperparameter's distribution conditional on those that precede it in `order`, using at
# most the first `parents` of them. `normal` holds the hyperparameters after transformation to
# marginal normality.
fit_ordered_conditionals <- function(order, normal, parents) {
  u <- normal$u[, order, drop = FALSE]
  leading <- u[, seq_len(parents), drop = FALSE]
  features <- cbind(1, leading, sqrt(1 + leading^2))
  location <- log_scale <- matrix(0, ncol(features), length(order))
  states <- u
  # Only the first `parents` hyperparameters serve as regressors, so all later ones have one design
  # matrix and are fitted together.
  for (i in split(seq_along(order), pmin(seq_along(order), parents + 1))[-1]) {
    used <- c(1, 1 + seq_len(i[1] - 1), 1 + parents + seq_len(i[1] - 1))
    fitted <- fit_location_scale(
      u[, i, drop = FALSE], normal$scores[, order[i], drop = FALSE], features[, used],
      scoring_passes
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

# The flow's regression slopes have a ridge penalty that is equivalent to this many draws.
flow_ridge <- 2

# The flow's regression slopes are shrunk by empirical Bayes when the number of coordinates fitted
# together exceeds the element `columns`. A slope with z-score z keeps at least the fraction
# 1 - c / z^2 of its size, where c is the element `clear`. This protects slopes that are clearly not
# zero.
flow_shrinkage <- c(columns = 8, clear = 8)

# Fits a normal regression to each column of x by Fisher scoring, with a mean and a log sd that are
# linear in `features`. Let z be the standardised residual, and g the derivative of the negative log
# posterior density with respect to z. Stein's identities give E[g] = 0 and E[z g] = 1, so g serves
# as a control variate in the score equations, where it removes most of the sampling noise. Slopes
# that are small relative to the remaining noise are shrunk.
fit_location_scale <- function(x, gradient, features, passes) {
  inverse <- solve(crossprod(features) + diag(c(0, rep(flow_ridge, ncol(features) - 1))))
  location <- inverse %*% crossprod(features, x)
  log_scale <- 0 * location
  conditional_sums <- function(gradient = NULL, states = FALSE) {
    .Call(c_conditional_sums, list(
      x = x, rows = nrow(x), columns = ncol(x), features = features, count = ncol(features),
      location = location, log_scale = log_scale, gradient = gradient, states = states
    ))
  }
  log_scale[1, ] <- log(pmax(sqrt(conditional_sums()$squares), 1e-8))
  for (pass in seq_len(passes)) {
    sums <- conditional_sums(gradient)
    location <- location + inverse %*% sums$by_location
    stretch <- inverse %*% sums$by_scale / 2
    stretch[1, ] <- stretch[1, ] + (sums$summary[1, ] - 1) / 2
    log_scale <- log_scale + stretch / rep(
      pmax(1, 2 * sqrt(colSums(stretch[-1, , drop = FALSE]^2))), each = nrow(stretch)
    )
    if (ncol(x) > flow_shrinkage[["columns"]]) {
      noise <- 2 * outer(diag(inverse), sums$summary[2, ])
      location <- shrink_slopes(location, noise * rep(exp(2 * log_scale[1, ]), each = nrow(noise)))
      log_scale <- shrink_slopes(log_scale, noise)
    }
  }
  list(location = location, log_scale = log_scale, states = conditional_sums(states = TRUE)$states)
}

# Shrinks each row of `slopes` but the first (the intercepts) towards zero by empirical Bayes,
# pooling over the columns. `noise` holds the sampling variances.
shrink_slopes <- function(slopes, noise) {
  signal <- pmax(rowMeans(slopes^2 - noise), 0)
  clear <- 1 - flow_shrinkage[["clear"]] * noise / slopes^2
  kept <- finite_or_zero(pmax(signal / (signal + noise), clear))
  rbind(slopes[1, ], (slopes * kept)[-1, , drop = FALSE])
}
