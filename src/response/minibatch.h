/* An unbiased minibatch estimate of the likelihood's gradient, for a regression whose only
 * unknowns are its coefficients. Given an `anchor` point with a known gradient, the minibatch
 * estimates only the difference from that gradient. This control variate greatly reduces the
 * noise. */
#ifndef LQMC_RESPONSE_MINIBATCH_H
#define LQMC_RESPONSE_MINIBATCH_H

#include "family/table.h"
#include "model/request.h"
#include "response/response.h"

V_INLINE vec observation_eta_gradient(const family_input *in, vec eta) {
  family_sums unused = zero_family_sums();
  family_likelihood(in, &eta, &unused);
  return eta;
}

/* Adds the minibatch estimate of the likelihood's gradient. Each chain, in its SIMD lane, has a
 * different minibatch. `x` is scratch space for one row of the model matrix. */
V_FUNCTION void add_minibatch_gradient(const lq_response *response, const lq_predictors *predictors,
                                       const request *ask, const parameter *parameters, vec *x) {
  const double inflation = (double)predictors->rows / ask->batch_size;
  const double *const anchor = response->anchor;
  double y[LANES];
  double weight[LANES];
  double offset[LANES];
  const int32_t columns = predictors->columns;
  const lq_rows rows = {.family = response->all.family,
                        .count = LANES,
                        .predictors = 1,
                        .y = y,
                        .extra = y,
                        .weight = weight};
  const family_input in = {&rows, parameters, 1, 1, true, false};
  for (int64_t b = 0; b < ask->batch_size; b++) {
    for (int32_t lane = 0; lane < LANES; lane++) {
      const int64_t row = ask->batch[b * LANES + lane];
      const int64_t within = row % LQ_PANEL;
      const double *const panel = predictors->x + (row - within) * columns + within;
      for (int64_t j = 0; j < columns; j++) {
        v_set_lane(&x[j], lane, panel[j * LQ_PANEL]);
      }
      y[lane] = response->all.y[row];
      weight[lane] = response->all.weight[row];
      offset[lane] = predictors->offset[row];
    }
    vec eta = v_load(offset);
    for (int32_t j = 0; j < columns; j++) {
      eta = v_fma(x[j], ask->theta[j], eta);
    }
    vec residual = observation_eta_gradient(&in, eta);
    if (anchor != NULL) {
      eta = v_load(offset);
      for (int32_t j = 0; j < columns; j++) {
        eta = v_fma(x[j], v_set(anchor[j]), eta);
      }
      residual -= observation_eta_gradient(&in, eta);
    }
    residual *= inflation;
    for (int32_t j = 0; j < columns; j++) {
      ask->gradient[j] = v_fma(x[j], residual, ask->gradient[j]);
    }
  }
  for (int32_t j = 0; anchor != NULL && j < columns; j++) {
    ask->gradient[j] += anchor[columns + j];
  }
}

#endif
