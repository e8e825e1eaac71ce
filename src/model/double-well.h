/* A one-dimensional bimodal example, with the potential U(x) = x^2 / 4 - log(1 + x^2) / 2. */
#ifndef LQMC_MODEL_DOUBLE_WELL_H
#define LQMC_MODEL_DOUBLE_WELL_H

#include "model/request.h"

V_FUNCTION void double_well_evaluate(const lq_model *model, const request *ask) {
  (void)model;
  const vec x = ask->theta[0];
  const vec one_plus_square = v_fma(x, x, v_set(1));
  ask->gradient[0] = 0.5 * x - x / one_plus_square;
  if (ask->potential != NULL) {
    *ask->potential = 0.25 * x * x - 0.5 * v_log(one_plus_square);
  }
}

#endif
