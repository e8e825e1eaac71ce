/* The coefficients: from the basis in which they are sampled to the user's, and their prior. */
#ifndef LQMC_MODEL_COEFFICIENTS_H
#define LQMC_MODEL_COEFFICIENTS_H

#include "model/parameters.h"
#include "simd/matrix.h"

V_INLINE void report_coefficients(const lq_regression *regression, const vec *theta, vec *beta) {
  const int32_t columns = regression->likelihood.all.columns;
  if (regression->basis == NULL) {
    v_copy(beta, theta, columns);
    return;
  }
  v_clear(beta, columns);
  if (regression->lower_basis == NULL) {
    add_product(regression->basis, columns, false, theta, beta);
  } else {
    add_transposed_product(regression->lower_basis, columns, true, theta, beta);
  }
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
  if (regression->basis == NULL) {
    v_copy(gradient, scratch, columns);
    return potential;
  }
  v_clear(gradient, columns);
  if (regression->lower_basis == NULL) {
    add_transposed_product(regression->basis, columns, false, scratch, gradient);
  } else {
    add_product(regression->lower_basis, columns, true, scratch, gradient);
  }
  return potential;
}

#endif
