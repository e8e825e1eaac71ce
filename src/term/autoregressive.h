/* AR(1) random effects with a common sd. Two effects in the same series that are `gap` apart in
 * time have the correlation r = rho^gap. The precision matrix is tridiagonal. It is built from the
 * array `values`, in which each distinct gap k = 0, 1, ... between neighbours has two elements:
 *
 *   values[0]       = 1 / sd^2                 is added to every diagonal entry;
 *   values[2 k + 1] = r^2 / (1 - r^2) / sd^2   is added to both neighbours' diagonal entries;
 *   values[2 k + 2] = -r / (1 - r^2) / sd^2    is the entry between the two neighbours.
 *
 * The hyperparameters are log sd and atanh(rho), or logit(rho) if rho must be positive. The prior
 * of rho is the LKJ prior for a single correlation, with density (1 - rho^2)^(shape - 1). */
#ifndef LQMC_TERM_AUTOREGRESSIVE_H
#define LQMC_TERM_AUTOREGRESSIVE_H

#include "term/kind.h"

/* Indices into an AR(1) term's `constants`: the number of random effects, the shape of rho's
 * prior, and whether rho must be positive. From SERIES_GAPS onwards the constants are pairs: a
 * distinct time gap between neighbours, and the number of times that it occurs. */
enum { SERIES_EFFECTS, SERIES_SHAPE, SERIES_IS_POSITIVE, SERIES_GAPS };

typedef struct {
  vec power;      /* r = rho^gap */
  vec complement; /* 1 - r^2 */
  vec slope;      /* the derivative of r with respect to rho's unconstrained coordinate */
} gap_state;

typedef struct {
  vec sd;
  vec rho;
  gap_state *gaps;
} autoregression;

V_FUNCTION bool is_valid_autoregressive_term(const lq_term *term) {
  return term->hyperparameters == 2 && term->values % 2 == 1 &&
         term->constant_count == SERIES_GAPS + term->values - 1;
}

V_FUNCTION void *autoregressive_alloc(const lq_term *term) {
  autoregression *const self = lq_alloc(1, sizeof(autoregression));
  self->gaps = lq_alloc(term->values / 2, sizeof(gap_state));
  return self;
}

V_FUNCTION vec autoregressive_build_precision(const lq_term *term, term_state *state) {
  autoregression *const self = state->own;
  const vec log_sd = state->coordinates[0];
  const vec x = state->coordinates[1];
  const bool positive = term->constants[SERIES_IS_POSITIVE] != 0;
  const double shape = term->constants[SERIES_SHAPE];
  vec potential = term->constants[SERIES_EFFECTS] * log_sd;
  self->sd = v_exp(log_sd);
  state->gradient[0] = add_log_scale_prior(&term->priors[0], self->sd, log_sd, &potential) +
                       term->constants[SERIES_EFFECTS];
  state->values[0] = 1 / (self->sd * self->sd);

  /* |rho| and 1 - |rho| are computed separately, so that neither suffers from cancellation. */
  const vec decay = v_exp(positive ? v_at_most(-x, v_set(600)) : -2 * v_abs(x));
  const vec size = v_at_least((positive ? v_set(1) : 1 - decay) / (1 + decay), v_set(1e-280));
  const vec rest = (positive ? 1 : 2) * decay / (1 + decay);
  const vec sign = positive ? v_set(1) : v_select(v_less(x, v_zero()), v_set(-1), v_set(1));
  const vec unexplained = rest * (1 + size);
  const vec slope = positive ? size * rest : unexplained;
  self->rho = sign * size;
  potential -= (shape - 1) * v_log(unexplained) + v_log(slope);
  state->gradient[1] = 2 * self->rho * (1 + (shape - 1) * slope / unexplained) - (positive ? 1 : 0);

  const vec rate = log_one_plus(rest / size);
  state->inflation = v_zero();
  for (int64_t k = 0; k < term->values / 2; k++) {
    const double gap = term->constants[SERIES_GAPS + 2 * k];
    const double count = term->constants[SERIES_GAPS + 2 * k + 1];
    gap_state *const own = &self->gaps[k];
    const vec magnitude = v_exp_unchecked(-gap * rate);
    own->power = fmod(gap, 2) == 0 ? magnitude : sign * magnitude;
    own->complement = one_minus_exp_neg(2 * gap * rate, magnitude * magnitude);
    own->slope = gap * own->power * slope / self->rho;
    const vec ratio = own->power / own->complement;
    state->values[1 + 2 * k] = own->power * ratio * state->values[0];
    state->values[2 + 2 * k] = -ratio * state->values[0];
    potential += 0.5 * count * v_log(own->complement);
    state->gradient[1] -= count * ratio * own->slope;
    state->inflation = v_at_least(1 / own->complement, state->inflation);
  }
  return potential;
}

V_FUNCTION void autoregressive_backprop(const lq_term *term, term_state *state) {
  const autoregression *const self = state->own;
  for (int32_t k = 0; k < term->values; k++) {
    state->gradient[0] -= 2 * state->by_values[k] * state->values[k];
  }
  for (int64_t k = 0; k < term->values / 2; k++) {
    const gap_state *const own = &self->gaps[k];
    const vec by_power = 2 * own->power * state->by_values[1 + 2 * k] -
                         (2 - own->complement) * state->by_values[2 + 2 * k];
    state->gradient[1] +=
        by_power * state->values[0] * own->slope / (own->complement * own->complement);
  }
}

V_FUNCTION void autoregressive_write_variables(const lq_term *term, const term_state *state,
                                               vec *variables) {
  (void)term;
  const autoregression *const self = state->own;
  variables[0] = self->sd;
  variables[1] = self->rho;
}

#endif
