# Functions that read and check a response, common to several families.

read_numbers <- function(y, column) {
  refuse_censored(y, column$name)
  y <- numeric_response(y, column$name, column$rows)
  list(y = y, trials = rep(1, length(y)))
}

refuse_censored <- function(y, name) {
  if (inherits(y, "Surv")) {
    abort(
      "data", "{.field {name}} is censored, and this {.arg family} has no censoring.",
      "For times use {.code \"weibull\"} or {.code \"cox\"}. Any family for a continuous response
       or a count takes censoring too, if it has no extra zeros."
    )
  }
}

numeric_response <- function(y, name, rows) {
  if (is_text(y)) {
    refuse_numbers_as_text(classify_numeric_text(y), name)
    abort(
      "data", "{.field {name}} must be numeric, but it is a {class(y)[1]}.",
      "For a response with two categories, use {.code family = binomial()}.", categories_hint
    )
  }
  if (NCOL(y) != 1 || !(is.numeric(unclass(y)) || is.logical(y))) {
    abort(
      "data", "{.field {name}} must be one numeric column, not {describe(y)}.",
      "For {.code cbind(successes, failures)}, use {.code family = binomial()}."
    )
  }
  check_finite(as.numeric(y), name, rows)
}

# Stops unless `ok` is TRUE for every observation. The error says that the variable `name` must be
# `wanted`, and gives the first row and value that are not.
check_rows <- function(ok, values, name, wanted, rows = seq_along(ok), hint = NULL) {
  if (!all(ok)) {
    first <- which(!ok)[1]
    abort(
      "data", "{.field {name}} must be {wanted}, but row {rows[first]} holds {values[first]}.",
      hint,
      data = list(variable = name, row = rows[first])
    )
  }
}

check_counts <- function(y, name, rows, hint = NULL) {
  check_rows(y >= 0 & is_whole(y), y, name, "counts (whole numbers from 0)", rows, hint)
  round(y)
}

is_whole <- function(x) abs(x - round(x)) <= 1e-9 * pmax(1, abs(x))

categories_hint <-
  "For ordered categories use {.code family = \"cumulative\"}, or else {.code \"categorical\"}."
