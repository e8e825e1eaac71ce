# As lq_bounds in src/kernel/warp.h.
bounds_of <- c(none = 0L, scale = 1L, ratio = 2L, correlation = 3L, probability = 4L, over_one = 5L)

# The ends of each one's range.
lowest_values <- c(-Inf, 0, 0, -1, 0, 1)
highest_values <- c(Inf, Inf, Inf, 1, 1, Inf)

# For each variance parameter, or for the coordinate in its place.
variance_bounds <- function(model, coordinates = FALSE) {
  if (model$kind == "custom") {
    return(if (coordinates) model[["leaders"]] else model[["pulls"]]$bounds)
  }
  sds <- unlist(lapply(model$terms, function(term) {
    c("scale", rep(if (coordinates && !is.null(term$moments)) "ratio" else "scale", term$size - 1))
  }))
  gap <- if (coordinates) "scale" else "none"
  own <- c(
    log = "scale", log_over_one = "over_one", logit = "probability", falling = gap, rising = gap
  )
  pairs <- sum(vapply(model$terms, function(term) choose(term$size, 2), 0))
  logs <- length(horseshoe_positions(model))
  unname(bounds_of[c(own[free_links(model)], sds, rep(c("correlation", "none"), c(pairs, logs)))])
}

# The same for every leading variable.
variable_bounds <- function(model) {
  bounds <- as.integer(variance_bounds(model))
  positions <- if (model$kind == "custom") seq_along(bounds) else variance_positions(model)
  replace(integer(global_count(model)), positions, bounds)
}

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
