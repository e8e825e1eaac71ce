# On its time scale, the baseline hazard of a Cox model is a sum of cubic B-splines, with weights
# that add up to 1. They carry the uncertainty about its shape into the coefficients. The splines
# are divided by their `exposures`, so that a typical row expects exp(intercept) events whatever the
# weights. The prior of the weights has its mode at their `centre`, which gives the constant hazard
# that the scale implies, and so it does not move the posterior mode.

# The fewest splines are one cubic. There is one more for each so many event times.
spline_counts <- c(fewest = 4, most = 9, events = 15)

# A stratum has a baseline with its own weights if it has so many event times, and is among the so
# many largest. The others have the same weights as the last of those.
own_baselines <- c(events = 40, most = 4)

# Returns all that a Cox model keeps of its rows: the time `scale` at the linear predictors `eta`,
# the knots, exposures and centre of the `baselines`, and which of those `serves` each stratum. The
# last two have the sizes of those in `like`, if it is given.
cox_constants <- function(data, eta = 0 * data$y, like = NULL) {
  scale <- fit_time_scale(data, eta)
  sizes <- tabulate(scale$stratum[scale$informative], length(scale$last))
  count <- max(1, min(sum(sizes >= own_baselines[["events"]]), own_baselines[["most"]]))
  serves <- like$serves %||% as.integer(pmin(rank(-sizes, ties.method = "first"), count))
  extra <- min(rowsum(sizes, serves)) %/% spline_counts[["events"]]
  splines <- length(like$baselines[[1]]$exposures)
  if (is.null(like)) splines <- min(spline_counts[["fewest"]] + extra, spline_counts[["most"]])
  rows <- scaled_rows(scale, data)
  risks <- relative_risks(data, eta)
  baselines <- lapply(seq_len(max(serves)), function(k) {
    own <- serves[strata_of(data)] == k
    end <- max(rows$to[own], 1e-300)
    times <- unique(rows$to[own & rows$ending > 0 & rows$to < end])
    if (length(times) < splines) times <- end * seq_len(splines) / (splines + 1)
    # Those at risk change fastest at the first and the last events, so the knots are closer there.
    spacing <- (1 - cos(pi * seq_len(splines - 4) / (splines - 3))) / 2
    inner <- stats::quantile(times, spacing, names = FALSE)
    unit <- list(knots = c(0, inner, end), exposures = rep(1, splines))
    at_risk <- spline_integrals(unit, rows$to[own]) - spline_integrals(unit, rows$entry[own])
    exposures <- drop(crossprod(at_risk, risks[own] * proportions(data$frequency[own])))
    exposures <- if (isTRUE(all(exposures > 0))) exposures else rep(end / splines, splines)
    list(knots = unit$knots, exposures = exposures, centre = proportions(exposures))
  })
  list(scale = scale, baselines = baselines, serves = serves)
}

baseline_names <- function(baselines) {
  numbers <- seq_along(baselines[[1]]$exposures)
  if (length(baselines) < 2) {
    return(indexed_names("baseline", max(numbers, 1)))
  }
  strata <- make.unique(index_safe(names(baselines) %||% seq_along(baselines)))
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

# The rows as cox_rows() in C reads them: their `ending`, and the `splines`. A fit from before
# format 14 has no time scale, and the density of each event at its very time.
baseline_rows <- function(data_constants, data) {
  scale <- data_constants[["scale"]]
  rows <- if (is.null(scale)) {
    list(entry = data$entry, exit = data$y, ending = data$event)
  } else {
    scaled_rows(scale, data)
  }
  serving <- data_constants$serves[strata_of(data)]
  splines <- matrix(0, length(data$y), 2 * length(data_constants$baselines[[1]]$exposures))
  for (k in unique(serving)) {
    own <- which(serving == k)
    baseline <- data_constants$baselines[[k]]
    between <- function(from, to) {
      pmax(spline_integrals(baseline, to[own]) - spline_integrals(baseline, from[own]), 0)
    }
    splines[own, ] <- cbind(
      if (is.null(scale)) spline_values(baseline, data$y[own]) else between(rows$from, rows$to),
      between(rows$entry, rows$exit)
    )
  }
  list(ending = rows$ending, splines = splines)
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
