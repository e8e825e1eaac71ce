# A Cox model measures time by the cumulative baseline hazard that Breslow's method estimates. That
# is a step function, which jumps at each event time of a stratum, so the likelihood depends only on
# the order of the times. The baseline hazard is nearly constant on this scale, and if the scale is
# estimated at the mode, the score there is that of the partial likelihood.

# Tied events are censored to the jump that they share, which is the exact likelihood for grouped
# times, once they are this many and this fraction of those at risk. Fewer are treated as in Efron's
# approximation. That costs less, and its relative bias is about the square of the fraction.
heavy_ties <- c(count = 5, fraction = 0.05)

# Estimates the scale from rows with the linear predictors `eta`. Each event time of each stratum is
# one element of the vectors from `keys` on, in order.
fit_time_scale <- function(data, eta) {
  weight <- data$frequency
  risk <- relative_risks(data, eta)
  stratum <- strata_of(data)
  ended <- which(data$event == 1)
  scale <- list(times = sort(unique(data$y[ended])))
  scale$keys <- sort(unique(time_keys(scale, stratum, data$y)[ended]))
  scale$stratum <- as.integer(scale$keys %/% (length(scale$times) + 1))
  last <- jumps_before(scale, stratum, data$y)
  first <- jumps_before(scale, stratum, data$entry)
  at_jumps <- function(values, places) sums_by(values, places, length(scale$keys))
  at_risk <- function(values) {
    changes <- at_jumps(values, last) - at_jumps(values, first)
    stats::ave(changes, scale$stratum, FUN = function(x) rev(cumsum(rev(x))))
  }
  events <- at_jumps(weight[ended], last[ended])
  ending <- at_jumps((weight * risk)[ended], last[ended])
  surviving <- pmax(at_risk(weight * risk) - ending, 0)
  proportion <- events / at_risk(weight)
  # Events that leave nobody at risk compare no observations, and so say nothing of a coefficient.
  scale$informative <- proportion < 1 - 1e-9 & surviving > 0
  scale$grouped <- scale$informative & events >= heavy_ties[["count"]] &
    proportion >= heavy_ties[["fraction"]]
  scale[c("jumps", "exposed")] <- efron_jumps(events, ending, surviving)
  tied <- ended[scale$grouped[last[ended]]]
  scale$jumps <- grouped_jumps(scale$jumps, surviving, last[tied], weight[tied], risk[tied])
  scale$cumulative <- stats::ave(scale$jumps, scale$stratum, FUN = cumsum)
  c(scale, list(events = events), follow_up(scale, data))
}

# Beyond this range, the smaller risks would be lost in the rounding of a sum.
relative_risks <- function(data, eta) {
  exp(pmin(pmax(eta - stats::weighted.mean(eta, data$frequency), -15), 15))
}

sums_by <- function(values, places, count) {
  sums <- rowsum(values, places)
  kept <- as.integer(rownames(sums))
  replace(numeric(count), kept[kept > 0], sums[kept > 0])
}

# Numbers that sort by stratum and then by the last event time, of any stratum, up to each time.
time_keys <- function(scale, stratum, times) {
  stratum * (length(scale$times) + 1) + findInterval(times, scale$times)
}

# The position of the stratum's last jump at or before each time, or 0 if there is none.
jumps_before <- function(scale, stratum, times) {
  places <- findInterval(time_keys(scale, stratum, times), scale$keys)
  places * (c(0L, scale$stratum)[places + 1] == stratum)
}

# Efron's `jumps` for so many `events`, whose risks add up to `ending`. Each of those events is
# `exposed` to only a fraction of its jump.
efron_jumps <- function(events, ending, surviving) {
  events <- pmax(events, 1e-300)
  exposed <- pmin(1, (events + 1) / (2 * events))
  jumps <- events / (surviving + exposed * ending)
  # Where the events have little of the risk, the sums below lose their digits to that limit.
  exact <- which(events > 1 & surviving < 1e4 * ending)
  ratios <- (surviving * events / ending)[exact]
  jumps[exact] <- (digamma(ratios + events[exact] + 1) - digamma(ratios + 1)) *
    (events / ending)[exact]
  exposed[exact] <- ((events - surviving * jumps) / (ending * jumps))[exact]
  list(jumps, exposed)
}

# The maximum likelihood estimates of the jumps at which the events at `places` are grouped
# (Kalbfleisch and Prentice, 1973, doi:10.1093/biomet/60.2.267), by Newton's method on their logs.
grouped_jumps <- function(jumps, surviving, places, weight, risk) {
  own <- sort(unique(places))
  for (iteration in seq_len(50 * (length(own) > 0))) {
    hazards <- jumps[places] * risk
    pulls <- hazards / expm1(hazards)
    sums <- rowsum(weight * cbind(pulls, pulls * (hazards + pulls - 1)), places)
    expected <- (jumps * surviving)[own]
    steps <- pmin(pmax((sums[, 1] - expected) / (sums[, 2] + expected), -1), 1)
    jumps[own] <- jumps[own] * exp(steps)
    if (max(abs(steps)) < 1e-8) break
  }
  jumps
}

# For each stratum, the `last` time at which it was seen and its average hazard `rate`, at which the
# scale goes on after that time. One without events is given half of one.
follow_up <- function(scale, data) {
  count <- nlevels(data[["stratum"]] %||% factor(1))
  strata <- factor(strata_of(data), seq_len(count))
  last <- as.numeric(tapply(data$y, strata, max, default = max(data$y)))
  lengths <- last - min(0, data$y, data$entry[is.finite(data$entry)])
  totals <- pmax(sums_by(scale$jumps, scale$stratum, count), 0.5 / sum(data$frequency))
  list(last = last, rate = totals / ifelse(lengths > 0, lengths, 1))
}

scaled_times <- function(scale, stratum, times) {
  c(0, scale$cumulative)[1 + jumps_before(scale, stratum, times)] +
    pmax(times - scale$last[stratum], 0) * scale$rate[stratum]
}

# Returns each row's time at risk on the scale, from `entry` to `exit`; and its `ending`, which is 0
# if it is censored, 1 for an event and 2 for a grouped one. An event lies between `from` and `to`.
scaled_rows <- function(scale, data) {
  stratum <- strata_of(data)
  exit <- to <- scaled_times(scale, stratum, data$y)
  from <- exit
  ending <- data$event
  ended <- which(data$event == 1)
  # A new event belongs to the next jump, or past the last of them to one of the same size.
  keys <- time_keys(scale, stratum[ended], data$y[ended]) + !data$y[ended] %in% scale$times
  places <- findInterval(keys, scale$keys, left.open = TRUE) + 1
  has_jump <- c(scale$stratum, 0L)[places] == stratum[ended]
  later <- ended[!has_jump]
  sizes <- c(NA, scale$jumps)[1 + jumps_before(scale, stratum[later], data$y[later])]
  to[later] <- exit[later] + ifelse(is.na(sizes), (scale$rate * scale$last)[stratum[later]], sizes)
  places <- places[has_jump]
  ended <- ended[has_jump]
  to[ended] <- scale$cumulative[places]
  from[ended] <- c(0, scale$cumulative)[places] * (c(0L, scale$stratum)[places] == stratum[ended])
  ending[ended] <- (scale$informative + scale$grouped)[places]
  exit[ended] <- from[ended] + (ending[ended] == 1) * (scale$exposed * scale$jumps)[places]
  entry <- pmin(scaled_times(scale, stratum, data$entry), exit)
  list(entry = entry, exit = exit, from = from, to = to, ending = ending)
}

# The inverse of scaled_times(), for one `stratum`: the first time at which it reaches each value.
unscaled_times <- function(scale, stratum, values) {
  own <- which(scale$stratum == stratum)
  times <- scale$times[scale$keys[own] %% (length(scale$times) + 1)]
  beyond <- scale$last[stratum] + (values - max(0, scale$cumulative[own])) / scale$rate[stratum]
  places <- findInterval(values, scale$cumulative[own], left.open = TRUE) + 1
  ifelse(places > length(own), beyond, times[places])
}

# An upper bound on how far the change from one scale to another of the same rows can move an
# estimate, in standard errors. A stratum's level absorbs any common factor.
time_scale_distance <- function(before, after) {
  weight <- after$events * after$informative
  changes <- log(after$jumps / before$jumps)
  levels <- rowsum(cbind(weight * changes, weight), after$stratum)
  common <- finite_or_zero(levels[, 1] / levels[, 2])[match(after$stratum, rownames(levels))]
  sqrt(sum(weight * (changes - common)^2))
}
