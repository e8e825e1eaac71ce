# The baseline hazard of one stratum is a sum of cubic B-splines, with weights that add up to 1.
# Each spline is divided by its `exposure`: its mean integral over the rows' times at risk. A weight
# is then about that spline's share of the events, and hardly depends on the intercept.

# The fewest splines are one cubic. There is one more for each so many events of the least stratum.
spline_counts <- c(fewest = 4, most = 9, events = 15)

fit_baselines <- function(data) {
  stratum <- data[["stratum"]] %||% factor(0 * data$y)
  if (nlevels(stratum) > limits$strata) {
    abort(
      "limit", "There are {nlevels(stratum)} strata, each with a baseline to estimate; the limit is
                {limits$strata}.", "For many groups, give each a frailty with {.code (1 | g)}."
    )
  }
  rows <- lapply(split(seq_along(data$y), stratum), function(own) {
    lapply(data[c("y", "entry", "event", "frequency")], `[`, own)
  })
  empty <- names(Filter(function(own) !any(own$y > own$entry), rows))
  if (length(empty) > 0) {
    abort("data", "No row is at risk for any time{if (length(rows) > 1) ' in the stratum '}{.val
                   {if (length(rows) > 1) empty}}.")
  }
  # Tied events count once, as they give no further place for a knot.
  times <- lapply(rows, function(own) {
    unique(own$y[own$event == 1 & own$y > min(own$entry) & own$y < max(own$y)])
  })
  extra <- min(lengths(times)) %/% spline_counts[["events"]]
  count <- min(spline_counts[["fewest"]] + extra, spline_counts[["most"]])
  Map(function(own, times) {
    inner <- stats::quantile(times, seq_len(count - 4) / (count - 3), names = FALSE)
    baseline <- list(knots = c(min(own$entry), inner, max(own$y)), exposures = rep(1, count))
    at_risk <- spline_integrals(baseline, own$y) - spline_integrals(baseline, own$entry)
    exposures <- colSums(own$frequency * at_risk) / sum(own$frequency)
    # A spline may lie in a gap where nobody is at risk.
    replace(baseline, "exposures", list(pmax(exposures, 1e-6 * max(exposures))))
  }, rows, times)
}

baseline_names <- function(baselines) {
  numbers <- seq_along(baselines[[1]]$exposures)
  if (length(baselines) < 2) {
    return(indexed_names("baseline", max(numbers, 1)))
  }
  strata <- make.unique(index_safe(names(baselines)))
  sprintf("baseline[%s,%d]", rep(strata, each = length(numbers)), numbers)
}

# The B-splines of some order at some times, as time x spline. Outside the knots they are held.
b_splines <- function(knots, times, order) {
  ends <- range(knots)
  whole <- c(rep(ends[1], order - 1), knots, rep(ends[2], order - 1))
  splines::splineDesign(whole, pmin(pmax(times, ends[1]), ends[2]), order)
}

spline_values <- function(baseline, times) {
  b_splines(baseline$knots, times, 4) / rep(baseline$exposures, each = length(times))
}

# From the first knot. The integral of a B-spline is a sum of those of the next order.
spline_integrals <- function(baseline, times) {
  knots <- baseline$knots
  count <- length(baseline$exposures)
  areas <- diff(c(rep(knots[1], 3), knots, rep(max(knots), 3)), lag = 4) / 4 / baseline$exposures
  later <- outer(0:count, seq_len(count), ">=") * rep(areas, each = count + 1)
  b_splines(knots, times, 5) %*% later +
    outer(pmax(times - max(knots), 0), drop(spline_values(baseline, max(knots))))
}

# As cox_rows() in C reads them.
baseline_columns <- function(baselines, data) {
  stratum <- strata_of(data)
  columns <- matrix(0, length(data$y), 2 * length(baselines[[1]]$exposures))
  for (s in unique(stratum)) {
    own <- which(stratum == s)
    integrals <- lapply(
      list(data$y[own], data$entry[own]), spline_integrals, baseline = baselines[[s]]
    )
    columns[own, ] <- cbind(
      spline_values(baselines[[s]], data$y[own]), pmax(integrals[[1]] - integrals[[2]], 0)
    )
  }
  columns
}

# As cox_draw() in C reads them.
baseline_pieces <- function(baseline) {
  lengths <- c(diff(baseline$knots), diff(range(baseline$knots)))
  shares <- 0:4 / 4
  unlist(Map(function(start, length) {
    integrals <- spline_integrals(baseline, start + shares * length)
    c(start, length, t(solve(outer(shares, 0:4, "^"), integrals)))
  }, baseline$knots, lengths))
}
