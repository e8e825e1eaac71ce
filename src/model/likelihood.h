/* The likelihood of a regression, over all rows or a minibatch. */
#ifndef LQMC_MODEL_LIKELIHOOD_H
#define LQMC_MODEL_LIKELIHOOD_H

#include "model/loadings.h"
#include "model/parameters.h"

/* For a term with loadings. */
typedef struct {
  vec *effects;
  vec *gradient;
} term_cells;

typedef struct {
  vec *eta;     /* LQ_CHUNK for each linear predictor */
  vec *columns; /* LQ_PANEL for each column */
  term_cells *cells;
} likelihood_scratch;

V_INLINE likelihood_scratch scratch_for(const lq_likelihood *likelihood) {
  const likelihood_scratch scratch = {alloc_vectors((int64_t)likelihood->all.predictors * LQ_CHUNK),
                                      alloc_vectors((int64_t)likelihood->all.columns * LQ_PANEL),
                                      lq_alloc(likelihood->term_count, sizeof(term_cells))};
  for (int32_t t = 0; t < likelihood->term_count; t++) {
    const lq_term *const term = &likelihood->terms[t];
    if (term->loadings != NULL) {
      scratch.cells[t].effects = alloc_vectors(term->size * cell_stride(term));
      scratch.cells[t].gradient = alloc_vectors(term->size * cell_stride(term));
    }
  }
  return scratch;
}

V_INLINE void add_group_effects(const lq_likelihood *likelihood, const vec *theta,
                                const term_cells *cells, int64_t first, int32_t count,
                                vec *predictors) {
  for (int32_t t = 0; t < likelihood->term_count; t++) {
    const lq_term *const term = &likelihood->terms[t];
    const int32_t *const level = term->level + first;
    vec *const eta = predictors + (int64_t)term->predictor * LQ_CHUNK;
    for (int64_t k = 0; k < term->size; k++) {
      const vec *const effect =
          (term->loadings == NULL ? theta + term->first : cells[t].effects) + k * cell_stride(term);
      const double *const z = term->z + k * likelihood->rows + first;
      for (int32_t i = 0; i < count; i++) {
        eta[i] = v_fma(v_set(z[i]), effect[level[i]], eta[i]);
      }
    }
  }
}

V_INLINE void add_group_gradients(const lq_likelihood *likelihood, const vec *residuals,
                                  int64_t first, int32_t count, const term_cells *cells,
                                  vec *gradient) {
  for (int32_t t = 0; t < likelihood->term_count; t++) {
    const lq_term *const term = &likelihood->terms[t];
    const int32_t *const level = term->level + first;
    const vec *const residual = residuals + (int64_t)term->predictor * LQ_CHUNK;
    for (int64_t k = 0; k < term->size; k++) {
      vec *const effect = (term->loadings == NULL ? gradient + term->first : cells[t].gradient) +
                          k * cell_stride(term);
      const double *const z = term->z + k * likelihood->rows + first;
      for (int32_t i = 0; i < count; i++) {
        effect[level[i]] = v_fma(v_set(z[i]), residual[i], effect[level[i]]);
      }
    }
  }
}

V_INLINE lq_rows chunk_of(const lq_likelihood *likelihood, const lq_part *part, int64_t first) {
  lq_rows rows = likelihood->all;
  rows.kind = part->kind;
  rows.count = part->end - first < LQ_CHUNK ? (int32_t)(part->end - first) : LQ_CHUNK;
  rows.unit_weights = rows.unit_weights && first + rows.count <= likelihood->rows;
  rows.x += first * rows.columns;
  rows.y += first;
  rows.extra += first;
  rows.weight += first;
  rows.tallied += first;
  return rows;
}

V_INLINE void add_chunk(const lq_likelihood *likelihood, const lq_rows *rows, int64_t first,
                        const request *ask, const parameter *parameters,
                        const likelihood_scratch *scratch, family_sums *sums) {
  const int64_t left = likelihood->rows - first;
  const int32_t real = left < rows->count ? (int32_t)left : rows->count;
  const double *const offset = likelihood->offset + first;
  vec *const eta = scratch->eta;
#if LANES == 1
  for (int64_t k = 0; k < rows->predictors; k++) {
    memcpy(eta + k * LQ_CHUNK, offset + k * likelihood->padded_rows, sizeof(double) * rows->count);
  }
  add_group_effects(likelihood, ask->theta, scratch->cells, first, real, eta);
  const lq_lone_chain chain = {ask->theta, (const double *)parameters, ask->potential != NULL,
                               scratch->columns, (double *)sums};
  (rows->varying == NULL ? ask->by_rows : design_by_rows)(rows, &chain, eta);
#else
  const family_input in = {rows, parameters, rows->count, LQ_CHUNK, false, ask->potential != NULL};
  const int64_t ahead = left > (int64_t)2 * LQ_CHUNK ? (int64_t)LQ_CHUNK * rows->columns : 0;
  column_span span = {0, 0};
  for (int64_t k = 0; k < rows->predictors; k++) {
    span = next_span(rows, (int32_t)k, span);
    predict_chains(rows, span, ask->theta, offset + k * likelihood->padded_rows, ahead,
                   eta + k * LQ_CHUNK);
  }
  add_group_effects(likelihood, ask->theta, scratch->cells, first, real, eta);
  family_rows(&in, eta, sums);
  span.to = 0;
  for (int64_t k = 0; k < rows->predictors; k++) {
    span = next_span(rows, (int32_t)k, span);
    add_projection(rows, span, eta + k * LQ_CHUNK, ask->gradient);
  }
#endif
  add_group_gradients(likelihood, eta, first, real, scratch->cells, ask->gradient);
}

/* Adds to the gradient and to the parameters' derivatives, and returns the potential. */
V_FUNCTION vec add_likelihood(const lq_likelihood *likelihood, const request *ask,
                              family_parameters *parameters, const likelihood_scratch *scratch) {
  const int64_t partial_sums = LANES == 1 ? (int64_t)likelihood->all.columns * LQ_PANEL : 0;
  vec potential = v_zero();
  v_clear(scratch->columns, partial_sums);
  for (int32_t t = 0; t < likelihood->term_count; t++) {
    const lq_term *const term = &likelihood->terms[t];
    if (term->loadings != NULL) {
      load_cells(term, ask->theta + term->first, scratch->cells[t].effects);
      v_clear(scratch->cells[t].gradient, term->size * cell_stride(term));
    }
  }
  int64_t first = likelihood->has_weight ? 0 : likelihood->padded_rows;
  for (const lq_part *part = likelihood->parts; first < likelihood->padded_rows; part++) {
    family_sums sums = no_sums();
    while (first < part->end) {
      const lq_rows rows = chunk_of(likelihood, part, first);
      add_chunk(likelihood, &rows, first, ask, parameters->values + part->first_parameter, scratch,
                &sums);
      first += rows.count;
    }
    potential += parameters_gather(parameters, part->first_parameter, &sums);
  }
  for (int32_t t = 0; t < likelihood->term_count; t++) {
    const lq_term *const term = &likelihood->terms[t];
    if (term->loadings != NULL) {
      add_cell_gradients(term, scratch->cells[t].gradient, ask->gradient + term->first);
    }
  }
  for (int64_t i = 0; i < partial_sums; i++) {
    ask->gradient[i / LQ_PANEL] += scratch->columns[i];
  }
  return potential;
}

V_INLINE vec row_residual(const family_input *in, vec eta) {
  family_sums unused = no_sums();
  family_rows(in, &eta, &unused);
  return eta;
}

/* An unbiased estimate of the gradient. Each lane reads rows of its own. With an anchor, the batch
 * estimates only the change in the gradient from there, which is far less noisy. */
V_FUNCTION void add_minibatch(const lq_likelihood *likelihood, const request *ask,
                              const parameter *parameters, vec *x) {
  const double inflation = (double)likelihood->rows / ask->batch_size;
  const double *const anchor = likelihood->anchor;
  double y[LANES];
  double weight[LANES];
  double offset[LANES];
  const int32_t columns = likelihood->all.columns;
  const lq_rows rows = {.family = likelihood->all.family,
                        .count = LANES,
                        .predictors = 1,
                        .y = y,
                        .extra = y,
                        .weight = weight};
  const family_input in = {&rows, parameters, 1, 1, true, false};
  for (int64_t b = 0; b < ask->batch_size; b++) {
    for (int32_t lane = 0; lane < LANES; lane++) {
      const int64_t row = ask->batch[b * LANES + lane];
      const int64_t within = row % LQ_PANEL;
      const double *const panel = likelihood->all.x + (row - within) * columns + within;
      for (int64_t j = 0; j < columns; j++) {
        v_set_lane(&x[j], lane, panel[j * LQ_PANEL]);
      }
      y[lane] = likelihood->all.y[row];
      weight[lane] = likelihood->all.weight[row];
      offset[lane] = likelihood->offset[row];
    }
    vec eta = v_load(offset);
    for (int32_t j = 0; j < columns; j++) {
      eta = v_fma(x[j], ask->theta[j], eta);
    }
    vec residual = row_residual(&in, eta);
    if (anchor != NULL) {
      eta = v_load(offset);
      for (int32_t j = 0; j < columns; j++) {
        eta = v_fma(x[j], v_set(anchor[j]), eta);
      }
      residual -= row_residual(&in, eta);
    }
    residual *= inflation;
    for (int32_t j = 0; j < columns; j++) {
      ask->gradient[j] = v_fma(x[j], residual, ask->gradient[j]);
    }
  }
  for (int32_t j = 0; anchor != NULL && j < columns; j++) {
    ask->gradient[j] += anchor[columns + j];
  }
}

#endif
