/* The primitives of simd/vec.h for ARM NEON, where a vec occupies one or two registers. */
#ifndef LQMC_SIMD_NEON_H
#define LQMC_SIMD_NEON_H

#include <arm_neon.h>

typedef vbits vmask;

#if LANES == 2
V_INLINE vec v_set(double x) { return vdupq_n_f64(x); }
V_INLINE vec v_fma(vec a, vec b, vec c) { return vfmaq_f64(c, a, b); }
V_INLINE vec v_sqrt(vec x) { return vsqrtq_f64(x); }
V_INLINE bool v_any(vmask mask) { return (mask[0] | mask[1]) != 0; }
#else
#define LOW(x) __builtin_shufflevector(x, x, 0, 1)
#define HIGH(x) __builtin_shufflevector(x, x, 2, 3)
#define JOINED(low, high) __builtin_shufflevector(low, high, 0, 1, 2, 3)
V_INLINE vec v_set(double x) { return (vec){x, x, x, x}; }
V_INLINE vec v_fma(vec a, vec b, vec c) {
  return JOINED(vfmaq_f64(LOW(c), LOW(a), LOW(b)), vfmaq_f64(HIGH(c), HIGH(a), HIGH(b)));
}
V_INLINE vec v_sqrt(vec x) { return JOINED(vsqrtq_f64(LOW(x)), vsqrtq_f64(HIGH(x))); }
V_INLINE bool v_any(vmask mask) { return (mask[0] | mask[1] | mask[2] | mask[3]) != 0; }
#endif

V_INLINE vmask v_less(vec a, vec b) { return (vmask)(a < b); }
V_INLINE vec v_select(vmask mask, vec yes, vec no) {
  return (vec)((mask & (vbits)yes) | (~mask & (vbits)no));
}
/* NEON's minimum and maximum instructions are avoided, because they treat a NaN limit and signed
 * zeros differently from x86. */
V_INLINE vec v_at_most(vec x, vec limit) { return v_select(v_less(limit, x), limit, x); }
V_INLINE vec v_at_least(vec x, vec limit) { return v_select(v_less(x, limit), limit, x); }

#endif
