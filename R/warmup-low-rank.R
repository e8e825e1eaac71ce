# Where a dense preconditioner would be too expensive, a low-rank correction rescales the few
# directions in which the posterior is unusually wide or narrow. With those directions as the
# columns of U, it maps z to z + U diag(gains) U' z.

# The rank is limited because each direction adds four operations per coordinate to every gradient.
max_low_rank <- 48

# Returns whether the preconditioner needs a low-rank correction. The preconditioner has a full
# covariance matrix for only the first `dense` coordinates. A correction is needed if there are
# further coordinates, unless the model has already whitened them.
needs_low_rank <- function(model, dense) {
  whitened <- model$abilities$regular &&
    (model$abilities$standardised || dense >= leading_coordinate_count(model))
  dense < model$dim && !whitened
}

# A direction from wide_set_directions() is corrected if the variance along it exceeds this.
wide_set_variance <- 2.5

# Whitening treats the levels of large crossed terms as independent, although the data cannot tell a
# rise in all the effects of one term from a fall in all those of another. Returns a matrix whose
# columns are candidates for such directions, or NULL if `states` shows that none is wide. Each set
# of variables, such as one term's random intercepts, gives two: equal weights on the set, and the
# covariance of the states with the set's sum, which allows for groups of unequal size.
wide_set_directions <- function(model, states, dense) {
  table <- model$table
  usable <- which(!is.na(table$set) & table$coordinate > dense)
  sets <- utils::head(split(table$coordinate[usable], table$set[usable]), max_low_rank / 2)
  if (length(sets) < 2) {
    return(NULL)
  }
  states <- states[evenly_spaced_indices(nrow(states), low_rank_draws), , drop = FALSE]
  along <- centre_columns(vapply(sets, function(set) {
    rowSums(states[, set, drop = FALSE]) / sqrt(length(set))
  }, numeric(nrow(states))))
  if (max(colMeans(along^2)) > wide_set_variance) {
    cbind(vapply(sets, tabulate, numeric(model$dim), model$dim), crossprod(states, along))
  }
}

# Applies the metric's low-rank map to each row of x, or the inverse map if `power` is -1.
apply_low_rank_map <- function(metric, x, power = 1) {
  if (length(metric$gains) == 0) {
    return(x)
  }
  gains <- (1 + metric$gains)^power - 1
  x + (x %*% metric$directions) %*% (gains * t(metric$directions))
}

# The low-rank map is fitted to at most this many draws, which bounds its cost.
low_rank_draws <- 1024

# Estimates a preconditioner as estimate_metric() does, but with a low-rank correction. If the `old`
# metric has a low-rank map, the caller must already have applied it to `states`. The linear part
# (`root` and `scale`) and the new low-rank map (`directions` and `gains`) are fitted in turn, and
# returned together. The directions are sought among the `candidates`, if any are given.
estimate_low_rank <- function(states, gradients, dense, old, candidates = NULL) {
  centre <- colMeans(states)
  rows <- evenly_spaced_indices(nrow(states), min(nrow(states), low_rank_draws))
  states <- centre_columns(states[rows, , drop = FALSE], centre)
  gradients <- centre_columns(gradients[rows, , drop = FALSE])
  fitted <- old[c("directions", "gains")]
  update <- new_metric(centre, NULL, dense)
  # With no previous low-rank map there are two passes, since the first estimate of the scales is
  # only good enough to find the directions.
  for (pass in seq_len(1 + is.null(old$gains))) {
    linear <- estimate_metric(
      apply_low_rank_map(fitted, states, -1), apply_low_rank_map(fitted, gradients), dense
    )
    linear$centre <- 0 * centre
    states <- whiten_coordinates(linear, states)
    gradients <- cbind(
      gradients[, seq_len(dense), drop = FALSE] %*% linear$root,
      gradients[, seq_along(centre) > dense, drop = FALSE] * rep(linear$scale, each = length(rows))
    )
    update <- compose_metrics(update, linear)
    fitted <- low_rank_directions(states, gradients, fitted$directions, candidates)
  }
  c(update, fitted, list(change = max(linear$change, low_rank_change(old, fitted))))
}

# Limits on the search for directions in which the posterior is unusually wide or narrow. With n
# draws of d coordinates, it uses at most min(n / `draws`, d / `coordinates`) principal components
# of the states, and as many of the gradients. A direction is kept if |log(sd)| > `log_sd`.
direction_limits <- c(draws = 8, coordinates = 4, log_sd = 0.25)

# Finds the directions in which the posterior is unusually wide or narrow. Wide directions are
# leading principal components of the states, and narrow ones of the gradients. The covariance in
# the span of both is estimated as for a dense preconditioner.
low_rank_directions <- function(states, gradients, known, candidates = NULL) {
  count <- min(max_low_rank / 2, dim(states) %/% direction_limits[c("draws", "coordinates")])
  candidates <- qr(
    candidates %||% cbind(known, top_pc_basis(states, count), top_pc_basis(gradients, count))
  )
  space <- qr.Q(candidates)[, seq_len(candidates$rank), drop = FALSE]
  if (ncol(space) < 2) {
    return(list(directions = NULL, gains = numeric()))
  }
  axes <- svd(estimate_metric(states %*% space, gradients %*% space, ncol(space))$root, nv = 0)
  unusual <- abs(log(axes$d))
  count <- sum(unusual > direction_limits[["log_sd"]])
  kept <- utils::head(order(-unusual)[seq_len(count)], max_low_rank)
  list(directions = space %*% axes$u[, kept, drop = FALSE], gains = axes$d[kept] - 1)
}

# Returns an approximate basis for the first `count` principal components of x, by subspace
# iteration starting from evenly spaced rows of x.
top_pc_basis <- function(x, count) {
  space <- t(x[evenly_spaced_indices(nrow(x), count), , drop = FALSE])
  for (iteration in seq_len(2 * (count > 0))) space <- qr.Q(qr(crossprod(x, x %*% space)))
  space
}

# Measures how much the preconditioner's low-rank correction changed when it was refitted. Returns
# the maximum of |log(new scale / old scale)| over the directions of both corrections.
low_rank_change <- function(old, new) {
  directions <- cbind(old$directions, new$directions)
  if (length(directions) == 0) {
    return(0)
  }
  size <- function(metric) rowSums(apply_low_rank_map(metric, t(directions)) * t(directions))
  max(abs(log(size(new) / size(old))))
}
