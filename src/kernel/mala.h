/* The Metropolis-adjusted Langevin algorithm (MALA). Each step uses `dim` normal variates for
 * the proposal, then one uniform for the acceptance test. */
#ifndef LQMC_KERNEL_MALA_H
#define LQMC_KERNEL_MALA_H

#include "kernel/kernel.h"

V_INLINE vec clip(vec x, vec limit) { return v_at_most(v_at_least(x, -limit), limit); }

/* Accepts or rejects `next` given the log acceptance ratio, and returns the lanes that accepted.
 * Lanes where `allowed` is 0 always reject. A NaN ratio is also rejected: it arises only from
 * overflow, where the density is effectively zero. */
V_INLINE vmask metropolis_test(walker *self, vec log_odds, vec allowed) {
  const vmask valid = v_finite(log_odds);
  const vec probability =
      v_select(valid, allowed * v_exp_unchecked(v_at_most(log_odds, v_zero())), v_zero());
  self->acceptance += probability;

  const vmask accepted = v_less(self->noise[self->dim], probability);
  self->moved = v_indicator(accepted);
  self->divergent += 1 - v_indicator(v_less(v_set(-LQ_DIVERGENCE_THRESHOLD), log_odds));
  select_point(accepted, &self->next, &self->current, &self->current, &self->density);
  return accepted;
}

V_INLINE double mala_noise_sd(const lq_kernel *kernel, double h) {
  return sqrt(h * (kernel->exact_for_normal ? 2 - h : 2));
}

V_FUNCTION void mala_propose(walker *self, double h) {
  for (int32_t j = 0; j < self->dim; j++) {
    self->next.gradient[j] = clip(self->current.gradient[j], v_set(self->kernel->drift_limit));
  }
  set_langevin_proposal(self, self->next.gradient, h, mala_noise_sd(self->kernel, h), self->noise);
  request_gradient_at_proposal(self, !self->kernel->gradient_only);
}

V_FUNCTION void mala_accept_or_reject(walker *self, double h) {
  const point *const current = &self->current;
  const point *const next = &self->next;
  const vec limit = v_set(self->kernel->drift_limit);
  /* The acceptance ratio needs the density of the reverse proposal, from `next` to `current`. The
   * normal variates that give that proposal are h (g + g') / sd - noise, where g and g' are the
   * clipped gradients at the two points and sd is mala_noise_sd(). */
  vec along_noise = v_zero();
  vec squares = v_zero();
  vec along_move = v_zero();
  for (int32_t j = 0; j < self->dim; j++) {
    const vec both = clip(current->gradient[j], limit) + clip(next->gradient[j], limit);
    along_noise = v_fma(both, self->noise[j], along_noise);
    squares = v_fma(both, both, squares);
    along_move = v_fma(current->gradient[j] + next->gradient[j], next->state[j] - current->state[j],
                       along_move);
  }
  const vec rise =
      self->kernel->gradient_only ? 0.5 * along_move : next->potential - current->potential;
  const double ratio = h / mala_noise_sd(self->kernel, h);
  const vec log_odds = ratio * along_noise - 0.5 * ratio * ratio * squares - rise + along_move * 0;
  metropolis_test(self, log_odds, v_set(1));
}

#endif
