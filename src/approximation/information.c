#include "approximation/approximation.h"

#include "memory/arena.h"

/* The sparse symmetric matrix in which the entries of J'WJ are accumulated. */
typedef struct {
  const lq_sparse *pattern;
  const int32_t *row_of;
  double *values;
} sparse_matrix;

/* One column of a random-effect term, such as its intercept or one slope. */
typedef struct {
  const lq_effects *set;
  int32_t first; /* the coordinate of this column's effect for the first level */
  int32_t predictor;
  const double *z;
} effect_column;

static void add_entry(const sparse_matrix *matrix, int32_t a, int32_t b, double value) {
  const int32_t slot =
      lq_sparse_find_symmetric(matrix->pattern, matrix->row_of[a], matrix->row_of[b]);
  if (slot >= 0) {
    matrix->values[slot] += value;
  }
}

static const double *weights_between(const lq_working *working, int64_t k, int64_t l) {
  return working->weights + (k * working->predictors->count + l) * working->predictors->rows;
}

/* Returns the weighted sum of squares of one column of x, which is stored in panels of LQ_PANEL
 * rows. */
static double weighted_squares(const double *x, int64_t rows, int64_t columns, int64_t column,
                               const double *weights) {
  double sum = 0;
  for (int64_t i = 0; i < rows; i++) {
    const double value = x[(i - i % LQ_PANEL) * columns + column * LQ_PANEL + i % LQ_PANEL];
    sum += weights[i] * value * value;
  }
  return sum;
}

static void add_within_levels(const lq_working *working, const effect_column *a,
                              const effect_column *b, const sparse_matrix *matrix) {
  const lq_effects *const set = a->set;
  const double *const weights = weights_between(working, a->predictor, b->predictor);
  double *const by_cell = lq_alloc(set->cells, sizeof(double));
  for (int64_t i = 0; i < working->predictors->rows; i++) {
    by_cell[set->level[i]] += weights[i] * a->z[i] * b->z[i];
  }
  for (int32_t j = 0; j < set->levels; j++) {
    add_entry(matrix, a->first + j, b->first + j,
              set->loadings == NULL
                  ? by_cell[j]
                  : weighted_squares(set->loadings, set->cells, set->levels, j, by_cell));
  }
}

static void add_across_sets(const lq_working *working, const effect_column *a,
                            const effect_column *b, const sparse_matrix *matrix) {
  const double *const weights = weights_between(working, a->predictor, b->predictor);
  for (int64_t i = 0; i < working->predictors->rows; i++) {
    add_entry(matrix, a->first + a->set->level[i], b->first + b->set->level[i],
              weights[i] * a->z[i] * b->z[i]);
  }
}

static void add_pair_of_sets(const lq_working *working, const lq_effects *one,
                             const lq_effects *other, const sparse_matrix *matrix) {
  const int64_t rows = working->predictors->rows;
  for (int32_t k = 0; k < one->size; k++) {
    const effect_column a = {one, one->first + k * one->levels, one->predictors[k],
                             one->z + k * rows};
    for (int32_t l = 0; l < (one == other ? k + 1 : other->size); l++) {
      const effect_column b = {other, other->first + l * other->levels, other->predictors[l],
                               other->z + l * rows};
      if (one == other) {
        add_within_levels(working, &a, &b, matrix);
      } else if (one->loadings == NULL && other->loadings == NULL) {
        add_across_sets(working, &a, &b, matrix);
      }
    }
  }
}

void lq_add_sparse_information(const lq_working *working, const lq_sparse *pattern,
                               const int32_t *row_of, double *information) {
  const lq_predictors *const predictors = working->predictors;
  sparse_matrix matrix = {pattern, row_of, NULL};
  matrix.values = information;
  for (int32_t k = 0; k < predictors->count; k++) {
    for (int32_t j = predictors->spans[k].from; j < predictors->spans[k].to; j++) {
      add_entry(&matrix, j, j,
                weighted_squares(predictors->x, predictors->rows, predictors->columns, j,
                                 weights_between(working, k, k)));
    }
  }
  for (int32_t t = 0; t < predictors->effect_sets; t++) {
    for (int32_t u = 0; u <= t; u++) {
      add_pair_of_sets(working, &predictors->effects[t], &predictors->effects[u], &matrix);
    }
  }
}
