/* The shifted lognormal family: the response minus a shift ndt (the non-decision time) is
 * lognormal. The parameters are sigma and ndt, whose link is logit(ndt / smallest response).
 *
 * The response is stored in `extra` rather than `y`. The data are padded to a whole number of
 * panels, `y` with zeros and `extra` with copies of its last value. A response of 0 would lie below
 * ndt, and make the potential infinite. */
#ifndef LQMC_FAMILY_SHIFTED_LOGNORMAL_H
#define LQMC_FAMILY_SHIFTED_LOGNORMAL_H

#include "family/lognormal.h"
#include "family/normal-factor.h"

V_FUNCTION void shifted_lognormal_likelihood(const family_input *in, vec *restrict eta,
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

/* Returns the log tail probabilities at y. If y is at or below the shift `ndt`, log(y - ndt) is
 * replaced by -1e50, which makes the lower tail probability 0. */
V_FUNCTION log_tails shifted_lognormal_tails(vec y, vec eta, const parameter *parameters) {
  const parameter ndt = parameters[1];
  const dual left = d_variable(y - ndt.value, BY_SECOND, -ndt.value * v_logistic(-ndt.linked));
  const dual logged = d_select(v_less(v_zero(), left.value), d_log(left), d_constant(v_set(-1e50)));
  const dual z = d_divide(d_subtract(logged, d_eta(eta)), d_positive_parameter(parameters, 0));
  const log_tails tails = {d_log_normal_cdf(z), d_log_normal_cdf(d_linear(z, -1, 0))};
  return tails;
}

V_FUNCTION vec shifted_lognormal_truncated_mean(const outcome *at, const interval *range, dual prob,
                                                vec mean) {
  const vec ndt = at->parameters[1].value;
  const vec eta = v_fma(at->parameters[0].value, at->parameters[0].value, *at->eta);
  return v_fma(
      mean - ndt,
      v_exp(log_mass_from_tails(shifted_lognormal_tails, range, eta, at->parameters).value -
            prob.value),
      ndt);
}

#endif
