/* The primitives of simd/vec.h for AVX2 (4 lanes) and AVX-512 (8). */
#ifndef LQMC_SIMD_AVX_H
#define LQMC_SIMD_AVX_H

#include <immintrin.h>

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
/* With the operands in this order, a NaN in x propagates to the result. */
V_INLINE vec v_at_most(vec x, vec limit) { return INTRINSIC(min)(limit, x); }
V_INLINE vec v_at_least(vec x, vec limit) { return INTRINSIC(max)(limit, x); }

#endif
