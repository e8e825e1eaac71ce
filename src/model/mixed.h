/* A regression with variance parameters: those of group terms, the horseshoe's, or the family's
 * own. */
#ifndef LQMC_MODEL_MIXED_H
#define LQMC_MODEL_MIXED_H

#include "model/likelihood.h"
#include "model/transport.h"

typedef struct {
  variances scales;
  vec *theta; /* after the transport */
  likelihood_scratch scratch;
  transport map;
} mixed_work;

V_FUNCTION void *mixed_workspace(const lq_model *model) {
  mixed_work *const work = lq_alloc(1, sizeof(mixed_work));
  work->theta = alloc_vectors(model->dim);
  work->scratch = scratch_for(&model->regression.likelihood);
  variances_open(&work->scales, &model->regression);
  if (model->regression.transport != NULL) {
    transport_open(&work->map, &model->regression.transport->pattern);
  }
  return work;
}

V_FUNCTION void mixed_evaluate(const lq_model *model, const request *ask) {
  const lq_regression *const regression = &model->regression;
  const lq_likelihood *const likelihood = &regression->likelihood;
  mixed_work *const work = ask->work;
  covariance *const covariances = work->scales.covariances;
  vec *const gradient = ask->gradient;

  v_copy(work->theta, ask->theta, model->dim);
  vec potential = variances_build(&work->scales, regression, work->theta, gradient);
  family_parameters *const own = &work->scales.own;
  if (regression->transport != NULL) {
    transport_forward(&work->map, regression, &work->scales, work->theta);
  }

  potential += coefficient_prior(regression, work->theta, own, gradient, work->scratch.columns);
  potential += horseshoe_coefficient_prior(&work->scales.horseshoe, &regression->horseshoe,
                                           work->theta, gradient);
  for (int32_t t = 0; t < likelihood->term_count; t++) {
    const lq_term *const term = &likelihood->terms[t];
    const vec *const effects = work->theta + term->first;
    potential +=
        covariance_effect_prior(&covariances[t], term, effects,
                                kin_weigh(&covariances[t], term, effects), gradient + term->first);
  }
  request at_effects = *ask;
  at_effects.theta = work->theta;
  potential += add_likelihood(likelihood, &at_effects, own, &work->scratch);
  if (regression->parameters.free > 0) {
    family_sums sums = no_sums();
    family_normaliser(&likelihood->all, &likelihood->tally, own->values, &sums);
    potential += parameters_gather(own, 0, &sums);
  }

  if (regression->transport != NULL) {
    const vec by_phi = transport_reverse(&work->map, regression, &work->scales, gradient);
    own->by[0] += regression->scaling * work->scales.phi * by_phi;
    if (ask->potential != NULL) {
      potential += log_determinant(&regression->transport->pattern, work->map.factor) +
                   rounding_barrier(&work->scales, regression);
    }
  }
  variances_reverse(&work->scales, regression, gradient);
  if (ask->potential != NULL) {
    *ask->potential = potential;
  }
}

V_FUNCTION void mixed_report(const lq_model *model, const request *ask, vec *variables) {
  const mixed_work *const work = ask->work;
  v_copy(variables, work->theta, model->dim);
  report_coefficients(&model->regression, work->theta, variables);
  variances_report(&work->scales, &model->regression, variables);
  for (int32_t t = 0; t < model->regression.likelihood.term_count; t++) {
    const lq_term *const term = &model->regression.likelihood.terms[t];
    if (term->reports_cells) {
      report_cells(term, work->scratch.cells[t].effects, variables);
    }
  }
}

V_FUNCTION void mixed_pull(const lq_model *model, const request *ask, vec *pulls) {
  const lq_regression *const regression = &model->regression;
  const mixed_work *const work = ask->work;
  v_copy(pulls, ask->gradient, model->pulled);
  variances_pull(&work->scales, regression, pulls);
  if (regression->transport != NULL) {
    transport_pull(&work->map, regression, ask->gradient, pulls);
  }
  for (int32_t t = 0; t < regression->likelihood.term_count; t++) {
    const lq_term *const term = &regression->likelihood.terms[t];
    if (term->reports_cells) {
      load_cells(term, pulls + term->first, work->scratch.cells[t].gradient);
      report_cells(term, work->scratch.cells[t].gradient, pulls);
    }
  }
}

#endif
