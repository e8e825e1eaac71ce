/* The map of kernel/warp.h and its inverse, in each lane. */
#ifndef LQMC_KERNEL_WARP_LANES_H
#define LQMC_KERNEL_WARP_LANES_H

#include "kernel/warp.h"
#include "simd/elementary.h"

/* A map at one point, with its first two derivatives. */
typedef struct {
  vec u;
  vec y;
  vec slope;
  vec curve;
} warp_point;

/* The knot that starts the piece which holds x: a value of y if `by_value`, or else of u. */
V_INLINE warp_point warp_piece(const lq_warp *warp, vec x, bool by_value) {
  warp_point at = {v_set(LQ_WARP_KNOT(0)), v_set(warp->value[0]), v_set(warp->slope[0]), v_zero()};
  UNROLL
  for (int32_t i = 0; i < LQ_WARP_KNOTS; i++) {
    const vmask past = v_less(v_set(by_value ? warp->value[i] : LQ_WARP_KNOT(i)), x);
    at.u = v_select(past, v_set(LQ_WARP_KNOT(i)), at.u);
    at.y = v_select(past, v_set(warp->value[i]), at.y);
    at.slope = v_select(past, v_set(warp->slope[i]), at.slope);
    at.curve = v_select(past, v_set(warp->curve[i]), at.curve);
  }
  return at;
}

V_INLINE warp_point spline_forward(const lq_warp *warp, vec u) {
  const warp_point knot = warp_piece(warp, u, false);
  const vec slope = v_fma(knot.curve, u - knot.u, knot.slope);
  const warp_point at = {u, v_fma(0.5 * (slope + knot.slope), u - knot.u, knot.y), slope,
                         knot.curve};
  return at;
}

V_INLINE warp_point spline_inverse(const lq_warp *warp, vec y) {
  const warp_point knot = warp_piece(warp, y, true);
  const vec twice_rise = 2 * (y - knot.y);
  const vec slope = v_sqrt(v_fma(knot.curve, twice_rise, knot.slope * knot.slope));
  const warp_point at = {knot.u + twice_rise / (slope + knot.slope), y, slope, knot.curve};
  return at;
}

/* The second part where range p = low and range (1 - p) = high, which is where
 * exp(v) = (exp(low) - 1) / (1 - exp(-high)). Sets the derivatives, and returns exp(v - low). */
V_INLINE vec bounded_slopes(const lq_warp *warp, vec low, vec high, warp_point *at) {
  const vec low_decay = v_exp_negative(-low);
  const vec high_decay = v_exp_negative(-high);
  const vec low_rest = one_less_decay(low, low_decay);
  const vec high_rest = one_less_decay(high, high_decay);
  const vec both = low * high * (1 / warp->range);
  const vec by_low = both / low_rest;
  const vec by_high = both / high_rest;
  const vec first = v_fma(by_high, high_decay, by_low);
  const vec second = first * (high - low) * (1 / warp->range) - by_low * by_low * low_decay +
                     by_high * by_high * high_decay;
  const vec inverse = 1 / first;
  at->slope = inverse * (1 / warp->rate);
  at->curve = -second * inverse * inverse * at->slope;
  return low_rest / high_rest;
}

V_INLINE warp_point bounded_forward(const lq_warp *warp, vec v) {
  const vec range = v_set(warp->range);
  const vec rounding =
      log_one_plus(v_exp_negative(-v_abs(v))) - log_one_plus(v_exp_negative(-v_abs(v - range)));
  const vec low = v_at_most(v_at_least(v, v_zero()), range) + rounding;
  const vec high = v_at_most(v_at_least(range - v, v_zero()), range) - rounding;
  warp_point at = {.u = v, .y = warp->origin + v_log(low / high) * (1 / warp->rate)};
  bounded_slopes(warp, low, high, &at);
  return at;
}

V_INLINE warp_point bounded_inverse(const lq_warp *warp, vec y) {
  const vec log_odds =
      v_at_most(v_at_least((y - warp->origin) * warp->rate, v_set(-300)), v_set(300));
  const vec odds = v_exp_negative(log_odds);
  const vec high = warp->range / (1 + odds);
  warp_point at = {.y = y};
  at.u = high * odds + v_log(bounded_slopes(warp, high * odds, high, &at));
  return at;
}

V_INLINE warp_point composed(warp_point inner, warp_point outer) {
  const warp_point at = {inner.u, outer.y, outer.slope * inner.slope,
                         v_fma(outer.curve, inner.slope * inner.slope, outer.slope * inner.curve)};
  return at;
}

V_INLINE warp_point warp_forward(const lq_warp *warp, vec u) {
  const warp_point inner = spline_forward(warp, u);
  return warp->range == 0 ? inner : composed(inner, bounded_forward(warp, inner.y));
}

V_INLINE warp_point warp_inverse(const lq_warp *warp, vec y) {
  if (warp->range == 0) {
    return spline_inverse(warp, y);
  }
  const warp_point outer = bounded_inverse(warp, y);
  return composed(spline_inverse(warp, outer.u), outer);
}

/* The score of a map's input, from that of its output. */
V_INLINE vec pulled_back(const warp_point *at, vec score) {
  return v_fma(at->slope, score, -at->curve / at->slope);
}

#endif
