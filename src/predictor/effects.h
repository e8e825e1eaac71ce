/* The contribution of the random effects to the linear predictors, and its gradient. */
#ifndef LQMC_PREDICTOR_EFFECTS_H
#define LQMC_PREDICTOR_EFFECTS_H

#include "model/request.h"
#include "predictor/columns.h"

/* Some terms enter the linear predictor as A u, where u is the vector of random effects and A is
 * the matrix `loadings`, such as a smooth's basis. Observations with the same row of A form a
 * "cell". `effects` holds A u, with one value for each cell, and `gradient` holds the derivatives
 * of the potential with respect to it. A monotonic effect also keeps its values here. Both are NULL
 * for other terms, which read u directly. */
typedef struct {
  vec *effects;
  vec *gradient;
} cell_values;

/* A term's effects are stored one model-matrix column after another: for example, all the random
 * intercepts and then all the random slopes. Returns the length of one column, with any padding. */
V_INLINE int64_t cell_stride(const lq_effects *set) {
  return set->loadings == NULL ? set->levels : lq_round_up_to_panels(set->cells);
}

V_FUNCTION cell_values *alloc_cell_values(const lq_predictors *predictors) {
  cell_values *const cells = lq_alloc(predictors->all_sets, sizeof(cell_values));
  for (int32_t t = 0; t < predictors->all_sets; t++) {
    const lq_effects *const set = &predictors->effects[t];
    if (set->loadings != NULL || t >= predictors->effect_sets) {
      cells[t].effects = alloc_vectors(set->size * cell_stride(set));
      cells[t].gradient = alloc_vectors(set->size * cell_stride(set));
    }
  }
  return cells;
}

/* Computes A u for a term that has a `loadings` matrix A, and zeroes the gradient with respect to
 * A u. */
V_FUNCTION void multiply_by_loadings(const lq_effects *set, const vec *theta,
                                     const cell_values *cells) {
  const int64_t stride = cell_stride(set);
  const lq_panels all = {(int32_t)stride, set->levels, set->loadings};
  const lq_span span = {0, set->levels};
  for (int64_t k = 0; k < set->size; k++) {
    linear_predictor_all_chains(&all, span, theta + set->first + k * set->levels, NULL, 0,
                                cells->effects + k * stride);
    v_clear(cells->gradient + k * stride, stride);
  }
}

/* Prepares the terms that have `loadings`. Call this before a pass over the observations. */
V_FUNCTION void compute_cell_effects(const lq_predictors *predictors, const vec *theta,
                                     cell_values *cells) {
  for (int32_t t = 0; t < predictors->effect_sets; t++) {
    if (predictors->effects[t].loadings != NULL) {
      multiply_by_loadings(&predictors->effects[t], theta, &cells[t]);
    }
  }
}

/* For each term whose random effects u enter the linear predictor as A u, where A is `loadings`,
 * adds A' times the gradient with respect to A u to `gradient`. Call this after a pass over the
 * observations. */
V_FUNCTION void add_cell_gradients(const lq_predictors *predictors, const cell_values *cells,
                                   vec *gradient) {
  for (int32_t t = 0; t < predictors->effect_sets; t++) {
    const lq_effects *const set = &predictors->effects[t];
    const int64_t stride = cell_stride(set);
    const lq_span span = {0, set->levels};
    for (int64_t first = 0; set->loadings != NULL && first < stride; first += LQ_CHUNK) {
      const lq_panels chunk = {stride - first < LQ_CHUNK ? (int32_t)(stride - first) : LQ_CHUNK,
                               set->levels, set->loadings + first * set->levels};
      for (int64_t k = 0; k < set->size; k++) {
        add_crossprod(&chunk, span, cells[t].gradient + k * stride + first,
                      gradient + set->first + k * set->levels);
      }
    }
  }
}

/* Adds the random effects to the linear predictors of `count` observations, starting at `first`.
 * `all_eta` holds LQ_CHUNK values for each linear predictor. */
V_INLINE void add_effects(const lq_predictors *predictors, const vec *theta,
                          const cell_values *cells, int64_t first, int32_t count, vec *all_eta) {
  for (int32_t t = 0; t < predictors->all_sets; t++) {
    const lq_effects *const set = &predictors->effects[t];
    for (int64_t j = 0; j < (int64_t)set->size * set->memberships; j++) {
      const int64_t k = j % set->size;
      const int32_t *const level = set->level + j / set->size * predictors->rows + first;
      vec *const eta = all_eta + (int64_t)set->predictors[k] * LQ_CHUNK;
      const vec *const effect =
          (cells[t].effects == NULL ? theta + set->first : cells[t].effects) + k * cell_stride(set);
      const double *const z = set->z + j * predictors->rows + first;
      for (int32_t i = 0; i < count; i++) {
        eta[i] = v_fma(v_set(z[i]), effect[level[i]], eta[i]);
      }
    }
  }
}

V_INLINE void add_effect_gradients(const lq_predictors *predictors, const vec *residuals,
                                   const cell_values *cells, int64_t first, int32_t count,
                                   vec *gradient) {
  for (int32_t t = 0; t < predictors->all_sets; t++) {
    const lq_effects *const set = &predictors->effects[t];
    for (int64_t j = 0; j < (int64_t)set->size * set->memberships; j++) {
      const int64_t k = j % set->size;
      const int32_t *const level = set->level + j / set->size * predictors->rows + first;
      const vec *const residual = residuals + (int64_t)set->predictors[k] * LQ_CHUNK;
      vec *const effect = (cells[t].effects == NULL ? gradient + set->first : cells[t].gradient) +
                          k * cell_stride(set);
      const double *const z = set->z + j * predictors->rows + first;
      for (int32_t i = 0; i < count; i++) {
        effect[level[i]] = v_fma(v_set(z[i]), residual[i], effect[level[i]]);
      }
    }
  }
}

/* Overwrites the sampled random effects u in `variables` with A u, where A is the term's
 * `loadings` matrix, for the terms that report A u to the user. */
V_FUNCTION void write_cell_effects(const lq_predictors *predictors, const cell_values *cells,
                                   vec *variables) {
  for (int32_t t = 0; t < predictors->effect_sets; t++) {
    const lq_effects *const set = &predictors->effects[t];
    for (int64_t k = 0; set->reports_cells && k < set->size; k++) {
      v_copy(variables + set->first + k * set->levels, cells[t].effects + k * cell_stride(set),
             set->levels);
    }
  }
}

/* Converts the random effects of centred covariates to those of the user's original covariates,
 * in place. */
V_FUNCTION void uncentre_effects(const lq_predictors *predictors, vec *variables) {
  for (int32_t t = 0; t < predictors->effect_sets; t++) {
    const lq_effects *const set = &predictors->effects[t];
    vec *const effects = variables + set->first;
    for (int64_t i = 0; set->uncentring != NULL && i < set->size; i++) {
      for (int64_t k = i + 1; k < set->size; k++) {
        const vec weight = v_set(set->uncentring[i * set->size + k]);
        for (int32_t level = 0; level < set->levels; level++) {
          vec *const own = &effects[i * set->levels + level];
          *own = v_fma(weight, effects[k * set->levels + level], *own);
        }
      }
    }
  }
}

#endif
