/* The scale is exp(eta), the parameter is the shape, and `y` is the log of the response. */
#ifndef LQMC_FAMILY_WEIBULL_H
#define LQMC_FAMILY_WEIBULL_H

#include "family/intervals.h"

V_FUNCTION void weibull_rows(const family_input *in, vec *restrict eta,
                             family_sums *restrict sums) {
  const vec shape = in->parameters[0].value;
  if (in->rows->kind != LQ_OBSERVED) {
    sums->by[0] += censored_rows(in, extreme_interval, shape, eta, &sums->potential);
    return;
  }
  vec hazard[LQ_CHUNK];
  for (int32_t i = 0; i < in->count; i++) {
    hazard[i] = eta[i] = shape * (y_of(in, i) - eta[i]);
  }
  exp_all(hazard, in->count);
  for (int32_t i = 0; i < in->count; i++) {
    const vec weight = weight_of(in, i);
    const vec slope = weight * (hazard[i] - 1);
    sums->potential = v_fma(weight, hazard[i] - eta[i], sums->potential);
    sums->by[0] = v_fma(slope, eta[i], sums->by[0]);
    eta[i] = -shape * slope;
  }
}

V_FUNCTION void weibull_normaliser(const lq_tally *tally, const parameter *parameters,
                                   family_sums *sums) {
  sums->potential -= tally->weight * parameters[0].linked;
  sums->by[0] -= tally->weight;
}

V_FUNCTION void weibull_moments(const outcome *at, vec *mean, vec *variance) {
  const vec inverse = 1 / at->parameters[0].value;
  vec unused;
  *mean = v_exp(*at->eta + v_log_gamma(1 + inverse, &unused));
  *variance = v_exp(2 * *at->eta + v_log_gamma(1 + 2 * inverse, &unused)) - *mean * *mean;
}

V_FUNCTION vec weibull_draw(const outcome *at, variates *source) {
  return v_exp(*at->eta + v_log(-v_log(draw_uniform(source))) / at->parameters[0].value);
}

#endif
