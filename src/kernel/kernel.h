/* The state and interface shared by all transition kernels. Each step receives one row of random
 * numbers and consumes all of it, whether or not the move is accepted: skipping one uniform
 * would permanently misalign a completely uniformly distributed (CUD) sequence. */
#ifndef LQMC_KERNEL_KERNEL_H
#define LQMC_KERNEL_KERNEL_H

#include "kernel/target.h"

/* A leapfrog trajectory in progress (see kernel/trajectory.h). `kinetic` and `potential` are the
 * energies at its start. `outside` is a copy, taken at the start, of the chain's count of points
 * outside the support. If the chain's count later exceeds it, the trajectory has left the
 * support. */
typedef struct {
  vec kinetic;
  vec potential;
  vec outside;
  double drift;
  double kick;
  double gradient_limit;
  int32_t leaps; /* leapfrog steps taken so far, out of `length` */
  int32_t length;
} trajectory;

/* The state of delayed rejection, in which a trajectory with a large energy error is attempted
 * again with smaller leapfrog steps (see kernel/retry.h). */
typedef struct {
  vec fall;     /* decrease in energy over each lane's last forward attempt */
  vec failures; /* number of failed attempts before the last forward attempt */
  vec wanted;   /* 1 in the SIMD lanes that take part in the current attempt */
  /* 1, or 0 if the reverse move would not have needed as many retries as the forward move. The
   * proposal is then rejected, to preserve detailed balance. */
  vec reversible;
  point end;     /* end point of the last forward attempt */
  vec *momentum; /* momentum at `end` */
  int32_t attempt;
  enum { FORWARD, BACKWARD, AT_END } leg;
} retries;

typedef struct {
  target density;
  point current;
  point next;
  vec acceptance; /* the sum of the acceptance probabilities */
  vec moved;      /* 1 in the lanes whose last proposal was accepted */
  /* The importance weight of the proposal, `next`. Only the independence samplers
   * (kernel/weighted.h) use this field and the four that follow. */
  vec importance;
  vec first_log_weight;
  vec held_log_weight;
  vec total_importance;
  vec heaviest[LQ_TOP_WEIGHT_COUNT];
  vec outside; /* number of proposals outside the support */
  vec divergent;
  vec health; /* 0, or NaN once any non-finite value has occurred */
  /* `moves` is the sum of |dz|^2 over steps, and `kicks` is the sum of |h dg|^2. Here dz is the
   * change in the state, dg is the change in the gradient, and h is the step size. A Langevin step
   * is unstable if h times the curvature exceeds 2, which shows as kicks > 4 * moves. */
  vec moves;
  vec kicks;
  vec stopped; /* positive once the trajectory has been abandoned */
  vec retried;
  trajectory path;
  retries retry;
  const lq_kernel *kernel;
  int32_t dim;
  vec *noise; /* `dim` normal variates, then the uniforms that the kernel needs */
  /* depending on the kernel: the previous step's normals, the momentum or scratch space */
  vec *previous_noise;
  int64_t *batch;
  uint8_t *in_batch;
} walker;

/* The functions of one kernel. A block is a group of chains, one in each SIMD lane. A step is split
 * into phases so that several blocks can each request a model evaluation, and one call to R can
 * then serve them all. */
typedef struct {
  /* Sets the proposed state in `next`, and requests a model evaluation there. */
  void (*propose)(walker *self, double h);
  /* Optional. Called after each model evaluation. Returns true if it has moved `next` again and
   * requested another evaluation. */
  bool (*proceed)(walker *self, double h);
  /* Completes the step, after the model has computed its reported variables at the proposal. */
  void (*conclude)(walker *self, double h);
  /* Optional. Called once, after the model has been evaluated at the chain's initial point. */
  void (*start)(walker *self, double h);
} kernel_methods;

V_INLINE void request_gradient_at_proposal(walker *self, bool with_potential) {
  target_set_coordinates(&self->density, &self->next);
  target_request_gradient(&self->density, &self->next, with_potential);
}

/* Moves the chain to `next` without a Metropolis test, and updates the stability diagnostics. */
V_FUNCTION void accept_without_test(walker *self, double h) {
  vec moves = v_zero();
  vec kicks = v_zero();
  for (int32_t j = 0; j < self->dim; j++) {
    const vec move = self->next.state[j] - self->current.state[j];
    const vec kick = self->next.gradient[j] - self->current.gradient[j];
    moves = v_fma(move, move, moves);
    kicks = v_fma(kick, kick, kicks);
  }
  self->moves += moves;
  self->kicks = v_fma(v_set(h * h), kicks, self->kicks);
  self->health += (moves + kicks) * 0;
  self->acceptance += 1;
  self->moved = v_set(1);
  const point left = self->current;
  self->current = self->next;
  self->next = left;
}

/* Sets the Langevin proposal: next = current - h * gradient + spread * noise. */
V_INLINE void set_langevin_proposal(walker *self, const vec *gradient, double h, double spread,
                                    const vec *noise) {
  for (int32_t j = 0; j < self->dim; j++) {
    const vec drifted = v_fma(v_set(-h), gradient[j], self->current.state[j]);
    self->next.state[j] = v_fma(v_set(spread), noise[j], drifted);
  }
}

#endif
