/* The beta-binomial family: a binomial whose probability has the distribution in family/beta.h. `y`
 * holds the successes and `extra` the failures. For n trials, the potential has the term
 * log Gamma(phi + n) - log Gamma(phi). It does not involve eta, so it is computed once for each
 * distinct n, from a frequency table (an lq_tally). */
#ifndef LQMC_FAMILY_BETA_BINOMIAL_H
#define LQMC_FAMILY_BETA_BINOMIAL_H

#include "family/beta.h"

V_FUNCTION void beta_binomial_likelihood(const family_input *in, vec *restrict eta,
                                         family_sums *restrict sums) {
  const int32_t both = 2 * in->count;
  /* `shapes` holds the beta shape parameters, followed by each shape plus its count of successes
   * or failures. */
  vec shapes[4 * LQ_CHUNK];
  vec values[4 * LQ_CHUNK];
  vec slopes[4 * LQ_CHUNK];
  beta_shapes(in, eta, shapes);
  for (int32_t i = 0, j = in->count; i < in->count; i++, j++) {
    shapes[both + i] = shapes[i] + y_of(in, i);
    shapes[both + j] = shapes[j] + extra_of(in, i);
  }
  log_gamma_all(shapes, 2 * both, in->wants_potential, values, slopes);
  for (int32_t i = 0; i < both; i++) {
    values[i] -= values[both + i];
    slopes[i] -= slopes[both + i];
  }
  add_beta_potential_and_gradient(in, shapes, values, slopes, eta, sums);
}

V_FUNCTION void beta_binomial_normaliser(const lq_tally *tally, const parameter *parameters,
                                         family_sums *sums) {
  add_log_rising_factorials(tally, parameters[0].value, 1, sums);
}

V_FUNCTION void beta_binomial_moments(const outcome *at, vec *mean, vec *variance) {
  beta_moments(at, mean, variance);
  *variance *= (at->parameters[0].value + at->trials) / at->trials;
}

V_FUNCTION vec beta_binomial_draw(const outcome *at, variates *source) {
  return draw_binomial(source, at->trials, beta_draw(at, source));
}

#endif
