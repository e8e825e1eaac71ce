/* The method of Leimkuhler and Matthews (2013): the unadjusted Langevin algorithm, driven by the
 * average of two successive noise vectors. */
#ifndef LQMC_KERNEL_LEIMKUHLER_H
#define LQMC_KERNEL_LEIMKUHLER_H

#include "kernel/kernel.h"

V_FUNCTION void leimkuhler_propose(walker *self, double h) {
  for (int32_t j = 0; j < self->dim; j++) {
    self->previous_noise[j] += self->noise[j];
  }
  set_langevin_proposal(self, self->current.gradient, h, sqrt(h / 2), self->previous_noise);
  v_copy(self->previous_noise, self->noise, self->dim);
  request_gradient_at_proposal(self, false);
}

#endif
