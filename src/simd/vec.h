/* The SIMD vector type and its primitives, for LANES = 1 (plain C), 2 or 4 (NEON), 4 (AVX2) or 8
 * (AVX-512).
 *
 * Each primitive is correctly rounded and every fused multiply-add is explicit, so a lane's
 * result is bit-identical on all the SIMD instruction sets. The runner can therefore divide
 * chains among threads freely. */
#ifndef LQMC_SIMD_VEC_H
#define LQMC_SIMD_VEC_H

#include <math.h>
#include <stdbool.h>
#include <stdint.h>
#include <string.h>

/* UNROLL marks a loop whose length is always a compile-time constant after inlining. UNROLL_SHORT
 * marks a loop whose length may be known only at run time. Clang is not given an unroll count,
 * because it would then unroll before inlining and keep arrays in memory instead of registers. */
#if defined(__clang__)
#define UNROLL _Pragma("clang loop unroll(full)")
#define UNROLL_SHORT
#elif defined(__GNUC__)
#define UNROLL _Pragma("GCC unroll 24")
#define UNROLL_SHORT _Pragma("GCC unroll 8")
#else
#define UNROLL
#define UNROLL_SHORT
#endif

#if defined(__GNUC__)
#define V_INLINE static inline __attribute__((always_inline)) TARGET
#else
#define V_INLINE static inline
#endif
#define V_FUNCTION static TARGET
/* V_SHARED marks a function that some including files do not call, to avoid a compiler warning. */
#define V_SHARED static inline TARGET

#if LANES == 1

typedef double vec;
typedef uint64_t vbits;
typedef bool vmask;

V_INLINE vec v_set(double x) { return x; }
V_INLINE vec v_fma(vec a, vec b, vec c) { return a * b + c; }
V_INLINE vec v_sqrt(vec x) { return sqrt(x); }
V_INLINE vec v_at_most(vec x, vec limit) { return limit < x ? limit : x; }
V_INLINE vec v_at_least(vec x, vec limit) { return limit > x ? limit : x; }
V_INLINE vmask v_less(vec a, vec b) { return a < b; }
V_INLINE vec v_select(vmask mask, vec yes, vec no) { return mask ? yes : no; }
V_INLINE bool v_any(vmask mask) { return mask; }

#else

typedef double vec __attribute__((vector_size(8 * LANES)));
typedef uint64_t vbits __attribute__((vector_size(8 * LANES)));

#ifdef __aarch64__
#include "simd/neon.h"
#else
#include "simd/avx.h"
#endif

#endif

V_INLINE vec v_zero(void) { return v_set(0); }

V_INLINE vec v_load(const double *from) {
  vec x;
  memcpy(&x, from, sizeof x);
  return x;
}

V_INLINE void v_store(double *to, vec x) { memcpy(to, &x, sizeof x); }

V_INLINE vbits v_to_bits(vec x) {
  vbits bits;
  memcpy(&bits, &x, sizeof bits);
  return bits;
}

V_INLINE vec v_from_bits(vbits bits) {
  vec x;
  memcpy(&x, &bits, sizeof x);
  return x;
}

V_INLINE vec v_abs(vec x) { return v_from_bits(v_to_bits(x) & (UINT64_MAX >> 1)); }
V_INLINE vmask v_finite(vec x) { return v_less(v_abs(x), v_set(INFINITY)); }
V_INLINE vec v_indicator(vmask mask) { return v_select(mask, v_set(1), v_zero()); }

V_INLINE double v_lane(const vec *x, int32_t lane) { return ((const double *)x)[lane]; }
V_INLINE void v_set_lane(vec *x, int32_t lane, double value) { ((double *)x)[lane] = value; }

V_INLINE void v_clear(vec *x, int64_t count) {
  for (int64_t i = 0; i < count; i++) {
    x[i] = v_zero();
  }
}

V_INLINE vec nan_unless_finite(const vec *values, int32_t count) {
  vec sum = v_zero();
  for (int32_t j = 0; j < count; j++) {
    sum += values[j] * 0;
  }
  return sum;
}

V_INLINE void v_copy(vec *to, const vec *from, int64_t count) {
  for (int64_t i = 0; i < count; i++) {
    to[i] = from[i];
  }
}

#endif
