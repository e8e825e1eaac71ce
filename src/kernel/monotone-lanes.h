/* Evaluates the monotone map of kernel/monotone.h and its inverse, in each SIMD lane. */
#ifndef LQMC_KERNEL_MONOTONE_LANES_H
#define LQMC_KERNEL_MONOTONE_LANES_H

#include "kernel/monotone.h"
#include "simd/elementary.h"

/* The input u and output y of a monotone map, with the first and second derivatives of y in u. */
typedef struct {
  vec u;
  vec y;
  vec slope;
  vec curve;
} monotone_point;

/* Finds the last knot below x, or the first knot if there is none, and returns the spline's value
 * and derivatives there. If `by_value` is true, x is compared with the spline's values at the
 * knots, and otherwise with the knots' positions. */
V_INLINE monotone_point spline_left_knot(const lq_monotone *map, vec x, bool by_value) {
  monotone_point at = {v_set(LQ_MONOTONE_KNOT(0)), v_set(map->value[0]), v_set(map->slope[0]),
                       v_zero()};
  UNROLL
  for (int32_t i = 0; i < LQ_MONOTONE_KNOTS; i++) {
    const vmask past = v_less(v_set(by_value ? map->value[i] : LQ_MONOTONE_KNOT(i)), x);
    at.u = v_select(past, v_set(LQ_MONOTONE_KNOT(i)), at.u);
    at.y = v_select(past, v_set(map->value[i]), at.y);
    at.slope = v_select(past, v_set(map->slope[i]), at.slope);
    at.curve = v_select(past, v_set(map->curve[i]), at.curve);
  }
  return at;
}

V_INLINE monotone_point spline_forward(const lq_monotone *map, vec u) {
  const monotone_point knot = spline_left_knot(map, u, false);
  const vec slope = v_fma(knot.curve, u - knot.u, knot.slope);
  const monotone_point at = {u, v_fma(0.5 * (slope + knot.slope), u - knot.u, knot.y), slope,
                             knot.curve};
  return at;
}

V_INLINE monotone_point spline_inverse(const lq_monotone *map, vec y) {
  const monotone_point knot = spline_left_knot(map, y, true);
  const vec twice_rise = 2 * (y - knot.y);
  const vec slope = v_sqrt(v_fma(knot.curve, twice_rise, knot.slope * knot.slope));
  const monotone_point at = {knot.u + twice_rise / (slope + knot.slope), y, slope, knot.curve};
  return at;
}

/* Stores dy/dv and d^2y/dv^2 in `at`, for the second stage of the monotone map (see
 * kernel/monotone.h). That stage is defined by
 *
 *   p = logistic(rate (y - origin)),  low = range p,  high = range (1 - p),
 *   exp(v) = (exp(low) - 1) / (1 - exp(-high)).
 *
 * Returns exp(v - low), from which the caller can recover v. */
V_INLINE vec set_bounded_derivatives(const lq_monotone *map, vec low, vec high,
                                     monotone_point *at) {
  const vec low_decay = v_exp_unchecked(-low);
  const vec high_decay = v_exp_unchecked(-high);
  const vec low_rest = one_minus_exp_neg(low, low_decay);
  const vec high_rest = one_minus_exp_neg(high, high_decay);
  const vec both = low * high * (1 / map->range);
  const vec by_low = both / low_rest;
  const vec by_high = both / high_rest;
  const vec first = v_fma(by_high, high_decay, by_low);
  const vec second = first * (high - low) * (1 / map->range) - by_low * by_low * low_decay +
                     by_high * by_high * high_decay;
  const vec inverse = 1 / first;
  at->slope = inverse * (1 / map->rate);
  at->curve = -second * inverse * inverse * at->slope;
  return low_rest / high_rest;
}

V_INLINE monotone_point bounded_forward(const lq_monotone *map, vec v) {
  const vec range = v_set(map->range);
  const vec rounding =
      log_one_plus(v_exp_unchecked(-v_abs(v))) - log_one_plus(v_exp_unchecked(-v_abs(v - range)));
  const vec low = v_at_most(v_at_least(v, v_zero()), range) + rounding;
  const vec high = v_at_most(v_at_least(range - v, v_zero()), range) - rounding;
  monotone_point at = {.u = v, .y = map->origin + v_log(low / high) * (1 / map->rate)};
  set_bounded_derivatives(map, low, high, &at);
  return at;
}

V_INLINE monotone_point bounded_inverse(const lq_monotone *map, vec y) {
  const vec log_odds =
      v_at_most(v_at_least((y - map->origin) * map->rate, v_set(-300)), v_set(300));
  const vec odds = v_exp_unchecked(log_odds);
  const vec high = map->range / (1 + odds);
  monotone_point at = {.y = y};
  at.u = high * odds + v_log(set_bounded_derivatives(map, high * odds, high, &at));
  return at;
}

/* Returns the composition outer(inner(u)), with its two derivatives by the chain rule. */
V_INLINE monotone_point compose_monotone_maps(monotone_point inner, monotone_point outer) {
  const monotone_point at = {
      inner.u, outer.y, outer.slope * inner.slope,
      v_fma(outer.curve, inner.slope * inner.slope, outer.slope * inner.curve)};
  return at;
}

V_INLINE monotone_point monotone_forward(const lq_monotone *map, vec u) {
  const monotone_point inner = spline_forward(map, u);
  return map->range == 0 ? inner : compose_monotone_maps(inner, bounded_forward(map, inner.y));
}

V_INLINE monotone_point monotone_inverse(const lq_monotone *map, vec y) {
  if (map->range == 0) {
    return spline_inverse(map, y);
  }
  const monotone_point outer = bounded_inverse(map, y);
  return compose_monotone_maps(spline_inverse(map, outer.u), outer);
}

/* Converts the score (here -d log density) of the map's output y to that of its input u,
 * including the Jacobian term. */
V_INLINE vec score_of_map_input(const monotone_point *at, vec score) {
  return v_fma(at->slope, score, -at->curve / at->slope);
}

#endif
