# A truncated response can be observed only within bounds, which are the two columns of
# `data$truncation`: see src/family/bounds.h. In Surv(start, stop, event), `start` is a further
# lower bound (late entry). The likelihood is conditional on survival to `start`, but predictions
# are not.

is_truncated <- function(design) {
  !is.null(design[["truncated"]]) || "(truncated)" %in% names(design$frame)
}

with_truncation <- function(base, truncated, has_entries) {
  if (is.null(base$support) || !(truncated || has_entries)) {
    return(base)
  }
  utils::modifyList(base, list(
    truncated = TRUE, least_squares = FALSE, log_concave = FALSE, shift_cost = NULL,
    cost = base$cost + base$tail_cost,
    inverts_link = base$inverts_link && !truncated,
    in_mean = if (truncated) names(base$parameters) else base$in_mean,
    transform = function(data) base$transform(clip_to_truncation(data, base)),
    constant = function(data) base$constant(data) + log(!data$outside),
    encode = function(data) {
      replace(
        encode_rows(data, base), "columns", list(encode_truncation(data, base, data[["entry"]]))
      )
    },
    encode_for_draws = function(data) list(columns = encode_truncation(data, base))
  ))
}

# Narrows each censoring interval to the truncation bounds, and flags as `outside` the observations
# that cannot lie within those bounds.
clip_to_truncation <- function(data, family) {
  bounds <- data[["truncation"]] %||% cbind(-Inf, Inf)
  data$outside <- data$y < bounds[, 1] | data$y > bounds[, 2]
  if (is.null(data$lower)) {
    return(data)
  }
  exact <- is_uncensored(data)
  lower <- pmax(data$lower, bounds[, 1] - family$discrete)
  upper <- pmin(data$upper, bounds[, 2])
  data$outside <- ifelse(exact, data$outside, lower >= upper)
  # A censoring limit is moved only if the new limit lies inside the support. For example,
  # truncating a positive response below at 0 leaves a lower limit of -Inf unchanged.
  narrowed <- !exact & !data$outside
  data$lower <- ifelse(narrowed & lower > family$support[1] - family$discrete, lower, data$lower)
  data$upper <- ifelse(narrowed & upper < family$support[2], upper, data$upper)
  data
}

# Returns the truncation bounds in the form that C reads. For counts, the lower bound is made
# exclusive. For any family, a bound that excludes none of the support becomes infinite.
encode_truncation <- function(data, family, entry = NULL) {
  bounds <- data[["truncation"]] %||% cbind(rep(-Inf, length(data$offset)), Inf)
  if (family$discrete) bounds <- cbind(ceiling(bounds[, 1]) - 1, floor(bounds[, 2]))
  lower <- pmax(bounds[, 1], entry %||% -Inf)
  open <- cbind(lower <= family$support[1] - family$discrete, bounds[, 2] >= family$support[2])
  ends <- cbind(lower, bounds[, 2])
  if (family$of_log) ends <- log(pmax(ends, 0))
  ifelse(open, rep(c(-Inf, Inf), each = nrow(ends)), ends)
}

refuse_truncated <- function(design, what) {
  if (is_truncated(design)) {
    abort("argument", "{what} needs the variance of the response, which lqmc does not compute under
                       truncation.", "{.fn posterior_predict} gives replicates.")
  }
}
