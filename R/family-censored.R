# A survival::Surv() response is `lower` and `upper`, which are equal for an exact value and
# infinite at an open end. `y` is a value that stands for the row.

is_censored <- function(spec) identical(spec[["form"]], "censored")

is_exact <- function(data) if (is.null(data$lower)) TRUE else data$lower == data$upper

# NULL for any other response.
read_censored <- function(y, column, positive = FALSE) {
  if (!inherits(y, "Surv")) {
    return(NULL)
  }
  type <- attr(y, "type")
  if (!isTRUE(type %in% c("right", "left", "interval"))) {
    abort(
      "data", "{.field {column$name}} is a {.fn Surv} of type {.val {type}}, which is not offered.",
      "This family takes right, left and interval censoring. For late entry, use
       {.code family = \"cox\"}."
    )
  }
  y <- unclass(y)
  time <- unname(y[, 1])
  # As the type "interval" codes them: 0 is right, 1 exact, 2 left and 3 between.
  status <- if (type == "left") 2 - y[, 2] else y[, ncol(y)]
  lower <- replace(time, status == 2, -Inf)
  upper <- unname(ifelse(status == 0, Inf, ifelse(status == 3, y[, 2], time)))
  if (positive) {
    check_rows(
      time > 0 | (time == 0 & status == 3 & upper > 0), time, column$name, "times above 0",
      column$rows, "For times of either sign, use {.code gaussian()}."
    )
    lower[lower == 0] <- -Inf
  }
  typical <- ifelse(lower == -Inf, upper, ifelse(upper == Inf, lower, (lower + upper) / 2))
  list(
    y = check_finite(typical, column$name, column$rows), trials = rep(1, length(time)),
    lower = lower, upper = upper, form = "censored"
  )
}

# Heavy censoring hides most of the spread, so it comes from a fit without predictors. That is
# held near the recorded values, as it need not have a maximum.
censored_scale <- function(data, family) {
  seen <- location_scale(data)
  at <- function(shift) {
    list(centre = seen$centre + seen$spread * shift[1], spread = seen$spread * exp(shift[2]))
  }
  loss <- function(shift) {
    scale <- at(shift)
    parameters <- list(scale$spread^(-2 / family$scaling))
    sum((shift / c(20, 2))^2) / 2 -
      sum(data$frequency * family_at(
        family, "log_density", data, data$offset + scale$centre, parameters
      ))
  }
  scale <- at(stats::optim(c(0, 1), loss, control = list(reltol = 1e-6))$par)
  if (!data$intercept) scale$spread <- sqrt(scale$spread^2 + scale$centre^2)
  scale
}

open_ends <- function(data) {
  if (is.null(data$lower)) {
    return(neither_end(data))
  }
  list(low = data$lower == -Inf, high = data$upper == Inf)
}

# See censored_rows() in src/family/intervals.h.
encode_censored <- function(data) {
  if (is.null(data$lower)) {
    return(list())
  }
  ends <- open_ends(data)
  case <- interval_cases(ends$low, ends$high)
  list(
    y = ifelse(ends$low, data$upper, data$lower), extra = finite_or_zero(data$upper - data$lower),
    case = replace(case, is_exact(data), row_cases[["observed"]])
  )
}

interval_cases <- function(open_below, open_above) {
  unname(row_cases[c("between", "below", "above")])[1 + open_below + 2 * open_above]
}

# Surv() guesses whether its events are coded 1 or 2 from the rows that it is given, so new rows
# must be told what the fitted ones showed.
fix_event_coding <- function(response, inputs, home) {
  if (!is_call_to(response, "Surv") || !requireNamespace("survival", quietly = TRUE)) {
    return(response)
  }
  matched <- match.call(survival::Surv, response)
  two_columns <- ncol(unclass(eval(response, inputs, home))) == 2
  slot <- intersect(c("event", "time2"), names(matched))[1]
  event <- if (two_columns && !is.na(slot)) eval(matched[[slot]], inputs, home)
  if (!is.numeric(event) || !any(event == 2, na.rm = TRUE)) {
    return(response)
  }
  matched[[slot]] <- call("-", matched[[slot]], 1)
  matched
}

refuse_one_sided <- function(data, name) {
  ends <- open_ends(data)
  if (all(ends$low) || all(ends$high)) {
    abort(
      "data", "Every row of {.field {name}} is censored on the same side, so none locates it.",
      "Check which value of the status marks an event."
    )
  }
}
