/* Transforms regression coefficients from the basis in which they are sampled to the user's
 * parameterisation, and transforms their gradient back. */
#ifndef LQMC_PREDICTOR_COEFFICIENTS_H
#define LQMC_PREDICTOR_COEFFICIENTS_H

#include "predictor/predictor.h"
#include "simd/matrix.h"

/* Computes y = B x, or y = B' x if `transposed`, for a basis matrix B that differs from the
 * identity in only a few rows. */
V_FUNCTION void sparse_basis_product(const lq_coefficients *spec, bool transposed,
                                     const vec *restrict x, vec *restrict y) {
  const int64_t columns = spec->count;
  v_copy(y, x, columns);
  for (int32_t i = 0; i < spec->mixed_count; i++) {
    y[spec->mixed_rows[i]] = v_zero();
  }
  for (int32_t i = 0; i < spec->mixed_count; i++) {
    const int32_t row = spec->mixed_rows[i];
    for (int64_t j = 0; j < columns; j++) {
      vec *const sum = y + (transposed ? j : row);
      *sum = v_fma(v_set(spec->basis[row + j * columns]), x[transposed ? row : j], *sum);
    }
  }
}

V_FUNCTION void basis_product(const lq_coefficients *spec, bool transposed, const vec *x, vec *y) {
  const int32_t columns = spec->count;
  if (spec->mixed_count < columns) {
    sparse_basis_product(spec, transposed, x, y);
    return;
  }
  const bool triangular = spec->lower_basis != NULL;
  const double *const matrix = triangular ? spec->lower_basis : spec->basis;
  v_clear(y, columns);
  if (transposed == triangular) {
    add_matrix_vector_product(matrix, columns, columns, triangular, x, y);
  } else {
    add_transposed_product(matrix, columns, columns, triangular, x, y);
  }
}

/* The linear combinations of the coefficients that are needed to evaluate their priors. */
typedef struct {
  /* scratch space with one value for each coefficient in spec->centred, such as the intercept at
   * the covariates' means. centring_backprop() stores the derivatives with respect to those values
   * here. */
  vec *centred;
  vec *log_disc;    /* mean log discrimination of each ordinal response with a disc formula */
  vec *by_log_disc; /* the derivative of the potential with respect to each log_disc */
} centring_state;

V_FUNCTION centring_state centring_alloc(const lq_coefficients *spec) {
  const centring_state state = {alloc_vectors(spec->centred_count), alloc_vectors(spec->disc_count),
                                alloc_vectors(spec->disc_count)};
  return state;
}

/* Sets `values` to the quantities on which the priors are placed. These are the user's
 * coefficients, beta = basis * theta, except that coefficient j = spec->centred[i] becomes
 * beta[j] + centring[, i]' beta. For example, the intercept becomes the linear predictor at the
 * covariates' means. Also sets state->log_disc. */
V_INLINE void centre_coefficients(const lq_coefficients *spec, const centring_state *state,
                                  const vec *theta, vec *values) {
  basis_product(spec, false, theta, values);
  v_clear(state->log_disc, spec->disc_count);
  v_clear(state->by_log_disc, spec->disc_count);
  add_transposed_product(spec->disc_means, spec->count, spec->disc_count, false, values,
                         state->log_disc);
  for (int32_t i = 0; i < spec->centred_count; i++) {
    state->centred[i] = values[spec->centred[i]];
  }
  add_transposed_product(spec->centring, spec->count, spec->centred_count, false, values,
                         state->centred);
  for (int32_t i = 0; i < spec->centred_count; i++) {
    values[spec->centred[i]] = state->centred[i];
  }
}

/* Applies the chain rule through centre_coefficients(). `by_values` holds the derivatives with
 * respect to the quantities on which the priors are placed, and is overwritten. `gradient`
 * receives the derivatives with respect to the sampled coefficients. */
V_INLINE void centring_backprop(const lq_coefficients *spec, const centring_state *state,
                                vec *by_values, vec *gradient) {
  for (int32_t i = 0; i < spec->centred_count; i++) {
    state->centred[i] = by_values[spec->centred[i]];
  }
  add_matrix_vector_product(spec->centring, spec->count, spec->centred_count, false, state->centred,
                            by_values);
  add_matrix_vector_product(spec->disc_means, spec->count, spec->disc_count, false,
                            state->by_log_disc, by_values);
  basis_product(spec, true, by_values, gradient);
}

#endif
