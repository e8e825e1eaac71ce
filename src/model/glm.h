/* A regression whose only unknowns are its coefficients: the paper's linear and logistic models,
 * and formulas without group terms whose family has no parameter to estimate. */
#ifndef LQMC_MODEL_GLM_H
#define LQMC_MODEL_GLM_H

#include "model/coefficients.h"
#include "model/likelihood.h"

typedef struct {
  family_parameters known;
  likelihood_scratch scratch;
} glm_work;

V_FUNCTION void *glm_workspace(const lq_model *model) {
  glm_work *const work = lq_alloc(1, sizeof(glm_work));
  parameters_open(&work->known, &model->regression.parameters);
  work->scratch = scratch_for(&model->regression.likelihood);
  return work;
}

V_FUNCTION void glm_evaluate(const lq_model *model, const request *ask) {
  const lq_likelihood *const likelihood = &model->regression.likelihood;
  glm_work *const work = ask->work;
  vec potential = coefficient_prior(&model->regression, ask->theta, &work->known, ask->gradient,
                                    work->scratch.columns);
  if (ask->batch != NULL) {
    add_minibatch(likelihood, ask, work->known.values, work->scratch.columns);
    return;
  }
  potential += add_likelihood(likelihood, ask, &work->known, &work->scratch);
  if (ask->potential != NULL) {
    *ask->potential = potential;
  }
}

V_FUNCTION void glm_report(const lq_model *model, const request *ask, vec *variables) {
  report_coefficients(&model->regression, ask->theta, variables);
}

#endif
