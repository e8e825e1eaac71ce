family_cumulative <- function(spec) {
  name <- spec$link %||% "logit"
  link <- links[[name]]
  count <- length(spec$labels)
  # Returns the proportion of observations in or below each category.
  cumulative <- function(data) {
    counts <- category_counts(data, count) + 0.5
    cumsum(counts) / sum(counts)
  }
  new_family(
    spec, c("logit", "probit"), paste0("cumulative_", name),
    cost = c(logit = 90, probit = 150)[[name]], read = read_ordered,
    log_concave = TRUE,
    scale = function(data) {
      list(centre = link$apply(cumulative(data)[-count]) + mean_offset(data), spread = 1)
    },
    start = function(data) {
      top <- cumulative(data)
      thresholds <- link$apply(top[-count])
      # The thresholds are parameterised as one reference threshold and their differences from it:
      # see lq_parameters in C. The reference is the threshold nearest 0, which splits the
      # observations most evenly and so is best determined.
      origin <- thresholds[which.min(abs(thresholds))]
      list(
        eta = link$apply((top + c(0, top[-count])) / 2)[data$y] - origin,
        parameters = list(threshold = rbind(thresholds - origin))
      )
    },
    parameters = list(threshold = threshold_parameter(count, sorted = TRUE)),
    optional = fields_for_disc_formula(paste0("scaled_", name), count),
    encode = function(data) {
      list(case = interval_case_codes(data$y == 1, data$y == count), first = pmax(data$y - 2, 0))
    },
    contrasts = function(x, data) {
      slopes <- x[, -ncol(x), drop = FALSE]
      steps <- diag(count - 1)
      below <- data$y < count
      above <- data$y > 1
      rbind(
        cbind(-slopes[below, , drop = FALSE], steps[data$y[below], , drop = FALSE]),
        cbind(slopes[above, , drop = FALSE], -steps[data$y[above] - 1, , drop = FALSE]),
        if (count > 2) cbind(matrix(0, count - 2, ncol(slopes)), diff(steps))
      )
    },
    check = function(data, name) warn_of_empty_levels(data, name, spec$labels),
    discrete = TRUE, inverts_link = FALSE, categories = spec$labels
  )
}
