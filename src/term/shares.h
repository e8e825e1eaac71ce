/* The simplex of a monotonic effect: the proportion of the total change that occurs at each step
 * between adjacent levels. The proportions have a uniform Dirichlet prior, and are the softmax of
 * their coordinates. The softmax does not identify the mean of the coordinates, so that mean is
 * given a normal prior.
 *
 * This term has no random effects. Its `constants` are the number of steps K of each predictor, and
 * predictor/monotonic.h reads its `values`. With p[k] the sum of the first k proportions,
 *
 *   values[k] = p[k] - k / K,   for the levels k = 0, ..., K.
 *
 * An interaction has a value for each combination of levels, with the first predictor's levels
 * varying fastest. For two predictors it is p1[k1] p2[k2] - (k1 / K1) (k2 / K2). */
#ifndef LQMC_TERM_SHARES_H
#define LQMC_TERM_SHARES_H

#include "term/kind.h"

/* The proportions of a monotonic effect's steps. Each array has one element for each step. */
typedef struct {
  vec *shares;
  vec *reached; /* the cumulative proportion after each step */
  vec *by_reached;
} step_shares;

V_FUNCTION bool is_valid_simplex_term(const lq_term *term) {
  double steps = 0;
  double cells = 1;
  bool whole = true;
  for (int32_t p = 0; p < term->constant_count; p++) {
    whole = whole && term->constants[p] >= 1 && term->constants[p] == floor(term->constants[p]);
    steps += term->constants[p];
    cells *= term->constants[p] + 1;
  }
  return whole && steps == term->hyperparameters && cells == term->values;
}

V_FUNCTION void *simplex_alloc(const lq_term *term) {
  step_shares *const self = lq_alloc(1, sizeof(step_shares));
  self->shares = alloc_vectors(term->hyperparameters);
  self->reached = alloc_vectors(term->hyperparameters);
  self->by_reached = alloc_vectors(term->hyperparameters);
  return self;
}

/* Sets one monotonic predictor's proportions `shares` to softmax(logs). Returns the negative log
 * prior of `logs`, under which the proportions are uniform on the simplex, and sets its
 * gradient. */
V_FUNCTION vec softmax_with_uniform_prior(const vec *logs, int32_t steps, vec *shares,
                                          vec *gradient) {
  vec largest = logs[0];
  vec sum = v_zero();
  for (int32_t k = 0; k < steps; k++) {
    largest = v_at_least(logs[k], largest);
    sum += logs[k];
  }
  vec total = v_zero();
  for (int32_t k = 0; k < steps; k++) {
    shares[k] = v_exp_unchecked(logs[k] - largest);
    total += shares[k];
  }
  const vec mean = sum / (double)steps;
  for (int32_t k = 0; k < steps; k++) {
    shares[k] /= total;
    gradient[k] = (double)steps * shares[k] - 1 + mean;
  }
  return (double)steps * (largest + v_log(total)) - sum + 0.5 * sum * mean;
}

/* Returns the product of p[k] over the monotonic predictors, and sets `even` to the product of
 * k / K, in the notation at the top of this file. `cell` indexes the combination of levels, which
 * gives each predictor's k. Both products omit predictor `skipped`, or none if it is -1. */
V_FUNCTION vec cumulative_proportion_product(const lq_term *term, const step_shares *self,
                                             int32_t cell, int32_t skipped, double *even) {
  vec product = v_set(1);
  *even = 1;
  for (int32_t p = 0, first = 0; p < term->constant_count; p++) {
    const int32_t steps = (int32_t)term->constants[p];
    const int32_t level = cell % (steps + 1);
    if (p != skipped) {
      product *= level == 0 ? v_zero() : self->reached[first + level - 1];
      *even *= (double)level / steps;
    }
    cell /= steps + 1;
    first += steps;
  }
  return product;
}

V_FUNCTION vec simplex_build(const lq_term *term, term_state *state) {
  const step_shares *const self = state->own;
  vec potential = v_zero();
  for (int32_t p = 0, first = 0; p < term->constant_count; p++) {
    const int32_t steps = (int32_t)term->constants[p];
    potential += softmax_with_uniform_prior(state->coordinates + first, steps, self->shares + first,
                                            state->gradient + first);
    vec reached = v_zero();
    for (const int32_t end = first + steps; first < end; first++) {
      reached += self->shares[first];
      self->reached[first] = reached;
    }
  }
  for (int32_t cell = 0; cell < term->values; cell++) {
    double even;
    state->values[cell] = cumulative_proportion_product(term, self, cell, -1, &even);
    state->values[cell] -= even;
  }
  return potential;
}

V_FUNCTION void simplex_backprop(const lq_term *term, term_state *state) {
  const step_shares *const self = state->own;
  v_clear(self->by_reached, term->hyperparameters);
  for (int32_t p = 0, first = 0, stride = 1; p < term->constant_count; p++) {
    const int32_t steps = (int32_t)term->constants[p];
    for (int32_t cell = 0; cell < term->values; cell++) {
      const int32_t level = cell / stride % (steps + 1);
      double unused;
      if (level > 0) {
        self->by_reached[first + level - 1] +=
            state->by_values[cell] * cumulative_proportion_product(term, self, cell, p, &unused);
      }
    }
    vec average = v_zero();
    for (int32_t k = first; k < first + steps; k++) {
      average = v_fma(self->by_reached[k], self->reached[k], average);
    }
    vec by_share = v_zero();
    for (int32_t k = first + steps - 1; k >= first; k--) {
      by_share += self->by_reached[k];
      state->gradient[k] = v_fma(self->shares[k], by_share - average, state->gradient[k]);
    }
    first += steps;
    stride *= steps + 1;
  }
}

V_FUNCTION void simplex_write_variables(const lq_term *term, const term_state *state,
                                        vec *variables) {
  const step_shares *const self = state->own;
  v_copy(variables, self->shares, term->hyperparameters);
}

#endif
