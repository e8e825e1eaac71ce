/* A triangular normalising flow, fitted during warm-up (see lq_flow in runner/run.h). It removes
 * skewness and funnel shapes from the posterior.
 *
 * Each hyperparameter is a monotone function of a nearly standard normal variable u. The first few
 * hyperparameters to be transformed are called parents. Each coordinate that is transformed later
 * may have a location and log scale that are linear in regressors (features) computed from the
 * parents' u. */
#ifndef LQMC_KERNEL_FLOW_H
#define LQMC_KERNEL_FLOW_H

#include "kernel/monotone-lanes.h"
#include "model/request.h"
#include "runner/run.h"

typedef struct {
  vec log_determinant;
  monotone_point *mapped; /* each hyperparameter's monotone map, evaluated at the current point */
  /* The regressors: first 1, then u for each parent, then sqrt(1 + u^2) for each parent. */
  vec *features;
  vec *by_features;
  vec *scale; /* exp(log_scale) for each coordinate */
  vec *moved; /* scale * z for each coordinate */
} flow_work;

V_FUNCTION void flow_alloc(flow_work *self, const lq_flow *flow, int32_t dim) {
  self->mapped = lq_alloc(flow->count, sizeof(monotone_point));
  self->features = alloc_vectors(1 + 2 * flow->parents);
  self->by_features = alloc_vectors(1 + 2 * flow->parents);
  self->scale = alloc_vectors(dim);
  self->moved = alloc_vectors(dim);
  self->features[0] = v_set(1);
}

/* Returns a coordinate's location or log scale, given its regression coefficients `weights`. Only
 * the first `count` of the `parents` are used. If `kinds` is 1, the result is an intercept plus a
 * linear function of their u. If it is 2, the result also has terms in sqrt(1 + u^2). */
V_INLINE vec combine_features(const flow_work *self, const double *weights, int32_t parents,
                              int32_t count, int32_t kinds) {
  vec sum = v_set(weights[0]);
  for (int32_t kind = 0; kind < kinds; kind++) {
    for (int32_t f = 1 + kind * parents; f <= kind * parents + count; f++) {
      sum = v_fma(v_set(weights[f]), self->features[f], sum);
    }
  }
  return sum;
}

V_INLINE void exponentiate(vec *x, int32_t first, int32_t batch) { exp_batch(x + first, batch); }

/* Applies the normalising flow in place: `theta` holds the flow's roughly standard normal input
 * on entry, and the model's coordinates on return. */
V_FUNCTION void flow_forward(flow_work *self, const lq_flow *flow, int32_t dim, vec *theta) {
  const int32_t parents = flow->parents;
  vec log_determinant = v_zero();
  for (int32_t i = 0; i < flow->count; i++) {
    const int32_t j = flow->first + flow->order[i];
    const int32_t before = i < parents ? i : parents;
    const int64_t at = (int64_t)i * (1 + 2 * parents);
    const vec log_scale = combine_features(self, flow->log_scale + at, parents, before, 2);
    self->scale[j] = v_exp(log_scale);
    self->moved[j] = self->scale[j] * theta[j];
    const vec u = combine_features(self, flow->location + at, parents, before, 2) + self->moved[j];
    if (i < parents) {
      self->features[1 + i] = u;
      self->features[1 + parents + i] = v_sqrt(v_fma(u, u, v_set(1)));
    }
    self->mapped[i] = monotone_forward(&flow->maps[i], u);
    theta[j] = self->mapped[i].y;
    log_determinant += v_log(self->mapped[i].slope) + log_scale;
  }
  self->log_determinant = log_determinant;
  if (flow->other_location == NULL) {
    return;
  }
  const int32_t ends[2][2] = {{0, flow->first}, {flow->first + flow->count, dim}};
  for (int32_t side = 0; side < 2; side++) {
    for (int64_t j = ends[side][0]; j < ends[side][1]; j++) {
      self->scale[j] =
          combine_features(self, flow->other_log_scale + j * (1 + parents), parents, parents, 1);
      self->log_determinant += self->scale[j];
    }
    IN_BATCHES(ends[side][1] - ends[side][0], exponentiate, self->scale + ends[side][0]);
    for (int64_t j = ends[side][0]; j < ends[side][1]; j++) {
      self->moved[j] = self->scale[j] * theta[j];
      theta[j] = self->moved[j] + combine_features(self, flow->other_location + j * (1 + parents),
                                                   parents, parents, 1);
    }
  }
}

/* Returns whether every hyperparameter had |u| < 100 in the last call of flow_forward(). Here u
 * is the input to the hyperparameter's monotone map, and is roughly standard normal. */
V_INLINE vmask flow_is_in_range(const flow_work *self, const lq_flow *flow) {
  vec farthest = v_zero();
  for (int32_t i = 0; i < flow->count; i++) {
    farthest = v_at_least(farthest, v_abs(self->mapped[i].u));
  }
  return v_less(farthest, v_set(100));
}

/* Adds to each parent's gradient its indirect effect through the coordinates that are not
 * hyperparameters. Each of those is location + scale * z, where z is the flow's input, and the
 * location and scale depend on the parents. The derivatives hold z fixed, and include the log
 * Jacobian, log(scale). */
V_FUNCTION void flow_add_parent_gradients(flow_work *self, const lq_flow *flow, int32_t dim,
                                          vec *gradient) {
  for (int32_t i = 0; i < flow->parents && flow->other_location != NULL; i++) {
    const int32_t ends[2][2] = {{0, flow->first}, {flow->first + flow->count, dim}};
    vec by_location = v_zero();
    vec by_scale = v_zero();
    for (int32_t side = 0; side < 2; side++) {
      for (int64_t j = ends[side][0]; j < ends[side][1]; j++) {
        const int64_t at = j * (1 + flow->parents) + 1 + i;
        by_location = v_fma(v_set(flow->other_location[at]), gradient[j], by_location);
        by_scale = v_fma(v_set(flow->other_log_scale[at]),
                         v_fma(gradient[j], self->moved[j], v_set(-1)), by_scale);
      }
    }
    gradient[flow->first + flow->order[i]] += (by_location + by_scale) / self->mapped[i].slope;
  }
}

/* Converts `gradient`, taken with respect to the flow's output, to the gradient with respect to
 * its input, and writes that to `by_state`. flow_add_parent_gradients() must have been applied
 * to `gradient` first. */
V_FUNCTION void flow_backpropagate(flow_work *self, const lq_flow *flow, int32_t dim,
                                   const vec *gradient, vec *by_state) {
  const int32_t parents = flow->parents;
  for (int32_t j = 0; j < dim; j++) {
    by_state[j] = flow->other_location == NULL ? gradient[j] : gradient[j] * self->scale[j];
  }
  v_clear(self->by_features, 1 + 2 * parents);
  for (int32_t i = flow->count - 1; i >= 0; i--) {
    const int32_t j = flow->first + flow->order[i];
    const int32_t before = i < parents ? i : parents;
    vec by_u = score_of_map_input(&self->mapped[i], gradient[j]);
    if (i < parents) {
      by_u += self->by_features[1 + i] + self->by_features[1 + parents + i] * self->mapped[i].u /
                                             self->features[1 + parents + i];
    }
    const vec by_log_scale = v_fma(by_u, self->moved[j], v_set(-1));
    by_state[j] = by_u * self->scale[j];
    const int64_t row = (int64_t)i * (1 + 2 * parents);
    for (int32_t kind = 0; kind < 2; kind++) {
      for (int32_t f = 1 + kind * parents; f <= kind * parents + before; f++) {
        self->by_features[f] +=
            v_fma(v_set(flow->location[row + f]), by_u, flow->log_scale[row + f] * by_log_scale);
      }
    }
  }
}

#endif
