/* Routines that process a model matrix in a single pass, because it may be too large to copy. */
#ifndef LQMC_PREDICTOR_DESIGN_H
#define LQMC_PREDICTOR_DESIGN_H

#include <stdint.h>

typedef struct {
  int64_t rows;
  int64_t columns;
  const double *values; /* column-major */
} lq_matrix;

/* Writes the matrix product x * basis into `panels`, which must be zeroed, as consecutive
 * column-major blocks of LQ_PANEL rows. A NULL basis means the identity. */
void lq_model_matrix_to_panels(const lq_matrix *x, const double *basis, double *panels);

/* Updates `triangle`, the factor R of a QR factorisation of sqrt(weight) [x, y], with rows
 * `from` to `to` - 1. R has one more column than x. QR is used because forming cross-products
 * would square the condition number. */
void lq_update_qr_factor(const lq_matrix *x, const double *y, const double *weight, int64_t from,
                         int64_t to, double *triangle);

/* Computes the weighted sum of squares of each column j about centre[j]. */
void lq_column_sums_of_squares(const lq_matrix *x, const double *weight, const double *centre,
                               double *squares);

#endif
