# Randomised quantile residuals, from the leave-one-out predictive distribution.

# This many draws give a residual a Monte Carlo error of about 0.03 or less.
residual_draws <- 1024

# Returns the residuals of response r for the given `rows` of its data. A row that is given twice
# is randomised twice.
quantile_residuals <- function(fit, r, seed = NULL, rows = TRUE) {
  design <- fit_response(fit, r)
  probabilities <- if (is_survey_fit(fit)) posterior_probabilities else leave_one_out_probabilities
  found <- probabilities(fit, r)[rows, , drop = FALSE]
  columns <- seq_len(ncol(found) / 2)
  uniforms <- random_uniforms(length(found) / 2, check_seed(seed %||% fit$seed), streams$residuals)
  probs <- uniforms * found[, columns] + (1 - uniforms) * found[, -columns]
  by_row(
    stats::qnorm(pmin(pmax(probs, 1e-15), 1 - 1e-15)), list(names = row.names(design$frame)[rows]),
    if (has_category_counts(design_family(design))) design$labels[columns]
  )
}

# Like leave_one_out_probabilities(), but gives posterior means, for a fit that has no likelihood
# with which to leave an observation out.
posterior_probabilities <- function(fit, r) {
  rows <- prediction_rows(fit, r, NULL)
  draws <- some_draws(fit, min(residual_draws, stored_draw_count(fit)))
  found <- do.call(rbind, lapply(row_blocks(nrow(rows$x), nrow(draws)), function(chosen) {
    probs <- observed_probabilities(fit, subset_rows(rows, chosen), draws)
    matrix(unlist(lapply(probs, colMeans)), length(chosen))
  }))
  found[!is_informative(rows), ] <- NA
  found
}

# Returns the leave-one-out means of the two results of observed_probabilities(), side by side, with
# a row for each row of the data. They are NA for a row of zero weight.
leave_one_out_probabilities <- function(fit, r) {
  observations <- cv_observations(fit, integrate = TRUE)
  draws <- some_draws(fit, min(residual_draws, stored_draw_count(fit)))
  design <- fit_response(fit, r)
  found <- do.call(rbind, map_blocks(fit, observations, function(values, chosen) {
    samples <- leave_one_out_samples(fit, observations, chosen, draws, values)
    sums <- Reduce(`+`, lapply(samples, function(sample) {
      rows <- Find(function(response) response$r == r, sample$rows$responses)
      sums <- lapply(observed_probabilities(fit, rows, draws), function(probs) {
        colSums(probs * c(sample$weights), na.rm = TRUE)
      })
      cbind(colSums(sample$weights), matrix(unlist(sums), length(chosen)))
    }))
    sums[, -1, drop = FALSE] / sums[, 1]
  }, draws))
  row <- match(design$rows, model_data(fit$model$design)$rows)
  found <- found[match(row, observations$row), , drop = FALSE]
  found[!is_informative(observed_response(design)), ] <- NA
  found
}

# Returns a list of weighted samples, which together represent the posterior without each `chosen`
# observation. Each has `rows` to predict from, and a draw x observation matrix of `weights`.
# `integrated` has the log densities from cv_log_density().
#
# An observation's own random effects need a second sample, in which they come from their prior. The
# first, from their posterior, covers the tail of that prior where an outlier lies. The balance
# heuristic (Veach and Guibas, 1995) weights both by 1 / (integrated + conditional likelihood).
leave_one_out_samples <- function(fit, observations, chosen, draws, integrated) {
  rows <- subset_rows(observations$rows, chosen)
  own <- if (!is.null(observations$own)) select_own_effects(fit, observations$own, chosen)
  log_weights <- -integrated
  log_weights <- centre_columns(log_weights, log_mean_exp(log_weights))
  # Truncation at the root of the number of draws keeps the variance finite (Ionides, 2008).
  weights <- pmin(exp(log_weights), sqrt(nrow(draws)))
  if (is.null(own)) {
    return(list(list(rows = rows, weights = weights)))
  }
  prior <- own_effects_prior(own, draws)
  normals <- matrix(stats::qnorm(stats::ppoints(nrow(draws)))[
    seeded_permutation(nrow(draws), fit$seed)
  ], nrow(draws), ncol(prior$mean))
  # The effects of one observation need independent normals, so each slot has its own order.
  for (slot in seq_len(ncol(own$slots))[-1]) {
    effects <- stats::na.omit(own$slots[, slot])
    normals[, effects] <- normals[seeded_permutation(nrow(draws), refit_seed(fit, slot)), effects]
  }
  fresh <- prior$mean + envelope_solve(own$envelope, prior$root, normals, transpose = TRUE)
  lapply(list(rows, with_own_effects_at(rows, own, fresh)), function(rows) {
    share <- stats::plogis(integrated - joint_log_density(fit, rows, draws))
    list(rows = rows, weights = weights * share)
  })
}
