/* A draw of one level's effect, by inverting its distribution function. The nodes of its integral
 * have U and U', and between them U is taken to be the cubic that has those. The draw's
 * distribution is then right to about a thousandth of an sd. No average of the effect itself rests
 * on it. */
#ifndef LQMC_QUADRATURE_DRAW_H
#define LQMC_QUADRATURE_DRAW_H

#include "quadrature/trapezoid.h"

/* Room for U less its lowest value at each node and half-way to the next, and the mass between. */
typedef struct {
  vec *heights;
  vec *middles;
  vec *masses;
} intervals;

/* Weights are kept above this proportion of the peak, so that all arithmetic stays finite. */
static const double least_share = 1e-26;

/* By Simpson's rule. Returns their sum. */
V_INLINE vec weigh_intervals(const trapezoid *rule, const intervals *between, int32_t first,
                             int32_t last) {
  const vec scale = 1 / rule->peak;
  vec *const heights = between->heights;
  for (int32_t k = first; k <= last; k++) {
    heights[k] = -v_log(v_at_least(scale * rule->weights[k], v_set(least_share)));
  }
  vec total = v_zero();
  for (int32_t k = first; k < last; k++) {
    const vec bend = rule->spacing * (rule->slopes[k] - rule->slopes[k + 1]);
    const vec middle = v_fma(v_set(0.125), bend, 0.5 * (heights[k] + heights[k + 1]));
    /* A cubic through a cliff could stray far from both of its ends. */
    between->middles[k] = v_at_most(v_at_least(middle, v_at_most(heights[k], heights[k + 1]) - 1),
                                    v_at_least(heights[k], heights[k + 1]) + 1);
    const vec ends = scale * (rule->weights[k] + rule->weights[k + 1]);
    const vmask inside = v_less(v_zero(), v_at_most(rule->weights[k], rule->weights[k + 1]));
    between->masses[k] =
        v_select(inside, v_fma(v_set(4), v_exp_negative(-between->middles[k]), ends), v_zero());
    total += between->masses[k];
  }
  return total;
}

/* The mean of exp(-rise t) over t from 0 to 1. */
V_INLINE vec mean_decay(vec rise) {
  return v_select(v_less(v_abs(rise), v_set(1e-5)), 1 - 0.5 * rise,
                  (1 - v_exp_negative(-rise)) / rise);
}

/* The t below which that function has this `share` of its integral. */
V_INLINE vec decay_quantile(vec rise, vec share) {
  const vec left = v_at_least(1 - share * rise * mean_decay(rise), v_set(1e-300));
  return v_select(v_less(v_abs(rise), v_set(1e-5)), share, -v_log(left) / rise);
}

/* The distance from the centre at which the distribution function is that of the standard normal
 * `noise`. */
V_FUNCTION vec draw_effect(const trapezoid *rule, const intervals *between, vec noise) {
  const int32_t first = MOST_NODES - rule->reach[1];
  const int32_t last = MOST_NODES + rule->reach[0];
  normal_cdf_batch(&noise, 1);
  vec rest = noise * weigh_intervals(rule, between, first, last);
  vec node = v_zero();
  vec share = v_zero();
  vec mass = v_set(1);
  vec heights[3] = {v_zero(), v_zero(), v_zero()};
  for (int32_t k = first; k < last; k++) {
    const vmask reached = v_less(v_zero(), v_at_most(rest, between->masses[k]));
    node = v_select(reached, v_set(k - MOST_NODES), node);
    share = v_select(reached, rest, share);
    mass = v_select(reached, between->masses[k], mass);
    heights[0] = v_select(reached, between->heights[k], heights[0]);
    heights[1] = v_select(reached, between->middles[k], heights[1]);
    heights[2] = v_select(reached, between->heights[k + 1], heights[2]);
    rest -= between->masses[k];
  }
  share = v_at_most(share / mass, v_set(1));
  /* Within each half of that interval, U is taken to be linear. */
  const vec rises[] = {heights[1] - heights[0], heights[2] - heights[1]};
  const vec lower = mean_decay(-rises[0]);
  const vec split = lower / (lower + mean_decay(rises[1]));
  const vmask below = v_less(share, split);
  const vec within =
      v_select(below, share / split, (share - split) / v_at_least(1 - split, v_set(1e-300)));
  const vec half = decay_quantile(v_select(below, rises[0], rises[1]), within);
  const vec place = node + 0.5 * (v_at_most(half, v_set(1)) + 1 - v_indicator(below));
  return place * rule->spacing;
}

#endif
