# The restricted mean survival time up to t is the integral of the survival curve from 0 to t. The
# curve is evaluated at a few times, and interpolated by a spline onto a fine grid for the integral.

# The number of times is doubled until another doubling changes the result by less than this many
# posterior sds.
rmst_tolerance <- 0.01

# Returns the restricted mean survival times of observations from prediction_rows(), as a draw x
# observation x time array. `fit` is from with_response_marked_censored().
rmst_draws <- function(fit, rows, times, draws) {
  values <- array(0, c(nrow(draws), nrow(rows$x), length(times)))
  pilot <- some_draws(fit, min(32, stored_draw_count(fit)))
  for (stratum in unique(strata_of(rows))) {
    chosen <- which(strata_of(rows) == stratum)
    grid <- rmst_grid(fit_response(fit, rows$r), stratum, times)
    integrate <- function(count, draws) {
      rule <- rmst_rule(grid, count)
      blocks <- row_blocks(length(rule$times), nrow(draws) * length(chosen))
      matrix(Reduce(function(total, block) {
        curves <- survival_draws(fit, subset_rows(rows, chosen), rule$times[block], draws)
        total + `dim<-`(curves, c(length(curves) / length(block), length(block))) %*%
          rule$weights[block, , drop = FALSE]
      }, blocks, 0), nrow(draws))
    }
    rough <- integrate(8, pilot)
    for (count in 2^(3:9)) {
      finer <- integrate(2 * count, pilot)
      allowed <- rmst_tolerance * sqrt(colMeans(centre_columns(finer)^2)) + 1e-7 * colMeans(finer)
      if (!any(sqrt(colMeans((finer - rough)^2)) > allowed, na.rm = TRUE)) break
      rough <- finer
    }
    values[, chosen, ] <- integrate(count, draws)
  }
  values
}

# Splits the time up to the last of `times` into short intervals, with their `middles`. `widths` has
# a column for each of `times`, with 0 for the later intervals. The survival curve is a smooth
# function of `clock`, even where it has steps in time. The clock is a cube root because a curve can
# fall very steeply at first.
rmst_grid <- function(design, stratum, times) {
  scale <- design[["data_constants"]]
  scale <- if (is.list(scale)) scale[["scale"]]
  discrete <- design_family(design)$discrete
  edges <- max(times) * seq(0, 1, length.out = 4097)^3
  edges <- sort(unique(c(if (discrete) floor(edges) else edges, times, scale$times)))
  edges <- edges[edges >= 0 & edges <= max(times)]
  middles <- edges[-1] - diff(edges) / 2
  clock <- if (discrete) floor(middles) else middles
  if (!is.null(scale)) clock <- cumulative_hazard_at(scale, stratum, middles)
  list(middles = middles, clock = clock^(1 / 3), widths = diff(edges) * outer(middles, times, "<"))
}

# Returns about `count` of a grid's `times`, and the `weights` that turn the survival probabilities
# there into its integrals.
rmst_rule <- function(grid, count) {
  nodes <- which(!duplicated(grid$clock))
  if (length(nodes) <= count) {
    weights <- rowsum(grid$widths, match(grid$clock, grid$clock))
    return(list(times = grid$middles[nodes], weights = weights))
  }
  nodes <- unique(nodes[findInterval(even_grid_over(grid$clock, count), grid$clock[nodes])])
  cardinal <- vapply(seq_along(nodes), function(k) {
    stats::splinefun(grid$clock[nodes], seq_along(nodes) == k)(grid$clock)
  }, grid$clock)
  list(times = grid$middles[nodes], weights = crossprod(cardinal, grid$widths))
}
