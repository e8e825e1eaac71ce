/* The response less ndt is lognormal. The parameters are sigma and ndt, whose `linked` is the logit
 * of its share of the least response. `extra` is the response, so that padding is never 0. */
#ifndef LQMC_FAMILY_SHIFTED_LOGNORMAL_H
#define LQMC_FAMILY_SHIFTED_LOGNORMAL_H

#include "family/lognormal.h"

V_FUNCTION void shifted_lognormal_rows(const family_input *in, vec *restrict eta,
                                       family_sums *restrict sums) {
  const vec precision = 1 / (in->parameters[0].value * in->parameters[0].value);
  const parameter ndt = in->parameters[1];
  vec logs[LQ_CHUNK];
  for (int32_t i = 0; i < in->count; i++) {
    logs[i] = v_at_least(extra_of(in, i) - ndt.value, v_set(1e-300));
  }
  log_all(logs, in->count);
  vec by_ndt = v_zero();
  for (int32_t i = 0; i < in->count; i++) {
    const vec weight = weight_of(in, i);
    const vec left = extra_of(in, i) - ndt.value;
    const vec residual = eta[i] - logs[i];
    eta[i] = weight * precision * residual;
    sums->potential += v_select(v_less(v_zero(), left),
                                v_fma(0.5 * residual, eta[i], weight * logs[i]), v_set(INFINITY));
    sums->by[0] -= residual * eta[i];
    by_ndt += (eta[i] - weight) / left;
  }
  sums->by[1] += by_ndt * ndt.value * v_logistic(-ndt.linked);
}

V_FUNCTION void shifted_lognormal_moments(const outcome *at, vec *mean, vec *variance) {
  lognormal_moments(at, mean, variance);
  *mean += at->parameters[1].value;
}

V_FUNCTION vec shifted_lognormal_draw(const outcome *at, variates *source) {
  return lognormal_draw(at, source) + at->parameters[1].value;
}

#endif
