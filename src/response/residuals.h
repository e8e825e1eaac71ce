/* Correlated residuals of Gaussian responses. The families compute the likelihood as if the
 * responses were independent, and this file corrects it. If e holds an observation's standardised
 * residuals and R is their correlation matrix, the correction to the negative log density is
 *
 *   (e' (R^-1 - I) e + log det R) / 2.
 *
 * Observations are processed in runs (lq_part) within which the same responses are missing, so one
 * R serves a whole run. */
#ifndef LQMC_RESPONSE_RESIDUALS_H
#define LQMC_RESPONSE_RESIDUALS_H

#include "family/varying.h"
#include "predictor/linear.h"
#include "response/parameters.h"
#include "term/correlation.h"

typedef struct {
  vec potential;
  /* The correlation matrix of the responses that are present. Its `squares` field is the
   * weighted sum of e e' over the standardised residuals e. */
  subcorrelation present;
  /* The arrays below have LQ_CHUNK elements for each response that is present. */
  vec *standard;
  vec *inverse_sd;
  vec *by_standard;
} residuals;

V_FUNCTION void residuals_alloc(residuals *self, int32_t responses) {
  subcorrelation_alloc(&self->present, responses);
  vec **const arrays[] = {&self->standard, &self->inverse_sd, &self->by_standard};
  for (int32_t i = 0; i < COUNT(arrays); i++) {
    *arrays[i] = alloc_vectors((int64_t)responses * LQ_CHUNK);
  }
}

V_FUNCTION void begin_residual_correlation(residuals *self, const lq_responses *responses,
                                           int32_t part, const term_state *correlations) {
  int32_t size = 0;
  for (int32_t r = 0; r < responses->count; r++) {
    self->present.members[size] = r;
    size += !responses->each[r].parts[part].absent;
  }
  subcorrelation_invert(&self->present, size, correlations);
  v_clear(self->present.squares, lower_triangle_index(size, 0));
  self->present.weight = 0;
  self->potential = v_zero();
}

/* Returns the response's linear predictor for log sigma, or NULL if sigma has none. */
V_INLINE vec *log_sigma_predictor(const lq_response *response, vec *eta) {
  if (!varies(&response->all, 0)) {
    return NULL;
  }
  return eta + (int64_t)(response->first_predictor + response->all.varying[0]) * LQ_CHUNK;
}

/* Standardises the residuals e, and accumulates e' (R^-1 - I) e / 2 for their correlation matrix
 * R. Call it before the families overwrite the linear predictors `eta` with derivatives. */
V_FUNCTION void add_residual_quadratic_form(residuals *self, const lq_responses *responses,
                                            const family_parameters *parameters,
                                            const row_chunk *chunk, vec *eta) {
  const int64_t size = self->present.matrix->size;
  for (int64_t a = 0; a < size; a++) {
    const lq_response *const response = &responses->each[self->present.members[a]];
    const vec *const mean = eta + (int64_t)response->first_predictor * LQ_CHUNK;
    const vec *const log_sigma = log_sigma_predictor(response, eta);
    const vec shared = 1 / parameters[self->present.members[a]].values[0].value;
    for (int32_t i = 0; i < chunk->real; i++) {
      self->inverse_sd[a * LQ_CHUNK + i] = log_sigma == NULL ? shared : v_exp(-log_sigma[i]);
      if (response->all.log_factors != NULL) {
        self->inverse_sd[a * LQ_CHUNK + i] *= exp(-response->all.log_factors[chunk->first + i]);
      }
      self->standard[a * LQ_CHUNK + i] =
          (response->all.y[chunk->first + i] - mean[i]) * self->inverse_sd[a * LQ_CHUNK + i];
    }
  }
  const double *const weight = responses->each[self->present.members[0]].all.weight + chunk->first;
  for (int32_t i = 0; i < chunk->real && size > 0; i++) {
    self->present.weight += weight[i];
    for (int64_t a = 0; a < size; a++) {
      const vec own = self->standard[a * LQ_CHUNK + i];
      vec sum = -own;
      for (int64_t b = 0; b < size; b++) {
        const int32_t entry = lower_triangle_index((int32_t)a, (int32_t)b);
        sum = v_fma(self->present.inverse[entry], self->standard[b * LQ_CHUNK + i], sum);
        if (b <= a) {
          self->present.squares[entry] = v_fma(weight[i] * own, self->standard[b * LQ_CHUNK + i],
                                               self->present.squares[entry]);
        }
      }
      self->by_standard[a * LQ_CHUNK + i] = weight[i] * sum;
      self->potential = v_fma(0.5 * weight[i] * own, sum, self->potential);
    }
  }
}

/* Adds the residual correlation's contribution to the derivatives with respect to each mean and
 * log sigma. Call it after the families have overwritten `eta` with their derivatives. */
V_FUNCTION void add_residual_cor_gradient(const residuals *self, const lq_responses *responses,
                                          family_parameters *parameters, const row_chunk *chunk,
                                          vec *eta) {
  for (int64_t a = 0; a < self->present.matrix->size; a++) {
    const lq_response *const response = &responses->each[self->present.members[a]];
    vec *const by_mean = eta + (int64_t)response->first_predictor * LQ_CHUNK;
    vec *const by_row = log_sigma_predictor(response, eta);
    for (int64_t i = 0, at = a * LQ_CHUNK; i < chunk->real; i++, at++) {
      vec *const by_log_sigma =
          by_row == NULL ? parameters[self->present.members[a]].by : by_row + i;
      by_mean[i] = v_fma(-self->by_standard[at], self->inverse_sd[at], by_mean[i]);
      *by_log_sigma = v_fma(-self->by_standard[at], self->standard[at], *by_log_sigma);
    }
  }
}

/* Returns the residual correlation's contribution to the potential for the current lq_part, a
 * run of observations with the same responses present. Accumulates the derivatives with respect
 * to the correlations. */
V_INLINE vec finish_residual_correlation(const residuals *self, term_state *correlations) {
  return self->potential + subcorrelation_backprop(&self->present, correlations);
}

#endif
