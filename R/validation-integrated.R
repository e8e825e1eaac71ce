# If an ar1() random effect belongs to a single observation, that observation largely determines it,
# and leave-one-out importance sampling fails. So the effect is integrated out of the observation's
# density, given the neighbouring effects (Vehtari and others, 2016, Bayesian leave-one-out
# cross-validation approximations for Gaussian latent variable models, JMLR 17).

# Returns a function that computes each observation's log density for leave-one-out
# cross-validation, with the arguments of joint_log_density(). Where possible, it integrates out any
# ar1() effect that belongs to a single observation.
loo_density_function <- function(fit, observations) {
  copies <- tabulate(observations$repeats)
  alone <- lapply(observations$rows$responses, singleton_ar1_levels, fit = fit, copies = copies)
  if (length(unlist(alone)) == 0 || fit$model$design$rescor) {
    return(joint_log_density)
  }
  function(fit, rows, draws) {
    Reduce(`+`, Map(function(response, levels) {
      response$frequency <- response$frequency * rows$frequency
      ar1_marginal_log_density(fit, response, draws, levels)
    }, rows$responses, alone))
  }
}

# Finds the first ar1() term in the linear predictor of the mean. Returns the term's `index`, and
# those of its `levels` that have exactly one observation. Returns NULL if there is no such term, if
# the family has several linear predictors, or if it is not log-concave (the quadrature needs a
# unimodal integrand).
singleton_ar1_levels <- function(fit, rows, copies) {
  family <- fit_family(fit, rows$r)
  term <- Find(function(term) term$kind == "autoregressive" && term$predictor == 1, rows$terms)
  if (!is.null(term) && family$log_concave && is.null(family$predictors)) {
    counts <- tabulate(rep(term$level, copies * (rows$frequency > 0)), term$levels)
    list(index = term$index, levels = which(counts == 1))
  }
}

# Returns each observation's log density at each draw, after integrating out the ar1() effects
# listed in `alone`, a result of singleton_ar1_levels().
ar1_marginal_log_density <- function(fit, rows, draws, alone) {
  latent <- drop_random_effects(fit, rows, draws, function(term) {
    identical(term$index, alone$index) & term$level %in% alone$levels
  })
  if (length(latent$loadings) == 0) {
    return(predict_rows(fit, rows, draws, "log_density"))
  }
  # `scale` is the conditional sd of each observation's ar1() effect, given the other effects. Where
  # the effect is not integrated out, `scale` is 0, so the integral is just the density at the
  # sampled effect.
  scale <- latent$loadings[[1]]
  log_density <- function(z) {
    predict_rows(fit, latent$rows, draws, "log_density", added = latent$mean + scale * z) - z^2 / 2
  }
  # Two Newton steps with finite differences find the mode and scale for adaptive Gauss-Hermite
  # quadrature. They start from the sampled effect, and work in units of its prior sd.
  drawn <- predict_rows(fit, rows, draws, "link") - predict_rows(fit, latent$rows, draws, "link")
  centre <- finite_or_zero((drawn - latent$mean) / scale)
  sd <- 0.5 + 0 * centre
  for (step in 1:2) {
    sides <- lapply(-1:1, function(side) log_density(centre + side * sd))
    curvature <- pmax(finite_or_zero((2 * sides[[2]] - sides[[1]] - sides[[3]]) / sd^2), 1)
    centre <- centre + finite_or_zero((sides[[3]] - sides[[1]]) / (2 * sd) / curvature)
    sd <- 1 / sqrt(curvature)
  }
  peak <- log_density(centre)
  rule <- hermite_rule(7, 1)
  peak + log(sd * Reduce(`+`, Map(function(node, weight) {
    weight * exp(log_density(centre + node * sd) - peak + node^2 / 2)
  }, c(rule$nodes), rule$weights)))
}
