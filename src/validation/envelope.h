/* Sparse linear algebra for many posterior draws at once. Every array has a row for each draw and
 * is stored by column, so the innermost loops run over draws. */
#ifndef LQMC_VALIDATION_ENVELOPE_H
#define LQMC_VALIDATION_ENVELOPE_H

#include <stdbool.h>
#include <stdint.h>

/* The envelope of a lower triangle: row i holds the columns from first[i] to i. A Cholesky factor
 * has the same envelope as its matrix. The rows are stored in turn, and entry (i, j) is at the
 * position origins[i] + j. */
typedef struct {
  int64_t draws;
  int32_t size;
  const int32_t *first;
  const int64_t *origins;
} lq_envelope;

/* Replaces each draw's symmetric matrix by its Cholesky factor. If `least` is not NULL, it is
 * another factor, whose diagonal is a lower bound for that of the result. */
void lq_envelope_cholesky(const lq_envelope *shape, const double *least, double *values);

/* Replaces x by the solution z of L z = x, or of L' z = x if `transpose` is true. */
void lq_envelope_solve(const lq_envelope *shape, const double *factor, bool transpose, double *x);

/* Adds weight * a * b to `sum`, element by element. */
void lq_add_products(int64_t count, double weight, const double *a, const double *b,
                     double *restrict sum);

#endif
