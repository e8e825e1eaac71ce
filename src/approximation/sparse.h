/* The sparsity pattern of a Cholesky factor, in compressed sparse column form. Each column
 * starts with its diagonal entry. */
#ifndef LQMC_APPROXIMATION_SPARSE_H
#define LQMC_APPROXIMATION_SPARSE_H

#include <stdbool.h>
#include <stdint.h>

typedef struct {
  int32_t size;
  int32_t entries;
  const int32_t *start; /* the offset at which each column starts; length size + 1 */
  const int32_t *row;
  int32_t dense; /* the number of final rows that have no structural zeros */
  /* The number of final columns that are completely dense, or 0 if there are too few for the
   * blocked routines in approximation/dense-cholesky.h. */
  int32_t tiled;
  /* The factorisation subtracts L_ij L_kj from entry (i, k), for each pair of rows i >= k below the
   * diagonal of column j. `updates` counts these subtractions for all but the last `tiled` columns,
   * and `update_slot` gives the storage position of each one's entry (i, k), in order of use. */
  int64_t updates;
  int32_t *update_slot;
} lq_sparse;

/* Returns the storage position of entry (row, column), or -1 if it is not in the pattern. */
int32_t lq_sparse_find(const lq_sparse *pattern, int32_t row, int32_t column);

/* Returns the storage position of entry (a, b) of a symmetric matrix whose lower triangle is
 * stored, or -1 if it is not in the pattern. */
static inline int32_t lq_sparse_find_symmetric(const lq_sparse *pattern, int32_t a, int32_t b) {
  return a < b ? lq_sparse_find(pattern, b, a) : lq_sparse_find(pattern, a, b);
}

/* Returns true if every column starts with its diagonal entry and has increasing row indices. */
bool lq_sparse_is_sorted(const lq_sparse *pattern);

/* Sets the fields `dense`, `tiled`, `updates` and `update_slot`, which the factorisation needs. The
 * pattern must satisfy lq_sparse_is_sorted(). The field `dense` is set to the argument `dense` if
 * that many final rows have no structural zeros, and otherwise to 0. Returns false if the pattern
 * lacks fill-in entries, and so cannot be that of a Cholesky factor. */
bool lq_sparse_plan_cholesky(lq_sparse *pattern, int32_t dense);

/* Finds the sparsity pattern of the Cholesky factor of `matrix`, which must satisfy
 * lq_sparse_is_sorted(). On exit, column j has counts[j] entries, and rows[j] points to their row
 * indices. Returns false if the factorisation would take more than `budget` multiply-adds. */
bool lq_symbolic_cholesky(const lq_sparse *matrix, double budget, const int32_t **rows,
                          int32_t *counts);

#endif
