/* The posterior of a regression: the priors of its coefficients and terms, and the likelihood of
 * its responses. If the model has a Gaussian approximation, the sampler's coordinates are
 * whitened by it. */
#ifndef LQMC_MODEL_REGRESSION_H
#define LQMC_MODEL_REGRESSION_H

#include "approximation/whitening.h"
#include "model/kinds.h"
#include "predictor/coefficients.h"
#include "predictor/monotonic.h"
#include "response/likelihood.h"
#include "response/minibatch.h"

/* The quantities that depend only on the hyperparameters. */
typedef struct {
  whitening map;
  scale_state scales;
  family_parameters *own; /* the distributional parameters of each response */
  term_state *terms;
  vec *restricted; /* the hyperparameters after applying their bounds, indexed as the variables */
  restriction_state of_hyperparameters;
  restriction_state of_coefficients;
  centring_state centring;
} hyperparameter_state;

typedef struct {
  likelihood rows;
  vec *theta; /* the coordinates after undoing the whitening and applying any bounds */
  vec *unordered;
  hyperparameter_state given;
} regression_work;

V_INLINE const lq_parameters *response_parameter_spec(const lq_regression *regression,
                                                      int32_t response) {
  return &regression->responses.each[response].parameters;
}

V_FUNCTION void hyperparameters_alloc(hyperparameter_state *self, const lq_regression *regression) {
  self->own = lq_alloc(regression->responses.count, sizeof(family_parameters));
  for (int32_t r = 0; r < regression->responses.count; r++) {
    parameters_alloc(&self->own[r], response_parameter_spec(regression, r));
  }
  self->terms = terms_alloc(&regression->terms);
  self->restricted = alloc_vectors(regression->coefficients.count + regression->hyperparameters);
  self->of_hyperparameters = restrictions_alloc(&regression->of_hyperparameters);
  self->of_coefficients = restrictions_alloc(&regression->of_coefficients);
  self->centring = centring_alloc(&regression->coefficients);
  if (regression->approximation != NULL) {
    whitening_alloc(&self->map, &regression->approximation->pattern);
    alloc_scale_factors(&self->scales, &regression->approximation->scales);
  }
}

V_INLINE scale_inputs information_scale_inputs(const hyperparameter_state *self,
                                               const lq_regression *regression) {
  const int32_t term = regression->responses.correlation;
  const scale_inputs in = {&regression->responses, self->own, term < 0 ? NULL : &self->terms[term]};
  return in;
}

/* Computes everything that depends only on the hyperparameters. Returns their negative log prior
 * plus the log normalising constants of the random effects' priors. */
V_FUNCTION vec hyperparameters_forward(hyperparameter_state *self, const lq_regression *regression,
                                       const vec *theta, vec *gradient) {
  vec potential = v_zero();
  if (regression->of_hyperparameters.count > 0) {
    const int32_t first = regression->coefficients.count;
    v_copy(self->restricted + first, theta + first, regression->hyperparameters);
    potential = restrict_coordinates(&regression->of_hyperparameters, &self->of_hyperparameters,
                                     NULL, self->restricted + first);
    theta = self->restricted;
  }
  potential += terms_build_precisions(&regression->terms, self->terms, theta);
  for (int32_t r = 0; r < regression->responses.count; r++) {
    potential +=
        parameters_build(&self->own[r], response_parameter_spec(regression, r), theta, gradient);
  }
  if (regression->approximation != NULL) {
    const scale_inputs in = information_scale_inputs(self, regression);
    compute_scale_factors(&self->scales, &regression->approximation->scales, &in);
    whitening_factorise(&self->map, regression->approximation, &self->scales, &regression->terms,
                        self->terms);
  }
  return potential;
}

/* Applies the chain rule through hyperparameters_forward(), to give the hyperparameters' entries of
 * `gradient`. */
V_INLINE void hyperparameters_backprop(hyperparameter_state *self, const lq_regression *regression,
                                       vec *gradient) {
  for (int32_t r = 0; r < regression->responses.count; r++) {
    parameters_backprop(&self->own[r], response_parameter_spec(regression, r), gradient);
  }
  terms_backprop(&regression->terms, self->terms, gradient);
  restrictions_backprop(&regression->of_hyperparameters, &self->of_hyperparameters, NULL,
                        gradient + regression->coefficients.count);
}

/* Transforms the sampler's coordinates, in place, to the coefficients and random effects.
 * Returns the term that constraints on the coefficients add to the potential. */
V_FUNCTION vec unwhiten_effects(hyperparameter_state *self, const lq_regression *regression,
                                vec *theta) {
  const lq_restrictions *const restrictions = &regression->of_coefficients;
  return regression->approximation == NULL
             ? restrict_coordinates(restrictions, &self->of_coefficients, NULL, theta)
             : whitening_forward(&self->map, regression->approximation, restrictions,
                                 &self->of_coefficients, theta);
}

/* Writes the hyperparameters to `variables`, which must already hold the coefficients. */
V_INLINE void write_hyperparameters(const hyperparameter_state *self,
                                    const lq_regression *regression, vec *variables) {
  for (int32_t r = 0; r < regression->responses.count; r++) {
    parameters_write_variables(&self->own[r], response_parameter_spec(regression, r), variables);
  }
  terms_write_variables(&regression->terms, self->terms, variables);
  clamp_restricted_variables(&regression->of_coefficients, variables);
  clamp_restricted_variables(&regression->of_hyperparameters,
                             variables + regression->coefficients.count);
}

V_INLINE void reparameterise_hyper_gradient(const hyperparameter_state *self,
                                            const lq_regression *regression, vec *gradient) {
  for (int32_t r = 0; r < regression->responses.count; r++) {
    threshold_gap_gradient(&self->own[r], response_parameter_spec(regression, r), gradient);
  }
  terms_variable_gradient(&regression->terms, self->terms, gradient);
}

/* Returns the coefficients' negative log prior, and writes its derivatives to the coefficients'
 * entries of `gradient`. The result includes the priors of any ordinal thresholds. Each threshold
 * is stored as an offset from one coefficient, so its prior depends on that coefficient too. */
V_FUNCTION vec coefficient_neg_log_prior(const lq_regression *regression, const vec *theta,
                                         const hyperparameter_state *given, vec *gradient,
                                         vec *scratch) {
  const lq_coefficients *const coefficients = &regression->coefficients;
  const centring_state *const centring = &given->centring;
  vec potential = v_zero();
  centre_coefficients(coefficients, centring, theta, scratch);
  for (int32_t j = 0; j < coefficients->count; j++) {
    const int32_t disc = coefficients->scaled_by[j] - 1;
    prior_factor factor = {v_set(1), v_zero(), v_zero()};
    if (disc >= 0) {
      factor.log_value = centring->log_disc[disc];
      factor.value = v_exp(factor.log_value);
    }
    const vec centred = scratch[j];
    scratch[j] = add_scaled_prior(&coefficients->priors[j], centred, &factor, &potential);
    for (int32_t r = 0; r < regression->responses.count; r++) {
      const lq_parameters *const parameters = response_parameter_spec(regression, r);
      if (parameters->are_thresholds && j == parameters->origin) {
        scratch[j] +=
            add_threshold_priors(&given->own[r], parameters, centred, &factor, &potential);
      }
    }
    if (disc >= 0) {
      centring->by_log_disc[disc] += factor.by_log;
    }
  }
  centring_backprop(coefficients, centring, scratch, gradient);
  return potential;
}

V_FUNCTION void regression_alloc(regression_work *work, const lq_model *model) {
  const lq_regression *const regression = model->data;
  hyperparameters_alloc(&work->given, regression);
  const bool moves = regression->approximation != NULL || regression->of_coefficients.count > 0;
  work->theta = moves ? alloc_vectors(model->variables) : NULL;
  work->unordered = alloc_vectors(regression->reordered);
  likelihood_alloc(&work->rows, &regression->responses, &regression->predictors, work->given.own);
}

V_FUNCTION void *regression_workspace(const lq_model *model) {
  regression_work *const work = lq_alloc(1, sizeof(regression_work));
  regression_alloc(work, model);
  return work;
}

/* Applies the chain rule to `gradient` in place. On entry it is with respect to the coefficients
 * and random effects, and on return it is with respect to the sampler's coordinates, including the
 * hyperparameters. Unless `total` is NULL, it receives `potential` plus log det L, the Jacobian
 * term of the whitening by the Cholesky factor L. `skipped` is the number of random effects that
 * are integrated out. They are the first rows of L, and have no coordinates. */
V_FUNCTION void gradient_to_coordinates(const lq_regression *regression,
                                        hyperparameter_state *given, int32_t skipped, vec potential,
                                        vec *total, vec *gradient) {
  const lq_approximation *const approximation = regression->approximation;
  if (approximation == NULL) {
    restrictions_backprop(&regression->of_coefficients, &given->of_coefficients, NULL, gradient);
  } else {
    const scale_inputs in = information_scale_inputs(given, regression);
    whitening_backprop(&given->map, approximation, &regression->of_coefficients,
                       &given->of_coefficients, skipped, gradient);
    precisions_backprop(&regression->terms, given->terms, given->map.adjoint);
    if (approximation->scales.count > 1 || half_scale_exponent(&in, 0) != 0) {
      whitening_scale_gradient(&given->map, approximation, &given->scales);
      scale_factors_backprop(&given->scales, &approximation->scales, &in, false);
    }
    if (total != NULL) {
      potential += whitening_log_determinant(&given->map, approximation, &given->scales, skipped,
                                             &regression->terms, given->terms);
    }
  }
  hyperparameters_backprop(given, regression, gradient);
  if (total != NULL) {
    *total = potential;
  }
}

/* Sets the density to 0 for each chain in which a nonlinear formula gave NaN, or the mean fell
 * outside the family's range. It also adds 1 to that chain's count of points outside the support.
 * The count is left alone if the coordinates are not finite, or if the chain's trajectory had
 * already been abandoned. */
V_FUNCTION void set_density_zero_if_undefined(const lq_model *model, const request *ask) {
  const lq_regression *const regression = model->data;
  regression_work *const work = ask->work;
  vec undefined = work->rows.outside;
  work->rows.outside = v_zero();
  for (int32_t r = 0; r < regression->responses.count; r++) {
    undefined += work->rows.expressions[r].undefined;
    work->rows.expressions[r].undefined = v_zero();
  }
  const vmask outside = v_less(v_zero(), undefined);
  if (ask->outside != NULL) {
    const vec ignored = nan_unless_finite(ask->theta, model->dim) +
                        (ask->stopped == NULL ? v_zero() : *ask->stopped);
    *ask->outside += v_select(v_less(ignored, v_set(0.5)), v_indicator(outside), v_zero());
  }
  if (ask->potential != NULL) {
    *ask->potential = v_select(outside, v_set(INFINITY), *ask->potential);
  }
  for (int32_t j = 0; j < model->dim; j++) {
    ask->gradient[j] = v_select(outside, v_set(ask->potential == NULL ? NAN : 0), ask->gradient[j]);
  }
}

V_FUNCTION void regression_evaluate(const lq_model *model, const request *ask) {
  const lq_regression *const regression = model->data;
  regression_work *const work = ask->work;
  hyperparameter_state *const given = &work->given;
  vec *const gradient = ask->gradient;
  request at_effects = *ask;

  v_clear(gradient, model->dim);
  vec potential = hyperparameters_forward(given, regression, ask->theta, gradient);
  if (work->theta != NULL) {
    v_copy(work->theta, ask->theta, model->dim);
    potential += unwhiten_effects(given, regression, work->theta);
    at_effects.theta = work->theta;
  }
  if (ask->only_variables) {
    compute_cell_effects(&regression->predictors, at_effects.theta, work->rows.predictors.cells);
    return;
  }
  potential +=
      coefficient_neg_log_prior(regression, at_effects.theta, given, gradient, work->rows.columns);
  if (ask->batch != NULL) {
    add_minibatch_gradient(regression->responses.each, &regression->predictors, ask,
                           given->own->values, work->rows.columns);
    return;
  }
  potential += add_effect_priors(&regression->terms, given->terms, at_effects.theta, gradient);
  cell_values *const cells = work->rows.predictors.cells;
  compute_monotonic_effects(&regression->predictors, &regression->coefficients, given->terms,
                            at_effects.theta, cells);
  potential += add_likelihood(&work->rows, &regression->responses, &regression->predictors,
                              given->terms, &at_effects);
  add_monotonic_gradients(&regression->predictors, &regression->coefficients, given->terms,
                          at_effects.theta, cells, gradient);
  gradient_to_coordinates(regression, given, 0, potential, ask->potential, gradient);
  if (!model->regular) {
    set_density_zero_if_undefined(model, ask);
  }
  v_copy(work->rows.columns, gradient, regression->coefficients.count);
}

V_INLINE void put_in_reported_order(const lq_regression *regression, const regression_work *work,
                                    vec *variables) {
  v_copy(work->unordered, variables, regression->reordered);
  for (int32_t j = 0; j < regression->reordered; j++) {
    variables[regression->order[j]] = work->unordered[j];
  }
}

V_FUNCTION void regression_write_variables(const lq_model *model, const request *ask,
                                           vec *variables) {
  const lq_regression *const regression = model->data;
  const regression_work *const work = ask->work;
  const vec *const theta = work->theta == NULL ? ask->theta : work->theta;
  v_copy(variables, theta, model->variables);
  basis_product(&regression->coefficients, false, theta, variables);
  write_hyperparameters(&work->given, regression, variables);
  write_cell_effects(&regression->predictors, work->rows.predictors.cells, variables);
  uncentre_effects(&regression->predictors, variables);
  put_in_reported_order(regression, work, variables);
}

/* Writes the control variate P^-1 dU/dw for the coefficients and random effects w, on the user's
 * scale. Subtracting it takes one Newton step from w towards its conditional mean. Its expectation
 * is 0 because the precision P depends only on the hyperparameters. The gradient has already
 * computed it, as the derivative with respect to the approximation's score. */
V_FUNCTION void regression_write_controls(const lq_model *model, const request *ask,
                                          vec *controls) {
  const lq_regression *const regression = model->data;
  const lq_predictors *const predictors = &regression->predictors;
  const lq_approximation *const spec = regression->approximation;
  const regression_work *const work = ask->work;
  v_clear(controls, model->variables);
  for (int32_t i = 0; i < spec->pattern.size; i++) {
    controls[spec->place[i]] = work->given.map.by_score[i];
  }
  v_copy(work->rows.columns, controls, regression->coefficients.count);
  basis_product(&regression->coefficients, false, work->rows.columns, controls);
  for (int32_t t = 0; t < predictors->effect_sets; t++) {
    if (predictors->effects[t].reports_cells) {
      multiply_by_loadings(&predictors->effects[t], controls, &work->rows.predictors.cells[t]);
    }
  }
  write_cell_effects(predictors, work->rows.predictors.cells, controls);
  uncentre_effects(predictors, controls);
  put_in_reported_order(regression, work, controls);
}

V_FUNCTION void regression_variable_gradient(const lq_model *model, const request *ask,
                                             vec *gradient) {
  const lq_regression *const regression = model->data;
  const regression_work *const work = ask->work;
  v_copy(gradient, ask->gradient, model->differentiated);
  reparameterise_hyper_gradient(&work->given, regression, gradient);
  if (regression->approximation != NULL) {
    whitening_coefficient_gradient(&work->given.map, &regression->approximation->pattern,
                                   regression->coefficients.count, gradient);
  } else if (ask->batch == NULL) {
    /* Use the copy of the coefficients' gradient that regression_evaluate() saved, because the
     * normalising flow may have modified ask->gradient since then. */
    v_copy(gradient, work->rows.columns, regression->coefficients.count);
  }
}

#endif
