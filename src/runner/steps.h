/* The sampling loop, which passes the random or quasi-random numbers and the model's gradients
 * to the transition kernel. A "block" is a group of chains, one per SIMD lane. If a model is
 * faster when evaluated for many chains at once, several blocks are linked in a list and advance
 * together. */
#ifndef LQMC_RUNNER_STEPS_H
#define LQMC_RUNNER_STEPS_H

#include "kernel/independent.h"
#include "kernel/leimkuhler.h"
#include "kernel/mala.h"
#include "kernel/mixture.h"
#include "kernel/ula.h"
#include "kernel/underdamped.h"
#include "runner/block.h"

static const kernel_methods kernel_table[LQ_KERNELS] = {
    [LQ_ULA] = {ula_propose, ula_move_after_minibatch, accept_without_test, NULL},
    [LQ_MALA] = {mala_propose, NULL, mala_accept_or_reject, NULL},
    [LQ_LEIMKUHLER] = {leimkuhler_propose, NULL, accept_without_test, NULL},
    [LQ_UNDERDAMPED] = {underdamped_propose, underdamped_proceed, underdamped_accept_or_reject,
                        NULL},
    [LQ_INDEPENDENT] = {independent_propose, NULL, independent_accept_or_reject, independent_start},
    [LQ_MIXTURE] = {mixture_propose, NULL, mixture_accept_or_reject, mixture_start},
};

#define EACH_BLOCK(name, first)                                                                    \
  for (block *name = first; name != NULL; name = name->link) /* NOLINT */

V_FUNCTION void *blocks_create(const lq_run *run, int32_t first, int32_t count,
                               const lq_path *wide) {
  block *head = NULL;
  block **place = &head;
  for (int32_t done = 0; done < count; done += LANES) {
    *place = block_create(run, first + done, count - done < LANES ? count - done : LANES, wide);
    place = &(*place)->link;
  }
  return head;
}

V_FUNCTION bool blocks_start(block *head) {
  const lq_kernel *const kernel = &head->run->kernel;
  EACH_BLOCK(self, head) {
    target_set_coordinates(&self->chain.density, &self->chain.current);
    target_request_gradient(&self->chain.density, &self->chain.current,
                            lq_is_metropolis_adjusted(kernel) && !kernel->gradient_only);
  }
  EACH_BLOCK(self, head) { target_collect_gradient(&self->chain.density, &self->chain.current); }
  EACH_BLOCK(self, head) { target_compute_variables(&self->chain.density, &self->chain.current); }
  target_await_variables(&head->chain.density);
  bool healthy = true;
  EACH_BLOCK(self, head) {
    walker *const chain = &self->chain;
    if (kernel_table[kernel->kind].start != NULL) {
      kernel_table[kernel->kind].start(chain, kernel->step);
    }
    v_copy(self->sums.origin, chain->current.variables, self->sums.variables);
    chain->health =
        chain->current.potential * 0 + nan_unless_finite(chain->current.gradient, chain->dim);
    healthy &= !detect_non_finite(self);
  }
  return healthy;
}

V_INLINE void blocks_propose(block *head, const kernel_methods *kernel, double h) {
  EACH_BLOCK(self, head) {
    draw_noise(self);
    kernel->propose(&self->chain, h);
    self->waiting = true;
  }
  for (bool waiting = true; waiting;) {
    waiting = false;
    EACH_BLOCK(self, head) {
      if (self->waiting) {
        target_collect_gradient(&self->chain.density, &self->chain.next);
      }
    }
    EACH_BLOCK(self, head) {
      self->waiting = self->waiting && kernel->proceed != NULL && kernel->proceed(&self->chain, h);
      waiting |= self->waiting;
    }
  }
  EACH_BLOCK(self, head) { target_compute_variables(&self->chain.density, &self->chain.next); }
  target_await_variables(&head->chain.density);
}

V_FUNCTION bool blocks_advance(void *opaque, int64_t steps) {
  block *const head = opaque;
  const lq_kernel *const kernel = &head->run->kernel;
  bool healthy = head->step > 0 || blocks_start(head);
  for (int64_t i = 0; i < steps && healthy; i++) {
    const double h = step_size(head);
    blocks_propose(head, &kernel_table[kernel->kind], h);
    EACH_BLOCK(self, head) {
      kernel_table[kernel->kind].conclude(&self->chain, h);
      self->step++;
      if (detect_non_finite(self) || detect_unstable_step(self)) {
        healthy = false;
      } else {
        record_step(self, kernel->weighted ? h : 1);
      }
    }
  }
  return healthy;
}

V_FUNCTION void blocks_write_results(void *head) {
  EACH_BLOCK(self, head) { block_write_results(self); }
}

#endif
