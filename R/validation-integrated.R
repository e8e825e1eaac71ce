# A unit's own random effects (see validation-own-effects.R) are largely determined by its data, so
# importance sampling cannot leave the unit out while it holds them fixed. They are therefore
# integrated out of the unit's likelihood (Vehtari and others, 2016, JMLR 17, 103; Merkle, Furr and
# Rabe-Hesketh, 2019, Psychometrika 84, 802).
#
# Each draw's integral is estimated by importance sampling from its Laplace approximation, which is
# exact for a Gaussian response. One of the samples is the posterior draw of the effects. That makes
# the reciprocal of the estimate unbiased, and the reciprocal is the leave-one-out weight. So the
# error of the integral adds to the Monte Carlo error of the elpd, but does not bias it.

# Newton's method stops when its last step was this short, as a mean square in conditional sds.
laplace_tolerance <- 0.25

# Antithetic pairs of samples are added until the mean relative variance of the integrals is below
# `variance`, which is small beside that of most units' leave-one-out weights.
integral_limits <- c(variance = 0.01, pairs = 8)

# Returns the log likelihood of each unit with its own effects integrated out, as a draw x unit
# matrix. `rows` has the units' observations, `unit` numbers their units from 1, and `own` is from
# select_own_effects(). `fitted` is FALSE if `draws` are from a refit without these observations.
#
# The attribute `lpd` has the log of each unit's mean likelihood. It leaves out the samples that
# are posterior draws, which would bias it upwards.
integrated_log_density <- function(fit, rows, unit, own, draws, fitted = TRUE) {
  operations <- sum((seq_along(own$variable) - own$envelope$first)^2) * nrow(draws) / 2
  if (operations > limits$integral_operations) {
    abort("limit", "A group has too many linked random effects to integrate out.",
          "Use {.fn loo::kfold} with the same {.arg group}.")
  }
  width <- max(length(unit), length(own$envelope$row) / 2)
  found <- lapply(row_blocks(nrow(draws), width / 2), function(chosen) {
    if (length(chosen) < nrow(draws)) draws <- draws[chosen, , drop = FALSE]
    target <- conditional_posterior(fit, rows, unit, own, draws)
    drawn <- if (fitted) draws[, own$variable, drop = FALSE]
    log_mean_importance_weight(target, own, laplace_approximation(target, own), drawn)
  })
  joined <- function(name) do.call(rbind, lapply(found, `[[`, name))
  structure(joined("all"), lpd = log_mean_exp(joined("later")))
}

# Describes the posterior of the own effects, given the other variables in each draw. Its functions
# take `values` of the effects, with a row for each draw.
conditional_posterior <- function(fit, rows, unit, own, draws) {
  prior <- own_effects_prior(own, draws)
  owner <- unit[row(own$slots)[match(seq_along(own$variable), own$slots)]]
  log_likelihood <- function(values, shifts = 0) {
    joint_log_density(fit, with_own_effects_at(rows, own, values, shifts), draws)
  }
  scores <- function(values) envelope_multiply(own$envelope, prior$root, values - prior$mean, TRUE)
  half_squares <- function(x) sum_columns(x, owner, max(unit), weights = 0.5, y = x)
  list(
    prior = prior,
    owner = owner, # the unit of each effect
    log_likelihood = log_likelihood, # that of each observation
    scores = scores, # the effects, standardised by their prior
    half_squares = half_squares, # half the sum of squares over each unit's effects
    # The log density of each unit lacks the prior's normalising constant.
    log_density = function(values, pointwise = log_likelihood(values)) {
      sum_columns(pointwise, unit, max(unit)) - half_squares(scores(values))
    }
  )
}

# Returns the `mean` and the precision's Cholesky factor `root` of a normal approximation to the
# conditional posterior `target`. Newton's method starts from the effects' posterior mean, because
# the result must not depend on their draws.
laplace_approximation <- function(target, own) {
  envelope <- own$envelope
  prior <- target$prior
  at <- matrix(own$centre, nrow(prior$mean), length(own$centre), byrow = TRUE)
  pointwise <- target$log_likelihood(at)
  height <- target$log_density(at, pointwise)
  for (iteration in 1:12) {
    found <- own_effect_derivatives(target, own, at, pointwise)
    # The prior's precision bounds the result, in case the likelihood is not log-concave here.
    root <- envelope_cholesky(envelope, prior$precision + found$information, prior$root)
    gradient <- found$gradient - envelope_multiply(envelope, prior$root, target$scores(at))
    standardised <- envelope_solve(envelope, root, gradient)
    step <- envelope_solve(envelope, root, standardised, transpose = TRUE)
    if (max(colMeans(standardised^2)) < laplace_tolerance) break
    for (attempt in 1:8) {
      pointwise <- target$log_likelihood(at + step)
      reached <- target$log_density(at + step, pointwise)
      worse <- !is.finite(reached) | reached < height - 1
      if (attempt == 8 || !any(worse)) break
      step <- step * (1 - 0.75 * worse[, target$owner, drop = FALSE])
    }
    at <- at + step
    height <- reached
    step <- 0
  }
  list(mean = at + step, root = root)
}

# Returns the `gradient` and the observed `information` of the log likelihood at the own effects
# `at`, where each observation's log likelihood is `centre`. They follow from finite differences in
# the linear predictors, so their cost does not grow with the number of effects in a unit.
own_effect_derivatives <- function(target, own, at, centre) {
  steps <- own$predictors$step
  change <- function(signs) target$log_likelihood(at, signs * steps) - centre
  axes <- diag(length(steps))
  above <- lapply(seq_along(steps), function(j) change(axes[, j]))
  gradient <- information <- 0
  for (j in seq_along(steps)) {
    below <- change(-axes[, j])
    mine <- which(own$predictor == j)
    gradient <- gradient + sum_columns(
      above[[j]] - below, own$slots[, mine], ncol(at), row(own$z)[, mine],
      own$z[, mine] / (2 * steps[j])
    )
    for (k in seq_len(j)) {
      second <- above[[j]] + if (k == j) below else above[[k]] - change(axes[, j] + axes[, k])
      pairs <- expand.grid(a = mine, b = which(own$predictor == k))
      pairs <- pairs[k < j | pairs$a >= pairs$b, ]
      information <- information + sum_columns(
        second, envelope_positions(own$envelope, own$slots[, pairs$a], own$slots[, pairs$b]),
        length(own$envelope$row), row(own$z)[, pairs$a],
        own$z[, pairs$a] * own$z[, pairs$b] * (if (k == j) -1 else 1) / (steps[j] * steps[k])
      )
    }
  }
  list(gradient = finite_or_zero(gradient), information = finite_or_zero(information))
}

# Returns the log of the mean importance weight for each draw and unit, over `all` pairs of samples
# and over the `later` pairs, after the first. The first is the posterior draw of the effects,
# `drawn`, and its reflection, unless `drawn` is NULL.
log_mean_importance_weight <- function(target, own, proposal, drawn) {
  envelope <- own$envelope
  total <- squares <- later <- 0
  for (pair in seq_len(integral_limits[["pairs"]])) {
    normals <- if (pair == 1 && !is.null(drawn)) {
      envelope_multiply(envelope, proposal$root, drawn - proposal$mean, transpose = TRUE)
    } else {
      matrix(stats::rnorm(length(proposal$mean)), nrow(proposal$mean))
    }
    shift <- envelope_solve(envelope, proposal$root, normals, transpose = TRUE)
    sides <- lapply(list(proposal$mean + shift, proposal$mean - shift), target$log_density)
    correction <- target$half_squares(normals)
    if (pair == 1) reference <- finite_or_zero(pmax(sides[[1]], sides[[2]]) + correction)
    correction <- correction - reference
    weight <- (exp(sides[[1]] + correction) + exp(sides[[2]] + correction)) / 2
    total <- total + weight
    squares <- squares + weight^2
    if (pair > 1) later <- later + weight
    variance <- mean(pair * squares / total^2 - 1, na.rm = TRUE) / (pair - 1)
    if (pair > 1 && isTRUE(variance < integral_limits[["variance"]])) break
  }
  diagonal <- function(root) root[, envelope$diagonal, drop = FALSE]
  reference <- reference + sum_columns(
    log(diagonal(target$prior$root) / diagonal(proposal$root)), target$owner, ncol(total)
  )
  list(all = reference + log(total / pair), later = reference + log(later / (pair - 1)))
}
