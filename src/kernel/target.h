/* A model as a kernel sees it: through the preconditioner, in the coordinates z. */
#ifndef LQMC_KERNEL_TARGET_H
#define LQMC_KERNEL_TARGET_H

#include "kernel/flow.h"
#include "model/table.h"

/* The last three arrays are one allocation, of the target's `reported` vectors. */
typedef struct {
  vec potential;
  vec *state;
  vec *gradient;
  vec *variables; /* or, of one that is integrated out, its conditional mean */
  vec *variances; /* NULL, or the conditional variance of each */
  vec *pulls;     /* NULL, or see model_methods */
} point;

typedef struct {
  flow_work flow;
  const lq_model *model;
  const lq_metric *metric;
  const model_methods *methods;
  request ask;
  vec *theta;
  vec *gradient;
  vec *before_flow;
  bool with_variances;
  bool with_pulls;
  int64_t reported;
} target;

V_FUNCTION void target_open(target *self, const lq_model *model, const lq_metric *metric,
                            lq_by_rows *by_rows, bool with_pulls) {
  const model_methods *const methods = &model_table[model->kind];
  const request ask = {.work = methods->workspace == NULL ? NULL : methods->workspace(model),
                       .by_rows = by_rows};
  self->model = model;
  self->metric = metric;
  self->methods = methods;
  self->ask = ask;
  self->theta = alloc_vectors(model->dim);
  self->gradient = alloc_vectors(model->dim);
  if (metric->flow != NULL) {
    flow_open(&self->flow, metric->flow, model->dim);
    self->before_flow = alloc_vectors(model->dim);
  }
  self->with_variances = methods->draw != NULL;
  self->with_pulls = with_pulls;
  self->reported =
      (int64_t)model->variables * (self->with_variances ? 2 : 1) + (with_pulls ? model->pulled : 0);
}

/* For a run that wants only its states. */
V_INLINE void target_leave_unreported(target *self) {
  self->with_variances = false;
  self->with_pulls = false;
  self->reported = 0;
}

V_FUNCTION void point_open(point *self, const target *density) {
  const lq_model *const model = density->model;
  self->potential = v_zero();
  self->state = alloc_vectors(model->dim);
  self->gradient = alloc_vectors(model->dim);
  self->variables = alloc_vectors(density->reported);
  self->variances = density->with_variances ? self->variables + model->variables : NULL;
  self->pulls = density->with_pulls ? self->variables + density->reported - model->pulled : NULL;
}

V_INLINE void select_point(vmask mask, const point *yes, const point *no, point *to,
                           const target *density) {
  to->potential = v_select(mask, yes->potential, no->potential);
  for (int32_t j = 0; j < density->model->dim; j++) {
    to->state[j] = v_select(mask, yes->state[j], no->state[j]);
    to->gradient[j] = v_select(mask, yes->gradient[j], no->gradient[j]);
  }
  for (int64_t j = 0; j < density->reported; j++) {
    to->variables[j] = v_select(mask, yes->variables[j], no->variables[j]);
  }
}

V_INLINE void target_locate(target *self, const point *at) {
  const lq_metric *const metric = self->metric;
  if (metric->centre == NULL) {
    self->ask.theta = at->state;
    return;
  }
  for (int32_t j = 0; j < metric->dense; j++) {
    self->theta[j] = v_set(metric->centre[j]);
  }
  add_product(metric->root, metric->dense, true, at->state, self->theta);
  for (int32_t j = metric->dense; j < self->model->dim; j++) {
    self->theta[j] =
        v_fma(v_set(metric->scale[j - metric->dense]), at->state[j], v_set(metric->centre[j]));
  }
  if (metric->flow != NULL) {
    flow_forward(&self->flow, metric->flow, self->model->dim, self->theta);
  }
  self->ask.theta = self->theta;
}

V_INLINE void target_differentiate(target *self, point *at, bool with_potential) {
  const lq_metric *const metric = self->metric;
  self->ask.gradient = metric->centre == NULL ? at->gradient : self->gradient;
  self->ask.potential = with_potential ? &at->potential : NULL;
  self->methods->evaluate(self->model, &self->ask);
  if (metric->centre == NULL) {
    return;
  }
  const vec *gradient = self->gradient;
  if (metric->flow != NULL) {
    flow_gather(&self->flow, metric->flow, self->model->dim, self->gradient);
    flow_reverse(&self->flow, metric->flow, self->model->dim, self->gradient, self->before_flow);
    gradient = self->before_flow;
    at->potential -= with_potential ? self->flow.log_determinant : v_zero();
  }
  v_clear(at->gradient, metric->dense);
  add_transposed_product(metric->root, metric->dense, true, gradient, at->gradient);
  for (int32_t j = metric->dense; j < self->model->dim; j++) {
    at->gradient[j] = metric->scale[j - metric->dense] * gradient[j];
  }
}

V_INLINE void target_report(const target *self, point *at) {
  if (self->reported == 0) {
    return;
  }
  if (self->methods->report == NULL) {
    v_copy(at->variables, self->ask.theta, self->model->dim);
  } else {
    self->methods->report(self->model, &self->ask, at->variables);
  }
  if (at->pulls != NULL && self->methods->pull == NULL) {
    v_copy(at->pulls, self->ask.gradient, self->model->pulled);
  } else if (at->pulls != NULL) {
    self->methods->pull(self->model, &self->ask, at->pulls);
  }
}

/* Completes a point whose state is set. */
V_FUNCTION void target_evaluate(target *self, point *at, bool with_potential) {
  target_locate(self, at);
  target_differentiate(self, at, with_potential);
  target_report(self, at);
}

#endif
