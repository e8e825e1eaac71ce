family_categorical <- function(spec) {
  count <- length(spec$labels)
  indicators <- function(data) data[["counts"]] %||% outer(data$y, seq_len(count), "==")
  new_family(
    spec, "logit", "categorical", cost = 30 * count,
    log_concave = TRUE,
    read = function(y, column) read_categories(y, column, keep_unused = FALSE),
    scale = function(data) {
      logs <- log(category_counts(data, count) + 0.5)
      list(centre = logs[-1] - logs[1] - mean_offset(data), spread = 1)
    },
    start = function(data) {
      totals <- category_counts(data, count) + 0.5
      logs <- log(indicators(data) + rep(totals / sum(totals), each = length(data$y)) * 2)
      list(eta = logs[, -1] - logs[, 1])
    },
    encode = function(data) list(y = data$y - 1),
    # Returns a matrix that is used to detect separation. It has a row for each observation and each
    # category that the observation is not in. That row times the coefficients is the log odds of
    # the observed category against the other category.
    contrasts = function(x, data) {
      do.call(rbind, lapply(seq_len(count), function(other) {
        category <- data$predictor + 1
        sign <- outer(data$y, category, "==") - rep(other == category, each = nrow(x))
        (sign * x)[data$y != other, , drop = FALSE]
      }))
    },
    check = function(data, name) warn_of_empty_levels(data, name, spec$labels),
    discrete = TRUE, inverts_link = FALSE, categories = spec$labels, predictors = spec$labels[-1]
  )
}

# The functions below read and count categories, for both categorical and ordinal families. Once
# read, the response `y` is the index of each observation's category.

read_categories <- function(y, column, keep_unused) {
  if (!is_text(y)) {
    refuse_extra_response_columns(y, column$name, 1)
    numbers <- read_numbers(y, column)$y
    check_rows(
      is_whole(numbers), numbers, column$name, "a factor or whole numbers", column$rows,
      "For measurements, use {.code gaussian()} or {.code \"student\"}."
    )
    if (!is.logical(y)) y <- round(numbers)
  }
  labels <- column$labels %||% category_labels(y, column$name, keep_unused)
  level <- match_levels(y, labels)
  check_rows(!is.na(level), y, column$name, "one of the fitted levels", column$rows)
  list(y = as.numeric(level), trials = rep(1, length(level)), labels = labels)
}

refuse_extra_response_columns <- function(y, name, most) {
  if (NCOL(y) > most && !inherits(y, "Surv")) {
    abort("data", "{.field {name}} has {NCOL(y)} columns, which is too many for this family.",
          "For counts of several categories, use {.code family = \"multinomial\"}.")
  }
}

category_labels <- function(y, name, keep_unused) {
  used <- if (is_text(y)) levels(factor(y)) else level_labels(sort(unique(y)))
  labels <- if (keep_unused && is.factor(y)) levels(y) else used
  if (length(used) < 2 || length(labels) > limits$categories) {
    abort(
      "data",
      "{.field {name}} must have 2 to {limits$categories} categories, but it has
       {if (length(used) < 2) 1 else length(labels)}.",
      if (length(used) > 1) "For counts use {.code neg_binomial()}, and for measurements
                             {.code gaussian()}."
    )
  }
  unused <- setdiff(levels(y), labels)
  if (length(unused) > 0) {
    warn("data", "No row of {.field {name}} is {.val {unused}}, so the model drops that level.")
  }
  labels
}

category_counts <- function(data, count) {
  if (!is.null(data[["counts"]])) {
    return(colSums(data$frequency * data$counts))
  }
  vapply(
    split(data$frequency, factor(as.integer(data$y), seq_len(count))), sum, 0, USE.NAMES = FALSE
  )
}

warn_of_empty_levels <- function(data, name, labels) {
  empty <- labels[category_counts(data, length(labels)) == 0]
  if (length(empty) > 0) {
    warn(
      "data",
      "No row of {.field {name}} is {.val {empty}}. Such an empty level stays in the model, with a
       small probability that depends on {.arg prior_intercept}.",
      "If it cannot occur, remove it with {.fn droplevels}."
    )
  }
}
