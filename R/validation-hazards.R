#' Check the proportional hazards assumption
#'
#' Tests whether the coefficients of a Cox model change over time, with the score test of Grambsch
#' and Therneau (1994), as [survival::cox.zph()] does. The test is evaluated at the posterior mean.
#' A small p-value suggests that a hazard ratio is not constant, and `plot(fit, "hazards")` shows
#' how it changes.
#'
#' If a term fails the test, put it in `strata()`. Or split the follow-up with
#' [survival::survSplit()], and give the term a coefficient for each period.
#'
#' With imputed data, the tests are pooled, and the plot shows the first imputation.
#'
#' @param fit An `lqmc_regression`: a fit from [lqmc()] with `family = "cox"`.
#' @param transform A string: the time scale on which the test looks for a linear trend. `"km"` is
#'   one minus the Kaplan-Meier estimate. The others are `"rank"`, `"identity"` and `"log"`.
#' @param resp A string: one of several responses.
#' @return A data frame with the columns `term`, `chisq`, `df` and `p`. Its last row, `GLOBAL`,
#'   tests all the terms together.
#' @concept Schoenfeld residuals
#' @references Grambsch, P. M. and Therneau, T. M. (1994). Proportional hazards tests and
#'   diagnostics based on weighted residuals. Biometrika 81, 515-526.
#' @export
#' @examples
#' if (requireNamespace("survival", quietly = TRUE)) {
#'   fit <- lqmc(survival::Surv(time, status) ~ karno + age, survival::veteran, "cox", seed = 1)
#'   print(proportional_hazards(fit))
#'   plot(fit, "hazards")
#' }
proportional_hazards <- function(fit, transform = c("km", "rank", "identity", "log"), resp = NULL) {
  check_supplied("fit")
  fit <- check_regression(fit)
  transform <- check_choice(transform, "transform", c("km", "rank", "identity", "log"))
  hazards_tests(fit, one_response_number(fit, resp), transform)
}

# Chi-squared statistics from several imputations are pooled by the rule D2 of Li, Meng, Raghunathan
# and Rubin (1991, Statistica Sinica 1, 65).
hazards_tests <- function(fit, r, transform) {
  each <- lapply(fit[["imputations"]] %||% list(fit), function(one) {
    schoenfeld_tests(schoenfeld_residuals(one, r, transform))
  })
  tests <- each[[1]]
  count <- length(each)
  if (count > 1) {
    statistics <- vapply(each, `[[`, tests$chisq, "chisq")
    increase <- (1 + 1 / count) * apply(sqrt(statistics), 1, stats::var)
    pooled <- rowMeans(statistics) - tests$df * (count + 1) / (count - 1) * increase
    tests$chisq <- pmax(pooled, 0) / (1 + increase)
    df <- tests$df^(-3 / count) * (count - 1) * (1 + 1 / increase)^2
    tests$p <- stats::pf(tests$chisq / tests$df, tests$df, df, lower.tail = FALSE)
  }
  tests
}

# Returns the Schoenfeld `residuals` of a Cox model, with a row for each event and a column for each
# coefficient. Each event has a `weight`, a `time` and a transformed time `clock`.
# information(g) is the sum over events of g times the covariance matrix of the predictors in the
# event's risk set. Each coefficient has a `term`, and a `position` among the fit's variables.
schoenfeld_residuals <- function(fit, r, transform) {
  design <- fit_response(fit, r)
  if (!design_family(design)$stratifies) {
    abort("argument", "The check of proportional hazards is for a Cox model.",
          "Use {.code update(fit, family = \"cox\")} for a survival time.")
  }
  rows <- drop_uninformative(prediction_rows(fit, r, NULL))
  columns <- design_matrix(design$predictors$mu$fixed, design$frame[1, , drop = FALSE])
  chosen <- which(attr(columns, "assign") > 0)
  if (length(chosen) == 0) abort("argument", "The model has no fixed effect to check.")
  positions <- response_positions(fit$model$design)[[r]]$coefficients
  column <- match(colnames(columns)[chosen], colnames(rows$x))
  x <- centre_columns(rows$x[, column, drop = FALSE])
  risk <- rows$frequency * relative_risks(rows, posterior_mean_predictions(fit, rows, TRUE))
  sets <- efron_risk_sets(rows)
  sums <- sets$sum_over(risk * cbind(1, x))
  means <- sums[, -1, drop = FALSE] / sums[, 1]
  tied_means <- rowsum(means, sets$tie)[sets$tie, , drop = FALSE] / tabulate(sets$tie)[sets$tie]
  list(
    residuals = x[sets$events, , drop = FALSE] - tied_means, weight = rows$frequency[sets$events],
    time = rows$y[sets$events], clock = transformed_times(rows, transform)[sets$events],
    term = labels(design$predictors$mu$fixed)[attr(columns, "assign")[chosen]],
    position = positions[column],
    information = function(g) {
      g <- g * stats::ave(rows$frequency[sets$events], sets$tie)
      crossprod(x, x * risk * sets$sum_while_at_risk(g / sums[, 1])) - crossprod(means, g * means)
    }
  )
}

# Describes the risk set of each event. In Efron's approximation, the kth of d tied events sees
# those d observations with their weight reduced by (k - 1) / d. The result has the `events` in
# order of stratum and time, the number of each one's `tie`, and two functions:
# * sum_over(x) sums the rows of a matrix over each event's risk set;
# * sum_while_at_risk(g) sums, for each observation, a value over the events that it is at risk for.
efron_risk_sets <- function(rows) {
  scale <- list(times = sort(unique(rows$y[rows$event == 1])))
  key <- function(times) stratum_time_keys(scale, strata_of(rows), times)
  events <- which(rows$event == 1)
  events <- events[order(key(rows$y)[events])]
  keys <- key(rows$y)[events]
  tie <- match(keys, unique(keys))
  gone <- (sequence(tabulate(tie)) - 1) / tabulate(tie)[tie]
  # An observation is at risk for the events from first + 1 to last.
  first <- findInterval(key(rows$entry), keys)
  last <- findInterval(key(rows$y), keys)
  list(
    events = events, tie = tie,
    sum_over = function(x) {
      ending <- rowsum(x[events, , drop = FALSE], tie)[tie, , drop = FALSE]
      at_risk <- apply(x, 2, function(values) {
        leaving <- sum_by_index(values, last, length(tie))
        entering <- sum_by_index(values, first, length(tie))
        rev(cumsum(rev(leaving - entering)))
      })
      at_risk - gone * ending
    },
    sum_while_at_risk = function(g) {
      totals <- c(0, cumsum(g))
      totals[last + 1] - totals[first + 1] - replace(0 * last, events, rowsum(gone * g, tie)[tie])
    }
  )
}

transformed_times <- function(rows, transform) {
  if (transform == "log" && any(rows$y[rows$event == 1] <= 0)) {
    abort("argument", "{.code transform = \"log\"} needs event times above 0.")
  }
  if (transform != "km") {
    return(switch(transform, rank = rank(rows$y), identity = rows$y, log = log(pmax(rows$y, 0))))
  }
  sets <- efron_risk_sets(replace(rows, "stratum", list(NULL)))
  weight <- rows$frequency[sets$events]
  at_risk <- sets$sum_over(cbind(rows$frequency))[!duplicated(sets$tie)]
  surviving <- cumprod(c(1, 1 - rowsum(weight, sets$tie) / at_risk))
  1 - surviving[1 + findInterval(rows$y, unique(rows$y[sets$events]), left.open = TRUE)]
}

# The score for a change with time is adjusted for that of the coefficients, which is not quite 0 at
# a posterior mean. A direction without information, as for a predictor that is constant within each
# stratum, takes no degree of freedom.
schoenfeld_tests <- function(found) {
  g <- found$clock - mean(found$clock)
  g <- g / max(abs(g), 1e-300)
  constant <- found$information(1 + 0 * g)
  cross <- found$information(g)
  projection <- cross %*% generalised_inverse(constant)
  weighted <- found$weight * found$residuals
  score <- crossprod(weighted, g) - projection %*% colSums(weighted)
  variance <- found$information(g^2) - projection %*% cross
  sets <- c(split(seq_along(score), in_order(found$term)), list(GLOBAL = seq_along(score)))
  tests <- vapply(sets, function(set) {
    inverse <- generalised_inverse(variance[set, set, drop = FALSE])
    c(sum(score[set] * inverse %*% score[set]), attr(inverse, "rank"))
  }, numeric(2), USE.NAMES = FALSE)
  data.frame(
    term = names(sets), chisq = tests[1, ], df = tests[2, ],
    p = ifelse(tests[2, ] > 0, stats::pchisq(tests[1, ], tests[2, ], lower.tail = FALSE), NA)
  )
}

# Returns a generalised inverse of a covariance matrix, with its `rank` as an attribute. The matrix
# is scaled first, so that the rank does not depend on the units of its variables.
generalised_inverse <- function(x) {
  scales <- finite_or_zero(1 / sqrt(pmax(diag(x), 0)))
  spectrum <- eigen(x * tcrossprod(scales), symmetric = TRUE)
  kept <- spectrum$values > 1e-9
  vectors <- scales * spectrum$vectors[, kept, drop = FALSE]
  structure(vectors %*% (t(vectors) / spectrum$values[kept]), rank = sum(kept))
}
