/* Censoring and truncation, for any family that has a distribution function. Bounds are on the
 * scale of the family's `y`. A censored observation stores its interval's lower end (or only finite
 * end) in `y` and its width in `extra`. A truncated observation stores its two bounds in `columns`.
 *
 * The code for truncation takes one observation at a time. It cannot be used when the SIMD lanes
 * hold different observations. */
#ifndef LQMC_FAMILY_BOUNDS_H
#define LQMC_FAMILY_BOUNDS_H

#include "family/incomplete.h"

V_INLINE bool has_bounds(const family *base) { return base->mass != NULL || base->tails != NULL; }

/* Returns the log probability that the response lies in the interval. */
V_INLINE dual log_interval_probability(const family *base, const interval *range, vec eta,
                                       const parameter *parameters) {
  return base->mass != NULL ? base->mass(range, eta, parameters)
                            : log_mass_from_tails(base->tails, range, eta, parameters);
}

/* Converts lower and upper truncation bounds to an interval. The interval's kind is LQ_OBSERVED
 * if both bounds are infinite. */
V_INLINE interval truncation_interval(const double *ends) {
  const bool below = isinf(ends[0]);
  const bool above = isinf(ends[1]);
  const interval range = {v_set(below ? ends[1] : ends[0]),
                          v_set(below || above ? 0 : ends[1] - ends[0]),
                          below   ? above ? LQ_OBSERVED : LQ_BELOW
                          : above ? LQ_ABOVE
                                  : LQ_BETWEEN};
  return range;
}

/* Adds `weight` times a log probability to the potential, and returns the derivative with
 * respect to eta. Zero weights are masked out, because the dummy observations that pad the data
 * may have probability 0, and 0 * log(0) is NaN. */
V_FUNCTION vec add_log_probability(dual prob, vec weight, family_sums *sums) {
  const dual own = d_select(v_less(v_zero(), v_abs(weight)), prob, d_constant(v_zero()));
  sums->potential = v_fma(weight, own.value, sums->potential);
  sums->by[0] = v_fma(weight, own.by[BY_FIRST], sums->by[0]);
  sums->by[1] = v_fma(weight, own.by[BY_SECOND], sums->by[1]);
  return weight * own.by[BY_ETA];
}

V_FUNCTION void censored_truncated_likelihood(const family *base, const family_input *in,
                                              vec *restrict eta, family_sums *restrict sums) {
  const lq_rows *const rows = in->rows;
  vec by_eta[LQ_CHUNK];
  for (int64_t i = 0; rows->truncated && i < in->count; i++) {
    const interval range = truncation_interval(rows->columns + 2 * i);
    by_eta[i] =
        range.kind == LQ_OBSERVED || rows->weight[i] == 0
            ? v_zero()
            : add_log_probability(log_interval_probability(base, &range, eta[i], in->parameters),
                                  weight_of(in, i), sums);
  }
  if (rows->kind == LQ_OBSERVED) {
    base->rows(in, eta, sums);
  }
  for (int32_t i = 0; rows->kind != LQ_OBSERVED && i < in->count; i++) {
    const interval range = {y_of(in, i), extra_of(in, i), rows->kind};
    eta[i] = add_log_probability(log_interval_probability(base, &range, eta[i], in->parameters),
                                 -weight_of(in, i), sums);
  }
  for (int32_t i = 0; rows->truncated && i < in->count; i++) {
    eta[i] += by_eta[i];
  }
}

V_INLINE bool is_censored_or_truncated(const family *base, const lq_rows *rows) {
  return has_bounds(base) && (rows->truncated || rows->kind > LQ_ZERO);
}

/* Computes the mean of a truncated distribution. The variance has no closed form, and is NaN. */
V_FUNCTION void truncated_moments(const family *base, const outcome *at, vec *mean, vec *variance) {
  const interval range = truncation_interval(at->rows->columns);
  base->moments(at, mean, variance);
  if (range.kind != LQ_OBSERVED) {
    *mean = base->mean_within(
        at, &range, log_interval_probability(base, &range, *at->eta, at->parameters), *mean);
    *variance = v_set(NAN);
  }
}

/* Draws from a truncated distribution by inverting its distribution function, with bisection on
 * the distance from a finite bound. */
V_FUNCTION vec truncated_quantile(const family *base, const outcome *at, const interval *range,
                                  vec uniform) {
  const vec target =
      log_interval_probability(base, range, *at->eta, at->parameters).value + v_log(uniform);
  vec share = v_zero();
  vec distance = v_zero();
  double step = 1;
  for (int32_t halving = 0; halving < 52; halving++) {
    const vec tried = share + (step /= 2);
    const vec width = range->kind == LQ_BETWEEN ? tried * range->width : tried / (1 - tried);
    const interval part = {range->kind == LQ_BELOW ? range->edge - width : range->edge, width,
                           LQ_BETWEEN};
    const vmask short_of =
        v_less(log_interval_probability(base, &part, *at->eta, at->parameters).value, target);
    share = v_select(short_of, tried, share);
    distance = v_select(short_of, distance, width);
  }
  return range->kind == LQ_BELOW ? range->edge - distance : range->edge + distance;
}

/* The number of rejection attempts for a truncated draw, and the number of uniforms reserved for
 * each attempt, which is enough for any family. */
enum { TRUNCATED_ATTEMPTS = 40, UNIFORMS_PER_ATTEMPT = 64 * UNIFORMS_PER_VARIATE };

/* Draws from a truncated distribution. Rejection sampling from the untruncated distribution
 * usually succeeds in a few attempts, and inversion is the fallback. */
V_FUNCTION vec truncated_draw(const family *base, const outcome *at, variates *source) {
  const double *const ends = at->rows->columns;
  const vec uniform = draw_uniform(source);
  const vec low = v_set(base->of_log ? exp(ends[0]) : ends[0]);
  const vec high = v_set(base->of_log ? exp(ends[1]) : ends[1]);
  vec drawn = v_zero();
  vec waiting = v_set(1);
  for (uint64_t attempt = 1; attempt <= TRUNCATED_ATTEMPTS; attempt++) {
    source->used = attempt * UNIFORMS_PER_ATTEMPT;
    drawn = v_select(v_less(v_zero(), waiting), base->draw(at, source), drawn);
    waiting = v_select(v_less(high, drawn), v_set(1), 1 - v_indicator(v_less(low, drawn)));
    if (!v_any(v_less(v_zero(), waiting))) {
      return drawn;
    }
  }
  const interval range = truncation_interval(ends);
  if (range.kind == LQ_OBSERVED) {
    return drawn;
  }
  const vec found = truncated_quantile(base, at, &range, uniform);
  /* A draw from a count family (one with a `zero` function) is rounded: its distribution
   * function jumps at the integers, and bisection leaves `found` just past a jump. */
  const vec value = base->of_log ? v_exp(found) : base->zero != NULL ? v_round(found) : found;
  return v_select(v_less(v_zero(), waiting), value, drawn);
}

#endif
