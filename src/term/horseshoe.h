/* The regularised horseshoe prior of Piironen and Vehtari (2017), doi:10.1214/17-EJS1337SI. The
 * term's effects are regression slopes, and value j is the prior precision of slope j:
 *
 *   q = (1 / (global * local_j)^2 + 1 / slab^2) / unit_j^2.
 *
 * The hyperparameters are the logs of the global scale, the slab scale and each local scale. The
 * slab's prior is placed on 1 / slab^2. Dividing slope j by unit_j standardises it, and the
 * term's `constants` are 1 / unit_j. */
#ifndef LQMC_TERM_HORSESHOE_H
#define LQMC_TERM_HORSESHOE_H

#include "term/kind.h"

enum { GLOBAL_SCALE, SLAB_SCALE, LOCAL_SCALES };

V_FUNCTION bool is_valid_horseshoe_term(const lq_term *term) {
  return term->hyperparameters == LOCAL_SCALES + term->values &&
         term->constant_count == term->values;
}

/* Allocates one value for each slope, to hold 1 / (global * local_j * unit_j)^2. This is the
 * slope's prior precision without the slab's contribution. */
V_FUNCTION void *horseshoe_open(const lq_term *term) { return alloc_vectors(term->values); }

V_FUNCTION vec horseshoe_build_precision(const lq_term *term, term_state *state) {
  const vec *const logs = state->coordinates;
  vec *const spike = state->own;
  vec potential = v_zero();
  v_copy(spike, logs + LOCAL_SCALES, term->values);
  exp_all(spike, term->values);
  const vec global = v_exp(logs[GLOBAL_SCALE]);
  const vec slab = v_exp(-2 * logs[SLAB_SCALE]);
  state->gradient[GLOBAL_SCALE] =
      add_log_scale_prior(&term->priors[GLOBAL_SCALE], global, logs[GLOBAL_SCALE], &potential);
  state->gradient[SLAB_SCALE] =
      -2 * add_log_scale_prior(&term->priors[SLAB_SCALE], slab, -2 * logs[SLAB_SCALE], &potential);
  for (int32_t j = 0, at = LOCAL_SCALES; j < term->values; j++, at++) {
    const double inverse_unit = term->constants[j];
    state->gradient[at] = add_log_scale_prior(&term->priors[at], spike[j], logs[at], &potential);
    const vec root = inverse_unit / (global * spike[j]);
    spike[j] = root * root;
    state->values[j] = v_fma(v_set(inverse_unit * inverse_unit), slab, spike[j]);
    state->by_values[j] = state->values[j];
  }
  log_all(state->by_values, term->values);
  for (int32_t j = 0; j < term->values; j++) {
    potential -= 0.5 * state->by_values[j];
    state->by_values[j] = -0.5 / state->values[j];
  }
  return potential;
}

V_FUNCTION void horseshoe_backprop(const lq_term *term, term_state *state) {
  const vec *const spike = state->own;
  for (int32_t j = 0; j < term->values; j++) {
    const vec by_spike = -2 * state->by_values[j] * spike[j];
    state->gradient[GLOBAL_SCALE] += by_spike;
    state->gradient[SLAB_SCALE] -= 2 * state->by_values[j] * (state->values[j] - spike[j]);
    state->gradient[LOCAL_SCALES + j] += by_spike;
  }
}

#endif
