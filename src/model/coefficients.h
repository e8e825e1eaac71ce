/* The coefficients: from the basis in which they are sampled to the user's, and their prior. */
#ifndef LQMC_MODEL_COEFFICIENTS_H
#define LQMC_MODEL_COEFFICIENTS_H

#include "model/parameters.h"
#include "simd/matrix.h"

/* y = B x, or B' x, for a basis B that is the identity but for a few rows. */
V_FUNCTION void sparse_basis_product(const lq_regression *regression, bool transposed,
                                     const vec *restrict x, vec *restrict y) {
  const int64_t columns = regression->likelihood.all.columns;
  v_copy(y, x, columns);
  for (int32_t i = 0; i < regression->mixed_count; i++) {
    y[regression->mixed_rows[i]] = v_zero();
  }
  for (int32_t i = 0; i < regression->mixed_count; i++) {
    const int32_t row = regression->mixed_rows[i];
    for (int64_t j = 0; j < columns; j++) {
      vec *const sum = y + (transposed ? j : row);
      *sum = v_fma(v_set(regression->basis[row + j * columns]), x[transposed ? row : j], *sum);
    }
  }
}

V_FUNCTION void basis_product(const lq_regression *regression, bool transposed, const vec *x,
                              vec *y) {
  const int32_t columns = regression->likelihood.all.columns;
  if (regression->mixed_count < columns) {
    sparse_basis_product(regression, transposed, x, y);
    return;
  }
  const bool triangular = regression->lower_basis != NULL;
  const double *const matrix = triangular ? regression->lower_basis : regression->basis;
  v_clear(y, columns);
  if (transposed == triangular) {
    add_product(matrix, columns, columns, triangular, x, y);
  } else {
    add_transposed_product(matrix, columns, columns, triangular, x, y);
  }
}

V_INLINE void report_coefficients(const lq_regression *regression, const vec *theta, vec *beta) {
  basis_product(regression, false, theta, beta);
}

/* Sets the coefficients' gradient to that of their prior, and returns its potential. Any thresholds
 * have theirs here too, as they move with the last coefficient. */
V_FUNCTION vec coefficient_prior(const lq_regression *regression, const vec *theta,
                                 family_parameters *parameters, vec *gradient, vec *scratch) {
  const int32_t columns = regression->likelihood.all.columns;
  const int32_t *const intercepts = regression->intercepts;
  vec potential = v_zero();
  report_coefficients(regression, theta, scratch);
  for (int32_t j = 0; j < columns; j++) {
    scratch[intercepts[j]] =
        v_fma(v_set(regression->centres[j]), scratch[j], scratch[intercepts[j]]);
  }
  const bool thresholds = regression->parameters.are_thresholds;
  const vec by_origin =
      thresholds ? add_threshold_priors(parameters, regression, scratch[columns - 1], &potential)
                 : v_zero();
  for (int32_t j = 0; j < columns; j++) {
    scratch[j] = add_prior(&regression->priors[j], scratch[j], &potential);
  }
  if (thresholds) {
    scratch[columns - 1] += by_origin;
  }
  for (int32_t j = 0; j < columns; j++) {
    scratch[j] = v_fma(v_set(regression->centres[j]), scratch[intercepts[j]], scratch[j]);
  }
  basis_product(regression, true, scratch, gradient);
  return potential;
}

#endif
