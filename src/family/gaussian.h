/* The Gaussian family. Its parameter is the standard deviation sigma. */
#ifndef LQMC_FAMILY_GAUSSIAN_H
#define LQMC_FAMILY_GAUSSIAN_H

#include "family/intervals.h"

V_FUNCTION void gaussian_likelihood(const family_input *in, vec *restrict eta,
                                    family_sums *restrict sums) {
  const vec sigma = in->parameters[0].value;
  const vec precision = 1 / (sigma * sigma);
  vec squares = v_zero();
  for (int32_t i = 0; i < in->count; i++) {
    const vec residual = eta[i] - y_of(in, i);
    eta[i] = residual * (precision * weight_of(in, i));
    squares = v_fma(residual, eta[i], squares);
  }
  sums->potential += 0.5 * squares;
  sums->by[0] -= squares;
}

V_FUNCTION void gaussian_information(const family_input *in, const vec *eta, vec *information) {
  (void)eta;
  *information = weight_of(in, 0) / (in->parameters[0].value * in->parameters[0].value);
}

V_FUNCTION void gaussian_normaliser(const lq_tally *tally, const parameter *parameters,
                                    family_sums *sums) {
  sums->potential += tally->weight * parameters[0].linked;
  sums->by[0] += tally->weight;
}

V_FUNCTION void gaussian_moments(const outcome *at, vec *mean, vec *variance) {
  *mean = *at->eta;
  *variance = at->parameters[0].value * at->parameters[0].value;
}

V_FUNCTION vec gaussian_draw(const outcome *at, variates *source) {
  return v_fma(draw_normal(source), at->parameters[0].value, *at->eta);
}

V_FUNCTION dual gaussian_interval_log_prob(const interval *range, vec eta,
                                           const parameter *parameters) {
  return location_scale_log_mass(normal_interval_potential, range, eta, 1 / parameters[0].value,
                                 -1);
}

/* Returns the mean of the normal distribution truncated to an interval, whose log probability is
 * `prob`. That mean is eta + sigma^2 d prob / d eta. In any exponential family, truncation shifts
 * the mean by the derivative of `prob` with respect to the natural parameter, which here is
 * eta / sigma^2. */
V_FUNCTION vec gaussian_truncated_mean(const outcome *at, const interval *range, dual prob,
                                       vec mean) {
  (void)range;
  return v_fma(at->parameters[0].value * at->parameters[0].value, prob.by[BY_ETA], mean);
}

#endif
