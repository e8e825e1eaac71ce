/* Priors on coefficients and on positive parameters, up to constants. */
#ifndef LQMC_MODEL_PRIOR_H
#define LQMC_MODEL_PRIOR_H

#include "model/request.h"
#include "simd/matrix.h"

/* Adds to the potential and returns its derivative. */
V_INLINE vec add_prior(const lq_prior *prior, vec x, vec *potential) {
  const vec standard = (x - prior->location) * prior->inverse_scale;
  switch (prior->kind) {
  case LQ_NORMAL:
    *potential = v_fma(0.5 * standard, standard, *potential);
    return standard * prior->inverse_scale;
  case LQ_STUDENT_T: {
    const vec spread = v_fma(standard, standard / prior->df, v_set(1));
    *potential += 0.5 * (prior->df + 1) * v_log(spread);
    return (1 + 1 / prior->df) * prior->inverse_scale * standard / spread;
  }
  case LQ_EXPONENTIAL:
    *potential += standard;
    return v_set(prior->inverse_scale);
  default:
    return v_zero();
  }
}

/* The same for x = exp(log_x) sampled as log_x, with the Jacobian. */
V_INLINE vec add_log_scale_prior(const lq_prior *prior, vec x, vec log_x, vec *potential) {
  *potential -= log_x;
  return v_fma(x, add_prior(prior, x, potential), v_set(-1));
}

V_INLINE void report_coefficients(const lq_regression *regression, const vec *theta, vec *beta) {
  const int32_t columns = regression->likelihood.columns;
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

/* Sets the coefficients' gradient to that of their prior, and returns its potential. */
V_FUNCTION vec coefficient_prior(const lq_regression *regression, const vec *theta, vec *gradient,
                                 vec *scratch) {
  const int32_t columns = regression->likelihood.columns;
  vec potential = v_zero();
  report_coefficients(regression, theta, scratch);
  for (int32_t j = 1; j < columns; j++) {
    scratch[0] = v_fma(v_set(regression->centres[j]), scratch[j], scratch[0]);
  }
  for (int32_t j = 0; j < columns; j++) {
    scratch[j] = add_prior(&regression->priors[j], scratch[j], &potential);
  }
  for (int32_t j = 1; j < columns; j++) {
    scratch[j] = v_fma(v_set(regression->centres[j]), scratch[0], scratch[j]);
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
