/* Computes X beta and X' residual for a chunk of observations. A regression spends most of its
 * time here. The *_rows functions handle one chain, with one observation per SIMD lane. The
 * *_chains functions handle one chain per lane. */
#ifndef LQMC_PREDICTOR_COLUMNS_H
#define LQMC_PREDICTOR_COLUMNS_H

#include "predictor/predictor.h"
#include "simd/vec.h"

enum { PANEL_VECTORS = LQ_PANEL / LANES, CHUNK_VECTORS = LQ_CHUNK / LANES };

V_INLINE const double *panel_column(const lq_panels *panels, int64_t first_row, int64_t column) {
  return panels->x + first_row * panels->columns + column * LQ_PANEL;
}

/* Adds X beta to eta for `count` panels (blocks of LQ_PANEL observations) at once. The panels'
 * sums do not depend on each other, so the processor can overlap them. */
V_INLINE void add_x_beta_panels(const lq_panels *panels, lq_span span, const double *beta,
                                int64_t first, int64_t count, vec *eta) {
  vec sums[CHUNK_VECTORS];
  UNROLL
  for (int64_t v = 0; v < count * PANEL_VECTORS; v++) {
    sums[v] = eta[first / LANES + v];
  }
  for (int32_t j = span.from; j < span.to; j++) {
    UNROLL
    for (int64_t v = 0; v < count * PANEL_VECTORS; v++) {
      const double *const x = panel_column(panels, first + v / PANEL_VECTORS * LQ_PANEL, j);
      sums[v] = v_fma(v_load(x + v % PANEL_VECTORS * LANES), v_set(beta[j]), sums[v]);
    }
  }
  UNROLL
  for (int64_t v = 0; v < count * PANEL_VECTORS; v++) {
    eta[first / LANES + v] = sums[v];
  }
}

/* Adds X beta to eta for one chain, using the columns of X in `span`. */
V_INLINE void add_x_beta_one_chain(const lq_panels *panels, lq_span span, const double *beta,
                                   vec *eta) {
  int64_t first = 0;
  for (; first + (int64_t)LANES * LQ_PANEL <= panels->rows; first += (int64_t)LANES * LQ_PANEL) {
    add_x_beta_panels(panels, span, beta, first, LANES, eta);
  }
  for (; first < panels->rows; first += LQ_PANEL) {
    add_x_beta_panels(panels, span, beta, first, 1, eta);
  }
}

V_INLINE void add_crossprod_one_chain(const lq_panels *panels, lq_span span, const vec *residual,
                                      double *partial_gradient) {
  for (int64_t j = span.from; j < span.to; j++) {
    UNROLL
    for (int64_t v = 0; v < PANEL_VECTORS; v++) {
      double *const partial = partial_gradient + j * LQ_PANEL + v * LANES;
      vec sum = v_load(partial);
      for (int64_t row = 0; row < panels->rows; row += LQ_PANEL) {
        sum =
            v_fma(v_load(panel_column(panels, row, j) + v * LANES), residual[row / LANES + v], sum);
      }
      v_store(partial, sum);
    }
  }
}

/* Sets eta to offset + X beta for the chain in each SIMD lane, using the columns of X in `span`. */
V_INLINE void linear_predictor_all_chains(const lq_panels *panels, lq_span span, const vec *beta,
                                          const double *offset, int64_t ahead, vec *eta) {
  for (int32_t first = 0; first < panels->rows; first += LQ_PANEL) {
    vec sums[LQ_PANEL];
    UNROLL
    for (int32_t i = 0; i < LQ_PANEL; i++) {
      sums[i] = offset == NULL ? v_zero() : v_set(offset[first + i]);
    }
    const double *x = panel_column(panels, first, span.from);
    for (int32_t j = span.from; j < span.to; j++, x += LQ_PANEL) {
      /* Prefetch the next block of observations, to avoid stalls when the model matrix is too
       * large for the cache. */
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

/* Adds X' residual to the gradient for `width` columns at once, keeping their sums in registers
 * over the whole chunk. */
V_INLINE void add_crossprod_columns(const lq_panels *panels, const vec *residual, int32_t column,
                                    int32_t width, vec *gradient) {
  vec sums[LQ_PANEL];
  UNROLL
  for (int32_t j = 0; j < width; j++) {
    sums[j] = v_zero();
  }
  for (int32_t first = 0; first < panels->rows; first += LQ_PANEL) {
    const double *const x = panel_column(panels, first, column);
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

V_INLINE void add_crossprod(const lq_panels *panels, lq_span span, const vec *eta, vec *gradient) {
  int32_t column = span.from;
  for (; column + 8 <= span.to; column += 8) {
    add_crossprod_columns(panels, eta, column, 8, gradient);
  }
  for (; column + 4 <= span.to; column += 4) {
    add_crossprod_columns(panels, eta, column, 4, gradient);
  }
  for (; column < span.to; column++) {
    add_crossprod_columns(panels, eta, column, 1, gradient);
  }
}

#endif
