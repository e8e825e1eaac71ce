/* The density is 2 phi(z) Phi(alpha z) / omega, for z = (y - eta) / omega + m. Here m is the mean
 * of z and omega = sigma / sqrt(1 - m^2), so that eta is the mean of y and sigma its sd. The
 * parameters are sigma and alpha. */
#ifndef LQMC_FAMILY_SKEW_NORMAL_H
#define LQMC_FAMILY_SKEW_NORMAL_H

#include "family/normal-factor.h"

typedef struct {
  vec mean;          /* of z */
  vec variance;      /* of z */
  vec mean_by_alpha; /* its derivative */
  vec inverse_omega;
} slant;

static const double half_normal_mean = 0.79788456080286536;

V_FUNCTION slant slant_of(const parameter *parameters) {
  const vec alpha = parameters[1].value;
  const vec cosine = 1 / v_sqrt(v_fma(alpha, alpha, v_set(1)));
  const vec mean = half_normal_mean * alpha * cosine;
  const vec variance = v_fma(-mean, mean, v_set(1));
  const slant result = {mean, variance, half_normal_mean * cosine * cosine * cosine,
                        v_sqrt(variance) / parameters[0].value};
  return result;
}

V_FUNCTION void skew_normal_rows(const family_input *in, vec *restrict eta,
                                 family_sums *restrict sums) {
  const vec alpha = in->parameters[1].value;
  const slant own = slant_of(in->parameters);
  const vec shrinkage = own.mean / own.variance;
  vec scaled[LQ_CHUNK];
  for (int32_t i = 0; i < in->count; i++) {
    const vec weight = weight_of(in, i);
    const vec centred = (y_of(in, i) - eta[i]) * own.inverse_omega;
    const vec z = centred + own.mean;
    const normal_factor factor = normal_factor_at(alpha * z);
    const vec below = v_at_most(alpha * z, v_zero());
    const vec by_z = weight * v_fma(-alpha, factor.ratio, z);
    sums->potential += 0.5 * weight * v_fma(z, z, below * below);
    sums->by[0] -= by_z * centred;
    sums->by[1] += by_z * own.mean_by_alpha * (1 - centred * shrinkage) - weight * z * factor.ratio;
    eta[i] = -by_z * own.inverse_omega;
    scaled[i] = factor.scaled;
  }
  subtract_logs(in, scaled, sums);
}

/* Half the observed information and half a rough expected one, since only the rows of the short
 * tail show the slant's part of it. */
V_FUNCTION void skew_normal_information(const family_input *in, const vec *eta, vec *information) {
  const vec alpha = in->parameters[1].value;
  const slant own = slant_of(in->parameters);
  const normal_factor factor =
      normal_factor_at(alpha * v_fma(y_of(in, 0) - *eta, own.inverse_omega, own.mean));
  const vec expected = 0.64 / v_sqrt(v_fma(0.81 * alpha, alpha, v_set(1)));
  *information = weight_of(in, 0) * own.inverse_omega * own.inverse_omega *
                 (1 + 0.5 * alpha * alpha * v_fma(factor.ratio, factor.excess, expected));
}

V_FUNCTION void skew_normal_normaliser(const lq_tally *tally, const parameter *parameters,
                                       family_sums *sums) {
  const slant own = slant_of(parameters);
  sums->potential += tally->weight * (parameters[0].linked - 0.5 * v_log(own.variance));
  sums->by[0] += tally->weight;
  sums->by[1] += tally->weight * own.mean * own.mean_by_alpha / own.variance;
}

V_FUNCTION vec skew_normal_draw(const outcome *at, variates *source) {
  const vec alpha = at->parameters[1].value;
  const slant own = slant_of(at->parameters);
  const vec folded = v_abs(draw_normal(source));
  const vec z = v_fma(alpha, folded, draw_normal(source)) / v_sqrt(v_fma(alpha, alpha, v_set(1)));
  return *at->eta + (z - own.mean) / own.inverse_omega;
}

#endif
