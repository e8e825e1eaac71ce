/* The scales phi that multiply the parts of an approximation's H and b. With one response there is
 * one, such as 1 / sigma^2. With correlated residuals, the scale between responses a and b is entry
 * (a, b) of the inverse of the residuals' covariance. */
#ifndef LQMC_APPROXIMATION_SCALES_H
#define LQMC_APPROXIMATION_SCALES_H

#include "approximation/approximation.h"
#include "response/parameters.h"
#include "term/correlation.h"

typedef struct {
  subcorrelation *blocks;
  vec *values;
  vec *by_values;    /* the derivative of the potential in each */
  vec *uncorrelated; /* each value over its entry of the inverse correlation */
} scale_state;

/* What the scales depend on. */
typedef struct {
  const lq_responses *responses;
  family_parameters *parameters;
  term_state *correlations; /* or NULL */
} scale_inputs;

V_FUNCTION void scales_open(scale_state *self, const lq_scales *spec) {
  self->blocks = lq_alloc(spec->block_count, sizeof(subcorrelation));
  for (int32_t k = 0; k < spec->block_count; k++) {
    subcorrelation_open(&self->blocks[k], spec->blocks[k].size);
    memcpy(self->blocks[k].members, spec->blocks[k].responses,
           spec->blocks[k].size * sizeof(int32_t));
  }
  self->values = alloc_vectors(spec->count);
  self->by_values = alloc_vectors(spec->count);
  self->uncorrelated = alloc_vectors(spec->count);
}

/* The power of a response's first parameter that each of the two sides of a scale brings. */
V_INLINE double half_scaling(const scale_inputs *in, int32_t response) {
  return response < in->responses->count ? in->responses->each[response].parameters.scaling / 2 : 0;
}

V_INLINE vec log_factor(const scale_inputs *in, int32_t response) {
  const double power = half_scaling(in, response);
  return power == 0 ? v_zero() : power * in->parameters[response].values[0].linked;
}

V_FUNCTION void scales_build(scale_state *self, const lq_scales *spec, const scale_inputs *in) {
  for (int32_t k = 0, at = 0; k < spec->block_count; k++) {
    subcorrelation *const block = &self->blocks[k];
    subcorrelation_invert(block, spec->blocks[k].size, in->correlations);
    for (int32_t a = 0; a < spec->blocks[k].size; a++) {
      for (int32_t b = 0; b <= a; b++, at++) {
        self->uncorrelated[at] =
            v_exp(log_factor(in, block->members[a]) + log_factor(in, block->members[b]));
        self->values[at] = self->uncorrelated[at] * block->inverse[in_triangle(a, b)];
      }
    }
  }
}

V_INLINE void add_by_factor(const scale_inputs *in, int32_t response, vec by_log_factor) {
  const double power = half_scaling(in, response);
  if (power != 0) {
    in->parameters[response].by[0] += power * by_log_factor;
  }
}

/* Carries `by_values` back. If it `normalises`, it also returns half the log determinant of the
 * correlation of every row's residuals, and adds the derivatives of that. */
V_FUNCTION vec scales_reverse(scale_state *self, const lq_scales *spec, const scale_inputs *in,
                              bool normalises) {
  vec potential = v_zero();
  for (int32_t k = 0, at = 0; k < spec->block_count; k++) {
    subcorrelation *const block = &self->blocks[k];
    for (int32_t a = 0; a < spec->blocks[k].size; a++) {
      for (int32_t b = 0; b <= a; b++, at++) {
        add_by_factor(in, block->members[a], self->values[at] * self->by_values[at]);
        add_by_factor(in, block->members[b], self->values[at] * self->by_values[at]);
        block->squares[in_triangle(a, b)] =
            (a == b ? 2.0 : 1.0) * self->uncorrelated[at] * self->by_values[at];
      }
    }
    block->weight = normalises ? spec->blocks[k].weight : 0;
    potential += subcorrelation_reverse(block, in->correlations);
  }
  return potential;
}

/* Adds each scale times its part to `sums`. */
V_FUNCTION void add_scaled(const lq_scaled *parts, int32_t count, const vec *values, vec *sums) {
  for (int32_t k = 0; k < count; k++) {
    const vec value = values[k];
    for (int32_t e = parts->starts[k]; e < parts->starts[k + 1]; e++) {
      sums[parts->places[e]] = v_fma(value, v_set(parts->weights[e]), sums[parts->places[e]]);
    }
  }
}

/* The reverse of that, from the derivatives in the sums. */
V_FUNCTION void reverse_scaled(const lq_scaled *parts, int32_t count, const vec *by_sums,
                               vec *by_values) {
  for (int32_t k = 0; k < count; k++) {
    vec sum = by_values[k];
    for (int32_t e = parts->starts[k]; e < parts->starts[k + 1]; e++) {
      sum = v_fma(by_sums[parts->places[e]], v_set(parts->weights[e]), sum);
    }
    by_values[k] = sum;
  }
}

#endif
