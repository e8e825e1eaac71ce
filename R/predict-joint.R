# What involves several responses at once: the density of a row, and its correlated residuals.

# Returns the observations for a log density. Each response's are aligned under `responses`, with
# frequencies that are relative to the joint `frequency`.
density_rows <- function(fit, newdata, re_form, resp = NULL) {
  fitted <- model_data(fit$model$design)
  each <- lapply(response_numbers(fit, resp), prediction_rows, fit = fit, newdata, re_form)
  names <- row.names(if (is.null(newdata)) fitted$frame else as.data.frame(newdata))
  each <- Filter(function(rows) length(rows$id) > 0, each)
  if (length(each) == 0) abort("newdata", "No row of {.arg newdata} is complete for any response.")
  each <- align_rows(each, if (is.null(newdata)) fitted$rows else seq_along(names))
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

# The log density of some density_rows(), as draw x row. `added` is NULL, or has for each response
# what is added to its mean's predictor.
log_densities <- function(fit, rows, draws, added = NULL) {
  # C multiplies by the frequencies, which saves a pass over the draws.
  each <- lapply(rows$responses, function(own) {
    replace(own, "frequency", list(own$frequency * rows$frequency))
  })
  of_each <- function(kind) {
    Map(function(own, shift) predict_rows(fit, own, draws, kind, added = shift),
        each, added %||% list(NULL))
  }
  present <- do.call(cbind, lapply(rows$responses, function(own) own$frequency > 0))
  total <- Reduce(`+`, Map(function(values, k) {
    if (!all(present[, k])) values[, !present[, k]] <- 0
    values
  }, of_each("log_density"), seq_along(each)))
  if (fit$model$design$rescor && length(each) > 1) {
    residuals <- Map(function(own, mean, variance) {
      (rep(own$y, each = nrow(draws)) - mean) / sqrt(variance)
    }, each, of_each("mean"), of_each("variance"))
    dependence <- log_dependence(fit, draws, residuals, present)
    total <- total + dependence * rep(rows$frequency, each = nrow(draws))
  }
  if (any(rows$absent)) total[, rows$absent] <- NA
  colnames(total) <- rows$names
  total
}

# The Cholesky factor of each draw's correlation between those responses' residuals.
residual_roots <- function(fit, draws, labels) {
  own <- match(labels, names(fit$model$design$responses))
  positions <- which(fit$model$table$section == "residual correlation")
  lower_roots(correlation_matrices(draws, positions, own))
}

# The joint density of standardised `residuals` over the product of their own, as draw x row.
log_dependence <- function(fit, draws, residuals, present) {
  values <- matrix(0, nrow(draws), nrow(present))
  keys <- drop(present %*% 2^seq_len(ncol(present)))
  for (key in unique(keys[rowSums(present) > 1])) {
    own <- lapply(residuals[present[match(key, keys), ]], function(x) {
      x[, keys == key, drop = FALSE]
    })
    root <- residual_roots(fit, draws, names(own))
    whitened <- own
    for (a in seq_along(own)) {
      for (b in seq_len(a - 1)) whitened[[a]] <- whitened[[a]] - root[, a, b] * whitened[[b]]
      whitened[[a]] <- whitened[[a]] / root[, a, a]
      values[, keys == key] <- values[, keys == key] + (own[[a]]^2 - whitened[[a]]^2) / 2 -
        log(root[, a, a])
    }
  }
  values
}

# New observations of the responses that `resp` names, as draw x row x response. `of_response(r,
# kind)` gives one response's draws of a kind of prediction.
joint_draws <- function(fit, resp, draws, of_response) {
  each <- function(kind) over_responses(fit, resp, function(r) of_response(r, kind), 2, 2)
  if (length(response_numbers(fit, resp)) == 1 || !fit$model$design$rescor) {
    return(each("draw"))
  }
  values <- each("mean")
  sds <- sqrt(each("variance"))
  root <- residual_roots(fit, draws, dimnames(values)[[3]])
  for (b in seq_len(dim(values)[3])) {
    noise <- stats::rnorm(prod(dim(values)[1:2]))
    for (a in b:dim(values)[3]) values[, , a] <- values[, , a] + sds[, , a] * root[, a, b] * noise
  }
  values
}
