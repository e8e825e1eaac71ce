# The monotone maps of src/kernel/monotone.h, one for each column, which take a standard normal to
# the distribution of that column's `values`. `scores` are the derivatives of the potential in
# those.
fit_monotone_maps <- function(values, scores, bounds) {
  .Call(c_fit_monotone_maps, list(
    values = values, scores = scores, rows = nrow(values), bounds = bounds
  ))
}

# The normal `u` behind each value, and the `scores` of u.
invert_monotone_maps <- function(values, scores, maps) {
  .Call(c_invert_monotone_maps, list(
    values = values, scores = scores, rows = nrow(values), columns = ncol(values), maps = maps
  ))
}

# The gradient along any direction in which a variable rises by 1 averages to that variable's own
# score. These directions make it least noisy, if there are the draws to find them. The `values` are
# `map` times the coordinates of the `gradient`.
score_directions <- function(values, gradient, map = diag(ncol(values))) {
  directions <- if (nrow(values) >= 4 * ncol(gradient)) {
    ridge_slopes(centre_columns(gradient), values)
  } else {
    t(map)
  }
  finite_or_zero(directions / rep(colSums(t(map) * directions), each = nrow(directions)))
}
