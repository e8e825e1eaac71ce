/* The correlation matrix of residuals, with an LKJ prior and the parameterisation of
 * term/covariance.h. It is held as a prior term (lq_term) with no random effects. The term's
 * `values` are the correlations below the diagonal, by rows, and its `constants` are the size of
 * the matrix and the LKJ shape. */
#ifndef LQMC_TERM_CORRELATION_H
#define LQMC_TERM_CORRELATION_H

#include "term/covariance.h"

enum { CORRELATION_SIZE, CORRELATION_SHAPE, CORRELATION_CONSTANTS };

/* Returns the index of correlation (i, j), for i != j, in the strict lower triangle stored by
 * rows. */
V_INLINE int32_t correlation_index(int32_t i, int32_t j) {
  return i < j ? lower_triangle_index(j - 1, i) : lower_triangle_index(i - 1, j);
}

V_FUNCTION bool is_valid_correlation_term(const lq_term *term) {
  return term->constant_count == CORRELATION_CONSTANTS && term->constants[CORRELATION_SIZE] >= 2 &&
         term->constants[CORRELATION_SIZE] <= MAX_EFFECTS_PER_LEVEL &&
         term->values == lower_triangle_index((int32_t)term->constants[CORRELATION_SIZE] - 1, 0) &&
         term->hyperparameters == term->values;
}

V_FUNCTION void *correlation_alloc(const lq_term *term) {
  return new_covariance((int32_t)term->constants[CORRELATION_SIZE]);
}

V_FUNCTION vec correlation_build(const lq_term *term, term_state *state) {
  covariance *const self = state->own;
  vec potential = v_zero();
  for (int32_t i = 0; i < self->size; i++) {
    const int32_t first = i * (i - 1) / 2;
    self->sd[i] = v_set(1);
    build_cholesky_row(self, i, -2 * term->constants[CORRELATION_SHAPE], state->coordinates + first,
                       state->gradient + first, &potential);
  }
  write_correlations(self, state->values);
  state->inflation = v_zero();
  for (int32_t i = 1; i < self->size; i++) {
    const vec unexplained = self->root[i * self->size + i];
    state->inflation = v_at_least(1 / (unexplained * unexplained), state->inflation);
  }
  return potential;
}

V_FUNCTION void correlation_backprop(const lq_term *term, term_state *state) {
  (void)term;
  covariance *const self = state->own;
  const int32_t size = self->size;
  for (int32_t i = 1; i < size; i++) {
    vec by_root[MAX_EFFECTS_PER_LEVEL];
    for (int32_t j = 0; j <= i; j++) {
      by_root[j] = v_zero();
      for (int32_t k = j; k < size; k++) {
        if (k != i) {
          by_root[j] = v_fma(state->by_values[correlation_index(i, k)], self->root[k * size + j],
                             by_root[j]);
        }
      }
    }
    cholesky_row_backprop(self, i, by_root, state->gradient + i * (i - 1) / 2);
  }
}

V_FUNCTION void correlation_write_variables(const lq_term *term, const term_state *state,
                                            vec *variables) {
  v_copy(variables, state->values, term->values);
}

/* The correlation matrix R of a subset, `members`, of the correlated variables. */
typedef struct {
  covariance *matrix; /* the Cholesky factor of R, whose size is the number of members */
  int32_t members[MAX_EFFECTS_PER_LEVEL];
  vec *inverse; /* the lower triangle of R^-1 */
  /* The weighted cross-products of the residuals, and their total weight. These contribute
   * (trace(R^-1 squares) + weight log det R) / 2 to the potential. */
  vec *squares;
  double weight;
} subcorrelation;

V_FUNCTION void subcorrelation_alloc(subcorrelation *self, int32_t most) {
  self->matrix = new_covariance(most);
  self->inverse = alloc_vectors(lower_triangle_index(most, 0));
  self->squares = alloc_vectors(lower_triangle_index(most, 0));
}

/* Factorises and inverts the correlation matrix of the variables indexed by the first `size`
 * elements of self->members. `whole` holds the correlations of all variables, and is not read if
 * size < 2. */
V_FUNCTION void subcorrelation_invert(subcorrelation *self, int32_t size, const term_state *whole) {
  vec *const root = self->matrix->root;
  for (int32_t i = 0; i < size; i++) {
    for (int32_t j = 0; j <= i; j++) {
      vec rest =
          i == j ? v_set(1) : whole->values[correlation_index(self->members[i], self->members[j])];
      for (int32_t k = 0; k < j; k++) {
        rest = v_fma(-root[i * size + k], root[j * size + k], rest);
      }
      root[i * size + j] = i == j ? v_sqrt(rest) : rest / root[j * size + j];
    }
  }
  self->matrix->size = size;
  covariance_invert(self->matrix, self->inverse);
}

/* The residuals contribute (trace(R^-1 squares) + weight log det R) / 2 to the potential. This
 * returns only the log-determinant term, because response/residuals.h computes the other. It adds
 * the derivatives of both terms to whole->by_values. With respect to R, these are
 *
 *   (weight R^-1 - R^-1 squares R^-1) / 2. */
V_FUNCTION vec subcorrelation_backprop(const subcorrelation *self, term_state *whole) {
  const int32_t size = self->matrix->size;
  vec potential = v_zero();
  for (int32_t i = 1; i < size; i++) {
    potential += self->weight * v_log(self->matrix->root[i * size + i]);
    vec *const product = self->matrix->scratch;
    for (int32_t k = 0; k < size; k++) {
      product[k] = v_zero();
      for (int32_t l = 0; l < size; l++) {
        product[k] = v_fma(self->inverse[lower_triangle_index(i, l)],
                           self->squares[lower_triangle_index(l, k)], product[k]);
      }
    }
    for (int32_t j = 0; j < i; j++) {
      vec sum = self->weight * self->inverse[lower_triangle_index(i, j)];
      for (int32_t k = 0; k < size; k++) {
        sum = v_fma(-product[k], self->inverse[lower_triangle_index(k, j)], sum);
      }
      whole->by_values[correlation_index(self->members[i], self->members[j])] += sum;
    }
  }
  return potential;
}

#endif
