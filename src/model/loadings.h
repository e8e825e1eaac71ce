/* From the effects of a term's levels to those of its cells, and back: see lq_term. */
#ifndef LQMC_MODEL_LOADINGS_H
#define LQMC_MODEL_LOADINGS_H

#include "model/chunk.h"
#include "model/request.h"

/* The cells of each column are this far apart. */
V_INLINE int64_t cell_stride(const lq_term *term) {
  return term->loadings == NULL ? term->levels : lq_whole_panels(term->cells);
}

V_FUNCTION void load_cells(const lq_term *term, const vec *effects, vec *cells) {
  const int64_t stride = cell_stride(term);
  const lq_rows all = {.count = (int32_t)stride, .columns = term->levels, .x = term->loadings};
  const column_span span = {0, term->levels};
  for (int64_t k = 0; k < term->size; k++) {
    predict_chains(&all, span, effects + k * term->levels, NULL, 0, cells + k * stride);
  }
}

V_FUNCTION void add_cell_gradients(const lq_term *term, const vec *by_cells, vec *gradient) {
  const int64_t stride = cell_stride(term);
  const column_span span = {0, term->levels};
  for (int64_t first = 0; first < stride; first += LQ_CHUNK) {
    const lq_rows chunk = {.count =
                               stride - first < LQ_CHUNK ? (int32_t)(stride - first) : LQ_CHUNK,
                           .columns = term->levels,
                           .x = term->loadings + first * term->levels};
    for (int64_t k = 0; k < term->size; k++) {
      add_projection(&chunk, span, by_cells + k * stride + first, gradient + k * term->levels);
    }
  }
}

/* Puts the cells' values in place of the levels'. */
V_FUNCTION void report_cells(const lq_term *term, const vec *cells, vec *variables) {
  for (int64_t k = 0; k < term->size; k++) {
    v_copy(variables + term->first + k * term->levels, cells + k * cell_stride(term), term->levels);
  }
}

#endif
