#' The marginal likelihood, for Bayes factors
#'
#' A method for [bridgesampling::bridge_sampler()]. It continues the fit's chains until the log
#' marginal likelihood has a standard error of 0.004, or for about a minute. It warns if the
#' standard error is then above 0.02.
#'
#' A marginal likelihood always depends on the width of the priors. The default priors are scaled to
#' the data and meant for estimation, so give your own. A flat prior is refused.
#'
#' @param samples An `lqmc_regression`: a fit from [lqmc()] with a formula.
#' @param ... Not used.
#' @param seed A whole number, or `NULL` to use R's random number generator.
#' @return An object of class `bridge`, for `bf()`, `post_prob()` and `error_measures()`. Its
#'   element `error` is the standard error of `logml`.
#' @references Meng, X.-L. and Wong, W. H. (1996). Simulating ratios of normalizing constants via a
#'   simple identity. Statistica Sinica 6, 831-860.
#' @name marginal_likelihood
#' @exportS3Method bridgesampling::bridge_sampler
#' @examples
#' if (requireNamespace("bridgesampling", quietly = TRUE)) {
#'   drug <- lqmc(extra ~ group + (1 | ID), data = sleep, prior = prior_normal(0, 2), seed = 1)
#'   none <- update(drug, . ~ . - group)
#'   bridgesampling::bf(bridgesampling::bridge_sampler(drug), bridgesampling::bridge_sampler(none))
#' }
bridge_sampler.lqmc_regression <- function(samples, ..., # nolint: object_name_linter.
                                           seed = NULL) {
  check_method_dots(...)
  fit <- check_regression(samples, "samples")
  refuse_without_likelihood(fit, "A marginal likelihood")
  refuse_pooled(fit, "A marginal likelihood")
  prior_constant <- joint_prior_log_normaliser(fit$model)
  settings <- default_settings(seed)
  if (!fit$sampler$preconditioned || !fit$kernel$adjusted || fit$chains < 8) {
    fit <- refit_weighted(fit, NULL, settings$seed)
  }
  fit <- ensure_tuned(refit_with_effects_integrated(fit, settings), settings$threads)
  settings$chains <- fit$chains
  warm <- new_warmup_state(sampled_model(fit), fit$position$state, fit$sampler$metric)
  if (uses_mixture(fit)) {
    warm$mixture <- components_from_spec(fit$sampler$kernel$mixture, warm$model$dim)
    warm$proposal <- "mixture"
  } else if (is_importance_weighted(fit$kernel)) {
    tuning <- fit$sampler$kernel
    warm[c("proposal", "misfit", "least_stretch")] <-
      list("independent", 0 * tuning$stretch, tuning$step * tuning$stretch)
  }
  found <- run_bridge_sampling(tune_step_size(warm, settings), settings)
  warn_if_modes_missed(fit)
  constant <- prior_constant + omitted_log_posterior_constant(fit, warm$model)
  if (!isTRUE(found$error <= 0.02)) {
    warn("tolerance", "The log marginal likelihood has a Monte Carlo standard error of about
                       {signif(found$error, 2)}.")
  }
  found[c("logml", "q11", "q21")] <- lapply(found[c("logml", "q11", "q21")], `+`, constant)
  structure(c(found, list(method = "normal")), class = "bridge")
}

# The most operations that a Cholesky factorisation may take for a marginal likelihood, which is
# that of about 800 random effects that are all linked.
bridge_cholesky_budget <- 1e8

# Bridge sampling uses only the tuning of the refit below, so its estimates can be rough.
bridge_refit_tolerance <- 0.05

# A Gaussian fit samples the effects of large crossed terms, since that is quicker than integrating
# them out. Bridge sampling loses far more in so many dimensions, so such a model is fitted again
# with them integrated out, if that is affordable. Any other fit is returned as it is.
refit_with_effects_integrated <- function(fit, settings) {
  gaussian <- all_are(fit$model$design$responses, function(x) working_family(x)$least_squares)
  if (!gaussian || fit$sampler$integrates || length(fit$model$terms) < 2) {
    return(fit)
  }
  model <- replace(fit$model, "cholesky_budget", bridge_cholesky_budget)
  model <- standardise_model(check_and_open_model(model), NULL)
  if (is.null(model$layout$marginal)) {
    return(fit)
  }
  settings$tolerance <- bridge_refit_tolerance
  suppressWarnings(sample_regression(model, settings))
}

# Returns the constants that the sampler omits from its log posterior but a marginal likelihood
# needs, such as the likelihood's normalising constants and the preconditioner's log Jacobian. The
# priors' normalising constants are left to joint_prior_log_normaliser().
omitted_log_posterior_constant <- function(fit, sampled) {
  basis <- fit$sampler$coordinates$basis
  of_rows <- vapply(response_numbers(fit), function(r) {
    family <- working_family(fit_response(fit, r))
    rows <- drop_uninformative(prediction_rows(fit, r, NULL))
    sum(
      rows$frequency * family$constant(family$transform(rows)),
      if (family$least_squares) -rows$frequency * log(relative_residual_sds(rows))
    )
  }, 0)
  metric <- fit$sampler$metric
  constant <- sum(
    of_rows, log(diag(metric$root)), log(metric$scale), log1p(as.numeric(metric$gains)),
    if (!is.null(basis)) determinant(basis)$modulus
  )
  constant <- constant + (fit$model$dim - sampled$dim) * log(2 * pi) / 2
  if (sampled$layout$kind != "marginal") {
    return(constant)
  }
  # The sampled model has the coefficients and random effects integrated out in closed form. In the
  # full model, their coordinates are standard normal and independent of the hyperparameters. If
  # those coordinates are set to 0, the two models' negative log densities (`potential`) therefore
  # differ by a constant, which can be found at any one value of the hyperparameters.
  model <- reopen_fit_model(fit)
  point <- replace(numeric(model$dim), model$hyperparameters$coordinates, sampled$mode$point)
  constant + evaluate_model(sampled, sampled$mode$point)$potential -
    evaluate_model(model, point)$potential
}

# Runs bridge sampling until the estimate is precise or the limit on computation is reached. Besides
# the estimate, the result has four vectors, named as in the bridgesampling package:
#   q11 = log posterior density at the posterior draws
#   q12 = log proposal density at the posterior draws
#   q21 = log posterior density at the proposal draws
#   q22 = log proposal density at the proposal draws
run_bridge_sampling <- function(warm, settings) {
  model <- warm$model
  # An expensive model takes fewer steps at a time, as it does in a fit.
  steps <- 2^min(7, least_m(warm, settings)) * round(1 / mixing_rate(kernel_tuning(warm, settings)))
  proposal <- if (is.null(warm$mixture)) {
    fit_normal_proposal(warm, settings, steps)
  } else {
    mixture_bridge_proposal(warm)
  }
  log_posterior <- function(states) {
    values <- -evaluate_states(model, states, warm$metric, potential = TRUE)$potential
    replace(values, is.na(values), -Inf)
  }
  found <- list(q11 = NULL, q12 = NULL, q21 = NULL, q22 = NULL, chain = NULL)
  work <- 0
  warm <- proposal$warm
  repeat {
    warm <- warmup_pass(warm, settings, steps)
    states <- warm$trace$states
    proposed <- proposal$draw(nrow(states), settings$seed, streams$bridge - warm$stages)
    found <- Map(c, found, list(
      log_posterior(states), proposal$log_density(states), log_posterior(proposed),
      proposal$log_density(proposed), sort(rep_len(seq_len(settings$chains), nrow(states)))
    ))
    estimate <- bridge_estimate(found)
    leapfrogs <- kernel_tuning(warm, settings)$leapfrogs
    work <- work + steps * step_cost(settings, model, leapfrogs) + 200 * length(states)
    spent <- work > operations_budget || length(found$chain) > 2^19
    if (spent || isTRUE(estimate$error < 0.004)) break
  }
  c(estimate, found[c("q11", "q12", "q21", "q22")])
}

# Fits a normal proposal to a separate set of posterior draws, which the bridge estimate does not
# use. If the fit used the independence sampler, the standard normal is known to fit already.
fit_normal_proposal <- function(warm, settings, steps) {
  dense <- nrow(warm$metric$root)
  metric <- new_metric(numeric(warm$model$dim), NULL, dense)
  if (uses_langevin(warm)) {
    warm <- warmup_pass(warm, settings, steps)
    trace <- warm$trace
    gradients <- gradient_wrt_states(warm$model, trace$states, warm$metric, trace$model_gradient)
    metric <- estimate_metric(trace$states, gradients$gradient, dense, leaves_support(warm$run))
  }
  log_volume <- sum(log(diag(metric$root)), log(metric$scale)) + warm$model$dim * log(2 * pi) / 2
  list(
    warm = warm,
    log_density = function(states) -rowSums(whiten_coordinates(metric, states)^2) / 2 - log_volume,
    draw = function(count, seed, stream) {
      noise <- random_normals(count, warm$model$dim, seed, stream)
      leading <- seq_len(ncol(noise)) <= dense
      t(metric$centre + rbind(
        tcrossprod(metric$root, noise[, leading, drop = FALSE]),
        metric$scale * t(noise[, !leading, drop = FALSE])
      ))
    }
  )
}

# Returns the bridge sampling proposal for a multimodal fit. It is the mixture distribution that the
# sampler already uses, which covers all the modes.
mixture_bridge_proposal <- function(warm) {
  list(
    warm = warm, log_density = function(states) evaluate_mixture(warm$mixture, states)$log_density,
    draw = function(count, seed, stream) sample_from_mixture(warm$mixture, count, seed, stream)
  )
}

# Iterates Meng and Wong's optimal bridge estimator, for equal numbers of posterior and proposal
# draws. The Monte Carlo error due to the posterior draws is estimated from between-chain variation.
bridge_estimate <- function(found) {
  at_posterior <- found$q11 - found$q12
  at_normal <- found$q21 - found$q22
  logml <- stats::median(at_posterior)
  for (niter in seq_len(200)) {
    forward <- stats::plogis(at_normal - logml)
    backward <- stats::plogis(logml - at_posterior)
    change <- log(mean(forward) / mean(backward))
    logml <- logml + finite_or_zero(change)
    if (!isTRUE(abs(change) > 1e-6)) break
  }
  by_chain <- rbind(tapply(backward, found$chain, mean)) / mean(backward)
  variance <- stats::var(forward) / mean(forward)^2 / length(forward) + chain_mcse(by_chain)^2
  list(logml = logml, niter = niter, error = sqrt(variance))
}
