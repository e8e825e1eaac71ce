/* The gamma family, with mean exp(eta). Its parameter is the shape, and `y` holds the log of the
 * response. */
#ifndef LQMC_FAMILY_GAMMA_H
#define LQMC_FAMILY_GAMMA_H

#include "family/incomplete.h"

V_FUNCTION void gamma_likelihood(const family_input *in, vec *restrict eta,
                                 family_sums *restrict sums) {
  const vec shape = in->parameters[0].value;
  vec ratio[LQ_CHUNK];
  for (int32_t i = 0; i < in->count; i++) {
    ratio[i] = eta[i] = y_of(in, i) - eta[i];
  }
  exp_all(ratio, in->count);
  vec deviance = v_zero();
  for (int32_t i = 0; i < in->count; i++) {
    const vec weight = weight_of(in, i) * shape;
    deviance = v_fma(weight, (ratio[i] - 1) - eta[i], deviance);
    eta[i] = weight * (1 - ratio[i]);
  }
  sums->potential += deviance;
  sums->by[0] += deviance;
}

V_FUNCTION void gamma_information(const family_input *in, const vec *eta, vec *information) {
  (void)eta;
  *information = weight_of(in, 0) * in->parameters[0].value;
}

V_FUNCTION void gamma_normaliser(const lq_tally *tally, const parameter *parameters,
                                 family_sums *sums) {
  const parameter shape = parameters[0];
  vec slope;
  sums->potential +=
      tally->weight * (v_log_gamma(shape.value, &slope) + shape.value * (1 - shape.linked));
  sums->by[0] += tally->weight * shape.value * (slope - shape.linked);
}

V_FUNCTION void gamma_moments(const outcome *at, vec *mean, vec *variance) {
  *mean = v_exp(*at->eta);
  *variance = *mean * *mean / at->parameters[0].value;
}

V_FUNCTION vec gamma_draw(const outcome *at, variates *source) {
  return v_exp(*at->eta - at->parameters[0].linked +
               draw_log_gamma(source, at->parameters[0].value));
}

V_FUNCTION log_tails gamma_family_tails(vec y, vec eta, const parameter *parameters) {
  const dual log_x = {y - eta + parameters[0].linked, {v_set(-1), v_set(1), v_zero()}};
  return gamma_tails(d_positive_parameter(parameters, 0), log_x);
}

V_FUNCTION vec gamma_truncated_mean(const outcome *at, const interval *range, dual prob, vec mean) {
  (void)range;
  return mean * (1 + prob.by[BY_ETA] / at->parameters[0].value);
}

#endif
