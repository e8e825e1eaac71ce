/* Vectorised special functions: the normal quantile and distribution functions, the Mills ratio,
 * log gamma and digamma. */
#ifndef LQMC_SIMD_SPECIAL_H
#define LQMC_SIMD_SPECIAL_H

#include "simd/elementary.h"

#define LOG_ROOT_TWO_PI 0.91893853320467274178
#define PI_SQUARED 9.86960440108935861883

/* Numerator and denominator coefficients of the rational approximations to the normal quantile
 * in Wichura (1988), Algorithm AS 241, Applied Statistics 37. */
static const double quantile_centre[2][8] = {
    {2509.0809287301226727, 33430.575583588128105, 67265.770927008700853, 45921.953931549871457,
     13731.693765509461125, 1971.5909503065514427, 133.14166789178437745, 3.387132872796366608},
    {5226.495278852854561, 28729.085735721942674, 39307.89580009271061, 21213.794301586595867,
     5394.1960214247511077, 687.1870074920579083, 42.313330701600911252, 1}};
static const double quantile_tail[2][8] = {
    {7.7454501427834140764e-4, 0.0227238449892691845833, 0.24178072517745061177,
     1.27045825245236838258, 3.64784832476320460504, 5.7694972214606914055, 4.6303378461565452959,
     1.42343711074968357734},
    {1.05075007164441684324e-9, 5.475938084995344946e-4, 0.0151986665636164571966,
     0.14810397642748007459, 0.68976733498510000455, 1.6763848301838038494, 2.05319162663775882187,
     1}};
static const double quantile_far_tail[2][8] = {
    {2.01033439929228813265e-7, 2.71155556874348757815e-5, 0.0012426609473880784386,
     0.026532189526576123093, 0.29656057182850489123, 1.7848265399172913358, 5.4637849111641143699,
     6.6579046435011037772},
    {2.04426310338993978564e-15, 1.4215117583164458887e-7, 1.8463183175100546818e-5,
     7.868691311456132591e-4, 0.0148753612908506148525, 0.13692988092273580531,
     0.59983220655588793769, 1}};

/* Returns the normal quantile of u by rational approximation. `r` is sqrt(-log(min(u, 1 - u))),
 * which is used only in the tails. */
V_INLINE vec rational_normal_quantile(vec u, vec r) {
  const vec q = u - 0.5;
  const vec central = v_fma(-q, q, v_set(0.180625));
  vec top = q * v_polynomial(central, quantile_centre[0], 8);
  vec bottom = v_polynomial(central, quantile_centre[1], 8);
  const vmask in_tail = v_less(central, v_zero());
  /* With several SIMD lanes the tail formula is always evaluated. Some lane usually needs it, so
   * a branch would only add mispredictions. */
  if (LANES > 1 || v_any(in_tail)) {
    vec tail_top = v_polynomial(r - 1.6, quantile_tail[0], 8);
    vec tail_bottom = v_polynomial(r - 1.6, quantile_tail[1], 8);
    const vmask far = v_less(v_set(5), r);
    if (v_any(far)) {
      tail_top = v_select(far, v_polynomial(r - 5, quantile_far_tail[0], 8), tail_top);
      tail_bottom = v_select(far, v_polynomial(r - 5, quantile_far_tail[1], 8), tail_bottom);
    }
    top = v_select(in_tail, v_select(v_less(q, v_zero()), -tail_top, tail_top), top);
    bottom = v_select(in_tail, tail_bottom, bottom);
  }
  return top / bottom;
}

V_INLINE void quantile_tail_arguments(const vec *u, vec *r, int32_t first, int32_t batch) {
  vec tail[BATCH];
  EACH { tail[i] = v_at_most(u[first + i], 1 - u[first + i]); }
  if (LANES > 1 || v_any(v_less(tail[0], v_set(0.076)))) {
    log_batch(tail, batch);
    EACH { tail[i] = v_sqrt(-tail[i]); }
  }
  EACH { r[first + i] = tail[i]; }
}

/* Replaces each probability, which must be strictly inside (0, 1), by its standard normal
 * quantile. */
V_FUNCTION void normal_quantiles(vec *values, int32_t count) {
  enum { STRETCH = 32 };
  for (int32_t first = 0; first < count; first += STRETCH) {
    vec *const u = values + first;
    const int32_t length = count - first < STRETCH ? count - first : STRETCH;
    vec r[STRETCH];
    IN_BATCHES(length, quantile_tail_arguments, u, r);
    for (int32_t i = 0; i < length; i++) {
      u[i] = rational_normal_quantile(u[i], r[i]);
    }
  }
}

/* Computes the Mills ratio Phi(-a) / phi(a) in place, for a >= 0. The polynomial is derived in
 * tools/mills-coefficients.R. */
V_INLINE void mills_ratio_batch(vec *a, int32_t batch) {
  static const double fitted[] = {
      1.2917444109916686e-08,  -5.9138983488082882e-09, -1.4589866623282432e-07,
      7.4813724495470522e-08,  1.057923072949052e-06,   -8.1114732893183831e-07,
      -6.9190148497000339e-06, 9.9568912992253898e-06,  4.1802637497312389e-05,
      -0.00012472745585000665, -0.00014882965271226565, 0.0013658567906531969,
      -0.0019999625438799741,  -0.0075032824056302161,  0.052125502463238986,
      -0.1732547341281955,     0.41364471573053652,     -0.78591107554452655,
      1.241547061573905,       -1.6678665951889939,     1.9280810471531566};
  vec inverse[BATCH];
  vec t[BATCH];
  EACH {
    inverse[i] = 1 / (a[i] + 5);
    t[i] = (a[i] - 5) * inverse[i];
  }
  polynomial_batch(t, fitted, COUNT(fitted), a, batch);
  EACH { a[i] *= inverse[i]; }
}

V_INLINE vec v_mills_ratio(vec a) {
  mills_ratio_batch(&a, 1);
  return a;
}

/* Computes the standard normal distribution function Phi(x) in place. */
V_INLINE void normal_cdf_batch(vec *x, int32_t batch) {
  vec density[BATCH];
  vec mills[BATCH];
  EACH {
    density[i] = v_fma(-0.5 * x[i], x[i], v_set(-LOG_ROOT_TWO_PI));
    mills[i] = v_abs(x[i]);
  }
  exp_batch(density, batch);
  mills_ratio_batch(mills, batch);
  EACH {
    const vec tail = density[i] * mills[i];
    x[i] = v_select(v_less(x[i], v_zero()), tail, 1 - tail);
  }
}

V_INLINE vec v_normal_cdf(vec x) {
  normal_cdf_batch(&x, 1);
  return x;
}

/* Returns 1 / sqrt(variance), with a floor that keeps the result finite for a variance of 0. */
V_INLINE vec v_inverse_sd(vec variance) {
  return 1 / v_sqrt(v_at_least(variance, v_set(0x1p-800)));
}

/* Computes log gamma and digamma from Stirling's series at x + 8, and steps back to x with the
 * recurrence Gamma(x + 1) = x Gamma(x). */
V_INLINE void log_gamma_batch(const vec *xs, bool wants_value, vec *values, vec *digammas,
                              int32_t first, int32_t batch) {
  static const double value_series[] = {-691 / 360360.0, 1 / 1188.0, -1 / 1680.0,
                                        1 / 1260.0,      -1 / 360.0, 1 / 12.0};
  static const double slope_series[] = {691 / 32760.0, -1 / 132.0, 1 / 240.0,
                                        -1 / 252.0,    1 / 120.0,  -1 / 12.0};
  const vec *const x = xs + first;
  vec product[BATCH];
  vec log_y[BATCH];
  vec inverse[BATCH];
  EACH { log_y[i] = x[i] + 8; }
  log_batch(log_y, batch);
  EACH {
    /* The product x (x + 1) ... (x + 7) is formed from the pairs x (x + 7), (x + 1) (x + 6), and so
     * on. Each pair is x (x + 7) plus a constant. */
    const vec pair = x[i] * (x[i] + 7);
    const vec low = pair * (pair + 6);
    const vec high = (pair + 10) * (pair + 12);
    const vec slope = (x[i] + 3.5) * 4 * v_fma(pair + 3, high, (pair + 11) * low);
    product[i] = low * high;
    const vec both = 1 / (product[i] * (x[i] + 8));
    inverse[i] = both * product[i];
    const vec square = inverse[i] * inverse[i];
    digammas[first + i] = v_fma(square, v_polynomial(square, slope_series, 6), log_y[i]) -
                          v_fma(slope * both, x[i] + 8, 0.5 * inverse[i]);
    values[first + i] = v_zero();
  }
  if (wants_value) {
    log_batch(product, batch);
    EACH {
      const vec series = v_polynomial(inverse[i] * inverse[i], value_series, 6);
      values[first + i] = v_fma(x[i] + 7.5, log_y[i], (LOG_ROOT_TWO_PI - 8) - x[i]) +
                          v_fma(inverse[i], series, -product[i]);
    }
  }
}

/* Computes log gamma and digamma for an array. `values` is set to 0 unless `wants_value` is
 * true. */
V_SHARED void log_gamma_all(const vec *x, int32_t count, bool wants_value, vec *values,
                            vec *digammas) {
  IN_BATCHES(count, log_gamma_batch, x, wants_value, values, digammas);
}

V_INLINE vec v_log_gamma(vec x, vec *digamma) {
  vec value;
  log_gamma_batch(&x, true, &value, digamma, 0, 1);
  return value;
}

#endif
