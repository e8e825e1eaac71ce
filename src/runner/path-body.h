/* The numerical core. Each path-*.c file defines LANES, BATCH and TARGET for one instruction
 * set, then includes this file. */
#ifndef LQMC_RUNNER_PATH_BODY_H
#define LQMC_RUNNER_PATH_BODY_H

/* Stops the compiler from fusing multiplications and additions, so that all vector instruction
 * sets give identical results: see simd/vec.h. */
#if LANES > 1 && defined(__clang__)
#pragma STDC FP_CONTRACT OFF
#elif LANES > 1
#pragma GCC optimize("fp-contract=off")
/* GCC's variable tracking, which serves only debuggers, accounts for a quarter of a vector build's
 * compile time and over half of its size. Turning it off does not change the instructions. */
#pragma GCC optimize("no-var-tracking", "no-var-tracking-assignments")
#endif

#include "runner/steps.h"
#include "validation/psis.h"

typedef struct {
  point at;
  target density;
} probe;

V_FUNCTION void write_point_results(const lq_points *points, probe *from, int32_t first) {
  const lq_model *const model = points->model;
  const request *const ask = &from->density.ask;
  const struct {
    double *to;
    const vec *from;
    int32_t size;
  } results[] = {{points->gradient, from->at.gradient, model->dim},
                 {points->potential, &from->at.potential, 1},
                 {points->variables, from->at.variables, points->reported},
                 {points->variances, from->at.variances, points->reported},
                 {points->by_variables, from->at.by_variables, model->differentiated},
                 {points->controls, from->at.controls, points->reported},
                 {points->coordinates, ask->theta, model->dim}};
  for (int32_t i = 0; i < COUNT(results); i++) {
    if (results[i].to != NULL && results[i].from != NULL) {
      lanes_write_rows(results[i].to + first, points->count, results[i].from, results[i].size,
                       ask->chains);
    }
  }
}

/* Evaluates the model at points `first` to `end` - 1 in one batch. `probes` must have a SIMD
 * lane for each point. */
V_FUNCTION void evaluate_point_batch(const lq_points *points, probe *probes, int32_t first,
                                     int32_t end) {
  const int32_t used = (end - first + LANES - 1) / LANES;
  for (int32_t i = 0, row = first; i < used; i++, row += LANES) {
    target *const density = &probes[i].density;
    density->ask.chains = end - row < LANES ? end - row : LANES;
    lanes_read_rows(probes[i].at.state, points->state + row, points->count, points->model->dim,
                    density->ask.chains);
    target_set_coordinates(density, &probes[i].at);
    if (points->model_gradient == NULL) {
      density->ask.only_variables = points->gradient == NULL;
      target_request_gradient(density, &probes[i].at, points->potential != NULL);
    } else {
      density->ask.gradient = model_gradient_buffer(density, &probes[i].at);
      lanes_read_rows(density->ask.gradient, points->model_gradient + row, points->count,
                      points->model->dim, density->ask.chains);
      target_gradient_to_state(density, &probes[i].at);
    }
  }
  for (int32_t i = 0; i < used && points->model_gradient == NULL; i++) {
    target_collect_gradient(&probes[i].density, &probes[i].at);
  }
  for (int32_t i = 0; i < used; i++) {
    target_compute_variables(&probes[i].density, &probes[i].at);
  }
  target_await_variables(&probes->density);
  for (int32_t i = 0; i < used; i++) {
    write_point_results(points, &probes[i], first + i * LANES);
  }
}

V_FUNCTION void evaluate_points(const lq_points *points, const lq_path *wide) {
  const int32_t most = points->model->takes_all_chains ? 64 : LANES;
  const int32_t together = points->count < most ? points->count : most;
  probe *const probes = lq_alloc(most / LANES, sizeof(probe));
  for (int32_t i = 0; i * LANES < together; i++) {
    target_alloc(&probes[i].density, points->model, &points->metric, LANES, wide->by_rows,
                 points->by_variables != NULL);
    if (points->variables == NULL) {
      target_skip_variables(&probes[i].density);
    } else if (points->controls != NULL) {
      target_keep_controls(&probes[i].density);
    }
    point_alloc(&probes[i].at, &probes[i].density);
  }
  for (int32_t first = 0; first < points->count; first += together) {
    const int32_t left = points->count - first;
    evaluate_point_batch(points, probes, first, first + (left < together ? left : together));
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
  static const lq_path path = {
      LANES,           blocks_create, blocks_advance,        blocks_write_results,
      evaluate_points, fill_uniforms, leave_out_observation, vectorised_chunk_likelihood,
      &model_services};
  return &path;
}

#endif
