# The distribution function of a response at its observed values.

# Returns P(Y <= y) as `upto`, and P(Y < y) as `below`, for each draw and observation. For a
# censored observation they are the probabilities up to the two ends of its interval. Both are
# conditional on any late entry. A multinomial response has a block of columns for each category but
# the last. `rows` is from prediction_rows().
observed_probabilities <- function(fit, rows, draws) {
  family <- fit_family(fit, rows$r)
  rows$frequency[] <- 1
  if (!is.null(family$categories)) {
    return(category_probabilities(predict_rows(fit, rows, draws, "mean"), rows))
  }
  tail <- function(y) upper_tail_probabilities(fit, rows, y, draws)
  entry <- rows[["entry"]]
  entered <- if (any(is.finite(entry))) tail(entry) else 1
  upto <- 1 - tail(rows$upper %||% rows$y) / entered
  # A Cox model has a point mass at each event time.
  if (family$stratifies) {
    before <- rows$y - rows$event * 4 * .Machine$double.eps * pmax(abs(rows$y), 1e-290)
    return(list(upto = upto, below = 1 - tail(before) / entered))
  }
  has_mass <- family$discrete | !is_uncensored(rows) | rows$y %in% family$atoms
  mass <- if (any(has_mass)) exp(predict_rows(fit, rows, draws, "log_density")) else 0 * upto
  mass[, !has_mass] <- 0
  list(upto = upto, below = upto - mass)
}

# Returns P(Y > y) for each draw and observation.
upper_tail_probabilities <- function(fit, rows, y, draws) {
  family <- fit_family(fit, rows$r)
  if (!is.null(family$support) || family$stratifies) {
    return(exp(log_survival(with_response_marked_censored(fit, rows$r), rows, y, draws)))
  }
  by_draw <- function(values) matrix(values, nrow(draws), length(y), byrow = TRUE)
  mu <- links[[family$link]]$inverse(predict_rows(fit, rows, draws, "link"))
  tail <- family$upper_tail(
    by_draw(y), mu, parameter_draws_by_row(fit, rows, draws), by_draw(rows$trials)
  )
  matrix(tail, nrow(draws))
}

# Returns a draw x observation matrix for each of the family's parameters.
parameter_draws_by_row <- function(fit, rows, draws) {
  family <- fit_family(fit, rows$r)
  constant <- family_parameter_draws(fit, rows$r, draws, family)
  parameters <- Map(function(values, name) {
    if (name %in% family$varying) {
      values <- predict_rows(fit, replace(rows, "dpar", name), draws, "mean")
    }
    matrix(values, nrow(draws), nrow(rows$x))
  }, constant, names(constant))
  offsets <- precision_weight_log_offsets(rows, family)
  if (!is.null(offsets)) parameters[[1]] <- parameters[[1]] * rep(exp(offsets), each = nrow(draws))
  parameters
}

# Does the work of observed_probabilities() from `probs`, a draw x observation x category array.
# Each count of a multinomial response is binomial, given the counts before it.
category_probabilities <- function(probs, rows) {
  count <- dim(probs)[3]
  draws <- nrow(probs)
  by_draw <- function(values) rep(values, each = draws)
  if (is.null(rows[["counts"]])) {
    total <- function(y) rowSums(probs * by_draw(outer(y, seq_len(count), ">=")), dims = 2)
    return(list(upto = total(rows$y), below = total(rows$y - 1)))
  }
  from_here <- lower.tri(diag(count), diag = TRUE)[, -count]
  probs <- matrix(probs, ncol = count)
  conditional <- pmin(finite_or_zero(probs[, -count] / (probs %*% from_here)), 1)
  lapply(c(upto = 0, below = 1), function(less) {
    matrix(stats::pbinom(
      by_draw(rows$counts[, -count] - less), by_draw(rows$counts %*% from_here), conditional
    ), draws)
  })
}
