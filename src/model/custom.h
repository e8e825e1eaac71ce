/* A model whose density is computed by R functions: see lq_custom in model/kinds.h. Evaluation
 * has two phases. First each block of chains queues its points. Then the first block to collect
 * its results calls R once, for the points of all blocks. */
#ifndef LQMC_MODEL_CUSTOM_H
#define LQMC_MODEL_CUSTOM_H

#include "model/kinds.h"
#include "model/request.h"

typedef struct {
  vec log_jacobian;
  vec reached; /* 1 if every x is finite and strictly inside its bounds, and otherwise 0 */
  vec *x;
  vec *by_x;
  vec *slope; /* dx / du, where u is the unconstrained value of x */
  vec *bend;  /* d log|dx / du| / du, the derivative of the log Jacobian */
  /* T^-1 theta, the intermediate result of the affine map: see lq_map in model/kinds.h */
  vec *unmapped;
  bool asked[LANES];
} custom_work;

V_FUNCTION void *custom_workspace(const lq_model *model) {
  const lq_custom *const custom = model->data;
  custom_work *const work = lq_alloc(1, sizeof(custom_work));
  work->x = alloc_vectors(model->dim);
  work->by_x = alloc_vectors(model->dim);
  work->slope = alloc_vectors(custom->lower == NULL ? 0 : model->dim);
  work->bend = alloc_vectors(custom->lower == NULL ? 0 : model->dim);
  work->unmapped = alloc_vectors(custom->map == NULL ? 0 : model->dim);
  return work;
}

V_FUNCTION void affine_map_forward(const lq_map *map, int32_t dim, const vec *theta,
                                   custom_work *work) {
  for (int32_t i = 0; i < dim; i++) {
    const int32_t diagonal = map->starts[i + 1] - 1;
    vec rest = theta[i];
    for (int32_t k = map->starts[i]; k < diagonal; k++) {
      rest = v_fma(v_set(-map->values[k]), work->unmapped[map->columns[k]], rest);
    }
    work->unmapped[i] = rest * (1 / map->values[diagonal]);
    work->x[map->order[i]] = work->unmapped[i] + map->shift[i];
  }
}

V_FUNCTION void affine_map_backpropagate(const lq_map *map, int32_t dim, const vec *by_x,
                                         vec *gradient) {
  for (int32_t i = 0; i < dim; i++) {
    gradient[i] = by_x[map->order[i]];
  }
  for (int32_t i = dim - 1; i >= 0; i--) {
    const int32_t diagonal = map->starts[i + 1] - 1;
    gradient[i] *= 1 / map->values[diagonal];
    for (int32_t k = map->starts[i]; k < diagonal; k++) {
      vec *const earlier = &gradient[map->columns[k]];
      *earlier = v_fma(v_set(-map->values[k]), gradient[i], *earlier);
    }
  }
}

/* Transforms the unconstrained value u of coordinate j to lower + exp(u), upper - exp(u), or
 * lower + (upper - lower) logistic(u), according to which bounds are finite. */
V_FUNCTION void constrain_coordinate(custom_work *work, int32_t j, double lower, double upper) {
  const vec u = work->x[j];
  if (isfinite(lower) && isfinite(upper)) {
    const vec decay = v_exp_unchecked(-v_abs(u));
    const vec small = decay / (1 + decay);
    const vec gap = (upper - lower) * small;
    const vmask low = v_less(u, v_zero());
    work->x[j] = v_select(low, lower + gap, upper - gap);
    work->slope[j] = gap * (1 - small);
    work->bend[j] = v_select(low, 1 - 2 * small, 2 * small - 1);
    work->log_jacobian -= v_abs(u) + 2 * log_one_plus(decay);
  } else {
    work->slope[j] = (isfinite(lower) ? 1.0 : -1.0) * v_exp(u);
    work->x[j] = (isfinite(lower) ? lower : upper) + work->slope[j];
    work->bend[j] = v_set(1);
    work->log_jacobian += u;
  }
  /* Requiring |u| < 200 lets the user's function cube exp(u) without overflow or underflow. */
  work->reached *= v_indicator(v_less(v_abs(u), v_set(200))) *
                   v_indicator(v_less(v_set(lower), work->x[j])) *
                   v_indicator(v_less(work->x[j], v_set(upper)));
}

V_INLINE bool is_bounded(const lq_custom *custom, int32_t j) {
  return custom->lower != NULL && (isfinite(custom->lower[j]) || isfinite(custom->upper[j]));
}

V_INLINE void queue_r_request(const lq_custom *custom, const custom_work *work, int32_t lane,
                              vec *values, vec *potential) {
  lq_question *const question = &custom->queue->questions[custom->queue->count++];
  double *const first_value = (double *)values;
  double *const first_potential = (double *)potential;
  question->x = (const double *)work->x + lane;
  question->values = first_value + lane;
  question->potential = potential == NULL ? NULL : first_potential + lane;
  question->stride = LANES;
}

V_FUNCTION void custom_evaluate(const lq_model *model, const request *ask) {
  const lq_custom *const custom = model->data;
  custom_work *const work = ask->work;
  if (custom->map == NULL) {
    v_copy(work->x, ask->theta, model->dim);
  } else {
    affine_map_forward(custom->map, model->dim, ask->theta, work);
  }
  work->log_jacobian = v_zero();
  work->reached = v_indicator(v_finite(nan_unless_finite(work->x, model->dim)));
  for (int32_t j = 0; custom->lower != NULL && j < model->dim; j++) {
    if (is_bounded(custom, j)) {
      constrain_coordinate(work, j, custom->lower[j], custom->upper[j]);
    }
  }
  custom->queue->of_variables = false;
  for (int32_t lane = 0; lane < ask->chains; lane++) {
    work->asked[lane] = v_lane(&work->reached, lane) == 1 &&
                        (ask->stopped == NULL || v_lane(ask->stopped, lane) == 0);
    if (work->asked[lane]) {
      queue_r_request(custom, work, lane, work->by_x, ask->potential);
    }
  }
}

V_FUNCTION void run_queued_r_requests(const lq_model *model) {
  const lq_custom *const custom = model->data;
  if (custom->queue->count > 0) {
    custom->answer(custom->context, custom->queue);
  }
}

V_INLINE void pad_lanes_with_last_chain(vec *values, int32_t count, int32_t chains) {
  for (int32_t lane = chains; lane < LANES; lane++) {
    for (int32_t j = 0; j < count; j++) {
      v_set_lane(&values[j], lane, v_lane(&values[j], chains - 1));
    }
  }
}

/* Checks what R returned for one chain. The point is counted as outside the support if its
 * potential is +Inf or, when no potential was requested, if its gradient is not finite. Other
 * non-finite results set `health` to NaN, unless the potential is so large that the density is
 * effectively 0. A point that was too extreme to send to R is not checked, and so not counted. */
V_INLINE void check_r_result(const request *ask, custom_work *work, int32_t lane,
                             bool finite_gradient) {
  const double potential = ask->potential == NULL ? 0 : v_lane(ask->potential, lane);
  const bool outside = ask->potential == NULL ? !finite_gradient : potential == INFINITY;
  if (outside && ask->outside != NULL) {
    v_set_lane(ask->outside, lane, v_lane(ask->outside, lane) + 1);
  }
  const bool sound = outside || potential > 0x1p1000 || (isfinite(potential) && finite_gradient);
  if (!sound && ask->health != NULL) {
    v_set_lane(ask->health, lane, NAN);
  }
  work->asked[lane] = potential != INFINITY;
}

V_FUNCTION void custom_collect_gradient(const lq_model *model, const request *ask) {
  const lq_custom *const custom = model->data;
  custom_work *const work = ask->work;
  run_queued_r_requests(model);
  const vec flaw = nan_unless_finite(work->by_x, model->dim);
  for (int32_t lane = 0; lane < ask->chains; lane++) {
    if (work->asked[lane]) {
      check_r_result(ask, work, lane, v_lane(&flaw, lane) == 0);
    }
  }
  for (int32_t j = 0; custom->lower != NULL && j < model->dim; j++) {
    if (is_bounded(custom, j)) {
      work->by_x[j] = v_fma(work->by_x[j], work->slope[j], -work->bend[j]);
    }
  }
  if (ask->potential != NULL) {
    *ask->potential -= work->log_jacobian;
  }
  for (int32_t lane = 0; lane < ask->chains; lane++) {
    if (ask->potential != NULL && !work->asked[lane]) {
      v_set_lane(ask->potential, lane, INFINITY);
    }
    for (int32_t j = 0; !work->asked[lane] && j < model->dim; j++) {
      v_set_lane(&work->by_x[j], lane, ask->potential == NULL ? NAN : 0);
    }
  }
  pad_lanes_with_last_chain(work->by_x, model->dim, ask->chains);
  pad_lanes_with_last_chain(ask->potential, ask->potential != NULL, ask->chains);
  if (custom->map == NULL) {
    v_copy(ask->gradient, work->by_x, model->dim);
  } else {
    affine_map_backpropagate(custom->map, model->dim, work->by_x, ask->gradient);
  }
}

/* Computes the reported variables, or queues a request for R to do so. R is not called for a
 * chain at a point of zero density, so that chain's variables keep their previous values. */
V_FUNCTION void custom_write_variables(const lq_model *model, const request *ask, vec *variables) {
  const lq_custom *const custom = model->data;
  const custom_work *const work = ask->work;
  if (!custom->reports) {
    v_copy(variables, work->x, model->dim);
    return;
  }
  custom->queue->of_variables = true;
  for (int32_t lane = 0; lane < ask->chains; lane++) {
    if (work->asked[lane]) {
      queue_r_request(custom, work, lane, variables, NULL);
    }
  }
}

#endif
