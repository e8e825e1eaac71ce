/* The Weibull family, with scale exp(eta). Its parameter is the shape, and `y` holds the log of
 * the response. */
#ifndef LQMC_FAMILY_WEIBULL_H
#define LQMC_FAMILY_WEIBULL_H

#include "family/incomplete.h"
#include "family/intervals.h"

V_FUNCTION void weibull_likelihood(const family_input *in, vec *restrict eta,
                                   family_sums *restrict sums) {
  const vec shape = in->parameters[0].value;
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

V_FUNCTION dual weibull_interval_log_prob(const interval *range, vec eta,
                                          const parameter *parameters) {
  return location_scale_log_mass(extreme_value_interval_potential, range, eta, parameters[0].value,
                                 1);
}

/* Returns the log tail probabilities of the size-biased Weibull, whose density is weighted by
 * the response. Under that density the cumulative hazard is Gamma(1 + 1 / shape, 1). */
V_FUNCTION log_tails size_biased_weibull_tails(vec y, vec eta, const parameter *parameters) {
  const vec shape = parameters[0].value;
  return gamma_tails(d_constant(1 + 1 / shape), d_constant(shape * (y - eta)));
}

V_FUNCTION vec weibull_truncated_mean(const outcome *at, const interval *range, dual prob,
                                      vec mean) {
  return mean *
         v_exp(
             log_mass_from_tails(size_biased_weibull_tails, range, *at->eta, at->parameters).value -
             prob.value);
}

#endif
