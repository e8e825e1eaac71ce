/* A regression with variance parameters: group terms, an unknown sigma or an unknown shape. */
#ifndef LQMC_MODEL_MIXED_H
#define LQMC_MODEL_MIXED_H

#include "model/likelihood.h"
#include "model/transport.h"
#include "model/variances.h"

typedef struct {
  variances scales;
  vec *theta; /* after the transport */
  vec *scratch;
  transport map;
} mixed_work;

V_FUNCTION void *mixed_workspace(const lq_model *model) {
  const lq_likelihood *const likelihood = &model->regression.likelihood;
  mixed_work *const work = lq_alloc(1, sizeof(mixed_work));
  work->theta = alloc_vectors(model->dim);
  work->scratch = likelihood_scratch(likelihood);
  variances_open(&work->scales, likelihood);
  if (model->regression.transport != NULL) {
    transport_open(&work->map, &model->regression.transport->pattern);
  }
  return work;
}

V_FUNCTION void mixed_evaluate(const lq_model *model, const request *ask) {
  const lq_regression *const regression = &model->regression;
  const lq_likelihood *const likelihood = &regression->likelihood;
  const bool gaussian = likelihood->family == LQ_GAUSSIAN;
  mixed_work *const work = ask->work;
  covariance *const covariances = work->scales.covariances;
  vec *const gradient = ask->gradient;

  v_copy(work->theta, ask->theta, model->dim);
  vec potential = variances_build(&work->scales, regression, work->theta, gradient);
  const vec dispersion = work->scales.dispersion;
  if (regression->transport != NULL) {
    transport_forward(&work->map, regression, covariances, gaussian ? dispersion : v_set(1),
                      work->theta);
  }

  potential += coefficient_prior(regression, work->theta, gradient, work->scratch);
  for (int32_t t = 0; t < likelihood->term_count; t++) {
    potential +=
        covariance_effect_prior(&covariances[t], &likelihood->terms[t], work->theta, gradient);
  }
  request at_effects = *ask;
  at_effects.theta = work->theta;
  family_sums sums = add_likelihood(likelihood, &at_effects, dispersion, work->scratch);

  if (regression->transport != NULL) {
    const vec by_phi = transport_reverse(&work->map, regression, covariances, gradient);
    if (gaussian) {
      sums.by_log_dispersion += by_phi * dispersion;
    }
    if (ask->potential != NULL) {
      potential += log_determinant(&regression->transport->pattern, work->map.factor);
    }
  }
  variances_reverse(&work->scales, likelihood, gradient);
  if (regression->has_dispersion) {
    family_normaliser(likelihood, dispersion, &sums);
    gradient[likelihood->columns] += (gaussian ? -2.0 : 1.0) * sums.by_log_dispersion;
  }
  if (ask->potential != NULL) {
    *ask->potential = potential + sums.potential;
  }
}

V_FUNCTION void mixed_report(const lq_model *model, const request *ask, vec *variables) {
  const mixed_work *const work = ask->work;
  v_copy(variables, work->theta, model->dim);
  report_coefficients(&model->regression, work->theta, variables);
  variances_report(&work->scales, &model->regression, variables);
}

V_FUNCTION void mixed_pull(const lq_model *model, const request *ask, vec *pulls) {
  const lq_regression *const regression = &model->regression;
  const mixed_work *const work = ask->work;
  v_copy(pulls, ask->gradient, model->pulled);
  variances_pull(&work->scales, &regression->likelihood, pulls);
  if (regression->transport != NULL) {
    transport_pull(&work->map, regression, ask->gradient, pulls);
  }
}

#endif
