/* A chunk of rows, from coefficients to gradient: X beta, the family, then X' residual. This is
 * where a regression spends its time. */
#ifndef LQMC_MODEL_CHUNK_H
#define LQMC_MODEL_CHUNK_H

#include "family/family.h"
#include "runner/path.h"

enum { PANEL_VECTORS = LQ_PANEL / LANES, CHUNK_VECTORS = LQ_CHUNK / LANES };

V_INLINE const double *panel_column(const lq_rows *rows, int64_t first_row, int64_t column) {
  return rows->x + first_row * rows->columns + column * LQ_PANEL;
}

/* `panels` panels at once, whose sums are independent and so fill the pipeline. */
V_INLINE void predict_rows(const lq_rows *rows, const double *beta, int64_t first, int64_t panels,
                           const double *offset, vec *eta) {
  vec sums[CHUNK_VECTORS];
  UNROLL
  for (int64_t v = 0; v < panels * PANEL_VECTORS; v++) {
    sums[v] = v_load(offset + first + v * LANES);
  }
  for (int32_t j = 0; j < rows->columns; j++) {
    UNROLL
    for (int64_t v = 0; v < panels * PANEL_VECTORS; v++) {
      const double *const x = panel_column(rows, first + v / PANEL_VECTORS * LQ_PANEL, j);
      sums[v] = v_fma(v_load(x + v % PANEL_VECTORS * LANES), v_set(beta[j]), sums[v]);
    }
  }
  UNROLL
  for (int64_t v = 0; v < panels * PANEL_VECTORS; v++) {
    eta[first / LANES + v] = sums[v];
  }
}

/* One chain, a row to a lane. `eta` enters as the offset and leaves as the residual. */
V_FUNCTION void design_by_rows(const lq_rows *rows, lq_lone_chain *chain, double *eta) {
  vec work[CHUNK_VECTORS];
  int64_t first = 0;
  for (; first + (int64_t)LANES * LQ_PANEL <= rows->count; first += (int64_t)LANES * LQ_PANEL) {
    predict_rows(rows, chain->beta, first, LANES, eta, work);
  }
  for (; first < rows->count; first += LQ_PANEL) {
    predict_rows(rows, chain->beta, first, 1, eta, work);
  }

  const family_input in = {v_set(chain->dispersion), rows, rows->count / LANES, true,
                           chain->wants_potential};
  family_sums sums = {v_zero(), v_zero()};
  family_rows(&in, work, &sums);
  for (int32_t lane = 0; lane < LANES; lane++) {
    chain->potential += v_lane(&sums.potential, lane);
    chain->by_log_dispersion += v_lane(&sums.by_log_dispersion, lane);
  }

  for (int64_t j = 0; j < rows->columns; j++) {
    UNROLL
    for (int64_t v = 0; v < PANEL_VECTORS; v++) {
      double *const partial = chain->partial_gradient + j * LQ_PANEL + v * LANES;
      vec sum = v_load(partial);
      for (int64_t row = 0; row < rows->count; row += LQ_PANEL) {
        sum = v_fma(v_load(panel_column(rows, row, j) + v * LANES), work[row / LANES + v], sum);
      }
      v_store(partial, sum);
    }
  }
  memcpy(eta, work, sizeof(double) * rows->count);
}

#if LANES > 1

/* A chain to a lane, from here on. */
V_INLINE void predict_chains(const lq_rows *rows, const vec *beta, const double *offset,
                             int64_t ahead, vec *eta) {
  for (int32_t first = 0; first < rows->count; first += LQ_PANEL) {
    vec sums[LQ_PANEL];
    UNROLL
    for (int32_t i = 0; i < LQ_PANEL; i++) {
      sums[i] = v_set(offset[first + i]);
    }
    const double *x = panel_column(rows, first, 0);
    for (int32_t j = 0; j < rows->columns; j++, x += LQ_PANEL) {
      /* The next chunk, which a design too large for the cache would otherwise wait for. */
      __builtin_prefetch(x + ahead, 0, 2);
      UNROLL
      for (int32_t i = 0; i < LQ_PANEL; i++) {
        sums[i] = v_fma(v_set(x[i]), beta[j], sums[i]);
      }
    }
    UNROLL
    for (int32_t i = 0; i < LQ_PANEL; i++) {
      eta[first + i] = sums[i];
    }
  }
}

/* `width` columns at once, their sums held in registers over the whole chunk. */
V_INLINE void project_chains(const lq_rows *rows, const vec *residual, int32_t column,
                             int32_t width, vec *gradient) {
  vec sums[LQ_PANEL];
  UNROLL
  for (int32_t j = 0; j < width; j++) {
    sums[j] = v_zero();
  }
  for (int32_t first = 0; first < rows->count; first += LQ_PANEL) {
    const double *const x = panel_column(rows, first, column);
    UNROLL
    for (int32_t i = 0; i < LQ_PANEL; i++) {
      UNROLL
      for (int32_t j = 0; j < width; j++) {
        sums[j] = v_fma(v_set(x[j * LQ_PANEL + i]), residual[first + i], sums[j]);
      }
    }
  }
  UNROLL
  for (int32_t j = 0; j < width; j++) {
    gradient[column + j] += sums[j];
  }
}

V_INLINE void add_projection(const lq_rows *rows, const vec *eta, vec *gradient) {
  int32_t column = 0;
  for (; column + 8 <= rows->columns; column += 8) {
    project_chains(rows, eta, column, 8, gradient);
  }
  for (; column + 4 <= rows->columns; column += 4) {
    project_chains(rows, eta, column, 4, gradient);
  }
  for (; column < rows->columns; column++) {
    project_chains(rows, eta, column, 1, gradient);
  }
}

#endif

#endif
