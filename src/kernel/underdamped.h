/* Langevin dynamics with momentum: the noise refreshes part of the momentum, leapfrog steps follow,
 * and the uniform after the normals decides. A rejection reverses the momentum. */
#ifndef LQMC_KERNEL_UNDERDAMPED_H
#define LQMC_KERNEL_UNDERDAMPED_H

#include "kernel/mala.h"

/* Returns the kinetic energy. The walker's own momentum is left as a rejection needs it. */
V_INLINE vec refresh_momentum(walker *self, vec *momentum) {
  const double kept = self->kernel->persistence;
  const double fresh = sqrt(1 - kept * kept);
  vec squares = v_zero();
  for (int32_t j = 0; j < self->dim; j++) {
    momentum[j] = v_fma(v_set(kept), self->previous_noise[j], fresh * self->noise[j]);
    self->previous_noise[j] = -momentum[j];
    squares = v_fma(momentum[j], momentum[j], squares);
  }
  return 0.5 * squares;
}

V_FUNCTION void underdamped_step(walker *self, double h) {
  const lq_kernel *const kernel = self->kernel;
  point *const next = &self->next;
  vec *const momentum = self->noise;
  /* The first pair turns a standard normal by exactly acos(1 - h), as the tuned MALA does. */
  const double drift = kernel->exact_for_normal ? sqrt(h * (2 - h)) : h;
  const double kick = kernel->exact_for_normal ? h / drift : h / 2;
  const vec limit = v_set(kernel->drift_limit);
  /* A user's gradient may be called only where the density is positive. */
  const bool guarded = self->density.model->kind == LQ_MODEL_CUSTOM;
  vec fall = refresh_momentum(self, momentum);

  const point *from = &self->current;
  for (int32_t leap = 1; leap <= kernel->leapfrogs; leap++, from = next) {
    const vec push = v_set(leap == 1 ? -kick : -2 * kick);
    for (int32_t j = 0; j < self->dim; j++) {
      momentum[j] = v_fma(push, clip(from->gradient[j], limit), momentum[j]);
      next->state[j] = v_fma(v_set(drift), momentum[j], from->state[j]);
    }
    target_locate(&self->density, next);
    target_differentiate(&self->density, next, guarded || leap == kernel->leapfrogs);
    if (guarded &&
        !v_any(v_finite(next->potential + nan_unless_finite(next->gradient, self->dim)))) {
      break;
    }
  }
  target_report(&self->density, next);

  for (int32_t j = 0; j < self->dim; j++) {
    momentum[j] = v_fma(v_set(-kick), clip(next->gradient[j], limit), momentum[j]);
    fall = v_fma(-0.5 * momentum[j], momentum[j], fall + next->gradient[j] * 0);
  }
  const vec rise = next->potential - self->current.potential;
  const vmask accepted = metropolis_test(self, fall - rise, rise);
  for (int32_t j = 0; j < self->dim; j++) {
    self->previous_noise[j] = v_select(accepted, momentum[j], self->previous_noise[j]);
  }
}

#endif
