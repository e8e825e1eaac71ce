# Survival probabilities and median survival times.

# Returns the fit with response `r` marked as censored. The code for the likelihood can then compute
# survival probabilities, because the likelihood of an observation that is right-censored at time t
# is the probability of surviving beyond t.
with_response_marked_censored <- function(fit, r) {
  family <- fit_family(fit, r)
  if (is.null(family$support) && !family$stratifies) {
    abort(
      "argument", "Survival curves are not available for the {.val {family$name}} family.",
      "They are available for {.val cox}, and for every family that can be censored: see {.code
       ?lqmc_family}."
    )
  }
  fit$model$design$responses[[r]]$form <- "censored"
  fit
}

# Returns the log survival probability of each observation at its element of `times`, in the format
# of predict_rows().
log_survival <- function(fit, rows, times, draws, ...) {
  family <- fit_family(fit, rows$r)
  ends <- family$support %||% c(-Inf, Inf)
  if (family$discrete) times <- floor(times)
  certain <- times < ends[1] | (times == ends[1] & !family$discrete)
  past <- times >= pmin(ends[2], rows[["truncation"]][, 2] %||% Inf)
  times[certain | past] <- if (family$discrete) 0 else 0.5
  ones <- rep(1, length(times))
  rows[c("y", "lower", "upper", "event", "entry", "trials", "frequency")] <-
    list(times, times, Inf * ones, 0 * ones, if (family$stratifies) -Inf * ones, ones, ones)
  values <- predict_rows(fit, rows, draws, "log_density", ...)
  values[, certain] <- 0
  values[, past] <- -Inf
  pmin(values, 0)
}

# Returns the survival probabilities as a draw x observation x time array. `fit` is from
# with_response_marked_censored().
survival_draws <- function(fit, rows, times, draws) {
  cells <- expand.grid(row = seq_len(nrow(rows$x)), time = times)
  values <- lapply(row_blocks(nrow(cells), nrow(draws)), function(block) {
    exp(log_survival(fit, subset_rows(rows, cells$row[block]), cells$time[block], draws))
  })
  `dim<-`(do.call(cbind, values), c(nrow(draws), nrow(rows$x), length(times)))
}

# The types of prediction that have a value for each of some `times`.
timed_types <- c("survival", "rmst")

# Returns f(values) for the draws of a quantity in `timed_types`, as an array of `height` x
# observation x time. It works through blocks of observations, and `values` is a matrix with a row
# for each draw.
map_survival_draws <- function(fit, rows, type, times, draws, f = identity, height = nrow(draws)) {
  fit <- with_response_marked_censored(fit, rows$r)
  values <- array(
    0, c(height, nrow(rows$x), length(times)),
    list(NULL, rows$names, format(times, trim = TRUE, drop0trailing = TRUE))
  )
  for (chosen in row_blocks(nrow(rows$x), nrow(draws) * length(times) / 2)) {
    found <- (if (type == "rmst") rmst_draws else survival_draws)(
      fit, subset_rows(rows, chosen), times, draws
    )
    values[, chosen, ] <- f(matrix(found, nrow(draws)))
  }
  values
}

# The budget for a table of survival probabilities, as the number of probabilities times the number
# of draws. This many evaluations take about ten seconds. It allows the default 4,096 draws for
# 65,536 probabilities. A larger table uses fewer draws, but no fewer than 256.
max_survival_evaluations <- 2^28

# Returns the posterior mean of each survival probability or restricted mean, followed by any
# quantiles, as summary x observation x time.
survival_summaries <- function(fit, rows, times, probabilities, type = "survival") {
  count <- as.numeric(nrow(rows$x)) * length(times)
  if (count > limits$curve_points) {
    abort("limit", "Those rows and {.arg times} make {format_count(count)} survival probabilities.
                    The limit is 2^22.", "Give fewer rows or fewer {.arg times}.")
  }
  draws <- some_draws(
    fit, min(stored_draw_count(fit), max(256, max_survival_evaluations %/% max(count, 1)))
  )
  map_survival_draws(fit, rows, type, times, draws, function(values) {
    rbind(colMeans(values), column_quantiles(values, probabilities))
  }, 1 + length(probabilities))
}

# Returns the draws of a quantity in `timed_types`, as draw x observation x time.
timed_prediction_draws <- function(fit, r, newdata, re_form, draws, type, times) {
  rows <- prediction_rows(fit, r, newdata, re_form, "variance")
  if (is.null(newdata)) rows$omitted <- NULL
  times <- check_times(times, fit_response(fit, r), type)
  check_result_size(nrow(draws), nrow(rows$x) * length(times))
  restore_omitted_columns(map_survival_draws(fit, rows, type, times, draws), rows)
}

check_times <- function(times, design, type) {
  if (is.null(times)) {
    abort("argument", "{.code type = \"{type}\"} needs {.arg times}.",
          "For example {.code times = {deparse1(pretty(observed_response(design)$y, 3)[-1])}}.")
  }
  if (!is_numbers(times)) abort_argument("times", times, "finite numbers")
  if (type == "rmst" && any(times <= 0)) abort_argument("times", times, "above 0")
  as.numeric(times)
}

# Returns posterior quantiles of the median survival time, with a row for each of `probabilities`
# and a column for each observation. In any draw, the median is below t exactly when the survival
# probability S(t) is below 1/2. So the p quantile of the median is the time t at which the p
# quantile of S(t) equals 1/2. That time is found by bisection.
median_survival_quantiles <- function(fit, rows, probabilities, draws = some_draws(fit)) {
  fit <- with_response_marked_censored(fit, rows$r)
  family <- fit_family(fit, rows$r)
  seen <- observed_response(fit_response(fit, rows$r))$y
  time_at <- function(u) stats::median(seen) + (diff(range(seen)) + 1e-8) / 100 * sinh(u)
  found <- vapply(probabilities, function(p) {
    u <- numeric(nrow(rows$x))
    for (step in 2^(3:-14)) {
      passing <- log_survival(fit, rows, time_at(u), draws, probabilities = p)
      if (step == 8) undefined <- is.na(passing)
      # Far in the tail, every draw's survival probability is 0 and the quantile of their logs is
      # NaN. That is treated as below 1/2, so the search moves to an earlier time.
      u <- u + ifelse((c(passing) > log(0.5)) %in% TRUE, step, -step)
    }
    u[undefined] <- NA
    if (family$discrete) round(time_at(u)) else time_at(u)
  }, numeric(nrow(rows$x)))
  found <- t(matrix(found, ncol = length(probabilities)))
  # A Cox model cannot estimate the hazard after the end of follow-up, so later medians are NA.
  if (family$stratifies) {
    constants <- fit_response(fit, rows$r)$data_constants
    last <- constants[["scale"]]$last %||% vapply(constants$baselines, function(x) max(x$knots), 0)
    found[found > rep(last[strata_of(rows)], each = nrow(found))] <- NA
  }
  structure(found, dimnames = list(NULL, rows$names))
}
