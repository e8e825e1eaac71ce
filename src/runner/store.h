/* Stores the draws of one vector quantity, such as the state or the gradient, for a group of
 * chains. The output is a steps x chains x values array. */
#ifndef LQMC_RUNNER_STORE_H
#define LQMC_RUNNER_STORE_H

#include "model/request.h"
#include "runner/run.h"

/* A write buffer. Successive draws of each scalar are adjacent in the output array, so `batch`
 * steps are buffered in order to write a whole cache line at once. */
typedef struct {
  double *to; /* the output array, or NULL if this quantity is not stored */
  int64_t width;
  int64_t batch;
  vec *rows;
} store;

V_FUNCTION void store_alloc(store *self, const lq_run *run, lq_stored which) {
  self->to = run->results.stored[which];
  self->width = run->results.widths[which];
  self->batch = run->kept < 32 ? 1 : 8;
  self->rows = alloc_vectors(self->to == NULL ? 0 : self->batch * self->width);
}

/* Stores `values` as draw number `index` of the `count` chains starting at chain `first`. */
V_FUNCTION void store_draw(const store *self, const lq_run *run, int32_t first, int32_t count,
                           int64_t index, const vec *values) {
  if (self->to == NULL) {
    return;
  }
  const int64_t waiting = index % self->batch + 1;
  v_copy(self->rows + (waiting - 1) * self->width, values, self->width);
  if (waiting < self->batch && index + 1 < run->kept) {
    return;
  }
  for (int64_t j = 0; j < self->width; j++) {
    for (int32_t lane = 0; lane < count; lane++) {
      double *const to =
          self->to + (j * run->chains + first + lane) * run->kept + index + 1 - waiting;
      for (int64_t i = 0; i < waiting; i++) {
        to[i] = v_lane(&self->rows[i * self->width + j], lane);
      }
    }
  }
}

#endif
