# Codes for the parameter ranges that have a standard transformation to the real line. They match
# lq_bounds in src/kernel/monotone.h.
bound_codes <- c(
  none = 0L, scale = 1L, ratio = 2L, correlation = 3L, probability = 4L, over_one = 5L
)

# The lower and upper limits of each range in `bound_codes`, in the same order.
lowest_values <- c(-Inf, 0, 0, -1, 0, 1)
highest_values <- c(Inf, Inf, Inf, 1, 1, Inf)

# Transforms each column of `values` to the real line, given the column's code in `bounds`. The
# transformation is log(x - lower) for a range with no upper limit, logit for a probability, and
# atanh for a correlation. to_constrained() is the inverse.
to_unconstrained <- function(values, bounds) {
  bounds <- rep(bounds, each = length(values) / length(bounds))
  to_top <- ifelse(highest_values[bounds + 1] == 1, pmax(1 - values, 1e-15), 1)
  log(pmax(values - lowest_values[bounds + 1], 1e-300) / to_top) /
    (1 + (bounds == bound_codes[["correlation"]]))
}

to_constrained <- function(values, bounds) {
  bounds <- rep(bounds, each = length(values) / length(bounds))
  ifelse(
    highest_values[bounds + 1] == Inf, lowest_values[bounds + 1] + exp(values),
    ifelse(bounds == bound_codes[["correlation"]], tanh(values), stats::plogis(values))
  )
}

# Returns the derivative of to_constrained() with respect to the unconstrained value. `values` are
# on the constrained scale.
constraint_derivatives <- function(values, bounds) {
  to_top <- ifelse(highest_values[bounds + 1] == 1, 1 - values, 1)
  ifelse(bounds == bound_codes[["none"]], 1, (values - lowest_values[bounds + 1]) * to_top)
}

# Returns the code in `bound_codes` for each range from `lower` to `upper`, or NA if it has no code.
range_bound_codes <- function(lower, upper) {
  match(paste(lower, upper), paste(lowest_values, highest_values)) - 1L
}
