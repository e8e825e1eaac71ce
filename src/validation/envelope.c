#include "validation/envelope.h"

#include <float.h>
#include <math.h>
#include <stddef.h>

void lq_add_products(int64_t count, double weight, const double *a, const double *b,
                     double *restrict sum) {
  for (int64_t s = 0; s < count; s++) {
    sum[s] += weight * a[s] * b[s];
  }
}

static int64_t offset_of(const lq_envelope *shape, int32_t row, int32_t column) {
  return (shape->origins[row] + column) * shape->draws;
}

static void divide(int64_t count, const double *by, double *restrict x) {
  for (int64_t s = 0; s < count; s++) {
    x[s] /= by[s];
  }
}

static void take_pivots(int64_t count, const double *least, double *restrict x) {
  for (int64_t s = 0; s < count; s++) {
    const double bound = least == NULL ? DBL_MIN : least[s] * least[s];
    x[s] = sqrt(x[s] > bound ? x[s] : bound);
  }
}

void lq_envelope_cholesky(const lq_envelope *shape, const double *least, double *values) {
  for (int32_t i = 0; i < shape->size; i++) {
    for (int32_t j = shape->first[i]; j <= i; j++) {
      double *const entry = values + offset_of(shape, i, j);
      const int32_t from = shape->first[i] > shape->first[j] ? shape->first[i] : shape->first[j];
      for (int32_t k = from; k < j; k++) {
        lq_add_products(shape->draws, -1, values + offset_of(shape, i, k),
                        values + offset_of(shape, j, k), entry);
      }
      if (j < i) {
        divide(shape->draws, values + offset_of(shape, j, j), entry);
      } else {
        take_pivots(shape->draws, least == NULL ? NULL : least + offset_of(shape, i, i), entry);
      }
    }
  }
}

void lq_envelope_solve(const lq_envelope *shape, const double *factor, bool transpose, double *x) {
  const int64_t draws = shape->draws;
  for (int32_t i = 0; !transpose && i < shape->size; i++) {
    for (int32_t j = shape->first[i]; j < i; j++) {
      lq_add_products(draws, -1, factor + offset_of(shape, i, j), x + j * draws, x + i * draws);
    }
    divide(draws, factor + offset_of(shape, i, i), x + i * draws);
  }
  for (int32_t i = shape->size - 1; transpose && i >= 0; i--) {
    divide(draws, factor + offset_of(shape, i, i), x + i * draws);
    for (int32_t j = shape->first[i]; j < i; j++) {
      lq_add_products(draws, -1, factor + offset_of(shape, i, j), x + i * draws, x + j * draws);
    }
  }
}
