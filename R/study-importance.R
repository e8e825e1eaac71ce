# Estimates posterior expectations by self-normalised importance sampling on independently scrambled
# Sobol' sets, whose variation gives the standard error. The proposal starts with the mean and
# covariance of the Laplace approximation. These are replaced by estimates from a pilot sample, if
# its effective size is large enough.
truth_by_importance_sampling <- function(model, integrands, m, seed) {
  if (model$dim > dense_limit) {
    abort("argument", "Importance sampling is limited to {dense_limit} dimensions.",
          "Use {.code method = \"mala\"}.")
  }
  scrambles <- floor(random_uniforms(17, seed, streams$scrambles) * 2^31)
  modes <- starting_points(model, NULL, matrix(1, model$dim))
  if (!is.null(modes$table)) {
    abort("argument", "The posterior has several modes, and this importance sampler covers one.",
          "Use {.code method = \"mala\"}.")
  }
  mode <- modes$points[[1]]
  proposal <- new_metric(mode$point, mode$axes, model$dim)
  pilot <- importance_sample(model, proposal, min(2^14, sobol_block_size(model)), scrambles[17])
  weights <- exp(pilot$log_weights - max(pilot$log_weights))
  if (sum(weights)^2 / sum(weights^2) > 200 * model$dim && !inherits(model, "lqmc_model_linear")) {
    moments <- stats::cov.wt(pilot$states, weights)
    proposal <- compose_metrics(
      proposal, new_metric(moments$center, t(chol(moments$cov)), model$dim)
    )
  }
  estimates <- lapply(scrambles[1:16], function(scramble) {
    importance_averages(model, proposal, integrands, 2^m, scramble)
  })
  lapply(stats::setNames(nm = names(integrands)), function(name) {
    replicate_mean_and_se(do.call(cbind, lapply(estimates, `[[`, name)))
  })
}

# Returns the number of points to generate in one call to spacefillr, which needs ten times the
# memory of its result.
sobol_block_size <- function(model) 2^floor(log2(2^19 / model$dim))

# Returns the importance-weighted mean of each integrand over `count` points. spacefillr cannot
# resume a sequence, so each block of points is scrambled independently.
importance_averages <- function(model, proposal, integrands, count, scramble) {
  size <- min(count, sobol_block_size(model))
  sums <- lapply(integrands, function(f) 0)
  total <- squares <- 0
  largest <- -Inf
  for (seed in c(scramble, floor(random_uniforms(count / size - 1, scramble, 0) * 2^31))) {
    sample <- importance_sample(model, proposal, size, seed)
    shrink <- exp(largest - max(largest, sample$log_weights))
    largest <- max(largest, sample$log_weights)
    weights <- exp(sample$log_weights - largest)
    sums <- Map(function(sum, f) {
      shrink * sum + crossprod(f$of_draws(sample$draws), weights)
    }, sums, integrands)
    total <- shrink * total + sum(weights)
    squares <- shrink^2 * squares + sum(weights^2)
  }
  if (!isTRUE(total^2 / squares >= count / 100)) {
    abort("argument", "The posterior is too far from Gaussian for importance sampling.",
          "Use {.code ground_truth(method = \"mala\")}.")
  }
  lapply(sums, `/`, total)
}

importance_sample <- function(model, proposal, count, scramble) {
  u <- spacefillr::generate_sobol_owen_set(count, model$dim, scramble)
  # The points are in single precision, and can round to 0 or 1.
  z <- stats::qnorm(pmin(pmax(u, 2^-33), 1 - 2^-25))
  # A cubic transformation makes the proposal's tails heavier than any Gaussian's, which keeps the
  # importance weights bounded.
  stretch <- min(0.02, 0.2 / model$dim)
  states <- z * (1 + stretch * (z^2 - 1))
  log_density <- -rowSums(z^2 / 2 + log1p(stretch * (3 * z^2 - 1)))
  values <- evaluate_model(model, t(states), proposal, variables = TRUE)
  draws <- t(values$variables)
  colnames(draws) <- model$variables
  list(states = states, draws = draws, log_weights = -potential_or_inf(values) - log_density)
}
