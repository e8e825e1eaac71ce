# The log predictive density of held-out observations, from a refit without them.

# Refits without the observations `held`, which index the distinct observations from
# cv_observations(). Returns a matrix with a row for each: its log predictive density `elpd`, and
# the Monte Carlo `variance` of `elpd`.
refit_and_score_held_out <- function(fit, observations, held, number) {
  frequencies <- training_frequencies(fit, observations, held)
  refit <- refit_weighted(fit, frequencies, refit_seed(fit, number))
  seen <- levels_seen_in_training(fit, frequencies)
  draws <- some_draws(refit)
  distinct <- unique(held)
  found <- lapply(row_blocks(length(distinct), nrow(draws)), function(chosen) {
    predictive_density(
      held_out_log_lik(refit, subset_rows(observations$rows, distinct[chosen]), draws, seen)
    )
  })
  do.call(rbind, found)[match(held, distinct), , drop = FALSE]
}

# Like refit_and_score_held_out(), for the joint density of the group with the index `held`.
refit_and_score_group <- function(fit, observations, held, number) {
  frequencies <- training_frequencies(fit, observations, which(observations$unit == held))
  refit <- refit_weighted(fit, frequencies, refit_seed(fit, number))
  predictive_density(unit_log_density(refit, observations, held, some_draws(refit), fitted = FALSE))
}

predictive_density <- function(log_densities) {
  elpd <- log_mean_exp(log_densities)
  variance <- (colMeans(exp(2 * centre_columns(log_densities, elpd))) - 1) / nrow(log_densities)
  cbind(elpd = elpd, variance = variance)
}

# Returns each response's frequency weights for a refit without the distinct observations `held`.
training_frequencies <- function(fit, observations, held) {
  lost <- sum_by_index(
    observations$rows$frequency[held], observations$row[held], length(observations$frequency)
  )
  left <- observations$frequency - lost
  kept <- ifelse(lost > 0, left * (left > 1e-9) / (left + lost), 1)
  design <- fit$model$design
  leaving <- vapply((observations$whole %||% observations$rows)$responses, `[[`, 0, "r")
  unname(Map(function(response, r) {
    left <- if (r %in% leaving) kept[match(response$rows, model_data(design)$rows)] else 1
    observed_response(response)$frequency * left
  }, design$responses, seq_along(design$responses)))
}

# Returns a list with an element for each term of each formula. The element has the levels that
# still have an observation of positive weight in the training data, and held_out_log_lik()
# integrates out the effects of the other levels. The element is NULL for a term whose effects
# cannot be integrated out, such as one that has a known covariance or enters a predictor other than
# the mean's.
levels_seen_in_training <- function(fit, frequencies) {
  pieces <- do.call(c, unname(Map(function(design, frequency) {
    lapply(design$terms, function(term) {
      of_mean <- term$predictor == 1 && is.null(design_family(design)$categories)
      if (of_mean && term$kind %in% c("group", "autoregressive")) {
        match(observation_level_keys(design$frame, term, design$frame), term$keys)[frequency > 0]
      }
    })
  }, fit$model$design$responses, frequencies)))
  written <- term_pieces(fit$model$design)
  combine_by_term(pieces, written, function(same) {
    if (!any(vapply(same, is.null, NA))) unique(unlist(same))
  })[term_index_of_pieces(written)]
}

# Returns the log likelihood of held-out observations, as a draw x observation matrix. `seen` is
# from levels_seen_in_training().
#
# The random effects of levels that are absent from the training data are integrated out by
# importance sampling. Their total contribution to the linear predictor is drawn once for each
# posterior draw, and its log importance weight is added to the result. Few draws from the prior
# would fit a precise observation, so half of the proposals are near the value that the observation
# suggests. With several responses, each response's contribution is drawn given those of the earlier
# responses.
held_out_log_lik <- function(fit, rows, draws, seen) {
  latent <- lapply(rows$responses, function(response) {
    drop_random_effects(fit, response, draws, function(term) {
      !is.null(seen[[term$index]]) & !term$level %in% seen[[term$index]]
    })
  })
  root <- unseen_effects_cholesky(latent)
  added <- lapply(latent, `[[`, "mean")
  log_weights <- 0
  for (r in which(vapply(latent, function(unseen) length(unseen$loadings) > 0, NA))) {
    sds <- matrix(root[, r, r], nrow(draws))
    drawn <- propose_unseen_effects(fit, latent[[r]]$rows, draws, added[[r]], sds, r)
    for (later in r:length(latent)) {
      added[[later]] <- added[[later]] + root[, later, r] * finite_or_zero(drawn$effects / sds)
    }
    log_weights <- log_weights + drawn$log_weights
  }
  rows$responses <- lapply(latent, `[[`, "rows")
  log_weights + joint_log_density(fit, rows, draws, added)
}

# Draws random `effects` (draw x observation) from an equal mixture of their prior, N(0, sds^2), and
# an approximate posterior, and returns them with their importance `log_weights`. `added` is the
# conditional mean of the unobserved effects, which is added to the linear predictor first. `turn`
# is the number of the response, which gives each response different seeds.
propose_unseen_effects <- function(fit, rows, draws, added, sds, turn) {
  count <- nrow(draws)
  wanted <- likelihood_normal_approximations(fit, rows, fit_family(fit, rows$r))
  gaps <- rep(wanted$eta, each = count) - predict_rows(fit, rows, draws, "link", added = added)
  widths <- rep(wanted$sd, each = count)
  # The approximate posterior is the effect's prior times a normal approximation to the
  # observation's likelihood.
  shrinkage <- sds^2 / (sds^2 + widths^2)
  near <- list(mean = shrinkage * gaps, sd = sqrt(shrinkage) * widths)
  noise <- low_discrepancy_normals(count)[seeded_permutation(count, refit_seed(fit, 2 * turn))]
  from_prior <- seeded_permutation(count, refit_seed(fit, 2 * turn + 1)) %% 2 == 0
  effects <- from_prior * sds * noise + (!from_prior) * (near$mean + near$sd * noise)
  ratios <- stats::dnorm(effects, near$mean, near$sd, TRUE) - stats::dnorm(effects, 0, sds, TRUE)
  list(
    effects = effects,
    log_weights = ifelse(sds > 0, log(2) + stats::plogis(-ratios, log.p = TRUE), 0)
  )
}

# Returns a random permutation of 1:count that depends only on `seed`. It pairs importance-sampling
# proposals with posterior draws at random, so that a proposal is independent of its draw's position
# in the run.
seeded_permutation <- function(count, seed) order(random_uniforms(count, seed, streams$thinning))

# Returns a rough normal approximation to each observation's likelihood: the linear predictor `eta`
# that fits it best, and a deliberately wide `sd`.
likelihood_normal_approximations <- function(fit, rows, family) {
  means <- rbind(fit$estimates$mean)
  data <- family$transform(rows)
  data$intercept <- TRUE
  eta <- (family$plain %||% family)$start(data)$eta
  others <- lapply(family$varying, function(name) {
    c(predict_rows(fit, replace(rows, "dpar", name), means, "link"))
  })
  parameters <- family_parameter_draws(fit, rows$r, means, family)
  every <- do.call(cbind, c(list(eta), others))
  unit <- predictor_natural_scale(family, parameters, every, data[["precision"]])[, 1]
  information <- diagonal_information(row_curvature(data, family, every, parameters), 1) *
    dispersion_factor(family, parameters)
  list(eta = eta, sd = pmin(1.5 / sqrt(information * rows$frequency), 1e6 * unit))
}

# Warns if the Monte Carlo standard error reaches 1 for the total elpd, or 0.5 for one observation.
# For comparison, an elpd difference of under 4 between models is usually considered small.
warn_if_elpd_is_noisy <- function(variances) {
  error <- sqrt(sum(variances))
  if (!isTRUE(error < 1 && max(variances) < 0.25)) {
    warn(
      "loo", "The elpd has a Monte Carlo error of {signif(error, 2)} or more, because few draws of a
              refit predict observation {which.max(replace(variances, is.na(variances), Inf))}.",
      "It may be an outlier, or far more precise than the others."
    )
  }
}
