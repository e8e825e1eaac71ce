/* Delayed rejection (Tierney and Mira, 1999). A trajectory fails if its energy error is large, as
 * happens in a region of high curvature. It is then retried from the same position and momentum,
 * with smaller leapfrog steps. No extra uniforms are used.
 *
 * Detailed balance requires that the reverse move would have needed the same retries. So each step
 * size that failed is tried again, backwards from the end point. If any of them succeeds in that
 * direction, the proposal is rejected. */
#ifndef LQMC_KERNEL_RETRY_H
#define LQMC_KERNEL_RETRY_H

#include "kernel/trajectory.h"

/* A trajectory fails if its energy error exceeds this threshold. At a tuned step size the error
 * is about 0.4, so ordinary variation does not reach it. */
static const double failing_energy_error = 3;

/* Each retry divides every leapfrog step into this many smaller steps. */
enum { RETRY_SUBSTEPS = 3 };

/* Returns 1 in the SIMD lanes where the last trajectory's energy error was too large. A
 * trajectory that left the support is not counted as failed, because a retry with smaller steps
 * would leave the support too. */
V_INLINE vec has_large_energy_error(const walker *self, vec fall) {
  const vec held = v_indicator(v_less(v_abs(fall), v_set(failing_energy_error)));
  return v_select(v_less(self->path.outside, self->outside), v_zero(), 1 - held);
}

V_FUNCTION void start_trajectory_attempt(walker *self, const point *from,
                                         const vec *reversed_momentum, double h, int32_t attempt,
                                         vec wanted) {
  int32_t parts = 1;
  for (int32_t i = 0; i < attempt; i++) {
    parts *= RETRY_SUBSTEPS;
  }
  for (int32_t j = 0; j < self->dim; j++) {
    self->noise[j] = -reversed_momentum[j];
  }
  self->retry.attempt = attempt;
  self->retry.wanted = wanted;
  trajectory_start(self, from, h, parts, wanted);
}

V_FUNCTION void save_trajectory_end(walker *self, vec fall) {
  retries *const retry = &self->retry;
  const vmask kept = v_less(v_zero(), retry->wanted);
  for (int32_t j = 0; j < self->dim; j++) {
    retry->end.state[j] = v_select(kept, self->next.state[j], retry->end.state[j]);
    retry->end.gradient[j] = v_select(kept, self->next.gradient[j], retry->end.gradient[j]);
    retry->momentum[j] = v_select(kept, self->noise[j], retry->momentum[j]);
  }
  retry->end.potential = v_select(kept, self->next.potential, retry->end.potential);
  retry->fall = v_select(kept, fall, retry->fall);
}

/* Continues the check that each step size which failed forwards also fails backwards. `attempt`
 * selects the step size: 0 is the original one, 1 is that of the first retry, and so on. If any
 * chain needs that check, this function starts its backward trajectory from the end point.
 * Otherwise the checks are over, and it evaluates the model at the end point again, because the
 * model reports its variables at the last point evaluated. */
V_FUNCTION void check_reversibility(walker *self, double h, int32_t attempt) {
  retries *const retry = &self->retry;
  const vmask likely = v_less(v_set(-LQ_DIVERGENCE_THRESHOLD), retry->fall);
  const vec wanted = v_indicator(v_less(v_set(attempt), retry->failures)) * v_indicator(likely) *
                     retry->reversible;
  if (v_any(v_less(v_zero(), wanted))) {
    retry->leg = BACKWARD;
    start_trajectory_attempt(self, &retry->end, retry->momentum, h, attempt, wanted);
    return;
  }
  retry->leg = AT_END;
  v_copy(self->noise, retry->momentum, self->dim);
  v_copy(self->next.state, retry->end.state, self->dim);
  self->stopped = 1 - v_indicator(v_finite(retry->fall));
  request_gradient_at_proposal(self, true);
}

V_INLINE void retries_reset(retries *self) {
  self->leg = FORWARD;
  self->attempt = 0;
  self->wanted = self->reversible = v_set(1);
  self->failures = v_zero();
}

/* Called at the end of each trajectory, to start a retry or a reversibility check if one is
 * needed. Returns true if it has requested another model evaluation. */
V_FUNCTION bool retries_proceed(walker *self, double h) {
  retries *const retry = &self->retry;
  const vec fall = trajectory_finish(self);
  const vec failed = retry->wanted * has_large_energy_error(self, fall);
  if (retry->leg == BACKWARD) {
    retry->reversible -= retry->wanted - failed;
    check_reversibility(self, h, retry->attempt + 1);
    return true;
  }
  const bool again = retry->attempt < self->kernel->retries && v_any(v_less(v_zero(), failed));
  if (retry->attempt == 0 && !again) {
    retry->fall = fall;
    return false;
  }
  save_trajectory_end(self, fall);
  if (again) {
    retry->failures += failed;
    start_trajectory_attempt(self, &self->current, self->previous_noise, h, retry->attempt + 1,
                             failed);
  } else {
    self->retried += retry->failures;
    check_reversibility(self, h, 0);
  }
  return true;
}

#endif
