# ar1(time | g): an effect for each time in each group, with one sd, and the correlation
# ar1_g^|gap| within a group: see src/term/autoregressive.h. Its levels are the pairs of a group and
# a time, in order. The written term has `series`, with the `group`, and for each level the `label`
# of its group and its `time`. Gaps are measured in the series' `step`, so the unit of time does not
# matter.
term_autoregressive <- function() {
  utils::modifyList(term_group(), list(
    hyperparameters = function(written) {
      group <- index_safe(written$series$group)
      join_variables(list(
        covariance_variables(sprintf("sd_%s__%s", group, effect_labels(written))),
        new_variables(
          paste0(effect_labels(written), "_", group), section = "autocorrelation",
          bounds = bounds_of[[correlation_bounds(written)]]
        )
      ))
    },
    effect_names = function(written) {
      cbind(sprintf(
        "r_%s__%s[%s]", index_safe(written$series$group), effect_labels(written),
        make.unique(index_safe(written$levels))
      ))
    },
    load = load_series, unseen = unseen_times, correlate = correlate_series,
    default_priors = function(written, spread, unit, given, ...) {
      cbind(
        prior_table(prior_exponential(spread / unit), 1),
        prior_table(given$prior_cor %||% prior_lkj(), 1)
      )
    },
    marginals = function(term) {
      shape <- lkj_shape(term)
      cdf <- function(x) stats::pbeta((1 + x) / 2, shape, shape)
      positive <- term$bounds[2] == bounds_of[["probability"]]
      for_correlations(term, list(if (positive) function(x) pmax(2 * cdf(x) - 1, 0) else cdf))
    },
    log_constant = function(term) {
      group_constant(term) - lbeta(lkj_shape(term), 0.5) +
        log(2) * (term$bounds[2] == bounds_of[["probability"]])
    },
    notes = function(term) {
      for_correlations(term, if (term$bounds[2] == bounds_of[["probability"]]) "above 0" else "")
    },
    precision = series_precision,
    # Neighbours that are the usual gap apart start with the correlation 0.5.
    start = function(term, rows, unit) {
      rho <- 0.5^(1 / stats::median(series_gaps(rows$written), na.rm = TRUE))
      c(log(unit / 2 / rows$spread), unbound(max(rho, 1e-100), term$bounds[2]))
    },
    other_starts = opposite_sign_start
  ))
}

# From each level to the next, in steps; NA at the end of a series.
series_gaps <- function(written) in_steps(time_differences(written$series), written$series$step)

time_differences <- function(series) {
  replace(diff(series$time), series$label[-1] != series$label[-length(series$label)], NA)
}

# Times in years lose digits when they are subtracted, so gaps that agree to this many are equal.
gap_digits <- 6

in_steps <- function(differences, step) {
  gaps <- differences / step
  ifelse(is.finite(gaps) & signif(gaps, gap_digits) == round(gaps), round(gaps), gaps)
}

# Among gaps that are equally common, as all are where times are continuous, the middle one is
# taken.
commonest_gap <- function(differences) {
  differences <- sort(differences)
  runs <- rle(cumsum(c(TRUE, diff(log(differences)) > 10^-gap_digits)))$lengths
  commonest <- which(runs == max(runs))
  chosen <- commonest[ceiling(length(commonest) / 2)]
  mean(differences[cumsum(runs)[chosen] - seq_len(runs[chosen]) + 1])
}

# What the print says of the gap that a series' correlation is for.
series_note <- function(written, frame) {
  name <- utils::tail(names(written$parts), 1)
  time <- frame[[name]]
  step <- written$series$step
  gap <- if (is.factor(time)) {
    cli::pluralize("{step} level{?s} of {name}")
  } else if (inherits(time, "POSIXct")) {
    format(difftime(time[1] + step, time[1]), digits = 3)
  } else if (inherits(time, c("Date", "difftime"))) {
    format(as.difftime(step, units = attr(time, "units") %||% "days"), digits = 3)
  } else {
    paste(format(step, digits = 3), "in", name)
  }
  paste(", correlation at a gap of", gap)
}

correlate_series <- function(written, design, values, normals) {
  gaps <- series_gaps(written)
  if (correlation_bounds(written) == "correlation") gaps <- round(gaps)
  carried <- replace(values[2]^gaps, is.na(gaps), 0)
  for (i in seq_along(gaps)) {
    normals[i + 1] <- carried[i] * normals[i] + sqrt(1 - carried[i]^2) * normals[i + 1]
  }
  normals
}

# A negative correlation has no fractional power, and even gaps could not tell it from a positive.
correlation_bounds <- function(written) {
  gaps <- stats::na.omit(series_gaps(written))
  if (all(is_whole(gaps)) && any(round(gaps) %% 2 == 1)) "correlation" else "probability"
}

series_precision <- function(term, rows) {
  gaps <- signif(series_gaps(rows$written), 10)
  bounds <- correlation_bounds(rows$written)
  if (bounds == "correlation") gaps <- round(gaps)
  distinct <- sort(unique(gaps))
  effects <- c(term$effects)
  before <- unname(split(effects[-length(effects)], match(gaps, distinct)))
  new_precision(
    "autoregressive",
    c(length(effects), lkj_shape(term), bounds == "probability", rbind(distinct, lengths(before))),
    c(length(effects), rbind(2 * lengths(before), lengths(before))),
    c(effects, unlist(lapply(before, function(a) c(a, a + 1, a + 1)))),
    c(effects, unlist(lapply(before, function(a) c(a, a + 1, a)))), 1,
    bounds = c("scale", bounds), "sparse", cost = 20 * length(effects) + 150 * length(distinct)
  )
}

# Where most gaps are even, the other sign of the correlation fits nearly as well.
opposite_sign_start <- function(term, rows, values, ...) {
  gaps <- round(series_gaps(rows$written))
  if (term$bounds[2] != bounds_of[["correlation"]] || mean(gaps %% 2, na.rm = TRUE) > 0.5) {
    return(list())
  }
  list(replace(values, term$hyperparameters[2], -values[term$hyperparameters[2]]))
}

# Adds `series` to a term whose last part is the time, once it has its levels. On other rows, a term
# keeps the step that it has.
complete_series <- function(term, frame) {
  step <- term$series$step
  name <- utils::tail(names(term$parts), 1)
  first <- match(term$keys, group_keys(frame, term, frame))
  group <- paste(utils::head(names(term$parts), -1), collapse = ":")
  term$series <- list(
    group = if (group == "") name else group, label = series_labels(term$keys),
    time = series_times(frame[[name]][first], frame[[name]], name, "data")
  )
  if (all(is.na(time_differences(term$series)))) {
    abort("data", "No series of {.fn ar1} has two different values of {.field {name}}, so there is
                   no correlation to estimate.")
  }
  if (is.factor(frame[[name]])) check_level_order(levels(frame[[name]]), name)
  term$series$step <- step %||% commonest_gap(time_differences(term$series))
  replace(term, "columns", "ar1")
}

series_labels <- function(keys) sub("[^\r]*$", "", keys)

# Some `values` of a time as numbers. The levels of a factor are one unit apart, as in glmmTMB. A
# new level can be placed only if the `fitted` ones are evenly spaced numbers.
series_times <- function(values, fitted, name, class) {
  as_number <- function(x) suppressWarnings(as.numeric(as.character(x)))
  if (!is.factor(fitted) && (is_text(fitted) || !is.numeric(unclass(fitted)))) {
    if (is_text(fitted)) refuse_numbers_as_text(read_numerals(fitted), name)
    abort(class, "The time {.field {name}} of {.fn ar1} is {describe(fitted)}.",
          "It must be numbers, dates, or a factor whose levels are in order.")
  }
  times <- if (is.factor(fitted)) {
    steps <- unique(signif(diff(as_number(levels(fitted))), 10))
    beyond <- 1 + (as_number(values) - as_number(levels(fitted)[1])) / steps[length(steps) == 1][1]
    known <- match_levels(values, levels(fitted))
    as.numeric(ifelse(is.na(known), beyond, known))
  } else if (is_text(values)) {
    as_number(values)
  } else {
    as.numeric(check_same_type(values, fitted, name))
  }
  if (!all(is.finite(times))) {
    abort(class, "{.fn ar1} cannot place {.val {as.character(values[!is.finite(times)][1])}} among
                  the times of {.field {name}}.", "Give the times as finite numbers.")
  }
  times
}

# `later` has every level of these rows that is new, so that a forecast is one path however its rows
# are split into blocks.
load_series <- function(rows, written, design, frame, bases) {
  rows <- load_groups(rows, written, design, frame, bases)
  name <- utils::tail(names(written$parts), 1)
  new <- which(is.na(rows$level) & !duplicated(rows$keys))
  rows$later <- list(
    key = rows$keys[new], label = series_labels(rows$keys[new]),
    time = series_times(frame[[name]][new], design$frame[[name]], name, "newdata")
  )
  rows
}

# Returns, for each draw, the `mean` of an effect given those that are some `gaps` before and after
# it, and its sd as a `scale` on the term's. An infinite gap stands for no neighbour.
between_neighbours <- function(rho, gaps, before, after) {
  powers <- lapply(gaps, function(gap) if (is.finite(gap)) rho^signif(gap, 10) else 0)
  left <- 1 - powers[[1]]^2
  right <- 1 - powers[[2]]^2
  both <- pmax(1 - (powers[[1]] * powers[[2]])^2, 1e-300)
  list(
    mean = (powers[[1]] * right * before + powers[[2]] * left * after) / both,
    scale = sqrt(left * right / both) + 0 * rho
  )
}

unseen_times <- function(design, rows, keys, draws, positions, noise) {
  if (is.null(keys)) {
    return(new_unseen())
  }
  levels <- match(keys, rows$written$keys)
  found <- if (anyNA(levels)) {
    forecast_effects(rows, keys, draws, positions, noise)
  } else {
    given_other_times(rows$written, levels, draws, positions)
  }
  new_unseen(lapply(found, `[[`, "mean"), do.call(cbind, lapply(found, `[[`, "scale")))
}

# Returns between_neighbours() for some fitted levels, each given all the others.
given_other_times <- function(written, levels, draws, positions) {
  gaps <- c(NA, series_gaps(written), NA)
  gaps[is.na(gaps)] <- Inf
  rho <- draws[, positions$autocorrelation]
  effect <- function(level, gap) if (is.finite(gap)) draws[, positions$effects[level]] else 0 * rho
  lapply(levels, function(level) {
    sides <- gaps[level + 0:1]
    between_neighbours(rho, sides, effect(level - 1, sides[1]), effect(level + 1, sides[2]))
  })
}

# Each new time of a series is drawn in turn, given the last effect before it and the next fitted
# one after it.
forecast_effects <- function(rows, keys, draws, positions, noise) {
  fitted <- rows$written$series
  later <- rows$later
  rho <- draws[, positions$autocorrelation]
  wanted <- split(which(later$key %in% keys), later$label[later$key %in% keys])
  levels <- split(seq_along(fitted$label), fitted$label)
  found <- vector("list", length(later$key))
  for (k in seq_along(wanted)) {
    own <- levels[match(names(wanted)[k], names(levels))][[1]]
    times <- c(-Inf, fitted$time[own], Inf)
    effect <- function(i) if (is.finite(times[i])) draws[, positions$effects[own[i - 1]]] else 0
    path <- which(later$label == names(wanted)[k] & later$time <= max(later$time[wanted[[k]]]))
    last <- list(time = -Inf, effect = 0)
    for (new in path[order(later$time[path])]) {
      time <- later$time[new]
      i <- findInterval(time, times)
      if (times[i] >= last$time) last <- list(time = times[i], effect = effect(i))
      gaps <- in_steps(c(time - last$time, times[i + 1] - time), fitted$step)
      given <- between_neighbours(correlations_for(gaps, rho), gaps, last$effect, effect(i + 1))
      # The noise has the term's sd already.
      given$mean <- given$mean + given$scale * if (is.null(noise)) 0 else c(noise(later$key[new]))
      last <- list(time = time, effect = given$mean)
      if (new %in% wanted[[k]]) found[[new]] <- given
    }
  }
  found[match(keys, later$key)]
}

# A negative correlation has no fractional power. Between whole steps it is taken as 0, provided
# that it has at most this posterior probability.
negligible_negative <- 0.05

correlations_for <- function(gaps, rho) {
  if (all(is_whole(gaps[is.finite(gaps)]))) {
    return(rho)
  }
  if (mean(rho < 0) > negligible_negative) {
    abort(
      "newdata", "The times of {.fn ar1} in {.arg newdata} must be whole steps from the fitted
                  ones, since its correlation may be negative."
    )
  }
  pmax(rho, 0)
}
