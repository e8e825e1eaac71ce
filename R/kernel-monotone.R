# Fits a monotone map for each column of `values`: see src/kernel/monotone.h. Each map transforms a
# standard normal variable to the distribution of its column. In this file, `scores` are derivatives
# of the negative log density with respect to the values, so their sign is opposite to that of the
# usual score. `bounds` has each column's code from `bound_codes`.
fit_monotone_maps <- function(values, scores, bounds) {
  .Call(c_fit_monotone_maps, list(
    values = values, scores = scores, rows = nrow(values), bounds = bounds
  ))
}

# Inverts the monotone maps. Returns the standard normal `u` that maps to each value, and the
# derivatives of the negative log density with respect to u (`scores`).
invert_monotone_maps <- function(values, scores, maps) {
  .Call(c_invert_monotone_maps, list(
    values = values, scores = scores, rows = nrow(values), columns = ncol(values), maps = maps
  ))
}

# Returns a matrix with a column for each variable, such that `gradient` times that column estimates
# the variable's marginal score: the derivative of its negative log marginal density. `gradient` has
# draws of the gradient g of the potential with respect to coordinates x, and `values` has the draws
# of the variables y = `map` x.
#
# Let d be any direction along which y_j increases at unit rate, so that (`map` d)_j = 1. Then
# E(d'g | y_j) is the marginal score of y_j. With enough draws, regressing y_j on g finds the
# direction for which d'g has the least noise.
stein_score_directions <- function(values, gradient, map = diag(ncol(values))) {
  directions <- if (nrow(values) >= 4 * ncol(gradient)) {
    least_squares_slopes(centre_columns(gradient), values)
  } else {
    t(map)
  }
  finite_or_zero(directions / rep(colSums(t(map) * directions), each = nrow(directions)))
}
