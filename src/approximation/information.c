#include "approximation/approximation.h"

#include "memory/arena.h"

/* The sparse symmetric matrix in which the entries of J'WJ are accumulated. */
typedef struct {
  const lq_sparse *pattern;
  const int32_t *row_of;
  double *values;
} sparse_matrix;

/* One column of a random-effect term's model matrix, such as its intercept or one slope. In a
 * multiple-membership term where each observation belongs to m groups, each column appears m
 * times. */
typedef struct {
  const lq_effects *set;
  int32_t first; /* the coordinate of this column's effect for the first level */
  int32_t predictor;
  const int32_t *level;
  const double *z;
} effect_column;

/* Returns column j of a random-effect term's model matrix `z`, with its grouping levels. */
static effect_column effect_column_at(const lq_effects *set, int64_t rows, int32_t j) {
  const int32_t k = j % set->size;
  return (effect_column){set, set->first + k * set->levels, set->predictors[k],
                         set->level + j / set->size * rows, set->z + j * rows};
}

static void add_entry(const sparse_matrix *matrix, int32_t a, int32_t b, double value) {
  const int32_t slot =
      lq_sparse_find_symmetric(matrix->pattern, matrix->row_of[a], matrix->row_of[b]);
  if (slot >= 0) {
    matrix->values[slot] += value;
  }
}

static const double *predictor_pair_weights(const lq_least_squares *working, int64_t k, int64_t l) {
  return working->weights + (k * working->predictors->count + l) * working->predictors->rows;
}

/* Returns the weighted sum of squares of one column of x, which is stored in panels of LQ_PANEL
 * rows. */
static double column_weighted_sum_of_squares(const double *x, int64_t rows, int64_t columns,
                                             int64_t column, const double *weights) {
  double sum = 0;
  for (int64_t i = 0; i < rows; i++) {
    const double value = x[(i - i % LQ_PANEL) * columns + column * LQ_PANEL + i % LQ_PANEL];
    sum += weights[i] * value * value;
  }
  return sum;
}

static void add_within_level_information(const lq_least_squares *working, const effect_column *a,
                                         const effect_column *b, const sparse_matrix *matrix) {
  const lq_effects *const set = a->set;
  const double *const weights = predictor_pair_weights(working, a->predictor, b->predictor);
  double *const by_cell = lq_alloc(set->cells, sizeof(double));
  for (int64_t i = 0; i < working->predictors->rows; i++) {
    by_cell[a->level[i]] += weights[i] * a->z[i] * b->z[i];
  }
  for (int32_t j = 0; j < set->levels; j++) {
    add_entry(matrix, a->first + j, b->first + j,
              set->loadings == NULL ? by_cell[j]
                                    : column_weighted_sum_of_squares(set->loadings, set->cells,
                                                                     set->levels, j, by_cell));
  }
}

static void add_column_pair_information(const lq_least_squares *working, const effect_column *a,
                                        const effect_column *b, const sparse_matrix *matrix) {
  const double *const weights = predictor_pair_weights(working, a->predictor, b->predictor);
  for (int64_t i = 0; i < working->predictors->rows; i++) {
    const int32_t first = a->first + a->level[i];
    const int32_t second = b->first + b->level[i];
    /* If columns a and b refer to the same random effect, both (a, b) and (b, a) add to its
     * diagonal entry. Each pair is visited only once, so the product is doubled. */
    add_entry(matrix, first, second, (first == second ? 2 : 1) * weights[i] * a->z[i] * b->z[i]);
  }
}

static void add_term_pair_information(const lq_least_squares *working, const lq_effects *one,
                                      const lq_effects *other, const sparse_matrix *matrix) {
  const int64_t rows = working->predictors->rows;
  for (int32_t k = 0; k < one->size * one->memberships; k++) {
    const effect_column a = effect_column_at(one, rows, k);
    for (int32_t l = 0; l < (one == other ? k + 1 : other->size * other->memberships); l++) {
      const effect_column b = effect_column_at(other, rows, l);
      if (one == other && a.level == b.level) {
        add_within_level_information(working, &a, &b, matrix);
      } else if (one->loadings == NULL && other->loadings == NULL) {
        add_column_pair_information(working, &a, &b, matrix);
      }
    }
  }
}

void lq_add_sparse_information(const lq_least_squares *working, const lq_sparse *pattern,
                               const int32_t *row_of, double *information) {
  const lq_predictors *const predictors = working->predictors;
  sparse_matrix matrix = {pattern, row_of, NULL};
  matrix.values = information;
  for (int32_t k = 0; k < predictors->count; k++) {
    for (int32_t j = predictors->spans[k].from; j < predictors->spans[k].to; j++) {
      add_entry(&matrix, j, j,
                column_weighted_sum_of_squares(predictors->x, predictors->rows, predictors->columns,
                                               j, predictor_pair_weights(working, k, k)));
    }
  }
  for (int32_t t = 0; t < predictors->effect_sets; t++) {
    for (int32_t u = 0; u <= t; u++) {
      add_term_pair_information(working, &predictors->effects[t], &predictors->effects[u], &matrix);
    }
  }
}
