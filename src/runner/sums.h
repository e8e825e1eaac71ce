/* Running sums over every step, so that posterior averages do not depend on which draws are
 * stored. */
#ifndef LQMC_RUNNER_SUMS_H
#define LQMC_RUNNER_SUMS_H

#include "kernel/target.h"

typedef struct {
  vec weight;
  double step_weight; /* total weight of the steps, ignoring importance weights */
  int64_t dim;
  int64_t variables;
  int64_t products;
  vec *origin; /* the initial values, subtracted before summing to preserve precision */
  vec *first;
  vec *second;
  vec *gradient;
  vec *control;           /* or NULL */
  vec *positive;          /* or NULL */
  vec *adjacent;          /* products of each variable and the next, or NULL */
  vec *state_by_gradient; /* or NULL */
} running_sums;

V_FUNCTION void sums_alloc(running_sums *self, const lq_run *run) {
  const lq_model *const model = run->model;
  const lq_results *const results = &run->results;
  self->dim = model->dim;
  self->variables = model->variables;
  self->origin = alloc_vectors(self->variables);
  self->first = alloc_vectors(self->variables);
  self->second = alloc_vectors(self->variables);
  self->gradient = alloc_vectors(self->dim);
  self->products = results->products;
  self->control = results->mean_control == NULL ? NULL : alloc_vectors(self->variables);
  self->positive = results->positive == NULL ? NULL : alloc_vectors(self->variables);
  self->adjacent = results->adjacent_covariance == NULL ? NULL : alloc_vectors(self->variables);
  self->state_by_gradient =
      results->state_by_gradient == NULL ? NULL : alloc_vectors(self->products * self->products);
}

V_INLINE void sums_add(running_sums *self, const point *at, double step_weight, vec weights) {
  const int64_t dim = self->dim;
  self->step_weight += step_weight;
  self->weight += weights;
  for (int64_t j = 0; j < self->variables; j++) {
    const vec centred = at->variables[j] - self->origin[j];
    const vec weighted = centred * weights;
    self->first[j] += weighted;
    self->second[j] = v_fma(weighted, centred, self->second[j]);
    if (at->variances != NULL) {
      self->second[j] = v_fma(weights, at->variances[j], self->second[j]);
    }
  }
  for (int64_t j = 0; at->controls != NULL && j < self->variables; j++) {
    self->control[j] = v_fma(weights, at->controls[j], self->control[j]);
  }
  for (int64_t j = 0; self->positive != NULL && j < self->variables; j++) {
    vec share = v_indicator(v_less(v_zero(), at->variables[j]));
    if (at->variances != NULL) {
      share = at->variables[j] * v_inverse_sd(at->variances[j]);
      normal_cdf_batch(&share, 1);
    }
    self->positive[j] = v_fma(weights, share, self->positive[j]);
  }
  for (int64_t j = 0; self->adjacent != NULL && j + 1 < self->variables; j++) {
    self->adjacent[j] = v_fma((at->variables[j] - self->origin[j]) * weights,
                              at->variables[j + 1] - self->origin[j + 1], self->adjacent[j]);
  }
  for (int64_t j = 0; j < dim; j++) {
    self->gradient[j] = v_fma(at->gradient[j], weights, self->gradient[j]);
  }
  for (int64_t j = 0; j < self->products; j++) {
    vec *const column = self->state_by_gradient + j * self->products;
    const vec gradient = at->gradient[j] * weights;
    for (int64_t i = 0; i < self->products; i++) {
      column[i] = v_fma(at->state[i], gradient, column[i]);
    }
  }
}

V_FUNCTION void write_averages(const running_sums *self, vec *sums, int64_t size, double *to,
                               int32_t first, int32_t chains) {
  if (sums == NULL) {
    return;
  }
  for (int64_t i = 0; i < size; i++) {
    sums[i] /= self->weight;
  }
  lanes_write(to + first * size, sums, size, chains);
}

V_FUNCTION void sums_write_results(running_sums *self, const lq_results *results, int32_t first,
                                   int32_t chains) {
  const int64_t size = self->variables;
  for (int64_t j = 0; self->adjacent != NULL && j + 1 < size; j++) {
    self->adjacent[j] -= self->first[j] * self->first[j + 1] / self->weight;
  }
  write_averages(self, self->adjacent, size - 1, results->adjacent_covariance, first, chains);
  for (int64_t j = 0; j < size; j++) {
    const vec shift = self->first[j] / self->weight;
    self->second[j] = v_at_least(self->second[j] / self->weight - shift * shift, v_zero());
    self->first[j] = self->origin[j] + shift;
  }
  lanes_write(results->mean + first * size, self->first, size, chains);
  lanes_write(results->variance + first * size, self->second, size, chains);
  write_averages(self, self->control, size, results->mean_control, first, chains);
  write_averages(self, self->positive, size, results->positive, first, chains);
  write_averages(self, self->gradient, self->dim, results->mean_gradient, first, chains);
  write_averages(self, self->state_by_gradient, self->products * self->products,
                 results->state_by_gradient, first, chains);
  *results->weight = self->step_weight;
}

#endif
