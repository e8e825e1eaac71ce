/* The scale factors phi that multiply the components of the information H and the score b in the
 * normal approximation. A single response has one factor, such as 1 / sigma^2. With correlated
 * residuals, the factor for responses a and b is entry (a, b) of the inverse residual covariance
 * matrix. */
#ifndef LQMC_APPROXIMATION_SCALES_H
#define LQMC_APPROXIMATION_SCALES_H

#include "approximation/approximation.h"
#include "response/parameters.h"
#include "term/correlation.h"

typedef struct {
  subcorrelation *blocks;
  vec *values;
  vec *by_values;    /* the derivative of the potential with respect to each scale factor */
  vec *uncorrelated; /* each scale factor divided by its entry of the inverse correlation matrix */
} scale_state;

/* The parameters on which the scale factors depend. */
typedef struct {
  const lq_responses *responses;
  family_parameters *parameters;
  term_state *correlations; /* the residual correlations, or NULL if there are none */
} scale_inputs;

V_FUNCTION void alloc_scale_factors(scale_state *self, const lq_scales *spec) {
  self->blocks = lq_alloc(spec->block_count, sizeof(subcorrelation));
  for (int32_t k = 0; k < spec->block_count; k++) {
    subcorrelation_alloc(&self->blocks[k], spec->blocks[k].size);
    memcpy(self->blocks[k].members, spec->blocks[k].responses,
           spec->blocks[k].size * sizeof(int32_t));
  }
  self->values = alloc_vectors(spec->count);
  self->by_values = alloc_vectors(spec->count);
  self->uncorrelated = alloc_vectors(spec->count);
}

/* Returns the power p_a for response a. The scale factor for responses a and b is proportional to
 * s_a^p_a * s_b^p_b, where s is a response's first distributional parameter. For example, a
 * Gaussian response has s = sigma and p = -1, so its own scale factor is 1 / sigma^2. */
V_INLINE double half_scale_exponent(const scale_inputs *in, int32_t response) {
  return response < in->responses->count ? in->responses->each[response].parameters.scaling / 2 : 0;
}

/* Returns log(s^p), the response's contribution to the log of a scale factor. */
V_INLINE vec log_factor(const scale_inputs *in, int32_t response) {
  const double power = half_scale_exponent(in, response);
  return power == 0 ? v_zero() : power * in->parameters[response].values[0].linked;
}

V_FUNCTION void compute_scale_factors(scale_state *self, const lq_scales *spec,
                                      const scale_inputs *in) {
  for (int32_t k = 0, at = 0; k < spec->block_count; k++) {
    subcorrelation *const block = &self->blocks[k];
    subcorrelation_invert(block, spec->blocks[k].size, in->correlations);
    for (int32_t a = 0; a < spec->blocks[k].size; a++) {
      for (int32_t b = 0; b <= a; b++, at++) {
        self->uncorrelated[at] =
            v_exp(log_factor(in, block->members[a]) + log_factor(in, block->members[b]));
        self->values[at] = self->uncorrelated[at] * block->inverse[lower_triangle_index(a, b)];
      }
    }
  }
}

V_INLINE void add_scale_factor_gradient(const scale_inputs *in, int32_t response,
                                        vec by_log_factor) {
  const double power = half_scale_exponent(in, response);
  if (power != 0) {
    in->parameters[response].by[0] += power * by_log_factor;
  }
}

/* The reverse-mode derivative of the scale factors. It reads the derivatives with respect to them
 * from `by_values`, and adds to the derivatives with respect to the family parameters and the
 * residual correlations.
 *
 * If `normalises` is true, it returns the sum over the observations of log(det R) / 2, where R is
 * the residual correlation matrix, and adds the derivatives of that sum too. */
V_FUNCTION vec scale_factors_backprop(scale_state *self, const lq_scales *spec,
                                      const scale_inputs *in, bool normalises) {
  vec potential = v_zero();
  for (int32_t k = 0, at = 0; k < spec->block_count; k++) {
    subcorrelation *const block = &self->blocks[k];
    for (int32_t a = 0; a < spec->blocks[k].size; a++) {
      for (int32_t b = 0; b <= a; b++, at++) {
        add_scale_factor_gradient(in, block->members[a], self->values[at] * self->by_values[at]);
        add_scale_factor_gradient(in, block->members[b], self->values[at] * self->by_values[at]);
        block->squares[lower_triangle_index(a, b)] =
            (a == b ? 2.0 : 1.0) * self->uncorrelated[at] * self->by_values[at];
      }
    }
    block->weight = normalises ? spec->blocks[k].weight : 0;
    potential += subcorrelation_backprop(block, in->correlations);
  }
  return potential;
}

/* Adds values[k] times the k-th sparse vector in `parts` to `sums`, for each scale factor k. */
V_FUNCTION void add_scaled_vectors(const lq_scaled_vectors *parts, int32_t count, const vec *values,
                                   vec *sums) {
  for (int32_t k = 0; k < count; k++) {
    const vec value = values[k];
    for (int32_t e = parts->starts[k]; e < parts->starts[k + 1]; e++) {
      sums[parts->places[e]] = v_fma(value, v_set(parts->weights[e]), sums[parts->places[e]]);
    }
  }
}

/* The adjoint of add_scaled_vectors(). Given the derivatives with respect to the sums, it adds
 * those with respect to the scale factors to `by_values`. */
V_FUNCTION void scaled_vectors_backprop(const lq_scaled_vectors *parts, int32_t count,
                                        const vec *by_sums, vec *by_values) {
  for (int32_t k = 0; k < count; k++) {
    vec sum = by_values[k];
    for (int32_t e = parts->starts[k]; e < parts->starts[k + 1]; e++) {
      sum = v_fma(by_sums[parts->places[e]], v_set(parts->weights[e]), sum);
    }
    by_values[k] = sum;
  }
}

#endif
