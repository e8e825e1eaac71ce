/* Computes the linear predictors of a chunk of consecutive observations, and propagates
 * derivatives back from them to the fixed and random effects. Each SIMD lane holds one chain. */
#ifndef LQMC_PREDICTOR_LINEAR_H
#define LQMC_PREDICTOR_LINEAR_H

#include "predictor/effects.h"

typedef struct {
  /* LQ_CHUNK values of each linear predictor. When the gradient is computed, they are replaced
   * by the derivatives of the negative log density with respect to them. */
  vec *eta;
  cell_values *cells;
} predictor_state;

typedef struct {
  int64_t first;
  int32_t real; /* the number of observations, excluding the padding at the end */
  lq_panels panels;
} row_chunk;

V_INLINE predictor_state predictors_alloc(const lq_predictors *predictors) {
  const predictor_state state = {alloc_vectors((int64_t)predictors->count * LQ_CHUNK),
                                 alloc_cell_values(predictors)};
  return state;
}

/* Returns the chunk of at most LQ_CHUNK observations that starts at `first` and stops before
 * `end`. */
V_INLINE row_chunk row_chunk_at(const lq_predictors *predictors, int64_t first, int64_t end) {
  const int32_t count = end - first < LQ_CHUNK ? (int32_t)(end - first) : LQ_CHUNK;
  const int64_t left = predictors->rows - first;
  const row_chunk chunk = {
      first,
      left < count ? (int32_t)left : count,
      {count, predictors->columns, predictors->x + first * predictors->columns}};
  return chunk;
}

/* Sets state->eta to the chunk's linear predictors, offset + X beta + random effects. `offset`
 * may be NULL. */
V_INLINE void predictors_forward(const lq_predictors *predictors, const row_chunk *chunk,
                                 const double *offset, const vec *theta,
                                 const predictor_state *state) {
  const bool goes_on = predictors->rows - chunk->first > (int64_t)2 * LQ_CHUNK;
  const int64_t ahead = goes_on ? (int64_t)LQ_CHUNK * predictors->columns : 0;
  for (int64_t k = 0; k < predictors->count; k++) {
    linear_predictor_all_chains(
        &chunk->panels, predictors->spans[k], theta,
        offset == NULL ? NULL : offset + k * predictors->padded_rows + chunk->first, ahead,
        state->eta + k * LQ_CHUNK);
  }
  add_effects(predictors, theta, state->cells, chunk->first, chunk->real, state->eta);
}

V_INLINE void predictors_backprop(const lq_predictors *predictors, const row_chunk *chunk,
                                  const predictor_state *state, vec *gradient) {
  for (int64_t k = 0; k < predictors->count; k++) {
    add_crossprod(&chunk->panels, predictors->spans[k], state->eta + k * LQ_CHUNK, gradient);
  }
  add_effect_gradients(predictors, state->eta, state->cells, chunk->first, chunk->real, gradient);
}

#endif
