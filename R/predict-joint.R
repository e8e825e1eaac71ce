# What involves several responses at once: the density of a row, and its correlated residuals.

# The rows for a log density. Those of several responses have each one's rows under `responses`,
# aligned, and with weights that are relative to their own `frequency`.
density_rows <- function(fit, newdata, re_form, resp = NULL) {
  design <- fit$model$design
  views <- response_views(fit, resp)
  if (!has_responses(design)) {
    return(prediction_rows(fit, newdata, re_form))
  }
  each <- lapply(views, prediction_rows, newdata, re_form)
  names <- if (is.null(newdata)) row.names(design$frame) else row.names(as.data.frame(newdata))
  each <- Filter(function(rows) length(rows$id) > 0, each)
  if (length(each) == 0) abort("newdata", "No row of {.arg newdata} is complete for any response.")
  each <- align_rows(each, if (is.null(newdata)) design$rows else seq_along(names))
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
  if (is.null(rows[["responses"]])) {
    return(predict_rows(fit, rows, draws, "log_density", added = added[[1]]))
  }
  views <- response_views(fit, names(rows$responses))
  of_each <- function(kind) {
    Map(function(view, own, shift) predict_rows(view, own, draws, kind, added = shift),
        views, rows$responses, added %||% list(NULL))
  }
  present <- vapply(rows$responses, function(own) own$frequency > 0, logical(length(rows$names)))
  present <- matrix(present, ncol = length(views))
  total <- Reduce(`+`, Map(function(values, r) {
    values[, !present[, r]] <- 0
    values
  }, of_each("log_density"), seq_along(views)))
  if (fit$model$design$rescor && length(views) > 1) {
    residuals <- Map(function(own, mean, variance) {
      (rep(own$y, each = nrow(draws)) - mean) / sqrt(variance)
    }, rows$responses, of_each("mean"), of_each("variance"))
    total <- total + log_dependence(fit, draws, residuals, present)
  }
  total[, rows$absent] <- NA
  structure(total * rep(rows$frequency, each = nrow(draws)), dimnames = list(NULL, rows$names))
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

# New observations of the responses that `resp` names, as draw x row x response. `of_view(view,
# kind)` gives one response's draws of a kind of prediction.
joint_draws <- function(fit, resp, draws, of_view) {
  each <- function(kind) over_responses(fit, resp, function(view) of_view(view, kind), 2, 2)
  if (length(response_views(fit, resp)) == 1 || !fit$model$design$rescor) {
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
