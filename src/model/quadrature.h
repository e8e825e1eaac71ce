/* A regression in which one term's random effects are integrated out by quadrature, one level of
 * the grouping factor at a time. The coordinates are those of model/regression.h without these
 * effects.
 *
 * The coordinates are whitened by the Cholesky factor of a Gaussian approximation to the posterior.
 * The integrated-out effects come first in that factor, so the other coordinates are whitened just
 * as they would be if these effects were sampled. The approximation also gives each effect a
 * conditional mean and sd, which set the centre and spacing of its quadrature nodes. */
#ifndef LQMC_MODEL_QUADRATURE_H
#define LQMC_MODEL_QUADRATURE_H

#include "model/regression.h"
#include "quadrature/draw.h"

typedef struct {
  regression_work whole; /* must be first, so that regression.h's functions accept this struct */
  level_density density;
  trapezoid rule;
  intervals between;
  vec *weights;   /* the weight of each quadrature node, stored only when drawing */
  vec *gradient;  /* the gradient, indexed as the model's variables are */
  vec *variances; /* the conditional variance of each level's random effect */
} quadrature_work;

V_FUNCTION void *quadrature_workspace(const lq_model *model) {
  const lq_regression *const regression = model->data;
  quadrature_work *const work = lq_alloc(1, sizeof(quadrature_work));
  regression_alloc(&work->whole, model);
  level_density_alloc(&work->density, regression->levels, &regression->predictors,
                      response_parameter_spec(regression, 0), work->whole.given.own->values);
  trapezoid_set_tolerances(&work->rule, regression->levels);
  vec **const by_node[] = {&work->weights, &work->rule.slopes, &work->between.heights,
                           &work->between.masses, &work->between.middles};
  for (int32_t i = 0; i < COUNT(by_node); i++) {
    *by_node[i] = alloc_vectors(2 * MOST_NODES + 1);
  }
  work->gradient = alloc_vectors(model->variables);
  work->variances = alloc_vectors(model->integrated);
  return work;
}

V_INLINE int32_t first_integrated_index(const lq_regression *regression) {
  return regression->predictors.effects[regression->levels->term].first;
}

/* Undoes the whitening of the sampler's coordinates, and stores the result in work->whole.theta.
 * Each integrated-out random effect is set to its conditional mean under the Gaussian
 * approximation, which is the centre of its quadrature nodes. Returns the terms of the potential
 * that come from the hyperparameters and from bounds on the coefficients. */
V_FUNCTION vec quadrature_unwhiten(const lq_model *model, const request *ask) {
  const int32_t first = first_integrated_index(model->data);
  quadrature_work *const work = ask->work;
  vec *const theta = work->whole.theta;
  v_copy(theta, ask->theta, first);
  v_clear(theta + first, model->integrated);
  v_copy(theta + first + model->integrated, ask->theta + first, model->dim - first);
  v_clear(work->gradient, model->variables);
  const lq_regression *const regression = model->data;
  const vec potential =
      hyperparameters_forward(&work->whole.given, regression, theta, work->gradient);
  return potential + unwhiten_effects(&work->whole.given, regression, theta);
}

/* The quadrature keeps the linear predictors in work->density, sorted by the level of the grouping
 * factor. If `forward` is true, this function computes them and stores them there. The quadrature
 * then overwrites them with the derivatives of the potential. If `forward` is false, this function
 * reads those derivatives, and adds to work->gradient by the chain rule. */
V_FUNCTION void sorted_predictor_pass(const lq_regression *regression, quadrature_work *work,
                                      bool forward) {
  const lq_predictors *const predictors = &regression->predictors;
  const predictor_state *const state = &work->whole.rows.predictors;
  for (int64_t first = 0; first < predictors->padded_rows; first += LQ_CHUNK) {
    const row_chunk chunk = row_chunk_at(predictors, first, predictors->padded_rows);
    const int32_t *const position = regression->levels->position + first;
    if (forward) {
      predictors_forward(predictors, &chunk, predictors->offset, work->whole.theta, state);
    }
    for (int32_t k = 0; k < predictors->count; k++) {
      vec *const sorted = sorted_predictor(&work->density, k);
      vec *const eta = state->eta + (int64_t)k * LQ_CHUNK;
      sorted[regression->levels->rows] = v_zero();
      for (int32_t i = 0; forward && i < chunk.real; i++) {
        sorted[position[i]] = eta[i];
      }
      for (int32_t i = 0; !forward && i < chunk.panels.rows; i++) {
        eta[i] = i < chunk.real ? sorted[position[i]] : v_zero();
      }
    }
    if (!forward) {
      predictors_backprop(predictors, &chunk, state, work->gradient);
    }
  }
}

/* Prepares for quadrature by computing the linear predictors with the integrated-out random
 * effects set to 0. Call quadrature_unwhiten() first. */
V_FUNCTION void prepare_quadrature(const lq_model *model, quadrature_work *work, bool draws) {
  const lq_regression *const regression = model->data;
  v_clear(work->whole.theta + first_integrated_index(regression), model->integrated);
  cell_values *const cells = work->whole.rows.predictors.cells;
  compute_cell_effects(&regression->predictors, work->whole.theta, cells);
  compute_monotonic_effects(&regression->predictors, &regression->coefficients,
                            work->whole.given.terms, work->whole.theta, cells);
  sorted_predictor_pass(regression, work, true);
  work->rule.weights = draws ? work->weights : NULL;
  work->rule.precision = work->whole.given.terms[regression->levels->term].values[0];
  work->rule.live = v_set(1);
}

V_INLINE void integrate_effect(quadrature_work *work, int32_t level) {
  const whitening *const map = &work->whole.given.map;
  set_current_level(&work->density, level, map->effects[level]);
  work->rule.spacing = initial_node_spacing(work->density.levels, map->inverse_diagonal[level]);
  integrate_level(&work->rule, &work->density);
}

/* Integrates out each level's random effect u by quadrature. Returns the sum over levels of
 *
 *   -log(integral of likelihood(u) exp(-precision u^2 / 2) / sqrt(2 pi) du).
 *
 * On entry work->whole.given.map.effects holds the centre of each effect's quadrature nodes. On
 * return it holds each effect's conditional mean. */
V_FUNCTION vec integrate_effects(const lq_levels *levels, quadrature_work *work) {
  hyperparameter_state *const given = &work->whole.given;
  const trapezoid *const rule = &work->rule;
  vec potential = v_set(levels->count * LOG_ROOT_TWO_PI);
  vec squares = v_zero();
  for (int32_t j = 0; j < levels->count; j++) {
    integrate_effect(work, j);
    const vec mean = work->density.centre + mean_offset(rule);
    write_level_gradient(&work->density, 1 / rule->sums[MASS], given->own->by);
    potential += rule->reference - v_log(rule->spacing * rule->sums[MASS]);
    given->map.effects[j] = mean;
    work->variances[j] = conditional_variance(rule);
    squares += v_fma(mean, mean, work->variances[j]);
  }
  const vec flaw = v_select(v_less(v_zero(), rule->live), v_zero(), v_set(NAN));
  given->terms[levels->term].by_values[0] += 0.5 * squares + flaw;
  return v_select(v_finite(flaw), potential, v_set(INFINITY));
}

/* Computes the potential and its gradient. If the caller needs only the parameter values to
 * report (`only_variables`), the quadrature is skipped, and each integrated-out random effect
 * stays at the centre of its quadrature nodes. */
V_FUNCTION void quadrature_evaluate(const lq_model *model, const request *ask) {
  const lq_regression *const regression = model->data;
  quadrature_work *const work = ask->work;
  regression_work *const whole = &work->whole;
  cell_values *const cells = whole->rows.predictors.cells;
  const int32_t first = first_integrated_index(regression);
  vec *const gradient = work->gradient;

  vec potential = quadrature_unwhiten(model, ask);
  if (ask->only_variables) {
    compute_cell_effects(&regression->predictors, whole->theta, cells);
    return;
  }
  prepare_quadrature(model, work, false);
  potential += coefficient_neg_log_prior(regression, whole->theta, &whole->given, gradient,
                                         whole->rows.columns);
  potential += add_effect_priors(&regression->terms, whole->given.terms, whole->theta, gradient);
  potential += integrate_effects(regression->levels, work);
  potential += add_log_normalising_constant(regression->responses.each, whole->given.own);
  v_copy(whole->theta + first, whole->given.map.effects, model->integrated);

  sorted_predictor_pass(regression, work, false);
  add_cell_gradients(&regression->predictors, cells, gradient);
  add_monotonic_gradients(&regression->predictors, &regression->coefficients, whole->given.terms,
                          whole->theta, cells, gradient);
  v_clear(gradient + first, model->integrated);
  gradient_to_coordinates(regression, &whole->given, model->integrated, potential, ask->potential,
                          gradient);
  v_copy(ask->gradient, gradient, first);
  v_copy(ask->gradient + first, gradient + first + model->integrated, model->dim - first);
}

/* Reports the variables, with conditional means for the integrated-out random effects. The
 * conditional variances are written to `variables` after the last variable. */
V_FUNCTION void quadrature_write_variables(const lq_model *model, const request *ask,
                                           vec *variables) {
  const quadrature_work *const work = ask->work;
  regression_write_variables(model, ask, variables);
  v_copy(variables + model->variables + first_integrated_index(model->data), work->variances,
         model->integrated);
}

V_FUNCTION void quadrature_draw_effects(const lq_model *model, const request *ask, const vec *moved,
                                        const vec *noise, vec *variables) {
  (void)moved;
  const lq_regression *const regression = model->data;
  quadrature_work *const work = ask->work;
  quadrature_unwhiten(model, ask);
  prepare_quadrature(model, work, true);
  vec *const effects = work->whole.theta + first_integrated_index(regression);
  for (int32_t j = 0; j < model->integrated; j++) {
    integrate_effect(work, j);
    effects[j] = work->density.centre + draw_effect(&work->rule, &work->between, noise[j]);
  }
  regression_write_variables(model, ask, variables);
}

#endif
