/* The values and derivatives of the operations listed in predictor/program.h. Each operation
 * gives NaN or an infinity wherever R would. */
#ifndef LQMC_PREDICTOR_OPERATIONS_H
#define LQMC_PREDICTOR_OPERATIONS_H

#include "predictor/program.h"
#include "simd/special.h"

/* The number of SIMD vectors that an operation processes at once. It is large enough to amortise
 * the cost of dispatch, and small enough for a formula's nodes to stay in the L1 cache. */
enum { NODE_WIDTH = 16 };

typedef struct {
  vec value[NODE_WIDTH];
  vec by_left[NODE_WIDTH];
  vec by_right[NODE_WIDTH];
  vec adjoint[NODE_WIDTH]; /* the derivative of the formula with respect to this node */
} expression_node;

/* Computes exp(x), and returns exactly 0 for x < -708, where exp_all() gives a tiny positive
 * number. The exact 0 matters because propagate_adjoint() takes 0 * Inf as 0, whereas a tiny number
 * times an infinite derivative would be infinite. */
V_FUNCTION void exp_flush_to_zero(const vec *x, int32_t count, vec *values) {
  v_copy(values, x, count);
  exp_all(values, count);
  for (int32_t i = 0; i < count; i++) {
    values[i] = v_select(v_less(x[i], v_set(-708)), v_zero(), values[i]);
  }
}

V_FUNCTION void full_range_log(const vec *x, int32_t count, vec *values) {
  v_copy(values, x, count);
  log_all(values, count);
  for (int32_t i = 0; i < count; i++) {
    const vec at_end = v_select(v_less(x[i], v_zero()), v_set(NAN), v_set(-INFINITY));
    const vec own = v_select(v_finite(x[i]), values[i], x[i]);
    values[i] = v_select(v_less(x[i], v_set(0x1p-1022)), at_end, own);
  }
}

/* Returns (-1)^y, or NaN if y is not an integer. */
V_INLINE vec minus_one_to_power(vec y) {
  const double rounder = 0x1.8p52;
  const vec half = 0.5 * y;
  const vec rest = v_abs(half - ((half + rounder) - rounder));
  return v_select(v_less(v_zero(), rest), v_select(v_less(rest, v_set(0.5)), v_set(NAN), v_set(-1)),
                  v_set(1));
}

V_FUNCTION void raise_to_power(const vec *x, const vec *y, int32_t count, expression_node *out) {
  for (int32_t i = 0; i < count; i++) {
    out->by_left[i] = v_abs(x[i]);
  }
  full_range_log(out->by_left, count, out->by_right);
  for (int32_t i = 0; i < count; i++) {
    out->by_left[i] = v_select(v_less(v_zero(), v_abs(y[i])), y[i] * out->by_right[i], y[i]);
  }
  exp_flush_to_zero(out->by_left, count, out->value);
  for (int32_t i = 0; i < count; i++) {
    out->value[i] *= v_select(v_less(x[i], v_zero()), minus_one_to_power(y[i]), v_set(1));
    out->by_left[i] = y[i] * out->value[i] / x[i];
    out->by_right[i] *= out->value[i];
  }
}

V_FUNCTION void apply_binary(lq_operation operation, const vec *x, const vec *y, int32_t count,
                             expression_node *out) {
  if (operation == LQ_POWER) {
    raise_to_power(x, y, count, out);
    return;
  }
  for (int32_t i = 0; i < count; i++) {
    switch (operation) {
    case LQ_ADD:
    case LQ_SUBTRACT:
      out->by_left[i] = v_set(1);
      out->by_right[i] = v_set(operation == LQ_ADD ? 1 : -1);
      out->value[i] = v_fma(out->by_right[i], y[i], x[i]);
      break;
    case LQ_MULTIPLY:
      out->by_left[i] = y[i];
      out->by_right[i] = x[i];
      out->value[i] = x[i] * y[i];
      break;
    case LQ_DIVIDE:
      out->by_left[i] = 1 / y[i];
      out->value[i] = x[i] * out->by_left[i];
      out->by_right[i] = -out->value[i] * out->by_left[i];
      break;
    case LQ_MAXIMUM:
      out->by_right[i] = v_indicator(v_less(x[i], y[i]));
      out->by_left[i] = 1 - out->by_right[i];
      out->value[i] = v_select(v_less(x[i], y[i]), y[i], x[i]);
      break;
    default:
      out->by_left[i] = v_indicator(v_less(v_zero(), y[i]));
      out->value[i] = v_select(v_less(v_zero(), y[i]), x[i], v_zero());
    }
  }
}

/* Returns a unary operation's value at x, and sets `slope` to its derivative. `own` is the
 * exponential or logarithm that apply_unary() has precomputed, for operations that need one. */
V_INLINE vec unary_value(lq_operation operation, vec x, vec own, vec *slope) {
  switch (operation) {
  case LQ_EXP:
    return *slope = own;
  case LQ_NATURAL_LOG:
    *slope = 1 / x;
    return own;
  case LQ_SQUARE_ROOT:
    own = v_sqrt(x);
    *slope = 0.5 / own;
    return own;
  case LQ_LOGISTIC: {
    const vec larger = 1 / (1 + own);
    *slope = own * larger * larger;
    return v_select(v_less(x, v_zero()), own * larger, larger);
  }
  case LQ_NORMAL_CDF:
    x = v_at_most(v_at_least(x, v_set(-40)), v_set(40));
    *slope = v_exp_unchecked(v_fma(-0.5 * x, x, v_set(-LOG_ROOT_TWO_PI)));
    *slope = v_select(v_less(v_abs(x), v_set(40)), *slope, v_zero());
    return v_normal_cdf(x);
  default:
    return v_select(v_less(v_zero(), x), v_log_gamma(x, slope), v_set(NAN));
  }
}

V_FUNCTION void apply_unary(lq_operation operation, const vec *x, int32_t count,
                            expression_node *out) {
  if (operation >= LQ_LOG_ONE_PLUS) {
    lq_apply_libm_function(operation, (const double *)x, (int64_t)count * LANES,
                           (double *)out->value, (double *)out->by_left);
    return;
  }
  if (operation == LQ_EXP) {
    exp_flush_to_zero(x, count, out->value);
  } else if (operation == LQ_NATURAL_LOG) {
    full_range_log(x, count, out->value);
  } else if (operation == LQ_LOGISTIC) {
    for (int32_t i = 0; i < count; i++) {
      out->by_left[i] = -v_abs(x[i]);
    }
    exp_flush_to_zero(out->by_left, count, out->value);
  }
  for (int32_t i = 0; i < count; i++) {
    out->value[i] = unary_value(operation, x[i], out->value[i], &out->by_left[i]);
  }
}

#endif
