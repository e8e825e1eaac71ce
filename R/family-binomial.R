family_binomial <- function(spec) {
  name <- spec$link %||% "logit"
  link <- links[[name]]
  new_family(
    spec, c("logit", "probit", "cloglog"), name,
    cost = c(logit = 35, probit = 100, cloglog = 80)[[name]], read = read_successes,
    log_concave = TRUE, shift_cost = if (name == "logit") 12,
    upper_tail = function(y, mu, parameters, trials) stats::pbinom(y, trials, mu, FALSE),
    constant = function(data) lchoose(data$trials, data$y),
    scale = function(data) {
      successes <- sum(data$frequency * data$y)
      overall <- (successes + 0.5) / (sum(data$frequency * data$trials) + 1)
      list(centre = link$apply(overall) - mean_offset(data), spread = 1)
    },
    start = function(data) list(eta = link$apply((data$y + 0.5) / (data$trials + 1))),
    encode = function(data) {
      list(y = data$y * data$frequency, weight = data$frequency * data$trials)
    },
    saturates = function(data) list(low = data$y == 0, high = data$y == data$trials),
    discrete = TRUE
  )
}

# Tests whether the family's response is a number of successes in some trials.
has_trials <- function(family) identical(family$read, read_successes)

mean_offset <- function(data) stats::weighted.mean(data$offset, data$frequency * data$trials)

read_successes <- function(y, column) {
  name <- column$name
  rows <- column$rows
  weights <- column$weights
  refuse_censored(y, name)
  refuse_extra_response_columns(y, name, 2)
  if (is_text(y)) {
    return(c(read_binary_labels(y, name, column$labels), list(trials = rep(1, length(y)))))
  }
  if (NCOL(y) == 2) {
    counts <- lapply(1:2, function(j) {
      check_counts(numeric_response(y[, j], name, rows), name, rows)
    })
    return(list(y = counts[[1]], trials = counts[[1]] + counts[[2]], form = "counts"))
  }
  labels <- if (is.logical(y)) c("FALSE", "TRUE") else c("0", "1")
  y <- numeric_response(y, name, rows)
  hint <- "Give {.code cbind(successes, failures)}, or proportions with trials as {.arg weights}.
           For a measured proportion, use {.code \"beta\"} or {.code \"zero_one_inflated_beta\"}."
  check_rows(y >= 0 & y <= 1, y, name, "between 0 and 1", rows, hint)
  if (all(y == 0 | y == 1)) {
    return(list(y = y, trials = rep(1, length(y)), labels = labels))
  }
  # A proportion may have been rounded to a few decimals, as glm() allows.
  whole <- abs(y * weights - round(y * weights)) < 1e-3 & is_whole(weights)
  check_rows(whole, y, name, "a whole number of successes divided by its weight", rows, hint)
  list(
    y = round(y * weights), trials = round(weights), frequency = rep(1, length(y)), form = "share"
  )
}

refuse_single_trials <- function(data, name, parameter) {
  if (all(data$trials == 1)) {
    abort(
      "data", "Every row of {.field {name}} is a single trial, which cannot identify {.field
               {parameter}}.",
      "Use {.code binomial()}, or give {.code cbind(successes, failures)}."
    )
  }
}

# Codes a factor or text response as 0 and 1. `labels` are the names of failure and success, if a
# fit has already set them. A two-level factor keeps both levels even if one is unused, so a
# response that always has the second level is all successes.
read_binary_labels <- function(y, name, labels = NULL) {
  labels <- labels %||% if (is.factor(y) && nlevels(y) == 2) levels(y) else levels(factor(y))
  level <- match_levels(y, labels)
  if (length(labels) != 2 || anyDuplicated(fold_case(labels)) || any(is.na(level) & !is.na(y))) {
    values <- levels(factor(y))
    numerals <- classify_numeric_text(y)
    if (any(numerals$dressed)) refuse_numbers_as_text(numerals, name)
    abort(
      "data",
      "A binary response needs two levels, but {.field {name}} has {length(values)}:
       {.val {values}}.",
      if (length(unique(fold_case(values))) > 2) categories_hint,
      if (length(unique(fold_case(values))) <= 3) {
        "Correct any differences of case or spacing, or make it a factor with two levels."
      }
    )
  }
  list(y = level - 1, labels = labels)
}
