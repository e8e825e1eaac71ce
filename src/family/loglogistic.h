/* The log-logistic family, with median exp(eta). Its parameter is the shape, and `y` holds the log
 * of the response. The standardised residual z = shape (y - eta) has a logistic distribution. */
#ifndef LQMC_FAMILY_LOGLOGISTIC_H
#define LQMC_FAMILY_LOGLOGISTIC_H

#include "family/incomplete.h"
#include "family/intervals.h"

V_FUNCTION void loglogistic_likelihood(const family_input *in, vec *restrict eta,
                                       family_sums *restrict sums) {
  const vec shape = in->parameters[0].value;
  vec factors[LQ_CHUNK];
  for (int32_t i = 0; i < in->count; i++) {
    eta[i] = shape * (y_of(in, i) - eta[i]);
    factors[i] = -v_abs(eta[i]);
  }
  exp_all(factors, in->count);
  for (int32_t i = 0; i < in->count; i++) {
    const vec weight = weight_of(in, i);
    const vec inverse = 1 / (1 + factors[i]);
    const vec size = weight * (1 - factors[i]) * inverse;
    sums->potential = v_fma(weight, v_abs(eta[i]), sums->potential);
    sums->by[0] = v_fma(size, v_abs(eta[i]), sums->by[0]);
    eta[i] = shape * v_select(v_less(eta[i], v_zero()), size, -size);
    factors[i] = inverse * inverse;
  }
  subtract_weighted_log_factors(in, factors, sums);
}

V_FUNCTION void loglogistic_information(const family_input *in, const vec *eta, vec *information) {
  (void)eta;
  *information = weight_of(in, 0) * in->parameters[0].value * in->parameters[0].value / 3;
}

/* Returns E[exp(s Z)] = Gamma(1 + s) Gamma(1 - s) for a logistic Z. It is infinite if s >= 1. */
V_FUNCTION vec logistic_exponential_moment(vec s) {
  const vec arguments[] = {1 + s, v_at_least(1 - s, v_set(1e-300))};
  vec values[2];
  vec unused[2];
  log_gamma_all(arguments, 2, true, values, unused);
  return v_select(v_less(s, v_set(1)), v_exp(values[0] + values[1]), v_set(INFINITY));
}

V_FUNCTION void loglogistic_moments(const outcome *at, vec *mean, vec *variance) {
  const vec median = v_exp(*at->eta);
  const vec square = median * median * logistic_exponential_moment(2 / at->parameters[0].value);
  *mean = median * logistic_exponential_moment(1 / at->parameters[0].value);
  *variance = v_select(v_finite(square), square - *mean * *mean, square);
}

V_FUNCTION vec loglogistic_draw(const outcome *at, variates *source) {
  const vec uniform = draw_uniform(source);
  return v_exp(*at->eta + v_log(uniform / (1 - uniform)) / at->parameters[0].value);
}

V_FUNCTION dual loglogistic_interval_log_prob(const interval *range, vec eta,
                                              const parameter *parameters) {
  return location_scale_log_mass(logistic_interval_potential, range, eta, parameters[0].value, 1);
}

/* Returns the mean of the distribution truncated to `range`. If the range has no upper end, the
 * mean follows from the size-biased distribution, under which logistic(z) is a beta variable.
 * Otherwise the mean exists for every shape, and is integrated over z by Simpson's rule. */
V_FUNCTION vec loglogistic_truncated_mean(const outcome *at, const interval *range, dual prob,
                                          vec mean) {
  enum { PANELS = 512 };
  const double negligible_log_density = 30;
  const vec shape = at->parameters[0].value;
  const vec edge = shape * (range->edge - *at->eta);
  if (range->kind == LQ_ABOVE) {
    const vec power = v_at_most(1 / shape, v_set(1 - 1e-9));
    const log_tails biased =
        beta_tails(d_constant(1 + power), d_constant(1 - power), d_constant(edge));
    return mean * v_exp(biased.above.value - prob.value);
  }
  const vec top = range->kind == LQ_BELOW ? edge : v_fma(shape, range->width, edge);
  const vec far = v_at_most(top, v_zero()) - negligible_log_density;
  const vec step = (top - (range->kind == LQ_BELOW ? far : v_at_least(edge, far))) / (double)PANELS;
  vec sum = v_zero();
  for (int32_t k = 0; k <= PANELS; k++) {
    const vec z = top - (double)k * step;
    const vec log_density = z - 2 * d_softplus(d_constant(z)).value;
    const double weight = k % PANELS == 0 ? 1 : 2 + 2 * (k % 2);
    sum += weight * v_exp(*at->eta + z / shape + log_density - prob.value);
  }
  return sum * step / 3;
}

#endif
