/* Matrix-vector products, with one column-major matrix and a different vector in each SIMD lane. */
#ifndef LQMC_SIMD_MATRIX_H
#define LQMC_SIMD_MATRIX_H

#include "simd/vec.h"

enum { MATRIX_STRIP = 4 };

/* Adds the contribution of `width` columns, starting at column j, to y += A x. Each element of y
 * is loaded only once for all these columns. */
V_INLINE void add_column_block(const double *a, int64_t size, bool triangular, const vec *x, vec *y,
                               int64_t j, int32_t width) {
  for (int64_t i = triangular ? j : 0; i < size; i++) {
    vec sum = y[i];
    UNROLL
    for (int32_t k = 0; k < width; k++) {
      sum = v_fma(v_set(a[i + (j + k) * size]), x[j + k], sum);
    }
    y[i] = sum;
  }
}

/* Computes y += A x, where A has `size` rows. If `triangular` is true, A is lower triangular,
 * with its zeros stored. */
V_FUNCTION void add_matrix_vector_product(const double *a, int32_t size, int32_t columns,
                                          bool triangular, const vec *restrict x, vec *restrict y) {
  int64_t j = 0;
  for (; j + MATRIX_STRIP <= columns; j += MATRIX_STRIP) {
    add_column_block(a, size, triangular, x, y, j, MATRIX_STRIP);
  }
  for (; j < columns; j++) {
    add_column_block(a, size, triangular, x, y, j, 1);
  }
}

V_INLINE void add_transposed_column_block(const double *a, int64_t size, bool triangular,
                                          const vec *x, vec *y, int64_t j, int32_t width) {
  vec sums[2 * MATRIX_STRIP];
  UNROLL
  for (int32_t k = 0; k < width; k++) {
    sums[k] = y[j + k];
  }
  for (int64_t i = triangular ? j : 0; i < size; i++) {
    UNROLL
    for (int32_t k = 0; k < width; k++) {
      sums[k] = v_fma(v_set(a[i + (j + k) * size]), x[i], sums[k]);
    }
  }
  UNROLL
  for (int32_t k = 0; k < width; k++) {
    y[j + k] = sums[k];
  }
}

/* Computes y += A' x, where A is stored as for add_matrix_vector_product(). */
V_FUNCTION void add_transposed_product(const double *a, int32_t size, int32_t columns,
                                       bool triangular, const vec *x, vec *y) {
  int64_t j = 0;
  for (; j + (int64_t)2 * MATRIX_STRIP <= columns; j += (int64_t)2 * MATRIX_STRIP) {
    add_transposed_column_block(a, size, triangular, x, y, j, 2 * MATRIX_STRIP);
  }
  for (; j < columns; j++) {
    add_transposed_column_block(a, size, triangular, x, y, j, 1);
  }
}

#endif
