# The response is the time `y` at which a row was last seen, with its `entry` and `event`. The
# landmarks are a baseline for each stratum: see family-baseline.R.
family_cox <- function(spec) {
  baselines <- spec$landmarks
  span <- length(baselines[[1]]$exposures)
  firsts <- function(data) (strata_of(data) - 1) * span
  # The log of the factor on the baseline at which the rows would expect as many events as they had.
  typical <- function(data) {
    exposures <- rowMeans(data$splines[, span + seq_len(span), drop = FALSE])
    counts <- replace(data, c("y", "offset"), list(data$event, data$offset + log(exposures)))
    family_poisson(spec)$scale(counts)$centre
  }
  new_family(
    spec, "log", "cox", cost = 60 + 8 * span, read = read_follow_up, log_concave = TRUE,
    shift_cost = 0, landmarks = fit_baselines, stratifies = TRUE, span = span,
    scale = function(data) list(centre = typical(data), spread = 1),
    start = function(data) {
      shares <- rbind(rep(1 / span, span * length(baselines)))
      list(eta = typical(data) + data$offset, parameters = list(baseline = shares))
    },
    parameters = list(baseline = new_parameter(
      "share", "", function(...) prior_beta(1, span - 1), names = baseline_names(baselines)
    )),
    transform = function(data) replace(data, "splines", list(baseline_columns(baselines, data))),
    encode = function(data) list(y = data$event, first = firsts(data), columns = data$splines),
    encode_for_draws = function(data) {
      pieces <- do.call(rbind, lapply(baselines, baseline_pieces))
      list(first = firsts(data), columns = pieces[strata_of(data), , drop = FALSE])
    },
    saturates = function(data) list(low = data$event == 0, high = logical(length(data$y))),
    check = function(data, name) {
      if (!any(data$event == 1)) {
        abort("data", "No row of {.field {name}} is an event.",
              "Check which value of the status marks one.")
      }
    }
  )
}

# `lower` and `upper` are as for any censored response.
read_follow_up <- function(y, column) {
  if (!inherits(y, "Surv") || !isTRUE(attr(y, "type") %in% c("right", "counting"))) {
    abort(
      "data", "{.field {column$name}} must be {.code Surv(time, event)} or
               {.code Surv(start, stop, event)}.",
      "For left or interval censoring, use {.code family = \"weibull\"} or {.code \"lognormal\"}."
    )
  }
  y <- unname(unclass(y))
  time <- check_finite(y[, ncol(y) - 1], column$name, column$rows)
  entry <- if (ncol(y) == 3) check_finite(y[, 1], column$name, column$rows) else 0 * time
  check_rows(
    time >= entry, time, column$name, "times from 0", column$rows,
    "For times of either sign, use {.code gaussian()}."
  )
  event <- y[, ncol(y)]
  list(
    y = time, trials = 1 + 0 * time, entry = entry, event = event, lower = time,
    upper = ifelse(event == 1, time, Inf), form = "censored"
  )
}

strata_of <- function(data) as.integer(data[["stratum"]] %||% rep(1L, length(data$offset)))
