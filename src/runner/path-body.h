/* The numerical core, written once and compiled by each path-*.c with its LANES, BATCH and TARGET.
 */
#ifndef LQMC_RUNNER_PATH_BODY_H
#define LQMC_RUNNER_PATH_BODY_H

/* The compiler may not fuse operations of its own accord: see simd/vec.h. */
#if LANES > 1 && defined(__clang__)
#pragma STDC FP_CONTRACT OFF
#elif LANES > 1
#pragma GCC optimize("fp-contract=off")
#endif

#include "model/predict.h"
#include "runner/block.h"

V_FUNCTION void evaluate_points(const lq_points *points, const lq_path *wide) {
  const lq_model *const model = points->model;
  target density;
  point at;
  target_open(&density, model, &points->metric, wide->design_by_rows, points->pulls != NULL);
  if (points->variables == NULL) {
    target_leave_unreported(&density);
  }
  point_open(&at, &density);
  for (int32_t first = 0; first < points->count; first += LANES) {
    const int32_t count = points->count - first < LANES ? points->count - first : LANES;
    lanes_read_rows(at.state, points->state + first, points->count, model->dim, count);
    target_evaluate(&density, &at, points->potential != NULL);
    const lq_flow *const flow = points->metric.flow;
    if (flow != NULL) {
      v_copy(density.gradient + flow->first, density.flow.ungathered, flow->leaders);
    }
    const struct {
      double *to;
      const vec *from;
      int32_t size;
    } results[] = {{points->gradient, at.gradient, model->dim},
                   {points->potential, &at.potential, 1},
                   {points->variables, at.variables, points->reported},
                   {points->variances, at.variances, points->reported},
                   {points->pulls, at.pulls, model->pulled},
                   {points->coordinates, density.ask.theta, model->dim},
                   {points->model_gradient, density.ask.gradient, model->dim}};
    for (int32_t i = 0; i < COUNT(results); i++) {
      if (results[i].to != NULL && results[i].from != NULL) {
        lanes_write_rows(results[i].to + first, points->count, results[i].from, results[i].size,
                         count);
      }
    }
  }
}

V_FUNCTION void fill_uniforms(const lq_driver *driver, int32_t chain, int64_t rows, double *out) {
  stream source;
  vec *const u = alloc_vectors(driver->width);
  stream_open(&source, driver, chain, 1);
  stream_seek(&source, 0);
  for (int64_t i = 0; i < rows; i++) {
    stream_next(&source, driver->width, u);
    for (int32_t j = 0; j < driver->width; j++) {
      out[i + j * rows] = v_lane(&u[j], 0);
    }
  }
}

const lq_path *PATH_NAME(void) {
  static const lq_path path = {LANES,           block_open,      block_advance,  block_close,
                               evaluate_points, fill_uniforms,   design_by_rows, find_family,
                               has_categories,  prediction_open, predict_row};
  return &path;
}

#endif
