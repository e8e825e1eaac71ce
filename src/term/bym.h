/* The BYM2 model of Riebler and others (2016), doi:10.1177/0962280216660421. Each area's effect is
 * a latent spatial effect, with variance sd^2 rho, plus an independent one, with variance
 * sd^2 (1 - rho). values[0] is the precision of the independent part, and values[1] that of the
 * spatial part. The hyperparameters are log sd and logit(rho). */
#ifndef LQMC_TERM_BYM_H
#define LQMC_TERM_BYM_H

#include "term/kind.h"

/* Indices into the term's `constants`: the dimension of each part, and the log determinant of the
 * spatial part's precision matrix when its variance is 1. */
enum { BYM_INDEPENDENT, BYM_SPATIAL, BYM_LOG_DETERMINANT, BYM_CONSTANTS };

typedef struct {
  vec sd;
  vec rho;
} bym_state;

V_FUNCTION bool is_valid_bym_term(const lq_term *term) {
  return term->hyperparameters == 2 && term->values == 2 && term->constant_count == BYM_CONSTANTS;
}

V_FUNCTION void *bym_alloc(const lq_term *term) {
  (void)term;
  return lq_alloc(1, sizeof(bym_state));
}

V_FUNCTION vec bym_build_precision(const lq_term *term, term_state *state) {
  bym_state *const self = state->own;
  const vec *const x = state->coordinates;
  vec potential = v_set(-0.5 * term->constants[BYM_LOG_DETERMINANT]);
  self->sd = v_exp(x[0]);
  state->gradient[0] = add_log_scale_prior(&term->priors[0], self->sd, x[0], &potential);
  state->gradient[1] = add_logit_scale_prior(&term->priors[1], x[1], 1, &self->rho, &potential);
  const vec odds = v_exp(x[1]);
  const vec inverse_fractions[] = {1 + odds, 1 + 1 / odds};
  state->inflation = inverse_fractions[BYM_INDEPENDENT];
  for (int32_t k = 0; k < 2; k++) {
    state->values[k] = inverse_fractions[k] / (self->sd * self->sd);
    potential -= 0.5 * term->constants[k] * v_log(state->values[k]);
    state->by_values[k] = -0.5 * term->constants[k] / state->values[k];
  }
  return potential;
}

V_FUNCTION void bym_backprop(const lq_term *term, term_state *state) {
  (void)term;
  const bym_state *const self = state->own;
  const vec independent = state->by_values[BYM_INDEPENDENT] * state->values[BYM_INDEPENDENT];
  const vec spatial = state->by_values[BYM_SPATIAL] * state->values[BYM_SPATIAL];
  state->gradient[0] -= 2 * (independent + spatial);
  state->gradient[1] += self->rho * (independent + spatial) - spatial;
}

V_FUNCTION void bym_write_variables(const lq_term *term, const term_state *state, vec *variables) {
  (void)term;
  const bym_state *const self = state->own;
  variables[0] = self->sd;
  variables[1] = self->rho;
}

#endif
