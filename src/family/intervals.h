/* The probability that a standard normal, logistic or extreme-value variable lies below `edge`,
 * above it, or between `edge` and `edge + width`. The results stay accurate for very narrow
 * intervals and far into the tails. */
#ifndef LQMC_FAMILY_INTERVALS_H
#define LQMC_FAMILY_INTERVALS_H

#include "family/family.h"

typedef struct {
  vec potential; /* minus the log probability of the interval */
  vec by_edge;
  vec by_log_width;
} interval_mass;

typedef interval_mass interval_distribution(lq_case kind, vec edge, vec width);

/* Computes a standard normal interval probability. By symmetry, an interval that lies mostly below
 * 0 is reflected about 0. If its lower end a is then positive, the factor exp(-a^2 / 2) is taken
 * out of the probability and kept on the log scale, to avoid underflow. */
V_FUNCTION interval_mass normal_interval_potential(lq_case kind, vec edge, vec width) {
  const vec side =
      kind == LQ_BETWEEN ? v_fma(v_set(0.5), width, edge) : v_set(kind == LQ_ABOVE ? 1 : -1);
  const vmask reflected = v_less(side, v_zero());
  const vec near = v_select(reflected, kind == LQ_BETWEEN ? -(edge + width) : -edge, edge);
  const vec outside = v_at_least(near, v_zero());
  const vec inside = near - outside;
  const vec near_density = v_exp_unchecked(v_fma(-0.5 * inside, inside, v_set(-LOG_ROOT_TWO_PI)));
  const vec tail = near_density * v_mills_ratio(v_abs(near));
  vec mass = v_select(v_less(near, v_zero()), 1 - tail, tail);
  vec far_density = v_zero();
  if (kind == LQ_BETWEEN) {
    const vec far = near + width;
    far_density = v_exp_unchecked(-0.5 * (width + inside) * (far + outside) - LOG_ROOT_TWO_PI);
    mass =
        v_select(v_less(width * (1 + far), v_set(1e-5)), 0.5 * width * (near_density + far_density),
                 v_fma(-far_density, v_mills_ratio(v_abs(far)), mass));
  }
  const vec inverse = 1 / mass;
  const vec outward = (near_density - far_density) * inverse;
  const interval_mass result = {v_fma(0.5 * outside, outside, -v_log(mass)),
                                v_select(reflected, -outward, outward),
                                -width * v_select(reflected, near_density, far_density) * inverse};
  return result;
}

/* Computes a standard logistic interval probability. Between a and b it is F(b) (1 - F(a)) (1 -
 * exp(a - b)), where F is the distribution function. */
V_FUNCTION interval_mass logistic_interval_potential(lq_case kind, vec edge, vec width) {
  interval_mass result = {v_zero(), v_zero(), v_zero()};
  const vec top = kind == LQ_BETWEEN ? edge + width : edge;
  vec product = v_set(1);
  vec slope = v_zero();
  for (int32_t side = kind == LQ_BELOW; side < 1 + (kind != LQ_ABOVE); side++) {
    const vec excess = side == 0 ? edge : -top;
    vec one_plus;
    inverse_logits(&excess, &slope, &one_plus, 1);
    product *= one_plus;
    result.potential += v_at_least(excess, v_zero());
    result.by_edge += side == 0 ? slope : -slope;
  }
  if (kind == LQ_BETWEEN) {
    const vec decay = v_exp_unchecked(-width);
    const vec rest = one_minus_exp_neg(width, decay);
    product /= rest;
    result.by_log_width = -width * (slope + decay / rest);
  }
  result.potential += v_log(product);
  return result;
}

/* Computes an interval probability for the extreme-value distribution with survival function
 * exp(-exp(z)). It uses P(a < Z < b) = P(Z > a) P(Z < log(exp(b) - exp(a))). */
V_FUNCTION interval_mass extreme_value_interval_potential(lq_case kind, vec edge, vec width) {
  interval_mass result = {v_zero(), v_zero(), v_zero()};
  if (kind != LQ_BELOW) {
    result.potential = result.by_edge = v_exp(edge);
  }
  if (kind == LQ_ABOVE) {
    return result;
  }
  vec stretch = v_zero();
  if (kind == LQ_BETWEEN) {
    const vec rest = one_minus_exp_neg(width, v_exp_unchecked(-width));
    edge += width + v_log(rest);
    stretch = width / rest;
  }
  const vec held = v_at_most(v_at_least(edge, v_set(-40)), v_set(6.5));
  const vec hazard = v_exp_unchecked(held);
  const vec decay = v_exp_unchecked(-hazard);
  const vec prob = one_minus_exp_neg(hazard, decay);
  const vec slope = hazard * decay / prob;
  result.potential -= v_log(prob) + v_at_most(edge - held, v_zero());
  result.by_edge -= slope;
  result.by_log_width = -slope * stretch;
  return result;
}

/* Returns the log probability that y lies in `range`, where (y - eta) * rate has the standard
 * `distribution`. For the derivative with respect to the family's first parameter, the caller gives
 * the `power` in rate = parameter^power. For example, a Gaussian has rate = 1 / sigma and
 * power = -1. */
V_INLINE dual location_scale_log_mass(interval_distribution *distribution, const interval *range,
                                      vec eta, vec rate, double power) {
  const vec edge = (range->edge - eta) * rate;
  const interval_mass mass = distribution(range->kind, edge, range->width * rate);
  const dual prob = {
      -mass.potential,
      {rate * mass.by_edge, -power * v_fma(edge, mass.by_edge, mass.by_log_width), v_zero()}};
  return prob;
}

#endif
