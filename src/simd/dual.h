/* Dual numbers, for forward-mode automatic differentiation. Each holds a value and its
 * derivatives with respect to an observation's linear predictor and the family's first two
 * distributional parameters. They give exact derivatives of functions that are computed by
 * continued fractions. */
#ifndef LQMC_SIMD_DUAL_H
#define LQMC_SIMD_DUAL_H

#include "simd/special.h"

enum { BY_ETA, BY_FIRST, BY_SECOND, DUAL_SLOPES };

typedef struct {
  vec value;
  vec by[DUAL_SLOPES];
} dual;

/* Rounds x to the nearest integer, for |x| < 2^51. */
V_INLINE vec v_round(vec x) { return (x + 0x1.8p52) - 0x1.8p52; }

V_INLINE dual d_constant(vec value) {
  const dual result = {value, {v_zero(), v_zero(), v_zero()}};
  return result;
}

V_INLINE dual d_variable(vec value, int32_t which, vec slope) {
  dual result = d_constant(value);
  result.by[which] = slope;
  return result;
}

/* Applies the chain rule to a function f(x, y), given its value and its two partial derivatives. */
V_FUNCTION dual d_chain_rule_binary(vec value, const dual *x, vec by_x, const dual *y, vec by_y) {
  dual result = {.value = value};
  for (int32_t k = 0; k < DUAL_SLOPES; k++) {
    result.by[k] = v_fma(by_x, x->by[k], by_y * y->by[k]);
  }
  return result;
}

V_INLINE dual d_chain_rule(vec value, dual x, vec slope) {
  return d_chain_rule_binary(value, &x, slope, &x, v_zero());
}
V_INLINE dual d_add(dual x, dual y) {
  return d_chain_rule_binary(x.value + y.value, &x, v_set(1), &y, v_set(1));
}
V_INLINE dual d_subtract(dual x, dual y) {
  return d_chain_rule_binary(x.value - y.value, &x, v_set(1), &y, v_set(-1));
}
V_INLINE dual d_multiply(dual x, dual y) {
  return d_chain_rule_binary(x.value * y.value, &x, y.value, &y, x.value);
}

V_INLINE dual d_divide(dual x, dual y) {
  const vec inverse = 1 / y.value;
  return d_chain_rule_binary(x.value * inverse, &x, inverse, &y, -x.value * inverse * inverse);
}

/* Returns factor * x + shift. */
V_INLINE dual d_linear(dual x, double factor, double shift) {
  return d_chain_rule(v_fma(x.value, v_set(factor), v_set(shift)), x, v_set(factor));
}

V_FUNCTION dual d_select(vmask which, dual x, dual y) {
  dual result = {.value = v_select(which, x.value, y.value)};
  for (int32_t k = 0; k < DUAL_SLOPES; k++) {
    result.by[k] = v_select(which, x.by[k], y.by[k]);
  }
  return result;
}

V_FUNCTION dual d_exp(dual x) {
  const vec value = v_exp(x.value);
  return d_chain_rule(value, x, value);
}

V_FUNCTION dual d_log(dual x) { return d_chain_rule(v_log(x.value), x, 1 / x.value); }

V_FUNCTION dual d_log_gamma(dual x) {
  vec slope;
  const vec value = v_log_gamma(x.value, &slope);
  return d_chain_rule(value, x, slope);
}

/* Returns log(1 + exp(x)). */
V_FUNCTION dual d_softplus(dual x) {
  const vec decay = v_exp_unchecked(-v_abs(x.value));
  const vec slope = v_select(v_less(x.value, v_zero()), decay, v_set(1)) / (1 + decay);
  return d_chain_rule(v_at_least(x.value, v_zero()) + log_one_plus(decay), x, slope);
}

/* Returns log(1 - exp(x)), for negative x. */
V_FUNCTION dual d_log_one_minus_exp(dual x) {
  const vec size = v_at_least(-x.value, v_set(1e-300));
  const vec decay = v_exp_unchecked(-size);
  const vec rest = one_minus_exp_neg(size, decay);
  const vec value = v_select(v_less(decay, v_set(1e-5)), -decay * (1 + 0.5 * decay), v_log(rest));
  return d_chain_rule(value, x, -decay / rest);
}

#endif
