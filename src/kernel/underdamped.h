/* Underdamped Langevin dynamics (generalised Hamiltonian Monte Carlo). Each step partially
 * refreshes the momentum, takes leapfrog steps, and uses one uniform for a Metropolis test. A
 * rejection reverses the momentum. */
#ifndef LQMC_KERNEL_UNDERDAMPED_H
#define LQMC_KERNEL_UNDERDAMPED_H

#include "kernel/retry.h"

/* Refreshes the momentum and starts a trajectory. The new momentum overwrites `noise`, and its
 * negative is saved in `previous_noise`, to be kept if the proposal is rejected. */
V_FUNCTION void underdamped_propose(walker *self, double h) {
  const double kept = self->kernel->persistence;
  const double fresh = sqrt(1 - kept * kept);
  for (int32_t j = 0; j < self->dim; j++) {
    self->noise[j] = v_fma(v_set(kept), self->previous_noise[j], fresh * self->noise[j]);
    self->previous_noise[j] = -self->noise[j];
  }
  retries_reset(&self->retry);
  trajectory_start(self, &self->current, h, 1, v_set(1));
}

V_FUNCTION bool underdamped_proceed(walker *self, double h) {
  return self->retry.leg != AT_END && (trajectory_proceed(self) || retries_proceed(self, h));
}

V_FUNCTION void underdamped_accept_or_reject(walker *self, double h) {
  (void)h;
  const vmask accepted = metropolis_test(self, self->retry.fall, self->retry.reversible);
  for (int32_t j = 0; j < self->dim; j++) {
    self->previous_noise[j] = v_select(accepted, self->noise[j], self->previous_noise[j]);
  }
}

#endif
