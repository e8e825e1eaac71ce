/* The Gaussian family with a log link, so that its mean is exp(eta). */
#ifndef LQMC_FAMILY_LOG_GAUSSIAN_H
#define LQMC_FAMILY_LOG_GAUSSIAN_H

#include "family/gaussian.h"

V_FUNCTION void log_gaussian_likelihood(const family_input *in, vec *restrict eta,
                                        family_sums *restrict sums) {
  vec means[LQ_CHUNK];
  exp_all(eta, in->count);
  v_copy(means, eta, in->count);
  gaussian_likelihood(in, eta, sums);
  for (int32_t i = 0; i < in->count; i++) {
    eta[i] *= means[i];
  }
}

V_FUNCTION void log_gaussian_information(const family_input *in, const vec *eta, vec *information) {
  gaussian_information(in, eta, information);
  *information *= v_exp(clamp_eta(2 * *eta));
}

V_FUNCTION void log_gaussian_moments(const outcome *at, vec *mean, vec *variance) {
  gaussian_moments(at, mean, variance);
  *mean = v_exp(*mean);
}

V_FUNCTION vec log_gaussian_draw(const outcome *at, variates *source) {
  return v_fma(draw_normal(source), at->parameters[0].value, v_exp(*at->eta));
}

#endif
