/* A block is a group of chains, one per SIMD lane. This file manages a block's random numbers,
 * failure checks, running sums and stored draws. */
#ifndef LQMC_RUNNER_BLOCK_H
#define LQMC_RUNNER_BLOCK_H

#include "driver/stream.h"
#include "kernel/kernel.h"
#include "runner/path.h"
#include "runner/quantiles.h"
#include "runner/store.h"
#include "runner/sums.h"

enum { STABILITY_WINDOW = 32 };

typedef struct block {
  walker chain;
  stream source;
  vec was_unstable; /* 1 in the lanes that were unstable in the previous window of steps */
  running_sums sums;
  quantile_sums quantiles;
  vec *drawn; /* the variables, including draws of those that are integrated out */
  const lq_run *run;
  int32_t first;
  int32_t count;
  int64_t step;
  int64_t stored;
  store stores[LQ_STORES];
  int64_t effects_counted;
  bool waiting;       /* whether a model evaluation is pending */
  struct block *link; /* the next block of chains that advances in step with this one, or NULL */
} block;

V_INLINE void draw_noise(block *self) {
  stream_next(&self->source, lq_uniforms_per_step(&self->run->kernel, self->run->model),
              self->chain.noise);
  normal_quantiles(self->chain.noise, self->chain.dim);
}

V_FUNCTION block *block_create(const lq_run *run, int32_t first, int32_t count,
                               const lq_path *wide) {
  const int64_t dim = run->model->dim;
  block *const self = lq_alloc(1, sizeof(block));
  walker *const chain = &self->chain;
  self->run = run;
  self->first = first;
  self->count = count;
  chain->kernel = &run->kernel;
  chain->dim = run->model->dim;
  chain->noise = alloc_vectors(run->driver.width);
  chain->previous_noise = alloc_vectors(dim);
  if (run->kernel.batch_size > 0) {
    chain->batch = lq_alloc((int64_t)run->kernel.batch_size * LANES, sizeof(int64_t));
    chain->in_batch = lq_alloc(run->model->batch_rows, sizeof(uint8_t));
  }
  const bool traces = run->results.stored[LQ_COORDINATE_GRADIENT] != NULL;
  target_alloc(&chain->density, run->model, &run->metric, count, wide->by_rows,
               traces || (run->grid != NULL && run->grid->stein_count > 0));
  chain->density.ask.stopped = &chain->stopped;
  chain->density.ask.outside = &chain->outside;
  chain->density.ask.health = &chain->health;
  if (traces) {
    target_keep_model_gradient(&chain->density);
  } else if (run->results.mean == NULL) {
    target_skip_variables(&chain->density);
  } else {
    if (run->results.mean_control != NULL) {
      target_keep_controls(&chain->density);
    }
    sums_alloc(&self->sums, run);
    self->drawn = chain->density.with_variances ? alloc_vectors(run->model->variables) : NULL;
  }
  if (run->grid != NULL) {
    cdf_sums_alloc(&self->quantiles, run->grid, run->model);
  }
  for (int32_t i = 0; i < LQ_STORES; i++) {
    store_alloc(&self->stores[i], run, (lq_stored)i);
  }
  point_alloc(&chain->current, &chain->density);
  point_alloc(&chain->next, &chain->density);
  if (run->kernel.retries > 0) {
    chain->retry.end.state = alloc_vectors(dim);
    chain->retry.end.gradient = alloc_vectors(dim);
    chain->retry.momentum = alloc_vectors(dim);
  }
  stream_open(&self->source, &run->driver, run->first_chain + first, count);

  lanes_read(chain->current.state, run->start + first * dim, dim, count);
  if (run->start_noise != NULL) {
    lanes_read(chain->previous_noise, run->start_noise + first * dim, dim, count);
  } else if (run->kernel.kind == LQ_LEIMKUHLER || run->kernel.kind == LQ_UNDERDAMPED) {
    /* Each step of these kernels also uses the previous step's noise or momentum, which the first
     * step lacks. Its initial value comes from the last row of the driver's matrix of uniforms, as
     * if the rows formed a cycle. In a full pass through the matrix, every row then serves once as
     * the current noise and once as the previous noise. */
    stream_seek(&self->source, run->driver.rows - 1);
    draw_noise(self);
    v_copy(chain->previous_noise, chain->noise, dim);
  }
  stream_seek(&self->source, run->first_row);
  return self;
}

/* Records a fault for each chain whose flag is 1, and returns whether there were any. */
V_INLINE bool record_faults(const block *self, vec flags, lq_fault fault) {
  if (!v_any(v_less(v_zero(), flags))) {
    return false;
  }
  for (int32_t lane = 0; lane < self->count; lane++) {
    if (v_lane(&flags, lane) > 0) {
      self->run->results.fault[self->first + lane] = fault;
      self->run->results.fault_step[self->first + lane] =
          (double)(self->run->first_row + self->step);
    }
  }
  return true;
}

V_INLINE bool detect_non_finite(const block *self) {
  return record_faults(self, 1 - v_indicator(v_finite(self->chain.health)), LQ_NOT_FINITE);
}

/* Records a fault if the step size h is unstable, which means that h > 2 / L for the local
 * Lipschitz constant L of the gradient. A move dz changes the gradient by dg, and |dg| <= L |dz|.
 * The step size must therefore be unstable if
 *
 *   sum(|h dg|^2) > 4 sum(|dz|^2),
 *
 * where the sums are over a window of STABILITY_WINDOW steps. One unstable window may be transient,
 * so a fault needs two in a row. A run with fewer than two full windows is also tested at its last
 * step, and if it has only one window, that one decides. */
V_INLINE bool detect_unstable_step(block *self) {
  walker *const chain = &self->chain;
  const bool ends_short = self->step == self->run->steps && self->run->first_row == 0 &&
                          self->step > 2 && self->step < (int64_t)2 * STABILITY_WINDOW;
  if (self->step % STABILITY_WINDOW != 0 && !ends_short) {
    return false;
  }
  const vec unstable = v_indicator(v_less(4 * chain->moves, chain->kicks));
  const vec flags =
      self->step <= STABILITY_WINDOW && ends_short ? unstable : unstable * self->was_unstable;
  self->was_unstable = unstable;
  chain->moves = v_zero();
  chain->kicks = v_zero();
  return record_faults(self, flags, LQ_UNSTABLE);
}

V_FUNCTION void store_point(block *self, const point *at) {
  const vec *const values[LQ_STORES] = {at->state, at->variables, at->variances, at->by_variables,
                                        at->model_gradient};
  for (int32_t i = 0; i < LQ_STORES; i++) {
    store_draw(&self->stores[i], self->run, self->first, self->count, self->stored, values[i]);
  }
  self->stored++;
}

/* Returns normal variates for drawing the variables that are integrated out. Each step has a
 * fixed number of uniforms, and these variates come from those that the transition kernel did
 * not use. */
V_FUNCTION const vec *normals_for_integrated_variables(block *self) {
  const lq_model *const model = self->run->model;
  const int32_t used = lq_uniforms_per_step(self->chain.kernel, model);
  stream_finish_row(&self->source, used, self->chain.noise);
  normal_quantiles(self->chain.noise + used, model->integrated);
  return self->chain.noise + used;
}

/* Returns a copy of `at` with the integrated-out variables drawn from their conditional
 * distribution. `follows` is true if they were also drawn at the previous step. A model with a
 * normal conditional distribution can then reuse a Cholesky factor that it has already computed,
 * instead of factorising the precision matrix again. */
V_FUNCTION point draw_integrated_variables(block *self, const point *at, bool follows,
                                           const vec *noise) {
  target *const density = &self->chain.density;
  target_set_coordinates(density, at);
  v_copy(self->drawn, at->variables, density->model->differentiated);
  density->methods->draw(density->model, &density->ask, follows ? &self->chain.moved : NULL, noise,
                         self->drawn);
  point drawn = *at;
  drawn.variables = self->drawn;
  drawn.variances = NULL;
  return drawn;
}

V_INLINE void add_to_averages(block *self, const point *at, double step_weight, vec weight) {
  const lq_run *const run = self->run;
  sums_add(&self->sums, at, step_weight, weight);
  if (run->grid != NULL) {
    const bool due = self->effects_counted < run->effect_count &&
                     run->effect_steps[self->effects_counted] == (double)self->step;
    self->effects_counted += due;
    add_to_cdf_sums(&self->quantiles, run->model, at, weight,
                    at->variances == NULL || (due && run->model->normal_given));
  }
}

V_INLINE void record_step(block *self, double weight) {
  const lq_run *const run = self->run;
  const walker *const chain = &self->chain;
  const bool stores = self->stored < run->kept && run->keep[self->stored] == (double)self->step;
  if (run->results.mean == NULL) {
    if (stores) {
      store_point(self, &chain->current);
    }
    return;
  }
  const bool integrates = self->drawn != NULL;
  const vec *const noise =
      integrates && (stores || !run->conditional) ? normals_for_integrated_variables(self) : NULL;
  const bool recycles = lq_uses_importance_weights(&run->kernel);
  point averaged = recycles ? chain->next : chain->current;
  if (integrates && !run->conditional) {
    averaged = draw_integrated_variables(self, &averaged, false, noise);
  }
  add_to_averages(self, &averaged, weight, recycles ? chain->importance : v_set(weight));
  if (stores) {
    const bool follows = run->conditional && self->stored > 0 &&
                         run->keep[self->stored - 1] == (double)(self->step - 1);
    const point stored = integrates
                             ? draw_integrated_variables(self, &chain->current, follows, noise)
                             : chain->current;
    store_point(self, &stored);
    if (integrates && run->conditional && !run->model->normal_given && run->grid != NULL) {
      add_effects_to_cdf_sums(&self->quantiles, run->model, &stored);
    }
  }
}

V_INLINE double step_size(const block *self) {
  const lq_kernel *const kernel = &self->run->kernel;
  if (kernel->decay == 0) {
    return kernel->step;
  }
  const int64_t earlier = kernel->steps_before + self->run->first_row + self->step;
  return kernel->step / cbrt(1 + kernel->decay * (double)earlier);
}

V_FUNCTION void block_write_results(block *self) {
  const lq_results *const results = &self->run->results;
  const walker *const chain = &self->chain;
  const int64_t dim = chain->dim;
  const vec acceptance = chain->acceptance / (double)self->step;
  lanes_write(results->state + self->first * dim, chain->current.state, dim, self->count);
  lanes_write(results->noise + self->first * dim, chain->previous_noise, dim, self->count);
  lanes_write(results->acceptance + self->first, &acceptance, 1, self->count);
  lanes_write(results->outside + self->first, &chain->outside, 1, self->count);
  lanes_write(results->divergent + self->first, &chain->divergent, 1, self->count);
  lanes_write(results->retried + self->first, &chain->retried, 1, self->count);
  if (results->heaviest != NULL) {
    vec relative[LQ_TOP_WEIGHT_COUNT];
    for (int32_t k = 0; k < LQ_TOP_WEIGHT_COUNT; k++) {
      relative[k] = chain->heaviest[k] * (double)self->step / chain->total_importance;
    }
    lanes_write(results->heaviest + (int64_t)self->first * LQ_TOP_WEIGHT_COUNT, relative,
                LQ_TOP_WEIGHT_COUNT, self->count);
  }
  if (results->mean != NULL) {
    sums_write_results(&self->sums, results, self->first, self->count);
  }
  if (self->run->grid != NULL) {
    write_cdf_estimates(&self->quantiles, self->run->model, results->shares, self->first,
                        self->count);
  }
}

#endif
