# Fits a monotone map for each column of `values`: see src/kernel/monotone.h. Each map transforms a
# standard normal variable to the distribution of its column. `scores` are the derivatives of the
# potential (the negative log density) with respect to the values.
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

# Returns, for each variable, a direction along which to differentiate the potential in order to
# estimate the variable's marginal score. The marginal score is the derivative of the negative log
# marginal density. Take any direction in which the variable increases at unit rate. The conditional
# mean of the derivative along it, given the variable, is the marginal score. With enough draws, a
# regression finds the direction whose derivative has the least noise.
#
# `values` equals `map` times the coordinates with respect to which `gradient` is taken.
score_directions <- function(values, gradient, map = diag(ncol(values))) {
  directions <- if (nrow(values) >= 4 * ncol(gradient)) {
    least_squares_slopes(centre_columns(gradient), values)
  } else {
    t(map)
  }
  finite_or_zero(directions / rep(colSums(t(map) * directions), each = nrow(directions)))
}
