#include "predictor/design.h"

#include "family/rows.h"
#include "memory/arena.h"

#include <math.h>
#include <string.h>

static int64_t at_most(int64_t a, int64_t b) { return a < b ? a : b; }

/* add_multiple() and dot() loop over a fixed length so that compilers vectorise them at their
 * default settings. */
static void add_multiple(double *restrict to, const double *restrict from, double multiplier) {
  for (int32_t i = 0; i < LQ_CHUNK; i++) {
    to[i] += multiplier * from[i];
  }
}

static double dot(const double *restrict a, const double *restrict b) {
  double sums[4] = {0};
  for (int32_t i = 0; i < LQ_CHUNK; i += 4) {
    sums[0] += a[i] * b[i];
    sums[1] += a[i + 1] * b[i + 1];
    sums[2] += a[i + 2] * b[i + 2];
    sums[3] += a[i + 3] * b[i + 3];
  }
  return (sums[0] + sums[2]) + (sums[1] + sums[3]);
}

static void copy_row_chunk(const lq_matrix *x, int64_t first, int64_t count, double *chunk) {
  memset(chunk, 0, sizeof(double) * LQ_CHUNK * x->columns);
  for (int64_t j = 0; j < x->columns; j++) {
    memcpy(chunk + j * LQ_CHUNK, x->values + j * x->rows + first, sizeof(double) * count);
  }
}

void lq_model_matrix_to_panels(const lq_matrix *x, const double *basis, double *panels) {
  double *const chunk = lq_alloc(x->columns * LQ_CHUNK, sizeof(double));
  for (int64_t first = 0; first < x->rows; first += LQ_CHUNK) {
    const int64_t count = at_most(LQ_CHUNK, x->rows - first);
    copy_row_chunk(x, first, count, chunk);
    for (int64_t j = 0; j < x->columns; j++) {
      double product[LQ_CHUNK] = {0};
      for (int64_t k = 0; basis != NULL && k < x->columns; k++) {
        if (basis[k + j * x->columns] != 0) {
          add_multiple(product, chunk + k * LQ_CHUNK, basis[k + j * x->columns]);
        }
      }
      const double *const column = basis == NULL ? chunk + j * LQ_CHUNK : product;
      for (int64_t row = 0; row < count; row += LQ_PANEL) {
        memcpy(panels + (first + row) * x->columns + j * LQ_PANEL, column + row,
               sizeof(double) * LQ_PANEL);
      }
    }
  }
}

/* Updates the triangular factor R of a QR factorisation with a chunk of new rows, using one
 * Householder reflection per column. */
static void householder_update(double *chunk, int64_t size, double *triangle) {
  for (int64_t j = 0; j < size; j++) {
    const double *const below = chunk + j * LQ_CHUNK;
    const double squares = dot(below, below);
    /* Skip a column that the earlier reflections have reduced to almost zero, as happens when it
     * is linearly dependent on earlier columns. Dividing by its sum of squares would overflow. */
    if (squares < 1e-290) {
      continue;
    }
    const double pivot = triangle[j + j * size];
    const double norm = copysign(sqrt(pivot * pivot + squares), pivot);
    const double head = pivot + norm;
    triangle[j + j * size] = -norm;
    for (int64_t k = j + 1; k < size; k++) {
      double *const other = chunk + k * LQ_CHUNK;
      const double multiplier =
          -(head * triangle[j + k * size] + dot(below, other)) / (norm * head);
      triangle[j + k * size] += multiplier * head;
      add_multiple(other, below, multiplier);
    }
  }
}

void lq_update_qr_factor(const lq_matrix *x, const double *y, const double *weight, int64_t from,
                         int64_t to, double *triangle) {
  const int64_t size = x->columns + 1;
  double *const chunk = lq_alloc(size * LQ_CHUNK, sizeof(double));
  double *const last = chunk + x->columns * LQ_CHUNK;
  for (int64_t first = from; first < to; first += LQ_CHUNK) {
    const int64_t count = at_most(LQ_CHUNK, to - first);
    double roots[LQ_CHUNK] = {0};
    copy_row_chunk(x, first, count, chunk);
    for (int64_t i = 0; i < count; i++) {
      roots[i] = sqrt(weight[first + i]);
      last[i] = y[first + i];
    }
    for (int64_t j = 0; j < size; j++) {
      for (int64_t i = 0; i < LQ_CHUNK; i++) {
        chunk[j * LQ_CHUNK + i] *= roots[i];
      }
    }
    householder_update(chunk, size, triangle);
  }
}

void lq_column_sums_of_squares(const lq_matrix *x, const double *weight, const double *centre,
                               double *squares) {
  for (int64_t j = 0; j < x->columns; j++) {
    const double *const column = x->values + j * x->rows;
    double sum = 0;
    for (int64_t i = 0; i < x->rows; i++) {
      sum += weight[i] * (column[i] - centre[j]) * (column[i] - centre[j]);
    }
    squares[j] = sum;
  }
}
