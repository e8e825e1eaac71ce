# Marginal predictions are averaged, within each draw, over the random effects of new groups.
# Together, the random effects in one linear predictor add a single normal variable to it. So the
# integral has one dimension for each linear predictor that has random effects.

# Returns whether a marginal prediction averages over this term's random effects.
is_averaged <- function(term) isTRUE(term$written[["averaged"]])

has_averaged_terms <- function(rows) any(vapply(rows$terms, is_averaged, NA))

# Returns marginal predictions as draw x observation, with a third dimension for any categories.
marginal_prediction_draws <- function(fit, rows, draws, kind, simulate) {
  family <- fit_family(fit, rows$r)
  predicted <- prediction_link(family, rows)
  if (predicted$power < 0 && kind != "link") {
    abort("argument", "Under the inverse link, the mean has no average over new groups.",
          "Some of them would have a linear predictor near 0. Use the log link.")
  }
  given <- split_off_averaged(fit, rows, draws)
  is_linear <- kind == "link" || (kind == "mean" && predicted$is_linear)
  if (all(is_linear, given$predictors <= mu_predictor_count(family))) {
    return(predict_rows(fit, given$rows, draws, kind, simulate = simulate))
  }
  at <- marginal_integrand(fit, given, draws, kind, simulate)
  if (kind == "draw") {
    return(at()(lapply(given$predictors, function(k) stats::rnorm(nrow(given$root)))))
  }
  if (all(kind == "mean", identical(given$predictors, 1L), predicted$is_exponential)) {
    # The prediction is proportional to exp(s Z), where Z is standard normal and s is the sd of the
    # random effects' contribution. Its mean, exp(s^2 / 2), equals its value at Z = s / 2, so one
    # evaluation is enough.
    return(at()(list(given$root[, 1, 1] / 2)))
  }
  rules <- normal_quadrature_rules(length(given$predictors))
  # A log density is exponentiated first, because the density itself must be averaged.
  scale <- if (kind == "log_density") exp else identity
  spread <- marginal_prediction_sd(fit, rows, kind, rules, scale)
  average <- integrate_to_tolerance(at, nrow(draws), rules, scale, spread)
  if (kind == "log_density") log(average) else average
}

# Separates the random effects that are to be averaged over from the rest of the prediction. In the
# result, `rows` has the observations without those random effects, and `predictors` has the indices
# of the linear predictors that contained them.
#
# For one draw and one observation, those random effects add a normal vector to the linear
# predictors. `root[k, , ]` is the Cholesky factor of its covariance, where k runs over all pairs of
# draw and observation, with the draw varying fastest.
split_off_averaged <- function(fit, rows, draws) {
  predictors <- sort(unique(vapply(Filter(is_averaged, rows$terms), `[[`, 0, "predictor")))
  unseen <- lapply(predictors, function(k) {
    drop_random_effects(fit, rows, draws, function(term) is_averaged(term) && term$predictor == k)
  })
  rows$terms <- Filter(Negate(is_averaged), rows$terms)
  predictors <- if (is.null(rows$dpar)) as.integer(predictors) else 1L
  list(rows = rows, predictors = predictors, root = unseen_effects_cholesky(unseen))
}

# Returns a function `at` that gives the integrand of the average over random effects. at(chosen)(z)
# is the draw x observation matrix of predictions for the draws with indices `chosen`, when the
# random effects add L z to the linear predictors. L is the Cholesky factor in `given`, a result of
# split_off_averaged(). The average is over z, which has an independent standard normal element for
# each of `given$predictors`.
marginal_integrand <- function(fit, given, draws, kind, simulate) {
  family <- fit_family(fit, given$rows$r)
  rows <- prepare_rows_for_evaluation(fit, given$rows, family, kind)
  slots <- sparse_term_contributions(fit, rows, draws, simulate)
  function(chosen = seq_len(nrow(draws))) {
    cells <- outer(chosen, nrow(draws) * (seq_len(nrow(rows$x)) - 1), "+")
    root <- given$root[c(cells), , , drop = FALSE]
    chosen_slots <- replace(slots, "fresh", list(c(matrix(slots$fresh, nrow(draws))[chosen, ])))
    draws <- draws[chosen, , drop = FALSE]
    parameters <- family_parameter_draws(fit, rows$r, draws, family)
    function(normals) {
      shifted <- Reduce(function(before, k) {
        shift <- Reduce(`+`, lapply(seq_len(k), function(j) root[, k, j] * normals[[j]]))
        add_predictor_shift(before, matrix(shift, nrow(draws)), draws, given$predictors[k])
      }, seq_along(given$predictors), chosen_slots)
      matrix(evaluate_family_or_dpar(family, kind, rows, draws, parameters, shifted), nrow(draws))
    }
  }
}

apply_quadrature_rule <- function(at, rule, scale) {
  total <- 0
  for (i in seq_along(rule$weights)) total <- total + rule$weights[i] * scale(at(rule$nodes[i, ]))
  total
}

# Estimates the posterior sd of each marginal prediction from its interquartile range. A fixed set
# of draws is used, so the result does not depend on which draws the user asked for.
marginal_prediction_sd <- function(fit, rows, kind, rules, scale) {
  draws <- some_draws(fit, min(64, stored_draw_count(fit)))
  at <- marginal_integrand(fit, split_off_averaged(fit, rows, draws), draws, kind, simulate = FALSE)
  values <- apply_quadrature_rule(at(), rules[[1]](), scale)
  quartiles <- column_quantiles(values, 1:3 / 4)
  (quartiles[3, ] - quartiles[1, ]) / 1.35 + 1e-6 * abs(quartiles[2, ])
}

# The quadrature for a draw has converged once two successive rules agree to this fraction of a
# posterior sd. The result of the finer rule is kept, and its error is far smaller.
marginal_tolerance <- 0.01

# Integrates `at`, a result of marginal_integrand() for `count` draws, by successively finer
# quadrature `rules`. The function `scale` is applied to the integrand first. Convergence is judged
# relative to `spread`, the posterior sd of each prediction. Once the integrals for a draw have
# converged, the later rules skip that draw. Only draws with large random-effect variances need the
# finest rules.
integrate_to_tolerance <- function(at, count, rules, scale, spread) {
  values <- apply_quadrature_rule(at(), rules[[1]](), scale)
  going <- seq_len(count)
  for (make in rules[-1]) {
    finer <- apply_quadrature_rule(at(going), make(), scale)
    changes <- finite_or_zero(abs(finer - values[going, ]) / rep(spread, each = length(going)))
    values[going, ] <- finer
    going <- going[rowSums(changes > marginal_tolerance) > 0]
    if (length(going) == 0) break
  }
  rough <- sum(rowSums(changes > 10 * marginal_tolerance) > 0)
  if (rough > max(1, count / 100)) {
    warn(
      "tolerance", "In {rough} draws, the average over new groups may have an error of a tenth of
                    its sd."
    )
  }
  values
}
