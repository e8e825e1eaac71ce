# The ranges that have a standard map to the whole line, as lq_bounds in src/kernel/monotone.h.
bounds_of <- c(none = 0L, scale = 1L, ratio = 2L, correlation = 3L, probability = 4L, over_one = 5L)

# The ends of each of those ranges.
lowest_values <- c(-Inf, 0, 0, -1, 0, 1)
highest_values <- c(Inf, Inf, Inf, 1, 1, Inf)

# By column: the log of the distance from one end, over that from any other, and back. For a
# correlation it is halved, which gives the atanh.
unbound <- function(values, bounds) {
  bounds <- rep(bounds, each = length(values) / length(bounds))
  to_top <- ifelse(highest_values[bounds + 1] == 1, pmax(1 - values, 1e-15), 1)
  log(pmax(values - lowest_values[bounds + 1], 1e-300) / to_top) /
    (1 + (bounds == bounds_of[["correlation"]]))
}

rebound <- function(values, bounds) {
  bounds <- rep(bounds, each = length(values) / length(bounds))
  ifelse(
    highest_values[bounds + 1] == Inf, lowest_values[bounds + 1] + exp(values),
    ifelse(bounds == bounds_of[["correlation"]], tanh(values), stats::plogis(values))
  )
}

# The derivative of rebound(), where it gives these values.
bound_slopes <- function(values, bounds) {
  to_top <- ifelse(highest_values[bounds + 1] == 1, 1 - values, 1)
  ifelse(bounds == bounds_of[["none"]], 1, (values - lowest_values[bounds + 1]) * to_top)
}

# The `bounds_of` each range, or NA if it is none of them.
range_bounds <- function(lower, upper) {
  match(paste(lower, upper), paste(lowest_values, highest_values)) - 1L
}
