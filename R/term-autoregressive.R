# The term ar1(time | g) has a random effect for each time in each group. The effects have a common
# sd. Two effects of one group have the correlation rho^gap, where gap is the time between them and
# rho is reported as ar1_g: see src/term/autoregressive.h. The term's levels are the (group, time)
# pairs, in order.
#
# Gaps are counted in multiples of `written$series$step`, so the unit of time does not matter. A
# term that is rebuilt on other data keeps that step.
term_autoregressive <- function() {
  utils::modifyList(term_group(), list(
    hyperparameters = function(written) {
      group <- safe_label(written$series$group)
      bind_variable_tables(list(
        covariance_variables(series_sd_name(written)),
        new_variables(
          paste0(effect_labels(written), "_", group), section = "autocorrelation",
          bounds = bound_codes[[ar1_correlation_bounds(written)]]
        )
      ))
    },
    effect_names = function(written) cbind(series_effect_names(written)),
    configure = function(written, ...) replace(written, "columns", "ar1"),
    set_levels = function(written, frame) {
      step <- written$series$step
      written <- with_series(with_levels_of(written, frame), frame)
      written$series$step <- step %||% commonest_gap(time_differences(written$series))
      written
    },
    note = function(written, design) levels_note(written, ar1_note(written, design$frame)),
    load = fill_series_design, unseen = unobserved_ar1_effects, correlate = simulate_ar1_series,
    default_priors = function(written, spread, unit, given, ...) {
      cbind(
        prior_table(prior_exponential(spread / unit), 1),
        prior_table(given$prior_cor %||% prior_lkj(), 1)
      )
    },
    marginals = function(term) {
      shape <- lkj_shape(term)
      cdf <- function(x) stats::pbeta((1 + x) / 2, shape, shape)
      positive <- term$bounds[2] == bound_codes[["probability"]]
      each_correlation(term, list(if (positive) function(x) pmax(2 * cdf(x) - 1, 0) else cdf))
    },
    log_constant = function(term) {
      group_log_normaliser(term) - lbeta(lkj_shape(term), 0.5) +
        log(2) * (term$bounds[2] == bound_codes[["probability"]])
    },
    notes = function(term) {
      each_correlation(term, if (term$bounds[2] == bound_codes[["probability"]]) "above 0" else "")
    },
    describe = function(written, design) {
      paste0(
        "a first-order autoregressive process ", series_phrase(written),
        sub(", correlation", ", with its correlation defined", ar1_note(written, design$frame))
      )
    },
    precision = ar1_precision, level_precision = ar1_level_precision,
    # The initial correlation is 0.5 between neighbours that are the median gap apart.
    start = function(term, rows, unit) {
      rho <- 0.5^(1 / stats::median(series_gaps(rows$written), na.rm = TRUE))
      c(log(unit / 2 / rows$spread), to_unconstrained(max(rho, 1e-100), term$bounds[2]))
    },
    other_starts = opposite_sign_start
  ))
}

# Returns the time gap from each level of an ar1() term to the next, in multiples of the term's time
# step. It is NA at the end of a group's series.
series_gaps <- function(written) in_steps(time_differences(written$series), written$series$step)

# Time gaps that agree to this many significant digits count as equal, because subtracting times
# such as decimal years loses precision.
gap_digits <- 6

# Divides time `differences` by the time `step`, and rounds results that are nearly whole numbers.
in_steps <- function(differences, step) {
  gaps <- differences / step
  ifelse(is.finite(gaps) & signif(gaps, gap_digits) == round(gaps), round(gaps), gaps)
}

# Returns the most frequent time gap. If several are equally frequent, as is usual for continuous
# times, the middle one in order of size is taken.
commonest_gap <- function(differences) {
  differences <- sort(differences)
  runs <- rle(cumsum(c(TRUE, diff(log(differences)) > 10^-gap_digits)))$lengths
  commonest <- which(runs == max(runs))
  chosen <- commonest[ceiling(length(commonest) / 2)]
  mean(differences[cumsum(runs)[chosen] - seq_len(runs[chosen]) + 1])
}

# Returns the text that print() adds to say which time gap the AR(1) correlation refers to.
ar1_note <- function(written, frame) {
  name <- time_name(written)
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
  paste(", correlation at a lag of", gap)
}

simulate_ar1_series <- function(written, design, values, normals) {
  gaps <- rounded_gaps(written)
  carried <- replace(values[2]^gaps, is.na(gaps), 0)
  for (i in seq_along(gaps)) {
    normals[i + 1] <- carried[i] * normals[i] + sqrt(1 - carried[i]^2) * normals[i + 1]
  }
  normals
}

# Returns the range of the AR(1) correlation: (-1, 1) if all gaps are whole numbers and one is odd,
# and otherwise (0, 1). A negative number has no fractional power, and even gaps cannot identify the
# sign.
ar1_correlation_bounds <- function(written) {
  gaps <- stats::na.omit(series_gaps(written))
  if (all(is_whole(gaps)) && any(round(gaps) %% 2 == 1)) "correlation" else "probability"
}

# Returns the gaps of series_gaps(), rounded so that equal gaps compare as equal.
rounded_gaps <- function(written) {
  gaps <- signif(series_gaps(written), 10)
  if (ar1_correlation_bounds(written) == "correlation") round(gaps) else gaps
}

# Neighbours with the correlation r add r^2 / (1 - r^2) to their two diagonal entries of the
# identity matrix, and -r / (1 - r^2) to the entries between them.
ar1_level_precision <- function(written, ...) {
  gaps <- rounded_gaps(written)
  levels <- seq_along(written$keys)
  before <- which(!is.na(gaps))
  distinct <- unique(gaps[before])
  diagonal <- 2 * match(gaps[before], distinct)
  new_level_precision(
    length(levels), c(levels, before, before + 1, before, before + 1),
    c(levels, before, before + 1, before + 1, before),
    value = c(1 + 0 * levels, diagonal, diagonal, diagonal + 1, diagonal + 1),
    values = function(draws, positions, numbers) {
      rho <- draws[, positions$autocorrelation]
      do.call(cbind, lapply(numbers, function(number) {
        r <- rho^c(0, distinct)[1 + number %/% 2]
        if (number == 1) r else (if (number %% 2 == 0) r^2 else -r) / pmax(1 - r^2, 1e-15)
      }))
    }
  )
}

ar1_precision <- function(term, rows) {
  gaps <- rounded_gaps(rows$written)
  bounds <- ar1_correlation_bounds(rows$written)
  distinct <- sort(unique(gaps))
  effects <- c(term$effects)
  before <- unname(split(effects[-length(effects)], match(gaps, distinct)))
  new_prior_precision(
    "autoregressive",
    c(length(effects), lkj_shape(term), bounds == "probability", rbind(distinct, lengths(before))),
    c(length(effects), rbind(2 * lengths(before), lengths(before))),
    c(effects, unlist(lapply(before, function(a) c(a, a + 1, a + 1)))),
    c(effects, unlist(lapply(before, function(a) c(a, a + 1, a)))), 1,
    bounds = c("scale", bounds), "sparse", cost = 20 * length(effects) + 150 * length(distinct)
  )
}

# Returns a start for the search for a second mode, with the sign of the AR(1) correlation rho
# reversed. At an even time gap, rho^gap is the same for both signs, so both fit nearly equally well
# if most gaps are even. The result is an empty list if most gaps are odd, or if rho must be
# positive.
opposite_sign_start <- function(term, rows, values, ...) {
  gaps <- round(series_gaps(rows$written))
  if (term$bounds[2] != bound_codes[["correlation"]] || mean(gaps %% 2, na.rm = TRUE) > 0.5) {
    return(list())
  }
  list(replace(values, term$hyperparameters[2], -values[term$hyperparameters[2]]))
}

# Returns, for each draw, the conditional `mean` of an AR(1) effect given its neighbours `before`
# and `after`, at distances `gaps`. `scale` is its conditional sd divided by the term's sd. An
# infinite gap means that there is no neighbour on that side.
ar1_conditional <- function(rho, gaps, before, after) {
  powers <- lapply(gaps, function(gap) if (is.finite(gap)) rho^signif(gap, 10) else 0)
  left <- 1 - powers[[1]]^2
  right <- 1 - powers[[2]]^2
  both <- pmax(1 - (powers[[1]] * powers[[2]])^2, 1e-300)
  list(
    mean = (powers[[1]] * right * before + powers[[2]] * left * after) / both,
    scale = sqrt(left * right / both) + 0 * rho
  )
}

unobserved_ar1_effects <- function(design, rows, keys, draws, positions, noise) {
  if (is.null(keys)) {
    return(new_unobserved_effects())
  }
  levels <- match(keys, rows$written$keys)
  found <- if (anyNA(levels)) {
    ar1_effects_at_new_times(rows, keys, draws, positions, noise)
  } else {
    ar1_full_conditionals(rows$written, levels, draws, positions)
  }
  new_unobserved_effects(lapply(found, `[[`, "mean"), do.call(cbind, lapply(found, `[[`, "scale")))
}

# Returns the full conditional distribution of the AR(1) effect at each of the fitted `levels`: its
# `mean`, and its sd divided by the term's sd as `scale`, for each draw.
ar1_full_conditionals <- function(written, levels, draws, positions) {
  gaps <- c(NA, series_gaps(written), NA)
  gaps[is.na(gaps)] <- Inf
  rho <- draws[, positions$autocorrelation]
  effect <- function(level, gap) if (is.finite(gap)) draws[, positions$effects[level]] else 0 * rho
  lapply(levels, function(level) {
    sides <- gaps[level + 0:1]
    ar1_conditional(rho, sides, effect(level - 1, sides[1]), effect(level + 1, sides[2]))
  })
}

# Draws the effects at new times, in time order within each series. Each is conditioned on the
# latest effect before it, new or fitted, and on the next fitted effect after it.
ar1_effects_at_new_times <- function(rows, keys, draws, positions, noise) {
  fitted <- rows$written$series
  later <- rows$later
  rho <- draws[, positions$autocorrelation]
  wanted <- split(which(later$key %in% keys), later$label[later$key %in% keys])
  levels <- split(seq_along(fitted$label), fitted$label)
  found <- vector("list", length(later$key))
  for (k in seq_along(wanted)) {
    indices <- levels[match(names(wanted)[k], names(levels))][[1]]
    times <- c(-Inf, fitted$time[indices], Inf)
    effect <- function(i) if (is.finite(times[i])) draws[, positions$effects[indices[i - 1]]] else 0
    path <- which(later$label == names(wanted)[k] & later$time <= max(later$time[wanted[[k]]]))
    last <- list(time = -Inf, effect = 0)
    for (new in path[order(later$time[path])]) {
      time <- later$time[new]
      i <- findInterval(time, times)
      if (times[i] >= last$time) last <- list(time = times[i], effect = effect(i))
      gaps <- in_steps(c(time - last$time, times[i + 1] - time), fitted$step)
      given <- ar1_conditional(valid_rho_for_gaps(gaps, rho), gaps, last$effect, effect(i + 1))
      # The result of noise() is already multiplied by the term's sd.
      given$mean <- given$mean + given$scale * if (is.null(noise)) 0 else c(noise(later$key[new]))
      last <- list(time = time, effect = given$mean)
      if (new %in% wanted[[k]]) found[[new]] <- given
    }
  }
  found[match(keys, later$key)]
}

# An AR(1) correlation rho^gap is undefined for a negative rho and a fractional time gap. To predict
# at such a gap, negative draws of rho are set to 0, provided that their posterior probability is at
# most this.
max_negative_rho_probability <- 0.05

valid_rho_for_gaps <- function(gaps, rho) {
  if (all(is_whole(gaps[is.finite(gaps)]))) {
    return(rho)
  }
  if (mean(rho < 0) > max_negative_rho_probability) {
    abort(
      "newdata", "The times of {.fn ar1} in {.arg newdata} must be whole steps from the fitted
                  ones, since its correlation may be negative."
    )
  }
  pmax(rho, 0)
}
