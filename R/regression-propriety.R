# Stops if the posterior would be improper. An improper posterior would give a confident answer to a
# question that has none.
check_proper <- function(model, rows) {
  designs <- model$design$responses
  of_response <- function(values, name) {
    split(
      as.list(values),
      factor(rep(seq_along(rows), lengths(lapply(rows, `[[`, name))), seq_along(rows))
    )
  }
  Map(
    check_response_proper, list(model$priors["kind", ] == 0), rows, lapply(designs, working_family),
    response_positions(model$design), of_response(coefficient_columns(model), "predictor"),
    list(model),
    of_response(piece_positions(model), "terms")
  )
  if (length(residual_cor_terms(model$design)) > 0) check_residual_rank(rows, names(designs))
}

# Stops if flat priors make the posterior improper for one response. `is_flat` has a flag for each
# variable in `model$priors`. The arguments other than `is_flat` and `model` describe the response.
check_response_proper <- function(is_flat, data, family, positions, columns, model, pieces) {
  flat <- which(is_flat[c(positions$coefficients, positions$thresholds)])
  ends <- family$saturates(data)
  levelling <- intersect(flat, which(data$formula > 1))
  if (length(levelling) > 0) {
    abort(
      "improper", "A flat prior for {.field {data$coefficients[levelling]}} may give an improper
                   posterior, because the likelihood can level off.", proper_prior_hint
    )
  }
  if (length(flat) > 0) {
    # The model matrix is re-expressed in the linear combinations of coefficients that the priors
    # are placed on. Each column then has one prior, so those with flat priors can be tested alone.
    columns <- unlist(columns)
    x <- data$x %*% solve(prior_combination_matrix(model)[columns, columns], tol = 0)
    rows <- equivalent_logistic_rows(x, data, family, ends)
    rows$x <- rows$x[, flat, drop = FALSE]
    colnames(rows$x) <- data$coefficients[flat]
    check_flat_columns_full_rank(rows$x, rows$trials)
    if (any(rows$trials == 1)) check_not_separated(rows)
  }
  if (family$scaling != 0 && is_flat[positions$parameters[1]]) {
    pinned <- sum(data$frequency[!ends$low & !ends$high])
    check_df_for_flat_prior(family$parameters[[1]]$argument, "rows", pinned, length(flat))
  }
  for (t in seq_along(data$terms)) {
    if (any(is_flat[pieces[[t]]$sd])) {
      term_kind(data$terms[[t]])$check_flat(data$terms[[t]], data, flat)
    }
  }
}

# Stops if the responses' residuals are exactly collinear, since the posterior then has infinite
# mass near a singular correlation matrix.
check_residual_rank <- function(rows, labels) {
  rows <- align_response_rows(rows)
  whole <- Reduce(`&`, lapply(rows, function(data) !data$absent))
  x <- do.call(cbind, lapply(rows, function(data) predictor_matrix(data, 1)[whole, , drop = FALSE]))
  y <- do.call(cbind, lapply(rows, function(data) (data$y - data$offset)[whole]))
  decomposition <- pivoted_qr(x)
  if (sum(whole) < decomposition$rank + ncol(y)) {
    return(invisible())
  }
  residuals <- qr(if (ncol(x) > 0) qr.resid(decomposition, y) else y, tol = 1e-7)
  if (residuals$rank < ncol(y) && !any(vapply(rows, has_response_as_covariate, NA, y, whole))) {
    abort(
      "improper", "The residuals of {.field {labels[residuals$pivot[ncol(y)]]}} are a linear
                   function of the other responses', so their correlations have no proper
                   posterior.",
      "Leave that response out, or set {.code rescor = FALSE}."
    )
  }
}

has_response_as_covariate <- function(data, y, rows) {
  any(apply(y, 2, function(one) any(colSums(data$x[rows, , drop = FALSE] != one) == 0)))
}

# Reduces the check for an improper posterior to a check for separation in a logistic regression,
# and returns that regression's data. An observation contributes a success if its likelihood tends
# to 0 as its linear predictor goes to -Inf, and a failure if it does so at Inf. An uncensored
# normal observation thus contributes both. One that contributes neither is dropped. `ends` is from
# the family's saturates().
equivalent_logistic_rows <- function(x, data, family, ends) {
  if (!is.null(family$contrasts)) {
    x <- family$contrasts(x, data)
    return(unweighted_observations(x, rep(1, nrow(x))))
  }
  rows <- unweighted_observations(x, as.numeric(!ends$low))
  rows$trials <- rows$y + !ends$high
  subset_rows(rows, rows$trials > 0)
}

check_flat_columns_full_rank <- function(x, weight) {
  decomposition <- qr(weighted_qr_factor(x, weight), tol = rank_tolerance)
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

# Stops if the logistic regression data in `rows` are separated. The test is whether Newton's method
# converges: under separation, every step moves the linear predictors of the separated observations
# by about 1.
check_not_separated <- function(rows) {
  x <- rows$x
  eta <- stats::qlogis((rows$y + 0.5) / (rows$trials + 1))
  for (iteration in seq_len(40)) {
    near <- pmin(pmax(eta, -40), 40)
    score <- rows$y * stats::plogis(-near) - (rows$trials - rows$y) * stats::plogis(near)
    information <- pmax(rows$trials * stats::dlogis(near), 1e-14)
    triangle <- augmented_qr_factor(x, eta + score / information, information)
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

# If sigma has a formula, it can fall to the level of rounding error at observations that the mean
# fits exactly. The chains may then converge, but not to the model's posterior. This is reported if
# any observation y has sigma < least_relative_sigma * |y|.
least_relative_sigma <- 1e-13

# Returns a description of the convergence problem if sigma has collapsed when the variables equal
# `means`, and otherwise NULL.
describe_collapsed_sigma <- function(model, means) {
  varies <- function(design) "sigma" %in% auxiliary_parameter_names(design)
  if (model$design$prior_only || !any(vapply(model$design$responses, varies, NA))) {
    return(NULL)
  }
  problem <- regression_problem(model, precondition = FALSE)
  eta <- linear_predictors(problem, with_centred_effects(cbind(means), problem$terms))
  vanishing <- vapply(problem$responses, function(response) {
    log_sigma <- eta[, response$predictors[1 + which(response$family$varying == "sigma")]]
    size <- abs(response$data$y) * (response$data$frequency > 0)
    sum(exp(log_sigma) < least_relative_sigma * size)
  }, 0)
  if (sum(vanishing) > 0) {
    list(
      class = "convergence",
      line = sprintf("sigma is below the data's numerical precision in %d rows", sum(vanishing)),
      hints = "The mean fits those rows exactly. Give `sigma` a simpler formula or a tighter prior."
    )
  }
}
