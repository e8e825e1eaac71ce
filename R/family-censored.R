# A survival::Surv() response is stored as the bounds `lower` and `upper`. They are equal for an
# exact value, and one is infinite for left or right censoring. `y` is a representative value: the
# midpoint of the bounds, or the finite bound if there is only one.

# The form "counting" means Surv(start, stop, event), whose observations also have an `entry` time.
is_censored <- function(spec) isTRUE(spec[["form"]] %in% c("censored", "counting"))

has_late_entry <- function(spec) identical(spec[["form"]], "counting")

is_uncensored <- function(data) if (is.null(data$lower)) TRUE else data$lower == data$upper

# Extends a family that has a distribution function so that it can read a Surv() response. If
# `censored` is TRUE, the family also gets the censored likelihood.
with_censoring <- function(base, censored) {
  if (is.null(base$support)) {
    return(base)
  }
  family <- replace(base, "read", list(function(y, column) {
    if (inherits(y, "Surv")) read_censored(y, column, base) else base$read(y, column)
  }))
  if (!censored) {
    return(family)
  }
  utils::modifyList(family, list(
    least_squares = FALSE, shift_cost = NULL, cost = base$cost + base$tail_cost / 2,
    constant = function(data) ifelse(is_uncensored(data), base$constant(data), 0),
    encode = function(data) encode_censored(data, base),
    saturates = function(data) {
      Map(function(open, saturated) open | (saturated & is_uncensored(data)),
          left_right_censoring_flags(data), base$saturates(data))
    },
    check = function(data, name) {
      refuse_all_censored(data, name)
      base$check(replace(data, "frequency", list(data$frequency * is_uncensored(data))), name)
    }
  ), keep.null = TRUE)
}

read_censored <- function(y, column, family) {
  refuse_multistate(y, column$name)
  type <- attr(y, "type")
  if (!isTRUE(type %in% c("right", "left", "interval", "counting"))) {
    abort(
      "data", "{.field {column$name}} is a {.fn Surv} of type {.val {type}}, which is not
               supported.",
      "lqmc fits right, left and interval censoring and late entry."
    )
  }
  y <- unname(unclass(y))
  entry <- if (type == "counting") y[, 1]
  time <- y[, 1 + !is.null(entry)]
  # The status is coded as in Surv(type = "interval"): 0 is right-censored, 1 is exact, 2 is
  # left-censored and 3 is interval-censored.
  status <- if (type == "left") 2 - y[, 2] else y[, ncol(y)]
  lower <- replace(time, status == 2, -Inf)
  upper <- ifelse(status == 0, Inf, ifelse(status == 3, y[, 2], time))
  check_censoring_times(time, upper, status, column, family)
  if (!family$discrete) {
    lower[lower <= family$support[1]] <- -Inf
    upper[upper >= family$support[2]] <- Inf
  }
  typical <- ifelse(lower == -Inf, upper, ifelse(upper == Inf, lower, (lower + upper) / 2))
  list(
    y = check_finite(if (family$discrete) ceiling(typical) else typical, column$name, column$rows),
    trials = rep(1, length(time)), lower = lower, upper = upper, entry = entry,
    form = if (is.null(entry)) "censored" else "counting"
  )
}

refuse_multistate <- function(y, name) {
  if (isTRUE(attr(y, "type") %in% c("mright", "mcounting"))) {
    abort(
      "data", "The status in {.field {name}} is a factor, which {.fn Surv} takes for several kinds
               of event.",
      "For one kind, compare the status with its level, as in {.code status == \"dead\"}."
    )
  }
}

# Checks that the times in a Surv() response lie strictly inside the family's support. There are two
# exceptions: a censoring interval may reach a boundary of the support, and a count may be 0.
check_censoring_times <- function(time, upper, status, column, family) {
  ends <- family$support
  inside <- if (family$discrete) {
    time >= 0 & is_whole(time) & (upper == Inf | is_whole(upper))
  } else {
    (time > ends[1] | (time == ends[1] & status == 3 & upper > time & upper < ends[2])) &
      time < ends[2] & (upper <= ends[2] | status == 0)
  }
  wanted <- c("times above 0", "between 0 and 1", "whole numbers from 0")[
    1 + (ends[2] == 1) + 2 * family$discrete
  ]
  check_rows(
    inside | ends[1] == -Inf, time, column$name, wanted, column$rows,
    "For times of either sign, use {.code gaussian()}."
  )
}

# Returns the centre and spread of a censored response. Heavy censoring hides most of the spread, so
# both are estimated by an intercept-only fit. That fit's likelihood may have no maximum, so a
# penalty keeps the estimates near the centre and spread of the recorded values.
censored_moments <- function(data, family) {
  family <- with_censoring(family, TRUE)
  seen <- location_scale(data)
  data <- replace(without_nonlinear_formula(data), "precision", list(NULL))
  at <- function(shift) {
    list(centre = seen$centre + seen$spread * shift[1], spread = seen$spread * exp(shift[2]))
  }
  loss <- function(shift) {
    scale <- at(shift)
    parameters <- list(scale$spread^(-2 / family$scaling))
    sum((shift / c(20, 2))^2) / 2 -
      sum(data$frequency * evaluate_at_eta(
        family, "log_density", data, data$offset + scale$centre, parameters
      ))
  }
  scale <- at(stats::optim(c(0, 1), loss, control = list(reltol = 1e-6))$par)
  if (!data$intercept) scale$spread <- sqrt(scale$spread^2 + scale$centre^2)
  scale
}

# Flags the observations that are left-censored (`low`) and right-censored (`high`).
left_right_censoring_flags <- function(data) {
  if (is.null(data$lower)) {
    return(no_saturation(data))
  }
  list(low = data$lower == -Inf, high = data$upper == Inf)
}

# Encodes censored observations as src/family/bounds.h describes. Exact observations keep the
# encoding of the `base` family.
encode_censored <- function(data, base) {
  rows <- encode_rows(data, base)
  ends <- left_right_censoring_flags(data)
  exact <- is_uncensored(data)
  intervals <- list(
    y = ifelse(ends$low, data$upper, data$lower), extra = finite_or_zero(data$upper - data$lower),
    case = interval_case_codes(ends$low, ends$high)
  )
  replace(rows, names(intervals), Map(function(censored, name) {
    ifelse(exact, rows[[name]] %||% 0, censored)
  }, intervals, names(intervals)))
}

# Returns each interval's code from `row_cases`, given whether it is unbounded below or above.
interval_case_codes <- function(open_below, open_above) {
  unname(row_cases[c("between", "below", "above")])[1 + open_below + 2 * open_above]
}

# Rewrites the call Surv(time, status) as Surv(time, status - 1) if the status is coded as 1 and 2.
# Surv() guesses the coding from the values that it is given. It would read new data whose status is
# always 1 as events, although 1 meant censored in the fitted data.
recode_event_status <- function(response, inputs, home) {
  if (!is_call_to(response, "Surv") || !requireNamespace("survival", quietly = TRUE)) {
    return(response)
  }
  matched <- match.call(survival::Surv, response)
  made <- suppressWarnings(eval(response, inputs, home))
  slot <- intersect(c("event", "time2"), names(matched))[1]
  has_status <- attr(made, "type") %in% c("right", "left", "counting") && !is.na(slot)
  event <- if (has_status) eval(matched[[slot]], inputs, home)
  if (is.numeric(event) && any(is.na(made[, "status"]) & !is.na(event))) {
    abort(
      "data", "The status {.field {deparse1(matched[[slot]])}} has the values
               {sort(unique(event))}, but {.fn Surv} reads only 0 and 1, or 1 and 2.",
      "Say which value is the event, as in
       {.code {deparse1(call('==', matched[[slot]], as.numeric(max(event, na.rm = TRUE))))}}."
    )
  }
  if (!is.numeric(event) || !any(event == 2, na.rm = TRUE)) {
    return(response)
  }
  matched[[slot]] <- call("-", matched[[slot]], 1)
  matched
}

refuse_all_censored <- function(data, name) {
  ends <- left_right_censoring_flags(data)
  if (all(ends$low) || all(ends$high)) {
    abort(
      "data", "Every observation of {.field {name}} is censored on the same side, so its location
               cannot be estimated.",
      "Check which value of the status marks an event."
    )
  }
}
