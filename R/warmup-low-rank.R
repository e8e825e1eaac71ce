# Where a dense preconditioner would cost too much, the few directions that are much wider or
# narrower than the rest get scales of their own: z gains U diag(gains) U' z.

# Each direction costs four operations a coordinate in every gradient.
most_directions <- 48

# A model that has whitened the coordinates outside the dense block leaves none to find.
needs_low_rank <- function(model, dense) {
  whitened <- model$abilities$regular &&
    (model$abilities$standardised || dense >= leading_coordinates(model))
  dense < model$dim && !whitened
}

# That map, or with `power` -1 its inverse, for each row of x.
stretch_rows <- function(metric, x, power = 1) {
  if (length(metric$gains) == 0) {
    return(x)
  }
  gains <- (1 + metric$gains)^power - 1
  x + (x %*% metric$directions) %*% (gains * t(metric$directions))
}

# The low-rank map is fitted to at most this many draws, which bounds its cost.
low_rank_draws <- 1024

# As estimate_metric(), for states that have been through the low-rank map of `old`, if any. It
# gives that map anew, and scales that allow for it.
estimate_low_rank <- function(states, gradients, dense, old) {
  centre <- colMeans(states)
  rows <- evenly_spaced(nrow(states), min(nrow(states), low_rank_draws))
  states <- centre_columns(states[rows, , drop = FALSE], centre)
  gradients <- centre_columns(gradients[rows, , drop = FALSE])
  fitted <- old[c("directions", "gains")]
  update <- new_metric(centre, NULL, dense)
  # Without a map to start from, the first scales are only good enough to find one.
  for (pass in seq_len(1 + is.null(old$gains))) {
    linear <- estimate_metric(
      stretch_rows(fitted, states, -1), stretch_rows(fitted, gradients), dense
    )
    linear$centre <- 0 * centre
    states <- metric_states(linear, states)
    gradients <- cbind(
      gradients[, seq_len(dense), drop = FALSE] %*% linear$root,
      gradients[, seq_along(centre) > dense, drop = FALSE] * rep(linear$scale, each = length(rows))
    )
    update <- compose_metrics(update, linear)
    fitted <- unusual_directions(states, gradients, fitted$directions)
  }
  c(update, fitted, list(change = max(linear$change, low_rank_change(old, fitted))))
}

# Each candidate direction needs so many `draws` and `coordinates`. It is kept if its `log_sd` is
# further than this from 0.
direction_limits <- c(draws = 8, coordinates = 4, log_sd = 0.25)

# The wide directions lead the states, and the narrow ones the gradients. Within the space of both,
# the covariance is found as in the dense case.
unusual_directions <- function(states, gradients, known) {
  count <- min(most_directions / 2, dim(states) %/% direction_limits[c("draws", "coordinates")])
  candidates <- qr(cbind(known, leading_space(states, count), leading_space(gradients, count)))
  space <- qr.Q(candidates)[, seq_len(candidates$rank), drop = FALSE]
  if (ncol(space) < 2) {
    return(list(directions = NULL, gains = numeric()))
  }
  axes <- svd(estimate_metric(states %*% space, gradients %*% space, ncol(space))$root, nv = 0)
  unusual <- abs(log(axes$d))
  count <- sum(unusual > direction_limits[["log_sd"]])
  kept <- utils::head(order(-unusual)[seq_len(count)], most_directions)
  list(directions = space %*% axes$u[, kept, drop = FALSE], gains = axes$d[kept] - 1)
}

# Nearly that of the leading principal components, by subspace iteration from some of the rows.
leading_space <- function(x, count) {
  space <- t(x[evenly_spaced(nrow(x), count), , drop = FALSE])
  for (iteration in seq_len(2 * (count > 0))) space <- qr.Q(qr(crossprod(x, x %*% space)))
  space
}

# The largest factor, on the log scale, between the old and new scales of any of their directions.
low_rank_change <- function(old, new) {
  directions <- cbind(old$directions, new$directions)
  if (length(directions) == 0) {
    return(0)
  }
  size <- function(metric) rowSums(stretch_rows(metric, t(directions)) * t(directions))
  max(abs(log(size(new) / size(old))))
}
