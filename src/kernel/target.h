/* The target density as a kernel sees it: the model in the preconditioned coordinates z. */
#ifndef LQMC_KERNEL_TARGET_H
#define LQMC_KERNEL_TARGET_H

#include "kernel/flow.h"
#include "model/table.h"

/* A state of the sampler, and the model's output there. The arrays from `variables` onwards lie
 * end to end in memory, so one loop can copy them all. */
typedef struct {
  vec potential;
  vec *state;
  vec *gradient;
  /* the parameters on the user's scale; the conditional mean for any that is integrated out */
  vec *variables;
  vec *variances;      /* NULL, or the conditional variance of each variable */
  vec *by_variables;   /* NULL, or the gradient in the variables: see model_methods */
  vec *model_gradient; /* NULL, or the gradient in the model's coordinates theta */
  vec *controls;       /* NULL, or the model's control variate for each variable */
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
  vec *stretched; /* z after the low-rank part of the preconditioner */
  vec *along;     /* scratch: a vector's component along each low-rank direction */
  bool with_variances;
  bool with_by_variables;
  bool with_model_gradient;
  bool with_controls;
  int64_t reported;
} target;

V_FUNCTION void target_alloc(target *self, const lq_model *model, const lq_metric *metric,
                             int32_t chains, lq_by_rows *by_rows, bool with_by_variables) {
  const model_methods *const methods = &model_table[model->kind];
  const request ask = {.work = methods->workspace == NULL ? NULL : methods->workspace(model),
                       .chains = chains,
                       .by_rows = by_rows};
  self->model = model;
  self->metric = metric;
  self->methods = methods;
  self->ask = ask;
  self->theta = alloc_vectors(model->dim);
  self->gradient = alloc_vectors(model->dim);
  if (metric->flow != NULL) {
    flow_alloc(&self->flow, metric->flow, model->dim);
    self->before_flow = alloc_vectors(model->dim);
  }
  if (metric->rank > 0) {
    self->stretched = alloc_vectors(model->dim);
    self->along = alloc_vectors(metric->rank);
  }
  self->with_variances = methods->draw != NULL;
  self->with_by_variables = with_by_variables;
  self->reported = (int64_t)model->variables * (self->with_variances ? 2 : 1) +
                   (with_by_variables ? model->differentiated : 0);
}

/* Turns off computation of the variables (the parameters on the user's scale), for a run that
 * needs only the sampler's states. */
V_INLINE void target_skip_variables(target *self) {
  self->with_variances = false;
  self->with_by_variables = false;
  self->reported = 0;
}

/* Makes each point record the gradient in the model's own coordinates theta, before
 * preconditioning. Warm-up uses that gradient for adaptation. */
V_INLINE void target_keep_model_gradient(target *self) {
  self->with_model_gradient = true;
  self->reported += self->model->dim;
}

/* Makes each point record the model's control variates, if it has any. */
V_INLINE void target_keep_controls(target *self) {
  self->with_controls = self->model->has_controls;
  self->reported += self->with_controls ? self->model->variables : 0;
}

V_FUNCTION void point_alloc(point *self, const target *density) {
  const lq_model *const model = density->model;
  self->potential = v_zero();
  self->state = alloc_vectors(model->dim);
  self->gradient = alloc_vectors(model->dim);
  self->variables = alloc_vectors(density->reported);
  vec *next = self->variables + model->variables;
  self->variances = density->with_variances ? next : NULL;
  next += density->with_variances ? model->variables : 0;
  self->by_variables = density->with_by_variables ? next : NULL;
  next += density->with_by_variables ? model->differentiated : 0;
  self->model_gradient = density->with_model_gradient ? next : NULL;
  next += density->with_model_gradient ? model->dim : 0;
  self->controls = density->with_controls ? next : NULL;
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

/* Multiplies x in place by I + U diag(gains) U', the low-rank part of the preconditioner. The
 * matrix is symmetric, so the same function transforms states and gradients. */
V_FUNCTION void apply_low_rank_factor(const target *self, vec *x) {
  const lq_metric *const metric = self->metric;
  const int32_t dim = self->model->dim;
  v_clear(self->along, metric->rank);
  add_transposed_product(metric->directions, dim, metric->rank, false, x, self->along);
  for (int32_t k = 0; k < metric->rank; k++) {
    self->along[k] *= metric->gains[k];
  }
  add_matrix_vector_product(metric->directions, dim, metric->rank, false, self->along, x);
}

V_FUNCTION void target_set_coordinates(target *self, const point *at) {
  const lq_metric *const metric = self->metric;
  if (metric->centre == NULL) {
    self->ask.theta = at->state;
    return;
  }
  const vec *state = at->state;
  if (metric->rank > 0) {
    v_copy(self->stretched, state, self->model->dim);
    apply_low_rank_factor(self, self->stretched);
    state = self->stretched;
  }
  for (int32_t j = 0; j < metric->dense; j++) {
    self->theta[j] = v_set(metric->centre[j]);
  }
  add_matrix_vector_product(metric->root, metric->dense, metric->dense, true, state, self->theta);
  for (int32_t j = metric->dense; j < self->model->dim; j++) {
    self->theta[j] =
        v_fma(v_set(metric->scale[j - metric->dense]), state[j], v_set(metric->centre[j]));
  }
  if (metric->flow != NULL) {
    flow_forward(&self->flow, metric->flow, self->model->dim, self->theta);
    if (!self->model->regular) {
      /* The flow can map a point so far out that the model would overflow to NaN, so such a
       * point is marked as invalid. */
      self->theta[0] =
          v_select(flow_is_in_range(&self->flow, metric->flow), self->theta[0], v_set(NAN));
    }
  }
  self->ask.theta = self->theta;
}

V_INLINE vec *model_gradient_buffer(const target *self, const point *at) {
  return self->metric->centre == NULL ? at->gradient : self->gradient;
}

/* Requests the model's gradient, and optionally its potential (-log density).
 * target_collect_gradient() completes the request.
 *
 * A model written in R only queues the request, so that one call to R can serve several blocks
 * (groups of chains, one in each SIMD lane). The caller must therefore make the requests of all
 * blocks before it collects any. The same rule applies to target_compute_variables() and
 * target_await_variables(). */
V_INLINE void target_request_gradient(target *self, point *at, bool with_potential) {
  self->ask.gradient = model_gradient_buffer(self, at);
  self->ask.potential = with_potential ? &at->potential : NULL;
  self->methods->evaluate(self->model, &self->ask);
}

/* Converts the gradient in the model's coordinates to the gradient in the state z by the chain
 * rule, and includes the flow's log Jacobian in the potential. */
V_FUNCTION void target_gradient_to_state(target *self, point *at) {
  const lq_metric *const metric = self->metric;
  if (at->model_gradient != NULL) {
    v_copy(at->model_gradient, self->ask.gradient, self->model->dim);
  }
  if (metric->centre == NULL) {
    return;
  }
  const vec *gradient = self->gradient;
  if (metric->flow != NULL) {
    flow_add_parent_gradients(&self->flow, metric->flow, self->model->dim, self->gradient);
    flow_backpropagate(&self->flow, metric->flow, self->model->dim, self->gradient,
                       self->before_flow);
    gradient = self->before_flow;
    at->potential -= self->ask.potential != NULL ? self->flow.log_determinant : v_zero();
  }
  v_clear(at->gradient, metric->dense);
  add_transposed_product(metric->root, metric->dense, metric->dense, true, gradient, at->gradient);
  for (int32_t j = metric->dense; j < self->model->dim; j++) {
    at->gradient[j] = metric->scale[j - metric->dense] * gradient[j];
  }
  if (metric->rank > 0) {
    apply_low_rank_factor(self, at->gradient);
  }
}

V_INLINE void target_collect_gradient(target *self, point *at) {
  if (self->methods->collect != NULL) {
    self->methods->collect(self->model, &self->ask);
  }
  target_gradient_to_state(self, at);
}

V_INLINE void target_compute_variables(const target *self, point *at) {
  if (self->reported == 0) {
    return;
  }
  if (self->methods->report == NULL) {
    v_copy(at->variables, self->ask.theta, self->model->dim);
  } else {
    self->methods->report(self->model, &self->ask, at->variables);
  }
  if (at->by_variables != NULL && self->methods->by_variables == NULL) {
    v_copy(at->by_variables, self->ask.gradient, self->model->differentiated);
  } else if (at->by_variables != NULL) {
    self->methods->by_variables(self->model, &self->ask, at->by_variables);
  }
  if (at->controls != NULL) {
    self->methods->controls(self->model, &self->ask, at->controls);
  }
}

V_INLINE void target_await_variables(const target *self) {
  if (self->methods->settle != NULL) {
    self->methods->settle(self->model);
  }
}

#endif
