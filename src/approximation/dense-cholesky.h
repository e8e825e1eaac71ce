/* Blocked versions of the routines in approximation/sparse-cholesky.h, for a large dense
 * bottom-right block (the "corner") of the Cholesky factor. They work on tiles small enough to
 * stay in registers. Row and column indices are relative to the start of the corner. */
#ifndef LQMC_APPROXIMATION_DENSE_CHOLESKY_H
#define LQMC_APPROXIMATION_DENSE_CHOLESKY_H

#include "approximation/sparse.h"
#include "simd/vec.h"

enum { TILE_COLUMNS = 3, TILE_ROWS = 4 };

#define EACH_COLUMN UNROLL for (int32_t a = 0; a < TILE_COLUMNS; a++)
#define EACH_ROW UNROLL for (int32_t b = 0; b < TILE_ROWS; b++)

/* A small block of matrix entries whose sums are accumulated in registers. A tile that extends
 * past the end of the matrix repeats the last row or column. */
typedef struct {
  int32_t columns[TILE_COLUMNS];
  int32_t rows[TILE_ROWS];
  vec sums[TILE_COLUMNS][TILE_ROWS];
} tile;

/* Returns the storage offset of column j of the Cholesky factor's dense bottom-right block:
 * entry (i, j) of that block is at offset + i. */
V_INLINE int64_t corner_column_offset(const lq_sparse *pattern, int32_t j) {
  return pattern->start[pattern->size - pattern->tiled + j] - j;
}

/* Starts a tile of zeros with its top left entry at (row, column). Its columns are limited to those
 * before `end`, and its rows to those before `size`. */
V_INLINE void start_zero_tile(tile *self, int32_t column, int32_t end, int32_t row, int32_t size) {
  EACH_COLUMN { self->columns[a] = column + a < end ? column + a : end - 1; }
  EACH_ROW { self->rows[b] = row + b < size ? row + b : size - 1; }
  EACH_COLUMN EACH_ROW { self->sums[a][b] = v_zero(); }
}

V_INLINE void tile_add_outer_product(tile *self, const vec *by_column, const vec *by_row) {
  EACH_ROW EACH_COLUMN { self->sums[a][b] = v_fma(by_column[a], by_row[b], self->sums[a][b]); }
}

V_INLINE void add_tile_to_matrix(const tile *self, const lq_sparse *pattern, double sign,
                                 vec *entries) {
  EACH_COLUMN EACH_ROW {
    const int32_t i = self->rows[b];
    const int32_t j = self->columns[a];
    if (i >= j && i == self->rows[0] + b && j == self->columns[0] + a) {
      vec *const entry = entries + (corner_column_offset(pattern, j) + i);
      *entry = v_fma(v_set(sign), self->sums[a][b], *entry);
    }
  }
}

/* Subtracts from columns `first` to `end` - 1 the contributions of all earlier columns, as in a
 * left-looking Cholesky factorisation. */
V_FUNCTION void update_panel(const lq_sparse *pattern, vec *factor, int32_t first, int32_t end) {
  for (int32_t row = first; row < pattern->tiled; row += TILE_ROWS) {
    tile block;
    start_zero_tile(&block, first, end, row, pattern->tiled);
    for (int32_t k = 0; k < first; k++) {
      const int64_t earlier = corner_column_offset(pattern, k);
      vec by_column[TILE_COLUMNS];
      vec by_row[TILE_ROWS];
      EACH_COLUMN { by_column[a] = factor[earlier + block.columns[a]]; }
      EACH_ROW { by_row[b] = factor[earlier + block.rows[b]]; }
      tile_add_outer_product(&block, by_column, by_row);
    }
    add_tile_to_matrix(&block, pattern, -1, factor);
  }
}

/* Overwrites the matrix's dense bottom-right block with its Cholesky factor L, and overwrites x
 * with L^-1 x. The vectors `inverse_diagonal` and `x` start at that block's first row. */
V_FUNCTION void dense_cholesky(const lq_sparse *pattern, vec *factor, vec *inverse_diagonal,
                               vec *x) {
  const int32_t size = pattern->tiled;
  for (int32_t j = 0; j < size; j++) {
    const int32_t first = j - j % TILE_COLUMNS;
    if (j == first) {
      update_panel(pattern, factor, j, j + TILE_COLUMNS < size ? j + TILE_COLUMNS : size);
    }
    const int64_t own = corner_column_offset(pattern, j);
    for (int32_t k = first; k < j; k++) {
      const int64_t earlier = corner_column_offset(pattern, k);
      const vec multiple = -factor[earlier + j];
      for (int32_t i = j; i < size; i++) {
        factor[own + i] = v_fma(factor[earlier + i], multiple, factor[own + i]);
      }
    }
    factor[own + j] = v_sqrt(factor[own + j]);
    const vec inverse = inverse_diagonal[j] = 1 / factor[own + j];
    const vec solved = x[j] *= inverse;
    for (int32_t i = j + 1; i < size; i++) {
      factor[own + i] *= inverse;
      x[i] = v_fma(factor[own + i], -solved, x[i]);
    }
  }
}

/* Returns entry (i, k) of the symmetric matrix whose lower triangle is stored in `known`.
 * Diagonal entries are multiplied by `diagonal`. */
V_INLINE vec symmetric_entry(const lq_sparse *pattern, const vec *known, double diagonal, int32_t i,
                             int32_t k) {
  const vec entry =
      known[i < k ? corner_column_offset(pattern, i) + k : corner_column_offset(pattern, k) + i];
  return i == k ? diagonal * entry : entry;
}

/* Computes E[R, C] += S L[R, C], where E is `entries` and L is the Cholesky factor. C is the
 * columns `first` to `end` - 1, and R is the rows from `end` onwards. S is the symmetric matrix
 * E[R, R], with its diagonal multiplied by `diagonal`. */
V_FUNCTION void add_panel_product(const lq_sparse *pattern, const vec *factor, double diagonal,
                                  vec *entries, int32_t first, int32_t end) {
  const int32_t size = pattern->tiled;
  for (int32_t row = end; row < size; row += TILE_ROWS) {
    tile block;
    start_zero_tile(&block, first, end, row, size);
    int64_t of_columns[TILE_COLUMNS];
    int64_t of_rows[TILE_ROWS];
    EACH_COLUMN { of_columns[a] = corner_column_offset(pattern, block.columns[a]); }
    EACH_ROW { of_rows[b] = corner_column_offset(pattern, block.rows[b]); }
    vec by_column[TILE_COLUMNS];
    vec by_row[TILE_ROWS];
    int32_t k = end;
    for (; k < row; k++) {
      EACH_COLUMN { by_column[a] = factor[of_columns[a] + k]; }
      EACH_ROW { by_row[b] = entries[corner_column_offset(pattern, k) + block.rows[b]]; }
      tile_add_outer_product(&block, by_column, by_row);
    }
    for (; k <= block.rows[TILE_ROWS - 1]; k++) {
      EACH_COLUMN { by_column[a] = factor[of_columns[a] + k]; }
      EACH_ROW { by_row[b] = symmetric_entry(pattern, entries, diagonal, block.rows[b], k); }
      tile_add_outer_product(&block, by_column, by_row);
    }
    for (; k < size; k++) {
      EACH_COLUMN { by_column[a] = factor[of_columns[a] + k]; }
      EACH_ROW { by_row[b] = entries[of_rows[b] + k]; }
      tile_add_outer_product(&block, by_column, by_row);
    }
    add_tile_to_matrix(&block, pattern, 1, entries);
  }
}

/* Overwrites `entries`, from the last column to the first, within the Cholesky factor's dense
 * bottom-right block. With `diagonal` = 2 the recurrence gives the reverse-mode derivative of
 * the factorisation, and with 1 it gives entries of the inverse matrix. This is the blocked
 * version of takahashi_recurrence(). */
V_FUNCTION void dense_takahashi_recurrence(const lq_sparse *pattern, const vec *factor,
                                           const vec *inverse_diagonal, double diagonal,
                                           vec *entries) {
  const int32_t size = pattern->tiled;
  for (int32_t end = size; end > 0; end -= TILE_COLUMNS) {
    const int32_t first = end > TILE_COLUMNS ? end - TILE_COLUMNS : 0;
    add_panel_product(pattern, factor, diagonal, entries, first, end);
    for (int32_t j = end - 1; j >= first; j--) {
      const int64_t own = corner_column_offset(pattern, j);
      for (int32_t k = j + 1; k < end; k++) {
        const int64_t known = corner_column_offset(pattern, k);
        const vec multiple = factor[own + k];
        vec sum = v_fma(diagonal * entries[known + k], multiple, entries[own + k]);
        for (int32_t i = k + 1; i < size; i++) {
          entries[own + i] = v_fma(entries[known + i], multiple, entries[own + i]);
          sum = v_fma(entries[known + i], factor[own + i], sum);
        }
        entries[own + k] = sum;
      }
      vec pivot = entries[own + j];
      for (int32_t i = j + 1; i < size; i++) {
        entries[own + i] *= -inverse_diagonal[j];
        pivot = v_fma(entries[own + i], factor[own + i], pivot);
      }
      entries[own + j] = pivot * inverse_diagonal[j] * (-1 / diagonal);
    }
  }
}

#endif
