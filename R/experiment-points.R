points_experiment <- function(seed) {
  modulus <- 251
  multiplier <- best_lcg_multiplier(modulus)
  states <- c(0, lcg_sequence(multiplier, modulus))
  sets <- list(
    "Mersenne Twister" = with_seed(seed, matrix(stats::runif(2 * modulus), ncol = 2, byrow = TRUE)),
    "Full-period LCG" = cbind(states, (multiplier * states) %% modulus) / modulus
  )
  points <- do.call(rbind, sets)
  structure(
    list(
      format = study_format, multiplier = multiplier,
      discrepancy = vapply(sets, star_discrepancy, 0),
      points = data.frame(
        method = rep(names(sets), each = modulus), x = points[, 1], y = points[, 2]
      )
    ),
    class = "lqmc_points"
  )
}

lcg_sequence <- function(multiplier, modulus) {
  Reduce(
    function(state, i) (multiplier * state) %% modulus, seq_len(modulus - 2), 1, accumulate = TRUE
  )
}

# Returns the full-period multiplier that maximises the minimum distance between the generator's
# consecutive pairs. The pairs form a lattice, so only distances from the origin are needed.
best_lcg_multiplier <- function(modulus) {
  wrapped <- function(x) pmin(x %% modulus, -x %% modulus)
  states <- seq_len(modulus - 1)
  which.max(vapply(states, function(multiplier) {
    if (anyDuplicated(lcg_sequence(multiplier, modulus))) {
      return(0)
    }
    min(wrapped(states)^2 + wrapped(multiplier * states)^2)
  }, 0))
}

# Computes the exact star discrepancy in two dimensions. The worst box has its corner on the grid of
# the points' coordinates, so only those boxes are checked.
star_discrepancy <- function(points) {
  x <- c(points[, 1], 1)
  y <- c(points[, 2], 1)
  fraction <- function(within) {
    tcrossprod(outer(x, points[, 1], within), outer(y, points[, 2], within)) / nrow(points)
  }
  max(fraction(">=") - outer(x, y), outer(x, y) - fraction(">"))
}

#' @export
as.data.frame.lqmc_points <- function(x, ...) {
  check_method_dots(...)
  x$points
}

#' @export
print.lqmc_points <- function(x, ...) {
  cat("Star discrepancy of 251 points (LCG multiplier ", x$multiplier, "):\n", sep = "")
  print(signif(x$discrepancy, 3))
  invisible(x)
}

#' @export
plot.lqmc_points <- function(x, ...) {
  check_dots_empty(...)
  points <- x$points
  points$method <- in_order(sprintf("%s: D* = %.3f", points$method, x$discrepancy[points$method]))
  ggplot2::ggplot(points, aes_columns(x = "x", y = "y", colour = "method")) +
    ggplot2::geom_point(size = 1, show.legend = FALSE) +
    ggplot2::facet_wrap("method") +
    ggplot2::coord_fixed(xlim = 0:1, ylim = 0:1) +
    ggplot2::scale_x_continuous(breaks = c(0, 0.5, 1)) +
    ggplot2::scale_y_continuous(breaks = c(0, 0.5, 1)) +
    ggplot2::scale_colour_manual(values = series_colours(2)) +
    ggplot2::labs(x = expression(v[i]), y = expression(v[i + 1])) +
    plot_theme()
}
