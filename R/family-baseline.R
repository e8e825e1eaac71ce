# The baseline hazard of a Cox model is a weighted sum of cubic B-splines in transformed time (the
# "time scale" of family-time-scale.R). The weights are parameters that sum to 1. They carry the
# uncertainty about the baseline's shape into the posterior of the coefficients.
#
# Each spline B is divided by its exposure, which is the mean over observations of
#   relative risk * (integral of B over the observation's time at risk).
# A typical observation then has exp(intercept) expected events, whatever the weights.
#
# The weights in `centre` are proportional to the exposures, and so give a constant hazard. The time
# transformation is chosen to make the hazard constant, so the data favour these weights. The prior
# has its mode at `centre` too, so it does not move the posterior mode.

# A baseline hazard starts with `fewest` splines, which make a single cubic. It gains one spline for
# every `events` event times, up to a total of `most`.
spline_counts <- c(fewest = 4, most = 9, events = 15)

# A stratum gets its own spline weights if it has at least `events` event times, and is among the
# `most` strata with the most event times. The other strata use the same weights as the smallest of
# these. If no stratum has enough event times, all strata use one set of weights.
baseline_limits <- c(events = 40, most = 4)

# Returns the summaries of the data that a Cox model stores:
#   scale      the transformation of time, from fit_cumulative_baseline_hazard() at the linear
#   predictors `eta` baselines  the knots, exposures and centre of each baseline hazard serves
#   for each stratum, the index of the baseline hazard that it uses
# `like` may be an earlier result, whose number of splines and `serves` are then reused.
cox_data_summaries <- function(data, eta = 0 * data$y, like = NULL) {
  scale <- fit_cumulative_baseline_hazard(data, eta)
  sizes <- tabulate(scale$stratum[scale$informative], length(scale$last))
  count <- max(1, min(sum(sizes >= baseline_limits[["events"]]), baseline_limits[["most"]]))
  serves <- like$serves %||% as.integer(pmin(rank(-sizes, ties.method = "first"), count))
  extra <- min(rowsum(sizes, serves)) %/% spline_counts[["events"]]
  splines <- length(like$baselines[[1]]$exposures)
  if (is.null(like)) splines <- min(spline_counts[["fewest"]] + extra, spline_counts[["most"]])
  rows <- to_cox_time_scale(scale, data)
  risks <- relative_risks(data, eta)
  baselines <- lapply(seq_len(max(serves)), function(k) {
    served <- serves[strata_of(data)] == k
    end <- max(rows$to[served], 1e-300)
    times <- unique(rows$to[served & rows$ending > 0 & rows$to < end])
    if (length(times) < splines) times <- end * seq_len(splines) / (splines + 1)
    # The knots are closer near the first and last events, where the risk set changes fastest.
    spacing <- (1 - cos(pi * seq_len(splines - 4) / (splines - 3))) / 2
    inner <- stats::quantile(times, spacing, names = FALSE)
    unit <- list(knots = c(0, inner, end), exposures = rep(1, splines))
    at_risk <- spline_integrals(unit, rows$to[served]) - spline_integrals(unit, rows$entry[served])
    exposures <- drop(crossprod(at_risk, risks[served] * proportions(data$frequency[served])))
    exposures <- if (isTRUE(all(exposures > 0))) exposures else rep(end / splines, splines)
    list(knots = unit$knots, exposures = exposures, centre = proportions(exposures))
  })
  list(scale = scale, baselines = baselines, serves = serves)
}

baseline_weight_names <- function(baselines) {
  numbers <- seq_along(baselines[[1]]$exposures)
  if (length(baselines) < 2) {
    return(indexed_names("baseline", max(numbers, 1)))
  }
  strata <- make.unique(safe_label(names(baselines) %||% seq_along(baselines)))
  sprintf("baseline[%s,%d]", rep(strata, each = length(numbers)), numbers)
}

# Returns the B-spline basis of the given order, as a time x spline matrix. Times outside the knots
# are moved to the nearest boundary knot.
b_splines <- function(knots, times, order) {
  ends <- range(knots)
  whole <- c(rep(ends[1], order - 1), knots, rep(ends[2], order - 1))
  splines::splineDesign(whole, pmin(pmax(times, ends[1]), ends[2]), order)
}

spline_values <- function(baseline, times) {
  b_splines(baseline$knots, times, 4) / rep(baseline$exposures, each = length(times))
}

# Returns the integral of each spline from the first knot to each time. The integral of a B-spline
# is a sum of B-splines of the next order.
spline_integrals <- function(baseline, times) {
  knots <- baseline$knots
  count <- length(baseline$exposures)
  areas <- diff(c(rep(knots[1], 3), knots, rep(max(knots), 3)), lag = 4) / 4 / baseline$exposures
  later <- outer(0:count, seq_len(count), ">=") * rep(areas, each = count + 1)
  b_splines(knots, times, 5) %*% later +
    outer(pmax(times - max(knots), 0), drop(spline_values(baseline, max(knots))))
}

# Returns the data that cox_likelihood() in C needs. `ending` says whether each observation is
# censored or an event: see to_cox_time_scale(). `splines` has a row for each observation, and two
# columns for each spline of the baseline hazard. The first half of the columns are the splines'
# integrals over the interval that holds the event. The second half are their integrals over the
# time at risk.
#
# A fit saved before format 14 has no time `scale`. The first half of the columns are then the
# splines' values at the exact time of the event.
cox_spline_data <- function(data_constants, data) {
  scale <- data_constants[["scale"]]
  rows <- if (is.null(scale)) {
    list(entry = data$entry, exit = data$y, ending = data$event)
  } else {
    to_cox_time_scale(scale, data)
  }
  serving <- data_constants$serves[strata_of(data)]
  splines <- matrix(0, length(data$y), 2 * length(data_constants$baselines[[1]]$exposures))
  for (k in unique(serving)) {
    served <- which(serving == k)
    baseline <- data_constants$baselines[[k]]
    between <- function(from, to) {
      pmax(spline_integrals(baseline, to[served]) - spline_integrals(baseline, from[served]), 0)
    }
    splines[served, ] <- cbind(
      if (is.null(scale)) spline_values(baseline, data$y[served]) else between(rows$from, rows$to),
      between(rows$entry, rows$exit)
    )
  }
  list(ending = rows$ending, splines = splines)
}

# Returns the integrals of a baseline hazard's splines as piecewise quartic polynomials, for
# cox_draw() in C. One piece begins at each knot, so the last piece extrapolates beyond the knots.
# The pieces are concatenated, each as its start, its length and its coefficients. The polynomials
# are in (time - start) / length.
baseline_polynomials <- function(baseline) {
  lengths <- c(diff(baseline$knots), diff(range(baseline$knots)))
  fractions <- 0:4 / 4
  unlist(Map(function(start, length) {
    integrals <- spline_integrals(baseline, start + fractions * length)
    c(start, length, t(solve(outer(fractions, 0:4, "^"), integrals)))
  }, baseline$knots, lengths))
}
