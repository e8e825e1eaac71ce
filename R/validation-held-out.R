# The log predictive density of rows that a fit has not seen.

# For each of `held`, which are positions among the distinct observations, from a fit without them:
# a matrix of the `elpd` and the Monte Carlo `variance` of that.
held_out_densities <- function(fit, observations, held, number) {
  rows <- factor(observations$row[held], seq_along(observations$frequency))
  lost <- vapply(split(observations$rows$frequency[held], rows), sum, 0, USE.NAMES = FALSE)
  left <- observations$frequency - lost
  frequencies <- frequencies_left(
    fit, observations, ifelse(lost > 0, left * (left > 1e-9) / (left + lost), 1)
  )
  refit <- refit_weighted(fit, frequencies, refit_seed(fit, number))
  seen <- seen_levels(fit, frequencies)
  draws <- some_draws(refit)
  distinct <- unique(held)
  found <- lapply(row_blocks(length(distinct), nrow(draws)), function(chosen) {
    values <- held_out_log_lik(refit, subset_rows(observations$rows, distinct[chosen]), draws, seen)
    elpd <- log_mean_exp(values)
    variance <- (colMeans(exp(2 * centre_columns(values, elpd))) - 1) / nrow(draws)
    cbind(elpd = elpd, variance = variance)
  })
  do.call(rbind, found)[match(held, distinct), , drop = FALSE]
}

# The weights of each response's rows, when only some `shares` of the observations' rows are left.
frequencies_left <- function(fit, observations, shares) {
  design <- fit$model$design
  leaving <- vapply((observations$whole %||% observations$rows)$responses, `[[`, 0, "r")
  unname(Map(function(response, r) {
    left <- if (r %in% leaving) shares[match(response$rows, model_data(design)$rows)] else 1
    design_response(response)$frequency * left
  }, design$responses, seq_along(design$responses)))
}

# For each piece, the levels of its term that some row with weight has. It is NULL for a term whose
# effects cannot be drawn afresh: one with a known covariance, or that is not of the means alone.
seen_levels <- function(fit, frequencies) {
  pieces <- do.call(c, unname(Map(function(design, frequency) {
    lapply(design$terms, function(term) {
      of_mean <- term$predictor == 1 && is.null(design_family(design)$categories)
      if (of_mean && term$kind %in% c("group", "autoregressive")) {
        match(group_keys(design$frame, term, design$frame), term$keys)[frequency > 0]
      }
    })
  }, fit$model$design$responses, frequencies)))
  written <- term_pieces(fit$model$design)
  by_term(pieces, written, function(same) {
    if (!any(vapply(same, is.null, NA))) unique(unlist(same))
  })[term_numbers(written)]
}

# A precise row is likely only under the few draws whose new effect happens to fit it. So the sum of
# its unseen effects is drawn afresh, half of the time near what the row says, and weighted. Several
# responses take turns, each given the effects of those before it.
held_out_log_lik <- function(fit, rows, draws, seen) {
  latent <- lapply(rows$responses, function(own) {
    without_effects(fit, own, draws, function(term) {
      !is.null(seen[[term$index]]) & !term$level %in% seen[[term$index]]
    })
  })
  root <- unseen_roots(latent)
  added <- lapply(latent, `[[`, "mean")
  log_weights <- 0
  for (r in which(vapply(latent, function(own) length(own$loadings) > 0, NA))) {
    sds <- matrix(root[, r, r], nrow(draws))
    drawn <- draw_near_rows(fit, latent[[r]]$rows, draws, added[[r]], sds, r)
    for (later in r:length(latent)) {
      added[[later]] <- added[[later]] + root[, later, r] * finite_or_zero(drawn$effects / sds)
    }
    log_weights <- log_weights + drawn$log_weights
  }
  rows$responses <- lapply(latent, `[[`, "rows")
  log_weights + log_densities(fit, rows, draws, added)
}

# The `effects` with those `sds`, as draw x row, and their `log_weights`. `turn` picks the noise.
draw_near_rows <- function(fit, rows, draws, added, sds, turn) {
  count <- nrow(draws)
  wanted <- rows_own_predictors(fit, rows, fit_family(fit, rows$r))
  gaps <- rep(wanted$eta, each = count) - predict_rows(fit, rows, draws, "link", added = added)
  widths <- rep(wanted$sd, each = count)
  # The product of the effect's prior and a normal about the row's own value.
  shrinkage <- sds^2 / (sds^2 + widths^2)
  near <- list(mean = shrinkage * gaps, sd = sqrt(shrinkage) * widths)
  noise <- spread_normals(count)[shuffled(count, refit_seed(fit, 2 * turn))]
  from_prior <- shuffled(count, refit_seed(fit, 2 * turn + 1)) %% 2 == 0
  effects <- from_prior * sds * noise + (!from_prior) * (near$mean + near$sd * noise)
  ratios <- stats::dnorm(effects, near$mean, near$sd, TRUE) - stats::dnorm(effects, 0, sds, TRUE)
  list(
    effects = effects,
    log_weights = ifelse(sds > 0, log(2) + stats::plogis(-ratios, log.p = TRUE), 0)
  )
}

# A fixed shuffle, so that the noise has nothing to do with a draw's place in the run.
shuffled <- function(count, seed) order(random_uniforms(count, seed, streams$thinning))

# The linear predictor that suits each row best, with a generous sd.
rows_own_predictors <- function(fit, rows, family) {
  means <- rbind(fit$estimates$mean)
  data <- family$transform(rows)
  data$intercept <- TRUE
  eta <- (family$plain %||% family)$start(data)$eta
  others <- lapply(family$varying, function(name) {
    c(predict_rows(fit, replace(rows, "dpar", name), means, "link"))
  })
  parameters <- parameter_draws(fit, rows$r, means, family)
  every <- do.call(cbind, c(list(eta), others))
  unit <- predictor_unit(family, parameters, every, data[["precision"]])[, 1]
  information <- own_information(row_curvature(data, family, every, parameters), 1) *
    information_scale(family, parameters)
  list(eta = eta, sd = pmin(1.5 / sqrt(information * rows$frequency), 1e6 * unit))
}

# The error of a total, beside which a difference between models of under 4 is held to be small.
warn_if_elpd_is_noisy <- function(variances) {
  error <- sqrt(sum(variances))
  if (!isTRUE(error < 1 && max(variances) < 0.25)) {
    warn(
      "loo", "The elpd may be off by {signif(error, 2)} or more: few draws of a refit come near
              observation {which.max(replace(variances, is.na(variances), Inf))}.",
      "It may be an outlier, or far more precise than the others."
    )
  }
}
