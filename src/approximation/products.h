/* Matrix-vector products with the information matrix J'WJ, which is never formed. Each product
 * takes one pass over the observations, applying the Jacobian J of the linear predictors and
 * then its transpose. */
#ifndef LQMC_APPROXIMATION_PRODUCTS_H
#define LQMC_APPROXIMATION_PRODUCTS_H

#include "approximation/approximation.h"
#include "predictor/linear.h"

/* Replaces each observation's linear predictors eta by W eta + target. `row` is scratch space
 * for one observation. */
V_INLINE void apply_working_weights(const lq_least_squares *working, const row_chunk *chunk,
                                    const double *target, vec *eta, vec *row) {
  const int64_t count = working->predictors->count;
  const int64_t rows = working->predictors->rows;
  for (int64_t i = 0, at = chunk->first; i < chunk->panels.rows; i++, at++) {
    v_clear(row, count);
    for (int64_t k = 0; k < count && at < rows; k++) {
      row[k] = v_set(target == NULL ? 0 : target[k * rows + at]);
      for (int64_t l = 0; l < count; l++) {
        row[k] = v_fma(v_set(working->weights[(k * count + l) * rows + at]), eta[l * LQ_CHUNK + i],
                       row[k]);
      }
    }
    for (int64_t k = 0; k < count; k++) {
      eta[k * LQ_CHUNK + i] = row[k];
    }
  }
}

/* Computes J'(W J v + target) for each of `count` vectors v. `target` has a row per observation and
 * a column per linear predictor, or is NULL for zero. With v = 0 and the weighted working response
 * as `target`, the result is the right-hand side of the normal equations. */
V_FUNCTION void information_products(const lq_least_squares *working, const double *target,
                                     const double *vectors, int32_t count, double *products) {
  const lq_predictors *const predictors = working->predictors;
  const predictor_state state = predictors_alloc(predictors);
  const int64_t dim = working->dim;
  vec *const theta = alloc_vectors(dim);
  vec *const sums = alloc_vectors(dim);
  vec *const row = alloc_vectors(predictors->count);
  for (int32_t done = 0; done < count; done += LANES) {
    const int32_t lanes = count - done < LANES ? count - done : LANES;
    lanes_read(theta, vectors + done * dim, dim, lanes);
    v_clear(sums, dim);
    compute_cell_effects(predictors, theta, state.cells);
    for (int64_t first = 0; first < predictors->padded_rows; first += LQ_CHUNK) {
      const row_chunk chunk = row_chunk_at(predictors, first, predictors->padded_rows);
      predictors_forward(predictors, &chunk, NULL, theta, &state);
      apply_working_weights(working, &chunk, target, state.eta, row);
      predictors_backprop(predictors, &chunk, &state, sums);
    }
    add_cell_gradients(predictors, state.cells, sums);
    lanes_write(products + done * dim, sums, dim, lanes);
  }
}

#endif
