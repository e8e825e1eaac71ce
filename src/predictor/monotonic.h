/* The monotonic effect of an ordered predictor with levels 0, ..., K is b p[k] at level k. Here b
 * is a coefficient, and p[k] is the proportion of the total change that is reached by level k. The
 * effect is computed in two parts:
 *
 *   b p[k] = b k / K + b (p[k] - k / K).
 *
 * The first part assumes equal steps between levels. It is a model-matrix column, which the normal
 * approximation treats like any other. This file adds the second part, the correction for unequal
 * steps. term/shares.h computes p[k] - k / K for each level or, in an interaction, its counterpart
 * for each combination of levels. */
#ifndef LQMC_PREDICTOR_MONOTONIC_H
#define LQMC_PREDICTOR_MONOTONIC_H

#include "predictor/effects.h"
#include "term/kind.h"

/* Returns B[j, k], where the reported coefficients are B times the sampled coordinates. */
V_INLINE double basis_entry(const lq_coefficients *coefficients, int64_t j, int64_t k) {
  return coefficients->basis == NULL ? (double)(j == k)
                                     : coefficients->basis[j + k * coefficients->count];
}

V_FUNCTION vec coefficient_on_user_scale(const lq_coefficients *coefficients, int32_t j,
                                         const vec *theta) {
  vec sum = v_zero();
  for (int32_t k = 0; k < coefficients->count; k++) {
    sum = v_fma(v_set(basis_entry(coefficients, j, k)), theta[k], sum);
  }
  return sum;
}

/* Computes each monotonic effect's correction for unequal steps at every level or combination of
 * levels ("cell"), and zeroes its gradient. Call this before a pass over the observations. */
V_FUNCTION void compute_monotonic_effects(const lq_predictors *predictors,
                                          const lq_coefficients *coefficients,
                                          const term_state *terms, const vec *theta,
                                          cell_values *cells) {
  for (int32_t t = predictors->effect_sets; t < predictors->all_sets; t++) {
    const lq_monotonic *const own = &predictors->monotonic[t - predictors->effect_sets];
    const vec whole = coefficient_on_user_scale(coefficients, own->coefficient, theta);
    for (int32_t cell = 0; cell < predictors->effects[t].cells; cell++) {
      cells[t].effects[cell] = whole * terms[own->term].values[cell];
      cells[t].gradient[cell] = v_zero();
    }
  }
}

/* Applies the chain rule from each level's correction for unequal steps to the monotonic
 * effect's coefficient and step proportions. Call this after a pass over the observations. */
V_FUNCTION void add_monotonic_gradients(const lq_predictors *predictors,
                                        const lq_coefficients *coefficients, term_state *terms,
                                        const vec *theta, const cell_values *cells, vec *gradient) {
  for (int32_t t = predictors->effect_sets; t < predictors->all_sets; t++) {
    const lq_monotonic *const own = &predictors->monotonic[t - predictors->effect_sets];
    term_state *const shares = &terms[own->term];
    const vec whole = coefficient_on_user_scale(coefficients, own->coefficient, theta);
    vec by_whole = v_zero();
    for (int32_t cell = 0; cell < predictors->effects[t].cells; cell++) {
      by_whole = v_fma(cells[t].gradient[cell], shares->values[cell], by_whole);
      shares->by_values[cell] = v_fma(cells[t].gradient[cell], whole, shares->by_values[cell]);
    }
    for (int32_t k = 0; k < coefficients->count; k++) {
      gradient[k] =
          v_fma(v_set(basis_entry(coefficients, own->coefficient, k)), by_whole, gradient[k]);
    }
  }
}

#endif
