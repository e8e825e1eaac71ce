/* Vectorised exp and log, with a relative error of about 1e-15. The scalar build (LANES = 1)
 * calls the C library. */
#ifndef LQMC_SIMD_ELEMENTARY_H
#define LQMC_SIMD_ELEMENTARY_H

#include "simd/vec.h"

#define COUNT(array) ((int32_t)(sizeof(array) / sizeof((array)[0])))
#define MANTISSA_MASK ((UINT64_C(1) << 52) - 1)
#define BITS_OF_ONE (UINT64_C(1023) << 52)

/* EACH loops over `batch` SIMD vectors, where `batch` is a compile-time constant of at most
 * BATCH. In functions such as exp and log, each operation must wait for the previous one.
 * Applying each operation to several independent vectors keeps the processor busy meanwhile. */
#define EACH UNROLL for (int32_t i = 0; i < batch; i++)

/* Evaluates a polynomial by Horner's rule. The coefficients run from the highest power down. */
V_INLINE void polynomial_batch(const vec *x, const double *coefficients, int32_t count, vec *sum,
                               int32_t batch) {
  EACH { sum[i] = v_set(coefficients[0]); }
  UNROLL
  for (int32_t power = 1; power < count; power++) {
    EACH { sum[i] = v_fma(sum[i], x[i], v_set(coefficients[power])); }
  }
}

#if LANES == 1

V_INLINE void exp_batch(vec *x, int32_t batch) {
  EACH { x[i] = exp(x[i]); }
}

V_INLINE void log_batch(vec *x, int32_t batch) {
  EACH { x[i] = log(x[i]); }
}

#else

#define LN2_HIGH 0x1.62e42fefa39efp-1
#define LN2_LOW 0x1.abc9e3b39803fp-56

/* Computes exp(x) in place, for x <= 709. Results are floored at exp(-708) to avoid subnormals. */
V_INLINE void exp_batch(vec *x, int32_t batch) {
  static const double taylor[] = {1 / 479001600.0,
                                  1 / 39916800.0,
                                  1 / 3628800.0,
                                  1 / 362880.0,
                                  1 / 40320.0,
                                  1 / 5040.0,
                                  1 / 720.0,
                                  1 / 120.0,
                                  1 / 24.0,
                                  1 / 6.0,
                                  0.5,
                                  1,
                                  1};
  /* Adding this constant rounds a number to an integer k, and leaves the biased exponent k + 1023
   * in the low bits. */
  const double rounder = 0x1.8p52 + 1023;
  vec rest[BATCH];
  vec rounded[BATCH];
  vec series[BATCH];
  EACH { rest[i] = v_at_least(x[i], v_set(-708)); }
  EACH { rounded[i] = v_fma(rest[i], v_set(1 / LN2_HIGH), v_set(rounder)); }
  EACH { rest[i] = v_fma(rounded[i] - rounder, v_set(-LN2_HIGH), rest[i]); }
  EACH { rest[i] = v_fma(rounded[i] - rounder, v_set(-LN2_LOW), rest[i]); }
  polynomial_batch(rest, taylor, COUNT(taylor), series, batch);
  EACH { x[i] = series[i] * v_from_bits(v_to_bits(rounded[i]) << 52); }
}

/* Computes log(x) in place, for positive x that is not subnormal. An infinite x gives NaN. With
 * x = 2^k f and s = (f - 1) / (f + 1), it uses log f = 2 atanh(s). */
V_INLINE void log_batch(vec *x, int32_t batch) {
  static const double atanh_series[] = {2 / 19.0, 2 / 17.0, 2 / 15.0, 2 / 13.0, 2 / 11.0,
                                        2 / 9.0,  2 / 7.0,  2 / 5.0,  2 / 3.0,  2};
  const uint64_t root_half = UINT64_C(0x3fe6a09e667f3bcd);
  vec s[BATCH];
  vec square[BATCH];
  vec series[BATCH];
  EACH {
    const vbits shifted = v_to_bits(x[i]) + (BITS_OF_ONE - root_half);
    const vec k = v_from_bits((shifted >> 52) | v_to_bits(v_set(0x1p52))) - (0x1p52 + 1023);
    const vec f = v_from_bits((shifted & MANTISSA_MASK) + root_half);
    s[i] = (f - 1) / (f + 1);
    x[i] = v_fma(k, v_set(LN2_HIGH), x[i] * 0);
  }
  EACH { square[i] = s[i] * s[i]; }
  polynomial_batch(square, atanh_series, COUNT(atanh_series), series, batch);
  EACH { x[i] = v_fma(s[i], series[i], x[i]); }
}

#endif

/* Calls function(..., first, batch) on `count` vectors: in batches of BATCH, and then one at a
 * time for the remainder. */
#define IN_BATCHES(count, function, ...)                                                           \
  int32_t done = 0;                                                                                \
  for (; done + BATCH <= (count); done += BATCH) {                                                 \
    function(__VA_ARGS__, done, BATCH);                                                            \
  }                                                                                                \
  for (; done < (count); done++)                                                                   \
  function(__VA_ARGS__, done, 1)

V_INLINE vec v_polynomial(vec x, const double *coefficients, int32_t count) {
  vec sum;
  polynomial_batch(&x, coefficients, count, &sum, 1);
  return sum;
}

V_INLINE vec v_exp_unchecked(vec x) {
  exp_batch(&x, 1);
  return x;
}

/* Corrects a result of exp_batch() to infinity where x is too large for that function. */
V_INLINE vec v_fix_exp_overflow(vec x, vec exp_x) {
  return v_select(v_less(v_set(709), x), v_set(INFINITY), exp_x);
}

V_INLINE vec v_exp(vec x) { return v_fix_exp_overflow(x, v_exp_unchecked(x)); }

V_INLINE vec v_log(vec x) {
  log_batch(&x, 1);
  return x;
}

V_INLINE vec log_one_plus(vec x) {
  return v_select(v_less(x, v_set(1e-5)), x * v_fma(v_set(-0.5), x, v_set(1)), v_log(1 + x));
}

/* Returns 1 - exp(-x), accurately for small x, given decay = exp(-x). */
V_INLINE vec one_minus_exp_neg(vec x, vec decay) {
  return v_select(v_less(x, v_set(1e-5)), x * v_fma(v_set(-0.5), x, v_set(1)), 1 - decay);
}

/* Computes the inverse logit of eta, and one_plus = 1 + exp(-|eta|). A caller can then avoid
 * overflow by using log(1 + exp(eta)) = max(eta, 0) + log(one_plus). */
V_INLINE void inverse_logits(const vec *eta, vec *probability, vec *one_plus, int32_t batch) {
  EACH { probability[i] = -v_abs(eta[i]); }
  exp_batch(probability, batch);
  EACH {
    one_plus[i] = 1 + probability[i];
    probability[i] = v_select(v_less(eta[i], v_zero()), probability[i], v_set(1)) / one_plus[i];
  }
}

/* Computes exp(x) in place for the `batch` vectors starting at `first`. Unlike exp_batch(), it
 * gives infinity on overflow. */
V_INLINE void exp_batch_checked(vec *x, int32_t first, int32_t batch) {
  vec before[BATCH];
  EACH { before[i] = x[first + i]; }
  exp_batch(x + first, batch);
  EACH { x[first + i] = v_fix_exp_overflow(before[i], x[first + i]); }
}

V_INLINE void log_batch_at(vec *x, int32_t first, int32_t batch) { log_batch(x + first, batch); }

/* These two functions replace each element of an array by its exponential or its log. */
V_SHARED void exp_all(vec *x, int32_t count) { IN_BATCHES(count, exp_batch_checked, x); }
V_SHARED void log_all(vec *x, int32_t count) { IN_BATCHES(count, log_batch_at, x); }

#endif
