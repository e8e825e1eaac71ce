/* The lognormal family. It uses the Gaussian likelihood, with the log of the response in `y`. */
#ifndef LQMC_FAMILY_LOGNORMAL_H
#define LQMC_FAMILY_LOGNORMAL_H

#include "family/gaussian.h"

V_FUNCTION void lognormal_moments(const outcome *at, vec *mean, vec *variance) {
  const vec square = at->parameters[0].value * at->parameters[0].value;
  const vec decay = v_exp_unchecked(-square);
  *mean = v_exp(v_fma(v_set(0.5), square, *at->eta));
  *variance = *mean * *mean * one_minus_exp_neg(square, decay) / decay;
}

V_FUNCTION vec lognormal_draw(const outcome *at, variates *source) {
  return v_exp(gaussian_draw(at, source));
}

/* The truncated mean uses the fact that y times a lognormal density is proportional to the
 * lognormal density with location eta + sigma^2. */
V_FUNCTION vec lognormal_truncated_mean(const outcome *at, const interval *range, dual prob,
                                        vec mean) {
  const vec eta = v_fma(at->parameters[0].value, at->parameters[0].value, *at->eta);
  return mean * v_exp(gaussian_interval_log_prob(range, eta, at->parameters).value - prob.value);
}

#endif
