/* An independence sampler with importance weights. Its proposal is a mixture of multivariate t
 * distributions with 4 degrees of freedom, which can cover several modes. Each step uses `dim`
 * normals, then one uniform for the Metropolis test, one to choose the component and two for the
 * chi-squared variate. */
#ifndef LQMC_KERNEL_MIXTURE_H
#define LQMC_KERNEL_MIXTURE_H

#include "kernel/weighted.h"

/* Returns log(mixture weight * density) of component k at `state`, up to a constant common to
 * all components. */
V_FUNCTION vec component_log_density(const walker *self, const vec *state, int64_t k) {
  const lq_mixture *const mixture = &self->kernel->mixture;
  const int64_t dim = self->dim;
  const double *const centre = mixture->centres + k * dim;
  const double *const root = mixture->roots + k * dim * dim;
  vec *const standard = self->previous_noise;
  vec squares = v_zero();
  for (int64_t i = 0; i < dim; i++) {
    vec rest = state[i] - centre[i];
    for (int64_t j = 0; j < i; j++) {
      rest = v_fma(v_set(-root[i + j * dim]), standard[j], rest);
    }
    standard[i] = rest / root[i + i * dim];
    squares = v_fma(standard[i], standard[i], squares);
  }
  const vec spread = v_fma(squares, v_set(0.25), v_set(1));
  return v_fma(v_set(-2 - 0.5 * (double)dim), v_log(spread), v_set(mixture->log_heights[k]));
}

/* Returns the log importance weight, log(target / proposal). The components are summed by
 * log-sum-exp, because the density of a distant component would underflow. */
V_FUNCTION vec mixture_log_weight(const walker *self, const point *at) {
  vec largest = component_log_density(self, at->state, 0);
  vec sum = v_set(1);
  for (int32_t k = 1; k < self->kernel->mixture.components; k++) {
    const vec own = component_log_density(self, at->state, k);
    const vec ratio = v_exp_unchecked(-v_abs(own - largest));
    sum = v_select(v_less(largest, own), v_fma(sum, ratio, v_set(1)), sum + ratio);
    largest = v_at_least(own, largest);
  }
  return -at->potential - largest - v_log(sum);
}

V_FUNCTION void mixture_start(walker *self, double h) {
  (void)h;
  self->first_log_weight = mixture_log_weight(self, &self->current);
}

V_FUNCTION void mixture_propose(walker *self, double h) {
  (void)h;
  const lq_mixture *const mixture = &self->kernel->mixture;
  const int64_t dim = self->dim;
  const vec *const uniforms = self->noise + dim + 1;
  const vec widening = v_sqrt(-2 / v_log(uniforms[1] * uniforms[2]));
  double below = 0;
  for (int64_t k = 0; k < mixture->components; k++) {
    const double *const root = mixture->roots + k * dim * dim;
    const vmask passed = v_less(uniforms[0], v_set(below));
    for (int64_t i = 0; i < dim; i++) {
      vec move = v_zero();
      for (int64_t j = 0; j <= i; j++) {
        move = v_fma(v_set(root[i + j * dim]), self->noise[j], move);
      }
      const vec proposed = v_fma(widening, move, v_set(mixture->centres[i + k * dim]));
      self->next.state[i] = v_select(passed, self->next.state[i], proposed);
    }
    below += mixture->shares[k];
  }
  request_gradient_at_proposal(self, true);
}

V_FUNCTION void mixture_accept_or_reject(walker *self, double h) {
  (void)h;
  weight_and_test_proposal(self, mixture_log_weight(self, &self->next));
}

#endif
