/* Leapfrog integration of Hamiltonian dynamics. In the sampler's state (a `walker`), `next`
 * holds the trajectory's latest position and `noise` holds its momentum. */
#ifndef LQMC_KERNEL_TRAJECTORY_H
#define LQMC_KERNEL_TRAJECTORY_H

#include "kernel/mala.h"

/* Returns true if the model's density may be zero or undefined in places. The gradient is
 * meaningless there, so the potential must be checked at every leapfrog step. */
V_INLINE bool needs_support_check(const walker *self) { return !self->density.model->regular; }

V_INLINE vmask is_trajectory_active(const walker *self) { return v_less(self->stopped, v_set(1)); }

V_FUNCTION void leapfrog_step(walker *self, const point *from) {
  trajectory *const path = &self->path;
  const vec limit = v_set(path->gradient_limit);
  const vec push = v_set((path->leaps == 0 ? -1 : -2) * path->kick);
  const vec drift = v_set(path->drift);
  for (int32_t j = 0; j < self->dim; j++) {
    self->noise[j] = v_fma(push, clip(from->gradient[j], limit), self->noise[j]);
    self->next.state[j] = v_fma(drift, self->noise[j], from->state[j]);
  }
  path->leaps++;
  request_gradient_at_proposal(self, needs_support_check(self) || path->leaps == path->length);
}

/* Starts a trajectory and takes its first leapfrog step, for the chains where `wanted` is 1. Each
 * leapfrog step is divided into `parts` smaller ones.
 *
 * If kernel->exact_for_normal is set, the sizes of the position and momentum updates are adjusted
 * so that a standard normal target has no energy error. For that target, an undivided step rotates
 * (position, momentum) by the angle acos(1 - h). The same setting makes MALA exact for that
 * target. */
V_FUNCTION void trajectory_start(walker *self, const point *from, double h, int32_t parts,
                                 vec wanted) {
  const lq_kernel *const kernel = self->kernel;
  trajectory *const path = &self->path;
  const double own = parts == 1 ? h : 1 - cos(acos(1 - h) / parts);
  path->drift = kernel->exact_for_normal ? sqrt(own * (2 - own)) : own;
  path->kick = kernel->exact_for_normal ? own / path->drift : own / 2;
  path->gradient_limit = kernel->drift_limit * parts;
  path->leaps = 0;
  path->length = kernel->leapfrogs * parts;
  path->potential = from->potential;
  path->outside = self->outside;
  vec squares = v_zero();
  for (int32_t j = 0; j < self->dim; j++) {
    squares = v_fma(self->noise[j], self->noise[j], squares);
  }
  path->kinetic = 0.5 * squares;
  self->stopped = 1 - wanted;
  leapfrog_step(self, from);
}

/* Takes the next leapfrog step and returns true, or returns false if the trajectory has ended.
 *
 * If the model's density can be zero, a trajectory is abandoned as divergent once its potential has
 * risen by 1000 more than its initial kinetic energy. Otherwise the potential could go on to
 * overflow, and the point would be miscounted as outside the support. */
V_FUNCTION bool trajectory_proceed(walker *self) {
  const trajectory *const path = &self->path;
  if (needs_support_check(self)) {
    const vec rise =
        self->next.potential - path->potential + nan_unless_finite(self->next.gradient, self->dim);
    self->stopped += 1 - v_indicator(v_less(rise + rise * 0, path->kinetic + 1000));
  }
  if (path->leaps == path->length || !v_any(is_trajectory_active(self))) {
    return false;
  }
  leapfrog_step(self, &self->next);
  return true;
}

/* Applies the final half step to the momentum. Returns the decrease in total energy, or NaN if
 * the trajectory was abandoned. */
V_FUNCTION vec trajectory_finish(walker *self) {
  const trajectory *const path = &self->path;
  const point *const next = &self->next;
  vec *const momentum = self->noise;
  const vec limit = v_set(path->gradient_limit);
  vec fall = path->kinetic;
  for (int32_t j = 0; j < self->dim; j++) {
    momentum[j] = v_fma(v_set(-path->kick), clip(next->gradient[j], limit), momentum[j]);
    fall = v_fma(-0.5 * momentum[j], momentum[j], fall + next->gradient[j] * 0);
  }
  return v_select(is_trajectory_active(self), fall - (next->potential - path->potential),
                  v_set(NAN));
}

#endif
