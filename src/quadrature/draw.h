/* Draws one level's random effect by inverting its conditional distribution function. The
 * potential U and its derivative U' are known at the quadrature nodes, and cubic Hermite
 * interpolation gives U between them. The distribution of the draws is accurate to about a
 * thousandth of a standard deviation. The effect's posterior mean and variance do not rely on
 * the draws. */
#ifndef LQMC_QUADRATURE_DRAW_H
#define LQMC_QUADRATURE_DRAW_H

#include "quadrature/trapezoid.h"

/* Workspace for the intervals between quadrature nodes: the potential U, minus its minimum, at
 * each node (`heights`) and midpoint (`middles`), and each interval's unnormalised probability
 * (`masses`). */
typedef struct {
  vec *heights;
  vec *middles;
  vec *masses;
} intervals;

/* Node weights are floored at this fraction of the largest weight, so that their logarithms stay
 * finite. */
static const double min_relative_weight = 1e-26;

/* Computes the unnormalised probability of each interval between nodes by Simpson's rule, and
 * returns the total. */
V_INLINE vec compute_interval_masses(const trapezoid *rule, const intervals *between, int32_t first,
                                     int32_t last) {
  const vec scale = 1 / rule->peak;
  vec *const heights = between->heights;
  for (int32_t k = first; k <= last; k++) {
    heights[k] = -v_log(v_at_least(scale * rule->weights[k], v_set(min_relative_weight)));
  }
  vec total = v_zero();
  for (int32_t k = first; k < last; k++) {
    const vec bend = rule->spacing * (rule->slopes[k] - rule->slopes[k + 1]);
    const vec middle = v_fma(v_set(0.125), bend, 0.5 * (heights[k] + heights[k + 1]));
    /* Where the density drops steeply, the interpolating cubic can overshoot badly. Its value at
     * the midpoint is therefore kept between min(a, b) - 1 and max(a, b) + 1, where a and b are the
     * negative log densities at the two nodes. */
    between->middles[k] = v_at_most(v_at_least(middle, v_at_most(heights[k], heights[k + 1]) - 1),
                                    v_at_least(heights[k], heights[k + 1]) + 1);
    const vec ends = scale * (rule->weights[k] + rule->weights[k + 1]);
    const vmask inside = v_less(v_zero(), v_at_most(rule->weights[k], rule->weights[k + 1]));
    between->masses[k] =
        v_select(inside, v_fma(v_set(4), v_exp_unchecked(-between->middles[k]), ends), v_zero());
    total += between->masses[k];
  }
  return total;
}

/* Returns the mean of exp(-rise * t) over t in [0, 1]. */
V_INLINE vec mean_exp_decay(vec rise) {
  return v_select(v_less(v_abs(rise), v_set(1e-5)), 1 - 0.5 * rise,
                  (1 - v_exp_unchecked(-rise)) / rise);
}

/* Returns the quantile at probability `share` of the density on [0, 1] that is proportional to
 * exp(-rise * t). */
V_INLINE vec truncated_exp_quantile(vec rise, vec share) {
  const vec left = v_at_least(1 - share * rise * mean_exp_decay(rise), v_set(1e-300));
  return v_select(v_less(v_abs(rise), v_set(1e-5)), share, -v_log(left) / rise);
}

/* Returns the random effect's conditional quantile at probability Phi(noise), as an offset from
 * the central node. A standard normal `noise` therefore gives a draw of the effect. */
V_FUNCTION vec draw_effect(const trapezoid *rule, const intervals *between, vec noise) {
  const int32_t first = MOST_NODES - rule->reach[1];
  const int32_t last = MOST_NODES + rule->reach[0];
  normal_cdf_batch(&noise, 1);
  vec rest = noise * compute_interval_masses(rule, between, first, last);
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
  /* Within each half of the selected interval, the potential U is treated as linear. */
  const vec rises[] = {heights[1] - heights[0], heights[2] - heights[1]};
  const vec lower = mean_exp_decay(-rises[0]);
  const vec split = lower / (lower + mean_exp_decay(rises[1]));
  const vmask below = v_less(share, split);
  const vec within =
      v_select(below, share / split, (share - split) / v_at_least(1 - split, v_set(1e-300)));
  const vec half = truncated_exp_quantile(v_select(below, rises[0], rises[1]), within);
  const vec place = node + 0.5 * (v_at_most(half, v_set(1)) + 1 - v_indicator(below));
  return place * rule->spacing;
}

#endif
