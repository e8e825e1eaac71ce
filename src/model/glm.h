/* A regression whose only unknowns are its coefficients: the paper's linear and logistic models,
 * and binomial and Poisson formulas without group terms. */
#ifndef LQMC_MODEL_GLM_H
#define LQMC_MODEL_GLM_H

#include "model/likelihood.h"
#include "model/prior.h"

V_FUNCTION void *glm_workspace(const lq_model *model) {
  return likelihood_scratch(&model->regression.likelihood);
}

V_FUNCTION void glm_evaluate(const lq_model *model, const request *ask) {
  const lq_likelihood *const likelihood = &model->regression.likelihood;
  vec potential = coefficient_prior(&model->regression, ask->theta, ask->gradient, ask->work);
  if (ask->batch != NULL) {
    add_minibatch(likelihood, ask, ask->work);
    return;
  }
  potential += add_likelihood(likelihood, ask, v_set(likelihood->dispersion), ask->work).potential;
  if (ask->potential != NULL) {
    *ask->potential = potential;
  }
}

V_FUNCTION void glm_report(const lq_model *model, const request *ask, vec *variables) {
  report_coefficients(&model->regression, ask->theta, variables);
}

#endif
