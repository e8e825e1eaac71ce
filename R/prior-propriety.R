# An improper posterior would give a confident answer to a question that has none.
check_proper <- function(data, family, priors) {
  is_flat <- priors$table["kind", ] == 0
  flat <- which(is_flat[seq_along(data$coefficients)])
  ends <- family$saturates(data)
  levelling <- intersect(flat, which(data$part > 1))
  if (length(levelling) > 0) {
    abort(
      "improper", "The likelihood can level off in {.field {data$coefficients[levelling]}}, and a
                   flat prior is then improper.", proper_prior_hint
    )
  }
  if (length(flat) > 0) {
    # A proper prior on the centred intercept leaves the directions with centred columns free.
    x <- centre_columns(data$x, priors$centres * data$x[1, data$intercepts])
    rows <- binary_rows(x, data, family, ends)
    rows$x <- rows$x[, flat, drop = FALSE]
    colnames(rows$x) <- data$coefficients[flat]
    check_identified(rows$x, rows$trials)
    if (any(rows$trials == 1)) check_not_separated(rows)
  }
  if (family$scaling != 0 && is_flat[ncol(data$x) + 1]) {
    pinned <- sum(data$frequency[!ends$low & !ends$high])
    check_enough_for_flat(family$parameters[[1]]$argument, "rows", pinned, length(flat))
  }
  sizes <- vapply(data$terms, function(term) ncol(term$z), 0)
  flat_sds <- rep(seq_along(sizes), sizes)[utils::tail(is_flat, sum(sizes))]
  for (term in data$terms[unique(flat_sds)]) {
    if (is_smooth(term)) {
      check_enough_for_flat("prior_sd", paste("functions in", term$group), term$levels, 0)
      next
    }
    own <- intersect(flat, which(data$owner == term$predictor))
    absorbed <- sum(vapply(own, function(j) is_constant_within(data$x[, j], term$level), NA))
    unit <- paste("levels of", term$group)
    check_enough_for_flat("prior_sd", unit, length(unique(term$level)), max(absorbed, any(flat)))
  }
}

# For what needs the prior to be a distribution.
refuse_flat_priors <- function(model, consequence) {
  flat <- prior_columns(model)["kind", ] == 0
  improper <- which(flat & variable_bounds(model)[seq_along(flat)] != bounds_of[["probability"]])
  if (length(improper) > 0) {
    abort(
      "improper", "{consequence} under the flat prior on {.field {model$variables[improper]}}.",
      proper_prior_hint
    )
  }
}

# A logistic regression whose likelihood stays level in the same directions as the family's. A row
# that objects to both ends is a success and a failure, and one that objects to neither is dropped.
binary_rows <- function(x, data, family, ends) {
  if (!is.null(family$contrasts)) {
    x <- family$contrasts(x, data)
    return(plain_rows(x, rep(1, nrow(x))))
  }
  rows <- plain_rows(x, as.numeric(!ends$low))
  rows$trials <- rows$y + !ends$high
  subset_rows(rows, rows$trials > 0)
}

proper_prior_hint <- "Use a proper prior, such as the default or {.fn prior_normal}."

is_constant_within <- function(values, level) all(values == values[match(level, level)])

check_identified <- function(x, weight) {
  triangle <- design_triangle(x, numeric(nrow(x)), weight)[, seq_len(ncol(x)), drop = FALSE]
  decomposition <- qr(triangle, tol = 1e-11)
  aliased <- colnames(x)[decomposition$pivot[seq_len(ncol(x)) > decomposition$rank]]
  if (length(aliased) > 0) {
    cause <- if (ncol(x) > nrow(x)) {
      "There are more columns than rows"
    } else {
      "The model matrix is rank deficient (a duplicated or constant column, or an empty cell)"
    }
    abort(
      "improper", paste0(cause, ": under a flat prior, nothing identifies {.field {aliased}}."),
      proper_prior_hint
    )
  }
}

# With separation, Newton's method for the maximum likelihood never stops: each step moves the
# separated rows' linear predictors by about 1.
check_not_separated <- function(rows) {
  logistic <- make_family(list(name = "binomial"))
  x <- rows$x
  eta <- logistic$start(rows)$eta
  for (iteration in seq_len(40)) {
    working <- working_problem(rows, working_values(rows, logistic, eta, NULL), least = 1e-14)
    triangle <- design_triangle(x, working$response, working$weight)
    beta <- backsolve(triangle, triangle[, ncol(triangle)], k = ncol(x))
    change <- drop(x %*% beta) - eta
    if (max(abs(change)) < 1e-3) {
      return(invisible())
    }
    eta <- eta + change
  }
  reach <- abs(beta) * sqrt(colMeans(x^2))
  involved <- colnames(x)[reach > max(reach) / 10]
  abort(
    "improper",
    "The data show separation along {.field {involved}}: a flat prior gives no proper posterior.",
    proper_prior_hint,
    data = list(variables = involved)
  )
}

# Under a flat prior, a scale has a finite posterior variance only past 3 degrees of freedom.
check_enough_for_flat <- function(argument, unit, count, spent) {
  if (count - spent <= 3) {
    abort(
      "improper",
      "With only {count} {unit}, a flat {.arg {argument}} gives a posterior that is improper or has
       no finite variance.",
      proper_prior_hint
    )
  }
}

# A perfect fit with rows to spare piles infinite mass on sigma = 0, or on an infinite shape.
check_residual_variation <- function(triangle, data, family) {
  last <- ncol(triangle)
  decomposition <- qr(triangle[, -last, drop = FALSE], tol = 1e-13)
  residual <- if (last > 1) qr.resid(decomposition, triangle[, last]) else triangle
  perfect <- sum(residual^2) <= 1e-28 * sum(triangle[, last]^2)
  if (perfect && sum(data$frequency) > decomposition$rank) {
    abort(
      "improper",
      "The predictors fit the response exactly, so the posterior of
       {.field {names(family$parameters)[1]}} is improper.",
      "Check for a constant response, or a predictor that was computed from it."
    )
  }
}
