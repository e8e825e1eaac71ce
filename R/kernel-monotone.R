# Fits one monotone map (see src/kernel/monotone.h) per column of `values`, which transforms a
# standard normal to the distribution of that column. `scores` are the derivatives of the potential
# with respect to the values.
fit_monotone_maps <- function(values, scores, bounds) {
  .Call(c_fit_monotone_maps, list(
    values = values, scores = scores, rows = nrow(values), bounds = bounds
  ))
}

# Inverts the monotone maps. Returns the standard normal `u` that maps to each value, and the
# `scores` with respect to u.
invert_monotone_maps <- function(values, scores, maps) {
  .Call(c_invert_monotone_maps, list(
    values = values, scores = scores, rows = nrow(values), columns = ncol(values), maps = maps
  ))
}

# Returns a direction for estimating each variable's marginal score. Along any direction in which
# the variable increases at unit rate, the derivative of the potential has that score as its
# conditional mean. Given enough draws, regression finds the direction with the least noise.
# `values` equals `map` times the coordinates in which `gradient` is taken.
score_directions <- function(values, gradient, map = diag(ncol(values))) {
  directions <- if (nrow(values) >= 4 * ncol(gradient)) {
    ridge_slopes(centre_columns(gradient), values)
  } else {
    t(map)
  }
  finite_or_zero(directions / rep(colSums(t(map) * directions), each = nrow(directions)))
}
