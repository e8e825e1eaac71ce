/* The unadjusted Langevin algorithm (ULA), with full-data or minibatch gradients. */
#ifndef LQMC_KERNEL_ULA_H
#define LQMC_KERNEL_ULA_H

#include "kernel/kernel.h"

/* Samples each chain's minibatch without replacement by Floyd's algorithm, which uses exactly
 * one uniform for each observation chosen. */
V_FUNCTION void sample_minibatch(walker *self) {
  const int64_t rows = self->density.model->batch_rows;
  const int64_t size = self->kernel->batch_size;
  for (int32_t lane = 0; lane < LANES; lane++) {
    for (int64_t b = 0; b < size; b++) {
      const int64_t last = rows - size + b;
      int64_t row = (int64_t)(v_lane(&self->noise[self->dim + b], lane) * (double)(last + 1));
      if (row > last || self->in_batch[row] != 0) {
        row = last;
      }
      self->in_batch[row] = 1;
      self->batch[b * LANES + lane] = row;
    }
    for (int64_t b = 0; b < size; b++) {
      self->in_batch[self->batch[b * LANES + lane]] = 0;
    }
  }
}

/* Begins a step of the unadjusted Langevin algorithm. With the full data, the gradient at the
 * current state is already known, so the move is made here.
 *
 * A minibatch is chosen by this step's uniforms, so its gradient is not yet known. This function
 * then only requests that gradient at the current state, and ula_move_after_minibatch() makes the
 * move. In that case, the gradient stored with the new point is the one evaluated at the previous
 * state. */
V_FUNCTION void ula_propose(walker *self, double h) {
  if (self->kernel->batch_size > 0) {
    sample_minibatch(self);
    self->density.ask.batch = self->batch;
    self->density.ask.batch_size = self->kernel->batch_size;
    v_copy(self->next.state, self->current.state, self->dim);
  } else {
    set_langevin_proposal(self, self->current.gradient, h, sqrt(2 * h), self->noise);
  }
  request_gradient_at_proposal(self, false);
}

V_FUNCTION bool ula_move_after_minibatch(walker *self, double h) {
  if (self->kernel->batch_size > 0) {
    set_langevin_proposal(self, self->next.gradient, h, sqrt(2 * h), self->noise);
    target_set_coordinates(&self->density, &self->next);
  }
  return false;
}

#endif
