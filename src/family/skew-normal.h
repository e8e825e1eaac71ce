/* The skew-normal family, with parameters sigma and alpha. The density is 2 phi(z) Phi(alpha z)
 * / omega, for z = (y - eta) / omega + m. Here m is the mean of z and omega = sigma / sqrt(1 -
 * m^2), so that y has mean eta and sd sigma. */
#ifndef LQMC_FAMILY_SKEW_NORMAL_H
#define LQMC_FAMILY_SKEW_NORMAL_H

#include "family/gaussian.h"
#include "family/normal-factor.h"

typedef struct {
  vec mean;          /* mean of z */
  vec variance;      /* variance of z */
  vec mean_by_alpha; /* derivative of the mean with respect to alpha */
  vec inverse_omega;
} slant;

static const double half_normal_mean = 0.79788456080286536;

V_FUNCTION slant skew_normal_constants(const parameter *parameters) {
  const vec alpha = parameters[1].value;
  const vec cosine = 1 / v_sqrt(v_fma(alpha, alpha, v_set(1)));
  const vec mean = half_normal_mean * alpha * cosine;
  const vec variance = v_fma(-mean, mean, v_set(1));
  const slant result = {mean, variance, half_normal_mean * cosine * cosine * cosine,
                        v_sqrt(variance) / parameters[0].value};
  return result;
}

V_FUNCTION void skew_normal_likelihood(const family_input *in, vec *restrict eta,
                                       family_sums *restrict sums) {
  const vec alpha = in->parameters[1].value;
  const slant own = skew_normal_constants(in->parameters);
  const vec shrinkage = own.mean / own.variance;
  vec scaled[LQ_CHUNK];
  for (int32_t i = 0; i < in->count; i++) {
    const vec weight = weight_of(in, i);
    const vec centred = (y_of(in, i) - eta[i]) * own.inverse_omega;
    const vec z = centred + own.mean;
    const normal_factor factor = normal_cdf_and_inverse_mills(alpha * z);
    const vec below = v_at_most(alpha * z, v_zero());
    const vec by_z = weight * v_fma(-alpha, factor.ratio, z);
    sums->potential += 0.5 * weight * v_fma(z, z, below * below);
    sums->by[0] -= by_z * centred;
    sums->by[1] += by_z * own.mean_by_alpha * (1 - centred * shrinkage) - weight * z * factor.ratio;
    eta[i] = -by_z * own.inverse_omega;
    scaled[i] = factor.scaled;
  }
  subtract_weighted_log_factors(in, scaled, sums);
}

/* Sets the information about eta to the mean of the observed information and an approximation to
 * the expected information. The observed information alone is uneven: the factor Phi(alpha z) adds
 * much to it in the shorter tail (alpha z < 0), and almost nothing in the longer tail. */
V_FUNCTION void skew_normal_information(const family_input *in, const vec *eta, vec *information) {
  const vec alpha = in->parameters[1].value;
  const slant own = skew_normal_constants(in->parameters);
  const normal_factor factor =
      normal_cdf_and_inverse_mills(alpha * v_fma(y_of(in, 0) - *eta, own.inverse_omega, own.mean));
  const vec expected = 0.64 / v_sqrt(v_fma(0.81 * alpha, alpha, v_set(1)));
  *information = weight_of(in, 0) * own.inverse_omega * own.inverse_omega *
                 (1 + 0.5 * alpha * alpha * v_fma(factor.ratio, factor.excess, expected));
}

V_FUNCTION void skew_normal_normaliser(const lq_tally *tally, const parameter *parameters,
                                       family_sums *sums) {
  const slant own = skew_normal_constants(parameters);
  sums->potential += tally->weight * (parameters[0].linked - 0.5 * v_log(own.variance));
  sums->by[0] += tally->weight;
  sums->by[1] += tally->weight * own.mean * own.mean_by_alpha / own.variance;
}

V_FUNCTION vec skew_normal_draw(const outcome *at, variates *source) {
  const vec alpha = at->parameters[1].value;
  const slant own = skew_normal_constants(at->parameters);
  const vec folded = v_abs(draw_normal(source));
  const vec z = v_fma(alpha, folded, draw_normal(source)) / v_sqrt(v_fma(alpha, alpha, v_set(1)));
  return *at->eta + (z - own.mean) / own.inverse_omega;
}

/* Returns the log probability of the shorter tail of a skew-normal distribution: the log of the
 * integral of 2 phi(t) Phi(-a t) over t > h, for h >= 0 and a >= 0. The integral is cut off where
 * the integrand has fallen to about exp(-36) times its value at h. The integrand is log-concave, so
 * 24-point Gauss-Legendre quadrature is enough. */
V_FUNCTION vec skew_normal_log_short_tail(vec h, vec a) {
  static const double nodes[] = {0.99518721999702142, 0.97472855597130958, 0.93827455200273269,
                                 0.88641552700440096, 0.82000198597390295, 0.74012419157855436,
                                 0.64809365193697532, 0.54542147138883967, 0.4337935076260454,
                                 0.31504267969616384, 0.19111886747361662, 0.06405689286260563};
  static const double weights[] = {
      0.0061706148999935723, 0.014265694314466766, 0.022138719408709852, 0.029649292457718565,
      0.036673240705540337,  0.043095080765976561, 0.048809326052057317, 0.053722135057982637,
      0.057752834026863077,  0.060835236463901814, 0.062918728173413846, 0.063969097673375927};
  const vec spread = v_fma(a, a, v_set(1));
  const vec slope = spread * h;
  const vec length = 72 / (slope + v_sqrt(v_fma(slope, slope, 72 * spread)));
  vec sum = v_zero();
  for (int32_t k = 0; k < 2 * COUNT(nodes); k++) {
    const vec step = length * (0.5 + (k % 2 - 0.5) * nodes[k / 2]);
    sum += weights[k / 2] * v_mills_ratio(a * (h + step)) *
           v_exp_unchecked(-spread * step * v_fma(v_set(0.5), step, h));
  }
  return v_log(2 * length * sum) - 0.5 * slope * h - 2 * LOG_ROOT_TWO_PI;
}

/* Returns the log tail probabilities at y, whose standardised value is z. It first computes the
 * upper tail if z > 0, and otherwise the lower tail. Let s be the integral of
 * 2 phi(t) Phi(-|alpha| t) over t > |z|. That tail's probability is s if alpha z < 0 (the shorter
 * tail), and 2 Phi(-|z|) - s otherwise. */
V_FUNCTION log_tails skew_normal_tails(vec y, vec eta, const parameter *parameters) {
  const slant own = skew_normal_constants(parameters);
  const vec centred = (y - eta) * own.inverse_omega;
  const dual z = {
      centred + own.mean,
      {-own.inverse_omega, -centred, own.mean_by_alpha * (1 - centred * own.mean / own.variance)}};
  const dual alpha = d_variable(parameters[1].value, BY_SECOND, v_set(1));
  const vmask upper = v_less(v_zero(), z.value);
  const dual h = d_select(upper, z, d_linear(z, -1, 0));
  const vmask is_long = v_less(v_zero(), v_select(upper, alpha.value, -alpha.value));
  const dual outward = d_select(upper, alpha, d_linear(alpha, -1, 0));
  const dual a = d_select(is_long, outward, d_linear(outward, -1, 0));
  const vec spread = v_fma(a.value, a.value, v_set(1));
  const vec value = skew_normal_log_short_tail(h.value, a.value);
  const vec edge = 2 * v_exp(-0.5 * spread * h.value * h.value - 2 * LOG_ROOT_TWO_PI - value);
  const dual thin =
      d_chain_rule_binary(value, &h, -edge * v_mills_ratio(a.value * h.value), &a, -edge / spread);
  const dual twice = d_linear(d_log_normal_cdf(d_linear(h, -1, 0)), 1, log(2));
  return log_tails_from_one_tail(
      d_select(is_long, d_add(twice, d_log_one_minus_exp(d_subtract(thin, twice))), thin), upper);
}

/* Returns the mean of the skew-normal distribution truncated to an interval. The standardised
 * response z, with density f and mean m, satisfies z f(z) = -f'(z) + m g(z), where g is the
 * normal density with mean 0 and precision 1 + alpha^2. Both terms are easy to integrate. */
V_FUNCTION vec skew_normal_truncated_mean(const outcome *at, const interval *range, dual prob,
                                          vec mean) {
  const slant own = skew_normal_constants(at->parameters);
  const vec omega = 1 / own.inverse_omega;
  const vec alpha = at->parameters[1].value;
  const vec location = mean - omega * own.mean;
  const vec rate = own.inverse_omega * v_sqrt(v_fma(alpha, alpha, v_set(1)));
  const vec normal =
      location_scale_log_mass(normal_interval_potential, range, location, rate, 0).value;
  return location + omega * v_fma(omega, prob.by[BY_ETA], own.mean * v_exp(normal - prob.value));
}

#endif
