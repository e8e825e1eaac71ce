/* An independence sampler with importance weights. Each proposal is a normal vector, transformed
 * to have heavier tails than the target. It suits low-dimensional targets that the flow has made
 * nearly normal. */
#ifndef LQMC_KERNEL_INDEPENDENT_H
#define LQMC_KERNEL_INDEPENDENT_H

#include "kernel/weighted.h"

/* Returns x (1 + h (1.5 + x^2)), which has heavier tails than the standard normal variate x. The
 * tails grow heavier with h. Callers set h to the kernel's step size times the coordinate's entry
 * in kernel->stretch. */
V_INLINE vec stretched(vec x, double h) { return x * v_fma(h * x, x, v_set(1 + 1.5 * h)); }

V_INLINE vec stretch_derivative(vec x, double h) { return v_fma(3 * h * x, x, v_set(1 + 1.5 * h)); }

/* Returns the log importance weight, log(target / proposal), of the point `at`. `x` must hold the
 * normal variates from which stretched() gives that point's state. */
V_INLINE vec stretched_log_weight(const walker *self, const point *at, const vec *x, double h) {
  vec squares = v_zero();
  vec slopes = v_set(1);
  for (int32_t j = 0; j < self->dim; j++) {
    squares = v_fma(x[j], x[j], squares);
    slopes *= stretch_derivative(x[j], h * self->kernel->stretch[j]);
  }
  return v_fma(v_set(0.5), squares, v_log(slopes)) - at->potential;
}

/* Computes the log importance weight of the initial point. That point was not proposed, so its
 * normal variates x are found by solving stretched(x) = state with Newton's method. The iteration
 * starts at x = state, which is farther from zero than the root, and so converges monotonically. */
V_FUNCTION void independent_start(walker *self, double h) {
  vec *const x = self->previous_noise;
  for (int32_t j = 0; j < self->dim; j++) {
    const double own = h * self->kernel->stretch[j];
    x[j] = self->current.state[j];
    for (int32_t iteration = 0; iteration < 40; iteration++) {
      x[j] -= (stretched(x[j], own) - self->current.state[j]) / stretch_derivative(x[j], own);
    }
  }
  self->first_log_weight = stretched_log_weight(self, &self->current, x, h);
}

V_FUNCTION void independent_propose(walker *self, double h) {
  for (int32_t j = 0; j < self->dim; j++) {
    self->next.state[j] = stretched(self->noise[j], h * self->kernel->stretch[j]);
  }
  request_gradient_at_proposal(self, true);
}

V_FUNCTION void independent_accept_or_reject(walker *self, double h) {
  weight_and_test_proposal(self, stretched_log_weight(self, &self->next, self->noise, h));
}

#endif
