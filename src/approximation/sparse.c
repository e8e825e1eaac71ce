#include "approximation/sparse.h"

#include "memory/arena.h"

#include <string.h>

int32_t lq_sparse_find(const lq_sparse *pattern, int32_t row, int32_t column) {
  int32_t low = pattern->start[column];
  int32_t high = pattern->start[column + 1] - 1;
  while (low < high) {
    const int32_t middle = low + (high - low) / 2;
    if (pattern->row[middle] < row) {
      low = middle + 1;
    } else {
      high = middle;
    }
  }
  return pattern->row[low] == row ? low : -1;
}

static bool column_is_sorted(const lq_sparse *pattern, int32_t column) {
  const int32_t from = pattern->start[column];
  const int32_t to = pattern->start[column + 1];
  if (to <= from || to > pattern->entries || pattern->row[from] != column) {
    return false;
  }
  for (int32_t entry = from + 1; entry < to; entry++) {
    if (pattern->row[entry] <= pattern->row[entry - 1] || pattern->row[entry] >= pattern->size) {
      return false;
    }
  }
  return true;
}

static bool column_has_dense_tail(const lq_sparse *pattern, int32_t column, int32_t dense) {
  const int32_t count = column < pattern->size - dense ? dense : pattern->size - column;
  const int32_t first = pattern->start[column + 1] - count;
  return count == 0 ||
         (first >= pattern->start[column] && pattern->row[first] == pattern->size - count);
}

bool lq_sparse_is_sorted(const lq_sparse *pattern) {
  for (int32_t column = 0; column < pattern->size; column++) {
    if (!column_is_sorted(pattern, column)) {
      return false;
    }
  }
  return pattern->start[0] == 0 && pattern->start[pattern->size] == pattern->entries;
}

bool lq_sparse_plan_cholesky(lq_sparse *pattern, int32_t dense) {
  pattern->updates = 0;
  pattern->dense = dense;
  for (int32_t column = 0; column < pattern->size; column++) {
    pattern->dense = column_has_dense_tail(pattern, column, dense) ? pattern->dense : 0;
  }
  enum { FEWEST_TILED = 20 };
  int32_t full = 0;
  while (full < pattern->size &&
         pattern->start[pattern->size - full] - pattern->start[pattern->size - full - 1] ==
             full + 1) {
    full++;
  }
  pattern->tiled = full >= FEWEST_TILED ? full : 0;
  const int32_t untiled = pattern->size - pattern->tiled;
  for (int32_t column = 0; column < untiled; column++) {
    const int64_t below = pattern->start[column + 1] - pattern->start[column] - 1;
    pattern->updates += below * (below + 1) / 2;
  }
  pattern->update_slot = lq_alloc(pattern->updates, sizeof(int32_t));
  int32_t *slot = pattern->update_slot;
  for (int32_t column = 0; column < untiled; column++) {
    const int32_t end = pattern->start[column + 1];
    for (int32_t k = pattern->start[column] + 1; k < end; k++) {
      for (int32_t i = k; i < end; i++) {
        /* The product of this column's entries i and k will be subtracted from the matrix entry
         * (row[i], row[k]), whose position goes in `slot`. Often that is the position after the
         * last one found, which saves a binary search. */
        const bool follows = i > k && slot[-1] + 1 < pattern->start[pattern->row[k] + 1] &&
                             pattern->row[slot[-1] + 1] == pattern->row[i];
        *slot = follows ? slot[-1] + 1 : lq_sparse_find(pattern, pattern->row[i], pattern->row[k]);
        if (*slot++ < 0) {
          return false;
        }
      }
    }
  }
  return true;
}

/* Merges two sorted lists of row indices into `merged`, without duplicates, and returns the
 * merged length. */
static int32_t merge_rows(const int32_t *a, int32_t a_count, const int32_t *b, int32_t b_count,
                          int32_t *merged) {
  int32_t count = 0;
  for (int32_t i = 0, j = 0; i < a_count || j < b_count; count++) {
    merged[count] = j == b_count || (i < a_count && a[i] < b[j]) ? a[i] : b[j];
    i += i < a_count && a[i] == merged[count];
    j += j < b_count && b[j] == merged[count];
  }
  return count;
}

/* Symbolic Cholesky factorisation. Column j of L has the rows of column j of the matrix, and the
 * off-diagonal rows of each of its children in the elimination tree. Column c is a child of column
 * j if the first non-zero below the diagonal in column c of L is in row j. */
bool lq_symbolic_cholesky(const lq_sparse *matrix, double budget, const int32_t **rows,
                          int32_t *counts) {
  const int32_t size = matrix->size;
  /* Linked lists of each column's children in the elimination tree: `child` gives the first and
   * `sibling` the next. They count from 1, and 0 means none. */
  int32_t *const child = lq_alloc(size, sizeof(int32_t));
  int32_t *const sibling = lq_alloc(size, sizeof(int32_t));
  int32_t *scratch[] = {lq_alloc(size, sizeof(int32_t)), lq_alloc(size, sizeof(int32_t))};
  int32_t *spare = lq_alloc(size, sizeof(int32_t));
  int32_t room = size;
  for (int32_t j = 0; j < size; j++) {
    const int32_t *own = matrix->row + matrix->start[j];
    int32_t count = matrix->start[j + 1] - matrix->start[j];
    for (int32_t c = child[j], turn = 0; c > 0; c = sibling[c - 1], turn = 1 - turn) {
      count = merge_rows(own, count, rows[c - 1] + 1, counts[c - 1] - 1, scratch[turn]);
      own = scratch[turn];
    }
    budget -= 0.5 * count * (count - 1);
    if (budget < 0) {
      return false;
    }
    if (count > room) {
      room = size;
      spare = lq_alloc(room, sizeof(int32_t));
    }
    rows[j] = memcpy(spare, own, sizeof(int32_t) * count);
    counts[j] = count;
    spare += count;
    room -= count;
    if (count > 1) {
      sibling[j] = child[own[1]];
      child[own[1]] = j + 1;
    }
  }
  return true;
}
