# Predictions for several responses at once: an observation's joint density, and correlated
# residuals.

# Builds the observations at which to evaluate the joint log density of several responses. The field
# `responses` has each response's observations, aligned so that observation i is the same row of the
# data in all of them. Row i can have a different frequency weight w_ir in each response r. The
# field `frequency` holds f_i = max over r of w_ir, and response r holds w_ir / f_i.
density_rows <- function(fit, newdata, re_form, resp = NULL) {
  fitted <- model_data(fit$model$design)
  each <- lapply(response_numbers(fit, resp), prediction_rows, fit = fit, newdata, re_form)
  names <- row.names(if (is.null(newdata)) fitted$frame else as.data.frame(newdata))
  each <- Filter(function(rows) length(rows$id) > 0, each)
  if (length(each) == 0) abort("newdata", "No row of {.arg newdata} is complete for any response.")
  each <- align_response_rows(each, if (is.null(newdata)) fitted$rows else seq_along(names))
  weights <- lapply(each, function(rows) rows$frequency * is_informative(rows))
  frequency <- do.call(pmax, unname(weights))
  new_observations(
    responses = Map(function(rows, weight) {
      replace(rows, "frequency", list(finite_or_zero(weight / frequency)))
    }, each, weights),
    frequency = frequency, trials = 1 + 0 * frequency, names = names,
    absent = Reduce(`&`, lapply(each, `[[`, "absent"))
  )
}

# Returns the joint log density of observations from density_rows(), as a draw x observation matrix.
# `added` may be a list with a draw x observation matrix for each response, which is added to the
# linear predictor of that response's mean.
joint_log_density <- function(fit, rows, draws, added = NULL) {
  # The frequency weights are applied in C, which saves a pass over the draws.
  each <- lapply(rows$responses, function(response) {
    replace(response, "frequency", list(response$frequency * rows$frequency))
  })
  of_each <- function(kind) {
    Map(function(response, shift) predict_rows(fit, response, draws, kind, added = shift),
        each, added %||% list(NULL))
  }
  present <- do.call(cbind, lapply(rows$responses, function(response) response$frequency > 0))
  total <- Reduce(`+`, Map(function(values, k) {
    if (!all(present[, k])) values[, !present[, k]] <- 0
    values
  }, of_each("log_density"), seq_along(each)))
  if (fit$model$design$rescor && length(each) > 1) {
    residuals <- Map(function(response, mean, variance) {
      (rep(response$y, each = nrow(draws)) - mean) / sqrt(variance)
    }, each, of_each("mean"), of_each("variance"))
    dependence <- log_copula_density(fit, draws, residuals, present)
    total <- total + dependence * rep(rows$frequency, each = nrow(draws))
  }
  if (any(rows$absent)) total[, rows$absent] <- NA
  colnames(total) <- rows$names
  total
}

# Returns, for each draw, the Cholesky factor of the residual correlation matrix of the responses
# named in `labels`.
residual_cor_cholesky <- function(fit, draws, labels) {
  numbers <- match(labels, names(fit$model$design$responses))
  positions <- which(fit$model$table$section == "residual correlation")
  batch_cholesky(correlation_matrices(draws, positions, numbers))
}

# Returns the log of the Gaussian copula density, as draw x observation: the joint density of the
# standardised `residuals` divided by the product of their marginal densities.
log_copula_density <- function(fit, draws, residuals, present) {
  values <- matrix(0, nrow(draws), nrow(present))
  keys <- drop(present %*% 2^seq_len(ncol(present)))
  for (key in unique(keys[rowSums(present) > 1])) {
    alike <- keys == key
    observed <- lapply(residuals[present[match(key, keys), ]], function(x) x[, alike, drop = FALSE])
    root <- residual_cor_cholesky(fit, draws, names(observed))
    whitened <- observed
    for (a in seq_along(observed)) {
      for (b in seq_len(a - 1)) whitened[[a]] <- whitened[[a]] - root[, a, b] * whitened[[b]]
      whitened[[a]] <- whitened[[a]] / root[, a, a]
      change <- (observed[[a]]^2 - whitened[[a]]^2) / 2 - log(root[, a, a])
      values[, alike] <- values[, alike] + change
    }
  }
  values
}

# Simulates new values of the responses in `resp`, allowing for any residual correlation between
# them. The result is an array of draw x observation x response. `of_response(r, kind)` must return
# the predictions of response `r` at each of `draws`, where `kind` is "draw", "mean" or "variance".
simulate_responses <- function(fit, resp, draws, of_response) {
  each <- function(kind) bind_response_results(fit, resp, function(r) of_response(r, kind), 2, 2)
  if (length(response_numbers(fit, resp)) == 1 || !fit$model$design$rescor) {
    return(each("draw"))
  }
  values <- each("mean")
  sds <- sqrt(each("variance"))
  root <- residual_cor_cholesky(fit, draws, dimnames(values)[[3]])
  for (b in seq_len(dim(values)[3])) {
    noise <- stats::rnorm(prod(dim(values)[1:2]))
    for (a in b:dim(values)[3]) values[, , a] <- values[, , a] + sds[, , a] * root[, a, b] * noise
  }
  values
}
