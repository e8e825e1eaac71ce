/* Log tail probabilities, and the incomplete gamma and beta functions. The smaller tail is
 * computed by a continued fraction (NIST DLMF 8.7.1, 8.9.2 and 8.17.22), so it stays accurate
 * however extreme the argument is. */
#ifndef LQMC_FAMILY_INCOMPLETE_H
#define LQMC_FAMILY_INCOMPLETE_H

#include "family/family.h"

/* Returns both log tail probabilities, given one. `tail` is the upper tail in the SIMD lanes
 * where `is_upper` is true, and the lower tail elsewhere. */
V_FUNCTION log_tails log_tails_from_one_tail(dual tail, vmask is_upper) {
  const dual other = d_log_one_minus_exp(tail);
  const log_tails tails = {d_select(is_upper, other, tail), d_select(is_upper, tail, other)};
  return tails;
}

/* Exchanges the lower and upper tail probabilities. */
V_INLINE log_tails swap_tails(log_tails tails) {
  const log_tails other = {tails.above, tails.below};
  return other;
}

/* Returns the log probability of an interval. For a finite interval (a, b) it uses P(Y <= b) -
 * P(Y <= a) if a is below the median, and otherwise P(Y > a) - P(Y > b), to limit cancellation. */
V_FUNCTION dual log_mass_from_tails(log_tails (*tails)(vec y, vec eta, const parameter *parameters),
                                    const interval *range, vec eta, const parameter *parameters) {
  const log_tails first = tails(range->edge, eta, parameters);
  if (range->kind != LQ_BETWEEN) {
    return range->kind == LQ_BELOW ? first.below : first.above;
  }
  const log_tails last = tails(range->edge + range->width, eta, parameters);
  const vmask low = v_less(first.below.value, first.above.value);
  const dual outer = d_select(low, last.below, first.above);
  const dual share = d_log_one_minus_exp(d_subtract(d_select(low, first.below, last.above), outer));
  /* With tail probabilities p > q at the two ends, log(p - q) = log p + log(1 - q / p), which is
   * `outer` + `share`. If log p < -1e13, rounding error swamps log q - log p, so log p alone is
   * returned. */
  return d_select(v_less(outer.value, v_set(-1e13)), outer, d_add(outer, share));
}

/* Rounds y down to an integer, with a tolerance of 1e-7. The distribution function of a count is
 * constant between integers. */
V_INLINE vec floor_count(vec y) { return v_round(y - (0.5 - 1e-7)); }

/* The state of Lentz's method for the continued fraction first + a1 / (b1 + a2 / (b2 + ...)). */
typedef struct {
  dual value;
  dual forward;
  dual backward;
  vec going; /* 1 in each SIMD lane that has not converged; converged lanes keep their value */
} fraction;

/* The most terms of a continued fraction. The number needed grows as the square root of a shape
 * parameter, so this is enough for shapes up to about 10^7. */
enum { MAX_FRACTION_TERMS = 20000 };

V_INLINE fraction continued_fraction_start(dual first) {
  const fraction self = {first, first, d_constant(v_zero()), v_set(1)};
  return self;
}

V_INLINE bool has_unconverged_lane(const fraction *self) {
  return v_any(v_less(v_zero(), self->going));
}

V_FUNCTION void continued_fraction_step(fraction *self, dual numerator, dual denominator) {
  self->backward =
      d_divide(d_constant(v_set(1)), d_add(denominator, d_multiply(numerator, self->backward)));
  self->forward = d_add(denominator, d_divide(numerator, self->forward));
  const dual change = d_multiply(self->forward, self->backward);
  self->value =
      d_select(v_less(v_zero(), self->going), d_multiply(self->value, change), self->value);
  const vec slopes =
      v_abs(change.by[BY_ETA]) + v_abs(change.by[BY_FIRST]) + v_abs(change.by[BY_SECOND]);
  self->going *=
      v_indicator(v_less(v_set(1e-15), v_fma(v_set(1e-3), slopes, v_abs(change.value - 1))));
}

/* Returns the log tail probabilities of a Gamma(a, 1) variable at x = exp(log_x). */
V_FUNCTION log_tails gamma_tails(dual a, dual log_x) {
  const dual x = d_exp(log_x);
  const vmask upper = v_less(a.value + 1, x.value);
  const dual gap = d_subtract(x, a);
  fraction sum = continued_fraction_start(d_select(upper, d_linear(gap, 1, 1), a));
  for (int32_t n = 1; n < MAX_FRACTION_TERMS && has_unconverged_lane(&sum); n++) {
    const int32_t half = n / 2;
    const dual lower = d_multiply(x, n % 2 == 1 ? d_linear(a, -1, -half) : d_constant(v_set(half)));
    continued_fraction_step(&sum, d_select(upper, d_linear(a, n, -(double)n * n), lower),
                            d_select(upper, d_linear(gap, 1, 2 * n + 1), d_linear(a, 1, n)));
  }
  const dual density = d_subtract(d_subtract(d_multiply(a, log_x), x), d_log_gamma(a));
  return log_tails_from_one_tail(d_subtract(density, d_log(sum.value)), upper);
}

/* Returns the log tail probabilities of a Beta(first, second) variable at the inverse logit of
 * `logit`. */
V_FUNCTION log_tails beta_tails(dual first, dual second, dual logit) {
  const vec middle = v_log((first.value + 1) / (second.value + 1));
  const vmask upper = v_less(middle, logit.value);
  const dual a = d_select(upper, second, first);
  const dual b = d_select(upper, first, second);
  const dual own = d_select(upper, d_linear(logit, -1, 0), logit);
  const dual log_x = d_linear(d_softplus(d_linear(own, -1, 0)), -1, 0);
  const dual x = d_exp(log_x);
  const dual total = d_add(a, b);
  const dual one = d_constant(v_set(1));
  fraction sum = continued_fraction_start(one);
  for (int32_t n = 1; n < MAX_FRACTION_TERMS && has_unconverged_lane(&sum); n++) {
    const int32_t m = n / 2;
    const dual top = n % 2 == 1 ? d_multiply(d_linear(a, -1, -m), d_linear(total, 1, m))
                                : d_linear(b, m, -(double)m * m);
    const dual bottom = d_multiply(d_linear(a, 1, n - 1), d_linear(a, 1, n));
    /* Convergence is tested only when n is odd. The numerator for an even n can be nearly 0, and
     * the value then hardly changes although the fraction is far from its limit. */
    const vec going = sum.going;
    continued_fraction_step(&sum, d_divide(d_multiply(top, x), bottom), one);
    sum.going = n % 2 == 1 ? sum.going : going;
  }
  const dual powers = d_subtract(d_multiply(a, log_x), d_multiply(b, d_softplus(own)));
  const dual log_beta = d_subtract(d_add(d_log_gamma(a), d_log_gamma(b)), d_log_gamma(total));
  return log_tails_from_one_tail(
      d_subtract(d_subtract(powers, log_beta), d_log(d_multiply(a, sum.value))), upper);
}

#endif
