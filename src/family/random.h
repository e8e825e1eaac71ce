/* Random variates, one in each SIMD lane. Each lane has its own stream of uniforms, determined by
 * its seed `key`, so the variates do not depend on the number of lanes or the instruction set.
 * Poisson and binomial counts with large means are the exception: they come from R's generators. */
#ifndef LQMC_FAMILY_RANDOM_H
#define LQMC_FAMILY_RANDOM_H

#include "driver/random.h"
#include "family/rows.h"
#include "simd/special.h"

typedef struct {
  vbits key;
  uint64_t used;
  int32_t lanes; /* number of SIMD lanes in use */
  const lq_generators *generators;
} variates;

/* The number of uniforms reserved for each variate, so that rejection sampling does not run into
 * the uniforms of the next variate. */
enum { UNIFORMS_PER_VARIATE = 1 << 16 };

V_INLINE vec uniform_at(const variates *self, uint64_t position) {
  vbits bits = self->key + position * LQ_GOLDEN_GAMMA;
  LQ_MIX(bits);
  return v_from_bits((bits >> 12) | BITS_OF_ONE) - (1 - 0x1p-53);
}

V_INLINE uint64_t reserve_uniforms(variates *self) { return self->used += UNIFORMS_PER_VARIATE; }

V_INLINE vec draw_uniform(variates *self) { return uniform_at(self, reserve_uniforms(self)); }

V_INLINE vec draw_normal(variates *self) {
  vec value = draw_uniform(self);
  normal_quantiles(&value, 1);
  return value;
}

/* Draws the log of a Gamma(shape, 1) variate. It draws Gamma(shape + 1, 1) by the method of
 * Marsaglia and Tsang (2000), doi:10.1145/358407.358414, and multiplies by U^(1 / shape) for a
 * uniform U. This works even for the smallest shapes. */
V_FUNCTION vec draw_log_gamma(variates *self, vec shape) {
  const vec mode = shape + 2.0 / 3;
  const vec spread = 1 / v_sqrt(9 * mode);
  const uint64_t first = reserve_uniforms(self);
  vec cube = v_set(1);
  vec waiting = v_indicator(v_finite(shape));
  for (uint64_t attempt = 0; v_any(v_less(v_zero(), waiting)); attempt += 2) {
    vec normal = uniform_at(self, first + attempt);
    normal_quantiles(&normal, 1);
    const vec root = v_at_least(v_fma(spread, normal, v_set(1)), v_set(1e-100));
    const vec tried = root * root * root;
    const vec bound = v_fma(0.5 * normal, normal, mode * (1 - tried + v_log(tried)));
    const vmask rejected = v_less(bound, v_log(uniform_at(self, first + attempt + 1)));
    cube = v_select(v_less(v_zero(), waiting), tried, cube);
    waiting = v_select(rejected, waiting, v_zero());
  }
  return v_log(mode * cube) + v_log(draw_uniform(self)) / shape;
}

/* The largest mean for which a count is drawn by inversion, whose cost grows with the count. */
#define MAX_INVERSION_MEAN 30.0

/* Draws a count by inversion in the SIMD lanes marked `small`. The distribution has P(0) =
 * exp(-q) and P(k + 1) / P(k) = (first + rise k) / (k + 1). If `positive` is true, it is
 * truncated to exclude 0. */
V_FUNCTION vec draw_count_by_inversion(variates *self, vmask small, vec q, vec first, vec rise,
                                       bool positive) {
  vec prob = v_exp_unchecked(-v_at_most(q, v_set(700)));
  if (positive) {
    prob *= first / one_minus_exp_neg(q, prob);
  }
  vec count = v_set(positive);
  vec left = v_select(small, (1 - 1e-10) * draw_uniform(self) - prob, v_set(-1));
  prob = v_select(small, prob, v_zero());
  for (int32_t k = positive; v_any(v_less(v_zero(), left)) && k < 4096; k++) {
    count += v_indicator(v_less(v_zero(), left));
    prob *= v_at_least(v_fma(rise, v_set(k), first), v_zero()) * (1.0 / (k + 1));
    left -= prob;
  }
  return count;
}

/* Fills the SIMD lanes of `count` that are not marked `small` with Poisson draws from R. */
V_FUNCTION vec draw_large_poisson(const variates *self, vmask small, vec mean, vec count) {
  const vec done = v_indicator(small);
  for (int32_t lane = 0; lane < self->lanes; lane++) {
    if (v_lane(&done, lane) == 0) {
      v_set_lane(&count, lane, self->generators->poisson(v_lane(&mean, lane)));
    }
  }
  return count;
}

V_FUNCTION vec draw_binomial(variates *self, double trials, vec prob) {
  if (trials == 1) {
    return v_indicator(v_less(draw_uniform(self), prob));
  }
  const vec rarer = v_at_most(prob, 1 - prob);
  const vec odds = rarer / (1 - rarer);
  const vmask small = v_less(trials * rarer, v_set(MAX_INVERSION_MEAN));
  const vec done = v_indicator(small);
  vec count = draw_count_by_inversion(self, small, trials * log_one_plus(odds), trials * odds,
                                      -odds, false);
  for (int32_t lane = 0; lane < self->lanes; lane++) {
    if (v_lane(&done, lane) == 0) {
      v_set_lane(&count, lane, self->generators->binomial(trials, v_lane(&rarer, lane)));
    }
  }
  count = v_at_most(count, v_set(trials));
  return v_select(v_less(rarer, prob), trials - count, count);
}

#endif
