/* The Student t family. Its parameters are the scale sigma and the degrees of freedom nu. */
#ifndef LQMC_FAMILY_STUDENT_H
#define LQMC_FAMILY_STUDENT_H

#include "family/incomplete.h"

V_FUNCTION void student_likelihood(const family_input *in, vec *restrict eta,
                                   family_sums *restrict sums) {
  const vec sigma = in->parameters[0].value;
  const vec nu = in->parameters[1].value;
  const vec precision = 1 / (nu * sigma * sigma);
  vec spread[LQ_CHUNK];
  vec squares = v_zero();
  for (int32_t i = 0; i < in->count; i++) {
    const vec residual = eta[i] - y_of(in, i);
    spread[i] = v_fma(residual * precision, residual, v_set(1));
    eta[i] = weight_of(in, i) * ((nu + 1) * precision) * residual / spread[i];
    squares = v_fma(residual, eta[i], squares);
  }
  log_all(spread, in->count);
  vec logs = v_zero();
  for (int32_t i = 0; i < in->count; i++) {
    logs = v_fma(weight_of(in, i), spread[i], logs);
  }
  sums->potential += 0.5 * (nu + 1) * logs;
  sums->by[0] -= squares;
  sums->by[1] += 0.5 * (nu * logs - squares);
}

/* Approximates an observation's information about eta by its weight in the EM algorithm for t
 * regression, which downweights outliers. */
V_FUNCTION void student_information(const family_input *in, const vec *eta, vec *information) {
  const vec sigma = in->parameters[0].value;
  const vec nu = in->parameters[1].value;
  const vec residual = *eta - y_of(in, 0);
  *information = weight_of(in, 0) * (nu + 1) / v_fma(residual, residual, nu * sigma * sigma);
}

V_FUNCTION void student_normaliser(const lq_tally *tally, const parameter *parameters,
                                   family_sums *sums) {
  const vec half = 0.5 * parameters[1].value;
  vec slope;
  vec next_slope;
  const vec ratio = v_log_gamma(half, &slope) - v_log_gamma(half + 0.5, &next_slope);
  sums->potential += tally->weight * (parameters[0].linked + 0.5 * parameters[1].linked + ratio);
  sums->by[0] += tally->weight;
  sums->by[1] += tally->weight * (0.5 + half * (slope - next_slope));
}

V_FUNCTION void student_moments(const outcome *at, vec *mean, vec *variance) {
  const vec sigma = at->parameters[0].value;
  const vec nu = at->parameters[1].value;
  *mean = *at->eta;
  *variance = v_select(v_less(v_set(2), nu), sigma * sigma * nu / (nu - 2), v_set(NAN));
}

V_FUNCTION vec student_draw(const outcome *at, variates *source) {
  const vec half = 0.5 * at->parameters[1].value;
  const vec spread = v_sqrt(half * v_exp(-draw_log_gamma(source, half)));
  return v_fma(draw_normal(source), at->parameters[0].value * spread, *at->eta);
}

V_FUNCTION log_tails student_tails(vec y, vec eta, const parameter *parameters) {
  const dual nu = d_positive_parameter(parameters, 1);
  dual z = d_divide(d_subtract(d_constant(y), d_eta(eta)), d_positive_parameter(parameters, 0));
  const vmask positive = v_less(v_zero(), z.value);
  z = d_select(positive, z, d_linear(z, -1, 0));
  z.value = v_at_least(z.value, v_set(1e-100));
  const dual logit = d_subtract(d_log(nu), d_linear(d_log(z), 2, 0));
  const log_tails both = beta_tails(d_linear(nu, 0.5, 0), d_constant(v_set(0.5)), logit);
  return log_tails_from_one_tail(d_linear(both.below, 1, -log(2)), positive);
}

/* The truncated mean uses the fact that z f(z) is the derivative of -(nu + z^2) f(z) / (nu - 1),
 * where f is the standard t density. */
V_FUNCTION vec student_truncated_mean(const outcome *at, const interval *range, dual prob,
                                      vec mean) {
  const vec sigma = at->parameters[0].value;
  const vec nu = at->parameters[1].value;
  const lq_tally one = {.weight = 1};
  family_sums normaliser = zero_family_sums();
  student_normaliser(&one, at->parameters, &normaliser);
  for (int32_t end = 0; end < 1 + (range->kind == LQ_BETWEEN); end++) {
    const vec z = (range->edge + (double)end * range->width - *at->eta) / sigma;
    const vec log_density = -0.5 * (nu - 1) * log_one_plus(z * z / nu) - normaliser.potential;
    const double sign = end == 1 || range->kind == LQ_BELOW ? -1 : 1;
    mean += sign * sigma * sigma * nu / (nu - 1) * v_exp(log_density - prob.value) / sqrt(acos(-1));
  }
  return mean;
}

#endif
