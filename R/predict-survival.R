# The probability of passing a time, and the time at which that probability is a half.

# The fit as if its response were censored. The density of a row that is right-censored at a time is
# then the probability of passing it.
as_censored <- function(fit, r) {
  family <- fit_family(fit, r)
  if (is.null(family$support) && !family$stratifies) {
    abort(
      "argument", "Survival curves are not offered for the {.val {family$name}} family.",
      "They serve {.val cox}, and every family that can be censored: see {.code ?lqmc_family}."
    )
  }
  fit$model$design$responses[[r]]$form <- "censored"
  fit
}

# The log of that probability, as predict_rows() gives it, for one of the `times` in each row.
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

# This many take about ten seconds, so a table of more than 65,536 points has fewer draws.
most_curve_values <- 2^28

# The posterior mean and then any quantiles, as summary x row x time.
survival_summaries <- function(fit, rows, times, probabilities) {
  fit <- as_censored(fit, rows$r)
  count <- as.numeric(nrow(rows$x)) * length(times)
  if (count > limits$curve_points) {
    abort("limit", "Those rows and {.arg times} make {format_count(count)} survival probabilities.
                    The limit is 2^22.", "Give fewer rows or fewer {.arg times}.")
  }
  draws <- some_draws(fit, min(stored_count(fit), max(256, most_curve_values %/% max(count, 1))))
  cells <- expand.grid(row = seq_len(nrow(rows$x)), time = times)
  values <- lapply(row_blocks(nrow(cells), nrow(draws)), function(own) {
    probs <- exp(log_survival(fit, subset_rows(rows, cells$row[own]), cells$time[own], draws))
    rbind(colMeans(probs), column_quantiles(probs, probabilities))
  })
  array(
    as.numeric(unlist(values)), c(1 + length(probabilities), nrow(rows$x), length(times)),
    list(NULL, rows$names, format(times, trim = TRUE, drop0trailing = TRUE))
  )
}

check_times <- function(times, design) {
  if (is.null(times)) {
    abort("argument", "{.code type = \"survival\"} needs {.arg times}.",
          "For example {.code times = {deparse1(pretty(design_response(design)$y, 3))}}.")
  }
  if (!is_numbers(times)) abort_argument("times", times, "finite numbers")
  as.numeric(times)
}

# Posterior quantiles of each row's median, as probability x row. The median is below t just where
# the probability of passing t is below a half, so each is where that quantile of the curve crosses
# a half.
median_quantiles <- function(fit, rows, probabilities, draws = some_draws(fit)) {
  fit <- as_censored(fit, rows$r)
  family <- fit_family(fit, rows$r)
  seen <- design_response(fit_response(fit, rows$r))$y
  time_at <- function(u) stats::median(seen) + (diff(range(seen)) + 1e-8) / 100 * sinh(u)
  found <- vapply(probabilities, function(p) {
    u <- numeric(nrow(rows$x))
    for (step in 2^(3:-14)) {
      passing <- log_survival(fit, rows, time_at(u), draws, probabilities = p)
      if (step == 8) undefined <- is.na(passing)
      # Far into a tail, a quantile of probabilities that are all 0 is NaN.
      u <- u + ifelse((c(passing) > log(0.5)) %in% TRUE, step, -step)
    }
    u[undefined] <- NA
    if (family$discrete) round(time_at(u)) else time_at(u)
  }, numeric(nrow(rows$x)))
  found <- t(matrix(found, ncol = length(probabilities)))
  # Past the end of follow-up a Cox model knows nothing of the hazard.
  if (family$stratifies) {
    constants <- fit_response(fit, rows$r)$data_constants
    last <- constants[["scale"]]$last %||% vapply(constants$baselines, function(x) max(x$knots), 0)
    found[found > rep(last[strata_of(rows)], each = nrow(found))] <- NA
  }
  structure(found, dimnames = list(NULL, rows$names))
}
