/* The likelihood of a regression, over all rows or a minibatch. */
#ifndef LQMC_MODEL_LIKELIHOOD_H
#define LQMC_MODEL_LIKELIHOOD_H

#include "model/chunk.h"
#include "model/request.h"

V_INLINE void add_group_effects(const lq_likelihood *likelihood, const vec *theta, int64_t first,
                                int32_t count, vec *eta) {
  for (int32_t t = 0; t < likelihood->term_count; t++) {
    const lq_term *const term = &likelihood->terms[t];
    const int32_t *const level = term->level + first;
    for (int64_t k = 0; k < term->size; k++) {
      const vec *const effect = theta + term->first + k * term->levels;
      const double *const z = term->z + k * likelihood->rows + first;
      for (int32_t i = 0; i < count; i++) {
        eta[i] = v_fma(v_set(z[i]), effect[level[i]], eta[i]);
      }
    }
  }
}

V_INLINE void add_group_gradients(const lq_likelihood *likelihood, const vec *residual,
                                  int64_t first, int32_t count, vec *gradient) {
  for (int32_t t = 0; t < likelihood->term_count; t++) {
    const lq_term *const term = &likelihood->terms[t];
    const int32_t *const level = term->level + first;
    for (int64_t k = 0; k < term->size; k++) {
      vec *const effect = gradient + term->first + k * term->levels;
      const double *const z = term->z + k * likelihood->rows + first;
      for (int32_t i = 0; i < count; i++) {
        effect[level[i]] = v_fma(v_set(z[i]), residual[i], effect[level[i]]);
      }
    }
  }
}

V_INLINE lq_rows chunk_of(const lq_likelihood *likelihood, int64_t first) {
  const int64_t left = likelihood->padded_rows - first;
  const int32_t count = left < LQ_CHUNK ? (int32_t)left : LQ_CHUNK;
  const lq_rows rows = {likelihood->family,
                        count,
                        likelihood->columns,
                        likelihood->unit_weights && first + count <= likelihood->rows,
                        likelihood->x + first * likelihood->columns,
                        likelihood->y + first,
                        likelihood->weight + first};
  return rows;
}

/* The room that add_likelihood() and add_minibatch() need. */
V_INLINE vec *likelihood_scratch(const lq_likelihood *likelihood) {
  return alloc_vectors((int64_t)likelihood->columns * LQ_PANEL);
}

V_FUNCTION family_sums add_likelihood(const lq_likelihood *likelihood, const request *ask,
                                      vec dispersion, vec *scratch) {
  family_sums sums = {v_zero(), v_zero()};
#if LANES == 1
  v_clear(scratch, (int64_t)likelihood->columns * LQ_PANEL);
  lq_lone_chain chain = {ask->theta, dispersion, ask->potential != NULL, scratch, 0, 0};
#else
  (void)scratch;
#endif
  for (int64_t first = 0; first < likelihood->padded_rows; first += LQ_CHUNK) {
    const lq_rows rows = chunk_of(likelihood, first);
    const int64_t left = likelihood->rows - first;
    const int32_t real = left < rows.count ? (int32_t)left : rows.count;
    vec eta[LQ_CHUNK];
#if LANES == 1
    memcpy(eta, likelihood->offset + first, sizeof(double) * rows.count);
    add_group_effects(likelihood, ask->theta, first, real, eta);
    ask->wide->design_by_rows(&rows, &chain, eta);
#else
    const family_input in = {dispersion, &rows, rows.count, false, ask->potential != NULL};
    const int64_t ahead = left > (int64_t)2 * LQ_CHUNK ? (int64_t)LQ_CHUNK * rows.columns : 0;
    predict_chains(&rows, ask->theta, likelihood->offset + first, ahead, eta);
    add_group_effects(likelihood, ask->theta, first, real, eta);
    family_rows(&in, eta, &sums);
    add_projection(&rows, eta, ask->gradient);
#endif
    add_group_gradients(likelihood, eta, first, real, ask->gradient);
  }
#if LANES == 1
  for (int64_t i = 0; i < (int64_t)likelihood->columns * LQ_PANEL; i++) {
    ask->gradient[i / LQ_PANEL] += scratch[i];
  }
  sums.potential = chain.potential;
  sums.by_log_dispersion = chain.by_log_dispersion;
#endif
  return sums;
}

V_INLINE vec row_residual(const family_input *in, vec eta) {
  family_sums unused = {v_zero(), v_zero()};
  family_rows(in, &eta, &unused);
  return eta;
}

/* An unbiased estimate of the gradient. Each lane reads rows of its own. With an anchor, the batch
 * estimates only the change in the gradient from there, which is far less noisy. */
V_FUNCTION void add_minibatch(const lq_likelihood *likelihood, const request *ask, vec *x) {
  const double inflation = (double)likelihood->rows / ask->batch_size;
  const double *const anchor = likelihood->anchor;
  double y[LANES];
  double weight[LANES];
  double offset[LANES];
  const lq_rows rows = {likelihood->family, LANES, 0, false, NULL, y, weight};
  const family_input in = {v_set(likelihood->dispersion), &rows, 1, true, false};
  for (int64_t b = 0; b < ask->batch_size; b++) {
    for (int32_t lane = 0; lane < LANES; lane++) {
      const int64_t row = ask->batch[b * LANES + lane];
      const int64_t within = row % LQ_PANEL;
      const double *const panel = likelihood->x + (row - within) * likelihood->columns + within;
      for (int64_t j = 0; j < likelihood->columns; j++) {
        v_set_lane(&x[j], lane, panel[j * LQ_PANEL]);
      }
      y[lane] = likelihood->y[row];
      weight[lane] = likelihood->weight[row];
      offset[lane] = likelihood->offset[row];
    }
    vec eta = v_load(offset);
    for (int32_t j = 0; j < likelihood->columns; j++) {
      eta = v_fma(x[j], ask->theta[j], eta);
    }
    vec residual = row_residual(&in, eta);
    if (anchor != NULL) {
      eta = v_load(offset);
      for (int32_t j = 0; j < likelihood->columns; j++) {
        eta = v_fma(x[j], v_set(anchor[j]), eta);
      }
      residual -= row_residual(&in, eta);
    }
    residual *= inflation;
    for (int32_t j = 0; j < likelihood->columns; j++) {
      ask->gradient[j] = v_fma(x[j], residual, ask->gradient[j]);
    }
  }
  for (int32_t j = 0; anchor != NULL && j < likelihood->columns; j++) {
    ask->gradient[j] += anchor[likelihood->columns + j];
  }
}

#endif
