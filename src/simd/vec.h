/* The vector type and its primitives, for LANES = 1 (plain C), 4 (AVX2) or 8 (AVX-512).
 *
 * Each primitive is correctly rounded and every fused multiply-add is spelt out, so a lane gets the
 * same bits from AVX2 as from AVX-512. That lets the runner split chains between threads freely. */
#ifndef LQMC_SIMD_VEC_H
#define LQMC_SIMD_VEC_H

#include <math.h>
#include <stdbool.h>
#include <stdint.h>
#include <string.h>

#if defined(__GNUC__)
#define UNROLL _Pragma("GCC unroll 24")
#define UNROLL_SHORT _Pragma("GCC unroll 8")
#define V_INLINE static inline __attribute__((always_inline)) TARGET
#else
#define UNROLL
#define UNROLL_SHORT
#define V_INLINE static inline
#endif
#define V_FUNCTION static TARGET
/* For a function that some file which includes it has no use for. */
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

#include <immintrin.h>

typedef double vec __attribute__((vector_size(8 * LANES)));
typedef uint64_t vbits __attribute__((vector_size(8 * LANES)));

#if LANES == 4
typedef vec vmask;
#define INTRINSIC(name) _mm256_##name##_pd
V_INLINE vmask v_less(vec a, vec b) { return _mm256_cmp_pd(a, b, _CMP_LT_OQ); }
V_INLINE vec v_select(vmask mask, vec yes, vec no) { return _mm256_blendv_pd(no, yes, mask); }
V_INLINE bool v_any(vmask mask) { return _mm256_movemask_pd(mask) != 0; }
#else
typedef __mmask8 vmask;
#define INTRINSIC(name) _mm512_##name##_pd
V_INLINE vmask v_less(vec a, vec b) { return _mm512_cmp_pd_mask(a, b, _CMP_LT_OQ); }
V_INLINE vec v_select(vmask mask, vec yes, vec no) { return _mm512_mask_blend_pd(mask, no, yes); }
V_INLINE bool v_any(vmask mask) { return mask != 0; }
#endif

V_INLINE vec v_set(double x) { return INTRINSIC(set1)(x); }
V_INLINE vec v_fma(vec a, vec b, vec c) { return INTRINSIC(fmadd)(a, b, c); }
V_INLINE vec v_sqrt(vec x) { return INTRINSIC(sqrt)(x); }
/* The operand order lets a NaN in x through. */
V_INLINE vec v_at_most(vec x, vec limit) { return INTRINSIC(min)(limit, x); }
V_INLINE vec v_at_least(vec x, vec limit) { return INTRINSIC(max)(limit, x); }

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

V_INLINE void v_copy(vec *to, const vec *from, int64_t count) {
  for (int64_t i = 0; i < count; i++) {
    to[i] = from[i];
  }
}

#endif
