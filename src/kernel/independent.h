/* Proposals that do not depend on the current point: the noise, stretched to have heavier tails
 * than the target. The Metropolis test makes the draws. The averages take every proposal, at its
 * importance weight: that is a smooth function of one row, which CUD noise integrates far better
 * than it does a chain's path. It suits a few coordinates that the flow has made nearly normal. */
#ifndef LQMC_KERNEL_INDEPENDENT_H
#define LQMC_KERNEL_INDEPENDENT_H

#include "kernel/mala.h"

/* z = x (1 + h (1.5 + x^2)), where h is the step times the coordinate's `stretch`. */
V_INLINE vec stretched(vec x, double h) { return x * v_fma(h * x, x, v_set(1 + 1.5 * h)); }

V_INLINE vec stretch_slope(vec x, double h) { return v_fma(3 * h * x, x, v_set(1 + 1.5 * h)); }

/* The log of the target's density over the proposal's, where the noise was x, against that at the
 * first point. */
V_INLINE vec log_weight(const walker *self, const point *at, const vec *x, double h) {
  vec squares = v_zero();
  vec slopes = v_set(1);
  for (int32_t j = 0; j < self->dim; j++) {
    squares = v_fma(x[j], x[j], squares);
    slopes *= stretch_slope(x[j], h * self->kernel->stretch[j]);
  }
  return v_fma(v_set(0.5), squares, v_log(slopes)) - at->potential - self->first_log_weight;
}

/* Finds the noise behind the first point. Newton's method closes in on it from outside. */
V_FUNCTION void independent_start(walker *self, double h) {
  vec *const x = self->previous_noise;
  for (int32_t j = 0; j < self->dim; j++) {
    const double own = h * self->kernel->stretch[j];
    x[j] = self->current.state[j];
    for (int32_t iteration = 0; iteration < 40; iteration++) {
      x[j] -= (stretched(x[j], own) - self->current.state[j]) / stretch_slope(x[j], own);
    }
  }
  self->first_log_weight = log_weight(self, &self->current, x, h);
}

V_FUNCTION void independent_propose(walker *self, double h) {
  for (int32_t j = 0; j < self->dim; j++) {
    self->next.state[j] = stretched(self->noise[j], h * self->kernel->stretch[j]);
  }
  walker_ask(self, true);
}

V_FUNCTION void independent_conclude(walker *self, double h) {
  point *const next = &self->next;
  vec proposed =
      log_weight(self, next, self->noise, h) + nan_unless_finite(next->gradient, self->dim);
  if (self->density.model->custom.reports && self->density.reported > 0) {
    /* What R reports may fail far out, where the weight is too small to matter. */
    const vec flaw = nan_unless_finite(next->variables, self->density.model->variables);
    proposed += v_select(v_less(proposed, v_set(-20)), flaw, v_zero());
  }
  /* A point of no weight may be far enough out for its square to overflow. */
  const vmask valid = v_less(v_set(-100), proposed + proposed * 0);
  self->importance = v_select(valid, v_exp_negative(v_at_most(proposed, v_set(300))), v_zero());
  if (v_any(v_less(v_indicator(valid), v_set(1)))) {
    select_point(valid, next, &self->current, next, &self->density);
  }
  const vec held = log_weight(self, &self->current, self->previous_noise, h);
  const vec log_odds = v_select(valid, proposed - held, v_set(NAN));
  const vmask accepted = metropolis_test(self, log_odds);
  for (int32_t j = 0; j < self->dim; j++) {
    self->previous_noise[j] = v_select(accepted, self->noise[j], self->previous_noise[j]);
  }
}

#endif
