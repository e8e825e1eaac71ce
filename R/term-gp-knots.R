# A Gaussian process on many locations is approximated by kriging from its values at fewer knots,
# which is the predictive process of Banerjee and others (2008),
# doi:10.1111/j.1467-9868.2008.00663.x. The knots have their exact prior. The kriging weights hardly
# depend on the range, so they are fixed at `written$spec$range`, which is revised to the posterior
# mode.
term_sparse_gp <- function() {
  utils::modifyList(term_gp(), list(
    grouped = FALSE, level_precision = NULL, revise = revise_knots,
    load = function(rows, written, design, frame, bases) {
      rows <- fill_gp_design(rows, written, design, frame, bases)
      spec <- written$spec
      cells <- unique(stats::na.omit(rows$level))
      across <- gp_correlations(spec, spec$locations[cells, , drop = FALSE], spec$knots, spec$range)
      weights <- across %*% chol2inv(knot_correlation_root(spec, spec$range))
      replace(
        rows, c("level", "loadings", "typical_sd"), list(match(rows$level, cells), weights, 1)
      )
    }
  ), keep.null = TRUE)
}

# A process is `exact` up to this many locations. With more, it starts with the `first` number of
# knots, and may come to have the `most`. A gradient's cost grows as the cube of their number.
knot_counts <- c(exact = 300, first = 60, most = 400)

# The variance that the knots omit is compared with the sampling variance of the data at one
# location. Knots are added until their ratio meets the `target`. A ratio above `warning` would
# noticeably inflate the residual variance.
omitted_variance_limits <- c(target = 0.005, warning = 0.1)

first_knot_count <- function(locations) {
  if (locations <= knot_counts[["exact"]]) locations else knot_counts[["first"]]
}

# Gives a term `count` knots. It becomes exact if that is enough for all its locations.
with_knots <- function(written, count) {
  spec <- written$spec
  exact <- count >= nrow(spec$locations)
  chosen <- if (exact) TRUE else sort(space_filling_order(spec$locations, count))
  spec$knots <- spec$locations[chosen, , drop = FALSE]
  if (exact) spec[c("omitted", "omitted_ratio")] <- NULL
  keys <- as.character(seq_len(nrow(spec$knots)))
  replace(written, c("kind", "keys", "levels", "spec"), list(
    if (exact) "gp" else "sparse_gp", keys, keys, spec
  ))
}

# Returns the indices of up to `count` locations, each the farthest from those before it.
space_filling_order <- function(locations, count) {
  columns <- lapply(seq_len(ncol(locations)), function(k) locations[, k])
  squares <- function(point) Reduce(`+`, Map(function(x, at) (x - at)^2, columns, point))
  chosen <- integer(min(count, nrow(locations)))
  chosen[1] <- which.min(squares(colMeans(locations)))
  nearest <- Inf
  for (k in seq_along(chosen)[-1]) {
    nearest <- pmin(nearest, squares(locations[chosen[k - 1], ]))
    chosen[k] <- which.max(nearest)
  }
  chosen
}

# Returns the mean fraction of the process's variance that the first 1, 2, ..., `count` knots omit.
omitted_fractions <- function(spec, count, range) {
  spec$knots <- spec$locations[space_filling_order(spec$locations, count), , drop = FALSE]
  probes <- spec$locations[evenly_spaced_indices(nrow(spec$locations), 1000), , drop = FALSE]
  explained <- backsolve(
    knot_correlation_root(spec, range), gp_correlations(spec, spec$knots, probes, range),
    transpose = TRUE
  )
  pmax(1 - cumsum(rowMeans(explained^2)), 0)
}

# The knots are revised only if their number or the range of their weights changes by this factor.
least_knot_revision <- 1.3

# The `revise` method of the term. `values` are its sd and range at the mode.
revise_knots <- function(written, values, information) {
  spec <- written$spec
  current <- nrow(spec$knots)
  most <- spec$given_count %||% min(knot_counts[["most"]], nrow(spec$locations))
  fractions <- omitted_fractions(spec, most, values[2])
  ratios <- values[1]^2 * fractions * information / nrow(spec$locations)
  enough <- c(which(ratios <= omitted_variance_limits[["target"]]), most)[1]
  count <- max(current, min(most, ceiling(sqrt(least_knot_revision) * enough)))
  settled <- enough <= current && abs(log(values[2] / spec$range)) < log(least_knot_revision)
  if (!settled) written$spec[c("range", "count")] <- list(values[[2]], count)
  reported <- if (settled) current else count
  written$spec[c("omitted", "omitted_ratio")] <- list(fractions[reported], ratios[reported])
  list(written = if (settled) written else with_knots(written, count), changed = !settled)
}

warn_of_too_few_knots <- function(design) {
  for (term in term_pieces(design)) {
    ratio <- term[["spec"]]$omitted_ratio
    if (isTRUE(ratio > omitted_variance_limits[["warning"]])) {
      warn(
        "approximation",
        "The {length(term$keys)} knots of {.code {term$group}} omit local variation that is
         {round(100 * ratio)}% of the data's sampling variance at a location.",
        "The residual variance and the range are then overestimated.",
        "Give {.fn gp} a larger {.arg k}, up to {limits$knots}. The time grows as its cube."
      )
    }
  }
}
