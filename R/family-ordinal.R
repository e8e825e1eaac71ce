# Code common to the ordinal families.

# Builds an ordinal family whose thresholds need not be increasing. `thresholds(counts)` estimates
# the thresholds from the category counts, for a model without covariates.
#
# `passed(y, k)` is used to detect separation. It is TRUE if lowering threshold k counts in favour
# of category y. For example, a sequential model reaches category y by passing every threshold
# k that is below y.
unsorted_ordinal_family <- function(spec, links, density, cost, thresholds, passed) {
  count <- length(spec$labels)
  typical <- function(data) thresholds(category_counts(data, count) + 0.5)
  new_family(
    spec, links, density, cost, read = read_ordered, log_concave = TRUE,
    scale = function(data) list(centre = typical(data) + mean_offset(data), spread = 1),
    start = function(data) {
      values <- typical(data)
      # The thresholds are parameterised as one reference threshold and their differences from it:
      # see lq_parameters in C. The reference should be well determined, so it is the threshold just
      # above the most frequent category. The highest category has no such threshold, and is
      # ignored.
      origin <- values[which.max(category_counts(data, count)[-count])]
      list(eta = 0 * data$y - origin, parameters = list(threshold = rbind(values - origin)))
    },
    parameters = list(threshold = threshold_parameter(count, sorted = FALSE)),
    optional = fields_for_disc_formula(density, count), span = count - 1, encode = encode_ordinal,
    contrasts = function(x, data) {
      do.call(rbind, lapply(seq_len(count - 1), function(k) {
        sign <- (data$y == k) - passed(data$y, k)
        edges <- cbind(-x[, -ncol(x), drop = FALSE], diag(count - 1)[k + 0 * sign, , drop = FALSE])
        (sign * edges)[sign != 0, , drop = FALSE]
      }))
    },
    check = function(data, name) warn_of_empty_levels(data, name, spec$labels),
    discrete = TRUE, inverts_link = FALSE, categories = spec$labels
  )
}

threshold_parameter <- function(count, sorted) {
  names <- indexed_names("threshold", max(count - 1, 1))
  new_parameter("ordered", "prior_intercept", default = NULL, names, sorted = sorted)
}

# Returns the fields of an ordinal family that change when the discrimination parameter `disc` has a
# formula: see src/family/ordinal.h.
fields_for_disc_formula <- function(density, count) {
  list(
    parameters = list(disc = new_parameter("log", "", default = NULL, spread = 0.4)),
    density = density, span = count - 1, encode = encode_ordinal, in_mean = "disc"
  )
}

encode_ordinal <- function(data) list(y = data$y - 1)

read_ordered <- function(y, column) {
  if (is.null(column$labels) && is_text(y) && !is.ordered(y)) {
    abort(
      "data",
      "{.field {column$name}} must be an ordered factor, but its values have no order: row
       {column$rows[1]} holds {.val {as.character(y[1])}}.",
      "Give the order with {.code ordered({column$name}, levels = ...)}, or use
       {.code family = \"categorical\"}.",
      data = list(variable = column$name, row = column$rows[1])
    )
  }
  if (is.null(column$labels) && is.ordered(y)) {
    check_level_order(levels(y), column$name, only_alphabetical = TRUE)
  }
  read_categories(y, column, keep_unused = TRUE)
}
