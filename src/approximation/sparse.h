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
  int64_t updates;      /* the number of updates L_ij L_kj made before the last `tiled` columns */
  int32_t *update_slot; /* the entry from which each L_ij L_kj is subtracted, in order of use */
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

/* Prepares a sorted pattern for Cholesky factorisation, by finding the entry from which each
 * product L_ij L_kj is subtracted. Records that the last `dense` rows have no structural zeros,
 * if that is true. Returns false if the pattern lacks fill-in entries, and so cannot be that of
 * a Cholesky factor. */
bool lq_sparse_prepare(lq_sparse *pattern, int32_t dense);

/* Finds the sparsity pattern of a sorted matrix's Cholesky factor, setting the row indices and
 * their count for each column. Returns false if the factorisation would take more than `budget`
 * multiply-add updates. */
bool lq_symbolic_cholesky(const lq_sparse *matrix, double budget, const int32_t **rows,
                          int32_t *counts);

#endif
