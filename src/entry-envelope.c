#include "entry.h"
#include "memory/arena.h"
#include "validation/envelope.h"

#include <string.h>

/* Reads an envelope, and writes its number of entries to `entries`. */
static lq_envelope unpack_envelope(SEXP call, int64_t *entries) {
  lq_envelope shape = {.draws = lq_field_integer(call, "draws", 1, INT32_MAX),
                       .size = (int32_t)lq_field_length(call, "first", LQ_MAX_DIM)};
  shape.first = lq_field_indices(call, "first", shape.size, shape.size);
  int64_t *const origins = lq_alloc(shape.size, sizeof(int64_t));
  *entries = 0;
  for (int32_t i = 0; i < shape.size; i++) {
    lq_require(shape.first[i] <= i, "first");
    origins[i] = *entries - shape.first[i];
    *entries += i - shape.first[i] + 1;
  }
  lq_require(*entries <= INT32_MAX, "first");
  shape.origins = origins;
  return shape;
}

static SEXP copy_of_field(SEXP call, const char *name, int64_t rows, int64_t columns) {
  const double *const values = lq_field_doubles(call, name, rows * columns);
  SEXP copy = Rf_allocMatrix(REALSXP, (int)rows, (int)columns);
  memcpy(REAL(copy), values, sizeof(double) * rows * columns);
  return copy;
}

SEXP lqmc_envelope_cholesky(SEXP call) {
  int64_t entries;
  const lq_envelope shape = unpack_envelope(call, &entries);
  const double *const least =
      lq_has_field(call, "least") ? lq_field_doubles(call, "least", shape.draws * entries) : NULL;
  SEXP factor = copy_of_field(call, "values", shape.draws, entries);
  lq_envelope_cholesky(&shape, least, REAL(factor));
  return factor;
}

SEXP lqmc_envelope_solve(SEXP call) {
  int64_t entries;
  const lq_envelope shape = unpack_envelope(call, &entries);
  const double *const factor = lq_field_doubles(call, "factor", shape.draws * entries);
  const bool transpose = lq_flag(call, "transpose");
  SEXP solution = copy_of_field(call, "x", shape.draws, shape.size);
  lq_envelope_solve(&shape, factor, transpose, REAL(solution));
  return solution;
}

typedef struct {
  const double *values;
  const int32_t *columns;
} chosen_columns;

static chosen_columns unpack_columns(SEXP call, const char *matrix, const char *indices,
                                     int64_t draws, int64_t terms) {
  const int64_t width = lq_field_length(call, matrix, draws * INT32_MAX) / draws;
  return (chosen_columns){lq_field_doubles(call, matrix, draws * width),
                          lq_field_indices(call, indices, terms, (int32_t)width)};
}

/* Returns a matrix whose column into[k] is the sum over k of
 * weights[k] * x[, x_columns[k]] * y[, y_columns[k]]. The field y may be missing. */
SEXP lqmc_sum_columns(SEXP call) {
  const int64_t draws = lq_field_integer(call, "draws", 1, INT32_MAX);
  const int32_t count = (int32_t)lq_field_integer(call, "count", 0, INT32_MAX);
  const int64_t terms = lq_field_length(call, "into", INT32_MAX);
  const int32_t *const into = lq_field_indices(call, "into", terms, count);
  const double *const weights = lq_field_doubles(call, "weights", terms);
  const chosen_columns x = unpack_columns(call, "x", "x_columns", draws, terms);
  const chosen_columns y = lq_has_field(call, "y")
                               ? unpack_columns(call, "y", "y_columns", draws, terms)
                               : (chosen_columns){NULL, NULL};
  SEXP sums = Rf_allocMatrix(REALSXP, (int)draws, count);
  memset(REAL(sums), 0, sizeof(double) * draws * count);
  double *const ones = lq_alloc(draws, sizeof(double));
  for (int64_t s = 0; s < draws; s++) {
    ones[s] = 1;
  }
  for (int64_t k = 0; k < terms; k++) {
    lq_add_products(draws, weights[k], x.values + x.columns[k] * draws,
                    y.values == NULL ? ones : y.values + y.columns[k] * draws,
                    REAL(sums) + into[k] * draws);
  }
  return sums;
}
