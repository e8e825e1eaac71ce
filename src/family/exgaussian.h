/* The ex-Gaussian family: the sum of a normal and an exponential variable, with overall mean
 * eta. The parameters are the normal's sd sigma and the exponential's mean beta. With r = sigma
 * / beta and z = (y - eta + beta) / sigma, the density is exp(r^2 / 2 - z r) Phi(z - r) / beta. */
#ifndef LQMC_FAMILY_EXGAUSSIAN_H
#define LQMC_FAMILY_EXGAUSSIAN_H

#include "family/gaussian.h"
#include "family/normal-factor.h"

V_FUNCTION void exgaussian_likelihood(const family_input *in, vec *restrict eta,
                                      family_sums *restrict sums) {
  const vec inverse_sigma = 1 / in->parameters[0].value;
  const vec shift = in->parameters[1].value * inverse_sigma;
  const vec r = 1 / shift;
  vec scaled[LQ_CHUNK];
  for (int32_t i = 0; i < in->count; i++) {
    const vec weight = weight_of(in, i);
    const vec z = v_fma(y_of(in, i) - eta[i], inverse_sigma, shift);
    const normal_factor factor = normal_cdf_and_inverse_mills(z - r);
    const vmask left = v_less(z, r);
    const vec by_z = weight * v_select(left, z - factor.excess, r - factor.ratio);
    const vec by_log_r = weight * r * factor.excess;
    sums->potential += weight * v_select(left, 0.5 * z * z, r * (z - 0.5 * r));
    sums->by[0] += v_fma(-z, by_z, by_log_r);
    sums->by[1] += v_fma(shift, by_z, -by_log_r);
    eta[i] = -by_z * inverse_sigma;
    scaled[i] = factor.scaled;
  }
  subtract_weighted_log_factors(in, scaled, sums);
}

/* Sets the information about eta to the mean of the observed information and an approximation to
 * the expected information. The observed information alone would be nearly 0 for an observation far
 * in the right (exponential) tail. */
V_FUNCTION void exgaussian_information(const family_input *in, const vec *eta, vec *information) {
  const vec sigma = in->parameters[0].value;
  const vec beta = in->parameters[1].value;
  const normal_factor factor =
      normal_cdf_and_inverse_mills((y_of(in, 0) - *eta + beta) / sigma - sigma / beta);
  const vec expected = sigma / v_sqrt(v_fma(1.5 * beta, beta, sigma * sigma));
  *information =
      0.5 * weight_of(in, 0) * v_fma(factor.ratio, factor.excess, expected) / (sigma * sigma);
}

V_FUNCTION void exgaussian_normaliser(const lq_tally *tally, const parameter *parameters,
                                      family_sums *sums) {
  sums->potential += tally->weight * parameters[1].linked;
  sums->by[1] += tally->weight;
}

V_FUNCTION void exgaussian_moments(const outcome *at, vec *mean, vec *variance) {
  const vec sigma = at->parameters[0].value;
  *mean = *at->eta;
  *variance = v_fma(sigma, sigma, at->parameters[1].value * at->parameters[1].value);
}

V_FUNCTION vec exgaussian_draw(const outcome *at, variates *source) {
  const vec normal = v_fma(draw_normal(source), at->parameters[0].value, *at->eta);
  return v_fma(-at->parameters[1].value, 1 + v_log(draw_uniform(source)), normal);
}

/* Returns the log tail probabilities at y. The distribution function is Phi(z) minus beta times
 * the density, where z = (y - eta + beta) / sigma. */
V_FUNCTION log_tails exgaussian_tails(vec y, vec eta, const parameter *parameters) {
  const dual sigma = d_positive_parameter(parameters, 0);
  const dual beta = d_positive_parameter(parameters, 1);
  const dual z = d_divide(d_add(d_subtract(d_constant(y), d_eta(eta)), beta), sigma);
  const dual r = d_divide(sigma, beta);
  const dual exponent = d_select(v_less(z.value, r.value), d_multiply(z, d_linear(z, 0.5, 0)),
                                 d_multiply(r, d_subtract(z, d_linear(r, 0.5, 0))));
  const dual delayed = d_subtract(d_log_scaled_normal_cdf(d_subtract(z, r)), exponent);
  const dual below = d_log_normal_cdf(z);
  const log_tails tails = {
      d_add(below, d_log_one_minus_exp(d_subtract(delayed, below))),
      d_add(delayed, d_softplus(d_subtract(d_log_normal_cdf(d_linear(z, -1, 0)), delayed)))};
  return tails;
}

/* Returns the mean of the response truncated to an interval, whose log probability is `prob`. The
 * response is the sum of a normal and an exponential variable. The argument at
 * gaussian_truncated_mean() applies to both, and their two shifts add up to
 *
 *   (sigma^2 + beta^2) d prob / d eta + beta d prob / d log(beta). */
V_FUNCTION vec exgaussian_truncated_mean(const outcome *at, const interval *range, dual prob,
                                         vec mean) {
  const vec beta = at->parameters[1].value;
  return gaussian_truncated_mean(at, range, prob, mean) +
         beta * v_fma(beta, prob.by[BY_ETA], prob.by[BY_SECOND]);
}

#endif
