# A Cox model is fitted after a transformation of time, called its "time scale". Each time t is
# replaced by H(t), Breslow's estimate of the cumulative baseline hazard. If H were exact, the
# transformed times would be exponential, so their baseline hazard is nearly constant.
#
# H is a step function with a jump at each event time of a stratum, so the likelihood depends only
# on the order of the times. If H is estimated at the mode, the gradient of the log-likelihood at
# that mode equals the gradient of Cox's partial log-likelihood.

# Tied events get the exact likelihood for grouped times if they number at least `count` and are at
# least this `fraction` of the risk set. Such events are treated as interval-censored within their
# common jump in the cumulative hazard. Smaller ties use Efron's approximation, which is cheaper.
# Its relative bias is about the square of the fraction of the risk set that is tied.
heavy_ties <- c(count = 5, fraction = 0.05)

# Estimates a Cox model's time scale, the cumulative baseline hazard, at the linear predictors
# `eta`. The result has the distinct event `times`, and each stratum's `last` time and hazard
# `rate`. Its other fields have an element for each event time of each stratum, in order:
#   keys, stratum      the sort key from stratum_time_keys(), and the stratum
#   events             the number of events
#   informative        whether any of the risk set survives this time
#   grouped            whether so many events are tied that they are grouped: see `heavy_ties`
#   jumps, cumulative  the jump in the cumulative hazard, and its value after the jump
#   exposed            see efron_jumps()
fit_cumulative_baseline_hazard <- function(data, eta) {
  weight <- data$frequency
  risk <- relative_risks(data, eta)
  stratum <- strata_of(data)
  ended <- which(data$event == 1)
  scale <- list(times = sort(unique(data$y[ended])))
  scale$keys <- sort(unique(stratum_time_keys(scale, stratum, data$y)[ended]))
  scale$stratum <- as.integer(scale$keys %/% (length(scale$times) + 1))
  last <- last_jump_index(scale, stratum, data$y)
  first <- last_jump_index(scale, stratum, data$entry)
  at_jumps <- function(values, places) sum_by_index(values, places, length(scale$keys))
  at_risk <- function(values) {
    changes <- at_jumps(values, last) - at_jumps(values, first)
    stats::ave(changes, scale$stratum, FUN = function(x) rev(cumsum(rev(x))))
  }
  events <- at_jumps(weight[ended], last[ended])
  ending <- at_jumps((weight * risk)[ended], last[ended])
  surviving <- pmax(at_risk(weight * risk) - ending, 0)
  proportion <- events / at_risk(weight)
  # Events that leave nobody at risk carry no information about the coefficients, because there are
  # no survivors to compare them with.
  scale$informative <- proportion < 1 - 1e-9 & surviving > 0
  scale$grouped <- scale$informative & events >= heavy_ties[["count"]] &
    proportion >= heavy_ties[["fraction"]]
  scale[c("jumps", "exposed")] <- efron_jumps(events, ending, surviving)
  tied <- ended[scale$grouped[last[ended]]]
  scale$jumps <- fit_tied_hazard_jumps(scale$jumps, surviving, last[tied], weight[tied], risk[tied])
  scale$cumulative <- stats::ave(scale$jumps, scale$stratum, FUN = cumsum)
  c(scale, list(events = events), last_times_and_hazard_rates(scale, data))
}

# Returns exp(eta), with eta centred and then limited to [-15, 15]. Over a wider range, the smaller
# risks would be lost to rounding error in a sum.
relative_risks <- function(data, eta) {
  exp(pmin(pmax(eta - stats::weighted.mean(eta, data$frequency), -15), 15))
}

# Returns the sum of the `values` in each group 1, ..., `count`. `places` gives each value's group,
# or 0 to leave it out.
sum_by_index <- function(values, places, count) {
  sums <- rowsum(values, places)
  kept <- as.integer(rownames(sums))
  replace(numeric(count), kept[kept > 0], sums[kept > 0])
}

# Encodes each (stratum, time) pair as one number, so that findInterval() can search all strata at
# once. The keys sort by stratum and then by time. Within a stratum, a time has the same key as the
# latest of the event times, `scale$times`, that is at or before it.
stratum_time_keys <- function(scale, stratum, times) {
  stratum * (length(scale$times) + 1) + findInterval(times, scale$times)
}

# Returns, for each time, the index of the last jump in its stratum's cumulative hazard at or before
# that time, or 0 if there is none.
last_jump_index <- function(scale, stratum, times) {
  places <- findInterval(stratum_time_keys(scale, stratum, times), scale$keys)
  places * (c(0L, scale$stratum)[places + 1] == stratum)
}

# Applies Efron's approximation for ties. Each argument has an element for each event time:
#   events     the number of events
#   ending     the total relative risk of the observations that have those events
#   surviving  the total relative risk of the rest of the risk set
#
# Returns a list of two vectors. The first, `jumps`, has the jumps in the cumulative hazard. The
# second, `exposed`, is the fraction of each jump for which an observation with an event is at risk.
# They satisfy events = jumps * (surviving + exposed * ending).
efron_jumps <- function(events, ending, surviving) {
  events <- pmax(events, 1e-300)
  exposed <- pmin(1, (events + 1) / (2 * events))
  jumps <- events / (surviving + exposed * ending)
  # The digamma formula below is Efron's sum in closed form. It loses precision if the events have a
  # tiny fraction of the total risk. In that case its limit, computed above, is used instead.
  exact <- which(events > 1 & surviving < 1e4 * ending)
  ratios <- (surviving * events / ending)[exact]
  jumps[exact] <- (digamma(ratios + events[exact] + 1) - digamma(ratios + 1)) *
    (events / ending)[exact]
  exposed[exact] <- ((events - surviving * jumps) / (ending * jumps))[exact]
  list(jumps, exposed)
}

# Re-estimates the `jumps` in the cumulative hazard at heavily tied event times, by maximum
# likelihood for grouped times (Kalbfleisch and Prentice, 1973, doi:10.1093/biomet/60.2.267). It
# uses Newton's method on the log jumps.
#
# For each tied event, `places` is the index of its jump, `weight` is its frequency weight and
# `risk` is its relative risk. `surviving` is as in efron_jumps().
fit_tied_hazard_jumps <- function(jumps, surviving, places, weight, risk) {
  grouped <- sort(unique(places))
  for (iteration in seq_len(50 * (length(grouped) > 0))) {
    hazards <- jumps[places] * risk
    pulls <- hazards / expm1(hazards)
    sums <- rowsum(weight * cbind(pulls, pulls * (hazards + pulls - 1)), places)
    expected <- (jumps * surviving)[grouped]
    steps <- pmin(pmax((sums[, 1] - expected) / (sums[, 2] + expected), -1), 1)
    jumps[grouped] <- jumps[grouped] * exp(steps)
    if (max(abs(steps)) < 1e-8) break
  }
  jumps
}

# Returns each stratum's `last` follow-up time and its average hazard `rate`. That rate is used to
# extrapolate the time scale beyond the last time. A stratum without events is treated as having
# half an event.
last_times_and_hazard_rates <- function(scale, data) {
  count <- nlevels(data[["stratum"]] %||% factor(1))
  strata <- factor(strata_of(data), seq_len(count))
  last <- as.numeric(tapply(data$y, strata, max, default = max(data$y)))
  lengths <- last - min(0, data$y, data$entry[is.finite(data$entry)])
  totals <- pmax(sum_by_index(scale$jumps, scale$stratum, count), 0.5 / sum(data$frequency))
  list(last = last, rate = totals / ifelse(lengths > 0, lengths, 1))
}

cumulative_hazard_at <- function(scale, stratum, times) {
  c(0, scale$cumulative)[1 + last_jump_index(scale, stratum, times)] +
    pmax(times - scale$last[stratum], 0) * scale$rate[stratum]
}

# Converts observed times to a Cox model's time scale, the estimated cumulative baseline hazard.
# Each observation is at risk from `entry` to `exit`, and its event lies between `from` and `to`.
# `ending` is 0 if it is censored, 1 for an event, and 2 for an event tied with so many others that
# it is treated as interval-censored (see `heavy_ties`). An event that leaves nobody at risk is
# coded as censored.
to_cox_time_scale <- function(scale, data) {
  stratum <- strata_of(data)
  exit <- to <- cumulative_hazard_at(scale, stratum, data$y)
  from <- exit
  ending <- data$event
  ended <- which(data$event == 1)
  # New data may have an event at a time where the estimated cumulative hazard has no jump. Such an
  # event is assigned to the next jump in its stratum. If there is none, it gets a new jump of the
  # same size as the last.
  keys <- stratum_time_keys(scale, stratum[ended], data$y[ended]) + !data$y[ended] %in% scale$times
  places <- findInterval(keys, scale$keys, left.open = TRUE) + 1
  has_jump <- c(scale$stratum, 0L)[places] == stratum[ended]
  later <- ended[!has_jump]
  sizes <- c(NA, scale$jumps)[1 + last_jump_index(scale, stratum[later], data$y[later])]
  to[later] <- exit[later] + ifelse(is.na(sizes), (scale$rate * scale$last)[stratum[later]], sizes)
  places <- places[has_jump]
  ended <- ended[has_jump]
  to[ended] <- scale$cumulative[places]
  from[ended] <- c(0, scale$cumulative)[places] * (c(0L, scale$stratum)[places] == stratum[ended])
  ending[ended] <- (scale$informative + scale$grouped)[places]
  exit[ended] <- from[ended] + (ending[ended] == 1) * (scale$exposed * scale$jumps)[places]
  entry <- pmin(cumulative_hazard_at(scale, stratum, data$entry), exit)
  list(entry = entry, exit = exit, from = from, to = to, ending = ending)
}

# Inverts cumulative_hazard_at() for one `stratum`: returns the first time at which the cumulative
# hazard reaches each value.
invert_cumulative_hazard <- function(scale, stratum, values) {
  jumps <- which(scale$stratum == stratum)
  times <- scale$times[scale$keys[jumps] %% (length(scale$times) + 1)]
  beyond <- scale$last[stratum] + (values - max(0, scale$cumulative[jumps])) / scale$rate[stratum]
  places <- findInterval(values, scale$cumulative[jumps], left.open = TRUE) + 1
  ifelse(places > length(jumps), beyond, times[places])
}

# Returns an upper bound, in standard errors, on how far an estimate can move when the time scale
# `before` is replaced by `after`, for the same data. A factor common to all of a stratum's jumps is
# ignored, because the level of that stratum's baseline hazard absorbs it.
time_scale_distance <- function(before, after) {
  weight <- after$events * after$informative
  changes <- log(after$jumps / before$jumps)
  levels <- rowsum(cbind(weight * changes, weight), after$stratum)
  common <- finite_or_zero(levels[, 1] / levels[, 2])[match(after$stratum, rownames(levels))]
  sqrt(sum(weight * (changes - common)^2))
}
