/* Sparse Cholesky factorisation P = L L', with its triangular solves and reverse-mode
 * derivative. Each SIMD lane holds a separate matrix. */
#ifndef LQMC_APPROXIMATION_SPARSE_CHOLESKY_H
#define LQMC_APPROXIMATION_SPARSE_CHOLESKY_H

#include "approximation/dense-cholesky.h"
#include "predictor/predictor.h"
#include "simd/elementary.h"

/* CALL_WITH_FIXED_LENGTH calls function(..., below), where `below` is the number of a column's
 * entries below the diagonal. Most columns are short, so lengths up to STRIP are passed as
 * compile-time constants, which lets the loops unroll and the column stay in registers. */
enum { STRIP = 8 };
#define CALL_WITH_FIXED_LENGTH(below, function, ...)                                               \
  switch (below) {                                                                                 \
  case 1:                                                                                          \
    function(__VA_ARGS__, 1);                                                                      \
    break;                                                                                         \
  case 2:                                                                                          \
    function(__VA_ARGS__, 2);                                                                      \
    break;                                                                                         \
  case 3:                                                                                          \
    function(__VA_ARGS__, 3);                                                                      \
    break;                                                                                         \
  case 4:                                                                                          \
    function(__VA_ARGS__, 4);                                                                      \
    break;                                                                                         \
  case 5:                                                                                          \
    function(__VA_ARGS__, 5);                                                                      \
    break;                                                                                         \
  case 6:                                                                                          \
    function(__VA_ARGS__, 6);                                                                      \
    break;                                                                                         \
  case 7:                                                                                          \
    function(__VA_ARGS__, 7);                                                                      \
    break;                                                                                         \
  case 8:                                                                                          \
    function(__VA_ARGS__, 8);                                                                      \
    break;                                                                                         \
  default:                                                                                         \
    function(__VA_ARGS__, below);                                                                  \
  }

/* Subtracts a multiple of a sparse column from x: x[row] -= multiple * column. */
V_INLINE void scatter(const vec *restrict column, const int32_t *row, vec multiple, vec *restrict x,
                      int32_t below) {
  UNROLL_SHORT
  for (int32_t i = 0; i < below; i++) {
    x[row[i]] = v_fma(column[i], -multiple, x[row[i]]);
  }
}

/* Subtracts the dot product of a sparse column and x from a sum: *sum -= column' x[row]. */
V_INLINE void gather(const vec *column, const int32_t *row, const vec *x, vec *sum, int32_t below) {
  UNROLL_SHORT
  for (int32_t i = below - 1; i >= 0; i--) {
    *sum = v_fma(-column[i], x[row[i]], *sum);
  }
}

/* Performs the elimination step for column j of a Cholesky factorisation. `column` holds the
 * `below` entries under the diagonal, and `row` their row indices. They are multiplied by
 * `inverse` = 1 / L_jj to give the L_ij. Then L_ij L_kj is subtracted from each entry (i, k), and
 * L_kj * `solved` from x[k], where `solved` is the final value of x[j].
 *
 * `slot` lists the positions of the entries (i, k) in `factor`. None is in `column`, so `restrict`
 * is safe. If k is among the last `deferred` rows, which are dense, both subtractions are left to
 * update_corner(). */
V_INLINE void eliminate_column(vec *restrict column, vec inverse, const int32_t *slot,
                               vec *restrict factor, const int32_t *row, vec solved,
                               vec *restrict x, int32_t deferred, int32_t below) {
  UNROLL_SHORT
  for (int32_t i = 0; i < below; i++) {
    column[i] *= inverse;
  }
  UNROLL_SHORT
  for (int32_t k = 0; k < below; k++) {
    if (k < below - deferred) {
      scatter(column + k, slot, column[k], factor, below - k);
      x[row[k]] = v_fma(column[k], -solved, x[row[k]]);
      slot += below - k;
    }
  }
}

/* Updates part of column a of the corner, the dense bottom-right block. For the `count` rows i that
 * start at b, it subtracts L_ij L_aj from entry (i, a), summing over the columns j from `from` to
 * `to` - 1. If a < 0, it subtracts L_ij x_j from x_i instead. The indices a and b count from the
 * start of the corner. This is faster than eliminate_column(), because the sums stay in registers.
 */
V_INLINE void update_corner_strip(const lq_sparse *pattern, vec *factor, vec *x, int32_t from,
                                  int32_t to, int32_t a, int32_t b, int32_t count) {
  const int32_t first = pattern->size - pattern->dense;
  vec *const entries = a < 0 ? x + first + b : factor + pattern->start[first + a] + (b - a);
  vec sums[STRIP];
  UNROLL_SHORT
  for (int32_t i = 0; i < count; i++) {
    sums[i] = entries[i];
  }
  for (int32_t j = from; j < to; j++) {
    const vec *const tail = factor + pattern->start[j + 1] - pattern->dense;
    const vec multiple = -(a < 0 ? x[j] : tail[a]);
    UNROLL_SHORT
    for (int32_t i = 0; i < count; i++) {
      sums[i] = v_fma(tail[b + i], multiple, sums[i]);
    }
  }
  UNROLL_SHORT
  for (int32_t i = 0; i < count; i++) {
    entries[i] = sums[i];
  }
}

V_FUNCTION void update_corner(const lq_sparse *pattern, vec *factor, vec *x, int32_t from,
                              int32_t to) {
  for (int32_t a = -1; a < pattern->dense; a++) {
    for (int32_t b = a < 0 ? 0 : a; b < pattern->dense; b += STRIP) {
      const int32_t count = pattern->dense - b < STRIP ? pattern->dense - b : STRIP;
      CALL_WITH_FIXED_LENGTH(count, update_corner_strip, pattern, factor, x, from, to, a, b)
    }
  }
}

/* Overwrites the lower triangle of P, held in `factor`, with its Cholesky factor L. Also
 * overwrites x with L^-1 x. */
V_FUNCTION void cholesky(const lq_sparse *pattern, vec *factor, vec *inverse_diagonal, vec *x) {
  enum { CACHED_COLUMNS = 32 };
  const int32_t untiled = pattern->size - pattern->tiled;
  const int32_t corner = pattern->tiled > 0 ? untiled : pattern->size - pattern->dense;
  const int32_t *slot = pattern->update_slot;
  for (int32_t j = 0; j < untiled; j++) {
    const int32_t diagonal = pattern->start[j];
    const int32_t below = pattern->start[j + 1] - diagonal - 1;
    /* Dividing by the pivot, rather than by its square root, lets the processor overlap the
     * division and the square root. */
    const vec reciprocal = 1 / factor[diagonal];
    factor[diagonal] = v_sqrt(factor[diagonal]);
    inverse_diagonal[j] = factor[diagonal] * reciprocal;
    x[j] *= inverse_diagonal[j];
    CALL_WITH_FIXED_LENGTH(below, eliminate_column, factor + diagonal + 1, inverse_diagonal[j],
                           slot, factor, pattern->row + diagonal + 1, x[j], x,
                           j < corner ? pattern->dense : 0)
    slot += (int64_t)below * (below + 1) / 2;
    if (j < corner && (j + 1 == corner || (j + 1) % CACHED_COLUMNS == 0)) {
      update_corner(pattern, factor, x, j - j % CACHED_COLUMNS, j + 1);
    }
  }
  dense_cholesky(pattern, factor, inverse_diagonal + untiled, x + untiled);
}

/* Adds S times a sparse `column` to `sums`. S is the submatrix of the symmetric matrix `known`
 * on the rows where the column has entries, with its diagonal multiplied by `diagonal`. `slot`
 * lists the positions in `known` of S's lower triangle, column by column. */
V_INLINE void add_block_product(const vec *restrict column, const int32_t *slot,
                                const vec *restrict known, double diagonal, vec *restrict sums,
                                int32_t below) {
  UNROLL_SHORT
  for (int32_t k = 0; k < below; k++) {
    vec sum = v_fma(diagonal * known[*slot++], column[k], sums[k]);
    UNROLL_SHORT
    for (int32_t i = k + 1; i < below; i++, slot++) {
      sums[i] = v_fma(known[*slot], column[k], sums[i]);
      sum = v_fma(known[*slot], column[i], sum);
    }
    sums[k] = sum;
  }
}

/* Computes column j of a matrix, given its later columns in `known`. The matrix is P^-1 if
 * `diagonal` is 1, and the reverse-mode derivative of the factorisation if `diagonal` is 2.
 * `factor` is column j of L, and `inverse` is 1 / L_jj. `own` holds the column's starting values,
 * and is overwritten with the result. */
V_INLINE void takahashi_recurrence_step(const vec *restrict factor, vec inverse,
                                        const int32_t *slot, const vec *restrict known,
                                        double diagonal, vec *restrict own, int32_t below) {
  add_block_product(factor + 1, slot, known, diagonal, own + 1, below);
  vec pivot = own[0];
  UNROLL_SHORT
  for (int32_t i = 1; i <= below; i++) {
    own[i] *= -inverse;
    pivot = v_fma(own[i], factor[i], pivot);
  }
  own[0] = pivot * inverse * (-1 / diagonal);
}

V_FUNCTION void takahashi_recurrence(const lq_sparse *pattern, const vec *factor,
                                     const vec *inverse_diagonal, double diagonal, vec *entries) {
  const int32_t *slot = pattern->update_slot + pattern->updates;
  const int32_t untiled = pattern->size - pattern->tiled;
  dense_takahashi_recurrence(pattern, factor, inverse_diagonal + untiled, diagonal, entries);
  for (int32_t j = untiled - 1; j >= 0; j--) {
    const int32_t at = pattern->start[j];
    const int32_t below = pattern->start[j + 1] - at - 1;
    slot -= (int64_t)below * (below + 1) / 2;
    CALL_WITH_FIXED_LENGTH(below, takahashi_recurrence_step, factor + at, inverse_diagonal[j], slot,
                           entries, diagonal, entries + at)
  }
}

/* Differentiates the Cholesky factorisation in reverse mode, in place. On entry, `adjoint` holds
 * minus the derivatives with respect to L. On exit, it holds the derivatives with respect to the
 * lower triangle of P. */
V_INLINE void cholesky_backprop(const lq_sparse *pattern, const vec *factor,
                                const vec *inverse_diagonal, vec *adjoint) {
  takahashi_recurrence(pattern, factor, inverse_diagonal, 2, adjoint);
}

/* Computes the entries of P^-1 that lie in the sparsity pattern of L, by the recurrence of
 * Takahashi, Fagan and Chin (1973). */
V_FUNCTION void selected_inverse(const lq_sparse *pattern, const vec *factor,
                                 const vec *inverse_diagonal, vec *inverse) {
  v_clear(inverse, pattern->entries);
  for (int32_t j = 0; j < pattern->size; j++) {
    inverse[pattern->start[j]] = -inverse_diagonal[j];
  }
  takahashi_recurrence(pattern, factor, inverse_diagonal, 1, inverse);
}

/* Returns log det L, using only the rows from `first` onwards. To save logarithms, the diagonal
 * entries are multiplied four at a time; their product cannot overflow in practice. */
V_FUNCTION vec log_determinant(const lq_sparse *pattern, const vec *factor, int32_t first) {
  vec sum = v_zero();
  vec product = v_set(1);
  for (int32_t j = first; j < pattern->size; j++) {
    product *= factor[pattern->start[j]];
    if (j % 4 == 3 || j == pattern->size - 1) {
      sum += v_log(product);
      product = v_set(1);
    }
  }
  return sum;
}

/* Performs the steps of the forward substitution x <- L^-1 x that solve for the rows in `span`. */
V_FUNCTION void solve_lower(const lq_sparse *pattern, lq_span span, const vec *factor,
                            const vec *inverse_diagonal, vec *x) {
  for (int32_t j = span.from; j < span.to; j++) {
    const int32_t first = pattern->start[j] + 1;
    x[j] *= inverse_diagonal[j];
    CALL_WITH_FIXED_LENGTH(pattern->start[j + 1] - first, scatter, factor + first,
                           pattern->row + first, x[j], x)
  }
}

/* Performs the steps of the back substitution x <- L'^-1 x that solve for the rows in `span`,
 * from last to first. */
V_FUNCTION void solve_upper(const lq_sparse *pattern, lq_span span, const vec *factor,
                            const vec *inverse_diagonal, vec *x) {
  for (int32_t j = span.to - 1; j >= span.from; j--) {
    const int32_t first = pattern->start[j] + 1;
    vec sum = x[j];
    CALL_WITH_FIXED_LENGTH(pattern->start[j + 1] - first, gather, factor + first,
                           pattern->row + first, x, &sum)
    x[j] = sum * inverse_diagonal[j];
  }
}

#endif
