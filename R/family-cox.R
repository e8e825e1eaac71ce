# The Cox proportional hazards family. Each observation has a follow-up time `y`, an `entry` time
# and an `event` indicator. `spec$data_constants` holds the time transformation and the baseline
# hazard's splines, which cox_data_summaries() derives from the fitted data.
family_cox <- function(spec) {
  constants <- spec$data_constants
  baselines <- constants$baselines
  scale <- constants[["scale"]]
  span <- length(baselines[[1]]$exposures)
  serving <- function(data) constants$serves[strata_of(data)]
  firsts <- function(data) (serving(data) - 1) * span
  exposures <- function(data) {
    weights <- do.call(rbind, lapply(baselines, `[[`, "centre"))[serving(data), , drop = FALSE]
    rowSums(weights * (data$splines[, span + seq_len(span), drop = FALSE] +
                         (data$ending == 2) * data$splines[, seq_len(span), drop = FALSE] / 2))
  }
  # Returns the intercept at which the expected number of events equals the observed number.
  typical <- function(data) {
    counts <- data
    counts$y <- pmin(data$ending, 1)
    counts$offset <- data$offset + log(exposures(data) + 1e-100)
    family_poisson(spec)$scale(counts)$centre
  }
  new_family(
    spec, "log", "cox", cost = 60 + 8 * span, read = read_cox_response, log_concave = TRUE,
    shift_cost = if (!any(scale$grouped)) 0, data_constants = cox_data_summaries, stratifies = TRUE,
    span = span,
    revise_constants = if (!is.null(scale)) function(data, eta) {
      revised <- cox_data_summaries(data, eta, like = constants)
      if (time_scale_distance(scale, revised$scale) > time_scale_tolerance) revised
    },
    from_draws = function(values, data) {
      for (stratum in if (!is.null(scale)) unique(strata_of(data))) {
        in_stratum <- rep(strata_of(data) == stratum, each = length(values) / length(data$offset))
        values[in_stratum] <- invert_cumulative_hazard(scale, stratum, values[in_stratum])
      }
      values
    },
    scale = function(data) list(centre = typical(data), spread = 1),
    start = function(data) {
      weights <- rbind(unlist(lapply(baselines, `[[`, "centre"), use.names = FALSE))
      # Each observation's linear predictor starts near log(events / exposure), as in a Poisson
      # glm(). A common value would be a poor start, as exposures can differ by many orders of
      # magnitude.
      eta <- log((pmin(data$ending, 1) + 0.1) / exposures(data))
      eta <- ifelse(is.finite(eta), eta, typical(data) + data$offset)
      list(eta = eta, parameters = list(baseline = weights))
    },
    parameters = list(baseline = new_parameter(
      "share", "", function(...) prior_beta(1, span - 1), names = baseline_weight_names(baselines)
    )),
    transform = function(data) {
      replace(data, c("ending", "splines"), cox_spline_data(constants, data))
    },
    encode = function(data) list(y = data$ending, first = firsts(data), columns = data$splines),
    encode_for_draws = function(data) {
      pieces <- do.call(rbind, lapply(baselines, baseline_polynomials))
      list(first = firsts(data), columns = pieces[serving(data), , drop = FALSE])
    },
    saturates = function(data) list(low = data$ending == 0, high = logical(length(data$y))),
    check = function(data, name) {
      if (!any(data$event == 1)) {
        abort("data", "{.field {name}} has no events.",
              "Check which value of the status marks an event.")
      }
    }
  )
}

# A Cox model's transformation of time depends on the coefficients, so it and the posterior mode are
# estimated in turn. The iteration stops when a new transformation could move no estimate by more
# than this many standard errors. The splines of the baseline hazard absorb nearly all of a change
# that small.
time_scale_tolerance <- 0.5

# Reads the Surv() response of a Cox model. The result includes the censoring bounds `lower` and
# `upper`, as in family-censored.R.
read_cox_response <- function(y, column) {
  refuse_multistate(y, column$name)
  if (!inherits(y, "Surv") || !isTRUE(attr(y, "type") %in% c("right", "counting"))) {
    abort(
      "data", "{.field {column$name}} must be {.code Surv(time, event)} or
               {.code Surv(start, stop, event)}.",
      "For left or interval censoring, use {.code family = \"weibull\"} or {.code \"lognormal\"}."
    )
  }
  y <- unname(unclass(y))
  time <- check_finite(y[, ncol(y) - 1], column$name, column$rows)
  entry <- if (ncol(y) == 3) check_finite(y[, 1], column$name, column$rows) else -Inf + 0 * time
  event <- y[, ncol(y)]
  list(
    y = time, trials = 1 + 0 * time, entry = entry, event = event, lower = time,
    upper = ifelse(event == 1, time, Inf), form = "censored"
  )
}

strata_of <- function(data) {
  as.integer(data[["stratum"]] %||% rep(1L, length(data$offset %||% data$y)))
}
