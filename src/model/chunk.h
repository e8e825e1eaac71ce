/* A chunk of rows, from coefficients to gradient: X beta, the family, then X' residual. This is
 * where a regression spends its time. */
#ifndef LQMC_MODEL_CHUNK_H
#define LQMC_MODEL_CHUNK_H

#include "family/table.h"
#include "model/model.h"

enum { PANEL_VECTORS = LQ_PANEL / LANES, CHUNK_VECTORS = LQ_CHUNK / LANES };

V_INLINE const double *panel_column(const lq_rows *rows, int64_t first_row, int64_t column) {
  return rows->x + first_row * rows->columns + column * LQ_PANEL;
}

/* The columns of one linear predictor. */
typedef struct {
  int32_t from;
  int32_t to;
} column_span;

V_INLINE column_span next_span(const lq_rows *rows, int32_t predictor, column_span last) {
  const column_span span = {last.to, last.to + rows->widths[predictor]};
  return span;
}

/* `panels` panels at once, whose sums are independent and so fill the pipeline. */
V_INLINE void predict_rows(const lq_rows *rows, column_span span, const double *beta, int64_t first,
                           int64_t panels, vec *eta) {
  vec sums[CHUNK_VECTORS];
  UNROLL
  for (int64_t v = 0; v < panels * PANEL_VECTORS; v++) {
    sums[v] = eta[first / LANES + v];
  }
  for (int32_t j = span.from; j < span.to; j++) {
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

V_INLINE void project_rows(const lq_rows *rows, column_span span, const vec *residual,
                           double *partial_gradient) {
  for (int64_t j = span.from; j < span.to; j++) {
    UNROLL
    for (int64_t v = 0; v < PANEL_VECTORS; v++) {
      double *const partial = partial_gradient + j * LQ_PANEL + v * LANES;
      vec sum = v_load(partial);
      for (int64_t row = 0; row < rows->count; row += LQ_PANEL) {
        sum = v_fma(v_load(panel_column(rows, row, j) + v * LANES), residual[row / LANES + v], sum);
      }
      v_store(partial, sum);
    }
  }
}

/* One chain, a row to a lane. `aligned` has LQ_CHUNK values for each linear predictor, which enter
 * as its offset and leave as its residual. */
V_FUNCTION void design_by_rows(const lq_rows *rows, const lq_lone_chain *chain, double *aligned) {
  vec *const eta = (vec *)aligned;
  column_span span = {0, 0};
  for (int64_t k = 0; k < rows->predictors; k++) {
    span = next_span(rows, (int32_t)k, span);
    int64_t first = 0;
    for (; first + (int64_t)LANES * LQ_PANEL <= rows->count; first += (int64_t)LANES * LQ_PANEL) {
      predict_rows(rows, span, chain->beta, first, LANES, eta + k * CHUNK_VECTORS);
    }
    for (; first < rows->count; first += LQ_PANEL) {
      predict_rows(rows, span, chain->beta, first, 1, eta + k * CHUNK_VECTORS);
    }
  }

  parameter parameters[LQ_ROW_PARAMETERS];
  for (int64_t i = 0; i < LQ_ROW_PARAMETERS; i++) {
    parameters[i] =
        (parameter){v_set(chain->parameters[2 * i]), v_set(chain->parameters[2 * i + 1])};
  }
  const family_input in = {rows,          parameters, rows->count / LANES,
                           CHUNK_VECTORS, true,       chain->wants_potential};
  family_sums sums = no_sums();
  family_rows(&in, eta, &sums);
  for (int32_t lane = 0; lane < LANES; lane++) {
    chain->sums[0] += v_lane(&sums.potential, lane);
    for (int32_t i = 0; i < LQ_ROW_PARAMETERS; i++) {
      chain->sums[1 + i] += v_lane(&sums.by[i], lane);
    }
  }

  span.to = 0;
  for (int64_t k = 0; k < rows->predictors; k++) {
    span = next_span(rows, (int32_t)k, span);
    project_rows(rows, span, eta + k * CHUNK_VECTORS, chain->partial_gradient);
  }
}

/* A chain to a lane, from here on. */
V_INLINE void predict_chains(const lq_rows *rows, column_span span, const vec *beta,
                             const double *offset, int64_t ahead, vec *eta) {
  for (int32_t first = 0; first < rows->count; first += LQ_PANEL) {
    vec sums[LQ_PANEL];
    UNROLL
    for (int32_t i = 0; i < LQ_PANEL; i++) {
      sums[i] = offset == NULL ? v_zero() : v_set(offset[first + i]);
    }
    const double *x = panel_column(rows, first, span.from);
    for (int32_t j = span.from; j < span.to; j++, x += LQ_PANEL) {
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

V_INLINE void add_projection(const lq_rows *rows, column_span span, const vec *eta, vec *gradient) {
  int32_t column = span.from;
  for (; column + 8 <= span.to; column += 8) {
    project_chains(rows, eta, column, 8, gradient);
  }
  for (; column + 4 <= span.to; column += 4) {
    project_chains(rows, eta, column, 4, gradient);
  }
  for (; column < span.to; column++) {
    project_chains(rows, eta, column, 1, gradient);
  }
}

#endif
